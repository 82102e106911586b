//! Carries expansions between their cells and the lanes of vectors.

use std::slice::ChunksExact;

use super::Basis;
use crate::simd::{MOST_LANES, Real, Vector, transpose};

/// The cell of each lane, and the axes in which its expansion is mirrored there.
///
/// Mirroring lets steps that differ only in sign share one operator, and so fill more lanes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Batch {
    lanes: [(u32, u8); MOST_LANES],
    /// A bit for each lane in use.
    pub(crate) used: u32,
}

impl Batch {
    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, cell: usize, mirror: u8) {
        self.lanes[lane] = (cell as u32, mirror);
        self.used |= 1 << lane;
    }

    /// Fills `vectors` from `expansions`, with zeros in the unused lanes.
    #[inline(always)]
    pub(crate) fn load<T: Real, V: Vector<Real = T>>(
        &self,
        basis: &Basis<T>,
        expansions: &[T],
        vectors: &mut [V],
    ) {
        for lane in 0..V::LANES {
            let blocks = vectors.chunks_exact_mut(V::LANES);
            if self.used >> lane & 1 == 0 {
                for block in blocks {
                    block[lane] = V::zeroed();
                }
                continue;
            }
            let (start, signs) = self.place::<T, V>(basis, lane);
            for ((block, values), signs) in blocks
                .zip(expansions[start..].chunks_exact(V::LANES))
                .zip(signs)
            {
                block[lane] = V::load(values) * V::load(signs);
            }
        }
        for block in vectors.chunks_exact_mut(V::LANES) {
            transpose_block(block);
        }
    }

    /// Adds `vectors` to `expansions`, lane after lane, and leaves them scrambled.
    #[inline(always)]
    pub(crate) fn add<T: Real, V: Vector<Real = T>>(
        &self,
        basis: &Basis<T>,
        vectors: &mut [V],
        expansions: &mut [T],
    ) {
        for block in vectors.chunks_exact_mut(V::LANES) {
            transpose_block(block);
        }
        for lane in (0..V::LANES).filter(|lane| self.used >> lane & 1 == 1) {
            let (start, signs) = self.place::<T, V>(basis, lane);
            let blocks = vectors.chunks_exact(V::LANES);
            for ((block, values), signs) in blocks
                .zip(expansions[start..].chunks_exact_mut(V::LANES))
                .zip(signs)
            {
                block[lane]
                    .mul_add(V::load(signs), V::load(values))
                    .store(values);
            }
        }
    }

    /// The start of a lane's expansion, and the signs of its mirror.
    #[inline(always)]
    fn place<'a, T, V: Vector>(
        &self,
        basis: &'a Basis<T>,
        lane: usize,
    ) -> (usize, ChunksExact<'a, T>) {
        let (cell, mirror) = self.lanes[lane];
        let signs = &basis.mirrors[usize::from(mirror) * basis.stride..];
        (cell as usize * basis.stride, signs.chunks_exact(V::LANES))
    }
}

#[inline(always)]
fn transpose_block<V: Vector>(block: &mut [V]) {
    let mut rows = [V::zeroed(); MOST_LANES];
    rows[..V::LANES].copy_from_slice(block);
    transpose(&mut rows);
    block.copy_from_slice(&rows[..V::LANES]);
}
