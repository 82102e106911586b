//! The time step, for both presets.

use super::Simulation;
use super::measures::Measures;
use super::noise::Noise;
use super::timings::Part;
use crate::Result;
use crate::snapshot::{divergence, trace_of_square};
use glam::DMat3;
use rayon::prelude::*;

/// The largest `ν δ / h²` of one round of jumps before a re-seeding: a deviation of 0.4 cells.
pub(super) const DIFFUSION_A_ROUND: f64 = 1.0 / 12.0;

/// The steps between checks of the pressure sum.
const CHECK_EVERY: u64 = 20;

impl Simulation {
    /// Takes one of the equal steps that end on `stop`.
    pub fn advance_towards(&mut self, stop: f64) -> Result<()> {
        self.timings.resume();
        let dt = self.begin_step(stop)?;
        let before = self.recipe.first_kick * dt;
        let after = dt - before;
        let first_push = before * self.force.stirring;

        self.kick(before);
        self.particles.drift(dt, &self.flow.velocity, after);
        self.follow(dt);
        self.count_shed_impulse();
        self.diffuse_and_reseed(dt)?;
        self.locate()?;
        self.filter()?;
        self.accelerate(after)?;
        if after > 0.0 {
            self.kick(after);
            if self.particles.on_lattice {
                self.damp(first_push + after * self.force.stirring)?;
                self.hold_boundary()?;
            }
            self.filter()?;
        }
        if self.particles.on_lattice {
            self.clock.seeded_at = self.clock.time;
        }
        self.measure();
        self.watch()
    }

    fn kick(&mut self, dt: f64) {
        self.particles.kick(dt);
        self.clock.stream += dt * self.force.mean;
        self.clock.forcing += dt * self.force.size();
    }

    /// Makes the Brownian jumps, and re-seeds if it is time to.
    fn diffuse_and_reseed(&mut self, dt: f64) -> Result<()> {
        let reseeds = self.recipe.is_seeded_at(self.clock.step);
        let (viscosity, spacing) = (self.settings.viscosity, self.domain.home.mean_spacing());
        let rounds = match self.recipe.increments {
            Some(_) if self.recipe.stays_on_lattice() => {
                (viscosity * dt / spacing.powi(2) / DIFFUSION_A_ROUND)
                    .ceil()
                    .max(1.0)
            }
            _ => 1.0,
        };
        for round in 0..rounds as u32 {
            self.particles
                .release(self.recipe.copies, self.domain.home.nodes());
            if let Some(increments) = self.recipe.increments {
                let noise = Noise {
                    seed: self.settings.scheme.seed,
                    step: self.clock.step,
                    round: round as u16,
                    deviation: (2.0 * viscosity * dt / rounds).sqrt(),
                };
                noise.draw(increments, &self.domain.slab, &mut self.particles);
            }
            if !reseeds {
                self.particles.make_jumps(&self.domain);
                self.particles.migrate(&self.domain);
                self.timings.lap(Part::Motion);
                return Ok(());
            }
            self.timings.lap(Part::Motion);
            self.reseed()?;
            self.timings.lap(Part::Reseeding);
        }
        self.diffuse_on_lattice()?;
        self.timings.lap(Part::Reseeding);
        Ok(())
    }

    /// Readies the sums and the force for particles that have moved.
    pub(super) fn locate(&mut self) -> Result<()> {
        self.force
            .evaluate(&self.domain, &self.particles, self.clock.time)?;
        self.timings.lap(Part::Motion);
        self.filter.locate(&self.domain, &self.particles)?;
        self.timings.lap(Part::Filter);
        self.pressure
            .locate(&self.domain, &self.particles, &mut self.scratch)?;
        self.timings.lap(Part::Pressure);
        Ok(())
    }

    pub(super) fn filter(&mut self) -> Result<()> {
        self.filter.apply(
            &self.domain,
            &self.particles,
            &mut self.scratch,
            &mut self.flow,
        )?;
        self.timings.lap(Part::Filter);
        Ok(())
    }

    /// `g = F − ∇p`, for particles that still lack `lag` of acceleration.
    pub(super) fn accelerate(&mut self, lag: f64) -> Result<()> {
        let (stabilised, free_step) = (self.recipe.stabilised, self.clock.free_step);
        let Self {
            domain,
            particles,
            flow,
            force,
            pressure,
            ..
        } = self;
        pressure.charge(domain, particles, flow, &mut self.scratch, |i| {
            let a = &flow.gradient[i];
            let source = if stabilised {
                controlled_source(a, lag, free_step)
            } else {
                trace_of_square(a)
            };
            source - force.on(i).1
        })?;
        if self.edge.is_some() && particles.on_lattice {
            pressure.charge_outside(
                domain,
                particles,
                flow,
                &mut self.scratch,
                self.clock.stream,
            )?;
        }
        pressure.sum(domain, &mut particles.acceleration)?;
        self.timings.lap(Part::Pressure);

        let check = || pressure.error(domain, particles, &particles.acceleration, self.clock.step);
        self.clock.pressure_error = self
            .clock
            .step
            .is_multiple_of(CHECK_EVERY)
            .then(check)
            .transpose()?;
        self.timings.lap(Part::Check);

        let each = particles.acceleration.par_iter_mut().enumerate();
        each.for_each(|(i, g)| *g = force.on(i).0 - *g);
        Ok(())
    }

    pub(super) fn measure(&mut self) {
        self.measures = Measures::of(
            &self.domain,
            &self.particles,
            &self.flow,
            self.clock.stream,
            self.force.mean,
        );
        self.timings.lap(Part::Measures);
    }
}

/// The source of a pressure that also undoes the last drift's change of volume.
///
/// It does so over the free step, so that a step cut short by an output corrects only its share.
#[inline]
fn controlled_source(a: &DMat3, lag: f64, free_step: f64) -> f64 {
    let stretching = trace_of_square(a) - divergence(a).powi(2);
    // (1 − det(I − δA)) / δ, with δ twice the lag.
    let swelling = divergence(a) + lag * (stretching + 4.0 * lag * a.determinant());
    stretching - swelling / free_step
}
