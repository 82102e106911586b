//! The energy of the particles on either side of a re-seeding.

use super::weights::Weights;
use crate::grid::vectors::{self, sum_over_blocks};
use crate::grid::{Grid, Vectors, on_block, vector_at};
use glam::{DVec3, Vec3};
use rles_lattice::lanes::{self, *};
use rles_lattice::{Face, Ranks, Region, Tile};

/// A drift in cells: for each unit of the velocity that a particle carries, and the one that all
/// share. A drift that stayed at the nodes would not be the particle's own once that has moved.
pub(crate) type Drift = (DVec3, DVec3);

/// `Σ (½|w|² + stream · w)` over the nodes that count, with the weights of the places that lie
/// `ahead` times a drift from them. Half a drift before it and after it, the weights are those of
/// the same particles, so what crosses between levels or out of a box is not taken for a loss.
pub(crate) fn energy(
    ranks: &dyn Ranks,
    (grid, weights): (&Grid, Option<&Weights>),
    (w, stream): (&Vectors, DVec3),
    (ahead, (own, common)): (f64, Drift),
) -> f64 {
    let Some(counted) = weights.map(Weights::counted) else {
        let (squares, mean) = vectors::means(ranks, grid, w);
        return (0.5 * squares + stream.dot(mean)) * grid.volume();
    };
    if weights.is_some_and(Weights::counts_nothing) {
        return 0.0;
    }
    let halo = grid.halo(([1; 3], false, Face::Nearest.all()));
    let [view] = halo.gather(ranks, [counted]);
    let [stream, own, common] = [stream, own, grid.wrapped(common)].map(|of| of.as_vec3());
    let [energy] = sum_over_blocks(ranks, grid, |number| {
        let (block, w) = (grid.block(number), on_block(w, number));
        let [still, mut moved] = view.with_tile(grid.padded(&block, 1), |weights| {
            dispatch!(Level::new(), simd => weighted(simd, (&block, weights), (w, stream), (own, common)))
        });
        // Beyond an inflow the weights are zero, which their slope has not seen.
        for (axis, end, _) in grid.sides.each().filter(|face| face.2.is_wall()) {
            for place in grid
                .face(axis, end)
                .meet(&block)
                .iter()
                .map(|node| block.offset(node))
            {
                let (inwards, w) = (
                    [1.0, -1.0][end] * (own[axis] * w[axis][place] + common[axis]),
                    vector_at(w, place),
                );
                moved += f64::from(inwards * counted.block(number)[place])
                    * w.dot(0.5 * w + stream.as_dvec3());
            }
        }
        [still + ahead * moved]
    });
    energy
}

/// A block's energy with its weights, which the tile has with a layer around them, and with their
/// change along a drift.
#[inline(always)]
fn weighted<S: Simd>(
    simd: S,
    (block, weights): (&Region, Tile<f32>),
    (w, stream): ([&[f32]; 3], Vec3),
    (own, common): (Vec3, Vec3),
) -> [f64; 2] {
    let (steps, length) = (weights.region.steps(), block.counts()[0]);
    let (zero, mut sums) = (S::f32s::splat(simd, 0.0), [0.0; 2]);
    for (line, first) in block.rows().enumerate() {
        let (start, mut still, mut moved) = (weights.region.offset(first), zero, zero);
        for x in (0..length).step_by(S::f32s::LEN) {
            let (place, mut energy, mut change) = (line * length + x, zero, zero);
            for axis in 0..3 {
                let w: S::f32s = lanes::load(simd, w[axis], place);
                energy = w.mul_add(0.5, stream[axis]).mul_add(w, energy);
                let ahead: S::f32s = lanes::load(simd, weights.values, start + x + steps[axis]);
                let behind: S::f32s = lanes::load(simd, weights.values, start + x - steps[axis]);
                change = w
                    .mul_add(own[axis], common[axis])
                    .mul_add(ahead - behind, change);
            }
            let energy = lanes::first::<S, S::f32s>(simd, length - x).select(energy, zero);
            still = energy.mul_add(
                lanes::load::<S, S::f32s>(simd, weights.values, start + x),
                still,
            );
            moved = energy.mul_add(change, moved);
        }
        sums = [
            sums[0] + f64::from(still.reduce_sum()),
            sums[1] + 0.5 * f64::from(moved.reduce_sum()),
        ];
    }
    sums
}
