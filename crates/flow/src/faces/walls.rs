//! The velocity on the nodes that lie in walls.

use super::inlets::Inlets;
use crate::boundary::Side;
use crate::context::Context;
use crate::grid::vectors::of_blocks;
use crate::grid::{Grid, Vectors};
use crate::{Error, Lattice, Result, Setup, rounded};
use glam::DVec3;
use rles_lattice::{Field, Region, each_block, largest};
use std::collections::BTreeMap;

/// Beyond an open face, walls let the fluid slip on coarser levels than this. A boundary layer
/// there would be a cell thick, and would hold up the stream.
const COARSEST_WITH_FRICTION: usize = 2;

/// Takes from `v` on each wall its part across the wall.
pub(crate) fn zero_normal_velocity(grid: &Grid, v: &mut Vectors) {
    for axis in (0..3).filter(|&axis| grid.tier.is_between_walls[axis]) {
        v[axis].values_mut().fill(0.0);
    }
    if grid.sides.has_walls() {
        each_block(v.each_mut(), |_, block, v| {
            for (axis, end, _) in grid.sides.each().filter(|face| face.2.is_wall()) {
                let wall = grid.face(axis, end).meet(block);
                (wall.iter()).for_each(|node| v[axis][block.offset(node)] = 0.0);
            }
        });
    }
}

/// Does some work on `v`, but leaves its part across each wall as it was.
pub(crate) fn keeping_across(grid: &Grid, v: &mut Vectors, work: impl FnOnce(&mut Vectors)) {
    let walls = Vec::from_iter(grid.sides.each().filter(|face| face.2.is_wall()));
    let places = |number: usize| {
        let block = grid.block(number);
        (walls.iter()).flat_map(move |&(axis, end, _)| {
            grid.face(axis, end)
                .meet(&block)
                .iter()
                .map(move |node| (axis, block.offset(node)))
        })
    };
    if walls.is_empty() {
        return work(v);
    }
    let of_block = |number| {
        (
            number,
            Vec::from_iter(places(number).map(|(axis, place)| v[axis].block(number)[place])),
        )
    };
    let kept = BTreeMap::from_iter(of_blocks(grid, of_block));
    work(v);
    each_block(v.each_mut(), |number, _, v| {
        (places(number).zip(&kept[&number]))
            .for_each(|((axis, place), kept)| v[axis][place] = *kept);
    });
}

/// How far the walls act beyond the open faces. A wall begins at one that the stream enters by.
pub(crate) struct Reach {
    lattice: Lattice,
    corners: [DVec3; 2],
    downstream: DVec3,
    /// The nodes on which they have friction.
    held: Region,
}

impl Reach {
    pub fn new(setup: &Setup, grid: &Grid, stream: DVec3) -> Self {
        let corners = setup.limits();
        Self {
            lattice: grid.tier.lattice,
            corners,
            downstream: stream.map(|of| of.signum() * f64::from(of != 0.0)),
            held: match grid.tier.number <= COARSEST_WITH_FRICTION {
                true => grid.layout.extent(),
                false => grid.tier.nodes_within(corners).grown([1; 3]),
            },
        }
    }

    fn is_ahead(&self, node: [i64; 3]) -> bool {
        let place = self.lattice.position_at(node);
        let ahead = (place.clamp(self.corners[0], self.corners[1]) - place) * self.downstream;
        ahead.max_element() > 1e-6 * self.lattice.spacing.x
    }

    pub fn has_wall(&self, node: [i64; 3]) -> bool {
        self.held.contains(node) && !self.is_ahead(node)
    }

    /// Whether a level holds a node on a wall of a block. Where a finer level has `covered` it, the
    /// friction is that level's to work out and hand up.
    pub fn holds(&self, covered: Option<&Field<f32>>, number: usize, node: [i64; 3]) -> bool {
        let is_exposed =
            |of: &Field<f32>| of.block(number)[of.tile(number).region.offset(node)] < 0.5;
        self.held.contains(node) && covered.is_none_or(is_exposed)
    }
}

/// Gives the particles on the walls their velocity at a time, and the mean where two meet.
/// Returns the speed of the fastest wall.
///
/// Ahead of a wall they move with the stream.
pub(crate) fn hold(
    cx: &Context,
    (grid, covered): (&Grid, Option<&Field<f32>>),
    (inlets, time): (&Inlets, f64),
    unit: f64,
    w: &mut Vectors,
) -> Result<f64> {
    let (boundaries, stream) = (&cx.setup.boundaries, cx.globals.frame.stream);
    let (reach, [low, high]) = (Reach::new(cx.setup, grid, stream), cx.setup.limits());
    let walls = grid.sides.each().filter(|face| face.2 == Side::NoSlip);
    let walls = Vec::from_iter(
        walls.map(|(n, end, _)| (grid.face(n, end), &boundaries[n][end], inlets.on(n, end))),
    );
    let velocity = |node: [i64; 3]| {
        if reach.is_ahead(node) {
            return stream;
        }
        let place = grid.tier.lattice.position_at(node).clamp(low, high);
        let here = walls.iter().filter(|(nodes, ..)| nodes.contains(node));
        let sum = here.map(|(_, wall, inlet)| match inlet {
            Some(inlet) => inlet.velocity(node),
            None => wall.velocity().map_or(DVec3::ZERO, |of| of.at(place, time)),
        });
        let sum: glam::DVec4 = sum.map(|velocity| velocity.extend(1.0)).sum();
        sum.truncate() / sum.w
    };
    let mut fastest = inlets.speed;
    if !walls.is_empty() {
        let maxima = each_block(w.each_mut(), |number, block, w| {
            let nodes = walls
                .iter()
                .flat_map(|(nodes, ..)| nodes.meet(block).iter());
            nodes
                .filter(|&node| reach.holds(covered, number, node))
                .fold(0.0, |top: f64, node| {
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
        fastest = maxima.into_iter().fold(fastest, f64::max);
    }
    if walls.iter().any(|(_, wall, _)| wall.velocity().is_some()) {
        fastest = largest(cx.ranks, fastest);
    }
    zero_normal_velocity(grid, w);
    inlets.open(grid, unit, w);
    match fastest.is_finite() {
        true => Ok(fastest),
        false => Err(Error::Failed(format!(
            "domain.boundary: the velocity of a wall is not finite at t = {}",
            rounded(time)
        ))),
    }
}
