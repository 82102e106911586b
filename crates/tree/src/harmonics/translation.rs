//! Moves expansions in O(p³): rotate the step onto z, shift along z, rotate back.

use glam::DVec3;

use super::tilt::tilt;
use super::{alternating, root_factorial, taper};
use crate::simd::Real;

/// M2M, M2L or L2L for one step between centres.
pub(crate) struct Translation<T> {
    pub(crate) order: usize,
    /// The orders `m` about the step that are carried across; three at least.
    pub(super) carried: usize,
    /// The cosine and sine of `m` times the step's azimuth.
    pub(super) turns: Vec<[T; 2]>,
    /// The matrix of each degree, column by column.
    pub(super) tilts: Vec<[T; 2]>,
    /// The matrix of each order `m`, from the highest down, column by column.
    pub(super) shifts: Vec<[T; 1]>,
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
    /// From a child's multipoles to its parent's. `step` is in the child's unit.
    pub(crate) fn multipole_to_multipole(order: usize, step: DVec3) -> Self {
        let distance = step.length();
        Self::new(order, step, &|to, from, m| {
            binomial_shift(to, from, m, -distance) * 0.5_f64.powi(to as i32)
        })
    }

    /// From a cell's multipoles to the local expansion of a cell of its level.
    pub(crate) fn multipole_to_local(order: usize, step: DVec3, is_tapered: bool) -> Self {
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
        let translation = Self::new(order, step, &|to, from, m| {
            let weight = alternating(to + m) * weights[to] * weights[from];
            weight * decay[to + from] / (norm(to, m) * norm(from, m))
        });
        // About the line between two cells, the terms fall at least twice as fast with the order
        // as with the degree.
        Self {
            carried: ((2 * order + 8) / 5).max(3),
            ..translation
        }
    }

    /// From a parent's local expansion to its child's. `step` is in the parent's unit.
    pub(crate) fn local_to_local(order: usize, step: DVec3) -> Self {
        let distance = step.length();
        Self::new(order, step, &|to, from, m| {
            binomial_shift(from, to, m, distance) * 0.5_f64.powi(to as i32 + 1)
        })
    }

    fn new(order: usize, step: DVec3, shift: &dyn Fn(usize, usize, usize) -> f64) -> Self {
        let azimuth = step.y.atan2(step.x);
        let turn = |m: usize| (m as f64 * azimuth).sin_cos();
        let turns = (0..order)
            .map(turn)
            .map(|(sin, cos)| [T::of(cos), T::of(sin)])
            .collect();
        let (mut tilts, mut shifts) = (Vec::new(), Vec::new());
        for (n, matrix) in tilt(order, step.truncate().length().atan2(step.z))
            .iter()
            .enumerate()
        {
            by_columns(n + 1, |row, column| {
                tilts.push(matrix[row * (n + 1) + column].map(T::of))
            });
        }
        for m in (0..order).rev() {
            // The way back uses the same tilt, whose transpose differs by (−1)^(row + column).
            by_columns(order - m, |row, column| {
                shifts.push([T::of(alternating(m) * shift(m + row, m + column, m))])
            });
        }
        Self {
            order,
            carried: order,
            turns,
            tilts,
            shifts,
        }
    }
}

fn by_columns(size: usize, mut visit: impl FnMut(usize, usize)) {
    for column in 0..size {
        (0..size).for_each(|row| visit(row, column));
    }
}
