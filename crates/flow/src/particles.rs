//! The two kinds of particles, and the passage from one to the other.

use crate::context::Context;
use crate::measures::Measures;
use crate::nodes::grid::{Grid, as_vector, unit_for};
use crate::nodes::start::{self, Start};
use crate::nodes::{Nodes, reseed, vectors};
use crate::scattered::Scattered;
use crate::{Column, Initial, Result, Saved, Setup, restore};
use glam::DVec3;
use rles_lattice::Ranks;

pub(crate) enum Particles {
    OnNodes(Box<Nodes>),
    Scattered(Box<Scattered>),
}

impl Particles {
    pub fn start(cx: &mut Context, initial: Initial) -> Result<(Self, Measures)> {
        let is_stable = cx.setup.scheme.is_stable();
        let start = match initial {
            Initial::Velocity(velocity) if !is_stable => {
                cx.books.frame.stream = start::mean(cx, &velocity);
                return Self::as_in_the_paper(cx, velocity);
            }
            Initial::Velocity(velocity) => Start::of_velocity(cx, velocity)?,
            Initial::Vorticity(vorticity) => Start::of_vorticity(cx, vorticity)?,
            Initial::Vortices(vortices) => Start::of_vortices(cx, &vortices)?,
        };
        let (grid, w, unit, stream) = start.into_parts();
        cx.books.frame.stream = stream;
        if !is_stable {
            let w = vectors::columns(cx.ranks, &grid, &w, unit, stream);
            return Self::as_in_the_paper(cx, Column::vectors(&w));
        }
        let mut nodes = Nodes::new(cx, grid, w, unit)?;
        let measures = nodes.begin(cx)?;
        Ok((Self::OnNodes(nodes.into()), measures))
    }

    /// Particles on the nodes that are summed like any others.
    fn as_in_the_paper(cx: &mut Context, carried: Vec<DVec3>) -> Result<(Self, Measures)> {
        let mut particles = Scattered::seeded(cx, carried)?;
        let measures = particles.settle(cx, 0.0)?;
        Ok((Self::Scattered(particles.into()), measures))
    }

    /// Takes the step at whose end the clock stands.
    pub fn step(self, cx: &mut Context) -> Result<(Self, Measures)> {
        let mut particles = match self {
            Self::OnNodes(mut nodes) if cx.setup.scheme.stays_on_nodes() => {
                let measures = nodes.step(cx)?;
                return Ok((Self::OnNodes(nodes), measures));
            }
            Self::OnNodes(nodes) => {
                let (view, ranks, stream) = (nodes.view(), cx.ranks, cx.books.frame.stream);
                let [w, u] = [view.carried(ranks, stream), view.velocity(ranks, stream)];
                let state = [w, u, view.acceleration(ranks)].map(|of| Column::vectors(&of));
                Scattered::leaving_nodes(cx, state)?.into()
            }
            Self::Scattered(particles) => particles,
        };
        particles.depart(cx);
        if cx.setup.scheme.is_seeded_at(cx.books.clock.step) {
            return Self::reseed(cx, *particles);
        }
        let measures = particles.complete_step(cx)?;
        Ok((Self::Scattered(particles), measures))
    }

    fn reseed(cx: &mut Context, particles: Scattered) -> Result<(Self, Measures)> {
        let (grid, clock) = (
            Grid::dense(cx.setup.lattice, cx.setup.sides(), cx.ranks),
            cx.books.clock,
        );
        let unit = unit_for(cx.before.tops.speed + clock.dt * cx.before.tops.acceleration);
        let mut w = particles.reseed(cx, &grid, unit)?;
        drop(particles);
        reseed::diffuse(cx, &grid, &mut w, &mut grid.vectors());
        if cx.setup.scheme.is_stable() {
            let mut nodes = Nodes::new(cx, grid, w, unit)?;
            let measures = nodes.complete_step(cx, DVec3::ZERO, Default::default())?;
            return Ok((Self::OnNodes(nodes.into()), measures));
        }
        let w = vectors::columns(cx.ranks, &grid, &w, unit, cx.books.frame.stream);
        Self::as_in_the_paper(cx, Column::vectors(&w))
    }

    pub fn saved(&mut self, setup: &Setup, ranks: &dyn Ranks) -> Saved {
        let nodes = match self {
            Self::Scattered(particles) => return particles.saved(),
            Self::OnNodes(nodes) => nodes,
        };
        nodes.make_room();
        let view = nodes.view();
        let mut saved = Saved {
            scalars: vec![("unit".into(), view.unit())],
            id: view.ids(),
            columns: vec![
                (
                    "relative".into(),
                    Column::vectors(&view.carried(ranks, DVec3::ZERO)),
                ),
                ("push".into(), Column::vectors(&view.push(ranks))),
            ],
        };
        if setup.is_unbounded() {
            let places = view.nodes().into_iter().map(as_vector);
            saved.columns.push(("node".into(), places.collect()));
        }
        if setup.holds_fluid() {
            saved
                .columns
                .push(("pressure".into(), view.kept_pressure(ranks)));
            saved.add_loads(nodes.loads());
        }
        saved
    }

    pub fn restore(cx: &mut Context, saved: Saved) -> Result<(Self, Measures)> {
        if cx.setup.scheme.is_stable() && cx.setup.scheme.is_seeded_at(cx.books.clock.step) {
            let (nodes, measures) = restore::on_nodes(cx, saved)?;
            return Ok((Self::OnNodes(nodes.into()), measures));
        }
        let (particles, measures) = Scattered::restore(cx, saved)?;
        Ok((Self::Scattered(particles.into()), measures))
    }
}
