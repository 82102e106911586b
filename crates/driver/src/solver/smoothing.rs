//! What is done to the carried velocity on the lattice: expected diffusion, and damping.

use super::Simulation;
use super::measures::mean_where;
use super::timings::Part;
use crate::Result;
use crate::settings::Diffusion;
use glam::DVec3;
use rayon::prelude::*;
use rles_filter::Stencil;

/// The largest `ν T / h²` that one pass of the expected diffusion takes.
const DIFFUSION_A_PASS: f64 = 1.0 / 3.0;

/// The least rate at which the grid scale is damped, as a share of the flow's strain rate.
const DAMPING: f64 = 0.05;

impl Simulation {
    /// Takes the expectation of the Brownian motion since the last seeding, in place of a draw.
    pub(super) fn diffuse_on_lattice(&mut self) -> Result<()> {
        if self.settings.scheme.diffusion != Diffusion::Expected {
            return Ok(());
        }
        let elapsed = self.clock.time - self.clock.seeded_at;
        let diffusion = self.settings.viscosity * elapsed / self.domain.home.mean_spacing().powi(2);
        let passes = (diffusion / DIFFUSION_A_PASS).ceil();
        let r = diffusion / passes;
        // exp(r h² ∂²) to fourth order, with h² ∂² = D − D²/12.
        let stencil = Stencil::differences(&[r, r * r / 2.0 - r / 12.0]);
        // The accelerations are spent until the next pressure sum, so their array takes the result.
        let (carried, spare) = (
            &mut self.particles.carried,
            &mut self.particles.acceleration,
        );
        for _ in 0..passes as u64 {
            self.domain.convolve(&stencil, carried, spare, &|_, _| ())?;
            std::mem::swap(carried, spare);
        }
        Ok(())
    }

    /// Removes a share of the grid scale: a steady trickle, or as much as it takes to undo any
    /// energy that the step made beyond the force's work, which adds at most `push` to the rms speed.
    pub(super) fn damp(&mut self, push: f64) -> Result<()> {
        let Self {
            domain,
            clock,
            measures,
            ..
        } = self;
        let carried = &mut self.particles.carried;
        let (smooth, _) = self.scratch.pair::<DVec3, f64>(carried.len());
        domain.convolve(
            &Stencil::differences(&[0.0, 0.0, 1.0 / 64.0]),
            carried,
            smooth,
            &|_, _| (),
        )?;

        // The mean of |w − s·fine|² is `now − 2 s·overlap + s²·fine_squared`.
        let moments = mean_where(&domain.team, carried.len(), &|i| {
            let (w, fine) = (carried[i] - clock.stream, carried[i] - smooth[i]);
            Some(DVec3::new(
                w.length_squared(),
                w.dot(fine),
                fine.length_squared(),
            ))
        });
        let [now, overlap, fine_squared] = moments.to_array();
        let before = (measures.sums.stirring_squared / measures.sums.particles).sqrt();
        let excess = now - (before + push).powi(2);
        let root = (overlap * overlap - excess * fine_squared).max(0.0).sqrt();
        let needed = if excess > 0.0 && overlap > 0.0 {
            excess / (overlap + root)
        } else {
            0.0
        };
        let steady = DAMPING * (clock.time - clock.seeded_at) * measures.strain_rate();

        let share = steady.max(needed).min(1.0);
        carried
            .par_iter_mut()
            .zip(&*smooth)
            .for_each(|(w, &smooth)| *w += share * (smooth - *w));
        self.timings.lap(Part::Reseeding);
        Ok(())
    }
}
