//! An eddy viscosity, where the flow is rough at the grid scale.

use super::coarse::{CellSums, Coarse};
use crate::grid::surround::VELOCITY;
use crate::grid::vectors::total;
use crate::grid::{Grid, Vectors, on_block};
use glam::DVec3;
use rles_lattice::{Field, Ranks, Region, Stencil, Tile, each_block, rows, with_scratch};

// These three and the window were chosen on grid turbulence, steady turbulence and the
// Taylor-Green vortex, all at 64³ or less.

/// `ν′ / v h` where the flow is rough.
const STRENGTH: f32 = 1.15;

/// The roughness `v / hS` at which half of that is on.
const KNEE: f32 = 0.05;

/// It acts on `w` smoothed by `1 + SMOOTHING · D` along each axis, since re-seeding drains the
/// shortest waves already.
const SMOOTHING: f64 = 0.25;

/// The cells of the coarse lattice, along each axis, that `v` and `S` are means over.
const WINDOW: usize = 5;

/// `ν′` in the grid's units, from the means of `v²`, `‖A‖²` and `‖A‖⁴`.
fn eddy_viscosity([rough, strain, fourth]: [f32; 3], spacing: f32, viscosity: f32) -> f32 {
    let roughness_squared = rough / (fourth / strain.max(f32::MIN_POSITIVE)).max(f32::MIN_POSITIVE);
    let switch = (roughness_squared / (KNEE * KNEE)).min(1e9).powi(2);
    let inviscid = STRENGTH * spacing * rough.sqrt() * switch / (1.0 + switch);
    // Meyers and Sagaut's form, which yields to the fluid's own viscosity where that suffices.
    inviscid.hypot(viscosity) - viscosity
}

/// The largest `ν′ δ / h²` at which one explicit pass makes no new extremes.
const MOST_DIFFUSION: f32 = 1.0 / 6.0;

pub(crate) struct EddyViscosity {
    pub coarse: Coarse,
    /// `ν′` in each cell, for the flow last surveyed and in its units.
    values: Option<Field<f32>>,
}

impl EddyViscosity {
    pub fn new(grid: &Grid) -> Self {
        Self {
            coarse: Coarse::new(grid),
            values: None,
        }
    }

    pub fn is_known(&self) -> bool {
        self.values.is_some()
    }

    /// From each block's sums of `v²`, `‖A‖²` and `‖A‖⁴`.
    pub fn measure(&mut self, ranks: &dyn Ranks, blocks: &[CellSums], viscosity: f32) {
        let window = Stencil::smoothing(vec![1.0 / WINDOW as f64; WINDOW / 2]);
        // In a margin the flow has its parent's spacing, which is twice the level's.
        let rule = |means, parents: f32| eddy_viscosity(means, 1.0 + parents, viscosity);
        self.values = Some(self.coarse.of_means(ranks, blocks, &window, rule));
    }

    /// Fills `out` with `ν′ τ` on the nodes, which have moved by `drift` with the stream.
    pub fn on_nodes(
        &self,
        ranks: &dyn Ranks,
        grid: &Grid,
        (tau, drift): (f64, DVec3),
        out: &mut Field<f32>,
    ) {
        let Some(values) = &self.values else {
            return out.values_mut().fill(0.0);
        };
        let halo = self.coarse.halo(grid, 0, drift);
        let [values] = halo.gather(ranks, [values]);
        each_block([out], |_, block, [out]| {
            self.coarse.interpolate(&values, block, drift, out);
            rows::update(out, [], |nu, []| (tau as f32 * nu).min(MOST_DIFFUSION));
        });
    }

    /// Diffuses `w` over the time `tau`, in which it has moved by `drift` with the stream. Returns
    /// the energy that this removed from the nodes that count.
    pub fn apply(
        &self,
        ranks: &dyn Ranks,
        grid: &Grid,
        (tau, drift): (f64, DVec3),
        counted: Option<&Field<f32>>,
        w: &mut Vectors,
        spare: &mut Vectors,
    ) -> f64 {
        let Some(values) = &self.values else {
            return 0.0;
        };
        let smoothing = Stencil::smoothing(vec![SMOOTHING]);
        let (halo, coarse_halo) = (grid.around(2), self.coarse.halo(grid, 1, drift));
        let (views, [values]) = (
            grid.gather(ranks, &halo, w.each_ref(), VELOCITY),
            coarse_halo.gather(ranks, [values]),
        );
        let parts = each_block(spare.each_mut(), |number, block, out| {
            let (around, w, mut lost) = (grid.padded(block, 1), on_block(w, number), 0.0);
            let counted = counted.map(|of| of.block(number));
            with_scratch([around.nodes(); 2], |[spread, smooth]| {
                self.coarse.interpolate(&values, &around, drift, spread);
                rows::update(spread, [], |nu, []| (tau as f32 * nu).min(MOST_DIFFUSION));
                for axis in 0..3 {
                    views[axis].with_tile(number, grid.padded(block, 2), |tile| {
                        smoothing.along_all(tile, &around, smooth)
                    });
                    diffusion(&around, spread, smooth, block, out[axis]);
                    let with = |other: &[f32]| rows::weighted_dot(other, out[axis], counted);
                    lost -= with(w[axis]) + 0.5 * with(out[axis]);
                    rows::add(out[axis], 1.0, w[axis]);
                }
            });
            [lost]
        });
        drop(views);
        std::mem::swap(w, spare);
        total(ranks, parts)[0]
    }
}

/// `∇·(ν ∇v)` on a block, from values on the block and one layer around it.
fn diffusion(around: &Region, viscosity: &[f32], values: &[f32], block: &Region, out: &mut [f32]) {
    let [row, rows, _] = around.counts();
    with_scratch([row * rows], |[sums]| {
        for z in block.low[2]..block.high[2] {
            let lines = around.plane(z).with_ends(1, block.low[1], block.high[1]);
            // The first and the last node lie outside the block, and may have no neighbour.
            let skipped = usize::from(row > 1);
            let (start, sums) = (around.offset(lines.low), &mut sums[..lines.nodes()]);
            sums.fill(0.0);
            let (start, length) = (start + skipped, sums.len() - 2 * skipped);
            let steps = std::iter::zip([1, row, row * rows], around.counts());
            for (step, _) in steps.filter(|(_, count)| *count > 1) {
                let [a, b, c] = [start - step, start, start + step];
                let inputs = [
                    &viscosity[a..],
                    &viscosity[b..],
                    &viscosity[c..],
                    &values[a..],
                    &values[b..],
                    &values[c..],
                ];
                rows::update(
                    &mut sums[skipped..][..length],
                    inputs,
                    |sum, [p, q, r, behind, here, ahead]| {
                        sum + 0.5 * ((q + r) * (ahead - here) - (p + q) * (here - behind))
                    },
                );
            }
            Tile::new(lines, sums).copy_to(block, out);
        }
    });
}
