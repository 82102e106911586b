//! The targets at which the error of a sum is estimated.

use super::bunches;
use super::task::{CellPair, Run, Task};
use crate::octree::{Cell, Octree};
use crate::{Ranks, parallel};

const SAMPLES_A_TASK: usize = 64;

/// This rank's share of an even sample of all targets.
#[derive(Default)]
pub(super) struct Sampling {
    slots: Vec<usize>,
    /// The [`bunches::widths`] at those.
    widths: Vec<f64>,
}

/// A target, and what acts on it other than through local expansions.
pub(super) struct Target<'a> {
    pub(super) task: &'a Task,
    pub(super) leaf: &'a Cell,
    pub(super) slot: usize,
    pub(super) runs: &'a [Run],
    pub(super) multipole_sources: &'a [CellPair],
}

impl Sampling {
    /// What `take` makes of each slot and the width of its bunch, in their order.
    pub(super) fn each<R: Send>(&self, take: impl Fn(usize, f64) -> R + Sync) -> Vec<R> {
        let of_task = |(slots, widths): (&[usize], &[f64])| -> Vec<R> {
            let each = slots.iter().zip(widths);
            each.map(|(&slot, &width)| take(slot, width)).collect()
        };
        let tasks = (self.slots.chunks(SAMPLES_A_TASK)).zip(self.widths.chunks(SAMPLES_A_TASK));
        parallel::map(tasks, of_task)
            .into_iter()
            .flatten()
            .collect()
    }

    pub(super) fn new(ranks: &dyn Ranks, targets: &Octree, all_targets: u64) -> Self {
        let samples = (all_targets / 64).clamp((all_targets / 8).clamp(128, 512), 2048);
        let slots = one_in_each(targets, (all_targets / samples).max(1) as usize);
        let points: Vec<_> = slots.iter().map(|&slot| targets.point(slot)).collect();
        let of_ranks = rles_lattice::share(ranks, &points);
        let first: usize = of_ranks[..ranks.rank()].iter().map(Vec::len).sum();
        let widths = bunches::widths(&of_ranks.concat())[first..][..slots.len()].to_vec();
        Self { slots, widths }
    }
}

/// A number below `end` that follows no pattern from one `turn` to the next.
pub(super) fn scattered(turn: usize, end: usize) -> usize {
    (turn.wrapping_mul(0x9E37_79B9) >> 16) % end
}

/// The slot of one target in each stride. Copies of a point count, though they share a slot.
pub(super) fn one_in_each(targets: &Octree, stride: usize) -> Vec<usize> {
    let (mut crowds, own) = (targets.copies.iter(), targets.rows.len());
    let (mut crowd, mut end) = (0, own);
    let slot_of = |turn: usize| {
        // The place within each stride varies, or a lattice would always give the same corner.
        let place = turn * stride + scattered(turn, stride);
        while place >= end
            && let Some((slot, rows)) = crowds.next()
        {
            (crowd, end) = (*slot as usize, end + rows.len());
        }
        if place < own { place } else { crowd }
    };
    (0..targets.points() / stride).map(slot_of).collect()
}
