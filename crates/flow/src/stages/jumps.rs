//! Antithetic jumps of particles on the nodes.
//!
//! All particles on a line make the same jump along it, so re-seeding them is a convolution along
//! that line. One axis at a time, it bunches no particles, and a straight profile stays straight.

use crate::grid::surround::VELOCITY;
use crate::grid::{Grid, Vectors};
use crate::noise::{DRAWS, Noise};
use rles_filter::spread_weights;
use rles_lattice::{Face, Ranks, each_block, smooth_lines, with_scratch};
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

/// The kernel of each draw that a line may make.
fn kernels_for(noise: &Noise, spacing: f64) -> Vec<[f32; REACH]> {
    let single = Vec::from_iter(noise.sizes().map(|size| kernel(size / spacing)));
    let apart = single.len() / DRAWS;
    let of_draws = |first| mean((0..DRAWS).map(|draw| single[first + draw * apart]));
    (0..apart).map(of_draws).collect()
}

/// One round, along each axis in turn.
pub(crate) fn jump(
    ranks: &dyn Ranks,
    grid: &Grid,
    (noise, copies): (Noise, usize),
    w: &mut Vectors,
    spare: &mut Vectors,
) {
    let mut known = (0.0, Vec::new());
    for axis in grid.varying_axes() {
        let spacing = grid.tier.lattice.spacing[axis];
        if known.0 != spacing {
            known = (spacing, kernels_for(&noise, spacing));
        }
        let (kernels, share) = (&known.1, (copies as f32).recip());
        // Jumps of under a cell leave the last weight at zero, and ranks need not send its layer.
        let reach = REACH - usize::from(kernels.iter().all(|of| of[REACH - 1] == 0.0));
        let layers = from_fn(|along| reach * usize::from(along == axis));
        let halo = grid.halo((layers, false, Face::Nearest.all()));
        let views = grid.gather(ranks, &halo, w.each_ref(), VELOCITY);
        each_block(spare.each_mut(), |number, block, out| {
            let lines = block.with_ends(axis, 0, 1);
            with_scratch([lines.nodes(); REACH], |mut weights| {
                weights.iter_mut().for_each(|of| of.fill(0.0));
                for draw in (0..copies).map(|copy| noise.draws(axis, copy)) {
                    lines.iter().enumerate().for_each(|(line, node)| {
                        let kernel = kernels[draw(node)];
                        (0..REACH).for_each(|pair| weights[pair][line] += share * kernel[pair]);
                    });
                }
                let [a, b, c, d] = weights.map(|of| &*of);
                for (view, out) in views.iter().zip(out) {
                    view.with_tile(number, block.grown_along(axis, reach), |tile| match reach {
                        REACH => smooth_lines::<4, 9>(axis, [a, b, c, d], tile, (block, out)),
                        _ => smooth_lines::<3, 7>(axis, [a, b, c], tile, (block, out)),
                    });
                }
            });
        });
        drop(views);
        std::mem::swap(w, spare);
    }
}
