//! The two kinds of particles, and the passage from one to the other.

use crate::context::Context;
use crate::globals::Globals;
use crate::grid::{Grid, unit_for, vectors};
use crate::level::Level;
use crate::levels::Levels;
use crate::measures::Measures;
use crate::scattered::Scattered;
use crate::stages::reseed;
use crate::start::{self, Start};
use crate::{Column, Initial, Result, Saved, Setup, restore};
use glam::DVec3;
use rles_lattice::Ranks;

pub(crate) enum Particles {
    OnNodes(Levels),
    Scattered(Box<Scattered>),
}

impl Particles {
    pub fn start(cx: &mut Context, initial: Initial) -> Result<(Self, Measures)> {
        let is_stable = cx.setup.scheme.is_stable();
        let start = match initial {
            Initial::Velocity(velocity) if !is_stable => {
                cx.globals.frame.stream = start::mean(cx, &velocity);
                return Self::as_in_the_paper(cx, velocity);
            }
            Initial::Velocity(velocity) => Start::of_velocity(cx, velocity)?,
            Initial::Vorticity(vorticity) => Start::of_vorticity(cx, vorticity)?,
            Initial::Vortices(vortices) => Start::of_vortices(cx, &vortices)?,
        };
        cx.globals.frame.stream = start.stream();
        cx.globals.frame.let_in(cx.setup, 0.0);
        if cx.setup.is_nested() {
            let (levels, measures) = Levels::start(cx, start.into_origin(cx)?)?;
            return Ok((Self::OnNodes(levels), measures));
        }
        let (grid, w, unit) = start.into_velocity(cx)?;
        if !is_stable {
            let w = vectors::on_planes(cx.ranks, &w, unit, cx.globals.frame.stream);
            return Self::as_in_the_paper(cx, w);
        }
        let mut level = Level::new(cx, grid, w, unit)?;
        level.start_scalars(cx)?;
        if cx.setup.openings().next().is_some() {
            level.let_in(cx, None)?;
        }
        level.fit(cx)?;
        Self::alone(cx, level)
    }

    /// One level at the end of a step.
    fn alone(cx: &mut Context, mut level: Level) -> Result<(Self, Measures)> {
        level.derive_fields(cx)?;
        let levels = Levels::new(vec![level]);
        let measures = levels.measures(cx);
        Ok((Self::OnNodes(levels), measures))
    }

    /// Particles on the nodes that are summed like any others.
    fn as_in_the_paper(cx: &mut Context, carried: Vec<DVec3>) -> Result<(Self, Measures)> {
        let mut particles = Scattered::seeded(cx, carried)?;
        let measures = particles.derive_fields(cx, 0.0)?;
        Ok((Self::Scattered(particles.into()), measures))
    }

    /// Takes the step at whose end the clock stands.
    pub fn step(self, cx: &mut Context) -> Result<(Self, Measures)> {
        let mut particles = match self {
            Self::OnNodes(mut levels) if cx.setup.scheme.stays_on_nodes() => {
                let measures = levels.step(cx)?;
                return Ok((Self::OnNodes(levels), measures));
            }
            Self::OnNodes(levels) => {
                let on = &levels.listing(cx.setup, cx.globals, cx.ranks);
                let view = levels.view(0, &levels.viewpoints(cx.setup, cx.globals, cx.ranks));
                let state = [view.carried(on), view.velocity(on), view.acceleration(on)];
                let state = state.map(|of| Column::vectors(&of));
                Scattered::leaving_nodes(cx, state)?.into()
            }
            Self::Scattered(particles) => particles,
        };
        particles.depart(cx);
        if cx.setup.scheme.is_seeded_at(cx.globals.clock.step) {
            return Self::reseed(cx, *particles);
        }
        let measures = particles.complete_step(cx)?;
        Ok((Self::Scattered(particles), measures))
    }

    fn reseed(cx: &mut Context, particles: Scattered) -> Result<(Self, Measures)> {
        let (grid, clock) = (
            Grid::dense(
                cx.globals.frame.lattice(cx.setup),
                cx.setup.sides(),
                cx.ranks,
            ),
            cx.globals.clock,
        );
        let unit = unit_for(cx.before.maxima.speed + clock.dt * cx.before.maxima.acceleration);
        let mut w = particles.reseed(cx, &grid, unit)?;
        drop(particles);
        reseed::diffuse(cx, &grid, &mut w, &mut grid.vectors());
        if cx.setup.scheme.is_stable() {
            let mut level = Level::new(cx, grid, w, unit)?;
            level.complete_step(cx, None, DVec3::ZERO, Default::default())?;
            return Self::alone(cx, level);
        }
        Self::as_in_the_paper(
            cx,
            vectors::on_planes(cx.ranks, &w, unit, cx.globals.frame.stream),
        )
    }

    pub fn saved(&mut self, setup: &Setup, globals: &Globals, ranks: &dyn Ranks) -> Saved {
        let levels = match self {
            Self::Scattered(particles) => return particles.saved(),
            Self::OnNodes(levels) => levels,
        };
        levels.make_room();
        if setup.is_nested() {
            return levels.saved();
        }
        let on = &levels.listing(setup, globals, ranks);
        let view = levels.view(0, &levels.viewpoints(setup, globals, ranks));
        let names = ["relative", "push", "pressure"]
            .map(String::from)
            .into_iter()
            .enumerate();
        let scalars = (0..setup.scalars.len().div_ceil(3))
            .map(|group| (3 + group, format!("scalars_{group}")));
        let columns = names
            .take(2 + usize::from(setup.has_solids()))
            .chain(scalars);
        let mut saved = Saved {
            scalars: vec![("unit".into(), view.unit())],
            id: on.ids(),
            columns: (columns.map(|(slot, name)| (name, view.kept(on, slot)))).collect(),
            ..Saved::default()
        };
        levels.level(0).scalars().save(0, &mut saved);
        saved.add_loads(levels.loads());
        saved
    }

    pub fn restore(cx: &mut Context, saved: Saved) -> Result<(Self, Measures)> {
        if cx.setup.scheme.is_stable() && cx.setup.scheme.is_seeded_at(cx.globals.clock.step) {
            let (levels, measures) = match cx.setup.is_nested() && Levels::is_in(&saved) {
                true => Levels::restore(cx, saved)?,
                false => restore::on_nodes(cx, saved)?,
            };
            return Ok((Self::OnNodes(levels), measures));
        }
        let (particles, measures) = Scattered::restore(cx, saved)?;
        Ok((Self::Scattered(particles.into()), measures))
    }
}
