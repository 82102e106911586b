//! Carries expansions between their cells and the lanes of vectors.

use super::Basis;
use crate::simd::{MOST_LANES, Real, Vector, transpose};

/// The place of each lane's expansion among those of a buffer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Batch {
    places: [u32; MOST_LANES],
    /// A bit for each lane in use.
    pub(crate) used: u32,
}

/// Runs the body for each lane. A loop is not unrolled, and then keeps the lanes in memory.
macro_rules! each_lane {
    ($lane:ident => $body:expr) => {
        each_lane!($lane, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($lane:ident, $body:expr, $($number:literal)*) => {
        $(if const { $number < V::LANES } {
            let $lane = $number;
            $body;
        })*
    };
}

/// Puts the start of each lane's values in that lane of `vectors`, times any `signs`.
#[inline(always)]
fn to_lanes<'a, V: Vector>(
    values_of: impl Fn(usize) -> &'a [V::Real],
    vectors: &mut [V],
    signs: &[V],
) {
    let blocks = vectors.len() / V::LANES;
    let mut values: [&[V::Loose]; MOST_LANES] = Default::default();
    each_lane!(lane => values[lane] = V::loose(&values_of(lane)[..blocks * V::LANES]));
    for (block, vectors) in (0..blocks).zip(vectors.chunks_exact_mut(V::LANES)) {
        let mut rows = [V::zeroed(); MOST_LANES];
        each_lane!(lane => rows[lane] = V::of_loose(&values[lane][block]));
        transpose(&mut rows);
        if !signs.is_empty() {
            let signs = &signs[block * V::LANES..][..V::LANES];
            each_lane!(row => rows[row] = rows[row] * signs[row]);
        }
        vectors.copy_from_slice(&rows[..V::LANES]);
    }
}

impl<T: Real> Basis<T> {
    /// Fills in the signs that mirror each lane's expansion in its axes.
    ///
    /// Mirroring lets steps that differ only in sign share one operator, and so fill more lanes.
    #[inline(always)]
    pub(crate) fn mirror<V: Vector<Real = T>>(&self, axes: [u8; MOST_LANES], signs: &mut [V]) {
        let signs_of = |lane: usize| &self.mirrors[usize::from(axes[lane]) * self.stride..];
        to_lanes(signs_of, signs, &[]);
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
        signs: &[V],
        vectors: &mut [V],
    ) {
        let values_of = |lane: usize| match self.used >> lane & 1 {
            0 => &basis.zeros[..],
            _ => &expansions[self.places[lane] as usize * stride..],
        };
        to_lanes(values_of, vectors, signs);
    }

    /// Adds `vectors` to the start of each expansion, lane after lane.
    #[inline(always)]
    pub(crate) fn add<T: Real, V: Vector<Real = T>>(
        &self,
        basis: &Basis<T>,
        vectors: &[V],
        signs: &[V],
        expansions: &mut [T],
    ) {
        let (expansions, stride) = (V::loose_mut(expansions), basis.stride / V::LANES);
        let blocks = (vectors.chunks_exact(V::LANES)).zip(signs.chunks_exact(V::LANES));
        for (block, (vectors, signs)) in blocks.enumerate() {
            let mut rows = [V::zeroed(); MOST_LANES];
            each_lane!(row => rows[row] = vectors[row] * signs[row]);
            transpose(&mut rows);
            each_lane!(lane => if self.used >> lane & 1 == 1 {
                let into = &mut expansions[self.places[lane] as usize * stride + block];
                rows[lane].add_to(bytemuck::cast_slice_mut(std::slice::from_mut(into)));
            });
        }
    }
}
