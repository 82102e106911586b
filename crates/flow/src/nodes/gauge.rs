//! What the pressure that a user sees has beyond the sum: its level, and its hydrostatic part.

use super::grid::{Grid, as_vector};
use super::vectors::sum_over_blocks;
use glam::DVec3;
use rles_lattice::{Field, Ranks};

/// Where the flow can leave along one axis alone, the sum is known only up to a constant. That is
/// taken from its mean over the edge.
pub(super) fn far_level(ranks: &dyn Ranks, grid: &Grid, pressure: &Field<f32>) -> f64 {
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

/// The pressure that bears a weight, at a place in cells. It is zero midway between two walls, or
/// else on the wall.
pub(super) fn hydrostatic(grid: &Grid, weight: DVec3, cells: DVec3) -> f64 {
    let extent = grid.layout.extent();
    let [low, high] = [0, 1].map(|end| grid.sides.axes(|faces| faces[end].is_wall()));
    let walls = low * as_vector(extent.low) + high * (as_vector(extent.high) - 1.0);
    let level = walls / (low + high).max(DVec3::ONE);
    weight.dot((cells - level) * grid.home.spacing)
}
