//! Removal of the velocity's gradient part.

use crate::Result;
use crate::grid::poisson::{Poisson, add_gradient};
use crate::grid::{Grid, Vectors};
use rles_lattice::Ranks;

/// `w −= ∇φ` with `∇²φ = ∇·w`. That potential is left in `poisson`.
pub(crate) fn project(
    ranks: &dyn Ranks,
    grid: &Grid,
    poisson: &mut Poisson,
    w: &mut Vectors,
) -> Result<()> {
    grid.divergence(ranks, -1.0, w, &mut poisson.source);
    poisson.solve(ranks, grid, None)?;
    add_gradient(ranks, grid, -1.0, &poisson.potential, w);
    Ok(())
}
