//! The velocity on the nodes that lie in walls.

use crate::boundary::Side;
use crate::context::Context;
use crate::grid::{Grid, Vectors};
use crate::space::faces_of;
use crate::{Boundary, Error, Result, rounded};
use glam::DVec3;
use rles_lattice::{Field, each_block, largest};

/// Beyond an open face, walls let the fluid slip on coarser levels than this. A boundary layer
/// there would be a cell thick, and would hold up the stream.
const COARSEST_WITH_FRICTION: usize = 2;

/// Takes from `v` on each wall its part across the wall.
pub(crate) fn shut(grid: &Grid, v: &mut Vectors) {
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

/// Gives the particles on the walls their velocity at a time, and the mean where two meet.
/// Returns the speed of the fastest wall.
///
/// A wall begins at an open face that the stream enters by, so ahead of that it moves with the stream.
/// Where a finer level has `covered` it, the friction is that level's to work out and hand up.
pub(crate) fn hold(
    cx: &Context,
    (grid, covered): (&Grid, Option<&Field<f32>>),
    time: f64,
    unit: f64,
    w: &mut Vectors,
) -> Result<f64> {
    let (boundaries, stream) = (&cx.setup.boundaries, cx.books.frame.stream);
    let is_open = |side| side == Side::Open;
    let [low, high] = faces_of(&cx.books.frame.lattice(cx.setup), cx.setup.sides(), is_open);
    let walls = grid.sides.each().filter(|face| face.2 == Side::NoSlip);
    let walls = Vec::from_iter(walls.map(|(n, end, _)| (grid.face(n, end), &boundaries[n][end])));
    let velocity = |node: [i64; 3]| {
        let place = grid.tier.lattice.position_at(node);
        let ahead =
            (place.clamp(low, high) - place) * stream.map(|of| of.signum() * f64::from(of != 0.0));
        if ahead.max_element() > 1e-6 * grid.spacing() {
            return stream;
        }
        let here = walls.iter().filter(|(nodes, _)| nodes.contains(node));
        let sum = here.map(|(_, wall)| match wall {
            Boundary::Sliding(of) => of.at(place.clamp(low, high), time),
            _ => DVec3::ZERO,
        });
        let sum: glam::DVec4 = sum.map(|velocity| velocity.extend(1.0)).sum();
        sum.truncate() / sum.w
    };
    let within = grid.tier.nodes_within([low, high]).grown([1; 3]);
    let is_held =
        |&node: &[i64; 3]| grid.tier.number <= COARSEST_WITH_FRICTION || within.contains(node);
    let mut fastest = 0.0;
    if !walls.is_empty() {
        let tops = each_block(w.each_mut(), |number, block, w| {
            let is_exposed =
                |&node: &_| covered.is_none_or(|of| of.block(number)[block.offset(node)] < 0.5);
            let nodes = walls.iter().flat_map(|(nodes, _)| nodes.meet(block).iter());
            nodes
                .filter(is_held)
                .filter(is_exposed)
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
