//! Builds an octree from sorted keys, a level at a time.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use bytemuck::{Zeroable, zeroed_vec};
use glam::{DVec3, IVec3};

use super::keys::{KeyFrame, Packing};
use super::{Cell, Grid, Octree, each_octant, growth, sides_of};
use crate::parallel;
use crate::simd::{MOST_LANES, take};
use crate::slices::{make_room, pieces};

const CELLS_A_TASK: usize = 128;
const POINTS_A_TASK: usize = 1 << 13;

/// A cell while the tree is built.
#[derive(Clone, Copy, Zeroable)]
struct Draft {
    cell: Cell,
    /// The start of its items, of those of each further octant, and their end.
    bounds: [u32; 9],
    /// The lowest bit in which all its keys are known to agree.
    shift: u32,
    /// Whether all its points are the same, and so many that they are kept as one.
    identical: bool,
}

impl Draft {
    fn new(cell: Cell, [start, end]: [u32; 2], shift: u32) -> Self {
        let mut bounds = [end; 9];
        bounds[0] = start;
        Self {
            cell,
            bounds,
            shift,
            identical: false,
        }
    }

    fn items(&self) -> Range<usize> {
        self.bounds[0] as usize..self.bounds[8] as usize
    }
}

/// The drafts of one level, and the slots of each task's leaves.
struct Layer {
    drafts: Vec<Draft>,
    slots: Vec<Range<usize>>,
}

struct Builder<'a> {
    grid: &'a Grid,
    points: &'a [DVec3],
    packing: Packing,
    capacity: usize,
    items: &'a mut [u64],
    spare: &'a mut [u64],
    /// The cells and the slots that the finished levels take.
    cells: usize,
    slots: usize,
    copies: Vec<(u32, Vec<u32>)>,
}

impl Octree {
    /// Sorts points into leaves of at most `capacity`, or more on the grid's deepest level.
    pub(crate) fn rebuild(&mut self, grid: &Grid, points: &[DVec3], capacity: usize) {
        // The sort works where the coordinates will go, which saves a sixth of a new tree's page faults.
        let [x, y, _] = &mut self.coordinates;
        let [mut x, mut y] = [x, y].map(std::mem::take);
        let [items, spare] = [&mut x, &mut y].map(|column| {
            make_room(column, points.len() + MOST_LANES);
            bytemuck::cast_slice_mut(&mut column[..points.len()])
        });
        let mut builder = Builder {
            grid,
            points,
            packing: Packing::of(points),
            capacity,
            items,
            spare,
            cells: 0,
            slots: 0,
            copies: Vec::new(),
        };
        let (mut drafts, mut layers) = (builder.top_cells(), Vec::new());
        self.levels.clear();
        while !drafts.is_empty() {
            self.levels
                .push(builder.cells..builder.cells + drafts.len());
            let (slots, children) = builder.finish_level(&mut drafts);
            layers.push(Layer { drafts, slots });
            drafts = children;
        }
        self.store_cells(&builder, &layers);
        self.copies = builder.copies;
        (self.coordinates[0], self.coordinates[1]) = (x, y);
        self.store_points(grid, points);
    }

    fn store_cells(&mut self, builder: &Builder, layers: &[Layer]) {
        make_room(&mut self.cells, builder.cells);
        make_room(&mut self.rows, builder.slots);
        if self.slots.len() != builder.points.len() {
            let zeros = vec![0; builder.points.len()];
            self.slots = zeros.into_iter().map(AtomicU32::new).collect();
        }
        let tasks = layers
            .iter()
            .flat_map(|layer| layer.drafts.chunks(CELLS_A_TASK).zip(&layer.slots));
        let tasks: Vec<_> = tasks.collect();
        let cells = pieces(
            &mut self.cells,
            tasks.iter().map(|(drafts, _)| drafts.len()),
        );
        let rows = pieces(&mut self.rows, tasks.iter().map(|(_, slots)| slots.len()));
        parallel::each(
            tasks.iter().zip(cells).zip(rows),
            |((&(drafts, slots), cells), rows)| {
                for (draft, cell) in drafts.iter().zip(cells) {
                    *cell = draft.cell;
                    let items = if cell.is_leaf() {
                        &builder.items[draft.items()]
                    } else {
                        &[]
                    };
                    for (slot, &item) in (cell.first..).zip(items) {
                        // Identical points share their leaf's one slot.
                        let slot = slot.min(cell.first + cell.count - 1);
                        let row = builder.packing.index_of(item);
                        rows[slot as usize - slots.start] = row as u32;
                        self.slots[row].store(slot, Ordering::Relaxed);
                    }
                }
            },
        );
    }

    fn store_points(&mut self, grid: &Grid, points: &[DVec3]) {
        let [x, y, z] = self.coordinates.each_mut().map(|column| {
            make_room(column, self.rows.len() + MOST_LANES);
            column[self.rows.len()..].fill(0.0);
            column.chunks_mut(POINTS_A_TASK)
        });
        parallel::each(
            self.rows.chunks(POINTS_A_TASK).zip(x).zip(y).zip(z),
            |(((rows, x), y), z)| {
                // A loop of loads alone keeps many cache misses in flight.
                for (((&row, x), y), z) in rows.iter().zip(&mut *x).zip(&mut *y).zip(&mut *z) {
                    (*x, *y, *z) = points[row as usize].into();
                }
                grid.wrap_all([x, y, z]);
            },
        );
    }
}

impl Builder<'_> {
    fn top_cells(&mut self) -> Vec<Draft> {
        parallel::each(
            self.items.chunks_mut(POINTS_A_TASK).enumerate(),
            |(chunk, items)| {
                for (row, item) in (chunk * POINTS_A_TASK..).zip(items) {
                    *item = row as u64;
                }
            },
        );
        let grid = self.grid;
        let frame = KeyFrame::new(grid, self.packing, grid.corner, grid.width, grid.counts);
        frame.sort(self.items, self.spare, self.points);
        let (mut drafts, mut start, shift) = (Vec::new(), 0, frame.shift);
        while let Some(first) = self.items.get(start) {
            let end = self
                .items
                .partition_point(|item| item >> shift <= first >> shift);
            let top = (first >> shift) as u32;
            let cell = Cell {
                centre: grid.top_centre(top),
                top,
                ..Cell::default()
            };
            drafts.push(Draft::new(cell, [start as u32, end as u32], shift));
            start = end;
        }
        drafts
    }

    /// Makes each draft a leaf or a parent. Returns the slots of each task's leaves, and the children.
    fn finish_level(&mut self, drafts: &mut [Draft]) -> (Vec<Range<usize>>, Vec<Draft>) {
        self.renew_keys(drafts);
        let sizes = parallel::map(drafts.chunks_mut(CELLS_A_TASK), |drafts| {
            drafts.iter_mut().for_each(|draft| self.split(draft));
            let total = |size: fn(&Draft) -> u32| drafts.iter().map(size).sum::<u32>() as usize;
            [
                total(|draft| draft.cell.octants.count_ones()),
                total(|draft| draft.cell.count),
            ]
        });
        self.cells += drafts.len();
        let (mut first_children, mut slots, mut next) = (Vec::new(), Vec::new(), self.cells);
        for [children, points] in &sizes {
            first_children.push(next as u32);
            slots.push(self.slots..self.slots + points);
            (next, self.slots) = (next + children, self.slots + points);
        }
        let mut children = zeroed_vec(next - self.cells);
        let tasks = drafts
            .chunks_mut(CELLS_A_TASK)
            .zip(pieces(&mut children, sizes.iter().map(|size| size[0])));
        parallel::each(tasks.enumerate(), |(task, (drafts, mut children))| {
            let (mut child, mut slot) = (first_children[task], slots[task].start as u32);
            for draft in drafts {
                let count = draft.cell.octants.count_ones();
                draft.cell.first = if count == 0 { slot } else { child };
                (child, slot) = (child + count, slot + draft.cell.count);
                self.draft_children(draft, take(&mut children, count as usize));
            }
        });
        for draft in drafts.iter().filter(|draft| draft.identical) {
            let (_, others) = self.items[draft.items()].split_last().unwrap_or((&0, &[]));
            self.copies.push((
                draft.cell.first,
                others
                    .iter()
                    .map(|&item| self.packing.index_of(item) as u32)
                    .collect(),
            ));
        }
        (slots, children)
    }

    /// Gives new keys to the points of crowded cells whose keys have no octant left.
    fn renew_keys(&mut self, drafts: &mut [Draft]) {
        // The keys of a level all run out together.
        if drafts[0].shift >= self.packing.key_start + 3 {
            return;
        }
        let (mut items, mut spare) = (&mut self.items[..], &mut self.spare[..]);
        let (mut jobs, mut passed) = (Vec::new(), 0);
        for draft in drafts
            .iter_mut()
            .filter(|draft| draft.items().len() > self.capacity)
        {
            let (before, length) = (draft.items().start - passed, draft.items().end - passed);
            passed += length;
            let items = &mut take(&mut items, length)[before..];
            jobs.push((draft, items, &mut take(&mut spare, length)[before..]));
        }
        parallel::each(jobs.into_iter(), |(draft, items, spare)| {
            let width = self.grid.width / growth(draft.cell.level);
            let frame = KeyFrame::new(
                self.grid,
                self.packing,
                draft.cell.centre.plus(-0.5 * width),
                width,
                IVec3::ONE,
            );
            frame.sort(items, spare, self.points);
            draft.shift = frame.shift;
        });
    }

    fn are_identical(&self, items: &[u64]) -> bool {
        let [first, last] = [items[0], items[items.len() - 1]];
        let point = |item: u64| self.grid.wrap(self.points[self.packing.index_of(item)]);
        (first ^ last) >> self.packing.key_start == 0
            && items.iter().all(|&item| point(item) == point(first))
    }

    /// Gives a leaf its count, or a parent its octants and their bounds.
    fn split(&self, draft: &mut Draft) {
        let items = &self.items[draft.items()];
        draft.identical = items.len() > self.capacity && self.are_identical(items);
        let Draft { cell, bounds, .. } = draft;
        if items.len() <= self.capacity || draft.identical || cell.level == self.grid.deepest {
            cell.count = if draft.identical {
                1
            } else {
                items.len() as u32
            };
            return;
        }
        for octant in 0..8 {
            let below =
                items.partition_point(|item| (item >> (draft.shift - 3)) as usize % 8 <= octant);
            bounds[octant + 1] = bounds[0] + below as u32;
            cell.octants |= u8::from(bounds[octant + 1] > bounds[octant]) << octant;
        }
    }

    fn draft_children(&self, parent: &Draft, children: &mut [Draft]) {
        let (level, top) = (parent.cell.level + 1, parent.cell.top);
        let width = self.grid.width / growth(level);
        for (octant, child) in each_octant(parent.cell.octants).zip(children) {
            let centre = parent
                .cell
                .centre
                .plus(width * (sides_of(octant).as_dvec3() - 0.5));
            let bounds = [0, 1].map(|end| parent.bounds[usize::from(octant) + end]);
            *child = Draft::new(
                Cell {
                    centre,
                    top,
                    level,
                    ..Cell::default()
                },
                bounds,
                parent.shift - 3,
            );
        }
    }
}
