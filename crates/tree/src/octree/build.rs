//! Builds an octree from sorted keys, a level at a time.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use glam::{DVec3, IVec3};
use rayon::prelude::*;

use super::keys::{KEY_START, KeyFrame, index_of};
use super::{Cell, Grid, Octree, each_octant, growth, sides_of};
use crate::simd::{MOST_LANES, take};
use crate::slices::{make_room, split_into};

/// The cells that one thread handles at a time.
const CELLS_A_TASK: usize = 64;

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
        let rows = (0..points.len()).into_par_iter().with_min_len(1 << 14);
        let (items, spare) = (rows.map(|row| row as u64).collect(), vec![0; points.len()]);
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
            let work = cells.par_iter_mut().zip(&spans).with_min_len(CELLS_A_TASK);
            let children: Vec<_> = work.map(|(cell, span)| builder.split(cell, span)).collect();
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
        self.slots.clear();
        let rows = (0..builder.points.len())
            .into_par_iter()
            .with_min_len(1 << 14);
        self.slots.par_extend(rows.map(|_| AtomicU32::new(0)));
        let rows = split_into(&mut self.rows, leaves.iter().map(|(slots, _)| slots.len()));
        let work = rows.into_par_iter().zip(leaves).with_min_len(CELLS_A_TASK);
        work.for_each(|(rows, (slots, span))| {
            for (offset, &item) in builder.items[span.items.clone()].iter().enumerate() {
                let offset = offset.min(rows.len() - 1);
                rows[offset] = index_of(item) as u32;
                self.slots[index_of(item)].store((slots.start + offset) as u32, Ordering::Relaxed);
            }
        });
        let crowds = leaves.iter().filter(|(_, span)| span.identical);
        let copies = crowds.map(|(slots, span)| {
            let others = &builder.items[span.items.start..span.items.end - 1];
            (
                slots.start as u32,
                others.iter().map(|&item| index_of(item) as u32).collect(),
            )
        });
        self.copies = copies.collect();

        const CHUNK: usize = 1 << 13;
        let columns = self.coordinates.each_mut().map(|column| {
            make_room(column, slots + MOST_LANES);
            column.par_chunks_mut(CHUNK)
        });
        let [x, y, z] = columns;
        (self.rows.par_chunks(CHUNK), x, y, z)
            .into_par_iter()
            .for_each(|(rows, x, y, z)| {
                for (((&row, x), y), z) in rows.iter().zip(x).zip(y).zip(z) {
                    (*x, *y, *z) = builder.grid.wrap(builder.points[row as usize]).into();
                }
            });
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
        jobs.into_par_iter().for_each(|(cell, span, items, spare)| {
            let point = |&item: &u64| self.grid.wrap(self.points[index_of(item)]);
            span.identical = items.iter().all(|item| point(item) == point(&items[0]));
            let width = self.grid.width / growth(cell.level);
            let frame = KeyFrame::new(self.grid, cell.centre.plus(-0.5 * width), width, IVec3::ONE);
            frame.sort(items, spare, self.points);
            span.shift = frame.shift;
        });
    }

    /// Makes a cell a leaf, or a parent of the children that it returns.
    fn split(&self, cell: &mut Cell, span: &Span) -> Vec<(Cell, Span)> {
        let items = &self.items[span.items.clone()];
        if items.len() <= self.capacity || span.identical || cell.level == self.grid.deepest {
            cell.count = if span.identical {
                1
            } else {
                items.len() as u32
            };
            return Vec::new();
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
        let mut children = Vec::with_capacity(8);
        children.extend(each_octant(cell.octants).map(child));
        children
    }
}
