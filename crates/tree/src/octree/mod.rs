//! An adaptive octree, stored level by level, with its points in the order of its leaves.

mod build;
mod exact;
mod grid;
mod keys;

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, I8Vec3};

use crate::simd::Vector;

pub(crate) use exact::Exact;
pub(crate) use grid::{Extent, Grid, growth};

/// A cell with points in it. Bits 0, 1 and 2 of an octant are set on the high side of x, y and z.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    pub(crate) centre: Exact,
    /// The first child, or the slot of a leaf's first point.
    pub(crate) first: u32,
    /// The points of a leaf. It is 0 for a parent, and for a cell known by its multipoles alone.
    pub(crate) count: u32,
    /// The index of the top cell that holds it.
    pub(crate) top: u32,
    pub(crate) level: u8,
    /// A bit for each octant that has a child.
    pub(crate) octants: u8,
    pub(crate) padding: [u8; 2],
}

impl Cell {
    #[inline]
    pub(crate) fn is_leaf(&self) -> bool {
        self.octants == 0
    }

    /// The slots of a leaf's points.
    #[inline]
    pub(crate) fn slots(&self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }

    /// The index of the child in an octant that has one.
    #[inline]
    pub(crate) fn child(&self, octant: u8) -> usize {
        (self.first + (self.octants & ((1 << octant) - 1)).count_ones()) as usize
    }

    /// The indices of a parent's children.
    #[inline]
    pub(crate) fn child_range(&self) -> Range<usize> {
        self.first as usize..(self.first + self.octants.count_ones()) as usize
    }

    /// The octant and the index of each child.
    #[inline]
    pub(crate) fn children(&self) -> impl Iterator<Item = (u8, usize)> + use<> {
        each_octant(self.octants).zip(self.first as usize..)
    }
}

/// The octants whose bits are set.
#[inline]
pub(crate) fn each_octant(mut octants: u8) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let octant = octants.trailing_zeros() as u8;
        octants &= octants.wrapping_sub(1);
        (octant < 8).then_some(octant)
    })
}

/// 1 on each axis where the octant is on the high side, else 0.
#[inline]
pub(crate) fn sides_of(octant: u8) -> I8Vec3 {
    I8Vec3::new(octant as i8, octant as i8 >> 1, octant as i8 >> 2) & 1
}

/// The cells and the points of one cloud. Other ranks' cells and points may follow its own.
#[derive(Debug, Default)]
pub(crate) struct Octree {
    pub(crate) cells: Vec<Cell>,
    /// The cells of each level.
    pub(crate) levels: Vec<Range<usize>>,
    /// The wrapped x, y and z of each slot, padded so that a vector can be read from any slot.
    pub(crate) coordinates: [Vec<f64>; 3],
    /// The input row of each of its own slots.
    pub(crate) rows: Vec<u32>,
    /// The slot and the further rows of each crowd of identical points that was kept as one.
    pub(crate) copies: Vec<(u32, Vec<u32>)>,
    /// The slot of each input row. It is atomic so that threads can fill it out of order.
    slots: Vec<AtomicU32>,
}

impl Octree {
    /// The number of cells, without those of other ranks.
    pub(crate) fn own_cells(&self) -> usize {
        self.levels.last().map_or(0, |level| level.end)
    }

    pub(crate) fn top_cells(&self) -> Range<usize> {
        self.levels.first().cloned().unwrap_or_default()
    }

    /// The number of its own points, with their copies.
    pub(crate) fn points(&self) -> usize {
        self.slots.len()
    }

    /// The cells from the top down to one of its own leaves, each with its index.
    pub(crate) fn path_to(&self, leaf: &Cell) -> impl Iterator<Item = (usize, &Cell)> {
        let top = self.cells[self.top_cells()].partition_point(|cell| cell.top < leaf.top);
        let (numbered, centre) = (|index: usize| (index, &self.cells[index]), leaf.centre);
        std::iter::successors(Some(numbered(top)), move |(_, cell)| {
            (!cell.is_leaf()).then(|| {
                let sides = (cell.centre.to(centre.high) + centre.low).cmpge(DVec3::ZERO);
                let child = cell.child(sides.bitmask() as u8);
                numbered(child.min(cell.child_range().end - 1))
            })
        })
    }

    #[inline]
    pub(crate) fn slot_of(&self, row: usize) -> usize {
        self.slots[row].load(Ordering::Relaxed) as usize
    }

    #[inline]
    pub(crate) fn point(&self, slot: usize) -> DVec3 {
        let [x, y, z] = &self.coordinates;
        DVec3::new(x[slot], y[slot], z[slot])
    }
}

#[inline(always)]
fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}

/// Coordinates about a cell's centre, in its unit.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    origin: DVec3,
    rest: DVec3,
    pub(crate) scale: f64,
}

impl Frame {
    /// The frame in which points appear moved by `image` periods.
    #[inline(always)]
    pub(crate) fn new(grid: &Grid, cell: &Cell, image: I8Vec3) -> Self {
        let scale = growth(cell.level) / grid.width.min_element();
        Self::about(grid, cell.centre, image, scale)
    }

    /// A frame close to the cell's, which rounds no coordinate that is larger than the cell.
    ///
    /// Lengths in it are [`Frame::exact_stretch`] times those in the cell's unit.
    #[inline(always)]
    pub(crate) fn exact(grid: &Grid, cell: &Cell, image: I8Vec3) -> Self {
        let scale = growth(cell.level) / power_of_two_below(grid.width.min_element());
        Self::about(grid, Exact::new(cell.centre.high), image, scale)
    }

    #[inline(always)]
    pub(crate) fn exact_stretch(grid: &Grid) -> f64 {
        grid.width.min_element() / power_of_two_below(grid.width.min_element())
    }

    #[inline(always)]
    fn about(grid: &Grid, centre: Exact, image: I8Vec3, scale: f64) -> Self {
        let centre = match grid.period {
            Some(period) if image != I8Vec3::ZERO => centre.plus_times(period, -image.as_dvec3()),
            _ => centre,
        };
        Self {
            origin: centre.high,
            rest: centre.low * scale,
            scale,
        }
    }

    #[inline(always)]
    pub(crate) fn of_top_cell(grid: &Grid, top: u32) -> Self {
        Self::new(
            grid,
            &Cell {
                centre: grid.top_centre(top),
                ..Cell::default()
            },
            I8Vec3::ZERO,
        )
    }

    /// The points from `slot` on, one a lane.
    #[inline(always)]
    pub(crate) fn load<V: Vector>(&self, tree: &Octree, slot: usize) -> [V; 3] {
        let [x, y, z] = &tree.coordinates;
        [
            V::load_relative(&x[slot..], self.origin.x, self.scale, self.rest.x),
            V::load_relative(&y[slot..], self.origin.y, self.scale, self.rest.y),
            V::load_relative(&z[slot..], self.origin.z, self.scale, self.rest.z),
        ]
    }

    /// Like [`Frame::load`], with `filler` for each coordinate from slot `end` on.
    #[inline(always)]
    pub(crate) fn load_until<V: Vector>(
        &self,
        tree: &Octree,
        slot: usize,
        end: usize,
        filler: f64,
    ) -> [V; 3] {
        let [x, y, z] = self.load::<V>(tree, slot);
        let (count, filler) = (end - slot, V::of(filler));
        [
            x.first(count, filler),
            y.first(count, filler),
            z.first(count, filler),
        ]
    }
}
