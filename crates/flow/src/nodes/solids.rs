//! The parts of a step that serve bodies, and walls without slip.
//!
//! These hold the fluid by forces that the pressure must answer. So the pressure is carried from
//! step to step, and each projection corrects it.

use super::bodies::Bodies;
use super::bodies::kicks::Before;
use super::bodies::scene::{Scene, Work};
use super::poisson::{Outside, add_gradient};
use super::surround::Kind;
use super::wall_shift::{FLUX, WallShift};
use super::{Nodes, check, vectors, walls};
use crate::body::poses_at;
use crate::boundary::Side;
use crate::context::Context;
use crate::load::Loads;
use crate::timings::Part;
use crate::{DVec3, Drive, Load, Result, rounded};
use rles_lattice::{Field, each_block, rows};

/// Among bodies, the share of the carried pressure that a step sums afresh, and filters. All of it
/// would blur the jump across a thin part, which then leaks. None would let errors gather.
const RENEWED: f64 = 0.025;

/// What the end of a step needs of its start.
#[derive(Default)]
pub(crate) struct Outset {
    bodies: Before,
    /// The first kick's part of the loads.
    loads: Vec<Load>,
    /// The divergence that the last step left. A whole step removes it, like the slip in the bodies,
    /// and a shorter one its share, so that it weighs no more in the pressure and the loads.
    leftover: Option<Field<f32>>,
}

impl Outset {
    /// For a new unit of speed.
    pub(super) fn rescale(&mut self, factor: f64) {
        if let Some(divergence) = self.leftover.as_mut().filter(|_| factor != 1.0) {
            vectors::rescale(std::array::from_mut(divergence), factor);
            (self.bodies.leftover.iter_mut()).for_each(|(_, w)| vectors::rescale(w, factor));
        }
    }
}

impl Nodes {
    /// The bodies if there are any, the fields with `u` and `g` as scratch, and the pressure.
    pub(super) fn scene(&mut self, cx: &Context) -> Option<(Scene<'_>, Work<'_>, &Field<f32>)> {
        let scene = Scene {
            grid: &self.grid,
            bodies: self.bodies.as_ref()?,
            force: &self.force,
            unit: self.unit,
            stream: cx.books.frame.stream,
            held_mean: match cx.setup.drive {
                Some(Drive::MeanVelocity(mean)) => Some(mean),
                _ => None,
            },
        };
        let work = Work {
            w: &mut self.w,
            poisson: &mut self.pressure,
            scratch: [&mut self.u, &mut self.g],
        };
        Some((scene, work, &self.kick_pressure))
    }

    /// Puts the bodies where they are at the clock's time.
    pub(super) fn place_bodies(&mut self, cx: &Context) -> Result<()> {
        let bodies = &cx.setup.bodies;
        let moves = bodies.iter().any(|body| body.motions().next().is_some());
        if moves || self.bodies.is_none() && !bodies.is_empty() {
            let poses = poses_at(cx.setup, cx.books.clock.time)?;
            self.bodies = Some(Bodies::new(&self.grid, bodies, poses));
        }
        Ok(())
    }

    pub(super) fn hold_walls(&mut self, cx: &mut Context, time: f64) -> Result<()> {
        let speed = walls::hold(cx, &self.grid, time, self.unit, &mut self.w)?;
        cx.books.ledger.solid_speed = cx.books.ledger.solid_speed.max(speed);
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.cover_walls(work.w);
        }
        Ok(())
    }

    /// The pressure at the start, from the source that the survey has left.
    pub(super) fn first_pressure(&mut self, cx: &mut Context) -> Result<()> {
        let u = self.u.clone();
        if let Some((scene, work, _)) = self.scene(cx) {
            let (pressure, loads, drive) = scene.first_pressure(cx.ranks, &u, work)?;
            (self.kick_pressure, self.loads) = (pressure, Loads::new(loads, Vec::new()));
            (self.u, self.force.holding, cx.books.ledger.holding) = (u, drive, drive);
        } else {
            cx.books.ledger.pressure_error = self.sum_pressure(cx, Some(0))?;
            self.kick_pressure.clone_from(&self.pressure.potential);
        }
        Ok(())
    }

    /// Gives the fluid any jump that a body's velocity makes in this step. Its pressure lasts for
    /// an instant, and is not carried on.
    fn follow_jumps(&mut self, cx: &mut Context) -> Result<()> {
        self.loads.sudden.clear();
        let (Some(bodies), clock) = (&mut self.bodies, cx.books.clock) else {
            return Ok(());
        };
        let (before, mut has_jumped) = (bodies.poses.clone(), false);
        for (pose, end) in std::iter::zip(&mut bodies.poses, poses_at(cx.setup, clock.time)?) {
            if let Some(after) = pose.after_jump(&end, clock.dt) {
                (*pose, has_jumped) = (after, true);
            }
        }
        if has_jumped {
            self.fit_unit(cx)?;
            if let Some((scene, work, _)) = self.scene(cx) {
                self.loads.sudden = scene.jump(cx.ranks, &before, work)?.book(cx.books);
            }
            self.hold_walls(cx, clock.time - clock.dt)?;
            self.filter(cx);
            self.move_with_bodies(cx);
            self.accelerate(cx);
        }
        Ok(())
    }

    /// The solids' part of the start of a step.
    pub(super) fn set_out(&mut self, cx: &mut Context) -> Result<Outset> {
        self.follow_jumps(cx)?;
        let (clock, mut outset) = (cx.books.clock, Outset::default());
        let (half, left) = (self.in_units(clock.dt) / 2.0, clock.shortfall());
        if cx.setup.holds_fluid() && left > 0.0 {
            let (grid, mut w, mut divergence) = (&self.grid, self.w.clone(), self.grid.scalars());
            let shift = WallShift::apply(cx.ranks, grid, FLUX, &mut w);
            grid.divergence(cx.ranks, left, &w, &mut divergence);
            shift.undo(grid, &mut w);
            if let Some((scene, ..)) = self.scene(cx) {
                scene.add_dry_divergence(cx.ranks, -left, &mut divergence);
                outset.bodies.leftover = Some((left as f32, w));
            }
            outset.leftover = Some(divergence);
        }
        if let Some((scene, _, pressure)) = self.scene(cx) {
            outset.loads = scene.first_kick(cx.ranks, half, pressure).book(cx.books);
            outset.bodies.poses.clone_from(&scene.bodies.poses);
            outset.bodies.stream = scene.stream;
            cx.timings.lap(Part::Bodies);
        }
        Ok(outset)
    }

    /// Sways the particles, whose drift `u` holds, while a wake forms.
    pub(super) fn trip_wakes(&mut self, cx: &mut Context) {
        let cells = cx.books.clock.dt * cx.before.tops.speed / self.grid.spacing();
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.trip(cx.setup, [cx.books.ledger.travel, cells], work.scratch[0]);
            cx.books.ledger.travel += cells;
        }
    }

    /// The pressure's half of the second kick, with what the bodies do in it. The carried pressure
    /// becomes the mean of the step's two kicks.
    pub(super) fn project_among_solids(&mut self, cx: &mut Context, outset: Outset) -> Result<()> {
        let (clock, ranks) = (cx.books.clock, cx.ranks);
        let deviation = (2.0 * cx.setup.viscosity * clock.dt).sqrt() / self.grid.spacing();
        let foreseen = self.scene(cx).map(|(scene, work, pressure)| {
            let kick = scene.second_kick(
                ranks,
                [clock.dt, deviation],
                (&outset.bodies, pressure),
                work,
            );
            cx.timings.lap(Part::Bodies);
            kick
        });
        self.project_beyond_pressure(cx, outset.leftover.as_ref())?;
        if let Some(((scene, work, pressure), foreseen)) = self.scene(cx).zip(foreseen) {
            let (exchange, slipping) =
                scene.complete_kick(ranks, (foreseen, pressure), outset.leftover.as_ref(), work)?;
            let loads = Load::sum([&exchange.book(cx.books), &outset.loads]);
            self.loads.approach(&loads, clock.above_rounding());
            if let Some(number) = slipping {
                let text = format!(
                    "at t = {} fluid passes through bodies[{number}], so its forces are wrong: its \
                     motion, or the drive, would compress fluid that has no way out",
                    rounded(clock.time)
                );
                cx.notes.warn_once("slip", text);
            }
        }
        let share = clock.above_rounding() / self.in_units(clock.dt);
        vectors::add_scalars(&mut self.kick_pressure, share, &self.pressure.potential);
        if self.bodies.is_some() {
            self.filter_pressure(cx, RENEWED * clock.above_rounding());
            cx.timings.lap(Part::Bodies);
        }
        Ok(())
    }

    /// The projection. It leaves in the pressure's sum what it took beyond the carried pressure.
    fn project_beyond_pressure(
        &mut self,
        cx: &mut Context,
        leftover: Option<&Field<f32>>,
    ) -> Result<()> {
        let (clock, ranks, grid) = (cx.books.clock, cx.ranks, &self.grid);
        let half = self.in_units(clock.dt) / 2.0;
        let summed = half * self.bodies.as_ref().map_or(1.0, |_| RENEWED);
        let shift = WallShift::apply(ranks, grid, FLUX, &mut self.w);
        if summed < half {
            add_gradient(ranks, grid, summed - half, &self.kick_pressure, &mut self.w);
        }
        grid.divergence(ranks, -1.0, &self.w, &mut self.pressure.source);
        if let Some(leftover) = leftover {
            vectors::add_scalars(&mut self.pressure.source, 1.0, leftover);
        }
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.add_dry_divergence(ranks, 1.0, &mut work.poisson.source);
        }
        let (grid, poisson) = (&self.grid, &mut self.pressure);
        let outside = Outside {
            velocity: &self.w,
            share: summed,
        };
        let checked = check::due_at(clock.step).map(|step| (step, &mut *cx.timings));
        cx.books.ledger.pressure_error = poisson.solve(ranks, grid, Some(outside), checked)?;
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.smooth(ranks, work.poisson);
        }
        let (grid, poisson) = (&self.grid, &mut self.pressure);
        add_gradient(ranks, grid, -1.0, &poisson.potential, &mut self.w);
        shift.undo(grid, &mut self.w);
        vectors::add_scalars(&mut poisson.potential, -summed, &self.kick_pressure);
        cx.timings.lap(Part::Projection);
        Ok(())
    }

    /// Nothing else limits its shortest waves, which have no slope, nor those within a body.
    fn filter_pressure(&mut self, cx: &Context, share: f64) {
        let (p, smooth) = (&mut self.kick_pressure, &mut self.pressure.source);
        let from = (std::array::from_ref(&*p), [Kind::Potential]);
        (self.grid).convolve(cx.ranks, &self.filter, from, std::array::from_mut(smooth));
        each_block([p], |number, _, [p]| {
            rows::update(p, [smooth.block(number)], |p, [smooth]| {
                p + share as f32 * (smooth - p)
            });
        });
    }

    pub(super) fn move_with_bodies(&mut self, cx: &Context) {
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.move_with_bodies(work.scratch[0]);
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
    for (pose, body) in (poses_at(cx.setup, cx.books.clock.time)?.iter()).zip(&cx.setup.bodies) {
        tops = [0, 1]
            .map(|n| tops[n].max(pose.travel[n].length() + pose.spin[n].length() * body.arm()));
    }
    cx.books.ledger.solid_speed = tops[0];
    Ok(tops)
}
