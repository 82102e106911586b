//! Going through the lines of a box of values along one axis, a vector at a time.
//!
//! Along y and z each vector is loaded once, and stays in a register while it is within reach.

use crate::lanes::{self, *};
use crate::{Region, Tile};

/// The way through some nodes, in an input and an output that each hold them.
#[derive(Clone, Copy)]
pub struct Lines {
    axis: usize,
    /// Of the rows, of the inner loop over them, which follows the axis unless that is x, and of the outer one.
    counts: [usize; 3],
    /// In each array: the first node, and the steps of those two loops.
    from: [usize; 3],
    to: [usize; 3],
}

/// The input, the output, and whether results are added to that.
pub(crate) type Arrays<'a, T> = (&'a [T], &'a mut [T], bool);

/// The bytes ahead of a row that memory is asked for.
const LEAD: usize = 2048;

impl Lines {
    pub(crate) fn new(axis: usize, nodes: &Region, held: [&Region; 2]) -> Self {
        let [nx, ny, nz] = nodes.counts();
        let [from, to] = held.map(|of| {
            let [row, rows, _] = of.counts();
            let (first, plane) = (of.offset(nodes.low), row * rows);
            if axis < 2 {
                [first, row, plane]
            } else {
                [first, plane, row]
            }
        });
        let counts = match axis {
            ..2 => [nx, ny, nz],
            // Rows that follow each other in both arrays are one long row.
            _ if [from[2], to[2]] == [nx; 2] => [nx * ny, nz, 1],
            _ => [nx, nz, ny],
        };
        Self {
            axis,
            counts,
            from,
            to,
        }
    }

    /// Gives each output what `rule` makes of the `W` inputs about it. That also gets what `start`
    /// has made of the number of the vector's first line.
    #[inline(always)]
    pub(crate) fn run<S: Simd, V: SimdFloat<S, Element: Default>, const W: usize, L>(
        &self,
        simd: S,
        (input, out, adds): Arrays<V::Element>,
        start: impl Fn(usize) -> L,
        rule: impl Fn(&L, &[V; W]) -> V,
    ) {
        let ([length, inner, outer], step, zero) = (
            self.counts,
            self.step(),
            V::splat(simd, V::Element::default()),
        );
        if length < V::LEN {
            return self.run_by_place(
                simd,
                (out, adds),
                #[inline(always)]
                |line, at| {
                    let mut window = [zero; W];
                    for (place, vector) in window.iter_mut().enumerate() {
                        *vector = lanes::load(simd, input, at + place * step - W / 2 * step);
                    }
                    rule(&start(line), &window)
                },
            );
        }
        // The last vector of a row overlaps the one before, which has already been added.
        let (last, [next_in, next_out]) = (length - V::LEN, [self.from[1], self.to[1]]);
        let (done, none) = (
            lanes::first::<S, V>(simd, length.next_multiple_of(V::LEN) - length),
            lanes::first::<S, V>(simd, 0),
        );
        let skipped = |is_last: bool| adds.then_some(if is_last { done } else { none });
        for other in 0..outer {
            let [from, to] = [self.from, self.to].map(|of| of[0] + other * of[2]);
            let (input, out) = (
                &input[from - W / 2 * step..],
                &mut out[to..][..(inner - 1) * next_out + length],
            );
            if self.axis == 0 {
                for row in 0..inner {
                    let (line, out) = (
                        start(other * inner + row),
                        &mut out[row * next_out..][..length],
                    );
                    let (input, mut x) = (&input[row * next_in..], 0);
                    let whole = &input[..length + W - 1];
                    while x < last.min(input.len().saturating_sub(SLID - 1)) {
                        prefetch(out.as_ptr().wrapping_add(x).wrapping_byte_add(LEAD));
                        put(
                            simd,
                            rule(&line, &lanes::slid(simd, &input[x..x + SLID])),
                            skipped(false),
                            &mut out[x..x + V::LEN],
                        );
                        x += V::LEN;
                    }
                    while x < length {
                        let at = x.min(last);
                        prefetch(out.as_ptr().wrapping_add(x).wrapping_byte_add(LEAD));
                        put(
                            simd,
                            rule(&line, &lanes::window(simd, &whole[at..])),
                            skipped(x > last),
                            &mut out[at..at + V::LEN],
                        );
                        x += V::LEN;
                    }
                }
                continue;
            }
            let input = &input[..(inner + W - 2) * step + length];
            let ahead = if outer > 1 { self.to[2] } else { 2 * V::LEN };
            for x in (0..length).step_by(V::LEN) {
                let (at, mut window) = (x.min(last), [zero; W]);
                let line = start(other * length + at);
                for (row, vector) in window[1..].iter_mut().enumerate() {
                    *vector = V::from_slice(simd, &input[at + row * step..][..V::LEN]);
                }
                let (mut from, mut to) = (at + (W - 1) * step, at);
                // SAFETY: both arrays were cut to end with the last row. Checks would outnumber the sums.
                #[expect(unsafe_code)]
                for _ in 0..inner {
                    for place in 1..W {
                        window[place - 1] = window[place];
                    }
                    window[W - 1] =
                        V::from_slice(simd, unsafe { input.get_unchecked(from..from + V::LEN) });
                    prefetch(out.as_ptr().wrapping_add(to + ahead));
                    put(simd, rule(&line, &window), skipped(x > last), unsafe {
                        out.get_unchecked_mut(to..to + V::LEN)
                    });
                    (from, to) = (from + step, to + next_out);
                }
            }
        }
    }

    /// From one node to the next along the axis, in the input.
    pub(crate) fn step(&self) -> usize {
        if self.axis == 0 { 1 } else { self.from[1] }
    }

    /// The same for any reach and length: `rule` gets the line, and the vector's place in the input.
    #[inline(always)]
    pub(crate) fn run_by_place<S: Simd, V: SimdFloat<S, Element: Default>>(
        &self,
        simd: S,
        (out, adds): (&mut [V::Element], bool),
        rule: impl Fn(usize, usize) -> V,
    ) {
        let [length, inner, outer] = self.counts;
        for other in 0..outer {
            for row in 0..inner {
                let [from, to] = [self.from, self.to].map(|of| of[0] + row * of[1] + other * of[2]);
                for x in (0..length).step_by(V::LEN) {
                    let line = if self.axis == 0 {
                        other * inner + row
                    } else {
                        other * length + x
                    };
                    let mut result = rule(line, from + x);
                    if adds {
                        result += lanes::load::<S, V>(simd, out, to + x);
                    }
                    lanes::store(simd, result, out, [to + x, length - x]);
                }
            }
        }
    }
}

/// Stores a result, or adds it but for the lanes that are `skipped`.
#[inline(always)]
fn put<S: Simd, V: SimdFloat<S>>(
    simd: S,
    result: V,
    skipped: Option<V::Mask>,
    out: &mut [V::Element],
) {
    let before = V::from_slice(simd, out);
    match skipped {
        Some(skipped) => skipped.select(before, before + result).store_slice(out),
        None => result.store_slice(out),
    }
}

/// Smooths along an axis with weights that differ from line to line. There is an array for each
/// distance, with a weight for each line of `to` in the order of storage.
///
/// The tile holds `to`, with `R` layers along the axis. `W` is `2R + 1`.
pub fn smooth_lines<const R: usize, const W: usize>(
    axis: usize,
    weights: [&[f32]; R],
    tile: Tile<f32>,
    (to, out): (&Region, &mut [f32]),
) {
    const { assert!(W == 2 * R + 1) };
    let (lines, arrays) = (
        Lines::new(axis, to, [&tile.region, to]),
        (tile.values, out, false),
    );
    dispatch!(Level::new(), simd => smooth_with::<_, R, W>(simd, lines, weights, arrays));
}

#[inline(always)]
fn smooth_with<S: Simd, const R: usize, const W: usize>(
    simd: S,
    lines: Lines,
    weights: [&[f32]; R],
    arrays: Arrays<f32>,
) {
    lines.run(
        simd,
        arrays,
        #[inline(always)]
        |line| {
            let mut vectors = [S::f32s::splat(simd, 0.0); R];
            for (vector, weights) in vectors.iter_mut().zip(weights) {
                *vector = match lines.axis {
                    0 => S::f32s::splat(simd, weights[line]),
                    _ => lanes::load(simd, weights, line),
                };
            }
            vectors
        },
        // In differences, so that a uniform field passes through without rounding.
        #[inline(always)]
        |weights, window: &[S::f32s; W]| {
            let twice = window[R] + window[R];
            let mut change = weights[R - 1] * ((window[0] + window[W - 1]) - twice);
            for pair in (0..R - 1).rev() {
                change = ((window[R + 1 + pair] + window[R - 1 - pair]) - twice)
                    .mul_add(weights[pair], change);
            }
            window[R] + change
        },
    );
}
