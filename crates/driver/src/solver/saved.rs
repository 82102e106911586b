//! The state as named numbers and columns, for checkpoints. The names are part of the format.

use super::Simulation;
use super::clock::Clock;
use crate::{Error, Result, Settings, Team};
use bytemuck::cast_slice;
use glam::DVec3;

/// Stands for a pressure sum that was not checked.
const UNCHECKED: f64 = -1.0;

/// All that the next step depends on.
pub(crate) struct Saved<'a> {
    /// The same on every rank.
    pub scalars: Vec<(&'static str, f64)>,
    pub id: &'a [u64],
    /// Each with its name and the numbers that a particle has in it.
    pub columns: Vec<(&'static str, usize, &'a [f64])>,
}

/// A [`Saved`] read back, with any share of the particles.
pub(crate) struct Restored {
    pub scalars: Vec<(String, f64)>,
    pub id: Vec<u64>,
    pub columns: Vec<(String, usize, Vec<f64>)>,
}

/// The clock's plain numbers, by name.
fn named(clock: &mut Clock, is_open: bool) -> impl Iterator<Item = (&'static str, &mut f64)> {
    let all = [
        ("time", &mut clock.time),
        ("dt", &mut clock.dt),
        ("free_step", &mut clock.free_step),
        ("seeded_at", &mut clock.seeded_at),
        ("stream_x", &mut clock.stream.x),
        ("stream_y", &mut clock.stream.y),
        ("stream_z", &mut clock.stream.z),
        ("shift_x", &mut clock.shift.x),
        ("shift_y", &mut clock.shift.y),
        ("shift_z", &mut clock.shift.z),
        ("anchor_x", &mut clock.anchor.x),
        ("anchor_y", &mut clock.anchor.y),
        ("anchor_z", &mut clock.anchor.z),
        ("shed_x", &mut clock.shed.x),
        ("shed_y", &mut clock.shed.y),
        ("shed_z", &mut clock.shed.z),
        ("initial_speed", &mut clock.initial_speed),
        ("forcing", &mut clock.forcing),
    ];
    all.into_iter()
        .filter(move |(name, _)| is_open || !name.starts_with("shed"))
}

fn incomplete(what: &str) -> Error {
    Error::Failed(format!(
        "the checkpoint does not fit this run: {what} is missing or malformed"
    ))
}

impl Restored {
    fn scalar(&self, name: &str) -> Result<f64> {
        let found = self
            .scalars
            .iter()
            .find(|(key, value)| key == name && !value.is_nan());
        found
            .map(|(_, value)| *value)
            .ok_or_else(|| incomplete(name))
    }

    fn take_vectors(&mut self, name: &str) -> Result<Vec<DVec3>> {
        let fits = |(key, _, values): &(String, _, Vec<f64>)| {
            key == name
                && values.len() == 3 * self.id.len()
                && values.iter().all(|value| value.is_finite())
        };
        let place = self
            .columns
            .iter()
            .position(fits)
            .ok_or_else(|| incomplete(name))?;
        Ok(cast_slice(&self.columns.swap_remove(place).2).to_vec())
    }
}

impl Simulation {
    pub fn saved(&self) -> Saved<'_> {
        let (mut clock, particles) = (self.clock, &self.particles);
        let mut scalars = vec![
            ("step", clock.step as f64),
            ("pressure_error", clock.pressure_error.unwrap_or(UNCHECKED)),
        ];
        scalars.extend(
            named(&mut clock, !self.domain.home.periodic).map(|(name, value)| (name, *value)),
        );
        let mut columns = vec![
            ("carried", 3, cast_slice(&particles.carried)),
            ("acceleration", 3, cast_slice(&particles.acceleration)),
        ];
        if !particles.on_lattice {
            columns.push(("position", 3, cast_slice(&particles.position)));
        }
        Saved {
            scalars,
            id: &particles.id,
            columns,
        }
    }

    pub fn restore(settings: &Settings, team: &Team, restored: Restored) -> Result<Self> {
        let mut this = Self::empty(settings, team)?;
        team.agree(this.load(restored))?;
        this.particles.migrate(&this.domain);
        let Self {
            particles, domain, ..
        } = &this;
        let is_whole = !particles.on_lattice
            || particles
                .id
                .iter()
                .map(|&id| id as usize)
                .eq(domain.slab.nodes());
        team.agree(if is_whole {
            Ok(())
        } else {
            Err(incomplete("a particle"))
        })?;
        this.locate()?;
        this.filter()?;
        this.measure();
        Ok(this)
    }

    fn load(&mut self, mut restored: Restored) -> Result<()> {
        let Self {
            clock,
            particles,
            domain,
            ..
        } = self;
        for (name, value) in named(clock, !domain.home.periodic) {
            *value = restored.scalar(name)?;
        }
        clock.step = restored.scalar("step")? as u64;
        clock.pressure_error =
            Some(restored.scalar("pressure_error")?).filter(|&error| error != UNCHECKED);
        domain.shift_to(clock.shift);
        particles.on_lattice = self.recipe.is_seeded_at(clock.step);
        particles.carried = restored.take_vectors("carried")?;
        particles.acceleration = restored.take_vectors("acceleration")?;
        let lattice = domain.lattice();
        particles.position = match particles.on_lattice {
            true => restored
                .id
                .iter()
                .map(|&id| lattice.position(id as usize))
                .collect(),
            false => restored.take_vectors("position")?,
        };
        particles.id = restored.id;
        Ok(())
    }
}
