//! An eddy viscosity, where the flow is rough at the grid scale.

use super::coarse::{CellSums, Coarse};
use crate::grid::surround::VELOCITY;
use crate::grid::vectors::total;
use crate::grid::{Grid, Vectors, on_block};
use glam::DVec3;
use rles_lattice::lanes::{self, *};
use rles_lattice::{Field, Ranks, Region, Stencil, each_block, with_scratch};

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

/// What makes `ν′ τ` of `ν′`.
fn over(tau: f64) -> impl Fn(f32) -> f32 {
    move |nu| (tau as f32 * nu).min(MOST_DIFFUSION)
}

pub(crate) struct EddyViscosity {
    pub coarse: Coarse,
    /// `ν′` in each cell, for the flow last measured and in its units.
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
            self.coarse
                .interpolate(&values, block, drift, over(tau), out);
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
                self.coarse
                    .interpolate(&values, &around, drift, over(tau), spread);
                for axis in 0..3 {
                    views[axis].with_tile(number, grid.padded(block, 2), |tile| {
                        smoothing.along_all(tile, &around, smooth)
                    });
                    let (nodes, inputs) = ([&around, block], [&*spread, smooth]);
                    lost -= dispatch!(Level::new(), simd => diffuse(simd, nodes, inputs, (w[axis], counted), out[axis]));
                }
            });
            [lost]
        });
        drop(views);
        std::mem::swap(w, spare);
        total(ranks, parts)[0]
    }
}

/// `out = w + ∇·(ν ∇v)` on a block, from `ν` and `v` on the block and one layer around it. Returns
/// the energy gained by the nodes that count.
#[inline(always)]
fn diffuse<S: Simd>(
    simd: S,
    [around, block]: [&Region; 2],
    [viscosity, values]: [&[f32]; 2],
    (w, counted): (&[f32], Option<&[f32]>),
    out: &mut [f32],
) -> f64 {
    // Along a flat axis each node is its own neighbour.
    let (steps, length) = (around.steps(), block.counts()[0]);
    let (zero, mut gained) = (S::f32s::splat(simd, 0.0), 0.0);
    for (line, first) in block.rows().enumerate() {
        let (start, mut of_row) = (around.offset(first), zero);
        for x in (0..length).step_by(S::f32s::LEN) {
            let (from, to, mut change) = (start + x, line * length + x, zero);
            let (nu, here): (S::f32s, S::f32s) = (
                lanes::load(simd, viscosity, from),
                lanes::load(simd, values, from),
            );
            for step in steps {
                for there in [from - step, from + step] {
                    let slope = lanes::load::<S, S::f32s>(simd, values, there) - here;
                    change = (lanes::load::<S, S::f32s>(simd, viscosity, there) + nu)
                        .mul_add(slope, change);
                }
            }
            let change = lanes::first::<S, S::f32s>(simd, length - x).select(change * 0.5, zero);
            let before: S::f32s = lanes::load(simd, w, to);
            lanes::store(simd, before + change, out, [to, length - x]);
            let weighted = match counted {
                Some(counted) => change * lanes::load::<S, S::f32s>(simd, counted, to),
                None => change,
            };
            of_row = change.mul_add(0.5, before).mul_add(weighted, of_row);
        }
        gained += f64::from(of_row.reduce_sum());
    }
    gained
}
