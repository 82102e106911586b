//! The step of one level. `docs/method.md` can be read beside [`Level::advance`].

use super::Level;
use super::solids::Outset;
use crate::boundary::Side;
use crate::context::Context;
use crate::faces::induced;
use crate::grid::vectors;
use crate::noise::{DIFFUSION_A_ROUND, Noise};
use crate::stages::spread::{Departed, Departure};
use crate::stages::weights::Weights;
use crate::stages::{damping, energy, jumps, reseed};
use crate::timings::Part;
use crate::{Drive, Increments, Result};
use glam::DVec3;

impl Level {
    /// Takes the step at whose end the clock stands. Next comes [`Level::derive_fields`].
    pub fn advance(&mut self, cx: &mut Context, parent: Option<&Self>) -> Result<()> {
        let outset = self.set_out(cx)?;
        let dt = cx.globals.clock.dt;
        let tau = self.in_units(dt);

        reseed::kick_and_drift(&self.grid, [&mut self.w, &mut self.u], &self.g, tau);
        cx.globals.kick(cx.before.forces, dt / 2.0);
        let common_drift = dt * cx.globals.frame.stream / self.grid.tier.lattice.spacing;
        self.trip_wakes(cx);
        cx.timings.lap(Part::Motion);
        self.set_scalars_out(cx)?;

        let carried = self.energy(cx, 0.5, common_drift);
        self.jump_and_reseed(cx, common_drift)?;
        reseed::diffuse(cx, &self.grid, &mut self.w, &mut self.g);
        cx.globals.ledger.subgrid_loss += (carried - self.energy(cx, -0.5, common_drift)) / dt;
        self.complete_step(cx, parent, common_drift, outset)
    }

    /// The rest of a step, once the particles are back on the nodes. `drift` is how far the stream
    /// has carried them since they were last measured there.
    pub fn complete_step(
        &mut self,
        cx: &mut Context,
        parent: Option<&Self>,
        drift: DVec3,
        mut outset: Outset,
    ) -> Result<()> {
        let clock = cx.globals.clock;
        let (dt, elapsed) = (clock.dt, clock.time - clock.seeded_at);
        let strain_rate = self
            .tally
            .map_or(cx.before.sums, |of| of.sums)
            .strain_rate();
        let by_closure = self.apply_closure(cx, elapsed, drift);
        self.place_bodies(cx)?;
        self.carry_scalars(cx, parent, drift)?;

        self.foresee_force(cx)?;
        outset.rescale(self.fit_unit(cx)?);
        self.force.add_to(&mut self.w, dt / 2.0 / self.unit);
        cx.globals.kick(self.force.summary(), dt / 2.0);
        cx.globals.frame.let_in(cx.setup, clock.time);
        cx.timings.lap(Part::Motion);
        self.hold_walls(cx, clock.time)?;
        self.second_kick(cx, parent, outset)?;

        let damped = self.damp(cx, elapsed * strain_rate);
        cx.globals.ledger.subgrid_loss += (by_closure + damped) / dt;
        self.drive(cx)?;
        self.reset_lone_edge(cx)?;
        self.hold_walls(cx, clock.time)
    }

    /// Re-seeds after the drift, which `u` now holds, and after each round of Brownian jumps.
    fn jump_and_reseed(&mut self, cx: &mut Context, common_drift: DVec3) -> Result<()> {
        let (setup, clock) = (cx.setup, cx.globals.clock);
        let variance = 2.0 * setup.viscosity * clock.dt;
        let rounds = setup.increments().map_or(1.0, |_| {
            let longest = 2.0 * DIFFUSION_A_ROUND * self.grid.spacing().powi(2);
            (variance / longest).ceil().max(1.0)
        });
        for round in 0..rounds as u32 {
            let ahead = 1.0 - (f64::from(round) + 0.5) / rounds;
            self.hold_walls_for_jumps(cx, clock.time - ahead * clock.dt)?;
            let noise = Noise::new(setup, clock.step, round, variance / rounds);
            let noise = noise.on_level(self.grid.tier.number);
            let own_jumps = (setup.increments() == Some(Increments::Independent)).then_some(noise);
            if round == 0 || own_jumps.is_some() {
                self.reseed(cx, (round == 0).then_some(common_drift), own_jumps)?;
            }
            if round == 0 && setup.openings().next().is_some() {
                self.inlets.evaluate(setup, &self.grid, clock.time)?;
                self.hold_walls_for_jumps(cx, clock.time - ahead * clock.dt)?;
            }
            if setup.increments() == Some(Increments::Antithetic) {
                let jumps = (noise, setup.scheme.copies);
                jumps::jump(cx.ranks, &self.grid, jumps, &mut self.w, &mut self.g);
            }
        }
        cx.timings.lap(Part::Reseeding);
        Ok(())
    }

    /// Once, after the drift if its common part is given, and after independent jumps if any.
    fn reseed(&mut self, cx: &Context, drift: Option<DVec3>, noise: Option<Noise>) -> Result<()> {
        let grid = &self.grid;
        let copies = noise.map_or(1, |_| cx.setup.scheme.copies);
        let mut particles = Departed {
            ranks: cx.ranks,
            grid,
            patches: &mut self.patches,
            departure: Departure {
                carried: &self.w,
                drift: drift.map(|_| &self.u),
                common_drift: drift.unwrap_or_default(),
                noise,
                copies,
                sharpness: noise.map_or(reseed::sharpness(cx.globals.clock.parts), |_| 1.0),
            },
        };
        let sums = (self.sums).get_or_insert_with(|| [(); 4].map(|()| grid.scalars()));
        let jumps = (noise.map(|_| Increments::Independent), copies);
        reseed::reseed(cx.ranks, grid, jumps, &mut particles, sums, &mut self.g)?;
        std::mem::swap(&mut self.w, &mut self.g);
        Ok(())
    }

    /// The particles' energy, as it counts this share of their drift ahead of the nodes. Only walls
    /// without slip change their motion along the stream in a re-seeding.
    fn energy(&self, cx: &mut Context, ahead: f64, common_drift: DVec3) -> f64 {
        let stream = f64::from(self.grid.sides.has(Side::NoSlip)) * cx.globals.frame.stream;
        let (nodes, w) = (
            (&self.grid, self.weights.as_ref()),
            (&self.w, stream / self.unit),
        );
        let own_drift = self.in_units(cx.globals.clock.dt) / self.grid.cell();
        let energy = energy::energy(cx.ranks, nodes, w, (ahead, (own_drift, common_drift)));
        cx.timings.lap(Part::Measures);
        energy * self.energy_unit()
    }

    /// Returns the energy that the closure removed.
    fn apply_closure(&mut self, cx: &mut Context, time: f64, drift: DVec3) -> f64 {
        if self.closure.as_ref().is_some_and(|of| !of.is_known()) {
            self.filter(cx);
        }
        let Some(closure) = &self.closure else {
            return 0.0;
        };
        let stream = cx.globals.frame.stream / self.unit;
        let along_stream = |w: &_| match self.grid.sides.has(Side::NoSlip) && self.weights.is_none()
        {
            true => stream.dot(vectors::means(cx.ranks, &self.grid, w).1) * self.grid.volume(),
            false => 0.0,
        };
        let (before, motion) = (
            along_stream(&self.w),
            (self.in_units(time), self.grid.wrapped(drift)),
        );
        let counted = self.weights.as_ref().map(Weights::counted);
        let lost = closure.apply(
            cx.ranks,
            &self.grid,
            motion,
            counted,
            &mut self.w,
            &mut self.g,
        );
        let lost = lost + before - along_stream(&self.w);
        cx.timings.lap(Part::Closure);
        lost * self.energy_unit()
    }

    /// Damps the grid scale, after a step with this much strain. In a lone box the step must also
    /// have made no energy beyond the most that the force could have put in. Returns the energy removed.
    fn damp(&mut self, cx: &mut Context, strain: f64) -> f64 {
        let gain =
            cx.globals.clock.dt * (cx.before.forces.uneven + self.force.summary().uneven) / 2.0;
        let most = ((cx.before.rms_own_speed() + gain) / self.unit).powi(2);
        // No such bound is known on the work of walls and bodies.
        let squares = self.take_mean(cx).filter(|_| !cx.setup.has_solids());
        let least = damping::RATES[usize::from(self.closure.is_some())] * strain;
        let shares = [least, squares.map_or(0.0, |squares| squares - most)];
        let counted = self.weights.as_ref().map(Weights::counted);
        let lost = damping::damp(
            cx.ranks,
            &self.grid,
            shares,
            counted,
            &mut self.w,
            &mut self.g,
        );
        cx.timings.lap(Part::Closure);
        lost * self.energy_unit()
    }

    /// In a lone closed box, takes from `w` its mean: the stream's gain from walls and bodies, or
    /// else an error. In any lone box it returns the mean of `|w|²` before.
    pub(super) fn take_mean(&mut self, cx: &mut Context) -> Option<f64> {
        let means = || vectors::means(cx.ranks, &self.grid, &self.w);
        let (squares, mean) = (!self.grid.is_nested()).then(means)?;
        if !self.grid.sides.has_edge() {
            let mean = mean * self.grid.sides.free_axes();
            vectors::shift(&mut self.w, -mean);
            if cx.setup.has_solids() || cx.globals.clock.step == 0 && self.grid.sides.has_walls() {
                cx.globals.frame.stream += self.unit * mean;
            }
        }
        Some(squares)
    }

    fn drive(&mut self, cx: &mut Context) -> Result<()> {
        let (clock, ledger) = (cx.globals.clock, &mut cx.globals.ledger);
        if let Some(Drive::MeanVelocity(wanted)) = cx.setup.drive {
            let lack = wanted - std::mem::replace(&mut cx.globals.frame.stream, wanted);
            let unbooked = (1.0 - clock.above_rounding()) * self.grid.volume();
            ledger.holding += clock.above_rounding() * lack / clock.dt;
            ledger.driving += lack.dot(wanted) * unbooked / clock.dt;
            ledger.forcing += lack.length();
            self.force.holding = ledger.holding;
        }
        if let (Some(waves), Some(Drive::Power { power, .. })) = (&self.long_waves, cx.setup.drive)
        {
            let (dt, whole) = (clock.dt, 0.5 * cx.before.rms_own_speed().powi(2));
            let energies = [power * dt, whole].map(|energy| energy / self.unit.powi(2));
            let before = vectors::sum_of_squares(cx.ranks, &self.grid, &self.w);
            waves.feed(cx.ranks, &self.grid, energies, &mut self.w)?;
            let gained = vectors::sum_of_squares(cx.ranks, &self.grid, &self.w) - before;
            ledger.driving += 0.5 * gained * self.unit.powi(2) / dt;
            ledger.forcing += (2.0 * (whole + power * dt)).sqrt() - (2.0 * whole).sqrt();
            cx.timings.lap(Part::Motion);
        }
        Ok(())
    }

    /// Gives the edge of a lone open box the velocity that the vorticity inside induces.
    fn reset_lone_edge(&mut self, cx: &mut Context) -> Result<()> {
        if self.grid.sides.has(Side::Open) {
            let top = cx.before.maxima.gradient / self.in_units(1.0);
            induced::inner_vorticity(cx.ranks, &self.grid, top, &self.w, &mut self.g);
            let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
            let fields = [&mut self.g, &mut self.u];
            induced::reset(cx.ranks, &self.grid, poisson, fields, &mut self.w)?;
            cx.timings.lap(Part::Edge);
        }
        Ok(())
    }
}
