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
        2 * order * size_of::<Column<u8>>()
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

/// Runs a stage for a panel, whose number of rows it takes as a constant.
macro_rules! with_rows {
    ($stage:ident($panel:ident $(, $argument:expr)*)) => {
        with_rows!($stage, $panel, ($panel $(, $argument)*), 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    ($stage:ident, $panel:ident, $arguments:tt, $($rows:literal)*) => {
        match $panel.rows {
            $($rows => if const { $rows <= most_rows(size_of::<V>()) } {
                $stage::<V, $rows> $arguments
            } else {
                unreachable!("the panels are cut for wider registers")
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
        let (turned, shifted) = pairs.as_chunks_mut().0.split_at_mut(translation.carried);
        let turns = &translation.turns[..];
        for panel in &translation.tilts {
            with_rows!(rotate(panel, turns, from, turned));
        }
        for (m, panel) in &translation.shifts {
            let (from, to) = (&turned[*m][*m..turns.len()], &mut shifted[*m]);
            with_rows!(shift(panel, from, to));
        }
        for panel in &translation.tilts {
            with_rows!(rotate_back(panel, turns, shifted, to));
        }
    }
}

/// The degrees below this have loops so short that they are written out.
const LOW_DEGREES: usize = 7;

/// Runs the body for each degree of a panel of tilts, with the rows that may have entries there.
macro_rules! each_degree {
    ($panel:ident, $order:expr, |$n:ident, $rows:ident| $body:block) => {
        each_degree!($panel, $order, $n, $rows, $body, 0 1 2 3 4 5 6)
    };
    ($panel:ident, $order:expr, $n:ident, $rows:ident, $body:block, $($low:literal)*) => {
        let is_written_out = const { ROWS <= LOW_DEGREES + 1 } && $panel.first == 0;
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
fn rotate<V: Vector, const ROWS: usize>(
    panel: &Panel<V::Real>,
    turns: &[[V::Real; 2]],
    from: &[Pair<V>],
    turned: &mut [Column<V>],
) {
    let turned = columns_of::<V, ROWS>(panel, turned);
    let tilts = panel.weights.as_chunks::<2>().0.as_chunks::<ROWS>().0;
    let from = &from[..tilts.len()];
    each_degree!(panel, turns.len(), |n, rows| {
        let (weights, pairs) = (&tilts[pair(n, 0)..][..n + 1], &from[pair(n, 0)..][..n + 1]);
        let mut sums = [[V::zeroed(); 2]; ROWS];
        // Order 0 has no sine part, and does not turn.
        for row in 0..rows {
            sums[row][0] = V::splat(weights[0][row][0]) * pairs[0][0];
        }
        for m in 1..n + 1 {
            let ([a, b], cos, sin) = (pairs[m], V::splat(turns[m][0]), V::splat(turns[m][1]));
            let parts = [sin.mul_add(b, cos * a), sin.neg_mul_add(a, cos * b)];
            for row in 0..rows {
                for part in 0..2 {
                    let weight = V::splat(weights[m][row][part]);
                    sums[row][part] = weight.mul_add(parts[part], sums[row][part]);
                }
            }
        }
        for row in 0..rows {
            turned[row][n] = sums[row];
        }
    });
}

/// Some degrees of one order, moved along z.
#[inline(always)]
fn shift<V: Vector, const ROWS: usize>(
    panel: &Panel<V::Real>,
    from: &[Pair<V>],
    to: &mut Column<V>,
) {
    let mut sums = [[V::zeroed(); 2]; ROWS];
    for (parts, weights) in from.iter().zip(panel.weights.as_chunks::<ROWS>().0) {
        for row in 0..ROWS {
            for part in 0..2 {
                sums[row][part] = V::splat(weights[row]).mul_add(parts[part], sums[row][part]);
            }
        }
    }
    for (to, sum) in to[panel.first..][..ROWS].iter_mut().zip(&sums) {
        *to = *sum;
    }
}

/// The transpose of [`rotate`], which adds to `to`.
#[inline(always)]
fn rotate_back<V: Vector, const ROWS: usize>(
    panel: &Panel<V::Real>,
    turns: &[[V::Real; 2]],
    shifted: &mut [Column<V>],
    to: &mut [Pair<V>],
) {
    let shifted = columns_of::<V, ROWS>(panel, shifted);
    let tilts = panel.weights.as_chunks::<2>().0.as_chunks::<ROWS>().0;
    let to = &mut to[..tilts.len()];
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
            let weights = &weights[m][..rows];
            let (a, b) = (tilted(weights, &parts, 0), tilted(weights, &parts, 1));
            let (cos, sin) = (V::splat(turns[m][0]), V::splat(turns[m][1]));
            pairs[m] = [
                sin.neg_mul_add(b, cos.mul_add(a, pairs[m][0])),
                sin.mul_add(a, cos.mul_add(b, pairs[m][1])),
            ];
        }
    });
}

/// The cosine or the sine part of one order, from a panel's orders about the step.
#[inline(always)]
fn tilted<V: Vector>(weights: &[[V::Real; 2]], parts: &[Pair<V>], part: usize) -> V {
    let mut sum = V::splat(weights[0][part]) * parts[0][part];
    for row in 1..weights.len() {
        sum = V::splat(weights[row][part]).mul_add(parts[row][part], sum);
    }
    sum
}
