//! Linear maps along one axis of a box of values, and three of them in a row.
//!
//! The rows of a box fill whole cache lines, so that any vector divides them.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use rles_lattice::with_scratch;

use crate::simd::{Kernel, Level, MOST_LANES, Real, Vector, transpose};

/// The room that a row of this many values takes.
pub(super) fn padded<W>(count: usize) -> usize {
    count.next_multiple_of(64 / size_of::<W>())
}

/// Each output as a weighted sum of some inputs.
#[derive(Debug)]
pub(super) struct Taps<W> {
    /// Where each output's terms begin, and the last one's end.
    starts: Vec<usize>,
    terms: Vec<(u32, W)>,
}

impl<W: Real> Taps<W> {
    /// From the inputs and weights of each output.
    pub fn new<I>(outputs: impl Iterator<Item = I>) -> Self
    where
        I: IntoIterator<Item = (usize, f64)>,
    {
        let (mut starts, mut terms) = (vec![0], Vec::new());
        for output in outputs {
            let narrow = |(input, weight)| (input as u32, W::of(weight));
            terms.extend(output.into_iter().map(narrow));
            starts.push(terms.len());
        }
        Self { starts, terms }
    }

    /// The part that makes these outputs.
    pub fn section(&self, outputs: Range<usize>) -> Section<'_, W> {
        let starts = &self.starts[outputs.start..=outputs.end];
        let terms = &self.terms[starts[0]..starts[starts.len() - 1]];
        let inputs = terms.iter().map(|&(input, _)| input as usize);
        let first = inputs.clone().min().unwrap_or(0);
        Section {
            starts,
            terms: &self.terms,
            first,
            inputs: inputs.max().unwrap_or(0) + 1 - first,
        }
    }

    pub fn whole(&self) -> Section<'_, W> {
        self.section(0..self.starts.len() - 1)
    }
}

/// Some outputs of a map, and the run of inputs that they need.
#[derive(Clone, Copy)]
pub(super) struct Section<'a, W> {
    starts: &'a [usize],
    terms: &'a [(u32, W)],
    pub first: usize,
    pub inputs: usize,
}

impl<W: Real> Section<'_, W> {
    pub fn outputs(&self) -> usize {
        self.starts.len() - 1
    }

    /// One of its outputs, from the same inputs.
    pub fn only(self, output: usize) -> Self {
        let starts = &self.starts[output..output + 2];
        Self { starts, ..self }
    }

    /// Maps whole rows, or whole planes, of this length.
    pub fn across(self, simd: Level, length: usize, input: &[W], output: &mut [W]) {
        simd.run(Across(self, length, input, output));
    }

    /// Maps the values within each row.
    fn along(self, simd: Level, input: &[W], output: &mut [W]) {
        let room = [self.inputs, self.outputs()].map(|count| padded::<W>(count) * MOST_LANES);
        with_scratch(room, |turned| simd.run(Along(self, input, output, turned)));
    }

    /// The `N` vectors from `at` on of one output, where an input has `length` vectors.
    #[inline(always)]
    fn sum<V: Vector<Real = W>, const N: usize>(
        &self,
        output: usize,
        input: &[V],
        [length, at]: [usize; 2],
    ) -> [V; N] {
        let mut sums = [V::zeroed(); N];
        for &(source, weight) in &self.terms[self.starts[output]..self.starts[output + 1]] {
            let values = &input[(source as usize - self.first) * length + at..][..N];
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum = value.mul_add(V::splat(weight), *sum);
            }
        }
        sums
    }

    /// Fills runs of `N` vectors of one output from `at` on, and returns where it stopped.
    #[inline(always)]
    fn fill<V: Vector<Real = W>, const N: usize>(
        &self,
        output: usize,
        input: &[V],
        row: &mut [V],
        mut at: usize,
    ) -> usize {
        while at + N <= row.len() {
            let sums = self.sum::<V, N>(output, input, [row.len(), at]);
            row[at..at + N].copy_from_slice(&sums);
            at += N;
        }
        at
    }
}

struct Across<'a, W>(Section<'a, W>, usize, &'a [W], &'a mut [W]);

impl<W: Real> Kernel<W> for Across<'_, W> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = W>>(self) {
        let Self(taps, length, input, output) = self;
        let (input, output): (&[V], &mut [V]) = (cast_slice(input), cast_slice_mut(output));
        let length = length / V::LANES;
        for number in 0..taps.outputs() {
            let row = &mut output[number * length..][..length];
            let at = taps.fill::<V, 8>(number, input, row, 0);
            let at = taps.fill::<V, 6>(number, input, row, at);
            let at = taps.fill::<V, 2>(number, input, row, at);
            taps.fill::<V, 1>(number, input, row, at);
        }
    }
}

struct Along<'a, W>(Section<'a, W>, &'a [W], &'a mut [W], [&'a mut [W]; 2]);

impl<W: Real> Kernel<W> for Along<'_, W> {
    type Output = ();

    /// Turns each lane into a row, so that a vector holds one place of many rows.
    #[inline(always)]
    fn run<V: Vector<Real = W>>(self) {
        let Self(taps, input, output, [before, after]) = self;
        let (input, output): (&[V], &mut [V]) = (cast_slice(input), cast_slice_mut(output));
        let (before, after): (&mut [V], &mut [V]) = (cast_slice_mut(before), cast_slice_mut(after));
        let [from, to] = [taps.inputs, taps.outputs()].map(padded::<W>);
        after[taps.outputs()..to].fill(V::zeroed());
        let mut square = [V::zeroed(); MOST_LANES];
        for (input, output) in input.chunks(from).zip(output.chunks_mut(to)) {
            for column in 0..taps.inputs.div_ceil(V::LANES) {
                for (lane, row) in square.iter_mut().enumerate().take(V::LANES) {
                    let value = input.get(lane * (from / V::LANES) + column);
                    *row = value.copied().unwrap_or(V::zeroed());
                }
                transpose(&mut square);
                before[column * V::LANES..][..V::LANES].copy_from_slice(&square[..V::LANES]);
            }
            for (number, place) in after[..taps.outputs()].iter_mut().enumerate() {
                [*place] = taps.sum(number, before, [1, 0]);
            }
            for column in 0..to / V::LANES {
                square[..V::LANES].copy_from_slice(&after[column * V::LANES..][..V::LANES]);
                transpose(&mut square);
                for (lane, row) in square.iter().enumerate().take(V::LANES) {
                    if let Some(place) = output.get_mut(lane * (to / V::LANES) + column) {
                        *place = *row;
                    }
                }
            }
        }
    }
}

/// A map along each axis of a box. The one along x costs most, so it runs where the box is smallest.
#[derive(Clone, Copy)]
pub(super) struct Separable<'a, W>(pub [Section<'a, W>; 3]);

impl<W: Real> Separable<'_, W> {
    /// The padded sides of the input.
    pub fn before(&self) -> [usize; 3] {
        let [x, y, z] = from_fn(|axis| self.0[axis].inputs);
        [padded::<W>(x), y, z]
    }

    /// The padded sides of the output.
    pub fn after(&self) -> [usize; 3] {
        let [x, y, z] = self.0.map(|taps| taps.outputs());
        [padded::<W>(x), y, z]
    }

    /// Maps a box to a smaller one.
    pub fn reduce(&self, simd: Level, input: &[W], output: &mut [W]) {
        let ([x, y, z], [row, rows, _], [_, ny, nz]) = (self.0, self.before(), self.after());
        with_scratch([row * rows, row * ny * nz], |[plane, narrowed]| {
            for (k, narrowed) in narrowed.chunks_mut(row * ny).enumerate() {
                z.only(k).across(simd, row * rows, input, plane);
                y.across(simd, row, plane, narrowed);
            }
            x.along(simd, narrowed, output);
        });
    }

    /// Maps a box to a larger one, and hands over its planes in turn.
    pub fn expand(&self, simd: Level, input: &[W], mut take: impl FnMut(usize, &mut [W])) {
        let ([x, y, z], [_, rows, planes], [row, ny, nz]) = (self.0, self.before(), self.after());
        let room = [row * rows * planes, row * ny * planes, row * ny];
        with_scratch(room, |[long, wide, plane]| {
            x.along(simd, input, long);
            for (long, wide) in long.chunks(row * rows).zip(wide.chunks_mut(row * ny)) {
                y.across(simd, row, long, wide);
            }
            for k in 0..nz {
                z.only(k).across(simd, row * ny, wide, plane);
                take(k, plane);
            }
        });
    }
}
