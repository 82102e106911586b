//! The pressure's part in a step: the projection, and the acceleration for the next one.
//!
//! Solids that the fluid sticks to hold it by forces that the pressure must answer. There the
//! pressure is carried from step to step, and each projection corrects it. Elsewhere it is summed anew.

use super::Level;
use super::solids::Outset;
use crate::context::Context;
use crate::faces::duct;
use crate::faces::margin::{RIPPLES, blend};
use crate::faces::wall_shift::{FLUX, WallShift};
use crate::grid::poisson::{add_gradient, add_gradient_to, add_laplacian};
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::vectors::{self, combine};
use crate::grid::{Vectors, check, on_block};
use crate::load::Loads;
use crate::measures::Tally;
use crate::stages::{damping, gradients};
use crate::timings::Part;
use crate::{Drive, Result};
use rles_lattice::Field;

/// The share of what the projection removed beyond the pressure that the next kick adds back.
///
/// The projection removes up to 1.065 times a short wave, and that times `1 + REFLECTION` must stay
/// under 2, or the wave grows from step to step.
const REFLECTION: f64 = 0.8;

/// Among bodies, the share of the carried pressure that a step sums afresh. All of it would blur the
/// jump across a thin part, which then leaks. None would let errors gather.
const RENEWED: f64 = 0.025;

/// What a checkpoint holds beside the carried velocity. What it lacks is worked out anew.
#[derive(Default)]
pub(crate) struct Kept {
    pub g: Option<Vectors>,
    pub kick_pressure: Option<Field<f32>>,
    pub loads: Loads,
}

impl Level {
    /// Fits an initial flow to its walls and bodies.
    pub fn fit(&mut self, cx: &mut Context) -> Result<()> {
        self.evaluate_force(cx)?;
        self.fit_unit(cx)?;
        let hold_mean = |cx: &mut Context| {
            if let Some(Drive::MeanVelocity(wanted)) = cx.setup.drive {
                cx.globals.frame.stream = wanted;
            }
        };
        hold_mean(cx);
        self.place_bodies(cx)?;
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.fit(cx.ranks, work)?;
            self.book_potential();
        }
        self.hold_walls(cx, 0.0)?;
        if cx.setup.has_solids() || self.grid.sides.has_walls() {
            self.take_mean(cx);
        }
        hold_mean(cx);
        self.hold_walls(cx, 0.0)?;
        self.fit_scalars(cx)
    }

    /// The pressure's half of the second kick, with what the bodies and the parent do in it.
    pub(super) fn second_kick(
        &mut self,
        cx: &mut Context,
        parent: Option<&Self>,
        outset: Outset,
    ) -> Result<()> {
        let (clock, is_carried) = (cx.globals.clock, cx.setup.has_solids());
        let tau = self.in_units(clock.dt);
        let braked = self.brake(cx, &outset);
        let has_foreseen = self.take_foreseen(cx, parent);
        self.project(cx, outset.leftover.as_ref())?;
        let removed = &mut self
            .projector
            .as_mut()
            .unwrap_or(&mut self.pressure)
            .potential;
        if has_foreseen {
            vectors::add_scalars(removed, 1.0, &self.u[0]);
        }
        if !is_carried {
            self.book_pressure(cx, tau, tau / 2.0);
            let removed = &mut self
                .projector
                .as_mut()
                .unwrap_or(&mut self.pressure)
                .potential;
            std::mem::swap(removed, &mut self.kick_pressure);
            return Ok(());
        }
        vectors::add_scalars(removed, -tau / 2.0, &self.kick_pressure);
        self.hold_bodies(cx, braked, &outset)?;
        self.book_pressure(cx, tau, tau);
        self.carry_pressure(cx, tau);
        Ok(())
    }

    /// Takes from `w` the part of the second kick that is known before the sum, and leaves its
    /// potential in `u[0]` if there is one. Then the margin gives way to the flow outside.
    fn take_foreseen(&mut self, cx: &mut Context, parent: Option<&Self>) -> bool {
        let (ranks, grid, clock) = (cx.ranks, &self.grid, cx.globals.clock);
        // Half of the pressure has acted in the first kick.
        let kept = self.bodies.as_ref().map_or(0.5, |_| 1.0 - RENEWED / 2.0);
        let (tau, p) = (self.in_units(clock.dt), &self.kick_pressure);
        let [foreseen, total, _] = &mut self.u;
        // A short step gives way only by its share, like all else that it does.
        let mut rates = [clock.fullness() as f32; 3];
        if let Some((margin, parent)) = self.margin.as_ref().zip(parent) {
            margin.foresee([tau, kept].map(|of| of as f32), p, [foreseen, total]);
            add_gradient(ranks, grid, -1.0, foreseen, &mut self.w);
            let outer = parent.velocity_at(clock.time, self.unit);
            margin.outer_flow(ranks, grid, (outer, total), &mut self.g);
            blend(grid, rates, &self.g, &mut self.w);
            cx.timings.lap(Part::Levels);
            return true;
        }
        if kept > 0.5 {
            combine(foreseen, [p], |_, [p]| ((kept - 0.5) * tau) as f32 * p);
            add_gradient(ranks, grid, -1.0, foreseen, &mut self.w);
        }
        if grid.is_nested() && grid.sides.has_edge() {
            // With one way out, the flow along a layer need not fade with the distance from it,
            // and inflows set the flux.
            for axis in (0..3).filter(|_| grid.sides.ways_out() == 1) {
                let is_set = cx.setup.openings().next().is_some()
                    && grid.sides.0[axis].iter().any(|side| side.is_wall());
                rates[axis] *= f32::from(!grid.layout.flat_axes()[axis] && !is_set);
            }
            vectors::clear(&mut self.g);
            blend(grid, rates, &self.g, &mut self.w);
        }
        kept > 0.5
    }

    /// Leaves no divergence but what is `leftover`, and the potential that it removed in the sum.
    pub(super) fn project(
        &mut self,
        cx: &mut Context,
        leftover: Option<&Field<f32>>,
    ) -> Result<()> {
        let (ranks, is_carried) = (cx.ranks, cx.setup.has_solids());
        let shift = WallShift::apply(ranks, &self.grid, FLUX, &mut self.w);
        let source = &mut self.projector.as_mut().unwrap_or(&mut self.pressure).source;
        self.grid.divergence(ranks, -1.0, &self.w, source);
        leftover.inspect(|leftover| vectors::add_scalars(source, 1.0, leftover));
        (self.inlets).add_divergence(cx.setup, &self.grid, self.unit.recip(), source);
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.add_dry_divergence(ranks, 1.0, &mut work.poisson.source);
        }
        let due = check::due_at(cx.globals.clock.step).filter(|_| is_carried);
        let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
        cx.globals.ledger.pressure_error =
            poisson.solve(ranks, &self.grid, due.zip(Some(&mut *cx.timings)))?;
        if let Some((scene, work, _)) = self.scene(cx) {
            work.poisson.smooth(ranks, scene.grid);
        }
        let potential = &mut self
            .projector
            .as_mut()
            .unwrap_or(&mut self.pressure)
            .potential;
        add_gradient(ranks, &self.grid, -1.0, potential, &mut self.w);
        duct::keep_flux(ranks, cx.setup, &self.grid, &mut self.w, potential);
        shift.undo(&mut self.w);
        cx.timings.lap(Part::Projection);
        Ok(())
    }

    /// Tells the levels on either side of the pressure's impulse in a step that lasts `tau`: the
    /// potential in the sum, and the kick's pressure over the time `of_kick`.
    fn book_pressure(&mut self, cx: &Context, tau: f64, of_kick: f64) {
        let (p, [tau, of_kick]) = (&self.kick_pressure, [tau, of_kick].map(|of| of as f32));
        let removed = &self.projector.as_ref().unwrap_or(&self.pressure).potential;
        if let Some(margin) = &mut self.margin {
            combine(
                &mut margin.potential,
                [p, removed, &margin.inherited],
                |sum, [p, removed, inherited]| sum + (of_kick * p - tau * inherited + removed),
            );
        }
        if let Some(mean) = &mut self.mean_pressure {
            (self.pressure_gain.iter_mut()).for_each(|gain| std::mem::swap(gain, mean));
            let rough = &mut self.g[0];
            combine(rough, [p, removed], |_, [p, removed]| {
                (of_kick * p + removed) / tau
            });
            // Its shortest waves have no slope here, but would have one on the child.
            let rough = (std::array::from_ref(&*rough), [Kind::Potential]);
            (self.grid).convolve(
                cx.ranks,
                &damping::smoothing(),
                rough,
                std::array::from_mut(mean),
            );
            if let Some(gain) = &mut self.pressure_gain {
                combine(gain, [mean], |old, [new]| new - old);
            }
        }
    }

    /// The same for a potential in the sum that acted in an instant.
    pub(super) fn book_potential(&mut self) {
        let removed = &self.projector.as_ref().unwrap_or(&self.pressure).potential;
        (self.margin.iter_mut())
            .for_each(|of| vectors::add_scalars(&mut of.potential, 1.0, removed));
    }

    /// Makes the carried pressure the mean of the step's two kicks.
    fn carry_pressure(&mut self, cx: &mut Context, tau: f64) {
        let (share, p) = (cx.globals.clock.above_rounding(), &mut self.kick_pressure);
        let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
        vectors::add_scalars(p, share / tau, &poisson.potential);
        if let Some(margin) = &mut self.margin {
            combine(&mut margin.reference, [&margin.inherited], |old, [new]| {
                old + share as f32 * (new - old)
            });
        }
        if self.bodies.is_some() {
            // The divergence within a body sees the flow outside, through the ends of the differences.
            // A rough pressure would grow there until it had bent the boundary layer to cancel that.
            let from = (std::array::from_ref(&*p), [Kind::Potential]);
            let to = std::array::from_mut(&mut poisson.source);
            (self.grid).convolve(cx.ranks, &damping::smoothing_by(share), from, to);
            match &self.grid.own {
                // In a margin it must stay the sum of its source.
                Some(own) => combine(p, [&poisson.source, own], |p, [smooth, own]| {
                    p + own * (smooth - p)
                }),
                None => std::mem::swap(p, &mut poisson.source),
            }
            cx.timings.lap(Part::Bodies);
        }
    }

    /// Works out `u` and `g` from `w` at the end of a step, and measures the flow.
    pub fn derive_fields(&mut self, cx: &mut Context) -> Result<()> {
        let clock = cx.globals.clock;
        let tallies = self.filter_and_measure(cx)?;
        if !cx.setup.has_solids() {
            cx.globals.ledger.pressure_error = self.sum_pressure(cx, check::due_at(clock.step))?;
            self.reflect(clock.dt, REFLECTION * clock.fullness());
        } else if clock.step == 0 {
            self.first_pressure(cx)?;
        }
        if let Some(mean) = self.mean_pressure.as_mut().filter(|_| clock.step == 0) {
            mean.clone_from(&self.kick_pressure);
        }
        self.accelerate(cx);
        self.measure(cx, tallies);
        Ok(())
    }

    /// The same with the pressure as it is, on blocks that have changed.
    pub fn refresh(&mut self, cx: &mut Context) -> Result<()> {
        let tallies = self.filter_and_measure(cx)?;
        self.accelerate(cx);
        self.measure(cx, tallies);
        Ok(())
    }

    /// The same with what was saved.
    pub fn resume(&mut self, cx: &mut Context, kept: Kept) -> Result<()> {
        let tallies = self.filter_and_measure(cx)?;
        if !cx.setup.has_solids() || kept.kick_pressure.is_none() {
            self.sum_pressure(cx, None)?;
        }
        match kept.kick_pressure {
            Some(pressure) => self.kick_pressure = pressure,
            None => self.reflect(0.0, 0.0),
        }
        match kept.g {
            Some(g) => self.g = g,
            None => self.accelerate(cx),
        }
        self.loads = kept.loads;
        self.measure(cx, tallies);
        Ok(())
    }

    /// `u`, and the pressure's source `q = tr A² − ∇·F`. Returns each block's tally.
    fn filter_and_measure(&mut self, cx: &mut Context) -> Result<Vec<Tally>> {
        self.evaluate_force(cx)?;
        let tallies = self.filter(cx);
        let force_unit = self.force_unit();
        (self.force).take_divergence(&mut self.pressure.source, force_unit);
        if self.bodies.is_none() {
            self.place_bodies(cx)?;
        }
        self.move_with_bodies(cx);
        Ok(tallies)
    }

    /// `u` and all that is made of its gradient. Returns each block's tally.
    pub fn filter(&mut self, cx: &mut Context) -> Vec<Tally> {
        let peak = cx.globals.ledger.peak_gradient / self.in_units(1.0);
        let (ranks, grid, source) = (cx.ranks, &self.grid, &mut self.pressure.source);
        grid.convolve(ranks, &self.filter, (&self.w, VELOCITY), &mut self.u);
        cx.timings.lap(Part::Filter);
        // While it leads its child, a level is only measured.
        let closure = self.closure.as_mut().filter(|_| self.lead.is_none());
        let (fields, coarse) = ([&self.w, &self.u], closure.as_ref().map(|of| &of.coarse));
        let least_spin = match grid.tier.number {
            0 => 0.0,
            _ if peak == 0.0 || cx.setup.keeps_vorticity_on_finest() => f32::INFINITY,
            _ => (RIPPLES * peak).powi(2) as f32,
        };
        let counts = (self.weights.as_ref(), least_spin);
        let (tallies, cells) =
            gradients::measure_gradients(ranks, grid, fields, counts, coarse, source);
        cx.timings.lap(Part::Measures);
        if let Some(closure) = closure {
            let viscosity = cx.setup.viscosity / (self.unit * grid.spacing());
            closure.measure(ranks, &cells, viscosity.min(1e18) as f32);
            cx.timings.lap(Part::Closure);
        }
        tallies
    }

    /// Sums what the source has beyond that of the parent's pressure, and adds that pressure.
    pub(super) fn sum_pressure(
        &mut self,
        cx: &mut Context,
        check: Option<u64>,
    ) -> Result<Option<f64>> {
        let (poisson, inherited) = (
            &mut self.pressure,
            self.margin.as_ref().map(|of| &of.inherited),
        );
        inherited.inspect(|of| add_laplacian(cx.ranks, &self.grid, of, &mut poisson.source));
        let error = poisson.solve(cx.ranks, &self.grid, check.zip(Some(&mut *cx.timings)))?;
        inherited.inspect(|of| vectors::add_scalars(&mut poisson.potential, 1.0, of));
        Ok(error)
    }

    /// The next kick's pressure: `p`, and a share of what the projection removed beyond it.
    fn reflect(&mut self, dt: f64, share: f64) {
        let of_removed = if share > 0.0 {
            2.0 * share / self.in_units(dt)
        } else {
            0.0
        };
        let [a, b] = [of_removed, 1.0 - share].map(|of| of as f32);
        combine(
            &mut self.kick_pressure,
            [&self.pressure.potential],
            |removed, [p]| a * removed + b * p,
        );
        if let Some(margin) = &mut self.margin {
            let share = share as f32;
            combine(&mut margin.reference, [&margin.inherited], |old, [new]| {
                new + share * (new - old)
            });
        }
    }

    /// `g = F − ∇p`
    pub(super) fn accelerate(&mut self, cx: &mut Context) {
        let skin = (self.scene(cx))
            .map(|(scene, work, _)| scene.skin_acceleration(cx.ranks, work.w, work.scratch[1]));
        let unit = self.force_unit();
        let force = |number, g: &mut [&mut [f32]; 3]| self.force.write_to(number, g, unit);
        add_gradient_to(
            cx.ranks,
            &self.grid,
            (-1.0, &self.kick_pressure),
            &mut self.g,
            force,
        );
        if let Some(((scene, work, _), skin)) = self.scene(cx).zip(skin) {
            scene.accelerate(&skin, work.scratch[1]);
        }
        cx.timings.lap(Part::Pressure);
    }

    /// Adds the acceleration and the force's work to the blocks' tallies, and keeps their sum.
    fn measure(&mut self, cx: &Context, mut tallies: Vec<Tally>) {
        let share = |number| self.weights.as_ref().map(|of| of.on(number)[1]);
        let of_block =
            |number| gradients::tally_of_accelerations(on_block(&self.g, number), share(number));
        tallies.extend(vectors::of_blocks(&self.grid, of_block));
        self.tally = Some(self.total(cx, tallies));
    }

    pub(super) fn total(&self, cx: &Context, tallies: Vec<Tally>) -> Tally {
        let (tally, tier) = (Tally::of_all(cx.ranks, tallies), &self.grid.tier);
        let mut tally = gradients::in_own_units(tally, tier, self.unit);
        let (nodes, stream) = ((&self.grid, self.weights.as_ref()), cx.counted_stream());
        let work = (self.force).work(cx.ranks, nodes, (&self.w, self.unit), stream);
        tally.sums.uneven_work = tier.node_volume * work;
        let maxima = &mut tally.maxima;
        (maxima.force, maxima.response) =
            (self.force.summary().uneven, self.response(cx, maxima.speed));
        maxima.coarse_response = maxima.response * f64::from(tier.number > 1);
        tally
    }
}
