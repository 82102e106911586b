//! Moves expansions in O(p³): rotate the step onto z, shift along z, rotate back.

use std::ops::Range;

use glam::DVec3;

use super::tilt::tilt;
use super::{alternating, each_pair, root_factorial, taper};
use crate::simd::{Level, Real};

/// M2M, M2L or L2L for one step between centres.
pub(crate) struct Translation<T> {
    /// The tangent of `m` times the step's azimuth. The cosine is in the tilts, which halves the
    /// products of a turn.
    pub(super) turns: Vec<T>,
    /// Their rows are the orders `m` that are carried across, and their columns all pairs. An entry
    /// has a weight for the cosine parts, and one for the sine parts.
    pub(super) tilts: Vec<Panel<T>>,
    /// For the carried orders. Rows and columns are degrees.
    pub(super) shifts: Vec<(usize, Panel<T>)>,
}

/// Consecutive rows of a matrix, column by column.
pub(super) struct Panel<T> {
    pub(super) first: usize,
    pub(super) rows: usize,
    pub(super) weights: Vec<T>,
}

/// The rows whose sums, a cosine and a sine part each, fit in registers of this many bytes.
pub(super) const fn most_rows(bytes: usize) -> usize {
    if bytes == 64 { 12 } else { 6 }
}

/// Cuts rows into the fewest panels, of even sizes. `weights` lists those of some rows.
fn panels<T: Real, W: Iterator<Item = f64>>(
    rows: Range<usize>,
    simd: Level,
    weights: impl Fn(Range<usize>) -> W,
) -> impl Iterator<Item = Panel<T>> {
    let (start, length) = (rows.start, rows.len());
    let count = length.div_ceil(most_rows(simd.bytes()));
    (0..count).map(move |panel| {
        let [first, end] = [panel, panel + 1].map(|cut| start + cut * length / count);
        Panel {
            first,
            rows: end - first,
            weights: weights(first..end).map(T::of).collect(),
        }
    })
}

/// `√((n + m)! (n − m)!)`
fn norm(n: usize, m: usize) -> f64 {
    root_factorial(n + m) * root_factorial(n - m)
}

/// The weight of degree `low` in degree `high` when the growing harmonics move along z.
fn binomial_shift(high: usize, low: usize, m: usize, distance: f64) -> f64 {
    high.checked_sub(low).map_or(0.0, |gap| {
        norm(high, m) / (norm(low, m) * norm(gap, 0)) * distance.powi(gap as i32)
    })
}

impl<T: Real> Translation<T> {
    #[inline]
    pub(crate) fn order(&self) -> usize {
        self.turns.len()
    }

    /// From a child's multipoles to its parent's. `step` is in the child's unit.
    pub(crate) fn multipole_to_multipole(order: usize, step: DVec3, simd: Level) -> Self {
        let distance = step.length();
        Self::new([order; 2], step, simd, &|to, from, m| {
            binomial_shift(to, from, m, -distance) * 0.5_f64.powi(to as i32)
        })
    }

    /// From a cell's multipoles to the local expansion of a cell of its level.
    pub(crate) fn multipole_to_local(
        order: usize,
        step: DVec3,
        is_tapered: bool,
        simd: Level,
    ) -> Self {
        let distance = step.length();
        let weight = |degree| {
            if is_tapered {
                taper(order, degree)
            } else {
                1.0
            }
        };
        let weights: Vec<_> = (0..order).map(weight).collect();
        let decay: Vec<_> = (0..2 * order)
            .map(|n| norm(n, 0) / distance.powi(n as i32 + 1))
            .collect();
        // About the line between two cells, the terms fall at least twice as fast with the order
        // as with the degree.
        let carried = ((2 * order + 8) / 5).max(3).min(order);
        Self::new([order, carried], step, simd, &|to, from, m| {
            let weight = alternating(to + m) * weights[to] * weights[from];
            weight * decay[to + from] / (norm(to, m) * norm(from, m))
        })
    }

    /// From a parent's local expansion to its child's. `step` is in the parent's unit.
    pub(crate) fn local_to_local(order: usize, step: DVec3, simd: Level) -> Self {
        let distance = step.length();
        Self::new([order; 2], step, simd, &|to, from, m| {
            binomial_shift(from, to, m, distance) * 0.5_f64.powi(to as i32 + 1)
        })
    }

    fn new(
        [order, carried]: [usize; 2],
        step: DVec3,
        simd: Level,
        shift: &dyn Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let azimuth = step.y.atan2(step.x);
        let turn = |m: usize| {
            // A cosine this small is as good as none, and leaves the tangent finite.
            let (sin, cos) = (m as f64 * azimuth).sin_cos();
            let cos = cos.abs().max(T::EPSILON / 64.0).copysign(cos);
            (T::of(sin / cos), cos)
        };
        let (turns, cosines): (Vec<T>, Vec<f64>) = (0..order).map(turn).unzip();
        let cosines = &cosines;
        let matrices = &tilt(order, step.truncate().length().atan2(step.z));
        let tilts = panels(0..carried, simd, |rows| {
            each_pair(order).flat_map(move |(n, m)| {
                let entry = move |row: usize| matrices[n].get(row * (n + 1) + m).copied();
                rows.clone().flat_map(move |row| {
                    entry(row).unwrap_or_default().map(|tilt| tilt * cosines[m])
                })
            })
        });
        let shifts_of = |m: usize| {
            let of_rows = move |rows: Range<usize>| {
                (m..order).flat_map(move |from| rows.clone().map(move |to| shift(to, from, m)))
            };
            panels(m..order, simd, of_rows).map(move |panel| (m, panel))
        };
        Self {
            turns,
            tilts: tilts.collect(),
            shifts: (0..carried).flat_map(shifts_of).collect(),
        }
    }
}
