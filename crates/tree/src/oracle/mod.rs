//! Reference sums in plain f64: every pair in free space, Ewald's sum in a periodic box.
//!
//! They use no tree and no expansion, and ignore the method and the tolerance of the options.
//! Their cost grows with sources × targets, and their error is rounding alone: about 10⁻¹⁵ of the
//! terms that are added. Sums over disjoint sets of sources add up to the sum over all.

mod ewald;
mod pairs;
mod quick_pairs;
mod screen;
#[cfg(test)]
mod tests;
mod waves;

use crate::error::{check_charges, check_points};
use crate::{Error, Options};
use glam::DVec3;
use std::f64::consts::PI;
use std::ops::{Add, Mul};

/// Truncation that is lost in rounding.
const FULL_ACCURACY: f64 = 1e-16;

/// The field `Σ q (x − t) k / 4π` at each target `t`.
pub fn field(
    options: &Options,
    sources: &[DVec3],
    charges: &[f64],
    targets: &[DVec3],
) -> Result<Vec<DVec3>, Error> {
    field_within(options, FULL_ACCURACY, sources, charges, targets)
}

/// [`field`] with the two parts of the Ewald sum cut off at `accuracy` of their leading terms,
/// which is several times cheaper for a spot check. Free space is always exact.
pub fn field_within(
    options: &Options,
    accuracy: f64,
    sources: &[DVec3],
    charges: &[f64],
    targets: &[DVec3],
) -> Result<Vec<DVec3>, Error> {
    let values = sum(options, accuracy, sources, charges, targets)?;
    Ok(values.into_iter().map(|value| value.field).collect())
}

/// The potential `Σ q / 4πr` at each target. In a periodic box that of point charges has zero mean.
pub fn potential(
    options: &Options,
    sources: &[DVec3],
    charges: &[f64],
    targets: &[DVec3],
) -> Result<Vec<f64>, Error> {
    let values = sum(options, FULL_ACCURACY, sources, charges, targets)?;
    Ok(values.into_iter().map(|value| value.potential).collect())
}

fn sum(
    options: &Options,
    accuracy: f64,
    sources: &[DVec3],
    charges: &[f64],
    targets: &[DVec3],
) -> Result<Vec<Value>, Error> {
    options
        .method(crate::Method::Direct)
        .tolerance(1e-6)
        .check()?;
    check_points("source", sources)?;
    check_points("target", targets)?;
    check_charges(charges, sources.len())?;
    if sources.is_empty() || targets.is_empty() {
        return Ok(vec![Value::default(); targets.len()]);
    }
    let core = options.core.unwrap_or(0.0);
    let values = match options.period {
        None => pairs::free_space(core, sources, charges, targets),
        Some(sides) => {
            let accuracy = FULL_ACCURACY.max(accuracy).min(1e-2);
            let counts = [sources.len(), targets.len()];
            ewald::Ewald::cheapest(sides, core, accuracy, counts).sum(sources, charges, targets)
        }
    };
    Ok(values.into_iter().map(|v| v * (0.25 / PI)).collect())
}

/// A potential and its gradient, before the division by 4π.
#[derive(Clone, Copy, Debug, Default)]
struct Value {
    potential: f64,
    field: DVec3,
}

impl Add for Value {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            potential: self.potential + other.potential,
            field: self.field + other.field,
        }
    }
}

impl Mul<f64> for Value {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            potential: self.potential * factor,
            field: self.field * factor,
        }
    }
}

/// Adds `leaf` over blocks of `range` in a binary tree. The order is fixed whatever the threads do,
/// and rounding grows only with the logarithm of the length.
fn add_pairwise<T: Send>(
    range: std::ops::Range<usize>,
    block: usize,
    leaf: &(impl Fn(std::ops::Range<usize>) -> T + Sync),
    add: &(impl Fn(T, T) -> T + Sync),
) -> T {
    if range.len() <= block {
        return leaf(range);
    }
    let middle = range.start + range.len().div_ceil(block) / 2 * block;
    let (first, second) = rayon::join(
        || add_pairwise(range.start..middle, block, leaf, add),
        || add_pairwise(middle..range.end, block, leaf, add),
    );
    add(first, second)
}
