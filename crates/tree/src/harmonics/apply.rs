//! Applies a translation to one expansion a lane: the hot loop of the far field.
//!
//! Each stage keeps a panel of rows in registers, and reads its weights as one stream.

use bytemuck::{cast_slice, cast_slice_mut};

use super::translation::{Panel, most_rows};
use super::{MOST_ORDER, Translation, pair};
use crate::simd::{Kernel, Real, Vector};

/// The cosine and the sine part.
type Pair<V> = [V; 2];
/// The degrees of one order `m`, in the frame of the step. An odd length spreads the columns over
/// the cache's sets.
type Column<V> = [Pair<V>; MOST_ORDER + 5];

impl<T: Real> Translation<T> {
    /// The vectors of working room that [`Translation::apply`] needs up to an order.
    pub(crate) fn room(order: usize) -> usize {
        (order + 1) * size_of::<Column<u8>>()
    }

    /// Adds the moved expansions of `from`, one a lane, to those of `to`.
    #[inline(always)]
    pub(crate) fn apply<V: Vector<Real = T>>(&self, from: &[V], to: &mut [V], room: &mut [V]) {
        V::call(Apply {
            translation: self,
            from: cast_slice(from),
            to: cast_slice_mut(to),
            room: cast_slice_mut(room),
        });
    }
}

struct Apply<'a, T> {
    translation: &'a Translation<T>,
    from: &'a [T],
    to: &'a mut [T],
    room: &'a mut [T],
}

/// Runs a stage for a panel. It takes as constants its number of rows, and whether it has order 0,
/// which has no sine part.
macro_rules! with_rows {
    ($stage:ident($panel:ident $(, $argument:expr)*), $has_zero:expr) => {
        with_rows!($stage, $panel, ($panel $(, $argument)*), $has_zero, 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    ($stage:ident, $panel:ident, $arguments:tt, $has_zero:expr, $($rows:literal)*) => {
        match $panel.rows {
            $($rows => if const { $rows > most_rows(size_of::<V>()) } {
                unreachable!("the panels are cut for wider registers")
            } else if $has_zero {
                $stage::<V, $rows, true> $arguments
            } else {
                $stage::<V, $rows, false> $arguments
            })*
            _ => unreachable!("no registers hold so many rows"),
        }
    };
}

impl<T: Real> Kernel<T> for Apply<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let translation = self.translation;
        let from = cast_slice::<T, V>(self.from).as_chunks().0;
        let to = cast_slice_mut::<T, V>(self.to).as_chunks_mut().0;
        let pairs = cast_slice_mut::<T, V>(self.room).as_chunks_mut().0;
        let columns: &mut [Column<V>] = pairs.as_chunks_mut().0;
        let turns = &translation.turns[..];
        for panel in &translation.tilts {
            with_rows!(
                rotate(panel, turns, from, &mut columns[1..]),
                panel.first == 0
            );
        }
        // Each order moves to the column of the one before, which halves the room in the cache.
        for (m, panel) in &translation.shifts {
            let [to, from] = &mut columns[*m..].as_chunks_mut().0[0];
            let from = &from[*m..turns.len()];
            with_rows!(shift(panel, from, to), *m == 0);
        }
        for panel in &translation.tilts {
            with_rows!(rotate_back(panel, turns, columns, to), panel.first == 0);
        }
    }
}

/// Runs the body for each degree of a panel of tilts, with the rows that may have entries there.
/// The low degrees have loops so short that they are written out.
macro_rules! each_degree {
    ($panel:ident, $order:expr, |$n:ident, $rows:ident| $body:block) => {
        each_degree!($panel, $order, $n, $rows, $body, 0 1 2 3 4 5 6)
    };
    ($panel:ident, $order:expr, $n:ident, $rows:ident, $body:block, $($low:literal)*) => {
        const LOW_DEGREES: usize = [$($low),*].len();
        let is_written_out = const { HAS_ZERO && ROWS <= LOW_DEGREES + 1 };
        $(if is_written_out && $low < $order {
            let ($n, $rows): (usize, _) = ($low, ROWS.min($low + 1));
            $body
        })*
        let first = if is_written_out { LOW_DEGREES } else { $panel.first };
        for $n in first..$order.min(MOST_ORDER) {
            let $rows = ROWS;
            $body
        }
    };
}

/// The columns of a panel's orders.
#[inline(always)]
fn columns_of<'a, V: Vector, const ROWS: usize>(
    panel: &Panel<V::Real>,
    all: &'a mut [Column<V>],
) -> &'a mut [Column<V>; ROWS] {
    &mut all[panel.first..][..ROWS].as_chunks_mut().0[0]
}

/// Turns each degree about z, so that the step has no azimuth, and tilts the step onto z.
#[inline(always)]
fn rotate<V: Vector, const ROWS: usize, const HAS_ZERO: bool>(
    panel: &Panel<V::Real>,
    turns: &[V::Real],
    from: &[Pair<V>],
    turned: &mut [Column<V>],
) {
    let turned = columns_of::<V, ROWS>(panel, turned);
    let tilts = panel.weights.as_chunks::<2>().0.as_chunks::<ROWS>().0;
    let (from, first_rows) = (&from[..tilts.len()], [0, usize::from(HAS_ZERO)]);
    each_degree!(panel, turns.len(), |n, rows| {
        let (weights, pairs) = (&tilts[pair(n, 0)..][..n + 1], &from[pair(n, 0)..][..n + 1]);
        let mut sums = [[V::zeroed(); 2]; ROWS];
        // Order 0 has no sine part, and does not turn.
        for row in 0..rows {
            sums[row][0] = V::splat(weights[0][row][0]) * pairs[0][0];
        }
        for m in 1..n + 1 {
            let ([a, b], tan) = (pairs[m], V::splat(turns[m]));
            let parts = [tan.mul_add(b, a), tan.neg_mul_add(a, b)];
            for part in 0..2 {
                for row in first_rows[part]..rows {
                    let weight = V::splat(weights[m][row][part]);
                    sums[row][part] = weight.mul_add(parts[part], sums[row][part]);
                }
            }
        }
        for part in 0..2 {
            for row in first_rows[part]..rows {
                turned[row][n][part] = sums[row][part];
            }
        }
    });
}

/// Some degrees of one order, moved along z.
#[inline(always)]
fn shift<V: Vector, const ROWS: usize, const IS_ZERO: bool>(
    panel: &Panel<V::Real>,
    from: &[Pair<V>],
    to: &mut Column<V>,
) {
    let (mut sums, count) = ([[V::zeroed(); 2]; ROWS], 2 - usize::from(IS_ZERO));
    for (parts, weights) in from.iter().zip(panel.weights.as_chunks::<ROWS>().0) {
        for row in 0..ROWS {
            for part in 0..count {
                sums[row][part] = V::splat(weights[row]).mul_add(parts[part], sums[row][part]);
            }
        }
    }
    let to = &mut to[panel.first..][..ROWS];
    for row in 0..ROWS {
        for part in 0..count {
            to[row][part] = sums[row][part];
        }
    }
}

/// The transpose of [`rotate`], which adds to `to`.
#[inline(always)]
fn rotate_back<V: Vector, const ROWS: usize, const HAS_ZERO: bool>(
    panel: &Panel<V::Real>,
    turns: &[V::Real],
    shifted: &mut [Column<V>],
    to: &mut [Pair<V>],
) {
    let shifted = columns_of::<V, ROWS>(panel, shifted);
    let tilts = panel.weights.as_chunks::<2>().0.as_chunks::<ROWS>().0;
    let (to, first_sine) = (&mut to[..tilts.len()], usize::from(HAS_ZERO));
    each_degree!(panel, turns.len(), |n, rows| {
        let (weights, pairs) = (
            &tilts[pair(n, 0)..][..n + 1],
            &mut to[pair(n, 0)..][..n + 1],
        );
        let mut parts = [[V::zeroed(); 2]; ROWS];
        // An order has no degrees below itself, and the room holds anything there.
        for row in 0..rows {
            if panel.first + row <= n {
                parts[row] = shifted[row][n];
            }
        }
        pairs[0][0] = pairs[0][0] + tilted(&weights[0][..rows], &parts, 0);
        for m in 1..n + 1 {
            let a = tilted(&weights[m][..rows], &parts, 0);
            let b = tilted(&weights[m][first_sine..rows], &parts[first_sine..], 1);
            let ([cos, sin], tan) = (pairs[m], V::splat(turns[m]));
            pairs[m] = [cos + tan.neg_mul_add(b, a), sin + tan.mul_add(a, b)];
        }
    });
}

/// The cosine or the sine part of one order, from a panel's orders about the step.
#[inline(always)]
fn tilted<V: Vector>(weights: &[[V::Real; 2]], parts: &[Pair<V>], part: usize) -> V {
    let mut sum = V::zeroed();
    for row in 0..weights.len() {
        let (weight, value) = (V::splat(weights[row][part]), parts[row][part]);
        sum = if row == 0 {
            weight * value
        } else {
            weight.mul_add(value, sum)
        };
    }
    sum
}
