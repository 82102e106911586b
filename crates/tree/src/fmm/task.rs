//! The work of one thread for a run of target cells.
//!
//! A pair of leaves is summed once, for both. The task that does so keeps the other leaf's share
//! in sums of its own, which that leaf's task collects later, in a fixed order. So no two threads
//! write one place, and the order of every addition follows from the tree.

use std::ops::Range;

use glam::I8Vec3;

use crate::octree::Cell;

/// A task's near field is cut into parts that have this many pairs for each sum that they keep,
const PAIRS_A_PLACE: usize = 512;
/// but no more than these.
const MOST_PARTS: usize = 128;

/// Two parents side by side, whose children act on each other by M2L unless they touch.
#[derive(Clone, Copy)]
pub(super) struct FamilyPair {
    pub(super) target: u32,
    pub(super) source: u32,
    pub(super) side: I8Vec3,
}

/// A target cell, and a source cell moved by `image` periods.
#[derive(Clone, Copy)]
pub(super) struct CellPair {
    pub(super) target: u32,
    pub(super) source: u32,
    pub(super) image: I8Vec3,
}

/// Consecutive source slots in the near field of a leaf.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub(super) start: u32,
    pub(super) length: u32,
    /// The place of the first among the task's sums, if the run is mutual.
    pub(super) place: u32,
    pub(super) image: I8Vec3,
    /// Whether these points also take the leaf's field.
    pub(super) mutual: bool,
}

impl Run {
    pub(super) fn slots(&self) -> Range<usize> {
        self.start as usize..(self.start + self.length) as usize
    }
}

/// Consecutive target slots whose sums a task keeps, from `place` on.
#[derive(Clone)]
pub(super) struct Share {
    pub(super) slots: Range<usize>,
    pub(super) place: usize,
}

#[derive(Default)]
pub(super) struct Task {
    pub(super) cells: Range<usize>,
    pub(super) level: u8,
    /// The slots of its leaves.
    pub(super) slots: Range<usize>,
    /// The parents of its cells.
    pub(super) parents: Vec<u32>,
    /// M2L, in the order of the targets.
    pub(super) family_pairs: Vec<FamilyPair>,
    /// P2L from coarser leaves, in the order of the targets.
    pub(super) point_sources: Vec<CellPair>,
    /// M2P from finer cells, in the order of the targets.
    pub(super) multipole_sources: Vec<CellPair>,
    /// Each leaf, with the range of its runs. The mutual ones come first, and its own is implied.
    pub(super) leaves: Vec<(u32, Range<u32>)>,
    runs: Vec<Run>,
    /// The place of its own first slot among its sums.
    own_place: usize,
    /// The length of its sums.
    pub(super) places: usize,
    /// The threads that can share its near field, each with sums of its own.
    pub(super) parts: usize,
    shares: Vec<Share>,
    /// The tasks, itself among them, that keep sums for its slots.
    pub(super) incoming: Vec<(usize, Share)>,
}

impl Task {
    pub(super) fn new(cells: Range<usize>, level: u8, slots: Range<usize>) -> Self {
        Self {
            cells,
            level,
            slots,
            parts: 1,
            ..Self::default()
        }
    }

    /// The runs of one of its leaves.
    #[inline]
    pub(super) fn runs(&self, range: &Range<u32>) -> &[Run] {
        &self.runs[range.start as usize..range.end as usize]
    }

    /// One of its leaves, as a source of itself.
    #[inline]
    pub(super) fn own_run(&self, leaf: &Cell) -> Run {
        Run {
            start: leaf.first,
            length: leaf.count,
            place: (self.own_place + leaf.first as usize - self.slots.start) as u32,
            image: I8Vec3::ZERO,
            mutual: true,
        }
    }

    /// Shares out the near field if a wide core has left leaves with more than `capacity` points.
    pub(super) fn cut_into_parts(&mut self, cells: &[Cell], capacity: usize) {
        let count = |leaf: u32| cells[leaf as usize].count as usize;
        let crowded = self
            .leaves
            .iter()
            .filter(|(leaf, _)| count(*leaf) > capacity);
        let pairs = crowded.map(|(leaf, runs)| {
            let sources = self.runs(runs).iter().map(|run| run.length as usize);
            count(*leaf) * (count(*leaf) / 2 + sources.sum::<usize>())
        });
        let parts = pairs.sum::<usize>() / (PAIRS_A_PLACE * self.places.max(1));
        self.parts = parts.clamp(1, MOST_PARTS);
    }

    fn closed_runs(&self) -> u32 {
        self.leaves.last().map_or(0, |(_, runs)| runs.end)
    }

    /// Adds sources to the near field of the leaf in hand.
    #[inline]
    pub(super) fn add_near(&mut self, slots: Range<usize>, image: I8Vec3, mutual: bool) {
        let open = self.closed_runs() as usize;
        match self.runs[open..].last_mut() {
            Some(last)
                if (last.slots().end, last.image, last.mutual) == (slots.start, image, mutual) =>
            {
                last.length += slots.len() as u32;
            }
            _ => self.runs.push(Run {
                start: slots.start as u32,
                length: slots.len() as u32,
                place: 0,
                image,
                mutual,
            }),
        }
    }

    pub(super) fn end_leaf(&mut self, cell: usize) {
        let open = self.closed_runs() as usize;
        if !self.runs[open..].is_sorted_by_key(|run| !run.mutual) {
            self.runs[open..].sort_by_key(|run| !run.mutual);
        }
        self.leaves
            .push((cell as u32, self.closed_runs()..self.runs.len() as u32));
    }

    /// Lays out the sums: the task's own slots, and those of others that its mutual runs reach.
    pub(super) fn finish(&mut self) {
        let is_foreign =
            |slots: &Range<usize>| slots.start < self.slots.start || slots.end > self.slots.end;
        let mutual = self.runs.iter().filter(|run| run.mutual);
        let mut reached: Vec<_> = mutual.map(Run::slots).filter(is_foreign).collect();
        reached.push(self.slots.clone());
        reached.sort_unstable_by_key(|slots| slots.start);
        for slots in reached {
            match self.shares.last_mut() {
                Some(last) if slots.start <= last.slots.end => {
                    last.slots.end = last.slots.end.max(slots.end)
                }
                last => {
                    let place = last.map_or(0, |last| last.place + last.slots.len());
                    self.shares.push(Share { slots, place });
                }
            }
        }
        let place_of = |slot: usize| {
            let share = &self.shares[self
                .shares
                .partition_point(|share| share.slots.start <= slot)
                - 1];
            share.place + slot - share.slots.start
        };
        for run in self.runs.iter_mut().filter(|run| run.mutual) {
            run.place = place_of(run.start as usize) as u32;
        }
        self.own_place = place_of(self.slots.start);
        self.places = self.shares.iter().map(|share| share.slots.len()).sum();
        self.runs.shrink_to_fit();
    }
}

/// Tells each task who keeps sums for its slots.
pub(super) fn assign_slots(tasks: &mut [Task]) {
    let mut end = 0;
    for task in tasks.iter_mut() {
        // A task without leaves learns its place here, so that the ranges are in order.
        task.slots = end..end + task.slots.len();
        end = task.slots.end;
    }
    for keeper in 0..tasks.len() {
        for Share {
            mut slots,
            mut place,
        } in std::mem::take(&mut tasks[keeper].shares)
        {
            while !slots.is_empty() {
                let owner = &mut tasks[tasks.partition_point(|task| task.slots.end <= slots.start)];
                let part = slots.start..slots.end.min(owner.slots.end);
                owner.incoming.push((
                    keeper,
                    Share {
                        slots: part.clone(),
                        place,
                    },
                ));
                (slots.start, place) = (part.end, place + part.len());
            }
        }
    }
}
