//! The radial functions of a pair, beyond the core and within it.

use glam::DVec3;

use super::terms::{Inputs, Law, Outputs, Radial};
use crate::simd::{Scalar, Vector};

/// The series in `e` of each `gₙ` at `r² = 1 − e`. It refines an estimate of `1/r`.
pub(crate) const SERIES: [[f64; 5]; 4] = [
    [1.0, 0.5, 0.375, 0.3125, 0.2734375],
    [1.0, 1.5, 1.875, 2.1875, 2.4609375],
    [3.0, 7.5, 13.125, 19.6875, 27.0703125],
    [15.0, 52.5, 118.125, 216.5625, 351.9140625],
];

/// The first terms of the series of `gₙ`.
#[inline(always)]
pub(crate) fn series<V: Vector>(n: usize, terms: usize, e: V) -> V {
    let mut sum = V::of(SERIES[n][terms - 1]);
    for &term in SERIES[n][..terms - 1].iter().rev() {
        sum = sum.mul_add(e, V::of(term));
    }
    sum
}

/// Cut short, the series is `gₙ` within a core of radius 1, at the depth `1 − r²`.
#[inline(always)]
pub(crate) fn core_series<V: Vector>(n: usize, depth: V) -> V {
    series(n, 5 - n, depth)
}

/// One pair in `f64`, with lengths in its own distance, so that no power of that can overflow.
pub(crate) struct ExactPair {
    apart: [Scalar; 3],
    g: Radial<Scalar>,
    per_length: f64,
}

impl ExactPair {
    /// `None` for a source on top of its target, which adds nothing.
    #[inline]
    pub(crate) fn new<L: Law>(apart: DVec3, core: f64) -> Option<Self> {
        let squared = apart.length_squared();
        let per_length = 1.0 / squared.sqrt().max(core);
        let mut g = bytemuck::cast::<_, Radial<Scalar>>([
            SERIES[0][0],
            SERIES[1][0],
            SERIES[2][0],
            SERIES[3][0],
        ]);
        if squared < core * core {
            let depth = 1.0 - squared * per_length * per_length;
            for (n, g) in g[..=L::FORM.last_radial()].iter_mut().enumerate() {
                *g = core_series(n, Scalar::splat(depth));
            }
        }
        (squared > 0.0).then(|| Self {
            apart: bytemuck::cast(apart * per_length),
            g,
            per_length,
        })
    }

    /// What a source with these strengths adds; see [`Law::add`].
    #[inline]
    pub(crate) fn term<L: Law, const BACK: bool>(
        &self,
        strength: impl Fn(usize) -> f64,
    ) -> Outputs<f64> {
        let (carried, zero) = (L::FORM.carried, Scalar::splat(0.0));
        let (mut source, mut sums): (Inputs<_>, _) = ([zero; 4], [zero; 9]);
        for (k, input) in source[..carried.inputs()].iter_mut().enumerate() {
            let unit = [1.0, self.per_length][usize::from(carried.is_dipole(k))];
            *input = Scalar::splat(strength(k) * unit);
        }
        L::add::<Scalar, BACK>(self.apart, &self.g, &source, &mut sums);
        let mut term = [0.0; 9];
        for (term, sum) in term.iter_mut().zip(&sums[..L::FORM.outputs()]) {
            *term = sum.sum();
            for _ in 0..L::FORM.derivatives + 1 {
                *term *= self.per_length;
            }
        }
        term
    }
}
