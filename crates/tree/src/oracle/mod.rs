//! Reference sums in plain f64: every pair in free space, Ewald's sum where axes are periodic.
//!
//! They use no tree and no expansion, and ignore the method and the tolerance of the options.
//! Their cost grows with sources × targets, and their error is rounding alone: about 10⁻¹⁵ of the
//! terms that are added. Sums over disjoint sets of sources add up to the sum over all.

mod cell;
mod ewald;
mod node_pairs;
mod node_waves;
mod nodes;
mod pairs;
mod quick_pairs;
mod screen;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod tests_of_kernels;
mod value;
mod waves;

use crate::error::check_points;
use crate::octree::Extent;
use crate::quantity::{Output, Quantity};
use crate::{Error, Matrix, Options, Strengths, Sums, Wanted};
use bytemuck::{cast_slice_mut, zeroed_vec};
use glam::{DMat3, DVec3};
pub use nodes::potentials_at_nodes;
pub(crate) use pairs::kernel;
use std::f64::consts::PI;
use value::{Set, Value};

/// Truncation that is lost in rounding.
const FULL_ACCURACY: f64 = 1e-16;
/// Higher derivatives of the Gaussians fall this much later.
const FOR_DERIVATIVES: f64 = 1e-2;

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
    let mut field = zeroed_vec(targets.len());
    let outputs = &mut [(Quantity::Field, cast_slice_mut(&mut field))];
    add(
        options,
        accuracy,
        sources,
        Strengths::charges(charges),
        targets,
        outputs,
    )?;
    Ok(field)
}

/// The potential `Σ q / 4πr` at each target. In a periodic box that of point charges has zero mean.
pub fn potential(
    options: &Options,
    sources: &[DVec3],
    charges: &[f64],
    targets: &[DVec3],
) -> Result<Vec<f64>, Error> {
    let strengths = Strengths::charges(charges);
    Ok(sum(options, sources, strengths, Wanted::POTENTIALS, targets)?.potentials)
}

/// What [`Tree::sum`](crate::Tree::sum) approximates.
pub fn sum(
    options: &Options,
    sources: &[DVec3],
    strengths: Strengths,
    wanted: Wanted,
    targets: &[DVec3],
) -> Result<Sums, Error> {
    strengths.check(sources.len())?;
    let mut sums = Sums::zeroed(wanted, targets.len() * strengths.sets);
    add(
        options,
        FULL_ACCURACY,
        sources,
        strengths,
        targets,
        &mut sums.outputs(wanted),
    )?;
    Ok(sums)
}

/// The velocity `Σ Γ × (t − x) k / 4π` of vortices at each target `t`.
pub fn velocity(
    options: &Options,
    sources: &[DVec3],
    vortices: &[DVec3],
    targets: &[DVec3],
) -> Result<Vec<DVec3>, Error> {
    let mut velocity = zeroed_vec(targets.len());
    let outputs = &mut [(Quantity::Velocity, cast_slice_mut(&mut velocity))];
    add(
        options,
        FULL_ACCURACY,
        sources,
        Strengths::vortices(vortices),
        targets,
        outputs,
    )?;
    Ok(velocity)
}

/// The gradient of [`velocity`]: entry `[i][j]` is `∂uᵢ/∂tⱼ`.
pub fn velocity_gradient(
    options: &Options,
    sources: &[DVec3],
    vortices: &[DVec3],
    targets: &[DVec3],
) -> Result<Vec<Matrix>, Error> {
    let mut gradient = zeroed_vec(targets.len());
    let outputs = &mut [(Quantity::VelocityGradient, cast_slice_mut(&mut gradient))];
    add(
        options,
        FULL_ACCURACY,
        sources,
        Strengths::vortices(vortices),
        targets,
        outputs,
    )?;
    Ok(gradient)
}

/// Adds the sums to the outputs, a set at a time.
pub(crate) fn add(
    options: &Options,
    accuracy: f64,
    sources: &[DVec3],
    strengths: Strengths,
    targets: &[DVec3],
    outputs: &mut [Output],
) -> Result<(), Error> {
    options
        .method(crate::Method::Direct)
        .tolerance(1e-6)
        .check()?;
    check_points("source", sources)?;
    check_points("target", targets)?;
    strengths.check(sources.len())?;
    if sources.is_empty() || targets.is_empty() {
        return Ok(());
    }
    let extent = Extent::of(sources).with(Extent::of(targets));
    options.check_span(extent.span())?;
    let is_second = |(quantity, _): &Output| quantity.derivatives() == 2;
    let is_full = strengths.dipoles.is_some() || outputs.iter().any(is_second);
    let accuracy = FULL_ACCURACY.max(accuracy).min(1e-2);
    let order = match outputs {
        [(quantity, _)] => Some(usize::from(*quantity != Quantity::Potential)),
        _ => None,
    };
    for set in 0..strengths.sets {
        let rows = 0..sources.len();
        let charges: Vec<_> = rows.clone().map(|j| strengths.charge(j, set)).collect();
        let rows = rows.filter(|_| strengths.dipoles.is_some());
        let dipoles: Vec<_> = rows.map(|j| strengths.dipole(j, set)).collect();
        let one = Set {
            points: sources,
            charges: &charges,
            dipoles: &dipoles,
        };
        let values = match is_full {
            true => values::<true>(
                options,
                FOR_DERIVATIVES * accuracy,
                &extent,
                one,
                targets,
                order,
            ),
            false => values::<false>(options, accuracy, &extent, one, targets, order),
        };
        for (quantity, places) in outputs.iter_mut() {
            let rows = places.chunks_mut(strengths.results() * quantity.width());
            for (row, &value) in rows.zip(&values) {
                add_value(*quantity, set, value * (0.25 / PI), row);
            }
        }
    }
    Ok(())
}

fn values<const FULL: bool>(
    options: &Options,
    accuracy: f64,
    extent: &Extent,
    set: Set,
    targets: &[DVec3],
    order: Option<usize>,
) -> Vec<Value> {
    let core = options.core.unwrap_or(0.0);
    let Some(periods) = options.period else {
        return pairs::free_space::<FULL>(core, set, targets);
    };
    let counts = [set.points.len(), targets.len()];
    ewald::Ewald::cheapest(periods, extent, core, accuracy, counts).sum::<FULL>(set, targets, order)
}

/// Adds one set's part to the results of a target.
fn add_value(quantity: Quantity, set: usize, value: Value, row: &mut [f64]) {
    let mut add = |first: usize, terms: &[f64]| {
        let pairs = row[first..].iter_mut().zip(terms);
        pairs.for_each(|(sum, term)| *sum += term);
    };
    let curl = |gradient: DVec3| gradient.cross(DVec3::AXES[set]);
    match quantity {
        Quantity::Potential => add(set, &[value.potential]),
        Quantity::Field => add(3 * set, &value.field.to_array()),
        Quantity::Hessian => add(9 * set, &value.hessian.to_cols_array()),
        Quantity::Velocity => add(0, &curl(value.field).to_array()),
        Quantity::VelocityGradient => {
            let [x, y, z] = [0, 1, 2].map(|axis| curl(value.hessian.col(axis)));
            add(0, &DMat3::from_cols(x, y, z).transpose().to_cols_array());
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
