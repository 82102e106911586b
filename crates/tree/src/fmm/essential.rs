//! What ranks send each other: each gets the part of every other tree that its targets need.
//!
//! A cell is opened, to its children or its points, only if the receiver has targets within one
//! cell of it. Any other cell is known there by its multipoles alone, which is all it needs.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use super::expansions::Expansions;
use crate::Ranks;
use crate::octree::{Cell, Extent, Grid, Octree, growth};
use crate::parallel;
use crate::ranks::from_all;
use crate::simd::{MOST_LANES, Real};

const BINS: usize = 2048;
const POINTS_A_TASK: usize = 1 << 14;

/// Where a rank's targets are: their box, and on each axis which slices of the box hold any.
/// The slices matter for a slab that a periodic box wraps around to both its ends.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Region {
    extent: Extent,
    filled: [[u64; BINS / 64]; 3],
}

impl Region {
    fn of(targets: &Octree) -> Self {
        let slots = targets.rows.len();
        let parts = || {
            (0..slots)
                .step_by(POINTS_A_TASK)
                .map(|first| first..slots.min(first + POINTS_A_TASK))
        };
        let around = |part: Range<usize>| {
            part.map(|slot| Extent::around(targets.point(slot)))
                .fold(Extent::EMPTY, Extent::with)
        };
        let extent = parallel::map(parts(), around)
            .into_iter()
            .fold(Extent::EMPTY, Extent::with);
        let mut region = Self {
            extent,
            ..Self::zeroed()
        };
        let filled = parallel::map(parts(), |part| {
            let mut filled = region.filled;
            for (axis, column) in targets.coordinates.iter().enumerate() {
                for value in &column[part.clone()] {
                    let bin = region.bin(axis, value - extent.min[axis]);
                    filled[axis][bin / 64] |= 1 << (bin % 64);
                }
            }
            filled
        });
        for part in filled {
            for (all, bits) in region
                .filled
                .as_flattened_mut()
                .iter_mut()
                .zip(part.as_flattened())
            {
                *all |= bits;
            }
        }
        region
    }

    fn bin(&self, axis: usize, past_min: f64) -> usize {
        let share = past_min / (self.extent.max[axis] - self.extent.min[axis]);
        ((share * BINS as f64) as usize).min(BINS - 1)
    }

    /// Whether a target may lie in the cell or in one of its neighbours.
    fn is_near(&self, grid: &Grid, cell: &Cell) -> bool {
        let neighbours = f64::from(grid.reach.max(1));
        let reach = (neighbours + 0.501) * grid.width / growth(cell.level);
        let mut near = glam::BVec3::FALSE;
        for image in -grid.reach..=grid.reach {
            let centre = cell
                .centre
                .plus_times(grid.period.unwrap_or_default(), DVec3::splat(image.into()));
            let (to_min, to_max) = (centre.to(self.extent.min), centre.to(self.extent.max));
            for axis in
                (0..3).filter(|&axis| to_min[axis] <= reach[axis] && to_max[axis] >= -reach[axis])
            {
                let [low, high] =
                    [-reach[axis], reach[axis]].map(|end| self.bin(axis, end - to_min[axis]));
                let mut bins = low.saturating_sub(1)..BINS.min(high + 2);
                if to_min[axis] == to_max[axis]
                    || bins.any(|bin| self.filled[axis][bin / 64] >> (bin % 64) & 1 == 1)
                {
                    near.set(axis, true);
                }
            }
        }
        near.all()
    }
}

/// The cells and points that one other rank gets from here, and those that it gives.
#[derive(Default)]
struct Traffic {
    sent_cells: Vec<u32>,
    sent_slots: Vec<Range<usize>>,
    received_cells: Range<usize>,
    received_slots: Range<usize>,
}

/// The traffic with each rank. It is empty for a single process.
#[derive(Default)]
pub(super) struct Essential(Vec<Traffic>);

impl Essential {
    /// Appends the needed parts of the other ranks' trees to `sources`, and their top cells to `tops`.
    pub(super) fn exchange(
        ranks: &dyn Ranks,
        grid: &Grid,
        sources: &mut Octree,
        targets: Option<&Octree>,
        tops: &mut Vec<u32>,
    ) -> Self {
        if ranks.count() == 1 {
            return Self::default();
        }
        let regions = from_all(ranks, &[Region::of(targets.unwrap_or(sources))]);
        let own_rank = ranks.rank();
        let prune = |(rank, region): (usize, &Region)| {
            if rank == own_rank || region.extent.count == 0 {
                Default::default()
            } else {
                prune(grid, sources, region)
            }
        };
        let (mut traffic, messages): (Vec<Traffic>, Vec<_>) =
            parallel::map(regions.iter().enumerate(), prune)
                .into_iter()
                .unzip();
        let messages = ranks.exchange(messages);
        let mut slots = sources.rows.len();
        sources
            .coordinates
            .iter_mut()
            .for_each(|column| column.truncate(slots));
        for (traffic, message) in traffic
            .iter_mut()
            .zip(messages)
            .filter(|(_, message)| !message.is_empty())
        {
            let (count, rest) = message.split_at(size_of::<u64>());
            let (cells, points) = rest
                .split_at(bytemuck::pod_read_unaligned::<u64>(count) as usize * size_of::<Cell>());
            let first_cell = sources.cells.len();
            for mut cell in values::<Cell>(cells) {
                cell.first += if cell.is_leaf() { slots } else { first_cell } as u32;
                if cell.level == 0 {
                    tops.push(sources.cells.len() as u32);
                }
                sources.cells.push(cell);
            }
            for (axis, column) in sources.coordinates.iter_mut().enumerate() {
                column.reserve_exact(points.len() / size_of::<DVec3>() + MOST_LANES);
                column.extend(values::<DVec3>(points).map(|point| point[axis]));
            }
            traffic.received_cells = first_cell..sources.cells.len();
            traffic.received_slots = slots..sources.coordinates[0].len();
            slots = traffic.received_slots.end;
        }
        sources
            .coordinates
            .iter_mut()
            .for_each(|column| column.resize(slots + MOST_LANES, 0.0));
        Self(traffic)
    }

    /// Sends and receives the multipoles and the strengths of those parts.
    pub(super) fn share<T: Real>(
        &self,
        ranks: &dyn Ranks,
        expansions: &mut Expansions<T>,
        strengths: &mut [Vec<T>],
    ) {
        if self.0.is_empty() {
            return;
        }
        let (width, multipoles) = (expansions.stride, expansions.multipoles());
        let pack = |traffic: &Traffic| {
            let starts = traffic.sent_cells.iter().map(|&cell| cell as usize * width);
            let cells = multipoles
                .iter()
                .flat_map(|all| starts.clone().map(|start| &all[start..][..width]));
            let slots = strengths
                .iter()
                .flat_map(|all| traffic.sent_slots.iter().map(|slots| &all[slots.clone()]));
            let parts = cells.chain(slots);
            parts
                .map(bytemuck::cast_slice::<T, u8>)
                .collect::<Vec<_>>()
                .concat()
        };
        let messages = ranks.exchange(parallel::map(self.0.iter(), pack));
        for (traffic, message) in self.0.iter().zip(messages) {
            let (cells, slots) = (&traffic.received_cells, &traffic.received_slots);
            let reals = cells.start * width..cells.end * width;
            let cells = multipoles.iter_mut().map(|all| &mut all[reals.clone()]);
            let mut rest = &message[..];
            for into in cells.chain(strengths.iter_mut().map(|all| &mut all[slots.clone()])) {
                let part;
                (part, rest) = rest.split_at(size_of_val(into));
                bytemuck::cast_slice_mut(into).copy_from_slice(part);
            }
        }
    }
}

fn values<T: Pod>(bytes: &[u8]) -> impl Iterator<Item = T> {
    bytes
        .chunks_exact(size_of::<T>())
        .map(bytemuck::pod_read_unaligned)
}

/// The part of a tree that a region needs, and its message: a count, the cells, the points.
fn prune(grid: &Grid, tree: &Octree, region: &Region) -> (Traffic, Vec<u8>) {
    let mut sent_cells: Vec<u32> = tree.top_cells().map(|cell| cell as u32).collect();
    let (mut cells, mut sent_slots, mut slots) = (Vec::new(), Vec::new(), 0);
    while let Some(&index) = sent_cells.get(cells.len()) {
        let cell = tree.cells[index as usize];
        cells.push(if !region.is_near(grid, &cell) {
            Cell {
                first: 0,
                count: 0,
                octants: 0,
                ..cell
            }
        } else if cell.is_leaf() {
            sent_slots.push(cell.slots());
            slots += cell.count;
            Cell {
                first: slots - cell.count,
                ..cell
            }
        } else {
            let first = sent_cells.len() as u32;
            sent_cells.extend(cell.children().map(|(_, child)| child as u32));
            Cell { first, ..cell }
        });
    }
    let mut message = (cells.len() as u64).to_ne_bytes().to_vec();
    message.reserve_exact(size_of_val(&cells[..]) + slots as usize * size_of::<DVec3>());
    message.extend_from_slice(bytemuck::cast_slice(&cells));
    for slot in sent_slots.iter().cloned().flatten() {
        message.extend_from_slice(bytemuck::bytes_of(&tree.point(slot)));
    }
    (
        Traffic {
            sent_cells,
            sent_slots,
            ..Traffic::default()
        },
        message,
    )
}
