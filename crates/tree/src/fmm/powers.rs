//! The size of each degree of the multipoles, which the errors of the far field follow.

use super::error_model::sum_of_squares;
use super::expansions::Expansions;
use crate::harmonics::pair;
use crate::parallel;
use crate::simd::Real;
use crate::slices::make_room;

const CELLS_A_TASK: usize = 256;

/// The sum of the squares of each degree: by potential, and then by cell.
#[derive(Default)]
pub(super) struct Powers {
    values: Vec<f64>,
    cells: usize,
    order: usize,
}

impl Powers {
    pub(super) fn measure<T: Real>(&mut self, of: &mut Expansions<T>, cells: usize, order: usize) {
        let stride = of.stride;
        (self.cells, self.order) = (cells, order);
        make_room(&mut self.values, of.potentials * cells * order);
        let of_potentials = self.values.chunks_mut((cells * order).max(1));
        for (multipoles, powers) in of.multipoles().iter().zip(of_potentials) {
            let tasks = multipoles.chunks(CELLS_A_TASK * stride);
            let tasks = tasks.zip(powers.chunks_mut(CELLS_A_TASK * order));
            parallel::each(tasks, |(multipoles, powers)| {
                for (values, powers) in multipoles.chunks(stride).zip(powers.chunks_mut(order)) {
                    for (n, power) in powers.iter_mut().enumerate() {
                        *power = sum_of_squares(&values[2 * pair(n, 0)..2 * pair(n + 1, 0)]);
                    }
                }
            });
        }
    }

    #[inline]
    pub(super) fn of(&self, cell: usize, potential: usize) -> &[f64] {
        &self.values[(potential * self.cells + cell) * self.order..][..self.order]
    }
}
