//! The last pass: near sums, L2P, M2P and the periodic background, added up for each target.

use glam::I8Vec3;

use super::expansions::Expansions;
use super::layout::Scene;
use super::near::add_scaled;
use super::near_sums::NearSums;
use super::pairs::rows::Columns;
use super::task::Task;
use crate::harmonics::{Basis, Side};
use crate::law::{Form, MOST_OUTPUTS};
use crate::octree::{Cell, Frame, growth};
use crate::periodic::Background;
use crate::simd::{Kernel, Real, Scratch, Vector, prefetch_all, take};

/// The rows of results that are filled together, within the first-level cache.
const ROWS_AT_ONCE: usize = 128;

/// What the other passes have left for this one.
pub(super) struct Parts<'a, T> {
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) form: Form,
    pub(super) basis: &'a Basis<T>,
    pub(super) near: &'a NearSums<'a, T>,
    pub(super) expansions: &'a Expansions<T>,
    /// For each set.
    pub(super) backgrounds: &'a [Background],
}

/// Fills the results of a task's slots, in the unit of the top cells, and tells if all are finite.
pub(super) struct Evaluate<'a, T> {
    pub(super) parts: &'a Parts<'a, T>,
    pub(super) task: &'a Task,
    pub(super) results: &'a mut [T],
}

impl<T: Real> Kernel<T> for Evaluate<'_, T> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) -> bool {
        let (parts, task, width) = (self.parts, self.task, self.parts.near.width);
        let (scene, stride) = (parts.scene, task.slots.len() + V::LANES);
        let mut scratch = Scratch::borrow();
        let prepared = width / parts.form.outputs() * parts.basis.prepared_length(parts.form);
        let mut room = scratch.room::<T>(width * stride + prepared);
        let values = take(&mut room, width * stride);
        values.fill(T::ZERO);
        let mut sums = Columns { values, stride };

        for (keeper, share) in &task.incoming {
            for (output, column) in sums.each().enumerate() {
                let into = &mut column[share.slots.start - task.slots.start..];
                for from in parts.near.columns(*keeper, output) {
                    add_scaled(&from[share.place..], V::of(1.0), into, share.slots.len());
                }
            }
        }
        for (at, &(index, _)) in task.leaves.iter().enumerate() {
            if let Some(&(next, _)) = task.leaves.get(at + 1) {
                for potential in 0..parts.expansions.potentials {
                    prefetch_all(parts.expansions.local(next as usize, potential));
                }
            }
            let leaf = &scene.targets.cells[index as usize];
            self.add_expansions::<V>(leaf, index, I8Vec3::ZERO, Side::Inside, room, &mut sums);
            self.add_backgrounds::<V>(leaf, &mut sums);
        }
        for pair in &task.multipole_sources {
            let (leaf, side) = (&scene.targets.cells[pair.target as usize], Side::Outside);
            self.add_expansions::<V>(leaf, pair.source, -pair.image, side, room, &mut sums);
        }
        let mut is_finite = true;
        for (block, rows) in self.results.chunks_mut(ROWS_AT_ONCE * width).enumerate() {
            for (output, column) in sums.each().enumerate() {
                let column = &column[block * ROWS_AT_ONCE..];
                for (row, &sum) in rows.chunks_exact_mut(width).zip(column) {
                    row[output] = sum;
                }
            }
            is_finite = (rows.iter()).fold(is_finite, |all, sum| all & sum.wide().is_finite());
        }
        is_finite
    }
}

impl<T: Real> Evaluate<'_, T> {
    /// Adds the expansions of a cell at the points of a leaf, moved by `image` periods: local ones
    /// of a target cell from inside, multipoles of a source cell from outside.
    #[inline(always)]
    fn add_expansions<V: Vector<Real = T>>(
        &self,
        leaf: &Cell,
        index: u32,
        image: I8Vec3,
        side: Side,
        prepared: &mut [T],
        sums: &mut Columns<T>,
    ) {
        let (scene, form, basis) = (self.parts.scene, self.parts.form, self.parts.basis);
        let tree = match side {
            Side::Inside => scene.targets,
            Side::Outside => scene.sources,
        };
        let expansions = self.parts.expansions;
        let (cell, slots) = (&tree.cells[index as usize], leaf.slots());
        let frame = Frame::new(scene.grid, cell, image);
        let to_top_unit = V::of(form.rescaling(growth(cell.level)));
        let (potentials, stride) = (form.carried.potentials(), basis.prepared_stride(form, side));
        let sets = expansions.potentials / potentials;
        let together = MOST_OUTPUTS / form.outputs();
        for set in 0..sets {
            let mut own: [&[T]; 3] = [&[]; 3];
            for (k, own) in own[..potentials].iter_mut().enumerate() {
                *own = match side {
                    Side::Inside => expansions.local(index as usize, set * potentials + k),
                    Side::Outside => expansions.multipole(index as usize, set * potentials + k),
                };
            }
            basis.prepare(
                form,
                &own[..potentials],
                side,
                &mut prepared[set * stride..],
            );
        }
        for slot in slots.clone().step_by(V::LANES) {
            let filler = side.harmless_coordinate();
            let points = frame.load_until(scene.targets, slot, slots.end, filler);
            for first in (0..sets).step_by(together) {
                let (count, prepared) = (together.min(sets - first), &prepared[first * stride..]);
                let values = basis.evaluate((form, count), prepared, points, to_top_unit, side);
                self.add_values(
                    &values[..count * form.outputs()],
                    first,
                    slot..slots.end,
                    sums,
                );
            }
        }
    }

    #[inline(always)]
    fn add_backgrounds<V: Vector<Real = T>>(&self, leaf: &Cell, sums: &mut Columns<T>) {
        let (scene, slots) = (self.parts.scene, leaf.slots());
        for (set, background) in self.parts.backgrounds.iter().enumerate() {
            let frame = Frame::of_top_cell(scene.grid, leaf.top);
            for slot in slots.clone().step_by(V::LANES) {
                let values = background.at(self.parts.form, frame.load::<V>(scene.targets, slot));
                self.add_values(
                    &values[..self.parts.form.outputs()],
                    set,
                    slot..slots.end,
                    sums,
                );
            }
        }
    }

    /// Adds the outputs of the sets from `set` on.
    #[inline(always)]
    fn add_values<V: Vector<Real = T>>(
        &self,
        values: &[V],
        set: usize,
        slots: std::ops::Range<usize>,
        sums: &mut Columns<T>,
    ) {
        let (outputs, place) = (
            self.parts.form.outputs(),
            slots.start - self.task.slots.start,
        );
        for (k, values) in values.iter().enumerate() {
            let values = values.first(slots.len(), V::zeroed());
            values.add_to(sums.from(set * outputs + k, place));
        }
    }
}
