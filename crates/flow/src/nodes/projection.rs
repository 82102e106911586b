//! Removal of the velocity's gradient part.

use super::grid::{Grid, Vectors};
use super::poisson::{Checked, Outside, Poisson, take_gradient};
use crate::Result;
use rles_lattice::Ranks;

/// `w −= ∇φ` with `∇²φ = ∇·w`. Beyond an edge `φ` is the pressure times the time `tau`.
///
/// Returns the error of the sum, if that is `checked`.
pub(super) fn project(
    ranks: &dyn Ranks,
    grid: &Grid,
    poisson: &mut Poisson,
    (tau, checked): (f64, Checked),
    w: &mut Vectors,
) -> Result<Option<f64>> {
    grid.divergence(ranks, -1.0, w, &mut poisson.source);
    let outside = Outside {
        velocity: w,
        share: tau,
    };
    let error = poisson.solve(ranks, grid, (tau > 0.0).then_some(outside), checked)?;
    take_gradient(ranks, grid, &poisson.potential, w, |_, _| ());
    Ok(error)
}
