//! Applies a translation to one expansion a lane: the hot loop of the far field.
//!
//! Small matrices are multiplied by straight-line code, since their loops would cost more than
//! their arithmetic. Large ones go panel by panel.

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Translation, pair};
use crate::simd::{Kernel, Real, Vector};

/// The cosine and the sine part.
type Pair<V> = [V; 2];

impl<T: Real> Translation<T> {
    /// The vectors of working room that [`Translation::apply`] needs up to an order.
    pub(crate) fn room(order: usize) -> usize {
        2 * (pair(order, 0) + order)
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

/// The largest matrix whose column and sums fit in the registers.
const fn unrolled<V>() -> usize {
    match size_of::<V>() {
        64 => 10,
        32 => 7,
        _ => 3,
    }
}

/// Runs a stage for each size of matrix, from 1 to the order.
macro_rules! each_size {
    ($stages:ident, $small:ident, $large:ident) => {
        each_size!($stages, $small, 1 2 3 4 5 6 7 8 9 10);
        for size in unrolled::<V>() + 1..$stages.translation.order + 1 {
            $stages.$large(size);
        }
    };
    ($stages:ident, $small:ident, $($size:literal)*) => {
        $(if const { $size <= unrolled::<V>() } {
            if $size <= $stages.translation.order {
                $stages.$small::<$size>();
            }
        })*
    };
}

impl<T: Real> Kernel<T> for Apply<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let translation = self.translation;
        let (column, work) = cast_slice_mut::<T, V>(self.room)
            .as_chunks_mut()
            .0
            .split_at_mut(translation.order);
        let from = cast_slice::<T, V>(self.from).as_chunks().0;
        let to = cast_slice_mut::<T, V>(self.to).as_chunks_mut().0;
        let mut stages = Stages {
            translation,
            from,
            to,
            column,
            work,
        };
        each_size!(stages, small_rotate, large_rotate);
        each_size!(stages, small_shift, large_shift);
        each_size!(stages, small_rotate_back, large_rotate_back);
    }
}

struct Stages<'a, V: Vector> {
    translation: &'a Translation<V::Real>,
    from: &'a [Pair<V>],
    to: &'a mut [Pair<V>],
    /// The input of a large matrix.
    column: &'a mut [Pair<V>],
    /// The expansion in the frame of the step.
    work: &'a mut [Pair<V>],
}

/// The matrix of one size, among those of the sizes 1, 2, 3 and so on.
#[inline(always)]
fn matrix<E>(matrices: &[E], size: usize) -> &[E] {
    &matrices[(size - 1) * size * (2 * size - 1) / 6..][..size * size]
}

/// Turns a pair about z, so that the step has no azimuth.
#[inline(always)]
fn turn<V: Vector>([a, b]: Pair<V>, [cos, sin]: [V::Real; 2]) -> Pair<V> {
    let (cos, sin) = (V::splat(cos), V::splat(sin));
    [sin.mul_add(b, cos * a), sin.neg_mul_add(a, cos * b)]
}

/// Turns a pair of order `m` back and adds it, with the sign that transposes the tilt.
#[inline(always)]
fn add_turned_back<V: Vector>(
    [a, b]: Pair<V>,
    m: usize,
    [cos, sin]: [V::Real; 2],
    into: &mut Pair<V>,
) {
    let (cos, sin) = (V::splat(cos), V::splat(sin));
    *into = if m.is_multiple_of(2) {
        [
            sin.neg_mul_add(b, cos.mul_add(a, into[0])),
            sin.mul_add(a, cos.mul_add(b, into[1])),
        ]
    } else {
        [
            sin.mul_add(b, cos.neg_mul_add(a, into[0])),
            sin.neg_mul_add(a, cos.neg_mul_add(b, into[1])),
        ]
    };
}

impl<V: Vector> Stages<'_, V> {
    #[inline(always)]
    fn small_rotate<const N: usize>(&mut self) {
        let (from, turns) = (
            &self.from[pair(N - 1, 0)..][..N],
            &self.translation.turns[..N],
        );
        let mut column = [from[0]; N];
        for m in 1..N {
            column[m] = turn(from[m], turns[m]);
        }
        let (tilts, _) = matrix(&self.translation.tilts, N).as_chunks::<N>();
        let work = &mut self.work[pair(N - 1, 0)..][..N];
        for row in 0..N {
            if row > 2 && row >= self.translation.carried {
                break;
            }
            let mut sum = [V::zeroed(); 2];
            for m in 0..N {
                add_tilted(tilts[m][row], m > 0 && row > 0, column[m], &mut sum);
            }
            work[row] = sum;
        }
    }

    #[inline(always)]
    fn small_shift<const N: usize>(&mut self) {
        let m = self.translation.order - N;
        if m >= self.translation.carried {
            return;
        }
        let work = &mut self.work[pair(m, m)..];
        let mut column = [[V::zeroed(); 2]; N];
        for (row, value) in column.iter_mut().enumerate() {
            *value = work[row * m + pair(row, 0)];
        }
        let shifted = small_product::<V, N>(&self.translation.shifts, &column);
        for row in 0..N {
            work[row * m + pair(row, 0)] = shifted[row];
        }
    }

    #[inline(always)]
    fn small_rotate_back<const N: usize>(&mut self) {
        let (to, work) = (&mut self.to[pair(N - 1, 0)..], &self.work[pair(N - 1, 0)..]);
        // Half the rows at a time leave registers for the weights.
        let half = if N > 4 { N / 2 } else { N };
        rotate_rows_back::<V, N>(self.translation, 0..half, work, to);
        rotate_rows_back::<V, N>(self.translation, half..N, work, to);
    }

    #[inline(always)]
    fn large_rotate(&mut self, size: usize) {
        let (start, column) = (pair(size - 1, 0), &mut self.column[..size]);
        for ((into, &from), &angle) in column
            .iter_mut()
            .zip(&self.from[start..])
            .zip(&self.translation.turns)
        {
            *into = turn(from, angle);
        }
        let work = &mut self.work[start..];
        large_product(
            matrix(&self.translation.tilts, size),
            [size.min(self.translation.carried), size],
            column,
            #[inline(always)]
            |m, sum| work[m] = sum,
        );
    }

    #[inline(always)]
    fn large_shift(&mut self, size: usize) {
        let (m, column) = (self.translation.order - size, &mut self.column[..size]);
        if m >= self.translation.carried {
            return;
        }
        for (row, value) in column.iter_mut().enumerate() {
            *value = self.work[pair(m + row, m)];
        }
        large_product(
            matrix(&self.translation.shifts, size),
            [size, size],
            column,
            #[inline(always)]
            |row, sum| self.work[pair(m + row, m)] = sum,
        );
    }

    #[inline(always)]
    fn large_rotate_back(&mut self, size: usize) {
        let (start, turns) = (pair(size - 1, 0), &self.translation.turns[..size]);
        let (column, to) = (&self.work[start..][..size], &mut self.to[start..][..size]);
        large_product(
            matrix(&self.translation.tilts, size),
            [size, size],
            &column[..size.min(self.translation.carried)],
            #[inline(always)]
            |m, sum| add_turned_back(sum, m, turns[m], &mut to[m]),
        );
    }
}

#[inline(always)]
fn rotate_rows_back<V: Vector, const N: usize>(
    translation: &Translation<V::Real>,
    rows: std::ops::Range<usize>,
    work: &[Pair<V>],
    to: &mut [Pair<V>],
) {
    let (tilts, _) = matrix(&translation.tilts, N).as_chunks::<N>();
    let (work, to, turns) = (&work[..N], &mut to[..N], &translation.turns[..N]);
    let mut tilted = [[V::zeroed(); 2]; N];
    for m in 0..N {
        if m > 2 && m >= translation.carried {
            break;
        }
        for row in rows.start..rows.end {
            add_tilted(tilts[m][row], m > 0 && row > 0, work[m], &mut tilted[row]);
        }
    }
    for m in rows {
        match m {
            0 => to[0][0] = to[0][0] + tilted[0][0],
            _ => add_turned_back(tilted[m], m, turns[m], &mut to[m]),
        }
    }
}

/// Adds one entry of a tilt. Order 0 has no sine part.
#[inline(always)]
fn add_tilted<V: Vector>(weights: [V::Real; 2], has_sine: bool, from: Pair<V>, sum: &mut Pair<V>) {
    sum[0] = V::splat(weights[0]).mul_add(from[0], sum[0]);
    if has_sine {
        sum[1] = V::splat(weights[1]).mul_add(from[1], sum[1]);
    }
}

#[inline(always)]
fn small_product<V: Vector, const N: usize>(
    matrices: &[[V::Real; 1]],
    input: &[Pair<V>],
) -> [Pair<V>; N] {
    let (columns, _) = matrix(matrices, N).as_chunks::<N>();
    let mut sums = [[V::zeroed(); 2]; N];
    for part in 0..2 {
        for column in 0..N {
            for row in 0..N {
                let weight = V::splat(columns[column][row][0]);
                sums[row][part] = weight.mul_add(input[column][part], sums[row][part]);
            }
        }
    }
    sums
}

/// Hands the first `rows` of the product to `keep`, three at least. An entry has one weight for
/// both parts (`W = 1`), or one for each.
#[inline(always)]
fn large_product<V: Vector, const W: usize>(
    matrix: &[[V::Real; W]],
    [rows, size]: [usize; 2],
    input: &[Pair<V>],
    mut keep: impl FnMut(usize, Pair<V>),
) {
    let mut row = 0;
    // Fewer than four rows would wait on each other's sums, so panels of five and six take the rest.
    while row < rows {
        row += match rows - row {
            3 => panel::<V, W, 3>(matrix, size, input, row, &mut keep),
            4 | 7 | 8 => panel::<V, W, 4>(matrix, size, input, row, &mut keep),
            5 | 9 | 10 | 13 => panel::<V, W, 5>(matrix, size, input, row, &mut keep),
            _ => panel::<V, W, 6>(matrix, size, input, row, &mut keep),
        };
    }
}

#[inline(always)]
fn panel<V: Vector, const W: usize, const ROWS: usize>(
    matrix: &[[V::Real; W]],
    size: usize,
    input: &[Pair<V>],
    first: usize,
    keep: &mut impl FnMut(usize, Pair<V>),
) -> usize {
    let mut sums = [[V::zeroed(); 2]; ROWS];
    for (column, &[cos, sin]) in input.iter().enumerate() {
        let column = &matrix[column * size + first..][..ROWS];
        for (sum, weights) in sums.iter_mut().zip(column) {
            *sum = [
                V::splat(weights[0]).mul_add(cos, sum[0]),
                V::splat(weights[W - 1]).mul_add(sin, sum[1]),
            ];
        }
    }
    for (row, &sum) in sums.iter().enumerate() {
        keep(first + row, sum);
    }
    ROWS
}
