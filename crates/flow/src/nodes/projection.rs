//! Removal of the velocity's gradient part.

use super::grid::{Grid, Vectors};
use super::poisson::{Outside, Poisson, add_gradient};
use crate::Result;
use rles_lattice::Ranks;

/// `w −= ∇φ` with `∇²φ = ∇·w`. Beyond an edge `φ` is the pressure times the time `tau`.
pub(super) fn project(
    ranks: &dyn Ranks,
    grid: &Grid,
    poisson: &mut Poisson,
    tau: f64,
    w: &mut Vectors,
) -> Result<()> {
    grid.divergence(ranks, -1.0, w, &mut poisson.source);
    let outside = Outside {
        velocity: w,
        share: tau,
    };
    poisson.solve(ranks, grid, (tau > 0.0).then_some(outside), None)?;
    add_gradient(ranks, grid, -1.0, &poisson.potential, w);
    Ok(())
}
