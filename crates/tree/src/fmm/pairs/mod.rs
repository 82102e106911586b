//! The innermost loops: a leaf's targets against a row of sources.
//!
//! A tile of targets passes over the row twice. The first pass stores the radial functions of its
//! pairs, and the second adds their terms. Two short loops keep their values in registers and their
//! units busy, where one long loop does neither.

mod first_pass;
pub(super) mod rows;
mod second_pass;

use rows::{SumRow, TILE};

use bytemuck::cast_slice;

use crate::law::Law;
use crate::simd::{Kernel, Real, Vector, sum_each};
use first_pass::{Limits, terms};

pub(super) use first_pass::gain;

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
