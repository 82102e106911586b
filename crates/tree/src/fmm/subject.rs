//! What the error is estimated of, and the noise that its source cells make.

use glam::DVec2;

use super::error_model::{ErrorModel, sum_of_squares};
use super::layout::Scene;
use super::powers::Powers;
use super::task::Task;
use crate::law::Form;
use crate::octree::{Cell, growth};
use crate::simd::Real;

/// One quantity of one set.
pub(super) struct Subject<'a, T> {
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) form: Form,
    pub(super) model: &'a ErrorModel,
    pub(super) powers: &'a Powers,
    /// Which of the sets that those hold.
    pub(super) set: usize,
    pub(super) tasks: &'a [Task],
    /// Whether the size of the near terms is wanted.
    pub(super) with_rounding: bool,
}

impl<T: Real> Subject<'_, T> {
    pub(super) fn powers_of(&self, cell: usize) -> impl Iterator<Item = &[f64]> {
        let count = self.form.carried.potentials();
        (0..count).map(move |k| self.powers.of(cell, self.set * count + k))
    }

    /// From a squared result in a cell's unit to one in the unit of the top cells.
    pub(super) fn to_top_unit(&self, cell: &Cell) -> f64 {
        self.form.rescaling(growth(cell.level)).powi(2)
    }

    /// The truncation error and the far terms that a source cell makes.
    pub(super) fn made_by(&self, index: usize) -> DVec2 {
        let (cell, model) = (&self.scene.sources.cells[index], self.model);
        let each = self.powers_of(index).map(|own| model.of_multipoles(own));
        let mut noise: DVec2 = each.map(DVec2::from).sum();
        let one_by_one = |(k, column): (usize, &Vec<T>)| {
            let squares = sum_of_squares(&column[cell.slots()]);
            match self.form.carried.is_dipole(k) {
                true => model.of_sources(1, squares * growth(cell.level).powi(2)),
                false => model.of_sources(0, squares),
            }
        };
        if cell.is_leaf() && self.with_rounding {
            let columns = self.scene.strengths.iter().enumerate();
            noise.y = noise.y.max(columns.map(one_by_one).sum());
        }
        noise * self.to_top_unit(cell)
    }
}
