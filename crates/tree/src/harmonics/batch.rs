//! Carries expansions between their cells and the lanes of vectors.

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
        for (block, into) in vectors.chunks_exact_mut(V::LANES).enumerate() {
            for (lane, row) in into.iter_mut().enumerate() {
                *row = if self.used >> lane & 1 == 1 {
                    let (cell, signs) = self.places(basis, lane, block * V::LANES);
                    V::load(&expansions[cell..]) * V::load(&basis.mirrors[signs..])
                } else {
                    V::zeroed()
                };
            }
            transpose_block(into);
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
        for (block, from) in vectors.chunks_exact_mut(V::LANES).enumerate() {
            transpose_block(from);
            for (lane, &row) in from.iter().enumerate() {
                if self.used >> lane & 1 == 1 {
                    let (cell, signs) = self.places(basis, lane, block * V::LANES);
                    (row * V::load(&basis.mirrors[signs..])).add_to(&mut expansions[cell..]);
                }
            }
        }
    }

    #[inline(always)]
    fn places<T>(&self, basis: &Basis<T>, lane: usize, offset: usize) -> (usize, usize) {
        let (cell, mirror) = self.lanes[lane];
        (
            cell as usize * basis.stride + offset,
            usize::from(mirror) * basis.stride + offset,
        )
    }
}

#[inline(always)]
fn transpose_block<V: Vector>(block: &mut [V]) {
    let mut rows = [V::zeroed(); MOST_LANES];
    rows[..V::LANES].copy_from_slice(block);
    transpose(&mut rows);
    block.copy_from_slice(&rows[..V::LANES]);
}
