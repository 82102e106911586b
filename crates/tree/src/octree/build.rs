//! Builds an octree from sorted keys, a level at a time.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use glam::{DVec3, IVec3};

use super::keys::{KEY_START, KeyFrame, index_of};
use super::{Cell, Grid, Octree, each_octant, growth, sides_of};
use crate::parallel;
use crate::simd::{MOST_LANES, take};
use crate::slices::{make_room, pieces};

/// The cells that one thread handles at a time.
const CELLS_A_TASK: usize = 64;
const POINTS_A_TASK: usize = 1 << 13;

/// The items of a cell.
#[derive(Clone)]
struct Span {
    items: Range<usize>,
    /// The lowest bit in which all its keys are known to agree.
    shift: u32,
    /// Whether all its points are the same, and so many that they are kept as one.
    identical: bool,
}

struct Builder<'a> {
    grid: &'a Grid,
    points: &'a [DVec3],
    capacity: usize,
    items: Vec<u64>,
    spare: Vec<u64>,
}

impl Octree {
    /// Sorts points into leaves of at most `capacity`, or more on the grid's deepest level.
    pub(crate) fn rebuild(&mut self, grid: &Grid, points: &[DVec3], capacity: usize) {
        let (mut items, spare) = (vec![0; points.len()], vec![0; points.len()]);
        parallel::each(
            items.chunks_mut(POINTS_A_TASK).enumerate(),
            |(chunk, items)| {
                for (row, item) in (chunk * POINTS_A_TASK..).zip(items) {
                    *item = row as u64;
                }
            },
        );
        let mut builder = Builder {
            grid,
            points,
            capacity,
            items,
            spare,
        };
        self.cells.clear();
        self.levels.clear();
        let mut spans = builder.top_cells(&mut self.cells);
        let (mut leaves, mut slots) = (Vec::new(), 0);
        while !spans.is_empty() {
            let level = self.cells.len() - spans.len()..self.cells.len();
            let cells = &mut self.cells[level.clone()];
            builder.renew_keys(cells, &mut spans);
            let chunks = cells
                .chunks_mut(CELLS_A_TASK)
                .zip(spans.chunks(CELLS_A_TASK));
            let children = parallel::map(chunks, |(cells, spans)| {
                let mut children = Vec::new();
                for (cell, span) in cells.iter_mut().zip(spans) {
                    builder.split(cell, span, &mut children);
                }
                children
            });
            let mut next = level.end as u32;
            for (cell, span) in cells.iter_mut().zip(spans) {
                if cell.is_leaf() {
                    cell.first = slots;
                    slots += cell.count;
                    leaves.push((cell.slots(), span));
                } else {
                    cell.first = next;
                    next += cell.octants.count_ones();
                }
            }
            spans = Vec::new();
            for (cell, span) in children.into_iter().flatten() {
                self.cells.push(cell);
                spans.push(span);
            }
            self.levels.push(level);
        }
        builder.spare = Vec::new();
        self.store_points(&builder, &leaves, slots as usize);
    }

    fn store_points(&mut self, builder: &Builder, leaves: &[(Range<usize>, Span)], slots: usize) {
        make_room(&mut self.rows, slots);
        self.slots = vec![0; builder.points.len()]
            .into_iter()
            .map(AtomicU32::new)
            .collect();
        let groups = leaves.chunks(CELLS_A_TASK);
        let lengths = groups
            .clone()
            .map(|group| group[group.len() - 1].0.end - group[0].0.start);
        parallel::each(
            groups.zip(pieces(&mut self.rows, lengths)),
            |(group, rows)| {
                for (slots, span) in group {
                    for (slot, &item) in (slots.start..).zip(&builder.items[span.items.clone()]) {
                        // Identical points share their leaf's one slot.
                        let slot = slot.min(slots.end - 1);
                        rows[slot - group[0].0.start] = index_of(item) as u32;
                        self.slots[index_of(item)].store(slot as u32, Ordering::Relaxed);
                    }
                }
            },
        );
        let crowds = leaves.iter().filter(|(_, span)| span.identical);
        let copies = crowds.map(|(slots, span)| {
            let others = &builder.items[span.items.start..span.items.end - 1];
            (
                slots.start as u32,
                others.iter().map(|&item| index_of(item) as u32).collect(),
            )
        });
        self.copies = copies.collect();

        let [x, y, z] = self.coordinates.each_mut().map(|column| {
            make_room(column, slots + MOST_LANES);
            column.chunks_mut(POINTS_A_TASK)
        });
        parallel::each(
            self.rows.chunks(POINTS_A_TASK).zip(x).zip(y).zip(z),
            |(((rows, x), y), z)| {
                // A loop of loads alone keeps many cache misses in flight.
                for (((&row, x), y), z) in rows.iter().zip(&mut *x).zip(&mut *y).zip(&mut *z) {
                    (*x, *y, *z) = builder.points[row as usize].into();
                }
                if builder.grid.wraps {
                    for ((x, y), z) in x.iter_mut().zip(y).zip(z) {
                        (*x, *y, *z) = builder.grid.wrap(DVec3::new(*x, *y, *z)).into();
                    }
                }
            },
        );
    }
}

impl Builder<'_> {
    fn top_cells(&mut self, cells: &mut Vec<Cell>) -> Vec<Span> {
        let grid = self.grid;
        let frame = KeyFrame::new(grid, grid.corner, grid.width, grid.counts);
        frame.sort(&mut self.items, &mut self.spare, self.points);
        let (mut spans, mut start, shift) = (Vec::new(), 0, frame.shift);
        while let Some(first) = self.items.get(start) {
            let end = self
                .items
                .partition_point(|item| item >> shift <= first >> shift);
            let top = (first >> shift) as u32;
            cells.push(Cell {
                centre: grid.top_centre(top),
                top,
                ..Cell::default()
            });
            spans.push(Span {
                items: start..end,
                shift,
                identical: false,
            });
            start = end;
        }
        spans
    }

    /// Gives new keys to the points of crowded cells whose keys have no octant left.
    fn renew_keys(&mut self, cells: &[Cell], spans: &mut [Span]) {
        let (mut items, mut spare) = (&mut self.items[..], &mut self.spare[..]);
        let (mut jobs, mut passed) = (Vec::new(), 0);
        for (cell, span) in cells.iter().zip(spans) {
            if span.items.len() > self.capacity && span.shift < KEY_START + 3 {
                let (before, length) = (span.items.start - passed, span.items.end - passed);
                passed = span.items.end;
                let items = &mut take(&mut items, length)[before..];
                jobs.push((cell, span, items, &mut take(&mut spare, length)[before..]));
            }
        }
        parallel::each(jobs.into_iter(), |(cell, span, items, spare)| {
            let point = |&item: &u64| self.grid.wrap(self.points[index_of(item)]);
            span.identical = items.iter().all(|item| point(item) == point(&items[0]));
            let width = self.grid.width / growth(cell.level);
            let frame = KeyFrame::new(self.grid, cell.centre.plus(-0.5 * width), width, IVec3::ONE);
            frame.sort(items, spare, self.points);
            span.shift = frame.shift;
        });
    }

    /// Makes a cell a leaf, or a parent whose children it adds to the list.
    fn split(&self, cell: &mut Cell, span: &Span, children: &mut Vec<(Cell, Span)>) {
        let items = &self.items[span.items.clone()];
        if items.len() <= self.capacity || span.identical || cell.level == self.grid.deepest {
            cell.count = if span.identical {
                1
            } else {
                items.len() as u32
            };
            return;
        }
        let shift = span.shift - 3;
        let mut bounds = [span.items.start; 9];
        for octant in 0..8 {
            bounds[octant + 1] +=
                items.partition_point(|item| (item >> shift) as usize % 8 <= octant);
            cell.octants |= u8::from(bounds[octant + 1] > bounds[octant]) << octant;
        }
        let (level, top) = (cell.level + 1, cell.top);
        let width = self.grid.width / growth(level);
        let child = |octant: u8| {
            let centre = cell
                .centre
                .plus(width * (sides_of(octant).as_dvec3() - 0.5));
            let items = bounds[usize::from(octant)]..bounds[usize::from(octant) + 1];
            (
                Cell {
                    centre,
                    top,
                    level,
                    ..Cell::default()
                },
                Span {
                    items,
                    shift,
                    identical: false,
                },
            )
        };
        children.extend(each_octant(cell.octants).map(child));
    }
}
