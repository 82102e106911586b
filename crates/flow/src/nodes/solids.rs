//! The parts of a step that serve bodies, and walls without slip.
//!
//! These hold the fluid by forces that the pressure must answer. So the pressure is carried from
//! step to step, and each projection corrects it.

use super::bodies::Bodies;
use super::poisson::Outside;
use super::surround::Kind;
use super::wall_shift::{FLUX, WallShift};
use super::{Nodes, check, projection, vectors, walls};
use crate::boundary::Side;
use crate::context::Context;
use crate::timings::Part;
use crate::{DVec3, Load, Result};
use rles_lattice::{each_block, rows};

/// The projections by which the start is made to pass around the bodies, and the sums by which its
/// pressure is. Each leaves about half of the last one's error.
const PASSES: usize = 16;

impl Nodes {
    /// Makes the initial flow pass around the bodies, and stick to the walls.
    pub(super) fn make_way(&mut self, cx: &mut Context) -> Result<()> {
        self.measure_bodies(cx)?;
        if let Some(bodies) = &self.bodies {
            let (at, given) = ((cx.ranks, &self.grid), self.w.clone());
            self.pressure.potential.values_mut().fill(0.0);
            for _ in 0..PASSES {
                self.w.clone_from(&given);
                let potential = Some(&self.pressure.potential);
                bodies.apply(at, potential, (&mut self.w, 0), |held, w, _| held.blend(w));
                walls::shut(&self.grid, &mut self.w);
                projection::project(at.0, at.1, &mut self.pressure, (0.0, None), &mut self.w)?;
            }
        }
        self.hold_walls(cx, cx.books.clock.time)
    }

    /// The pressure at the start, from the source that the survey has left.
    pub(super) fn first_pressure(&mut self, cx: &mut Context) -> Result<()> {
        let (at @ (ranks, grid), unit) = ((cx.ranks, &self.grid), self.force_unit());
        if let Some(bodies) = &self.bodies {
            let source = self.pressure.source.clone();
            let force = |place| unit * self.force.at(place);
            self.pressure.potential.values_mut().fill(0.0);
            for _ in 0..PASSES {
                vectors::clear(&mut self.g);
                let (pressure, forcing) = (Some(&self.pressure.potential), (&mut self.g, 0));
                bodies.apply(at, pressure, forcing, |held, _, _| {
                    held.forcing(force(held.at))
                });
                walls::shut(grid, &mut self.g);
                grid.divergence(ranks, -1.0, &self.g, &mut self.pressure.source);
                vectors::add_scalars(&mut self.pressure.source, &source);
                let outside = Outside::of_pressure(&self.u);
                self.pressure.solve(ranks, grid, Some(outside), None)?;
            }
            let pressure = (&self.pressure.potential, unit * self.force.weight());
            let loads = bodies.loads_of(at, pressure, &mut self.g);
            self.book_loads(loads, 1.0);
        } else {
            cx.books.ledger.pressure_error = self.sum_pressure(cx, Some(0))?;
        }
        self.kick_pressure.clone_from(&self.pressure.potential);
        Ok(())
    }

    pub(super) fn hold_walls(&mut self, cx: &mut Context, time: f64) -> Result<()> {
        let speed = walls::hold(cx, &self.grid, time, self.unit, &mut self.w)?;
        cx.books.ledger.solid_speed = cx.books.ledger.solid_speed.max(speed);
        Ok(())
    }

    pub(super) fn place_bodies(&mut self, cx: &Context) -> Result<()> {
        match &mut self.bodies {
            Some(bodies) => bodies.advance(cx, &self.grid)?,
            None if cx.setup.bodies.is_empty() => {}
            None => self.bodies = Some(Bodies::new(cx, &self.grid)?),
        }
        Ok(())
    }

    /// Brings the bodies' motions into the grid's frame and units, as those are now.
    pub(super) fn measure_bodies(&mut self, cx: &Context) -> Result<()> {
        if self.bodies.is_none() {
            self.place_bodies(cx)?;
        }
        let (unit, acceleration) = (self.unit, self.force.push().mean);
        (self.bodies.iter_mut()).try_for_each(|bodies| bodies.measure_from(cx, unit, acceleration))
    }

    /// The bodies' part of the second kick, which gives their loads.
    pub(super) fn hold_bodies(&mut self, cx: &mut Context) -> Result<()> {
        self.place_bodies(cx)?;
        self.measure_bodies(cx)?;
        let Some(bodies) = &self.bodies else {
            return Ok(());
        };
        let (dt, unit) = (cx.books.clock.dt, self.force_unit());
        let deviation = (2.0 * cx.setup.viscosity * dt).sqrt() / self.grid.spacing();
        let exchange = bodies.hold(
            (cx.ranks, &self.grid),
            [self.in_units(dt), deviation],
            (&self.kick_pressure, unit * self.force.weight()),
            |place| unit * self.force.at(place),
            &mut self.w,
        );
        walls::shut(&self.grid, &mut self.w);
        let rate = self.unit.powi(2) / self.grid.volume() / dt;
        let stream = cx.books.frame.stream / self.unit;
        cx.books.ledger.driving += rate * (exchange.work + stream.dot(exchange.momentum));
        cx.books.ledger.subgrid_loss += rate * exchange.friction;
        self.book_loads(exchange.loads, cx.books.clock.trust());
        cx.timings.lap(Part::Bodies);
        Ok(())
    }

    /// Moves the loads by a share of the way to these, which are in the grid's units.
    fn book_loads(&mut self, loads: Vec<Load>, share: f64) {
        let h = self.grid.spacing();
        let unit = (self.unit * h).powi(2);
        self.loads.resize(loads.len(), Load::default());
        for (kept, new) in self.loads.iter_mut().zip(loads) {
            kept.force = kept.force.lerp(unit * new.force, share);
            kept.torque = kept.torque.lerp(unit * h * new.torque, share);
        }
    }

    /// The projection, and from what it removes the mean pressure of the step's two kicks.
    pub(super) fn project_and_correct(&mut self, cx: &mut Context) -> Result<()> {
        let (clock, ranks, grid) = (cx.books.clock, cx.ranks, &self.grid);
        let tau = self.in_units(clock.dt) / 2.0;
        let checked = check::due_at(clock.step).map(|step| (step, &mut *cx.timings));
        let shift = WallShift::apply(ranks, grid, FLUX, &mut self.w);
        let error =
            projection::project(ranks, grid, &mut self.pressure, (tau, checked), &mut self.w)?;
        shift.undo(grid, &mut self.w);
        cx.books.ledger.pressure_error = error;
        let (share, removed) = (0.5 * clock.trust(), &self.pressure.potential);
        let [old, new] = [1.0 - share, share / tau].map(|factor| factor as f32);
        each_block([&mut self.kick_pressure], |number, _, [p]| {
            rows::update(p, [removed.block(number)], |p, [removed]| {
                old * p + new * removed
            });
        });
        if self.bodies.is_some() {
            // Nothing else limits the shortest waves, which have no slope, nor those within a body.
            let (p, spare) = (&mut self.kick_pressure, &mut self.pressure.source);
            let from = (std::array::from_ref(&*p), [Kind::Potential]);
            grid.convolve(ranks, &self.filter, from, std::array::from_mut(spare));
            std::mem::swap(p, spare);
        }
        cx.timings.lap(Part::Projection);
        Ok(())
    }

    /// Gives the nodes inside the bodies their velocity, which the filter has blurred.
    pub(super) fn move_with_bodies(&mut self, cx: &Context) {
        if let Some(bodies) = &self.bodies {
            bodies.apply(
                (cx.ranks, &self.grid),
                None,
                (&mut self.u, 0),
                |held, u, _| {
                    if held.solid() < 1.0 {
                        u
                    } else {
                        held.velocity()
                    }
                },
            );
        }
    }

    /// The solid share of each node has its body's acceleration.
    pub(super) fn accelerate_with_bodies(&mut self, cx: &Context) {
        if let Some(bodies) = &self.bodies {
            let rule = |held: &super::bodies::Held, g, _: &mut [f64]| g + held.forcing(g);
            bodies.apply((cx.ranks, &self.grid), None, (&mut self.g, 0), rule);
        }
    }

    /// The energy that the particles have by their mean motion along the stream. Only walls change
    /// it in a re-seeding.
    pub(super) fn energy_along_stream(&self, cx: &Context) -> f64 {
        match self.grid.sides.has(Side::NoSlip) && cx.books.frame.stream != DVec3::ZERO {
            true => {
                self.unit
                    * (cx.books.frame.stream).dot(vectors::means(cx.ranks, &self.grid, &self.w).1)
            }
            false => 0.0,
        }
    }
}

/// The highest speed of a wall or a body so far, and the highest acceleration of a body now.
pub(super) fn fastest(cx: &mut Context) -> Result<[f64; 2]> {
    let mut tops = [cx.books.ledger.solid_speed, 0.0];
    for (pose, body) in super::bodies::poses(cx)?.iter().zip(&cx.setup.bodies) {
        tops = [0, 1]
            .map(|n| tops[n].max(pose.travel[n].length() + pose.spin[n].length() * body.arm()));
    }
    cx.books.ledger.solid_speed = tops[0];
    Ok(tops)
}
