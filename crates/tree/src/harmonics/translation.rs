//! Moves expansions in O(p³): rotate the step onto z, shift along z, rotate back.

use glam::DVec3;

use super::tilt::tilt;
use super::{alternating, pair, root_factorial};
use crate::simd::{Real, Vector};

/// The rows of a matrix that are multiplied at once, with their sums in registers.
const PANEL: usize = 4;

/// M2M, M2L or L2L for one step between centres.
pub(crate) struct Translation<T> {
    pub(crate) order: usize,
    /// The cosine and sine of `m` times the step's azimuth.
    turns: Vec<[T; 2]>,
    /// The matrix of each degree, panel by panel.
    tilts: Vec<[T; 2]>,
    /// The matrix of each order `m`, panel by panel.
    shifts: Vec<[T; 1]>,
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
    pub(crate) fn multipole_to_local(order: usize, step: DVec3) -> Self {
        let distance = step.length();
        let decay: Vec<_> = (0..2 * order)
            .map(|n| norm(n, 0) / distance.powi(n as i32 + 1))
            .collect();
        Self::new(order, step, &|to, from, m| {
            alternating(to + m) * decay[to + from] / (norm(to, m) * norm(from, m))
        })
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
            in_panels(n + 1, |row, column| {
                tilts.push(matrix[row * (n + 1) + column].map(T::of))
            });
        }
        for m in 0..order {
            // The way back uses the same tilt, whose transpose differs by (−1)^(row + column).
            in_panels(order - m, |row, column| {
                shifts.push([T::of(alternating(m) * shift(m + row, m + column, m))])
            });
        }
        Self {
            order,
            turns,
            tilts,
            shifts,
        }
    }

    /// The vectors of working room that [`Translation::apply`] needs up to an order.
    pub(crate) fn room(order: usize) -> usize {
        4 * pair(order, 0)
    }

    /// Adds the moved expansions of `from`, one a lane, to those of `to`.
    #[inline(always)]
    pub(crate) fn apply<V: Vector<Real = T>>(&self, from: &[V], to: &mut [V], room: &mut [V]) {
        let order = self.order;
        let (from, to) = (from.as_chunks::<2>().0, to.as_chunks_mut::<2>().0);
        let (tilted, shifted) = room.as_chunks_mut::<2>().0.split_at_mut(pair(order, 0));
        // `tilted` is stored order by order, so that each stage reads consecutive pairs.
        let column_start = |m: usize| m * order - m * (m + 1) / 2;

        let mut tilts = &self.tilts[..];
        for n in 0..order {
            let turned = &mut shifted[..=n];
            for ((into, &[a, b]), &[cos, sin]) in
                turned.iter_mut().zip(&from[pair(n, 0)..]).zip(&self.turns)
            {
                let (cos, sin) = (V::splat(cos), V::splat(sin));
                *into = [sin.mul_add(b, cos * a), sin.neg_mul_add(a, cos * b)];
            }
            multiply(
                &mut tilts,
                turned,
                #[inline(always)]
                |m, sum| tilted[column_start(m) + n] = sum,
            );
        }
        let mut shifts = &self.shifts[..];
        for m in 0..order {
            let column = &tilted[column_start(m) + m..column_start(m) + order];
            multiply(
                &mut shifts,
                column,
                #[inline(always)]
                |row, sum| shifted[pair(m + row, m)] = sum,
            );
        }
        let mut tilts = &self.tilts[..];
        for n in 0..order {
            let degree = pair(n, 0)..pair(n + 1, 0);
            let (to, turns) = (&mut to[degree.clone()], &self.turns[..=n]);
            multiply(
                &mut tilts,
                &shifted[degree],
                #[inline(always)]
                |m, [a, b]: [V; 2]| {
                    let (cos, sin, [into_a, into_b]) =
                        (V::splat(turns[m][0]), V::splat(turns[m][1]), to[m]);
                    to[m] = if m % 2 == 0 {
                        [
                            sin.neg_mul_add(b, cos.mul_add(a, into_a)),
                            sin.mul_add(a, cos.mul_add(b, into_b)),
                        ]
                    } else {
                        [
                            sin.mul_add(b, cos.neg_mul_add(a, into_a)),
                            sin.neg_mul_add(a, cos.neg_mul_add(b, into_b)),
                        ]
                    };
                },
            );
        }
    }
}

/// Visits the entries of a square matrix in the order in which [`multiply`] reads them.
fn in_panels(size: usize, mut visit: impl FnMut(usize, usize)) {
    for first in (0..size).step_by(PANEL) {
        for column in 0..size {
            (first..size.min(first + PANEL)).for_each(|row| visit(row, column));
        }
    }
}

/// Takes the next square matrix off `matrices`, and hands each row of its product to `keep`.
///
/// An entry has a weight for the cosine parts and one for the sine parts, or one for both.
#[inline(always)]
fn multiply<V: Vector, const W: usize>(
    matrices: &mut &[[V::Real; W]],
    input: &[[V; 2]],
    mut keep: impl FnMut(usize, [V; 2]),
) {
    let mut row = 0;
    while row + PANEL <= input.len() {
        panel::<V, W, PANEL>(matrices, input, row, &mut keep);
        row += PANEL;
    }
    match input.len() - row {
        1 => panel::<V, W, 1>(matrices, input, row, &mut keep),
        2 => panel::<V, W, 2>(matrices, input, row, &mut keep),
        3 => panel::<V, W, 3>(matrices, input, row, &mut keep),
        _ => {}
    }
}

#[inline(always)]
fn panel<V: Vector, const W: usize, const ROWS: usize>(
    matrices: &mut &[[V::Real; W]],
    input: &[[V; 2]],
    first: usize,
    keep: &mut impl FnMut(usize, [V; 2]),
) {
    let entries;
    (entries, *matrices) = matrices.split_at(ROWS * input.len());
    let mut sums = [[V::zeroed(); 2]; ROWS];
    for (column, &[cos, sin]) in entries.as_chunks::<ROWS>().0.iter().zip(input) {
        for (sum, weights) in sums.iter_mut().zip(column) {
            *sum = [
                V::splat(weights[0]).mul_add(cos, sum[0]),
                V::splat(weights[W - 1]).mul_add(sin, sum[1]),
            ];
        }
    }
    for (row, sum) in sums.into_iter().enumerate() {
        keep(first + row, sum);
    }
}
