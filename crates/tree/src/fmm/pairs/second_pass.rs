//! The terms of a tile's pairs, added at both their ends.
#![expect(clippy::needless_range_loop, reason = "counted loops unroll")]

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::rows::{Columns, SumRow, TILE, vectors};
use crate::law::{Form, Law, add_product, axes_of, of_unit_charge};
use crate::sets::MOST_SETS;
use crate::simd::{Real, Vector, take};

/// The targets whose sums fit in the registers together.
const fn together<V: Vector>(form: Form) -> usize {
    match (form.carried.inputs(), form.outputs()) {
        (1, 1) if V::LANES >= TILE => TILE,
        (_, 1) => 2,
        (_, 3) if size_of::<V>() == 64 => 2,
        _ => 1,
    }
}

/// A span of the tiles of the first `count` radial functions.
#[inline(always)]
fn tiles<'a, V: Vector>(
    of: &'a Columns<V::Real>,
    count: usize,
    span: &Range<usize>,
) -> [&'a [[V; TILE]]; 3] {
    let mut radials: [&[[V; TILE]]; 3] = [&[]; 3];
    for n in 0..count {
        let all = cast_slice::<_, V>(&of.values[n * of.stride..]);
        radials[n] = &all.as_chunks().0[span.start..][..span.end - span.start];
    }
    radials
}

impl<T: Real, L: Law> SumRow<'_, '_, T, L> {
    #[inline(always)]
    pub(super) fn add_tile<V: Vector<Real = T>, const MUTUAL: bool>(
        &mut self,
        targets: Range<usize>,
        span: Range<usize>,
    ) {
        let sets = self.visit.sets;
        if const { L::FORM.carried.inputs() == 1 } && sets > 1 {
            return match sets {
                2 => self.add_outputs::<V, MUTUAL, 2>(targets, span),
                3 => self.add_outputs::<V, MUTUAL, 3>(targets, span),
                _ => self.add_outputs::<V, MUTUAL, MOST_SETS>(targets, span),
            };
        }
        for set in 0..sets {
            for first in targets.clone().step_by(const { together::<V>(L::FORM) }) {
                self.add_terms::<V, MUTUAL>(set, first, span.clone());
            }
        }
    }

    /// Sets of charges go together, an output at a time, and share the term of a unit charge.
    #[inline(always)]
    fn add_outputs<V: Vector<Real = T>, const MUTUAL: bool, const SETS: usize>(
        &mut self,
        targets: Range<usize>,
        span: Range<usize>,
    ) {
        let (row, length, zero) = (&mut *self.row, span.end - span.start, V::zeroed());
        let (outputs, derivatives) = const { (L::FORM.outputs(), L::FORM.derivatives) };
        let (lowest, count) = const { (L::FORM.first_radial(), L::FORM.radials()) };
        let together = if size_of::<V>() == 64 { TILE } else { 2 };
        let radials = tiles::<V>(&row.radials, count, &span);
        let mut sources: [&[V]; SETS] = [&[]; SETS];
        for set in 0..SETS {
            sources[set] = vectors(&row.sources, 3 + set, &span);
        }
        let stride = row.returns.stride / V::LANES;
        for first in targets.step_by(together) {
            // Rounded only so that the compiler knows the places of a whole tile.
            let place = first % TILE.min(V::LANES) / together * together;
            let mut charges = [[zero; SETS]; TILE];
            for set in 0..SETS {
                let column = &row.targets.from(3 + set, first)[..together];
                for i in 0..together {
                    charges[i][set] = V::splat(column[i]);
                }
            }
            for output in 0..outputs {
                let axes = axes_of(derivatives, output);
                let mut along: [&[V]; 2] = [&[]; 2];
                let mut places = [[zero; 2]; TILE];
                for k in 0..derivatives {
                    along[k] = vectors(&row.sources, axes[k], &span);
                    let column = &row.targets.from(axes[k], first)[..together];
                    for i in 0..together {
                        places[i][k] = V::splat(column[i]);
                    }
                }
                let diagonal = V::of(f64::from(axes[0] == axes[1]));
                let mut returns: [&mut [V]; SETS] = std::array::from_fn(|_| Default::default());
                let mut rest = cast_slice_mut::<T, V>(row.returns.values);
                for into in &mut returns {
                    let columns = take(&mut rest, outputs * stride);
                    *into = &mut columns[output * stride + span.start..][..length];
                }
                let mut sums = [[zero; SETS]; TILE];
                for at in 0..length {
                    let mut back = [zero; SETS];
                    for set in 0..SETS {
                        back[set] = returns[set][at];
                    }
                    for i in 0..together {
                        let (mut apart, mut g) = ([zero; 2], [zero; 4]);
                        for k in 0..derivatives {
                            apart[k] = along[k][at] - places[i][k];
                        }
                        for n in 0..count {
                            g[lowest + n] = radials[n][at][(place + i) % TILE];
                        }
                        let term = of_unit_charge(derivatives, apart, diagonal, &g);
                        for set in 0..SETS {
                            sums[i][set] = term.mul_add(sources[set][at], sums[i][set]);
                            let is_odd = derivatives % 2 == 1;
                            back[set] = add_product(is_odd, term, charges[i][set], back[set]);
                        }
                    }
                    for set in 0..if MUTUAL { SETS } else { 0 } {
                        returns[set][at] = back[set];
                    }
                }
                let totals = cast_slice_mut::<T, V>(row.totals);
                for set in 0..SETS {
                    let at = (set * outputs + output) * V::LANES + first % V::LANES;
                    let totals = &mut totals[at..][..together];
                    for i in 0..together {
                        totals[i] = sums[i][set];
                    }
                }
            }
        }
    }

    /// One set, for the targets that go together.
    #[inline(always)]
    fn add_terms<V: Vector<Real = T>, const MUTUAL: bool>(
        &mut self,
        set: usize,
        first: usize,
        span: Range<usize>,
    ) {
        let (row, length, zero) = (&mut *self.row, span.end - span.start, V::zeroed());
        let (inputs, outputs) = const { (L::FORM.carried.inputs(), L::FORM.outputs()) };
        let (lowest, count) = const { (L::FORM.first_radial(), L::FORM.radials()) };
        let together = const { together::<V>(L::FORM) };
        let mut sources: [&[V]; 7] = [&[]; 7];
        let mut targets = [[zero; 7]; TILE];
        for k in 0..3 + inputs {
            let column = if k < 3 { k } else { k + set * inputs };
            sources[k] = vectors(&row.sources, column, &span);
            for i in 0..together {
                targets[i][k] = V::splat(row.targets.from(column, first)[i]);
            }
        }
        let radials = tiles::<V>(&row.radials, count, &span);
        let mut returns: [&mut [V]; 9] = Default::default();
        let stride = row.returns.stride / V::LANES;
        let mut rest = &mut cast_slice_mut::<T, V>(row.returns.values)[set * outputs * stride..];
        for into in &mut returns[..outputs] {
            *into = &mut take(&mut rest, stride)[span.start..][..length];
        }
        let (mut sums, place) = ([[zero; 9]; TILE], first % TILE.min(V::LANES));
        for at in 0..length {
            let (mut source, mut back) = ([zero; 4], [zero; 9]);
            for k in 0..inputs {
                source[k] = sources[3 + k][at];
            }
            for k in 0..outputs {
                back[k] = returns[k][at];
            }
            for i in 0..together {
                let ([x, y, z, target @ ..], mut g) = (targets[i], [zero; 4]);
                let apart = [sources[0][at] - x, sources[1][at] - y, sources[2][at] - z];
                for n in 0..count {
                    g[lowest + n] = radials[n][at][(place + i) % TILE];
                }
                L::add::<V, false>(apart, &g, &source, &mut sums[i]);
                L::add::<V, true>(apart, &g, &target, &mut back);
            }
            for k in 0..if MUTUAL { outputs } else { 0 } {
                returns[k][at] = back[k];
            }
        }
        let totals = &mut cast_slice_mut::<T, V>(row.totals)[set * outputs * V::LANES..];
        for i in 0..together {
            for k in 0..outputs {
                totals[k * V::LANES + first % V::LANES + i] = sums[i][k];
            }
        }
    }
}
