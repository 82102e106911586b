//! Antithetic jumps of particles on the nodes.
//!
//! All particles on a line make the same jump along it, so re-seeding them is a convolution along
//! that line. One axis at a time, it bunches no particles, and a straight profile stays straight.

use crate::grid::surround::VELOCITY;
use crate::grid::{Grid, Vectors};
use crate::noise::{DRAWS, Noise};
use rles_filter::spread_weights;
use rles_lattice::{Face, Ranks, Region, Tile, each_block, rows, with_scratch};
use std::array::from_fn;

/// A round's longest jump is under two cells, and the kernel reaches three beyond.
const REACH: usize = 4;

/// The weights at distances 1, 2, … for a jump of so many cells both ways.
fn kernel(jump: f64) -> [f32; REACH] {
    let (first, weights) = spread_weights(jump);
    let at = |node: isize| weights.get((node - first) as usize).copied().unwrap_or(0.0);
    from_fn(|pair| (0.5 * (at(pair as isize + 1) + at(-1 - pair as isize))) as f32)
}

fn mean(kernels: impl ExactSizeIterator<Item = [f32; REACH]>) -> [f32; REACH] {
    let count = kernels.len() as f32;
    kernels.fold([0.0; REACH], |sum, of| from_fn(|i| sum[i] + of[i] / count))
}

/// One round, along each axis in turn.
pub(crate) fn jump(
    ranks: &dyn Ranks,
    grid: &Grid,
    (noise, copies): (Noise, usize),
    w: &mut Vectors,
    spare: &mut Vectors,
) {
    for axis in grid.varying_axes() {
        let sizes = noise
            .sizes()
            .map(|size| size / grid.tier.lattice.spacing[axis]);
        let single = Vec::from_iter(sizes.map(kernel));
        let apart = single.len() / DRAWS;
        let of_draws = |first| mean((0..DRAWS).map(|draw| single[first + draw * apart]));
        let kernels = Vec::from_iter((0..apart).map(of_draws));
        let of_copy = |copy, node| kernels[noise.draw(axis, copy, node)];
        let of_line = |node| mean((0..copies).map(|copy| of_copy(copy, node)));
        // Jumps of under a cell leave the last weight at zero, and ranks need not send its layer.
        let reach = REACH - usize::from(kernels.iter().all(|of| of[REACH - 1] == 0.0));
        let layers = from_fn(|along| reach * usize::from(along == axis));
        let halo = grid.halo((layers, false, Face::Nearest.all()));
        let views = grid.gather(ranks, &halo, w.each_ref(), VELOCITY);
        each_block(spare.each_mut(), |number, block, out| {
            let lines = block.with_ends(axis, 0, 1);
            with_scratch([lines.nodes(); REACH], |mut weights| {
                for (line, kernel) in lines.iter().map(of_line).enumerate() {
                    (0..REACH).for_each(|pair| weights[pair][line] = kernel[pair]);
                }
                let weights = weights.map(|of| Tile::new(lines, &*of));
                for (view, out) in views.iter().zip(out) {
                    view.with_tile(number, block.grown_along(axis, reach), |tile| {
                        convolve(axis, weights, tile, block, out);
                    });
                }
            });
        });
        drop(views);
        std::mem::swap(w, spare);
    }
}

/// Works in differences, so that a uniform field passes through without rounding.
fn convolve(
    axis: usize,
    weights: [Tile<f32>; REACH],
    tile: Tile<f32>,
    block: &Region,
    out: &mut [f32],
) {
    let stride: usize = tile.region.counts()[..axis].iter().product();
    let reach = (block.low[axis] - tile.region.low[axis]) as usize;
    for (mut first, out) in block.rows().zip(out.chunks_mut(block.counts()[0])) {
        let start = tile.region.offset(first) - reach * stride;
        let layer = |k: usize| k.saturating_sub(REACH - reach).min(2 * reach);
        let values: [_; 2 * REACH + 1] = from_fn(|k| &tile.values[start + layer(k) * stride..]);
        first[axis] = 0;
        let weights = weights.map(|of| &of.values[of.region.offset(first)..]);
        if axis == 0 {
            let weights = weights.map(|of| of[0]);
            rows::update(out, values, |_, values| blend(&weights, &values));
        } else {
            let all: [_; 3 * REACH + 1] = from_fn(|k| {
                if k < REACH {
                    weights[k]
                } else {
                    values[k - REACH]
                }
            });
            rows::update(out, all, |_, all| blend(&all[..REACH], &all[REACH..]));
        }
    }
}

#[inline(always)]
fn blend(weights: &[f32], values: &[f32]) -> f32 {
    let (centre, mut change) = (values[REACH], 0.0);
    for pair in 0..REACH {
        let sides = values[REACH + 1 + pair] + values[REACH - 1 - pair];
        change += weights[pair] * (sides - (centre + centre));
    }
    centre + change
}
