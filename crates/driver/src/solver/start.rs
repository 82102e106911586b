//! From the initial field to a flow that is ready to step.

use super::Simulation;
use super::measures::{mean_where, root_ratio};
use crate::input::initial;
use crate::snapshot::divergence;
use crate::{Error, Result, Settings, Team};
use glam::DVec3;
use rayon::prelude::*;

/// A projection pass that leaves more than this share of the divergence is the last.
const LEAST_GAIN: f64 = 0.9;

const MOST_PASSES: usize = 50;

/// Divergence below this share of the velocity gradient is rounding.
const ROUNDING: f64 = 1e-12;

impl Simulation {
    pub fn start(settings: &Settings, team: &Team) -> Result<Self> {
        let mut this = Self::empty(settings, team)?;
        let sampled = team.agree(initial::sample(settings, this.domain.slab.planes.clone()))?;
        for warning in sampled.warnings {
            this.notes.add(true, warning);
        }
        this.particles.carried = sampled.field;
        this.particles.seed(&this.domain);
        this.locate()?;
        if sampled.is_vorticity {
            this.induce_velocity()?;
        }
        this.filter()?;
        this.measure();
        if !this.measures.is_finite() {
            return Err(Error::Input(
                "the initial field is too large to compute with".to_owned(),
            ));
        }
        if this.recipe.stabilised {
            this.project()?;
        }
        if !sampled.is_vorticity {
            this.clock.stream = this.initial_stream()?;
        }
        this.measure();

        let lattice = this.domain.home;
        let centre = lattice.origin + lattice.sides() / 2.0;
        this.clock.anchor = this
            .measures
            .centroid(lattice.mean_spacing())
            .unwrap_or(centre);
        this.clock.initial_speed = this.measures.rms_speed();
        this.clock.free_step = this.free_step();
        this.accelerate(0.0)?;
        this.measure();
        this.watch()?;
        Ok(this)
    }

    /// Replaces the vorticity that the particles carry by its Biot-Savart velocity.
    fn induce_velocity(&mut self) -> Result<()> {
        let Self {
            domain,
            particles,
            pressure,
            ..
        } = self;
        let mut velocity = vec![DVec3::ZERO; particles.len()];
        for (axis, unit) in DVec3::AXES.into_iter().enumerate() {
            pressure.charge(domain, particles, &self.flow, &mut self.scratch, |i| {
                particles.carried[i][axis]
            })?;
            pressure.sum(domain, &mut particles.acceleration)?;
            velocity
                .par_iter_mut()
                .zip(&particles.acceleration)
                .for_each(|(u, field)| *u += field.cross(unit));
        }
        particles.carried = velocity;
        particles.acceleration.fill(DVec3::ZERO);
        Ok(())
    }

    /// Removes the gradient part of the field, by pressure sums over its divergence.
    fn project(&mut self) -> Result<()> {
        let Self { measures, .. } = *self;
        let floor = ROUNDING.powi(2) * measures.sums.inner_gradient_squared;
        if measures.sums.inner_divergence_squared <= floor {
            return Ok(());
        }
        // The jumps are idle until the first step, so their array keeps the field as given.
        self.particles.jump.clone_from(&self.particles.carried);
        for _ in 0..MOST_PASSES {
            let before = self.measures.sums.inner_divergence_squared;
            let Self {
                domain,
                particles,
                flow,
                pressure,
                ..
            } = self;
            pressure.charge(domain, particles, flow, &mut self.scratch, |i| {
                divergence(&flow.gradient[i])
            })?;
            pressure.sum(domain, &mut particles.acceleration)?;
            particles.kick(1.0);
            particles.acceleration.fill(DVec3::ZERO);
            self.filter()?;
            self.measure();
            let after = self.measures.sums.inner_divergence_squared;
            if after <= floor || after > LEAST_GAIN.powi(2) * before {
                break;
            }
        }
        let (given, kept) = (
            std::mem::take(&mut self.particles.jump),
            &self.particles.carried,
        );
        let removed = mean_where(&self.domain.team, kept.len(), &|i| {
            Some((given[i] - kept[i]).map(|part| part * part))
        });
        let share = root_ratio(removed.element_sum(), measures.rms_speed().powi(2));
        if share >= 5e-4 {
            let text = format!(
                "the initial field is not divergence-free: projection removed {:.1}% of it (in rms)",
                100.0 * share
            );
            self.notes.add(false, text);
        }
        Ok(())
    }

    fn initial_stream(&mut self) -> Result<DVec3> {
        let Self {
            domain, particles, ..
        } = self;
        let Some(edge) = &mut self.edge else {
            return Ok(mean_where(&domain.team, particles.len(), &|i| {
                Some(particles.carried[i])
            }));
        };
        edge.induce(
            domain,
            &self.flow,
            self.measures.top_gradient,
            &mut self.scratch,
        )?;
        Ok(edge.stream(domain, particles))
    }
}
