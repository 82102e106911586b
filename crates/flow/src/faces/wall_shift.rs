//! Small changes to the velocity on walls without slip, which make up for errors of order `h²`
//! that mirror images leave there. Each lasts until it is undone, or the walls are held again.

use crate::boundary::Side;
use crate::grid::vectors::of_blocks;
use crate::grid::{Grid, Vectors};
use glam::Vec3;
use rles_lattice::{Face, Ranks, each_block};
use std::collections::BTreeMap;

/// Of the wall's layer and the next two, in twelfths.
pub(crate) type Weights = [f32; 3];

/// For the projection. A sum over nodes is the trapezoid rule, whose flux along a wall lacks `h²/12`
/// times the slope there. This adds that to the half cell that a node on the wall stands for.
pub(crate) const FLUX: Weights = [-3.0, 4.0, -1.0];

/// For diffusion. Odd images turn the profile's curvature over, which acts as a slip of `h²/12`
/// times that curvature.
pub(crate) const CURVATURE: Weights = [-1.0, 2.0, -1.0];

/// For each block by its number, places on walls and their changes.
pub(crate) struct WallShift(BTreeMap<usize, Vec<(usize, Vec3)>>);

impl WallShift {
    /// Adds to `w` along each wall without slip a weighted sum of the layers next to it.
    pub fn apply(ranks: &dyn Ranks, grid: &Grid, weights: Weights, w: &mut Vectors) -> Self {
        Self::apply_where(ranks, grid, weights, |_, _| true, w)
    }

    /// The same on the nodes that are wanted, each given with its block's number.
    pub fn apply_where(
        ranks: &dyn Ranks,
        grid: &Grid,
        weights: Weights,
        is_wanted: impl Fn(usize, [i64; 3]) -> bool + Sync,
        w: &mut Vectors,
    ) -> Self {
        let walls = Vec::from_iter(grid.sides.each().filter(|face| face.2 == Side::NoSlip));
        if walls.is_empty() {
            return Self(BTreeMap::new());
        }
        let layers = [0, 1, 2].map(|n| 2 * usize::from(walls.iter().any(|wall| wall.0 == n)));
        let halo = grid.halo((layers, false, Face::Nearest.all()));
        let views = halo.gather(ranks, w.each_ref());
        let of_block = |number| {
            let (block, mut shifts) = (grid.block(number), Vec::new());
            for &(axis, end, _) in &walls {
                let (wall, first) = (grid.face(axis, end).meet(&block), shifts.len());
                shifts.extend(wall.iter().map(|node| (block.offset(node), Vec3::ZERO)));
                for (depth, weight) in (0..).zip(weights).filter(|_| !wall.is_empty()) {
                    let at = wall.low[axis] + depth * (1 - 2 * end as i64);
                    for along in (0..3).filter(|&along| along != axis) {
                        views[along].with_tile(wall.with_ends(axis, at, at + 1), |layer| {
                            for (shift, value) in shifts[first..].iter_mut().zip(layer.values) {
                                shift.1[along] += weight / 12.0 * value;
                            }
                        });
                    }
                }
            }
            // What crosses a wall is not theirs to change.
            let fluid = grid.within(1, Side::is_wall);
            for (place, shift) in &mut shifts {
                let node = block.node_at(*place);
                let is_free = |n: usize| (fluid.low[n]..fluid.high[n]).contains(&node[n]);
                *shift *=
                    Vec3::from([0, 1, 2].map(|n| f32::from(is_free(n) && is_wanted(number, node))));
            }
            (number, shifts)
        };
        let this = Self(of_blocks(grid, of_block).into_iter().collect());
        drop(views);
        this.add(1.0, w);
        this
    }

    pub fn undo(self, w: &mut Vectors) {
        if !self.0.is_empty() {
            self.add(-1.0, w);
        }
    }

    fn add(&self, sign: f32, w: &mut Vectors) {
        each_block(w.each_mut(), |number, _, w| {
            for &(place, shift) in &self.0[&number] {
                (0..3).for_each(|axis| w[axis][place] += sign * shift[axis]);
            }
        });
    }
}
