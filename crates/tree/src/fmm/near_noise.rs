//! The size of the near terms at one target, which its rounding error follows.

use super::layout::Scene;
use super::noise::Noise;
use super::task::Run;
use crate::law::{Carried, Form};
use crate::octree::{Cell, Frame, growth};
use crate::simd::{Kernel, Real, Vector};

/// At this distance, in the leaf's unit, rounding the coordinates costs a pair as many digits as
/// the far terms lose.
const COORDINATE_ROUNDING: f64 = 0.25;
/// Nearer pairs count as this far apart, so that the squares of their terms stay within `f32`.
/// By how often `1/r` is differentiated.
const NEAREST: [f64; 4] = [1e-7, 1e-7, 1e-4, 1e-3];
/// The mean square over all directions of each derivative of `1/r`, at a distance of 1.
const SQUARES: [f64; 4] = [1.0, 1.0, 6.0, 90.0];
/// Close pairs are summed in `f64` and rounded once, which leaves this share of the squared error.
const SHARE_OF_CLOSE_PAIRS: f64 = 0.15;
/// Charges of one sign make partial sums of about this share of the sum of their terms' sizes.
const PARTIAL_SUMS: f64 = 0.06;
/// The share of the error in `1/r` that has one sign, and so follows those sums.
const BIAS: f64 = 0.5;

/// The noise of a leaf's near field at a target slot, in the leaf's unit.
pub(super) struct NearNoise<'a, T> {
    /// With the strengths of one set.
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) form: Form,
    pub(super) leaf: &'a Cell,
    pub(super) runs: &'a [Run],
    pub(super) slot: usize,
}

impl<T: Real> Kernel<T> for NearNoise<'_, T> {
    type Output = Noise;

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) -> Noise {
        let (scene, form, leaf, zero) = (self.scene, self.form, self.leaf, V::zeroed());
        let (unit, nearest) = (scene.grid.unit(leaf.level), NEAREST[form.last_radial()]);
        let target = leaf.centre.to(scene.targets.point(self.slot)) / unit;
        let (floor, close) = (
            V::of((scene.core / unit).max(nearest).powi(2)),
            V::of(scene.close(form).powi(2)),
        );
        let (charges, dipoles) = scene.strengths.split_at(form.carried.potentials());
        let of_dipoles = match form.carried {
            Carried::Dipoles => SQUARES[form.last_radial()] / (3.0 * SQUARES[form.derivatives]),
            _ => 0.0,
        };
        let per_dipole = V::of(of_dipoles.sqrt() * growth(leaf.level));
        let own = scene.targets_are_sources().then_some(Run {
            start: leaf.first,
            length: leaf.count,
            ..Run::default()
        });
        let (mut nets, mut terms, mut shifted) = ([zero; 3], zero, zero);
        for run in own.iter().chain(self.runs) {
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
                let inverse = squared.select_below(floor, floor, squared).rsqrt_estimate();
                let mut fall = inverse.first(slots.end - slot, zero);
                fall = squared.select_below(V::of(NEAREST[0] * NEAREST[0]), zero, fall);
                for _ in 0..form.derivatives {
                    fall = fall * inverse;
                }
                let mut square = zero;
                for (net, column) in nets.iter_mut().zip(charges) {
                    let term = V::load(&column[slot..]) * fall;
                    (*net, square) = (term.mul_add(weight, *net), term.mul_add(term, square));
                }
                for column in dipoles {
                    let term = V::load(&column[slot..]) * per_dipole * fall * inverse;
                    square = term.mul_add(term, square);
                }
                let steepness = squared.select_below(close, zero, inverse * inverse);
                let share =
                    squared.select_below(close, weight * V::of(SHARE_OF_CLOSE_PAIRS), weight);
                terms = square.mul_add(share, terms);
                shifted = (square * weight).mul_add(steepness, shifted);
            }
        }
        // In f64 the near field keeps its coordinates exact.
        let shifted = if T::IS_DOUBLE { zero } else { shifted };
        let mut partial_sums = 0.0;
        for net in nets {
            partial_sums += (PARTIAL_SUMS * net.sum().wide()).powi(2);
        }
        let (size, magnified) = (SQUARES[form.derivatives], form.sensitivity().powi(2));
        let shifted = COORDINATE_ROUNDING.powi(2) * shifted.sum().wide();
        Noise {
            far_terms: size * (partial_sums + magnified * shifted),
            near_terms: size * magnified * (terms.sum().wide() + BIAS * BIAS * partial_sums),
            ..Noise::default()
        }
    }
}
