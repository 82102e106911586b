//! The SIMD kernel of a filter sum: Gaussian-weighted moments of the particles near a target.

use fearless_simd::{f64x8, prelude::*, u64x8};
use glam::{DMat3, DVec3};
use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

pub(crate) const LANES: usize = 8;

/// Sums over particles, with `e = exp(−a|d|²)` and `d` the offset from the target to the particle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    /// `Σ e`
    pub weight: f64,
    /// `Σ e v`
    pub value: DVec3,
    /// `Σ e d`
    pub offset: DVec3,
    /// `Σ e v ⊗ d`
    pub product: DMat3,
}

/// Vectors by component, padded so that a full register can be loaded from any entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Columns(pub [Vec<f64>; 3]);

impl Columns {
    pub fn fill(&mut self, vectors: impl ExactSizeIterator<Item = DVec3>) {
        let padded = vectors.len() + LANES;
        let [x, y, z] = &mut self.0;
        for column in [&mut *x, y, z] {
            column.resize(padded, 0.0);
        }
        for (i, vector) in vectors.enumerate() {
            [x[i], y[i], z[i]] = vector.to_array();
        }
    }

    pub fn get(&self, index: usize) -> DVec3 {
        DVec3::new(self.0[0][index], self.0[1][index], self.0[2][index])
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, start: usize) -> [f64x8<S>; 3] {
        let [x, y, z] = &self.0;
        [
            f64x8::from_slice(simd, &x[start..start + LANES]),
            f64x8::from_slice(simd, &y[start..start + LANES]),
            f64x8::from_slice(simd, &z[start..start + LANES]),
        ]
    }
}

/// Particles, and the Gaussian that weighs them.
pub(crate) struct Sources<'a> {
    pub positions: &'a Columns,
    pub values: &'a Columns,
    pub sharpness: f64,
    pub cutoff: f64,
}

/// The moments of the particles in `runs` within the cutoff; `offset` and `product` only with `SLOPE`.
#[inline(always)]
pub(crate) fn moments<S: Simd, const SLOPE: bool>(
    simd: S,
    sources: &Sources,
    runs: &[Range<usize>],
    target: DVec3,
) -> Moments {
    let zero = f64x8::splat(simd, 0.0);
    let lane = f64x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let limit = sources.cutoff * sources.cutoff;
    let (mut weight, mut value, mut offset) = (zero, [zero; 3], [zero; 3]);
    let mut product = [[zero; 3]; 3];
    for run in runs {
        let mut start = run.start;
        let mut left = f64x8::splat(simd, f64::from(run.len() as u32));
        while start < run.end {
            let [x, y, z] = sources.positions.load(simd, start);
            let d = [x - target.x, y - target.y, z - target.z];
            let square = d[0].mul_add(d[0], d[1].mul_add(d[1], d[2] * d[2]));
            let inside = square.simd_le(limit) & lane.simd_lt(left);
            let e = inside.select(exp2(square * (-sources.sharpness * LOG2_E)), zero);
            let v = sources.values.load(simd, start);
            weight += e;
            for b in 0..3 {
                value[b] = e.mul_add(v[b], value[b]);
                if SLOPE {
                    let moment = e * d[b];
                    offset[b] += moment;
                    for a in 0..3 {
                        product[b][a] = moment.mul_add(v[a], product[b][a]);
                    }
                }
            }
            start += LANES;
            left -= LANES as f64;
        }
    }
    let [x, y, z] = product;
    Moments {
        weight: weight.reduce_sum(),
        value: total(value),
        offset: total(offset),
        product: DMat3::from_cols(total(x), total(y), total(z)),
    }
}

#[inline(always)]
fn total<S: Simd>([x, y, z]: [f64x8<S>; 3]) -> DVec3 {
    DVec3::new(x.reduce_sum(), y.reduce_sum(), z.reduce_sum())
}

/// The Taylor series of `2^f`, good to 3·10⁻¹³ for |f| ≤ ½.
const EXP2_SERIES: [f64; 11] = {
    let mut series = [1.0; 11];
    let mut k = 1;
    while k < series.len() {
        series[k] = series[k - 1] * LN_2 / k as f64;
        k += 1;
    }
    series
};

/// `2^x` for x ≤ 0.
#[inline(always)]
fn exp2<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // Adding 1.5·2⁵² rounds to a whole number, and leaves it in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let x = x.max(-1000.0);
    let rounded = x + ROUNDER;
    let fraction = x - (rounded - ROUNDER);
    // Even and odd terms apart, which halves the chain of dependent operations.
    let square = fraction * fraction;
    let (mut even, mut odd) = (
        f64x8::splat(x.simd, EXP2_SERIES[10]),
        f64x8::splat(x.simd, EXP2_SERIES[9]),
    );
    for k in [8, 6, 4, 2] {
        even = even.mul_add(square, EXP2_SERIES[k]);
        odd = odd.mul_add(square, EXP2_SERIES[k - 1]);
    }
    let power = odd.mul_add(fraction, even.mul_add(square, 1.0));
    let exponent: u64x8<S> = rounded.to_bits() << 52;
    f64x8::from_bits(power.to_bits() + exponent)
}
