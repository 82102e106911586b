//! The targets at which the error of a sum is estimated.

use super::Layout;
use super::task::{CellPair, Run, Task};
use crate::octree::Cell;
use crate::parallel;

const SAMPLES_A_TASK: usize = 64;
/// Targets count as bunched where one part in this many, in the tree's order, lies close together.
const BUNCHES: usize = 16;

/// A sampled target, and what acts on it other than through local expansions.
pub(super) struct Target<'a> {
    pub(super) task: &'a Task,
    pub(super) leaf: &'a Cell,
    pub(super) slot: usize,
    pub(super) runs: &'a [Run],
    pub(super) multipole_sources: &'a [CellPair],
    /// The distance to the same place in the next bunch.
    pub(super) spread: f64,
}

impl Layout {
    /// What `take` makes of one target in every stride, in their order.
    pub(super) fn sampled<R: Send>(&self, take: impl Fn(&Target) -> R + Sync) -> Vec<R> {
        let count = self.targets().rows.len() / self.sample_stride;
        let of_task = |first: usize| -> Vec<R> {
            let numbers = first..count.min(first + SAMPLES_A_TASK);
            numbers
                .map(|number| take(&self.sample(number, count)))
                .collect()
        };
        let tasks = parallel::map((0..count).step_by(SAMPLES_A_TASK), of_task);
        tasks.into_iter().flatten().collect()
    }

    fn sample(&self, number: usize, count: usize) -> Target<'_> {
        let (tasks, targets, stride) = (&self.tasks, self.targets(), self.sample_stride);
        // The place within each stride varies, or a lattice would always give the same corner.
        let slot_of = |at: usize| at * stride + (at.wrapping_mul(0x9E37_79B9) >> 16) % stride;
        let (slot, fellow) = (
            slot_of(number),
            slot_of((number + count.div_ceil(BUNCHES)) % count),
        );
        let task = &tasks[tasks.partition_point(|task| task.slots.end <= slot)];
        let is_before = |leaf: u32| targets.cells[leaf as usize].slots().end <= slot;
        let (leaf, runs) = &task.leaves[task.leaves.partition_point(|leaf| is_before(leaf.0))];
        let pairs = &task.multipole_sources;
        let pairs = &pairs[pairs.partition_point(|pair| pair.target < *leaf)..];
        Target {
            task,
            leaf: &targets.cells[*leaf as usize],
            slot,
            runs: task.runs(runs),
            multipole_sources: &pairs[..pairs.partition_point(|pair| pair.target == *leaf)],
            spread: targets.point(slot).distance(targets.point(fellow)),
        }
    }
}
