//! Where the tasks keep their near sums until the last pass collects them.

use super::task::Task;
use crate::simd::{MOST_LANES, Real};
use crate::slices::{make_room, pieces};

/// The length of one column of a task's sums: its places, and room for one more vector.
pub(super) fn column_length(task: &Task) -> usize {
    task.places + MOST_LANES
}

/// The near sums of one quantity.
pub(super) struct NearSums<'a, T> {
    tasks: &'a [Task],
    /// For each task, the columns of each of its parts.
    kept: Vec<&'a mut [T]>,
    /// The outputs of all sets.
    pub(super) width: usize,
}

impl<'a, T: Real> NearSums<'a, T> {
    /// The first tasks take `lent`, since fresh memory is dear, and the rest take `own`.
    pub(super) fn new(
        tasks: &'a [Task],
        width: usize,
        lent: &'a mut [f64],
        own: &'a mut Vec<T>,
    ) -> Self {
        let length = |task: &Task| task.parts * width * column_length(task);
        let (lent, mut total) = (bytemuck::cast_slice_mut::<f64, T>(lent), 0);
        let fits = |task: &&Task| {
            total += length(task);
            total <= lent.len()
        };
        let (first, rest) = tasks.split_at(tasks.iter().take_while(fits).count());
        make_room(own, rest.iter().map(length).sum());
        let kept = pieces(lent, first.iter().map(length));
        let kept = kept.chain(pieces(own, rest.iter().map(length))).collect();
        Self { tasks, kept, width }
    }

    /// Each part of each task, with its number and its columns.
    pub(super) fn parts(&mut self) -> impl Iterator<Item = (&Task, usize, &mut [T])> {
        (self.tasks.iter().zip(&mut self.kept)).flat_map(|(task, sums)| {
            let parts = sums.chunks_mut(sums.len() / task.parts).enumerate();
            parts.map(move |(part, sums)| (task, part, sums))
        })
    }

    /// The columns in which the parts of a task keep one output.
    #[inline(always)]
    pub(super) fn columns(&self, keeper: usize, output: usize) -> impl Iterator<Item = &[T]> {
        let (task, kept) = (&self.tasks[keeper], &self.kept[keeper]);
        let start = move |part: usize| (part * self.width + output) * column_length(task);
        (0..task.parts).map(move |part| &kept[start(part)..])
    }

    /// Adds the sums at one of a task's slots to `into`.
    pub(super) fn add_at(&self, task: &Task, slot: usize, into: &mut [f64]) {
        for (keeper, share) in task.incoming.iter().filter(|of| of.1.slots.contains(&slot)) {
            for (output, sum) in into.iter_mut().enumerate() {
                for column in self.columns(*keeper, output) {
                    *sum += column[share.place + slot - share.slots.start].wide();
                }
            }
        }
    }
}
