//! Which blocks of nodes exist, and which rank owns each.

use crate::faces::{Image, Span, span_from};
use crate::partition::{Block, cut, cut_all, planes_of};
use crate::{Face, Faces, Ranks, Region, all_without, joined};
use std::array::from_fn;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// The blocks of a lattice, as one rank sees them. Every rank knows every block.
#[derive(Debug, PartialEq, Eq)]
pub struct Layout {
    extent: Region,
    periodic: [bool; 3],
    blocks: Vec<Block>,
    rank: usize,
    ranks: usize,
    /// Along each axis, every index at which a block begins or ends.
    cuts: [Vec<i64>; 3],
    /// The block that covers each cell between the cuts.
    cells: HashMap<[i64; 3], usize>,
    /// This rank's blocks.
    own: Vec<Region>,
    /// For each block of this rank, where its values begin in a field.
    starts: Vec<Option<usize>>,
}

impl Layout {
    /// These blocks, which do not overlap, within a box. What they leave out reads as zero.
    ///
    /// Along a periodic axis the box is the period. Empty blocks are dropped.
    pub fn new(
        extent: Region,
        periodic: [bool; 3],
        mut blocks: Vec<Block>,
        rank: usize,
        ranks: usize,
    ) -> Arc<Self> {
        blocks.retain(|block| !block.region.is_empty());
        let cuts = from_fn(|axis| {
            let ends = |block: &Block| [block.region.low[axis], block.region.high[axis]];
            let mut cuts: Vec<i64> = blocks.iter().flat_map(ends).collect();
            cuts.sort_unstable();
            cuts.dedup();
            cuts
        });
        let (mut cells, mut own, mut starts, mut nodes) = (HashMap::new(), vec![], vec![], 0);
        for (number, block) in blocks.iter().enumerate() {
            let covered = cells_of(&cuts, &block.region).iter();
            cells.extend(covered.map(|cell| (cell, number)));
            starts.push((block.owner == rank).then_some(nodes));
            if block.owner == rank {
                own.push(block.region);
                nodes += block.region.nodes();
            }
        }
        Arc::new(Self {
            extent,
            periodic,
            blocks,
            rank,
            ranks,
            cuts,
            cells,
            own,
            starts,
        })
    }

    /// A whole box, shared among the ranks in all three directions.
    pub fn dense(extent: Region, periodic: [bool; 3], ranks: &dyn Ranks) -> Arc<Self> {
        let block = |(region, owner)| Block { region, owner };
        let blocks = cut(extent, ranks.count(), 1)
            .into_iter()
            .map(block)
            .collect();
        Self::new(extent, periodic, blocks, ranks.rank(), ranks.count())
    }

    /// Some boxes that do not overlap, cut into blocks and shared evenly among the ranks.
    pub fn of_boxes(
        extent: Region,
        periodic: [bool; 3],
        boxes: &[Region],
        ranks: &dyn Ranks,
    ) -> Arc<Self> {
        let blocks = cut_all(boxes, ranks.count());
        Self::new(extent, periodic, blocks, ranks.rank(), ranks.count())
    }

    /// The same box as a slab of planes for each rank, so that a field's values have x fastest and
    /// z slowest, as files have them.
    pub fn slabs(&self) -> Arc<Self> {
        let Region { low, .. } = self.extent;
        let slab = |owner| {
            let planes = planes_of(owner, self.ranks, self.extent.counts()[2]);
            planes.map(move |z| Block {
                region: self.extent.plane(low[2] + z as i64),
                owner,
            })
        };
        self.with_blocks(self.extent, (0..self.ranks).flat_map(slab).collect())
    }

    /// Another box and other blocks, with the same ranks and periodic axes.
    pub fn with_blocks(&self, extent: Region, blocks: Vec<Block>) -> Arc<Self> {
        Self::new(extent, self.periodic, blocks, self.rank, self.ranks)
    }

    /// The box that holds all blocks.
    pub fn extent(&self) -> Region {
        self.extent
    }

    /// The axes along which the box repeats.
    pub fn periodic(&self) -> [bool; 3] {
        self.periodic
    }

    /// The axes that repeat after one node, so that nothing varies along them.
    pub fn flat_axes(&self) -> [bool; 3] {
        from_fn(|axis| self.periodic[axis] && self.extent.counts()[axis] == 1)
    }

    /// A region with this many more layers at both ends of each axis that is not flat.
    pub fn grown(&self, region: &Region, layers: usize) -> Region {
        region.grown(
            self.flat_axes()
                .map(|is_flat| layers * usize::from(!is_flat)),
        )
    }

    /// The rank that sees this.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    /// The blocks of all ranks. A block's number is its place here.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// This rank's blocks, in the order in which a field stores them.
    pub fn own(&self) -> &[Region] {
        &self.own
    }

    /// The numbers of this rank's blocks, in the same order.
    pub fn own_numbers(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.blocks.len()).filter(|&number| self.starts[number].is_some())
    }

    /// The blocks of any rank, in the order in which it stores them.
    pub fn owned_by(&self, rank: usize) -> impl Iterator<Item = Region> + '_ {
        let owned = self.blocks.iter().filter(move |block| block.owner == rank);
        owned.map(|block| block.region)
    }

    /// The number of nodes on this rank.
    pub fn own_nodes(&self) -> usize {
        self.own.iter().map(Region::nodes).sum()
    }

    /// The number of nodes on all ranks.
    pub fn nodes(&self) -> usize {
        self.blocks.iter().map(|block| block.region.nodes()).sum()
    }

    /// Where a block's values lie in a field, if this rank owns it.
    #[inline]
    pub fn place_of(&self, number: usize) -> Option<Range<usize>> {
        self.starts[number].map(|start| start..start + self.blocks[number].region.nodes())
    }

    /// The nodes of a region that no block holds, nor any periodic image of one.
    pub fn gaps(&self, region: &Region) -> Vec<Region> {
        let fills = |axis: usize| {
            let ends = [self.extent.low[axis], self.extent.high[axis]];
            self.periodic[axis] && self.cuts[axis] == ends
        };
        let stretched = |of: Region, to: &Region| {
            let filled = (0..3).filter(|&axis| fills(axis));
            filled.fold(of, |of, n| of.with_ends(n, to.low[n], to.high[n]))
        };
        let searched = stretched(*region, &self.extent);
        let mut gaps = vec![searched];
        for image in images(self, &Face::Zero.all(), &searched) {
            let shift = image.0.map(|span| span.start - span.source);
            for number in self.meeting(&image.sources()) {
                gaps = all_without(gaps, &self.blocks[number].region.shifted(shift));
            }
        }
        let gaps = joined(gaps).into_iter();
        gaps.map(|gap| stretched(gap, region)).collect()
    }

    /// The number of the block that holds a node.
    pub fn block_at(&self, node: [i64; 3]) -> Option<usize> {
        let cell =
            |axis: usize| self.cuts[axis].partition_point(|&cut| cut <= node[axis]) as i64 - 1;
        self.cells.get(&from_fn(cell)).copied()
    }

    /// The numbers of the blocks that have a node in the region, in rising order. Images do not count.
    pub fn meeting(&self, region: &Region) -> Vec<usize> {
        if region.is_empty() {
            return Vec::new();
        }
        let cells = cells_of(&self.cuts, region);
        if cells.nodes() > self.blocks.len() {
            let meets = |&number: &usize| !self.blocks[number].region.meet(region).is_empty();
            return (0..self.blocks.len()).filter(meets).collect();
        }
        let block = |cell| self.cells.get(&cell).copied();
        let mut numbers: Vec<usize> = cells.iter().filter_map(block).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

/// The cells between cuts that a region touches. Cell `i` begins at cut `i`.
fn cells_of(cuts: &[Vec<i64>; 3], region: &Region) -> Region {
    let first = |axis: usize| cuts[axis].partition_point(|&cut| cut <= region.low[axis]);
    let end = |axis: usize| cuts[axis].partition_point(|&cut| cut < region.high[axis]);
    Region::new(
        from_fn(|axis| first(axis).saturating_sub(1) as i64),
        from_fn(|axis| end(axis).min(cuts[axis].len().saturating_sub(1)) as i64),
    )
}

/// The images that make up a region, but for its zeros.
pub(crate) fn images(layout: &Layout, faces: &Faces, region: &Region) -> Vec<Image> {
    let extent = layout.extent();
    if extent.is_empty() {
        return Vec::new();
    }
    let [along_x, along_y, along_z] = from_fn(|axis| {
        let faces = (!layout.periodic()[axis]).then_some(faces[axis]);
        let ends = [extent.low[axis], extent.high[axis] - 1];
        let mut spans: Vec<Span> = Vec::new();
        let mut start = region.low[axis];
        while start < region.high[axis] {
            let (span, length) = span_from(start, ends, faces);
            let length = length.min(region.high[axis] - start);
            spans.extend(span.map(|span| Span { length, ..span }));
            start += length;
        }
        spans
    });
    let mut images = Vec::with_capacity(along_x.len() * along_y.len() * along_z.len());
    for &z in &along_z {
        for &y in &along_y {
            images.extend(along_x.iter().map(|&x| Image([x, y, z])));
        }
    }
    images
}
