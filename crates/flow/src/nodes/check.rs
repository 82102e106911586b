//! The pressure sum against its oracle.
//!
//! A difference of the potential is the potential of the charges' difference. So one direct or
//! Ewald sum gives the exact slope along a diagonal, which sees a third of the gradient's square.

use super::grid::{Grid, REACH};
use super::vectors::total;
use crate::error::tree_failure;
use crate::measures::root_ratio;
use crate::{Pressure, Result, agree};
use rand_philox::splitmix64;
use rles_lattice::{Field, Ranks, Real, Region, Tile, View, add_up, each_block, with_scratch};
use rles_tree::oracle;

/// The particles at which a sum is held to the oracle.
pub(crate) const SAMPLES: u64 = 32;

/// The steps between checks.
const EVERY: u64 = 20;

/// The step, if its sum is to be checked.
pub(crate) fn due_at(step: u64) -> Option<u64> {
    step.is_multiple_of(EVERY).then_some(step)
}

/// Numbers below `count` that change with the step.
pub(crate) fn samples(step: u64, count: usize) -> impl Iterator<Item = u64> {
    (0..SAMPLES).map(move |sample| splitmix64(step * SAMPLES + sample) % count as u64)
}

/// How closely the oracle sums.
pub(crate) fn accuracy(settings: Pressure) -> f64 {
    (settings.tolerance / 100.0).max(1e-14)
}

/// The rms error at the samples, over the rms there or over all nodes if that is larger: samples
/// that all miss a compact source would make a sound sum look wrong.
pub(crate) fn relative(missed: f64, sampled: f64, overall_mean: f64) -> f64 {
    root_ratio(missed, sampled.max(overall_mean * SAMPLES as f64))
}

/// The relative L2 error of the gradient of `potential`, at nodes that change with `step`.
pub(super) fn error<T: Real>(
    ranks: &dyn Ranks,
    padded: &Grid,
    settings: Pressure,
    charges: &Field<T>,
    potential: &Field<T>,
    step: u64,
) -> Result<f64> {
    let home = padded.home;
    let signs = [0, 1, 2].map(|axis| [1.0, -1.0][(splitmix64(step) >> axis & 1) as usize]);
    let nodes = samples(step, home.nodes()).map(|id| home.indices(id as usize).map(|i| i as i64));
    let nodes = Vec::from_iter(nodes);
    let halo = padded.for_slopes(None);
    let [charges, potential] = halo.gather(ranks, [charges, potential]);
    let (mut slopes, whole) = (
        Field::<f64>::zeros(&padded.layout),
        Region::of_counts(home.counts),
    );

    let parts = each_block([&mut slopes], |_, block, [slopes]| {
        let mut squares = 0.0;
        let real = block.meet(&whole);
        differences(
            padded,
            &potential,
            block,
            signs,
            slopes,
            |plane, along_axis| {
                for first in real.meet(plane).rows() {
                    let row = &along_axis[plane.offset(first)..][..real.counts()[0]];
                    squares += row.iter().map(|slope| slope * slope).sum::<f64>();
                }
            },
        );
        let found = |&node| block.contains(node).then(|| slopes[block.offset(node)]);
        let found = Vec::from_iter(nodes.iter().map(found));
        differences(padded, &charges, block, signs, slopes, |_, _| ());
        (found, squares)
    });
    let own = |sample: usize| parts.iter().find_map(|part| part.0[sample]).unwrap_or(0.0);
    let mut found = Vec::from_iter((0..nodes.len()).map(own));
    add_up(ranks, &mut found);
    let [squares] = total(ranks, parts.iter().map(|part| [part.1]).collect());

    let exact = oracle::potentials_at_nodes(padded.cell(), accuracy(settings), &slopes, &nodes);
    let mut exact = agree(ranks, exact.map_err(tree_failure))?;
    add_up(ranks, &mut exact);
    let missed = std::iter::zip(&found, &exact).map(|(found, exact)| (found - exact).powi(2));
    let sampled = exact.iter().map(|exact| exact * exact).sum();
    Ok(relative(
        missed.sum(),
        sampled,
        squares / home.nodes() as f64,
    ))
}

/// Fills `out` with the slopes along the three axes, added with these signs, and shows each.
fn differences<T: Real>(
    grid: &Grid,
    view: &View<T>,
    block: &Region,
    signs: [f64; 3],
    out: &mut [f64],
    mut look: impl FnMut(&Region, &[f64]),
) {
    let around = block.grown([REACH; 3]);
    out.fill(0.0);
    with_scratch(
        [around.nodes(), block.plane(0).nodes()],
        |[wide, slopes]| {
            view.with_tile(around, |tile| {
                std::iter::zip(&mut *wide, tile.values).for_each(|(to, of)| *to = of.widened());
            });
            for (z, out) in (block.low[2]..).zip(out.chunks_mut(slopes.len())) {
                for (axis, sign) in signs.into_iter().enumerate() {
                    grid.slopes[axis].along(axis, Tile::new(around, wide), &block.plane(z), slopes);
                    look(&block.plane(z), slopes);
                    std::iter::zip(&mut *out, &*slopes)
                        .for_each(|(sum, slope)| *sum += sign * slope);
                }
            }
        },
    );
}
