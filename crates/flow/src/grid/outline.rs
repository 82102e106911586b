//! Which nodes a level has, and how they lie against its walls and its gaps.

use super::depth::{DEEP, Depths, EDGE_LAYERS};
use super::tier::ENDLESS;
use crate::boundary::{Side, Sides};
use rles_lattice::{Layout, Region, parallel};
use std::sync::Arc;

/// No stencil looks further beyond a block.
const HORIZON: usize = 16;

/// What lies around a block.
#[derive(Default)]
struct Outskirts {
    /// The nodes that do not exist, and that no wall hides.
    gaps: Vec<Region>,
    depths: Option<Depths>,
}

pub(crate) struct Outline {
    pub sides: Sides,
    pub layout: Arc<Layout>,
    /// Whether the blocks leave out part of the box around them.
    pub has_holes: bool,
    /// By block number; empty for those of other ranks.
    outskirts: Vec<Outskirts>,
}

impl Outline {
    pub fn new(sides: Sides, layout: Arc<Layout>) -> Self {
        let counts = layout.extent().counts().map(|count| count as f64);
        let mut this = Self {
            has_holes: (layout.nodes() as f64) < counts.iter().product(),
            outskirts: Vec::new(),
            sides,
            layout,
        };
        let outskirts = |number: usize| {
            let block = this.layout.place_of(number).map(|_| this.block(number))?;
            let gaps = this.gaps_in(&block.grown([HORIZON; 3]));
            let near = block.grown([DEEP as usize; 3]);
            let is_near = gaps.iter().any(|gap| !gap.meet(&near).is_empty());
            let depths = is_near.then(|| Depths::new(block, &gaps));
            Some(Outskirts { gaps, depths })
        };
        let all = parallel::map(0..this.layout.blocks().len(), outskirts);
        this.outskirts = all.into_iter().map(Option::unwrap_or_default).collect();
        this
    }

    /// The nodes of a region that do not exist, and that no wall hides.
    pub fn gaps_in(&self, nodes: &Region) -> Vec<Region> {
        self.layout
            .gaps(&nodes.meet(&self.within(0, Side::is_wall)))
    }

    /// Some nodes with this many layers around them, but for a flat axis, which needs none.
    pub fn padded(&self, nodes: &Region, layers: usize) -> Region {
        self.layout.grown(nodes, layers)
    }

    /// The nodes at least this deep within the faces of one kind.
    pub fn within(&self, layers: i64, is_of_kind: impl Fn(Side) -> bool) -> Region {
        let (extent, mut nodes) = (
            self.layout.extent(),
            Region::new([-ENDLESS; 3], [ENDLESS; 3]),
        );
        for (axis, end, _) in self.sides.each().filter(|face| is_of_kind(face.2)) {
            match end {
                0 => nodes.low[axis] = extent.low[axis] + layers,
                _ => nodes.high[axis] = extent.high[axis] - layers,
            }
        }
        nodes
    }

    pub fn block(&self, number: usize) -> Region {
        self.layout.blocks()[number].region
    }

    /// The cells that the nodes stand for, of which those on a wall are cut in half.
    pub fn volume(&self) -> f64 {
        let cells = |block: &rles_lattice::Block| {
            let side = |axis: usize| {
                let on_walls = (0..2).filter(|&end| self.meets_wall(&block.region, axis, end));
                block.region.counts()[axis] as f64 - 0.5 * on_walls.count() as f64
            };
            side(0) * side(1) * side(2)
        };
        self.layout.blocks().iter().map(cells).sum()
    }

    /// The layer of nodes in a face of the box.
    pub fn face(&self, axis: usize, end: usize) -> Region {
        let extent = self.layout.extent();
        let at = [extent.low[axis], extent.high[axis] - 1][end];
        extent.with_ends(axis, at, at + 1)
    }

    pub fn meets_wall(&self, nodes: &Region, axis: usize, end: usize) -> bool {
        self.sides.0[axis][end].is_wall() && !self.face(axis, end).meet(nodes).is_empty()
    }

    /// Those of some nodes that lie on walls, each with the share of a cell that it stands for.
    pub fn on_walls(&self, nodes: &Region) -> impl Iterator<Item = ([i64; 3], f64)> + use<> {
        let fluid = self.within(1, Side::is_wall);
        let parts = nodes.without(&fluid).into_iter();
        (parts.flat_map(|part| part.iter())).map(move |node| (node, share_of(&fluid, node)))
    }

    pub fn gaps(&self, number: usize) -> &[Region] {
        &self.outskirts[number].gaps
    }

    /// Of one of this rank's blocks, unless all its nodes are deep.
    pub fn depths(&self, number: usize) -> Option<&Depths> {
        self.outskirts[number].depths.as_ref()
    }

    /// Sets to zero the values in the edge, on some nodes of a block.
    pub fn keep_inner(&self, number: usize, nodes: &Region, values: &mut [f32]) {
        if let Some(depths) = self.depths(number) {
            depths.keep_deeper(EDGE_LAYERS as i8, nodes, values);
        }
    }

    /// Whether a node of a block lies within the edge.
    pub fn is_inner(&self, number: usize, node: [i64; 3]) -> bool {
        (self.depths(number)).is_none_or(|depths| depths.at(node) >= EDGE_LAYERS as i8)
    }
}

/// The share of a cell that a node stands for, given the nodes that lie on no wall.
pub(crate) fn share_of(fluid: &Region, node: [i64; 3]) -> f64 {
    let is_on_wall = |&axis: &usize| !(fluid.low[axis]..fluid.high[axis]).contains(&node[axis]);
    [1.0, 0.5, 0.25, 0.125][(0..3).filter(is_on_wall).count()]
}
