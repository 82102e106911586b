//! The expansions of a tree's cells, in one buffer.

use super::error_model::sum_of_squares;
use crate::harmonics::{Basis, pair};
use crate::parallel;
use crate::simd::Real;
use crate::slices::make_room;

const EXPANSIONS_A_TASK: usize = 256;

/// For each cell, an expansion for each potential of each set. Lanes take them all alike, so
/// several potentials fill vectors better than one.
#[derive(Default)]
pub(super) struct Expansions<T> {
    pub(super) values: Vec<T>,
    pub(super) potentials: usize,
    /// The reals of one. A lower order reads the start of each.
    pub(super) stride: usize,
}

impl<T: Real> Expansions<T> {
    pub(super) fn make_room(&mut self, cells: usize, potentials: usize, basis: &Basis<T>) {
        (self.potentials, self.stride) = (potentials, basis.stride);
        make_room(&mut self.values, cells * potentials * basis.stride);
    }

    /// The reals of one cell.
    #[inline]
    pub(super) fn width(&self) -> usize {
        self.potentials * self.stride
    }

    #[inline]
    pub(super) fn of(&self, cell: usize, potential: usize) -> &[T] {
        &self.values[cell * self.width() + potential * self.stride..][..self.stride]
    }

    pub(super) fn of_mut(&mut self, cell: usize, potential: usize) -> &mut [T] {
        let start = cell * self.width() + potential * self.stride;
        &mut self.values[start..][..self.stride]
    }

    /// Gives `powers` the sum of the squares of each degree below an order, in place of its pairs.
    pub(super) fn powers(&self, order: usize, powers: &mut Expansions<f64>) {
        (powers.potentials, powers.stride) = (self.potentials, order);
        make_room(&mut powers.values, self.values.len() / self.stride * order);
        let tasks = self.values.chunks(EXPANSIONS_A_TASK * self.stride);
        let tasks = tasks.zip(powers.values.chunks_mut(EXPANSIONS_A_TASK * order));
        parallel::each(tasks, |(expansions, powers)| {
            for (values, powers) in expansions.chunks(self.stride).zip(powers.chunks_mut(order)) {
                for (n, power) in powers.iter_mut().enumerate() {
                    *power = sum_of_squares(&values[2 * pair(n, 0)..2 * pair(n + 1, 0)]);
                }
            }
        });
    }
}
