//! What a step does about the box: following the flow, the open edge, and the periodic mean.

use super::Simulation;
use super::measures::mean_where;
use super::timings::Part;
use crate::Result;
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
                edge.induce(domain, &self.flow, &mut self.scratch)?;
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
