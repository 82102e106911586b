//! Carries expansions between their cells and the lanes of vectors.

use super::{Basis, pair};
use crate::simd::{MOST_LANES, Real, Vector, transpose};

/// The place in [`Basis::mirrors`] of the signs that are all zero.
pub(super) const NOTHING: u8 = 8;

/// The cell of each lane, and the axes in which its expansion is mirrored there.
///
/// Mirroring lets steps that differ only in sign share one operator, and so fill more lanes.
#[derive(Clone, Copy)]
pub(crate) struct Batch {
    lanes: [(u32, u8); MOST_LANES],
    /// A bit for each lane in use.
    pub(crate) used: u32,
}

impl Batch {
    pub(crate) const EMPTY: Self = Self {
        lanes: [(0, NOTHING); MOST_LANES],
        used: 0,
    };

    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, cell: usize, mirror: u8) {
        self.lanes[lane] = (cell as u32, mirror);
        self.used |= 1 << lane;
    }

    /// The vectors that carry the degrees below an order.
    #[inline(always)]
    pub(crate) fn length<V: Vector>(order: usize) -> usize {
        (2 * pair(order, 0)).next_multiple_of(V::LANES)
    }

    /// Fills `vectors` from the start of each expansion, with zeros in the unused lanes.
    #[inline(always)]
    pub(crate) fn load<T: Real, V: Vector<Real = T>>(
        &self,
        basis: &Basis<T>,
        expansions: &[T],
        vectors: &mut [V],
    ) {
        let blocks = vectors.len() / V::LANES;
        let (mut values, mut signs): ([&[V::Loose]; MOST_LANES], [&[V::Loose]; MOST_LANES]) =
            Default::default();
        for lane in 0..V::LANES {
            let (cell, mirror) = self.lanes[lane];
            values[lane] = &V::loose(&expansions[cell as usize * basis.stride..])[..blocks];
            signs[lane] = &V::loose(basis.signs(mirror))[..blocks];
        }
        for (block, vectors) in (0..blocks).zip(vectors.chunks_exact_mut(V::LANES)) {
            let mut rows = [V::zeroed(); MOST_LANES];
            // Written out, since the loop is not unrolled and then keeps the rows in memory.
            macro_rules! load {
                ($($lane:literal)*) => {$(if $lane < V::LANES {
                    let [value, sign] = [&values[$lane][block], &signs[$lane][block]];
                    rows[$lane] = V::of_loose(value) * V::of_loose(sign);
                })*};
            }
            load!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
            transpose(&mut rows);
            vectors.copy_from_slice(&rows[..V::LANES]);
        }
    }

    /// Adds `vectors` to the start of each expansion, and leaves them scrambled.
    #[inline(always)]
    pub(crate) fn add<T: Real, V: Vector<Real = T>>(
        &self,
        basis: &Basis<T>,
        vectors: &mut [V],
        expansions: &mut [T],
    ) {
        for block in vectors.chunks_exact_mut(V::LANES) {
            let mut rows = [V::zeroed(); MOST_LANES];
            rows[..V::LANES].copy_from_slice(block);
            transpose(&mut rows);
            block.copy_from_slice(&rows[..V::LANES]);
        }
        for lane in (0..V::LANES).filter(|lane| self.used >> lane & 1 == 1) {
            let (cell, mirror) = self.lanes[lane];
            let values = expansions[cell as usize * basis.stride..].chunks_exact_mut(V::LANES);
            let blocks = vectors.chunks_exact(V::LANES).zip(values);
            for ((block, values), signs) in blocks.zip(V::loose(basis.signs(mirror))) {
                let sum = block[lane].mul_add(V::of_loose(signs), V::load(values));
                sum.store(values);
            }
        }
    }
}

impl<T> Basis<T> {
    #[inline(always)]
    fn signs(&self, mirror: u8) -> &[T] {
        &self.mirrors[usize::from(mirror) * self.stride..]
    }
}
