//! The tree and its lists, as the passes see them.

use super::crowding::Crowding;
use super::essential::Essential;
use super::routes::Routes;
use super::sampling::{Sampling, Target};
use super::task::Task;
use crate::Options;
use crate::law::Form;
use crate::octree::{Grid, Octree};
use crate::simd::{Level, Real};

/// The points of a sum, and all that follows from them alone.
pub(super) struct Layout {
    pub grid: Grid,
    pub sources: Octree,
    /// `None` when the targets are the sources.
    pub targets: Option<Octree>,
    /// The top cells of all ranks' sources.
    pub source_tops: Vec<u32>,
    pub essential: Essential,
    pub tasks: Vec<Task>,
    pub routes: Routes,
    /// The source cells whose multipoles are read after M2L, in order.
    pub read_later: Vec<u32>,
    pub options: Options,
    /// The number of targets of all ranks.
    pub all_targets: u64,
    pub sampling: Sampling,
    pub crowding: Crowding,
    /// Those of the deepest tree of any rank.
    pub levels: usize,
    pub simd: Level,
}

/// What the kernels read.
pub(super) struct Scene<'a, T> {
    pub grid: &'a Grid,
    pub sources: &'a Octree,
    pub targets: &'a Octree,
    /// Each input of each set by source slot, over the largest and padded like the coordinates.
    pub strengths: &'a [Vec<T>],
    pub core: f64,
    pub tolerance: f64,
    pub simd: Level,
}

impl<T: Real> Scene<'_, T> {
    /// Pairs closer than this, in the unit of their leaf, are summed from the points as given.
    pub(super) fn close(&self, form: Form) -> f64 {
        let least = if form.last_radial() < 2 { 1e-6 } else { 1e-4 };
        (T::EPSILON / self.tolerance).clamp(least, 0.125) * form.sensitivity()
    }

    pub(super) fn targets_are_sources(&self) -> bool {
        std::ptr::eq(self.sources, self.targets)
    }
}

impl Layout {
    pub(super) fn core(&self) -> f64 {
        self.options.core.unwrap_or(0.0)
    }

    pub(super) fn can_forecast(&self) -> bool {
        self.all_targets >= TARGETS_TO_FORECAST
    }

    pub(super) fn targets(&self) -> &Octree {
        self.targets.as_ref().unwrap_or(&self.sources)
    }

    /// Those of M2P, and the top cells for their far images.
    pub(super) fn cells_read_later(&self) -> Vec<u32> {
        let mut is_read = vec![false; self.sources.cells.len()];
        let pairs = self.tasks.iter().flat_map(|task| &task.multipole_sources);
        for &cell in pairs.map(|pair| &pair.source).chain(&self.source_tops) {
            is_read[cell as usize] = true;
        }
        let cells = 0..is_read.len() as u32;
        cells.filter(|&cell| is_read[cell as usize]).collect()
    }

    /// What `take` makes of each sampled target and the width of its bunch, in their order.
    pub(super) fn sampled<R: Send>(&self, take: impl Fn(&Target, f64) -> R + Sync) -> Vec<R> {
        self.sampling
            .each(|slot, width| take(&self.target(slot), width))
    }

    pub(super) fn target(&self, slot: usize) -> Target<'_> {
        let (tasks, targets) = (&self.tasks, self.targets());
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
        }
    }
}

/// Fewer targets give too few samples to lower the order by, and little to gain.
const TARGETS_TO_FORECAST: u64 = 4096;
