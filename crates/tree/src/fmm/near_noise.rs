//! The size of the near terms at one target, which its rounding error follows.

use super::Scene;
use super::estimate::Noise;
use super::task::Run;
use crate::octree::{Cell, Frame};
use crate::simd::{Kernel, Real, Vector};

/// At this distance, in the leaf's unit, rounding the coordinates costs a pair as many digits as
/// the far terms lose.
const COORDINATE_ROUNDING: f64 = 0.25;
/// Nearer pairs count as this far apart, so that their terms stay within `f32`.
const NEAREST: f64 = 1e-7;
/// Charges of one sign make partial sums of about this share of the sum of their terms' sizes.
const PARTIAL_SUMS: f64 = 0.06;
/// The share of the error in `1/r` that has one sign, and so follows those sums.
const BIAS: f64 = 0.5;

/// The noise of a leaf's near field at a target slot, in the leaf's unit.
pub(super) struct NearNoise<'a, T, const K: usize> {
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) leaf: &'a Cell,
    pub(super) runs: &'a [Run],
    pub(super) slot: usize,
}

impl<T: Real, const K: usize> Kernel<T> for NearNoise<'_, T, K> {
    type Output = Noise;

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) -> Noise {
        let (scene, leaf, zero) = (self.scene, self.leaf, V::zeroed());
        let unit = scene.grid.unit(leaf.level);
        let target = leaf.centre.to(scene.targets.point(self.slot)) / unit;
        let (floor, close) = (
            V::of((scene.core / unit).max(NEAREST).powi(2)),
            V::of(scene.close.powi(2)),
        );
        let [mut net, mut terms, mut shifted] = [zero; 3];
        for run in self.runs {
            let frame = Frame::new(scene.grid, leaf, run.image);
            // A mutual run stands for as many again, which other leaves have taken on.
            let (weight, slots) = (V::of(if run.mutual { 2.0 } else { 1.0 }), run.slots());
            for slot in slots.clone().step_by(V::LANES) {
                let [x, y, z] = frame.load_until::<V>(scene.sources, slot, slots.end, 0.0);
                let [x, y, z] = [
                    x - V::of(target.x),
                    y - V::of(target.y),
                    z - V::of(target.z),
                ];
                let squared = z.mul_add(z, y.mul_add(y, x * x));
                let charges = V::load(&scene.charges[slot..]).first(slots.end - slot, zero);
                let inverse = squared.select_below(floor, floor, squared).rsqrt_estimate();
                let charges = squared.select_below(V::of(NEAREST * NEAREST), zero, charges);
                let term = charges * if K == 1 { inverse } else { inverse * inverse };
                let slope = squared.select_below(close, zero, term * inverse);
                net = term.mul_add(weight, net);
                terms = (term * weight).mul_add(term, terms);
                shifted = (slope * weight).mul_add(slope, shifted);
            }
        }
        // In f64 the near field keeps its coordinates exact.
        let shifted = if T::IS_DOUBLE { zero } else { shifted };
        let partial_sums = PARTIAL_SUMS * net.sum().wide();
        Noise {
            truncation: 0.0,
            far_terms: partial_sums.powi(2) + COORDINATE_ROUNDING.powi(2) * shifted.sum().wide(),
            near_terms: terms.sum().wide() + (BIAS * partial_sums).powi(2),
        }
    }
}
