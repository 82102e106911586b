//! The two kinds of particles, and the passage from one to the other.

use crate::context::Context;
use crate::measures::Measures;
use crate::nodes::grid::{Grid, unit_for};
use crate::nodes::start::{self, Start};
use crate::nodes::{Nodes, check, reseed, vectors};
use crate::saved::incomplete;
use crate::scattered::Scattered;
use crate::scattered::domain::Domain;
use crate::{Column, Initial, Result, Saved, agree};
use glam::DVec3;
use rles_lattice::{Ranks, exchange, largest};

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
        };
        let (grid, w, unit, stream) = start.into_parts();
        cx.books.frame.stream = stream;
        if !is_stable {
            let w = vectors::columns(cx.ranks, &grid, &w, unit, stream);
            return Self::as_in_the_paper(cx, Column::vectors(&w));
        }
        let mut nodes = Nodes::new(cx, grid, w, unit)?;
        nodes.evaluate_force(cx)?;
        let measures = nodes.settle(cx, check::due_at(0), 0.0)?;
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
        let (grid, clock) = (Grid::new(cx.setup.lattice, cx.ranks), cx.books.clock);
        let unit = unit_for(cx.before.tops.speed + clock.dt * cx.before.tops.acceleration);
        let mut w = particles.reseed(cx, &grid, unit)?;
        drop(particles);
        reseed::diffuse(cx, &grid, &mut w, &mut grid.vectors());
        if cx.setup.scheme.is_stable() {
            let mut nodes = Nodes::new(cx, grid, w, unit)?;
            let measures = nodes.complete_step(cx, DVec3::ZERO)?;
            return Ok((Self::OnNodes(nodes.into()), measures));
        }
        let w = vectors::columns(cx.ranks, &grid, &w, unit, cx.books.frame.stream);
        Self::as_in_the_paper(cx, Column::vectors(&w))
    }

    pub fn saved(&mut self, domain: &Domain) -> Saved {
        match self {
            Self::Scattered(particles) => particles.saved(),
            Self::OnNodes(nodes) => {
                nodes.make_room();
                let relative = Column::vectors(&nodes.view().carried(domain.ranks, DVec3::ZERO));
                let push = Column::vectors(&nodes.view().push(domain.ranks));
                Saved {
                    scalars: vec![("unit".into(), nodes.view().unit())],
                    id: domain.slab.nodes().map(|node| node as u64).collect(),
                    columns: vec![("relative".into(), relative), ("push".into(), push)],
                }
            }
        }
    }

    pub fn restore(cx: &mut Context, mut saved: Saved) -> Result<(Self, Measures)> {
        let (setup, ranks) = (cx.setup, cx.ranks);
        if !(setup.scheme.is_stable() && setup.scheme.is_seeded_at(cx.books.clock.step)) {
            let (particles, measures) = Scattered::restore(cx, saved)?;
            return Ok((Self::Scattered(particles.into()), measures));
        }
        let (grid, domain) = (
            Grid::new(setup.lattice, ranks),
            Domain::new(ranks, setup.lattice),
        );
        // The first format has the whole velocity and no unit. Its acceleration is summed anew.
        let unit = saved.scalar("unit").ok().filter(|&u| u == unit_for(u));
        let mut take = |name| {
            let values = agree(ranks, saved.take(name))?;
            in_order(&domain, &saved.id, values)
        };
        let on_blocks =
            |v: Vec<_>, offset, unit| vectors::from_planes(ranks, &grid, &v, offset, unit);
        let (unit, w, g) = match unit {
            Some(unit) => {
                let w = on_blocks(take("relative")?, DVec3::ZERO, unit);
                (unit, w, Some(on_blocks(take("push")?, DVec3::ZERO, 1.0)))
            }
            None => {
                let (w, stream) = (take("carried")?, cx.books.frame.stream);
                let unit = unit_for(top_speed(ranks, &w, stream));
                (unit, on_blocks(w, stream, unit), None)
            }
        };
        let mut nodes = Nodes::new(cx, grid, w, unit)?;
        let error = cx.books.ledger.pressure_error;
        let measures = match g {
            Some(g) => nodes.resume(cx, g)?,
            None => nodes.settle(cx, None, 0.0)?,
        };
        cx.books.ledger.pressure_error = error;
        Ok((Self::OnNodes(nodes.into()), measures))
    }
}

fn top_speed(ranks: &dyn Ranks, w: &[DVec3], stream: DVec3) -> f64 {
    let speeds = w.iter().map(|w| w.distance(stream));
    largest(ranks, speeds.fold(0.0, f64::max))
}

/// The values on this rank's planes, from any share of the nodes.
fn in_order(domain: &Domain, id: &[u64], values: Vec<DVec3>) -> Result<Vec<DVec3>> {
    let (ranks, nodes) = (domain.ranks, domain.slab.nodes());
    let are_own = |id: &[u64]| id.iter().map(|&id| id as usize).eq(nodes.clone());
    if largest(ranks, f64::from(!are_own(id))) == 0.0 {
        return Ok(values);
    }
    let mut outgoing = vec![Vec::new(); ranks.count()];
    for (&id, value) in std::iter::zip(id, values) {
        let plane = id / domain.lattice().plane_nodes() as u64;
        outgoing[domain.owner_of_plane(plane as i64)].push(value.extend(id as f64));
    }
    let mut own = exchange(ranks, outgoing).concat();
    own.sort_by(|a, b| a.w.total_cmp(&b.w));
    let is_whole = are_own(&Vec::from_iter(own.iter().map(|value| value.w as u64)));
    agree(
        ranks,
        is_whole.then_some(()).ok_or(incomplete("a particle")),
    )?;
    Ok(own.into_iter().map(|value| value.truncate()).collect())
}
