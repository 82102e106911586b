//! Re-seeding: new particles on the nodes take over what the old ones carry.

use super::Simulation;
use super::exchange::Routes;
use super::filter_failure;
use crate::Result;
use crate::settings::Increments;
use glam::DVec4;
use rayon::prelude::*;
use rles_filter::{Batch, Jumps, SPREAD_RADIUS, Stencil, spread};

/// The width of the filter behind `ū`, in spacings. Narrower ones feed the grid scale by aliasing;
/// wider ones drain the resolved flow.
const FILL_WIDTH: f64 = 2.25;

/// Where fewer particles than this are about, as at an inflow, the stream makes up the rest.
const LEAST_COVER: f64 = 0.5;

impl Simulation {
    /// `w = Σ W w + (1 − Σ W) ū`, where `ū` is the ratio of the two sums after filtering.
    pub(super) fn reseed(&mut self) -> Result<()> {
        let Self {
            domain,
            particles,
            clock,
            ..
        } = self;
        let (team, spacing) = (&domain.team, domain.home.spacing.z);
        let routes = Routes::new(domain, particles.len(), |i| {
            let jump = particles.jump.get(i).map_or(0.0, |jump| jump.z.abs());
            (
                particles.position[i].z,
                jump + SPREAD_RADIUS as f64 * spacing,
            )
        });
        let own = [&particles.position, &particles.carried, &particles.jump];
        let columns = if self.recipe.increments.is_some() {
            3
        } else {
            2
        };
        let send = |column: &&Vec<_>| routes.send(team, column);
        let visitors: Vec<_> = own[..columns].iter().map(send).collect();
        let spread_all = |increments: Option<Increments>, sums: &mut [DVec4]| {
            let batch = |rank: usize| {
                let column = |column: usize| match rank == team.rank() {
                    true => own[column],
                    false => &visitors[column][rank],
                };
                let jumps = match increments {
                    None => Jumps::None,
                    Some(Increments::Independent) => Jumps::Plain(column(2)),
                    Some(Increments::Antithetic) => Jumps::Mirrored(column(2)),
                };
                Batch::new(column(0), column(1), jumps)
            };
            let batches: std::result::Result<Vec<_>, _> = (0..team.count()).map(batch).collect();
            let done =
                batches.and_then(|batches| spread(&domain.slab, &batches, clock.stream, sums));
            team.agree(done.map_err(filter_failure))
        };

        let (sums, smooth) = self.scratch.pair::<DVec4, DVec4>(domain.slab.nodes().len());
        // Noise that `ū` shared with `Σ W` would act as viscosity, so independent jumps stay out of it.
        let increments = self.recipe.increments;
        let quiet = increments.filter(|&increments| increments == Increments::Antithetic);
        spread_all(quiet, sums)?;
        domain.convolve(
            &Stencil::gaussian(FILL_WIDTH).map_err(filter_failure)?,
            sums,
            smooth,
            &|_, _| (),
        )?;
        if quiet != increments {
            spread_all(increments, sums)?;
        }

        particles.seed(domain);
        let (stream, share) = (clock.stream, 1.0 / self.recipe.copies as f64);
        (&mut particles.carried, &*sums, &*smooth)
            .into_par_iter()
            .for_each(|(w, &sums, &smooth)| {
                let (sums, smooth) = (sums * share, smooth * share);
                let filtered = smooth.truncate() / smooth.w.max(LEAST_COVER);
                *w = stream + (sums.truncate() + (1.0 - sums.w) * filtered);
            });
        Ok(())
    }
}
