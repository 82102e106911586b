//! Any linear map along one axis of a box of values.

use crate::lanes::{self, *};
use crate::with_scratch;

/// For each output along an axis, its inputs and their weights.
pub(crate) type Taps = Vec<Vec<(usize, f32)>>;

/// The lanes of the widest vector.
const MOST_LANES: usize = 16;

/// Maps a box of values with these counts along one axis.
pub(crate) fn pass(
    taps: &Taps,
    axis: usize,
    counts: [usize; 3],
    input: &[f32],
    output: &mut [f32],
) {
    let (length, stride) = (counts[axis], counts[..axis].iter().product::<usize>());
    let lines = counts[axis + 1..].iter().product();
    if stride > 1 {
        return dispatch!(Level::new(), simd => across(simd, taps, [stride, length, lines], input, output));
    }
    let room = [length, taps.len()].map(|count| MOST_LANES * count.next_multiple_of(MOST_LANES));
    with_scratch(room, |turned| {
        dispatch!(Level::new(), simd => along(simd, taps, [length, lines], (input, output), turned));
    });
}

/// Maps whole rows, or whole planes, of `stride` values.
#[inline(always)]
fn across<S: Simd>(
    simd: S,
    taps: &Taps,
    [stride, length, lines]: [usize; 3],
    input: &[f32],
    output: &mut [f32],
) {
    let lanes = S::f32s::LEN;
    for line in 0..lines {
        let input = &input[line * length * stride..];
        for (number, terms) in taps.iter().enumerate() {
            let (start, mut at) = ((line * taps.len() + number) * stride, 0);
            while at + 3 * lanes <= stride {
                let output = &mut output[start + at..][..3 * lanes];
                for (sum, out) in sums::<S, 3>(simd, terms, input, [stride, at])
                    .iter()
                    .zip(output.chunks_exact_mut(lanes))
                {
                    sum.store_slice(out);
                }
                at += 3 * lanes;
            }
            while at < stride {
                let [sum] = sums::<S, 1>(simd, terms, input, [stride, at]);
                lanes::store(simd, sum, output, [start + at, stride - at]);
                at += lanes;
            }
        }
    }
}

/// Maps within rows of this length, which are turned so that each takes a lane.
#[inline(always)]
fn along<S: Simd>(
    simd: S,
    taps: &Taps,
    [length, rows]: [usize; 2],
    (input, output): (&[f32], &mut [f32]),
    [before, after]: [&mut [f32]; 2],
) {
    let (lanes, mut square) = (S::f32s::LEN, [S::f32s::splat(simd, 0.0); MOST_LANES]);
    after.fill(0.0);
    for first in (0..rows).step_by(lanes) {
        for at in (0..length).step_by(lanes) {
            for (lane, row) in square[..lanes].iter_mut().enumerate() {
                *row = lanes::load(simd, input, (first + lane).min(rows - 1) * length + at);
            }
            transpose::<S>(&mut square);
            for (row, out) in square
                .iter()
                .zip(before[at * lanes..][..lanes * lanes].chunks_exact_mut(lanes))
            {
                row.store_slice(out);
            }
        }
        for (terms, out) in taps.iter().zip(after.chunks_exact_mut(lanes)) {
            sums::<S, 1>(simd, terms, before, [lanes, 0])[0].store_slice(out);
        }
        // From the end, so that each row's last vector may run on into the next row.
        for at in (0..taps.len().div_ceil(lanes))
            .rev()
            .map(|vector| vector * lanes)
        {
            for (row, values) in square
                .iter_mut()
                .zip(after[at * lanes..][..lanes * lanes].chunks_exact(lanes))
            {
                *row = S::f32s::from_slice(simd, values);
            }
            transpose::<S>(&mut square);
            for (row, &values) in (first..rows).zip(&square[..lanes]) {
                let start = row * taps.len() + at;
                lanes::store(simd, values, output, [start, output.len() - start]);
            }
        }
    }
}

#[inline(always)]
fn transpose<S: Simd>(square: &mut [S::f32s; MOST_LANES]) {
    let half = S::f32s::LEN / 2;
    for _ in 0..S::f32s::LEN.ilog2() {
        let before = *square;
        for row in 0..half {
            (square[2 * row], square[2 * row + 1]) = before[row].interleave(before[row + half]);
        }
    }
}

/// Of `N` vectors from `at` on, in inputs that lie `stride` apart.
#[inline(always)]
fn sums<S: Simd, const N: usize>(
    simd: S,
    terms: &[(usize, f32)],
    input: &[f32],
    [stride, at]: [usize; 2],
) -> [S::f32s; N] {
    let mut sums = [S::f32s::splat(simd, 0.0); N];
    for &(source, weight) in terms {
        for (vector, sum) in sums.iter_mut().enumerate() {
            let values: S::f32s =
                lanes::load(simd, input, source * stride + at + vector * S::f32s::LEN);
            *sum = values.mul_add(weight, *sum);
        }
    }
    sums
}
