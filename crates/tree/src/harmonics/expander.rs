//! Gathers sources into expansions, a source a lane: P2M and P2L.
//!
//! Several columns of strengths share the harmonics of their points, and several vectors of points
//! share each visit to the sums.
#![expect(clippy::needless_range_loop, reason = "counted loops unroll")]

use bytemuck::{cast_slice, cast_slice_mut};

use super::points::{next_degree, seen_from};
use super::{Basis, Side, padded, pair};
use crate::law::Inputs;
use crate::simd::{Kernel, Real, Vector, sum_each, take};

/// The columns of one [`Expander`]: the charges of as many potentials, or a charge and a dipole.
pub(crate) const MOST_COLUMNS: usize = size_of::<Inputs<u8>>();
/// The vectors of sources that wait to be added together.
const TOGETHER: usize = 2;

/// Where the harmonics are taken, its squared length, and the weight in each column.
type Source<V> = [V; 4 + MOST_COLUMNS];

/// An expansion a lane for each column of strengths.
pub(crate) struct Expander<'a, T, V> {
    basis: &'a Basis<T>,
    side: Side,
    has_dipoles: bool,
    columns: usize,
    degrees: usize,
    /// Until the first sources set them, the sums hold anything in those degrees.
    is_empty: bool,
    sums: &'a mut [V],
    waiting: &'a mut [Source<V>],
    count: usize,
}

impl<T> Basis<T> {
    /// The vectors that an [`Expander`] needs.
    pub(crate) fn room_to_expand(&self) -> usize {
        MOST_COLUMNS * self.longest_sums() + TOGETHER * size_of::<Source<u8>>()
    }

    fn longest_sums(&self) -> usize {
        padded(self.order + 1)
    }
}

impl<'a, T: Real, V: Vector<Real = T>> Expander<'a, T, V> {
    /// Each column makes an expansion, unless the last three are a dipole.
    #[inline(always)]
    pub(crate) fn new(
        basis: &'a Basis<T>,
        side: Side,
        columns: usize,
        has_dipoles: bool,
        mut room: &'a mut [V],
    ) -> Self {
        let length = if has_dipoles {
            basis.longest_sums()
        } else {
            basis.stride
        };
        let sums = take(&mut room, columns * length);
        let of_dipoles = side.degrees(basis.order, has_dipoles.into());
        let degrees = basis.order.max(of_dipoles);
        for column in sums.chunks_exact_mut(length) {
            column[2 * pair(degrees, 0)..].fill(V::zeroed());
        }
        Self {
            basis,
            side,
            has_dipoles,
            columns,
            degrees,
            is_empty: true,
            sums,
            waiting: &mut room.as_chunks_mut().0[..TOGETHER],
            count: 0,
        }
    }

    /// Points and dipoles are in the unit of the expansion.
    #[inline(always)]
    pub(crate) fn add(&mut self, points: [V; 3], [a, b, c, d]: Inputs<V>) {
        let ([x, y, z], squared, factor) = seen_from(points, V::of(1.0), self.side);
        let source = [
            x,
            y,
            z,
            squared,
            a * factor,
            b * factor,
            c * factor,
            d * factor,
        ];
        self.waiting[self.count] = source;
        self.count += 1;
        if self.count == TOGETHER {
            self.add_waiting();
        }
    }

    #[inline(always)]
    fn add_waiting(&mut self) {
        let count = std::mem::take(&mut self.count);
        V::call(AddSources {
            basis: self.basis,
            degrees: self.degrees,
            is_empty: std::mem::take(&mut self.is_empty),
            columns: self.columns,
            sources: cast_slice(&self.waiting[..count]),
            sums: cast_slice_mut(self.sums),
        });
    }

    /// Adds all lanes to the expansions.
    #[inline(always)]
    pub(crate) fn finish<'e>(mut self, expansions: impl IntoIterator<Item = &'e mut [T]>) {
        if self.count > 0 {
            self.add_waiting();
        } else if self.is_empty {
            return;
        }
        let (basis, length) = (self.basis, self.sums.len() / self.columns);
        if self.has_dipoles {
            let (sums, rest) = self.sums.split_at_mut(length);
            basis.add_dipoles(
                [rest, &rest[length..], &rest[2 * length..]],
                self.side,
                sums,
            );
        }
        for (sums, expansion) in self.sums.chunks_exact(length).zip(expansions) {
            let blocks = sums[..basis.stride].chunks_exact(V::LANES);
            for (block, into) in blocks.zip(expansion.chunks_exact_mut(V::LANES)) {
                sum_each(block).add_to(into);
            }
        }
    }
}

struct AddSources<'a, T> {
    basis: &'a Basis<T>,
    degrees: usize,
    is_empty: bool,
    columns: usize,
    sources: &'a [T],
    sums: &'a mut [T],
}

impl<T: Real> Kernel<T> for AddSources<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        match self.columns {
            1 => self.add_columns::<V, 1>(),
            2 => self.add_columns::<V, 2>(),
            3 => self.add_columns::<V, 3>(),
            _ => self.add_columns::<V, MOST_COLUMNS>(),
        }
    }
}

impl<T: Real> AddSources<'_, T> {
    #[inline(always)]
    fn add_columns<V: Vector<Real = T>, const COLUMNS: usize>(mut self) {
        let sources: &[Source<V>] = cast_slice::<T, V>(self.sources).as_chunks().0;
        let (whole, rest) = sources.as_chunks();
        for &sources in whole {
            self.add::<V, COLUMNS, TOGETHER>(sources);
        }
        for &source in rest {
            self.add::<V, COLUMNS, 1>([source]);
        }
    }

    #[inline(always)]
    fn add<V: Vector<Real = T>, const COLUMNS: usize, const N: usize>(
        &mut self,
        sources: [Source<V>; N],
    ) {
        let (basis, zero, is_empty) = (self.basis, V::zeroed(), std::mem::take(&mut self.is_empty));
        let mut rest = cast_slice_mut::<T, V>(self.sums).as_chunks_mut::<2>().0;
        let length = rest.len() / COLUMNS;
        let mut sums: [&mut [[V; 2]]; COLUMNS] = std::array::from_fn(|_| Default::default());
        for column in &mut sums {
            *column = take(&mut rest, length);
        }
        let mut diagonals = [[[zero; 2]; COLUMNS]; N];
        for i in 0..N {
            for k in 0..COLUMNS {
                diagonals[i][k][0] = sources[i][4 + k];
            }
        }
        for m in 0..self.degrees {
            let (mut before, mut now, mut at) = ([zero; N], [V::of(1.0); N], pair(m, m));
            for (n, &step) in (m..self.degrees).zip(&basis.recurrence.steps[m]) {
                for k in 0..COLUMNS {
                    let mut parts = if is_empty { [zero; 2] } else { sums[k][at] };
                    for i in 0..N {
                        for part in 0..2 {
                            parts[part] = now[i].mul_add(diagonals[i][k][part], parts[part]);
                        }
                    }
                    sums[k][at] = parts;
                }
                for i in 0..N {
                    let [_, _, z, squared, ..] = sources[i];
                    let next = next_degree(step, z, squared, before[i], now[i]);
                    (before[i], now[i]) = (now[i], next);
                }
                at += n + 1;
            }
            for i in 0..N {
                let [x, y, ..] = sources[i];
                for k in 0..COLUMNS {
                    diagonals[i][k] = basis.next_diagonal(m, x, y, diagonals[i][k]);
                }
            }
        }
    }
}
