//! The edge of the particles, where the flow is the stream plus what the vorticity inside induces.

use super::depth::{DEEP, Depths, MARGIN};
use super::grid::{Grid, REACH, Vectors, as_vector, on_block, vector_at};
use super::poisson::Poisson;
use super::surround::MIRRORED;
use super::survey::curl;
use super::vectors::{moments_of_block, sum_over_blocks};
use crate::Result;
use glam::DVec3;
use rles_filter::SPREAD_RADIUS;
use rles_lattice::{Face, Halo, Ranks, Region, each_block, rows};
use std::borrow::Cow;

/// What counts as faint near the face of an open box, as a share of the flow's largest gradient.
/// The error of its shallow edge shows there as such vorticity.
const FAINT: f64 = 1e-3;

/// From this share of a cell on, a drift counts as reaching the next node. A body's drag jumps when
/// the count changes, so it lies beyond the stream's drift in any automatic step past a fixed body.
const NEXT_NODE: f64 = (crate::pace::CELLS_PAST_BODIES + 1.0) / 2.0;

/// The share of a vorticity of this square that is kept near a face.
fn unless_faint(spin: f32, faint: f32) -> f32 {
    spin / (spin + faint).max(f32::MIN_POSITIVE)
}

fn faint_spin(top_gradient: f64) -> f32 {
    (FAINT * top_gradient).powi(2) as f32
}

/// Fills `vorticity` with the part of the curl of `w` that acts on the edge.
pub(super) fn inner_vorticity(
    ranks: &dyn Ranks,
    grid: &Grid,
    top_gradient: f64,
    w: &Vectors,
    vorticity: &mut Vectors,
) {
    let (halo, faint) = (grid.for_slopes(None), faint_spin(top_gradient));
    let views = grid.gather(ranks, &halo, w.each_ref(), MIRRORED);
    each_block(vorticity.each_mut(), |number, block, mut omega| {
        grid.each_gradient(&views, (number, block), |plane, a, _| {
            for (axis, omega) in omega.iter_mut().enumerate() {
                curl(a, axis, plane.of_mut(omega));
            }
        });
        let Some(depths) = grid.depths(number) else {
            return;
        };
        if !grid.sides.is_sparse() {
            fade(depths, block, faint, &mut omega);
        }
        // The layer next to the edge is left out too: any mismatch with the edge shows there as
        // vorticity, and would go on to induce itself.
        for omega in omega {
            depths.keep_deeper(grid.edge_layers() + 1, block, omega);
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
pub(super) fn reset(
    ranks: &dyn Ranks,
    grid: &Grid,
    poisson: &mut Poisson,
    [vorticity, spare]: [&mut Vectors; 2],
    w: &mut Vectors,
) -> Result<()> {
    let has_edge = |number| grid.depths(number).is_some();
    poisson.induce(ranks, grid, vorticity, has_edge, spare)?;
    replace(grid, spare, w);
    Ok(())
}

/// Gives the edge of `w` the values of another field.
///
/// The velocity across an open face is given one layer deeper. Any mismatch then shows as a
/// divergence that the next projection removes, though the stream carries the seam outwards.
pub(super) fn replace(grid: &Grid, other: &Vectors, w: &mut Vectors) {
    let layers = grid.edge_layers();
    each_block(w.each_mut(), |number, block, mut w| {
        let Some(depths) = grid.depths(number) else {
            return;
        };
        let other = on_block(other, number);
        for (w, other) in w.iter_mut().zip(other) {
            let rows = depths.rows(block).map(|row| (row, row));
            copy_where(rows, [layers; 2], other, w);
        }
        for (axis, nodes) in grid.behind_open_faces(layers, block) {
            for place in nodes.iter().map(|node| block.offset(node)) {
                w[axis][place] = other[axis][place];
            }
        }
    });
}

/// Copies the values whose two depths are both under their limits.
fn copy_where<'a>(
    depths: impl Iterator<Item = (&'a [i8], &'a [i8])>,
    limits: [i8; 2],
    mut from: &[f32],
    mut to: &mut [f32],
) {
    rles_lattice::vectorised(
        #[inline(always)]
        || {
            for (first, second) in depths {
                let (row, rest) = std::mem::take(&mut to).split_at_mut(first.len());
                for (((to, &from), &a), &b) in row.iter_mut().zip(from).zip(first).zip(second) {
                    *to = if (a < limits[0]) & (b < limits[1]) {
                        from
                    } else {
                        *to
                    };
                }
                (from, to) = (&from[first.len()..], rest);
            }
        },
    );
}

/// Mends the part of the edge that re-seeding left short of particles, since none come from beyond
/// it. It takes what was `before` at a node about a drift upstream: the projection would turn a hole
/// there into vorticity inside.
pub(super) fn refill(
    ranks: &dyn Ranks,
    grid: &Grid,
    drift: DVec3,
    before: &Vectors,
    w: &mut Vectors,
) {
    let drift = grid.wrapped(drift);
    let mut back = (-drift - (1.0 - NEXT_NODE) * drift.signum())
        .as_i64vec3()
        .to_array();
    if grid.sides.is_sparse() {
        // Only a uniform flow may drift further, and to that all nodes are alike.
        back = back.map(|cells| cells.clamp(-(REACH as i64), REACH as i64));
    }
    let wanted = |rank| Vec::from_iter(grid.layout.owned_by(rank).map(|of| of.shifted(back)));
    let halo = Halo::new(&grid.layout, Face::Nearest.all(), wanted);
    let views = grid.gather(ranks, &halo, before.each_ref(), MIRRORED);
    let limits = [grid.edge_layers(), SPREAD_RADIUS as i8 - 1];
    each_block(w.each_mut(), |number, block, w| {
        let (Some(here), upstream) = (grid.depths(number), block.shifted(back)) else {
            return;
        };
        let there = match here.holds(&upstream) {
            true => Cow::Borrowed(here),
            false => Cow::Owned(Depths::new(upstream, grid.gaps(number))),
        };
        for (view, w) in views.iter().zip(w) {
            view.with_tile(number, upstream, |tile| {
                let depths = here.rows(block).zip(there.rows(&upstream));
                copy_where(depths, limits, tile.values, w);
            });
        }
    });
}

/// The mean over the edge of one field less another, and the rms of what is left beyond that.
pub(super) fn mismatch(ranks: &dyn Ranks, grid: &Grid, a: &Vectors, b: &Vectors) -> (DVec3, f64) {
    let [count, squares, sum @ ..] = sum_over_blocks(ranks, grid, |number| {
        let (block, mut sums) = (grid.block(number), [0.0; 5]);
        for node in block.iter().filter(|&node| !grid.is_inner(number, node)) {
            let at = |v: &Vectors| vector_at(on_block(v, number), block.offset(node));
            let apart = at(a) - at(b);
            let terms = [1.0, apart.length_squared(), apart.x, apart.y, apart.z];
            std::iter::zip(&mut sums, terms).for_each(|(sum, term)| *sum += term);
        }
        sums
    });
    let mean = DVec3::from(sum) / count * grid.sides.free_axes();
    let left = (squares / count - mean.length_squared()).max(0.0);
    (mean, left.sqrt())
}

/// `Σ |w|²` of the particles that are on the inner nodes after a drift, their own and a common one.
pub(super) fn squares_inside(
    ranks: &dyn Ranks,
    grid: &Grid,
    w: &Vectors,
    drift: Option<(&Vectors, DVec3)>,
) -> f64 {
    let (layers, furthest) = (grid.edge_layers(), MARGIN as f64 - 1e-6);
    let [squares] = sum_over_blocks(ranks, grid, |number| {
        let (block, w) = (grid.block(number), on_block(w, number));
        let mut squares = moments_of_block(grid, number, w, false)[0];
        let Some(depths) = grid.depths(number) else {
            return [squares];
        };
        let drift = drift.map(|(own, common)| (on_block(own, number), common));
        let reach = drift.map_or(0.0, |(own, common)| {
            (DVec3::from(own.map(rows::largest)) + common.abs()).max_element()
        });
        let reach = reach.min(furthest).ceil() as i8;
        let rows = block.rows().zip(depths.rows(&block));
        for (first, row) in rows {
            let start = block.offset(first);
            for (i, &depth) in row.iter().enumerate().filter(|of| *of.1 < layers + reach) {
                let share = drift
                    .filter(|_| depth >= layers - reach)
                    .map(|(own, common)| {
                        let moved = (vector_at(own, start + i) + common).map(|x| x.min(furthest));
                        let moved = moved.map(|x| x.max(-furthest)) + i as f64 * DVec3::X;
                        share_inside(depths, layers, as_vector(first) + moved)
                    });
                squares -= (1.0 - share.unwrap_or(0.0)) * vector_at(w, start + i).length_squared();
            }
        }
        [squares]
    });
    squares
}

/// How much of a particle at this place counts as on the nodes that lie `layers` deep.
fn share_inside(depths: &Depths, layers: i8, cells: DVec3) -> f64 {
    // Rounds down without a call to `floor`, which the baseline instruction set lacks.
    let below = cells
        .to_array()
        .map(|x| x as i64 - i64::from(x < (x as i64) as f64));
    let beyond = cells - as_vector(below);
    let corner = |corner: i64| {
        let offset = [corner & 1, corner >> 1 & 1, corner >> 2];
        let weight = (1.0 - (as_vector(offset) - beyond).abs()).element_product();
        let node = [0, 1, 2].map(|axis| below[axis] + offset[axis]);
        weight * f64::from(depths.at(node) >= layers)
    };
    (0..8).map(corner).sum()
}
