//! Carries expansions between their cells and the lanes of vectors.

use super::Basis;
use crate::simd::{MOST_LANES, Real, Vector, each_lane, prefetch_all, transpose};

/// The place of each lane's expansion among those of a buffer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Batch {
    places: [u32; MOST_LANES],
    /// A bit for each lane in use.
    used: u32,
}

impl FromIterator<usize> for Batch {
    #[inline(always)]
    fn from_iter<I: IntoIterator<Item = usize>>(places: I) -> Self {
        let mut batch = Self::default();
        for (lane, place) in places.into_iter().enumerate() {
            batch.set(lane, place);
        }
        batch
    }
}

impl Batch {
    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, place: usize) {
        self.places[lane] = place as u32;
        self.used |= 1 << lane;
    }

    /// Fills `vectors` from the start of each expansion, with zeros in the unused lanes.
    #[inline(always)]
    pub(crate) fn load<T: Real, V: Vector<Real = T>>(
        &self,
        basis: &Basis<T>,
        (expansions, stride): (&[T], usize),
        vectors: &mut [V],
    ) {
        let values_of = |lane: usize| match self.used >> lane & 1 {
            0 => &basis.zeros[..],
            _ => &expansions[self.places[lane] as usize * stride..],
        };
        let blocks = vectors.len() / V::LANES;
        let mut values: [&[V::Loose]; MOST_LANES] = Default::default();
        each_lane!(lane => values[lane] = V::loose(&values_of(lane)[..blocks * V::LANES]));
        for (block, vectors) in (0..blocks).zip(vectors.chunks_exact_mut(V::LANES)) {
            let mut rows = [V::zeroed(); MOST_LANES];
            each_lane!(lane => rows[lane] = V::of_loose(&values[lane][block]));
            transpose(&mut rows);
            vectors.copy_from_slice(&rows[..V::LANES]);
        }
    }

    /// Adds `vectors` to expansions of their length, lane after lane.
    #[inline(always)]
    pub(crate) fn add<V: Vector>(&self, vectors: &[V], expansions: &mut [V::Real]) {
        let (expansions, stride) = (V::loose_mut(expansions), vectors.len() / V::LANES);
        for (block, vectors) in vectors.chunks_exact(V::LANES).enumerate() {
            let mut rows = [V::zeroed(); MOST_LANES];
            each_lane!(row => rows[row] = vectors[row]);
            transpose(&mut rows);
            each_lane!(lane => if self.used >> lane & 1 == 1 {
                let into = &mut expansions[self.places[lane] as usize * stride + block];
                rows[lane].add_to(bytemuck::cast_slice_mut(std::slice::from_mut(into)));
            });
        }
    }

    /// Asks for the first `length` reals of the expansions, for one of several parts of the lanes.
    /// The lanes in use are taken to be the first.
    #[inline(always)]
    pub(crate) fn prefetch<T>(
        &self,
        (expansions, stride): (&[T], usize),
        length: usize,
        (part, parts): (usize, usize),
    ) {
        let used = self.used.count_ones() as usize;
        for &place in &self.places[part * used / parts..(part + 1) * used / parts] {
            prefetch_all(&expansions[place as usize * stride..][..length]);
        }
    }
}
