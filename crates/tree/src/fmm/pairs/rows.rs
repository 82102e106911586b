//! A row of sources and the targets of a leaf, as both passes read them.

use crate::simd::Vector;
use bytemuck::cast_slice;
use std::marker::PhantomData;
use std::ops::Range;

/// The targets that share the first pass, unless a vector has fewer lanes.
pub(in crate::fmm) const TILE: usize = 4;

/// Columns of reals, one after another. Each starts on a whole vector.
pub(in crate::fmm) struct Columns<'a, T> {
    pub(in crate::fmm) values: &'a mut [T],
    pub(in crate::fmm) stride: usize,
}

impl<T> Columns<'_, T> {
    #[inline(always)]
    pub(in crate::fmm) fn each(&mut self) -> impl Iterator<Item = &mut [T]> {
        self.values.chunks_exact_mut(self.stride)
    }

    #[inline(always)]
    pub(in crate::fmm) fn from(&mut self, column: usize, row: usize) -> &mut [T] {
        &mut self.values[column * self.stride + row..]
    }
}

/// What the loops read and write. Sources and targets are x, y, z and the inputs of each set.
pub(in crate::fmm) struct Row<'a, T> {
    pub(in crate::fmm) sources: Columns<'a, T>,
    pub(in crate::fmm) targets: Columns<'a, T>,
    /// What the sources take in return, over the gain.
    pub(in crate::fmm) returns: Columns<'a, T>,
    /// For each radial function, a tile of values for each vector of sources.
    pub(in crate::fmm) radials: Columns<'a, T>,
    /// For each output, the sums of a vector of targets, each still spread over lanes.
    pub(in crate::fmm) totals: &'a mut [T],
    /// The vectors with pairs that a tile left out, after their lanes for each target.
    pub(in crate::fmm) flagged: &'a mut [[u32; TILE + 1]],
    /// The pairs that were too close and are left to the caller: a target, and a place in the row.
    pub(in crate::fmm) left_out: Vec<[u32; 2]>,
}

/// Some of a leaf's targets, and how they meet the row.
pub(in crate::fmm) struct Visit {
    /// Counted within the leaf, from a whole vector on.
    pub(in crate::fmm) targets: Range<usize>,
    pub(in crate::fmm) vectors: usize,
    pub(in crate::fmm) sets: usize,
    /// The leaf's own points with which the row starts, up to the leaf's end.
    pub(in crate::fmm) own: Option<Range<usize>>,
    /// Whether the sources also take the targets' terms.
    pub(in crate::fmm) mutual: bool,
    /// Whether `1/r` is refined to the last digit of the type.
    pub(in crate::fmm) fine: bool,
    pub(in crate::fmm) close: f64,
    pub(in crate::fmm) core: f64,
    /// The factor of the sums, with the gain.
    pub(in crate::fmm) scale: f64,
}

/// Adds a row's terms to the sums of a leaf's targets, and theirs to the row's returns.
pub(in crate::fmm) struct SumRow<'a, 'r, T, L> {
    pub(in crate::fmm) row: &'a mut Row<'r, T>,
    pub(in crate::fmm) visit: &'a Visit,
    pub(in crate::fmm) sums: Columns<'a, T>,
    pub(in crate::fmm) law: PhantomData<L>,
}

/// A span of one column's vectors.
#[inline(always)]
pub(in crate::fmm) fn vectors<'a, V: Vector>(
    of: &'a Columns<V::Real>,
    column: usize,
    span: &Range<usize>,
) -> &'a [V] {
    &cast_slice(of.values)[column * of.stride / V::LANES + span.start..][..span.end - span.start]
}
