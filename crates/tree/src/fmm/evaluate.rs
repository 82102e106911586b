//! The last pass: near sums, L2P, M2P and the periodic background, added up for each target.

use glam::I8Vec3;

use super::Scene;
use super::near::{add_scaled, column_length};
use super::pairs::Columns;
use super::task::Task;
use crate::harmonics::{Basis, Side};
use crate::law::Form;
use crate::octree::{Cell, Frame, growth};
use crate::periodic::Background;
use crate::simd::{Kernel, Real, Scratch, Vector, take};

/// The near sums of one quantity, as the tasks keep them.
pub(super) struct NearSums<'a, T> {
    pub(super) tasks: &'a [Task],
    /// For each task, the columns of each of its parts.
    pub(super) kept: Vec<&'a mut [T]>,
    /// The outputs of all sets.
    pub(super) width: usize,
}

impl<T: Real> NearSums<'_, T> {
    /// Each column that a task keeps, with its place among a target's sums.
    #[inline(always)]
    fn columns(&self, keeper: usize) -> impl Iterator<Item = (usize, &[T])> {
        let columns = self.kept[keeper].chunks_exact(column_length(&self.tasks[keeper]));
        (0..self.width).cycle().zip(columns)
    }

    /// One sum at one of a task's slots.
    pub(super) fn at(&self, task: &Task, slot: usize, output: usize) -> f64 {
        let mut sum = 0.0;
        for (keeper, share) in task.incoming.iter().filter(|of| of.1.slots.contains(&slot)) {
            let (length, parts) = (
                column_length(&self.tasks[*keeper]),
                self.tasks[*keeper].parts,
            );
            let place = share.place + slot - share.slots.start;
            for part in 0..parts {
                sum += self.kept[*keeper][(part * self.width + output) * length + place].wide();
            }
        }
        sum
    }
}

/// What the other passes have left for this one.
pub(super) struct Parts<'a, T> {
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) form: Form,
    pub(super) basis: &'a Basis<T>,
    pub(super) near: NearSums<'a, T>,
    /// For each potential of each set.
    pub(super) multipoles: &'a [Vec<T>],
    pub(super) locals: &'a [Vec<T>],
    /// For each set.
    pub(super) backgrounds: &'a [Background],
}

/// Fills the results of a task's slots, in the unit of the top cells.
pub(super) struct Evaluate<'a, T> {
    pub(super) parts: &'a Parts<'a, T>,
    pub(super) task: &'a Task,
    pub(super) results: &'a mut [T],
}

impl<T: Real> Kernel<T> for Evaluate<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (parts, task, width) = (self.parts, self.task, self.parts.near.width);
        let (scene, stride) = (parts.scene, task.slots.len() + V::LANES);
        let mut scratch = Scratch::borrow();
        let mut room = scratch.room::<T>(width * stride + parts.basis.prepared_length(parts.form));
        let values = take(&mut room, width * stride);
        values.fill(T::ZERO);
        let mut sums = Columns { values, stride };

        for (keeper, share) in &task.incoming {
            for (output, from) in parts.near.columns(*keeper) {
                let into = sums.from(output, share.slots.start - task.slots.start);
                add_scaled(&from[share.place..], V::of(1.0), into, share.slots.len());
            }
        }
        for &(index, _) in &task.leaves {
            let leaf = &scene.targets.cells[index as usize];
            self.add_expansions::<V>(leaf, index, I8Vec3::ZERO, Side::Inside, room, &mut sums);
            self.add_backgrounds::<V>(leaf, &mut sums);
        }
        for pair in &task.multipole_sources {
            let (leaf, side) = (&scene.targets.cells[pair.target as usize], Side::Outside);
            self.add_expansions::<V>(leaf, pair.source, -pair.image, side, room, &mut sums);
        }
        for (output, column) in sums.each().enumerate() {
            for (result, &mut sum) in self.results.chunks_exact_mut(width).zip(column) {
                result[output] = sum;
            }
        }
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
        let (tree, expansions) = match side {
            Side::Inside => (scene.targets, self.parts.locals),
            Side::Outside => (scene.sources, self.parts.multipoles),
        };
        let (cell, slots) = (&tree.cells[index as usize], leaf.slots());
        let frame = Frame::new(scene.grid, cell, image);
        let to_top_unit = V::of(form.rescaling(growth(cell.level)));
        for (set, all) in expansions.chunks(form.carried.potentials()).enumerate() {
            let mut potentials: [&[T]; 3] = [&[]; 3];
            for (own, all) in potentials.iter_mut().zip(all) {
                *own = &all[index as usize * basis.stride..];
            }
            basis.prepare(form, &potentials[..all.len()], side, prepared);
            for slot in slots.clone().step_by(V::LANES) {
                let filler = side.harmless_coordinate();
                let points = frame.load_until(scene.targets, slot, slots.end, filler);
                let values = basis.evaluate(form, prepared, points, to_top_unit, side);
                self.add_values(&values, set, slot..slots.end, sums);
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
                self.add_values(&values, set, slot..slots.end, sums);
            }
        }
    }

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
        for (k, values) in values[..outputs].iter().enumerate() {
            let values = values.first(slots.len(), V::zeroed());
            values.add_to(sums.from(set * outputs + k, place));
        }
    }
}
