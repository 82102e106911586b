//! The lattice of each level.
//!
//! A level doubles the spacing of the one before. Between periodic faces or two walls it takes the
//! nearest whole number of cells, and where those would be too few it is flat.

use crate::boundary::{Side, Sides};
use crate::{DVec3, Lattice, Setup};
use rles_lattice::{Cubes, Region, Scale};
use std::array::from_fn;

/// Stands for a side with no end.
pub(crate) const ENDLESS: i64 = 1 << 40;

/// No node lies further from the origin, since re-seeding counts them in 32 bits.
pub(crate) const FURTHEST: i64 = 1 << 30;

/// The fewest cells between periodic faces or slip walls, and beside a wall without slip, where
/// fewer would misjudge the flux.
const FEWEST_CELLS: [i64; 2] = [4, 16];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tier {
    /// From zero for the finest.
    pub number: usize,
    pub lattice: Lattice,
    /// The flow goes on beyond an open face, so that counts as unbounded.
    pub sides: Sides,
    /// Its anchor is at the same place on every level.
    pub cubes: Cubes,
    /// The axes that are flat here, and lie between walls on the finest level.
    pub is_between_walls: [bool; 3],
    /// What a node stands for, in cells of the finest level.
    pub node_volume: f64,
}

/// The cells along an axis that has two ends.
pub(crate) fn cells_between_ends(lattice: &Lattice, sides: Sides, axis: usize) -> Option<i64> {
    let nodes = lattice.counts[axis] as i64;
    match sides.0[axis] {
        [Side::Periodic, _] => Some(nodes),
        [low, high] => (low.is_wall() && high.is_wall()).then_some(nodes - 1),
    }
}

impl Tier {
    pub fn new(setup: &Setup, number: usize) -> Self {
        let (finest_lattice, given) = (setup.lattice, setup.sides());
        let (mut lattice, mut sides, factor) =
            (finest_lattice, given.unbounded(), (number as f64).exp2());
        let (mut anchor, mut bounds) = ([0; 3], Region::new([-ENDLESS; 3], [ENDLESS; 3]));
        let (mut is_between_walls, mut node_volume) = ([false; 3], 1.0);
        lattice.spacing *= factor;
        for axis in 0..3 {
            let [low, high] = given.0[axis].map(Side::is_wall);
            let Some(finest) = cells_between_ends(&finest_lattice, given, axis) else {
                let last = finest_lattice.counts[axis] as i64 - 1;
                anchor[axis] = if high {
                    last
                } else {
                    i64::from(!low) * last / 2
                };
                if number > 0 {
                    lattice.origin[axis] = finest_lattice.position_at(anchor)[axis];
                    (anchor[axis], lattice.counts[axis]) = (0, 1);
                }
                bounds.low[axis] = if low { 0 } else { -ENDLESS };
                bounds.high[axis] = if high { anchor[axis] + 1 } else { ENDLESS };
                node_volume *= factor;
                continue;
            };
            let mut cells = (finest as f64 / factor).round() as i64;
            let fewest = FEWEST_CELLS[usize::from(given.0[axis].contains(&Side::NoSlip))];
            if number > 0 && cells < fewest {
                (cells, sides.0[axis], is_between_walls[axis]) = (1, [Side::Periodic; 2], low);
            } else {
                lattice.spacing[axis] =
                    finest_lattice.spacing[axis] * (finest as f64 / cells as f64);
            }
            let nodes = cells + i64::from(sides.0[axis][0].is_wall());
            (lattice.counts[axis], bounds) = (nodes as usize, bounds.with_ends(axis, 0, nodes));
            node_volume *= finest as f64 / cells as f64;
        }
        let periodic = sides.periodic();
        Self {
            number,
            lattice: lattice.periodic_along(periodic),
            sides,
            cubes: Cubes {
                anchor,
                bounds,
                periodic,
            },
            is_between_walls,
            node_volume,
        }
    }

    /// The only level of a box, whose open faces end the flow.
    pub fn alone(lattice: Lattice, sides: Sides) -> Self {
        Self {
            number: 0,
            lattice,
            sides: sides.boxed(),
            cubes: Cubes {
                anchor: [0; 3],
                bounds: Region::of_counts(lattice.counts),
                periodic: sides.periodic(),
            },
            is_between_walls: [false; 3],
            node_volume: 1.0,
        }
    }

    pub fn cells_between_ends(&self, axis: usize) -> Option<i64> {
        cells_between_ends(&self.lattice, self.sides, axis)
    }

    /// Where its nodes lie among those of the next level.
    pub fn scales_to(&self, coarser: &Self) -> [Scale; 3] {
        from_fn(|axis| {
            let both = (self.cells_between_ends(axis)).zip(coarser.cells_between_ends(axis));
            Scale {
                anchors: [self, coarser].map(|of| of.cubes.anchor[axis]),
                cells: both.map_or([2, 1], <[i64; 2]>::from),
            }
        })
    }

    /// The nodes within a box of places, and all along a flat axis.
    pub fn nodes_within(&self, corners: [DVec3; 2]) -> Region {
        nodes_around(&self.lattice, corners, 0)
    }
}

/// The fewest coarse nodes that span some fine ones.
pub(crate) fn spanning(scales: [Scale; 3], nodes: &Region) -> Region {
    let ends: [_; 3] = from_fn(|axis| scales[axis].around([nodes.low[axis], nodes.high[axis]]));
    Region::new(ends.map(|of| of[0]), ends.map(|of| of[1]))
}

/// The nodes within a box of places, and this many layers around them. They have the one node of
/// a flat axis.
pub(crate) fn nodes_around(lattice: &Lattice, corners: [DVec3; 2], layers: usize) -> Region {
    let limit = DVec3::splat(2.0 * FURTHEST as f64);
    let [low, high] = corners.map(|corner| lattice.cells(corner).clamp(-limit, limit));
    // A corner that is meant to lie on a node must not lose it by rounding.
    let ends = [(low - 1e-6).ceil(), (high + 1e-6).floor() + 1.0];
    let [low, high] = ends.map(|of| of.as_i64vec3().to_array());
    let flat = (0..3).filter(|&axis| lattice.flat_axes()[axis]);
    let nodes = flat.fold(Region::new(low, high), |of, axis| of.with_ends(axis, 0, 1));
    nodes.grown([layers; 3])
}
