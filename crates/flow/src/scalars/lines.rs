//! The nodes of a block as lines along one axis, which the scalars are swept along.

use crate::grid::Grid;
use rles_lattice::Region;
use std::ops::Range;

/// A sheaf is all lines that lie side by side in memory. Its layers follow each other along the axis.
#[derive(Clone, Copy)]
pub(super) struct Sheaves {
    pub block: Region,
    pub axis: usize,
    /// The lines in a sheaf.
    pub stride: usize,
    layers: usize,
    /// The layer of each wall, counted from the block's first.
    walls: [Option<i64>; 2],
}

impl Sheaves {
    pub fn new(grid: &Grid, block: &Region, axis: usize) -> Self {
        let wall = |end: usize| {
            grid.sides.0[axis][end]
                .is_wall()
                .then(|| grid.face(axis, end).low[axis] - block.low[axis])
        };
        Self {
            block: *block,
            axis,
            stride: block.counts()[..axis].iter().product(),
            layers: block.counts()[axis],
            walls: [0, 1].map(wall),
        }
    }

    /// The nodes of a sheaf.
    pub fn nodes(&self) -> usize {
        self.stride * self.layers
    }

    /// Its faces, from that before its first layer to that after its last.
    pub fn faces(&self) -> usize {
        self.nodes() + self.stride
    }

    pub fn count(&self) -> usize {
        self.block.nodes() / self.nodes()
    }

    /// The block with this many more layers at both ends.
    pub fn around(&self, reach: usize) -> Region {
        self.block.grown_along(self.axis, reach)
    }

    /// In a tile on those nodes, where a layer of a sheaf begins.
    pub fn start(&self, reach: usize, sheaf: usize, layer: i64) -> usize {
        self.stride * (sheaf * (self.layers + 2 * reach) + (reach as i64 + layer) as usize)
    }

    /// The tile from each of these many layers on, the first of which is `first`.
    pub fn from<'a, const N: usize>(
        &self,
        (tile, reach): (&'a [f32], usize),
        sheaf: usize,
        first: i64,
    ) -> [&'a [f32]; N] {
        std::array::from_fn(|n| &tile[self.start(reach, sheaf, first + n as i64)..])
    }

    /// The walls within so many layers of the block, each as its end and its layer.
    pub fn walls(&self, reach: i64) -> impl Iterator<Item = (usize, i64)> + use<> {
        let (walls, near) = (self.walls, -reach..self.layers as i64 + reach);
        (0..2).filter_map(move |end| Some((end, walls[end].filter(|layer| near.contains(layer))?)))
    }

    /// Among a sheaf's faces, those beyond a wall of the block and those just within it.
    pub fn at_wall(&self, end: usize) -> [Range<usize>; 2] {
        let layers = [[0, 1], [self.layers, self.layers - 1]][end];
        layers.map(|layer| layer * self.stride..(layer + 1) * self.stride)
    }
}
