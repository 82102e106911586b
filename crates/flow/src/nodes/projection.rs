//! Removal of the velocity's gradient part.

use super::grid::{Grid, Vectors};
use super::poisson::{Outside, Poisson};
use crate::Result;
use crate::context::Context;
use crate::timings::{Part, Timings};

/// `w −= ∇φ` with `∇²φ = ∇·w`. Beyond an open edge `φ` is the pressure times the time `tau`.
pub(super) fn project(
    cx: &mut Context,
    grid: &Grid,
    poisson: &mut Poisson,
    tau: f64,
    w: &mut Vectors,
) -> Result<()> {
    grid.divergence(cx.ranks, -1.0, w, &mut poisson.source);
    let outside = Outside {
        velocity: w,
        share: tau,
    };
    poisson.solve(cx.ranks, grid, Some(outside), None, &mut Timings::default())?;
    poisson.take_gradient(cx.ranks, None, w, |_, _| (), |_| ());
    cx.timings.lap(Part::Projection);
    Ok(())
}
