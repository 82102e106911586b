//! What a step does about the box: following the flow, the open edge, and the periodic mean.

use super::Simulation;
use super::domain::{is_at_edge, taper};
use super::measures::mean_where;
use super::open::unless_faint;
use super::timings::Part;
use crate::Result;
use crate::snapshot::vorticity;
use glam::DVec3;
use rayon::prelude::*;

impl Simulation {
    /// Before a re-seeding, shifts a following box by whole cells so that the centroid keeps its
    /// place in it.
    pub(super) fn follow(&mut self, dt: f64) {
        let (clock, home) = (&mut self.clock, self.domain.home);
        let follows = self.settings.follow && self.recipe.is_seeded_at(clock.step);
        let Some(centroid) = self
            .measures
            .centroid(home.mean_spacing())
            .filter(|_| follows)
        else {
            return;
        };
        clock.shift = ((centroid + dt * clock.stream - clock.anchor) / home.spacing).round();
        self.domain.shift_to(clock.shift);
    }

    /// Books the impulse of the particles that have just drifted from the inner nodes to the edge,
    /// or that a following box has just left there, as it does a ring's wake.
    pub(super) fn count_shed_impulse(&mut self) {
        let Self {
            domain,
            particles,
            flow,
            ..
        } = self;
        if self.edge.is_none() || !self.recipe.stays_on_lattice() {
            return;
        }
        let (home, lattice, top_gradient) =
            (domain.home, domain.lattice(), self.measures.top_gradient);
        let mean = mean_where(&domain.team, particles.len(), &|i| {
            let x = particles.position[i];
            let share = 1.0 - taper(&lattice, x);
            let has_left =
                share > 0.0 && !is_at_edge(&home, home.position(particles.id[i] as usize));
            let impulse =
                || share * x.cross(unless_faint(vorticity(&flow.gradient[i]), top_gradient));
            Some(if has_left { impulse() } else { DVec3::ZERO })
        });
        self.clock.shed += 0.5 * home.cell_volume() * home.nodes() as f64 * mean;
    }

    /// Resets an open box's edge, or holds a periodic box's mean to the force's.
    pub(super) fn hold_boundary(&mut self) -> Result<()> {
        let Self {
            domain,
            particles,
            clock,
            ..
        } = self;
        match &mut self.edge {
            Some(edge) => {
                edge.induce(
                    domain,
                    &self.flow,
                    self.measures.top_gradient,
                    &mut self.scratch,
                )?;
                edge.reset(particles, clock.stream);
                self.timings.lap(Part::Edge);
            }
            None => {
                let carried = &mut particles.carried;
                let drift = mean_where(&domain.team, carried.len(), &|i| {
                    Some(carried[i] - clock.stream)
                });
                carried.par_iter_mut().for_each(|w| *w -= drift);
                self.timings.lap(Part::Motion);
            }
        }
        Ok(())
    }
}
