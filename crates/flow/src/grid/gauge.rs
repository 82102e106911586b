//! What the pressure that a user sees has beyond the sum: its level, and its hydrostatic part.

use super::Grid;
use super::vectors::sum_over_blocks;
use crate::Lattice;
use crate::boundary::Sides;
use glam::DVec3;
use rles_lattice::{Field, Ranks};

/// Where the flow can leave along one axis alone, the sum is known only up to a constant. That is
/// taken from its mean over the edge.
pub(crate) fn far_level(ranks: &dyn Ranks, grid: &Grid, pressure: &Field<f32>) -> f64 {
    if grid.sides.ways_out() != 1 {
        return 0.0;
    }
    let [sum, count] = sum_over_blocks(ranks, grid, |number| {
        if grid.depths(number).is_none() {
            return [0.0; 2];
        }
        let nodes = grid.block(number).iter().zip(pressure.block(number));
        let edge = nodes.filter(|(node, _)| !grid.is_inner(number, *node));
        edge.fold([0.0; 2], |[sum, count], (_, &p)| {
            [sum + f64::from(p), count + 1.0]
        })
    });
    sum / count.max(1.0)
}

/// The pressure that bears a weight, at a place in a box. It is zero midway between two walls, or
/// else on the wall.
pub(crate) fn hydrostatic((lattice, sides): (&Lattice, Sides), weight: DVec3, place: DVec3) -> f64 {
    let [low, high] = [0, 1].map(|end| sides.axes(|faces| faces[end].is_wall()));
    let level = lattice.origin + high * lattice.sides() / (low + high).max(DVec3::ONE);
    weight.dot(place - level)
}
