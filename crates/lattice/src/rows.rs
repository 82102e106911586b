//! Arithmetic on runs of single-precision numbers.

use crate::lanes::{RUN, total};
use fearless_simd::{Level, dispatch, f32x16, prelude::*};

const LANES: usize = 32;

/// Compiles a closure for each instruction set, and runs the best. Mark it `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    dispatch!(Level::new(), _simd => work())
}

/// `out = rule(out, inputs)`, number by number.
#[inline(always)]
pub fn update<const N: usize>(
    out: &mut [f32],
    inputs: [&[f32]; N],
    rule: impl Fn(f32, [f32; N]) -> f32,
) {
    vectorised(
        #[inline(always)]
        || update_each(out, inputs, rule),
    );
}

#[inline(always)]
fn update_each<const N: usize>(
    out: &mut [f32],
    mut inputs: [&[f32]; N],
    rule: impl Fn(f32, [f32; N]) -> f32,
) {
    for input in &mut inputs {
        *input = &input[..out.len()];
    }
    for (i, out) in out.iter_mut().enumerate() {
        let mut values = [0.0; N];
        for (value, input) in values.iter_mut().zip(&inputs) {
            *value = input[i];
        }
        *out = rule(*out, values);
    }
}

/// `out += factor · values`
pub fn add(out: &mut [f32], factor: f32, values: &[f32]) {
    update(out, [values], |out, [value]| out + factor * value);
}

/// `out = Σ values²` over some arrays.
#[inline(always)]
pub fn squares<const N: usize>(out: &mut [f32], values: [&[f32]; N]) {
    update(out, values, |_, values| {
        values.iter().fold(0.0, |sum, value| sum + value * value)
    });
}

/// `Σ a b`
pub fn dot(a: &[f32], b: &[f32]) -> f64 {
    let runs = a.chunks(RUN).zip(b.chunks(RUN));
    let lanes = runs.map(|(a, b)| by_lanes(0.0, a, b, |sum, a, b| sum + a * b));
    lanes.fold(0.0, |sum, lanes| sum + total(&lanes))
}

/// `Σ a b`, each term with its weight if there are any.
pub fn weighted_dot(a: &[f32], b: &[f32], weights: Option<&[f32]>) -> f64 {
    let Some(weights) = weights else {
        return dot(a, b);
    };
    let mut products = [0.0; RUN];
    let runs = a.chunks(RUN).zip(b.chunks(RUN)).zip(weights.chunks(RUN));
    let of_run = |((a, b), weights): ((&[f32], &[f32]), &[f32])| {
        let products = &mut products[..a.len()];
        update(products, [a, b], |_, [a, b]| a * b);
        dot(products, weights)
    };
    runs.map(of_run).sum()
}

/// `Σ a`
pub fn sum(a: &[f32]) -> f64 {
    let lanes = a
        .chunks(RUN)
        .map(|a| by_lanes(0.0, a, a, |sum, a, _| sum + a));
    lanes.fold(0.0, |sum, lanes| sum + total(&lanes))
}

/// The largest size of a number. NaN does not count.
pub fn largest(a: &[f32]) -> f64 {
    let larger = |top: f32, a: f32| if a.abs() > top { a.abs() } else { top };
    let lanes = by_lanes(0.0, a, a, |top, a, _| larger(top, a));
    lanes.into_iter().fold(0.0, larger).into()
}

/// The least and the most of some numbers; both infinite if one is not finite.
pub fn range(a: &[f32]) -> [f32; 2] {
    let first = a.first().copied().unwrap_or(0.0);
    dispatch!(Level::new(), simd => {
        let (whole, rest) = a.as_chunks::<16>();
        let [mut low, mut high, mut zeros] = [first, first, 0.0].map(|of| f32x16::splat(simd, of));
        let mut last = [first; 16];
        last[..rest.len()].copy_from_slice(rest);
        for run in whole.iter().chain([&last]) {
            let run = f32x16::from_slice(simd, run);
            (low, high, zeros) = (low.min(run), high.max(run), zeros + run * 0.0);
        }
        match zeros.reduce_sum() == 0.0 {
            true => [low.reduce_min(), high.reduce_max()],
            false => [f32::NEG_INFINITY, f32::INFINITY],
        }
    })
}

/// Adds rows as long as `out` to it, each times its weight.
pub fn weighted_sum(rows: &[f32], weights: &[f32], out: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || {
            for (row, &weight) in rows.chunks(out.len().max(1)).zip(weights) {
                update_each(out, [row], |sum, [value]| sum + weight * value);
            }
        },
    );
}

#[inline(always)]
fn by_lanes(start: f32, a: &[f32], b: &[f32], take: impl Fn(f32, f32, f32) -> f32) -> [f32; LANES] {
    vectorised(
        #[inline(always)]
        || {
            let mut lanes = [start; LANES];
            let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    lanes[lane] = take(lanes[lane], a[lane], b[lane]);
                }
            }
            let mut last = std::hint::black_box(lanes);
            for (lane, (&a, &b)) in last.iter_mut().zip(a_rest.iter().zip(b_rest)) {
                *lane = take(*lane, a, b);
            }
            last
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_take_every_term_once_at_any_length() {
        for length in [0, 1, 31, 32, 33, RUN + 5] {
            let a: Vec<f32> = (0..length).map(|i| -((i % 100) as f32)).collect();
            let wide = || a.iter().map(|&a| f64::from(a));
            assert_eq!(sum(&a), wide().sum::<f64>());
            assert_eq!(dot(&a, &a), wide().map(|a| a * a).sum::<f64>());
            assert_eq!(largest(&a), -wide().fold(0.0, f64::min));
        }
    }
}
