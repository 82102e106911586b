//! The cells of an unbounded lattice that hold particles, and the blocks that are made of them.

use crate::Lattice;
use crate::boundary::{Side, Sides};
use rles_lattice::{Block, Layout, Ranks, Region, share};
use std::array::from_fn;
use std::collections::BTreeSet;
use std::sync::Arc;

/// The nodes along a cell's sides, or a few more where that divides an axis with two ends. Narrower
/// cells hug the flow more closely, but make blocks that are mostly halo.
const SIDES: [i64; 3] = [8, 16, 16];

/// The most cells along a block's sides.
const A_BLOCK: [i64; 3] = [16, 2, 2];

/// No node lies further from the origin, since re-seeding counts them in 32 bits.
pub(crate) const FURTHEST: i64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Axis {
    /// So many nodes make so many cells, from the anchor on.
    nodes: i64,
    cells: i64,
    anchor: i64,
    faces: [Side; 2],
    /// The first node and one past the last, where the faces have a place.
    ends: [i64; 2],
}

impl Axis {
    fn new(count: usize, faces: [Side; 2], side: i64) -> Self {
        let count = count as i64;
        let (nodes, cells, anchor) = match faces.map(|face| face == Side::Unbounded) {
            [false, false] => (count, (count / side).max(1), 0),
            [true, false] => (side, 1, count),
            _ => (side, 1, 0),
        };
        Self {
            nodes,
            cells,
            anchor,
            faces,
            ends: [0, count],
        }
    }

    fn first_node(&self, cell: i64) -> i64 {
        self.anchor + (cell * self.nodes).div_euclid(self.cells)
    }

    fn cell(&self, node: i64) -> i64 {
        ((node - self.anchor + 1) * self.cells - 1).div_euclid(self.nodes)
    }

    fn wrapped(&self, cell: i64) -> i64 {
        match self.faces[0] {
            Side::Periodic => cell.rem_euclid(self.cells),
            _ => cell,
        }
    }

    /// The cells that hold some nodes, but for those beyond the faces that `stop` them.
    fn cells_of(&self, mut nodes: [i64; 2], stops: impl Fn(Side) -> bool) -> [i64; 2] {
        if stops(self.faces[0]) {
            nodes[0] = nodes[0].max(self.ends[0]);
        }
        if stops(self.faces[1]) {
            nodes[1] = nodes[1].min(self.ends[1]);
        }
        match nodes[0] < nodes[1] {
            true => [self.cell(nodes[0]), self.cell(nodes[1] - 1) + 1],
            false => [0; 2],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cells {
    axes: [Axis; 3],
    /// As z, y and x, so that their order is that of the nodes in a block.
    held: BTreeSet<[i64; 3]>,
}

impl Cells {
    pub fn none(home: &Lattice, sides: Sides) -> Self {
        Self {
            axes: from_fn(|axis| Axis::new(home.counts[axis], sides.0[axis], SIDES[axis])),
            held: BTreeSet::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.held.len()
    }

    pub fn nodes(&self) -> usize {
        let nodes = |&[z, y, x]: &[i64; 3]| self.nodes_of(&one([x, y, z])).nodes();
        self.held.iter().map(nodes).sum()
    }

    fn nodes_of(&self, cells: &Region) -> Region {
        let corner = |of: [i64; 3]| from_fn(|axis| self.axes[axis].first_node(of[axis]));
        Region::new(corner(cells.low), corner(cells.high))
    }

    fn cells_of(&self, nodes: &Region, stops: impl Fn(Side) -> bool) -> Region {
        let ends: [_; 3] =
            from_fn(|n| self.axes[n].cells_of([nodes.low[n], nodes.high[n]], &stops));
        Region::new(ends.map(|ends| ends[0]), ends.map(|ends| ends[1]))
    }

    /// The cells that can hold some of these nodes, each image once.
    fn covering(&self, nodes: &Region) -> Region {
        let mut cells = self.cells_of(nodes, |side| side.is_wall() || side == Side::Open);
        for (n, axis) in self.axes.iter().enumerate() {
            if axis.faces[0] == Side::Periodic {
                cells.high[n] = cells.high[n].min(cells.low[n] + axis.cells);
            }
        }
        cells
    }

    fn key(&self, cell: [i64; 3]) -> [i64; 3] {
        [2, 1, 0].map(|axis| self.axes[axis].wrapped(cell[axis]))
    }

    /// The nodes of the cells that [`Cells::cover`] would take.
    pub fn nodes_to_cover(&self, nodes: &Region) -> f64 {
        let counts = self.nodes_of(&self.covering(nodes)).counts();
        counts.iter().map(|&count| count as f64).product()
    }

    pub fn cover(&mut self, nodes: &Region) {
        for cell in self.covering(nodes).iter() {
            self.held.insert(self.key(cell));
        }
    }

    pub fn covers(&self, nodes: &Region) -> bool {
        (self.covering(nodes).iter()).all(|cell| self.held.contains(&self.key(cell)))
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.held.is_superset(&other.held)
    }

    pub fn add(&mut self, other: &Self) {
        self.held.extend(&other.held);
    }

    /// Adds the cells of all other ranks.
    pub fn pool(&mut self, ranks: &dyn Ranks) {
        let own = Vec::from_iter(self.held.iter().copied());
        self.held.extend(share(ranks, &own).concat());
    }

    /// The nodes within `reach` of a block that do not exist, and that no wall hides.
    pub fn gaps(&self, block: &Region, reach: usize) -> Vec<Region> {
        let near = self.cells_of(&block.grown([reach; 3]), Side::is_wall);
        let missing = near.iter().filter(|&c| !self.held.contains(&self.key(c)));
        let runs = joined(missing.map(one).collect(), 0, i64::MAX);
        runs.iter().map(|run| self.nodes_of(run)).collect()
    }

    /// Blocks that depend on the cells alone, shared evenly among the ranks.
    pub fn layout(&self, ranks: &dyn Ranks) -> Arc<Layout> {
        let cells = Vec::from_iter(self.held.iter().map(|&[z, y, x]| one([x, y, z])));
        let boxes = (0..3).fold(cells, |boxes, axis| joined(boxes, axis, A_BLOCK[axis]));
        let block = |cells: &Region| Block {
            region: self.nodes_of(cells),
            owner: 0,
        };
        let mut blocks = Vec::from_iter(boxes.iter().map(block));
        let mut extent = hull(&blocks);
        deal(&mut blocks, 0..ranks.count());
        blocks.sort_by_key(|block| (block.owner, [2, 1, 0].map(|axis| block.region.low[axis])));
        for (n, Axis { faces, ends, .. }) in self.axes.into_iter().enumerate() {
            for (end, corner) in [&mut extent.low, &mut extent.high].into_iter().enumerate() {
                if faces[end] != Side::Unbounded {
                    corner[n] = ends[end];
                }
            }
        }
        let periodic = self.axes.map(|axis| axis.faces[0] == Side::Periodic);
        Layout::new(extent, periodic, blocks, ranks.rank(), ranks.count())
    }
}

/// The region of a single node or cell.
pub(crate) fn one(place: [i64; 3]) -> Region {
    Region::new(place, place.map(|index| index + 1))
}

fn hull(blocks: &[Block]) -> Region {
    let regions = blocks.iter().map(|block| block.region);
    (regions.reduce(|all, next| all.hull(&next))).unwrap_or(Region::of_counts([0; 3]))
}

/// Joins boxes that follow each other along an axis with the same section, up to a length.
fn joined(mut boxes: Vec<Region>, axis: usize, longest: i64) -> Vec<Region> {
    let section = |of: &Region| of.with_ends(axis, 0, 0);
    boxes.sort_by_key(|of| (section(of).low, section(of).high, of.low[axis]));
    boxes.dedup_by(|next, last| {
        let follows = section(next) == section(last) && next.low[axis] == last.high[axis];
        let joins = follows && next.high[axis] - last.low[axis] <= longest;
        if joins {
            last.high[axis] = next.high[axis];
        }
        joins
    });
    boxes
}

/// Halves the blocks across their longest side, and each half again, until each rank has a part.
fn deal(blocks: &mut [Block], ranks: std::ops::Range<usize>) {
    if ranks.len() == 1 {
        return (blocks.iter_mut()).for_each(|block| block.owner = ranks.start);
    }
    let counts = hull(blocks).counts();
    let axis = (0..3).max_by_key(|&axis| counts[axis]).unwrap_or(0);
    blocks.sort_by_key(|block| block.region.low[axis] + block.region.high[axis]);
    let (middle, nodes) = (ranks.len() / 2, |block: &Block| block.region.nodes());
    let due = blocks.iter().map(nodes).sum::<usize>() * middle / ranks.len();
    let mut dealt = 0;
    let fits = |block: &&Block| {
        dealt += nodes(block);
        dealt - nodes(block) / 2 <= due
    };
    let (first, second) = blocks.split_at_mut(blocks.iter().take_while(fits).count());
    deal(first, ranks.start..ranks.start + middle);
    deal(second, ranks.start + middle..ranks.end);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DVec3;
    use Side::{NoSlip, Open, Periodic, Unbounded};

    #[test]
    fn blocks_hold_each_wanted_node_once_and_ranks_share_them_evenly() {
        let home = Lattice::new(DVec3::ZERO, DVec3::ONE, [53, 70, 37], false);
        for faces in [[Periodic; 2], [Unbounded, NoSlip], [Open, Unbounded]] {
            let mut cells = Cells::none(&home, Sides([faces, [Unbounded; 2], faces]));
            let wanted = Vec::from_iter((0..40).map(|i: i64| {
                Region::of_counts([9, 30, 5]).shifted([i * 7 % 44, i * i - 600, i * 5 % 32])
            }));
            wanted.iter().for_each(|nodes| cells.cover(nodes));
            let shares = rles_lattice::on_ranks(3, |ranks| {
                let layout = cells.layout(&*ranks);
                assert_eq!(layout.nodes(), cells.nodes());
                for node in wanted.iter().flat_map(Region::iter) {
                    assert_eq!(layout.meeting(&one(node)).len(), 1, "{node:?}");
                }
                layout.own_nodes() as f64 / layout.nodes() as f64
            });
            assert!(shares.iter().all(|share| (0.28..0.39).contains(share)));
        }
    }
}
