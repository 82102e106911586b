//! The innermost loops: a leaf's targets against a row of sources.
//!
//! A tile of targets passes over the row twice. The first pass stores the radial functions of its
//! pairs, and the second adds their terms. Two short loops keep their values in registers and their
//! units busy, where one long loop does neither.

mod first_pass;
mod second_pass;

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::cast_slice;

use crate::law::Law;
use crate::simd::{Kernel, Real, Vector, sum_each};
use first_pass::{Limits, terms};

pub(super) use first_pass::gain;

/// The targets that share the first pass, unless a vector has fewer lanes.
pub(super) const TILE: usize = 4;

/// Columns of reals, one after another. Each starts on a whole vector.
pub(super) struct Columns<'a, T> {
    pub(super) values: &'a mut [T],
    pub(super) stride: usize,
}

impl<T> Columns<'_, T> {
    #[inline(always)]
    pub(super) fn each(&mut self) -> impl Iterator<Item = &mut [T]> {
        self.values.chunks_exact_mut(self.stride)
    }

    #[inline(always)]
    pub(super) fn from(&mut self, column: usize, row: usize) -> &mut [T] {
        &mut self.values[column * self.stride + row..]
    }
}

/// What the loops read and write. Sources and targets are x, y, z and the inputs of each set.
pub(super) struct Row<'a, T> {
    pub(super) sources: Columns<'a, T>,
    pub(super) targets: Columns<'a, T>,
    /// What the sources take in return, over the gain.
    pub(super) returns: Columns<'a, T>,
    /// For each radial function, a tile of values for each vector of sources.
    pub(super) radials: Columns<'a, T>,
    /// For each output, the sums of a vector of targets, each still spread over lanes.
    pub(super) totals: &'a mut [T],
    /// The vectors with pairs that a tile left out, after their lanes for each target.
    pub(super) flagged: &'a mut [[u32; TILE + 1]],
    /// The pairs that were too close and are left to the caller: a target, and a place in the row.
    pub(super) left_out: Vec<[u32; 2]>,
}

/// Some of a leaf's targets, and how they meet the row.
pub(super) struct Visit {
    /// Counted within the leaf, from a whole vector on.
    pub(super) targets: Range<usize>,
    pub(super) vectors: usize,
    pub(super) sets: usize,
    /// The leaf's own points with which the row starts, up to the leaf's end.
    pub(super) own: Option<Range<usize>>,
    /// Whether the sources also take the targets' terms.
    pub(super) mutual: bool,
    /// Whether `1/r` is refined to the last digit of the type.
    pub(super) fine: bool,
    pub(super) close: f64,
    pub(super) core: f64,
    /// The factor of the sums, with the gain.
    pub(super) scale: f64,
}

/// Adds a row's terms to the sums of a leaf's targets, and theirs to the row's returns.
pub(super) struct SumRow<'a, 'r, T, L> {
    pub(super) row: &'a mut Row<'r, T>,
    pub(super) visit: &'a Visit,
    pub(super) sums: Columns<'a, T>,
    pub(super) law: PhantomData<L>,
}

impl<T: Real, L: Law> Kernel<T> for SumRow<'_, '_, T, L> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(mut self) {
        let (visit, tile) = (self.visit, TILE.min(V::LANES));
        let limits = Limits::new::<L>(visit.close, visit.core, gain::<V>(L::FORM, visit.fine));
        for block in visit.targets.clone().step_by(V::LANES) {
            let end = visit.targets.end.min(block + V::LANES);
            // Earlier points of the leaf have summed their pairs with these already.
            let own = visit.own.as_ref().filter(|own| own.start <= block);
            let span = own.map_or(0, |own| (block - own.start) / V::LANES)..visit.vectors;
            if span.is_empty() {
                return;
            }
            let fellows = own.map_or(0, |own| V::LANES.min(own.end - block));
            for first in (block..end).step_by(tile) {
                let has_coarse = const { terms::<V>(L::FORM, false) < terms::<V>(L::FORM, true) };
                let flagged = match has_coarse && !visit.fine {
                    true => self.store_radials::<V, false>(first, span.clone(), &limits),
                    false => self.store_radials::<V, true>(first, span.clone(), &limits),
                };
                let targets = first..end.min(first + tile);
                self.list_close_pairs::<V>(targets.clone(), span.start, fellows, flagged);
                if fellows > 0 {
                    self.halve::<V>(span.start, fellows);
                }
                match visit.mutual {
                    true => self.add_tile::<V, true>(targets, span.clone()),
                    false => self.add_tile::<V, false>(targets, span.clone()),
                }
            }
            let totals = cast_slice::<T, V>(self.row.totals).chunks_exact(V::LANES);
            for (column, totals) in totals.enumerate() {
                let sums = sum_each(totals).first(end - block, V::zeroed());
                (sums * V::of(visit.scale)).add_to(self.sums.from(column, block));
            }
        }
    }
}

/// A span of one column's vectors.
#[inline(always)]
fn vectors<'a, V: Vector>(of: &'a Columns<V::Real>, column: usize, span: &Range<usize>) -> &'a [V] {
    &cast_slice(of.values)[column * of.stride / V::LANES + span.start..][..span.end - span.start]
}
