//! The filter on a lattice.

use crate::error::{Error, check_positive};
use rles_lattice::Stencil;

/// The Gaussian filter of this width in cells along one axis, cut off at 4.5 standard deviations.
pub fn gaussian_stencil(width: f64) -> Result<Stencil, Error> {
    check_positive("filter width", width)?;
    let reach = ((4.5 * width / 12f64.sqrt()) as usize).max(1);
    let bell = |k: usize| (-6.0 * (k as f64 / width).powi(2)).exp().max(f64::EPSILON);
    let total = 1.0 + 2.0 * (1..=reach).map(bell).sum::<f64>();
    Ok(Stencil::smoothing(
        (1..=reach).map(|k| bell(k) / total).collect(),
    ))
}
