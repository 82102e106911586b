//! The velocity on the nodes that lie in walls.

use super::grid::{Grid, Vectors};
use super::vectors::of_blocks;
use crate::boundary::Side;
use crate::context::Context;
use crate::{Boundary, Error, Result, rounded};
use glam::{DVec3, Vec3};
use rles_lattice::{Face, Ranks, each_block, largest};
use std::collections::BTreeMap;

/// Takes from `v` on each wall its part across the wall.
pub(super) fn shut(grid: &Grid, v: &mut Vectors) {
    if grid.sides.has_walls() {
        each_block(v.each_mut(), |_, block, v| {
            for (axis, end, _) in grid.sides.each().filter(|face| face.2.is_wall()) {
                let wall = grid.face(axis, end).meet(block);
                (wall.iter()).for_each(|node| v[axis][block.offset(node)] = 0.0);
            }
        });
    }
}

/// Gives the particles on the walls their velocity at a time, and the mean where two meet.
/// Returns the speed of the fastest wall.
pub(super) fn hold(
    cx: &Context,
    grid: &Grid,
    time: f64,
    unit: f64,
    w: &mut Vectors,
) -> Result<f64> {
    let (boundaries, stream) = (&cx.setup.boundaries, cx.books.frame.stream);
    let lattice = cx.books.frame.lattice(cx.setup);
    let walls = grid.sides.each().filter(|face| face.2 == Side::NoSlip);
    let walls = Vec::from_iter(walls.map(|(n, end, _)| (grid.face(n, end), &boundaries[n][end])));
    let velocity = |node: [i64; 3]| {
        let here = walls.iter().filter(|(nodes, _)| nodes.contains(node));
        let sum = here.map(|(_, wall)| match wall {
            Boundary::Sliding(of) => of.at(lattice.position_at(node), time),
            _ => DVec3::ZERO,
        });
        let sum: glam::DVec4 = sum.map(|velocity| velocity.extend(1.0)).sum();
        sum.truncate() / sum.w
    };
    let mut fastest = 0.0;
    if !walls.is_empty() {
        let tops = each_block(w.each_mut(), |_, block, w| {
            let nodes = walls.iter().flat_map(|(nodes, _)| nodes.meet(block).iter());
            nodes.fold(0.0, |top: f64, node| {
                let velocity = velocity(node);
                let own = ((velocity - stream) / unit).as_vec3();
                (0..3).for_each(|axis| w[axis][block.offset(node)] = own[axis]);
                top.max(if velocity.is_finite() {
                    velocity.length()
                } else {
                    f64::INFINITY
                })
            })
        });
        fastest = tops.into_iter().fold(0.0, f64::max);
    }
    if walls
        .iter()
        .any(|(_, wall)| matches!(wall, Boundary::Sliding(_)))
    {
        fastest = largest(cx.ranks, fastest);
    }
    shut(grid, w);
    match fastest.is_finite() {
        true => Ok(fastest),
        false => Err(Error::Failed(format!(
            "domain.boundary: the velocity of a wall is not finite at t = {}",
            rounded(time)
        ))),
    }
}

/// What the velocity on the walls without slip lacks of giving the flux along them.
///
/// A sum over the nodes is the trapezoid rule, which misses `h²/12` times the slope at the wall.
/// In a thin boundary layer that is a good part of what it carries.
pub(super) struct FluxDefect(BTreeMap<usize, Vec<(usize, Vec3)>>);

impl FluxDefect {
    pub fn of(ranks: &dyn Ranks, grid: &Grid, w: &Vectors) -> Self {
        let walls = Vec::from_iter(grid.sides.each().filter(|face| face.2 == Side::NoSlip));
        let layers = [0, 1, 2].map(|n| 2 * usize::from(walls.iter().any(|wall| wall.0 == n)));
        let halo = grid.halo((layers, false, Face::Nearest.all()));
        let views = halo.gather(ranks, w.each_ref());
        let of_block = |number| {
            let (block, mut defects) = (grid.block(number), Vec::new());
            for &(axis, end, _) in &walls {
                let wall = grid.face(axis, end).meet(&block);
                if wall.is_empty() {
                    continue;
                }
                let first = defects.len();
                defects.extend(wall.iter().map(|node| (block.offset(node), Vec3::ZERO)));
                // The slope to second order, over the half cell that a node on the wall stands for.
                for (depth, weight) in (0..).zip([-3.0, 4.0, -1.0]) {
                    let at = wall.low[axis] + depth * (1 - 2 * end as i64);
                    for along in (0..3).filter(|&along| along != axis) {
                        views[along].with_tile(wall.with_ends(axis, at, at + 1), |layer| {
                            for (defect, value) in defects[first..].iter_mut().zip(layer.values) {
                                defect.1[along] += weight / 12.0 * value;
                            }
                        });
                    }
                }
            }
            (number, defects)
        };
        Self(of_blocks(grid, of_block).into_iter().collect())
    }

    pub fn add_to(&self, grid: &Grid, factor: f32, w: &mut Vectors) {
        each_block(w.each_mut(), |number, _, w| {
            for &(place, defect) in &self.0[&number] {
                (0..3).for_each(|axis| w[axis][place] += factor * defect[axis]);
            }
        });
        shut(grid, w);
    }
}
