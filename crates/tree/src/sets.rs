//! The sets of one pass, on their way into a tree's order and units, and out again.

use std::f64::consts::PI;
use std::ops::Range;

use crate::Strengths;
use crate::law::{Carried, Form};
use crate::octree::Octree;
use crate::parallel;
use crate::quantity::Output;
use crate::simd::{Real, Scratch};
use crate::slices::make_room;

/// So few that the lines which one column has read are still in cache for the next.
const POINTS_A_TASK: usize = 1 << 12;
/// Smaller shares of the largest strength count as none, since subnormal numbers are slow.
const NEGLIGIBLE_IN_SINGLE: f64 = 1e-25;

/// Consecutive sets of a sum.
pub(crate) struct Sets<'a> {
    strengths: Strengths<'a>,
    range: Range<usize>,
    /// For each, what counts as a charge of 1, and as a dipole of 1.
    sizes: Vec<[f64; 2]>,
    /// What counts as a length of 1.
    unit: f64,
}

impl<'a> Sets<'a> {
    /// All sets, in even groups of `most` or fewer. `largest` is that of all ranks.
    pub(crate) fn groups(
        strengths: Strengths<'a>,
        largest: &'a [[f64; 2]],
        unit: f64,
        most: usize,
    ) -> impl Iterator<Item = Self> {
        let (count, potentials) = (strengths.results(), strengths.carried().potentials());
        let size = move |set: usize| {
            let largest = largest[set * potentials..][..potentials].iter();
            let [charge, dipole] =
                largest.fold([0.0_f64; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
            [charge.max(dipole / unit), dipole.max(charge * unit)]
        };
        let groups = count.div_ceil(most);
        (0..groups).map(move |group| {
            let range = group * count / groups..(group + 1) * count / groups;
            Self {
                strengths,
                sizes: range.clone().map(size).collect(),
                range,
                unit,
            }
        })
    }

    pub(crate) fn count(&self) -> usize {
        self.range.len()
    }

    pub(crate) fn carried(&self) -> Carried {
        self.strengths.carried()
    }

    /// If no source has any strength, clears the results and says so.
    pub(crate) fn cleared(&self, outputs: &mut [Output]) -> bool {
        let is_nothing = self.sizes.iter().all(|size| size[0] == 0.0);
        for (quantity, places) in outputs.iter_mut().filter(|_| is_nothing) {
            let width = quantity.width();
            for row in places.chunks_exact_mut(self.strengths.results() * width) {
                row[self.range.start * width..self.range.end * width].fill(0.0);
            }
        }
        is_nothing
    }

    /// One input of one set at a row, and what counts as 1 of it.
    fn reader(&self, column: usize) -> (impl Fn(u32) -> f64 + use<'a>, f64) {
        let (carried, sets) = (self.carried(), self.strengths.sets);
        let (within, input) = (column / carried.inputs(), column % carried.inputs());
        let (set, [charge, dipole]) = (self.range.start + within, self.sizes[within]);
        let (values, first, stride, size) = match carried.is_dipole(column) {
            true => {
                let dipoles = self.strengths.dipoles.map(bytemuck::cast_slice);
                (dipoles, 3 * set + input - 1, 3 * sets, dipole)
            }
            false => (self.strengths.charges, set + input, sets, charge),
        };
        let values = values.filter(|_| size > 0.0);
        let read = move |row| values.map_or(0.0, |values| values[first + row as usize * stride]);
        (read, if size > 0.0 { size } else { 1.0 })
    }

    /// Fills a column for each input of each set, by slot and padded like the coordinates.
    /// Copies of a point that share a slot add up.
    pub(crate) fn load<T: Real>(&self, tree: &Octree, columns: &mut Vec<Vec<T>>) {
        columns.resize_with(self.count() * self.carried().inputs(), Vec::new);
        let rows = tree.rows.chunks(POINTS_A_TASK);
        let mut tasks: Vec<_> = rows.map(|rows| (rows, Vec::new())).collect();
        for column in columns.iter_mut() {
            make_room(column, tree.coordinates[0].len());
            let pieces = tasks.iter_mut().zip(column.chunks_mut(POINTS_A_TASK));
            pieces.for_each(|((_, pieces), piece)| pieces.push(piece));
        }
        let negligible = [NEGLIGIBLE_IN_SINGLE, 0.0][usize::from(T::IS_DOUBLE)];
        parallel::each(tasks.into_iter(), |(rows, pieces)| {
            let mut scratch = Scratch::borrow();
            let fetched = scratch.room::<f64>(rows.len());
            for (column, piece) in pieces.into_iter().enumerate() {
                let (read, size) = self.reader(column);
                // A loop of loads alone keeps many cache misses in flight.
                for (value, &row) in fetched.iter_mut().zip(rows) {
                    *value = read(row);
                }
                for (into, value) in piece.iter_mut().zip(&*fetched) {
                    let share = value / size;
                    *into = T::of(if share.abs() < negligible { 0.0 } else { share });
                }
            }
        });
        for (slot, rows) in &tree.copies {
            for (column, values) in columns.iter_mut().enumerate() {
                let rows = rows.iter().chain([&tree.rows[*slot as usize]]);
                let (read, size) = self.reader(column);
                values[*slot as usize] = T::of(rows.map(|&row| read(row) / size).sum());
            }
        }
    }

    /// Puts sums, which are by slot and then by set, in the caller's order and units.
    /// Returns whether all fitted their type.
    pub(crate) fn store<T: Real>(
        &self,
        form: Form,
        targets: &Octree,
        sums: &[T],
        places: &mut [f64],
    ) -> bool {
        match form.entries().len() {
            1 => self.store_entries::<T, 1>(form, targets, sums, places.as_chunks_mut().0),
            3 => self.store_entries::<T, 3>(form, targets, sums, places.as_chunks_mut().0),
            _ => self.store_entries::<T, 9>(form, targets, sums, places.as_chunks_mut().0),
        }
    }

    fn store_entries<T: Real, const N: usize>(
        &self,
        form: Form,
        targets: &Octree,
        sums: &[T],
        places: &mut [[f64; N]],
    ) -> bool {
        let (all_sets, outputs, per_length) =
            (self.strengths.results(), form.outputs(), 1.0 / self.unit);
        let entry = |k: usize| if N < 9 { k } else { form.entries()[k] };
        let store = |(chunk, places): (usize, &mut [[f64; N]])| {
            let (mut is_finite, rows) = (true, places.len() / all_sets);
            let mut scratch = Scratch::borrow();
            let (fetched, _) = scratch.room::<T>(rows * N).as_chunks_mut::<N>();
            for (within, [size, _]) in self.sizes.iter().enumerate() {
                let (sums, stride) = (&sums[within * outputs..], self.count() * outputs);
                let slots = (chunk * POINTS_A_TASK..).map(|row| targets.slot_of(row));
                // A loop of loads alone keeps many cache misses in flight.
                for (values, slot) in fetched.iter_mut().zip(slots) {
                    let sums = &sums[slot * stride..][..if N < 9 { N } else { outputs }];
                    *values = std::array::from_fn(|k| sums[entry(k)]);
                }
                // In several factors, of which none overflows unless the result does.
                let factor = size * per_length / (4.0 * PI);
                let [before, after] = [3, 9].map(|n| if N < n { 1.0 } else { per_length });
                let places = places[self.range.start + within..].iter_mut();
                for (values, place) in fetched.iter().zip(places.step_by(all_sets)) {
                    let values = values.map(T::wide);
                    is_finite &= values.iter().sum::<f64>().is_finite();
                    *place = values.map(|value| value * before * factor * after);
                }
            }
            is_finite
        };
        let chunks = places.chunks_mut(POINTS_A_TASK * all_sets);
        !parallel::map(chunks.enumerate(), store).contains(&false)
    }
}
