//! The impulse that leaves an open box.

use super::grid::{Grid, Vectors, as_vector, on_block, vector_at};
use super::surround::MIRRORED;
use super::survey::curl;
use super::vectors::{of_blocks, total};
use crate::Lattice;
use crate::boundary::Side;
use glam::DVec3;
use rles_lattice::{Ranks, Region, Tile, rows, with_scratch};

/// Particles that are about to drift, in the grid's units.
pub(super) struct Outflow<'a> {
    pub velocity: &'a Vectors,
    pub tau: f64,
    /// The cells that all of them drift.
    pub common_drift: DVec3,
    /// Where the box stands after the drift.
    pub lattice: Lattice,
}

impl Outflow<'_> {
    /// `Σ x × ω` of the particles that drift from the inner nodes to the edge, or that a following
    /// box leaves there, as it does a ring's wake.
    pub fn impulse(&self, ranks: &dyn Ranks, grid: &Grid) -> DVec3 {
        let halo = grid.for_slopes(None);
        let inner = grid.within(grid.edge_layers().into(), |side| side == Side::Open);
        let views = grid.gather(ranks, &halo, self.velocity.each_ref(), MIRRORED);
        let parts = of_blocks(grid, |number| {
            let (block, u) = (grid.block(number), on_block(self.velocity, number));
            let range = |axis: usize| rows::range(u[axis]).map(|u| self.drift(axis, u));
            let safe = staying_in(inner, [0, 1, 2].map(range));
            let mut sum = DVec3::ZERO;
            for part in block.meet(&inner).without(&safe) {
                grid.each_gradient(&views, (number, &part), |plane, a, _| {
                    with_scratch([plane.nodes.nodes(); 6], |[x, y, z, p, q, r]| {
                        let (omega, speed) = ([x, y, z], [p, q, r]);
                        for axis in 0..3 {
                            curl(a, axis, omega[axis]);
                            Tile::new(block, u[axis]).copy_to(&plane.nodes, speed[axis]);
                        }
                        let [omega, speed] = [omega, speed].map(|v| v.map(|of| &*of));
                        for (i, node) in plane.nodes.iter().enumerate() {
                            let drift = [0, 1, 2].map(|axis| self.drift(axis, speed[axis][i]));
                            let cells = as_vector(node) + DVec3::from(drift);
                            sum += self.leaving(&inner, cells, vector_at(omega, i));
                        }
                    });
                });
            }
            sum.to_array()
        });
        total(ranks, parts).into()
    }

    fn drift(&self, axis: usize, speed: f32) -> f64 {
        self.common_drift[axis] + self.tau * f64::from(speed)
    }

    fn leaving(&self, inner: &Region, cells: DVec3, omega: DVec3) -> DVec3 {
        let share = 1.0 - share_within(inner, cells);
        let place = self.lattice.origin + cells * self.lattice.spacing;
        share * place.cross(omega)
    }
}

/// How much of a particle at this place counts as on these nodes.
fn share_within(nodes: &Region, cells: DVec3) -> f64 {
    let depths = (cells - as_vector(nodes.low) + 1.0).min(as_vector(nodes.high) - cells);
    depths.clamp(DVec3::ZERO, DVec3::ONE).element_product()
}

/// The nodes of a region whose particles stay in it after drifts within these ranges.
fn staying_in(mut region: Region, ranges: [[f64; 2]; 3]) -> Region {
    for (axis, [low, high]) in ranges.into_iter().enumerate() {
        region.low[axis] += (-low).ceil().clamp(0.0, 1e9) as i64;
        region.high[axis] -= high.ceil().clamp(0.0, 1e9) as i64;
    }
    region
}
