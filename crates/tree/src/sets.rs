//! The sets of one pass, on their way into a tree's order and units, and out again.

use std::f64::consts::PI;
use std::ops::Range;

use crate::Strengths;
use crate::law::{Carried, Form};
use crate::octree::Octree;
use crate::parallel;
use crate::quantity::Output;
use crate::simd::{Real, prefetch};
use crate::slices::{make_room, pieces_of_each};

/// The sets that share a pass of the FMM.
pub(crate) const MOST_SETS: usize = 4;
const POINTS_A_TASK: usize = 1 << 12;
/// The rows whose strengths are fetched before any is scaled.
const FEW_ROWS: usize = 16;
/// The rows by which the request for memory leads its use.
const AHEAD: usize = 48;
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

    /// The places for results as room to work in, unless other sets have their results there.
    pub(crate) fn spare<'p>(&self, places: &'p mut [f64]) -> &'p mut [f64] {
        match self.count() == self.strengths.results() {
            true => places,
            false => &mut [],
        }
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

    /// One input of one set: its values, or none if all are 0, their stride, and what counts as 1.
    fn column(&self, column: usize) -> (&'a [f64], usize, f64) {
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
        let values = values
            .filter(|_| size > 0.0)
            .and_then(|all| all.get(first..));
        (values.unwrap_or_default(), stride, size)
    }

    /// Fills a column for each input of each set, by slot and padded like the coordinates.
    /// Copies of a point that share a slot add up.
    pub(crate) fn load<T: Real>(&self, tree: &Octree, columns: &mut Vec<Vec<T>>) {
        columns.resize_with(self.count() * self.carried().inputs(), Vec::new);
        for column in columns.iter_mut() {
            make_room(column, tree.coordinates[0].len());
        }
        let rows = tree.rows.chunks(POINTS_A_TASK);
        let lengths = rows.clone().map(<[_]>::len);
        let pieces = pieces_of_each(columns.iter_mut().map(Vec::as_mut_slice), lengths);
        let negligible = [NEGLIGIBLE_IN_SINGLE, 0.0][usize::from(T::IS_DOUBLE)];
        parallel::each(rows.zip(pieces), |(rows, pieces)| {
            let mut given = Vec::with_capacity(pieces.len());
            for (column, piece) in pieces.into_iter().enumerate() {
                match self.column(column) {
                    ([], ..) => piece.fill(T::ZERO),
                    (values, stride, size) => given.push((piece, values, stride, size)),
                }
            }
            // The columns take turns over a few rows, whose lines they share.
            for (first, few) in (0..).step_by(FEW_ROWS).zip(rows.chunks(FEW_ROWS)) {
                let coming = rows.get(first + AHEAD..).unwrap_or_default();
                for (piece, values, stride, size) in &mut given {
                    for &row in coming.iter().take(FEW_ROWS) {
                        prefetch(&values[row as usize * *stride]);
                    }
                    let mut shares = [0.0; FEW_ROWS];
                    for (share, &row) in shares.iter_mut().zip(few) {
                        *share = values[row as usize * *stride];
                    }
                    let shares = shares.map(|value| value / *size);
                    let shares = shares
                        .map(|share| T::of(if share.abs() < negligible { 0.0 } else { share }));
                    piece[first..][..few.len()].copy_from_slice(&shares[..few.len()]);
                }
            }
        });
        for (slot, rows) in &tree.copies {
            for (column, values) in columns.iter_mut().enumerate() {
                let rows = rows.iter().chain([&tree.rows[*slot as usize]]);
                let (given, stride, size) = self.column(column);
                let given = rows.filter_map(|&row| given.get(row as usize * stride));
                values[*slot as usize] = T::of(given.map(|value| value / size).sum());
            }
        }
    }

    /// Puts sums, which are by slot and then by set, in the caller's order and units.
    pub(crate) fn store<T: Real>(
        &self,
        form: Form,
        targets: &Octree,
        sums: &[T],
        places: &mut [f64],
    ) {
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
    ) {
        let (all_sets, outputs, per_length) =
            (self.strengths.results(), form.outputs(), 1.0 / self.unit);
        let entry = |k: usize| if N < 9 { k } else { form.entries()[k] };
        let width = self.count() * outputs;
        // In several factors, of which none overflows unless the result does.
        let factors: Vec<f64> = (self.sizes.iter())
            .map(|[size, _]| size * per_length / (4.0 * PI))
            .collect();
        let store = |(chunk, places): (usize, &mut [[f64; N]])| {
            let sums_of = |row: usize| &sums[targets.slot_of(row) * width..][..width];
            let rows = chunk * POINTS_A_TASK..chunk * POINTS_A_TASK + places.len() / all_sets;
            let [before, after] = [3, 9].map(|n| if N < n { 1.0 } else { per_length });
            for (row, places) in rows.clone().zip(places.chunks_exact_mut(all_sets)) {
                let coming = sums_of((row + AHEAD).min(rows.end - 1));
                prefetch(&coming[0]);
                prefetch(&coming[width - 1]);
                let sets = sums_of(row)
                    .chunks_exact(if N < 9 { N } else { outputs })
                    .zip(&factors);
                for (place, (sums, factor)) in places[self.range.start..].iter_mut().zip(sets) {
                    *place =
                        std::array::from_fn(|k| sums[entry(k)].wide() * before * factor * after);
                }
            }
        };
        let chunks = places.chunks_mut(POINTS_A_TASK * all_sets);
        parallel::each(chunks.enumerate(), store);
    }
}
