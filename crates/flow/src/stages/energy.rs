//! The energy of the particles on either side of a re-seeding.

use super::weights::Weights;
use crate::grid::vectors::{self, sum_over_blocks};
use crate::grid::{Grid, Vectors, on_block};
use glam::DVec3;
use rles_lattice::{Ranks, Stencil, rows, with_scratch};

/// A drift in cells: each particle's own, and the one that all share.
pub(crate) type Drift<'a> = (&'a Vectors, DVec3);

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
    let (halo, slope) = (grid.around(1), Stencil::odd(vec![0.5 * ahead]));
    let [view] = halo.gather(ranks, [counted]);
    let ([a, b, c], common) = (stream.as_vec3().to_array(), grid.wrapped(common).as_vec3());
    let [energy] = sum_over_blocks(ranks, grid, |number| {
        let block = grid.block(number);
        with_scratch([block.nodes(); 2], |[weights, work]| {
            weights.copy_from_slice(counted.block(number));
            view.with_tile(grid.padded(&block, 1), |tile| {
                for axis in grid.varying_axes() {
                    let common = common[axis];
                    slope.along(axis, tile, &block, work);
                    rows::update(
                        weights,
                        [work, own[axis].block(number)],
                        move |sum, [slope, own]| sum + slope * (own + common),
                    );
                }
            });
            // Beyond an inflow the weights are zero, which the slope has not seen.
            for (axis, end, _) in grid.sides.each().filter(|face| face.2.is_wall()) {
                for place in grid
                    .face(axis, end)
                    .meet(&block)
                    .iter()
                    .map(|node| block.offset(node))
                {
                    let inwards =
                        [1.0, -1.0][end] * (own[axis].block(number)[place] + common[axis]);
                    weights[place] += ahead as f32 * inwards * counted.block(number)[place];
                }
            }
            rows::update(work, on_block(w, number), move |_, [x, y, z]| {
                x * (0.5 * x + a) + y * (0.5 * y + b) + z * (0.5 * z + c)
            });
            [rows::dot(work, weights)]
        })
    });
    energy
}
