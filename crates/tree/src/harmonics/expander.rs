//! Gathers charges, or charges and dipoles, into one expansion: P2M and P2L.

use super::{Basis, Side, pair};
use crate::law::Inputs;
use crate::simd::{MOST_LANES, Real, Vector, sum_each};

/// An expansion a lane for each input of the sources: a charge, and maybe a dipole.
pub(crate) struct Expander<'a, T, V> {
    basis: &'a Basis<T>,
    side: Side,
    sums: &'a mut [V],
}

impl<T> Basis<T> {
    /// The vectors that an [`Expander`] needs for each input.
    pub(crate) fn room_to_expand(&self) -> usize {
        (2 * pair(self.order + 1, 0)).next_multiple_of(MOST_LANES)
    }
}

impl<'a, T: Real, V: Vector<Real = T>> Expander<'a, T, V> {
    #[inline(always)]
    pub(crate) fn new(basis: &'a Basis<T>, side: Side, inputs: usize, room: &'a mut [V]) -> Self {
        let sums = &mut room[..basis.stride + (inputs - 1) * basis.room_to_expand()];
        sums.fill(V::zeroed());
        Self { basis, side, sums }
    }

    /// Points and dipoles are in the unit of the expansion.
    #[inline(always)]
    pub(crate) fn add(&mut self, points: [V; 3], [charges, dipoles @ ..]: Inputs<V>) {
        let (basis, side) = (self.basis, self.side);
        let (sums, components) = self.sums.split_at_mut(basis.stride);
        basis.add_charges(sums, basis.order, points, charges, side);
        for (sums, values) in components.chunks_mut(basis.room_to_expand()).zip(dipoles) {
            basis.add_charges(sums, side.degrees(basis.order, 1), points, values, side);
        }
    }

    /// Adds all lanes to `expansion`.
    #[inline(always)]
    pub(crate) fn finish(self, expansion: &mut [T]) {
        let (basis, room) = (self.basis, self.basis.room_to_expand());
        let (sums, rest) = self.sums.split_at_mut(basis.stride);
        if !rest.is_empty() {
            basis.add_dipoles([rest, &rest[room..], &rest[2 * room..]], self.side, sums);
        }
        let blocks = sums.chunks_exact(V::LANES);
        for (block, into) in blocks.zip(expansion.chunks_exact_mut(V::LANES)) {
            sum_each(block).add_to(into);
        }
    }
}
