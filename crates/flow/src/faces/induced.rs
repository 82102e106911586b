//! The edge of a lone open box, where the flow is the stream plus what the vorticity inside induces.
//!
//! A start that is given in a box is continued so, and so are particles that leave the nodes.

use crate::Result;
use crate::boundary::Side;
use crate::grid::depth::{DEEP, Depths, EDGE_LAYERS};
use crate::grid::poisson::Poisson;
use crate::grid::surround::VELOCITY;
use crate::grid::vectors::sum_over_blocks;
use crate::grid::{Grid, Vectors, on_block, share_of, vector_at};
use crate::stages::gradients::curl;
use glam::DVec3;
use rles_lattice::{Ranks, Region, each_block};

/// What counts as faint near the face of an open box, as a share of the flow's largest gradient.
/// The error of its shallow edge shows there as such vorticity.
const FAINT: f64 = 1e-3;

/// The share of a vorticity of this square that is kept near a face.
fn unless_faint(spin: f32, faint: f32) -> f32 {
    spin / (spin + faint).max(f32::MIN_POSITIVE)
}

fn faint_spin(top_gradient: f64) -> f32 {
    (FAINT * top_gradient).powi(2) as f32
}

/// Fills `vorticity` with the part of the curl of `w` that acts on the edge.
pub(crate) fn inner_vorticity(
    ranks: &dyn Ranks,
    grid: &Grid,
    top_gradient: f64,
    w: &Vectors,
    vorticity: &mut Vectors,
) {
    let (halo, faint) = (grid.for_slopes(None), faint_spin(top_gradient));
    let views = grid.gather(ranks, &halo, w.each_ref(), VELOCITY);
    each_block(vorticity.each_mut(), |number, block, mut omega| {
        grid.each_gradient(&views, (number, block), |plane, a, _| {
            for (axis, omega) in omega.iter_mut().enumerate() {
                curl(a, axis, plane.of_mut(omega));
            }
        });
        let Some(depths) = grid.depths(number) else {
            return;
        };
        fade(depths, block, faint, &mut omega);
        // The layer next to the edge is left out too: any mismatch with the edge shows there as
        // vorticity, and would go on to induce itself.
        for omega in omega {
            depths.keep_deeper(EDGE_LAYERS as i8 + 1, block, omega);
        }
    });
}

fn fade(depths: &Depths, block: &Region, faint: f32, [x, y, z]: &mut [&mut [f32]; 3]) {
    let nodes = depths.rows(block).flatten().enumerate();
    nodes.for_each(|(i, &depth)| {
        if depth < DEEP {
            let share = unless_faint(x[i] * x[i] + y[i] * y[i] + z[i] * z[i], faint);
            (x[i], y[i], z[i]) = (share * x[i], share * y[i], share * z[i]);
        }
    });
}

/// Sets the edge of `w` to the velocity that a vorticity induces. That is lost, and so is `spare`.
pub(crate) fn reset(
    ranks: &dyn Ranks,
    grid: &Grid,
    poisson: &mut Poisson,
    [vorticity, spare]: [&mut Vectors; 2],
    w: &mut Vectors,
) -> Result<()> {
    poisson.induce(ranks, grid, vorticity, spare)?;
    each_block(w.each_mut(), |number, block, w| {
        let induced = on_block(spare, number);
        for (place, node) in block.iter().enumerate() {
            if !grid.is_inner(number, node) {
                (0..3).for_each(|axis| w[axis][place] = induced[axis][place]);
            }
        }
    });
    Ok(())
}

/// The mean over the edge of one field less another, and the rms of what is left beyond that.
pub(crate) fn mismatch(ranks: &dyn Ranks, grid: &Grid, a: &Vectors, b: &Vectors) -> (DVec3, f64) {
    let fluid = grid.within(1, Side::is_wall);
    let [count, squares, sum @ ..] = sum_over_blocks(ranks, grid, |number| {
        let (block, mut sums) = (grid.block(number), [0.0; 5]);
        for node in block.iter().filter(|&node| !grid.is_inner(number, node)) {
            let at = |v: &Vectors| vector_at(on_block(v, number), block.offset(node));
            let apart = at(a) - at(b);
            let terms = [1.0, apart.length_squared(), apart.x, apart.y, apart.z];
            let share = share_of(&fluid, node);
            std::iter::zip(&mut sums, terms).for_each(|(sum, term)| *sum += share * term);
        }
        sums
    });
    let mean = DVec3::from(sum) / count * grid.sides.free_axes();
    let left = (squares / count - mean.length_squared()).max(0.0);
    (mean, left.sqrt())
}
