//! The state as named numbers and columns, for checkpoints. The names are part of the format.

use crate::globals::Globals;
use crate::load::Loads;
use crate::{Error, Load, Result};
use glam::DVec3;
use std::sync::Arc;

/// Stands for a pressure sum that was not checked.
const UNCHECKED: f64 = -1.0;

/// All that the next step depends on. Each rank may hold any share of the particles.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    /// The same on every rank.
    pub scalars: Vec<(String, f64)>,
    /// Of each particle, or on nested levels of each node in each group of six fields.
    pub id: Vec<u64>,
    /// Each with its name, and three numbers a particle.
    pub columns: Vec<(String, Vec<DVec3>)>,
    /// The same on every rank: a row for each tracer.
    pub tracers: Arc<Vec<TracerRow>>,
}

/// The plain numbers by name, and whether every checkpoint has had each.
fn named(globals: &mut Globals) -> Vec<(String, &mut f64, bool)> {
    let Globals {
        clock,
        frame,
        ledger,
    } = globals;
    let numbers = [
        ("time", &mut clock.time, true),
        ("dt", &mut clock.dt, true),
        ("free_step", &mut clock.free_step, true),
        ("seeded_at", &mut clock.seeded_at, true),
        ("initial_speed", &mut ledger.initial_speed, true),
        ("forcing", &mut ledger.forcing, true),
        ("solid_speed", &mut ledger.solid_speed, false),
        ("travel", &mut ledger.travel, false),
        ("initial_vortices", &mut ledger.initial_vortices, false),
        ("peak_gradient", &mut ledger.peak_gradient, false),
        ("driving", &mut ledger.driving, false),
        ("subgrid_loss", &mut ledger.subgrid_loss, false),
        ("viscous_total", &mut ledger.viscous_total, false),
        ("subgrid_total", &mut ledger.subgrid_total, false),
    ];
    let mut all = Vec::from(numbers.map(|(name, value, always)| (name.into(), value, always)));
    for (name, DVec3 { x, y, z }, always) in [
        ("stream", &mut frame.stream, true),
        ("shift", &mut frame.shift, true),
        ("anchor", &mut frame.anchor, true),
        ("shed", &mut ledger.shed, false),
        ("holding", &mut ledger.holding, false),
    ] {
        let components = [("x", x), ("y", y), ("z", z)];
        all.extend(components.map(|(axis, value)| (format!("{name}_{axis}"), value, always)));
    }
    all
}

pub(crate) fn incomplete(what: &str) -> Error {
    Error::Failed(format!(
        "the checkpoint does not fit this run: {what} is missing or malformed"
    ))
}

impl Saved {
    pub(crate) fn add_globals(&mut self, mut globals: Globals) {
        let error = globals.ledger.pressure_error.unwrap_or(UNCHECKED);
        self.scalars
            .push(("step".into(), globals.clock.step as f64));
        self.scalars.push(("pressure_error".into(), error));
        let numbers = named(&mut globals).into_iter();
        self.scalars
            .extend(numbers.map(|(name, value, _)| (name, *value)));
    }

    pub(crate) fn globals(&self) -> Result<Globals> {
        let mut globals = Globals::default();
        for (name, value, is_required) in named(&mut globals) {
            if is_required || self.scalars.iter().any(|(key, _)| *key == name) {
                *value = self.scalar(&name)?;
            }
        }
        globals.clock.step = self.scalar("step")? as u64;
        let error = self.scalar("pressure_error")?;
        globals.ledger.pressure_error = Some(error).filter(|&error| error != UNCHECKED);
        Ok(globals)
    }

    /// Some numbers under one name.
    pub(crate) fn add_numbers(&mut self, name: &str, numbers: &[f64]) {
        (self.scalars).extend(numbers.iter().map(|&number| (name.to_owned(), number)));
    }

    pub(crate) fn numbers(&self, name: &str) -> Vec<f64> {
        let named = self.scalars.iter().filter(|(key, _)| key == name);
        named.map(|(_, number)| *number).collect()
    }

    pub(crate) fn add_loads(&mut self, loads: &Loads) {
        for (name, loads) in [("load", &loads.smooth), ("sudden_load", &loads.sudden)] {
            let numbers = loads.iter().flat_map(|load| [load.force, load.torque]);
            let numbers = numbers.flat_map(|vector| vector.to_array()).enumerate();
            (self.scalars).extend(numbers.map(|(place, of)| (format!("{name}_{place}"), of)));
            let pressures = Vec::from_iter(loads.iter().flat_map(|load| load.pressure.to_array()));
            self.add_numbers(&format!("{name}_pressure"), &pressures);
        }
    }

    pub(crate) fn loads(&self, bodies: usize) -> Result<Loads> {
        let named = |name: &str| {
            let numbers = (0..6 * bodies).map(|place| self.scalar(&format!("{name}_{place}")));
            let numbers = numbers.collect::<Result<Vec<_>>>()?;
            // Formats 1 and 2 lack these, which the next step replaces.
            let mut pressures = self.numbers(&format!("{name}_pressure"));
            pressures.resize(3 * bodies, 0.0);
            let each = numbers
                .chunks(6)
                .zip(pressures.chunks(3))
                .flat_map(|(own, pressure)| [own, pressure].concat());
            Result::Ok(Load::all_of(&Vec::from_iter(each)))
        };
        let sudden = named("sudden_load").unwrap_or_default();
        Ok(Loads::new(named("load")?, sudden))
    }

    pub(crate) fn scalar(&self, name: &str) -> Result<f64> {
        let mut scalars = self.scalars.iter();
        let found = scalars.find(|(key, value)| key == name && !value.is_nan());
        found.map(|found| found.1).ok_or_else(|| incomplete(name))
    }

    pub(crate) fn take(&mut self, name: &str) -> Result<Vec<DVec3>> {
        let fits = |(key, values): &(String, Vec<DVec3>)| {
            key == name && values.len() == self.id.len() && values.iter().all(|v| v.is_finite())
        };
        let place = self.columns.iter().position(fits);
        Ok(self
            .columns
            .swap_remove(place.ok_or_else(|| incomplete(name))?)
            .1)
    }
}

/// A tracer as it is stored.
pub(crate) type TracerRow = [f64; 15];
