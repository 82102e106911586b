//! Fields on the blocks of an unbounded flow, as `.vtu` files.
//!
//! The cells are the cubes whose eight corners exist. They share their points across blocks, so a
//! contour has no cracks.

use super::arrays::{self, Array};
use super::unstructured::{Cells, Piece, Shape};
use crate::{Result, Team};
use rles_flow::{Lattice, Layout, Region};
use std::collections::HashMap;
use std::path::Path;

/// This rank's share of some arrays on the nodes of some blocks.
pub(super) struct Voxels<'a> {
    pub lattice: Lattice,
    pub nodes: &'a Layout,
    pub arrays: &'a [Array<'a>],
    pub compress: bool,
}

/// A block with the far corners of its last cells.
fn with_corners(block: Region) -> Region {
    Region::new(block.low, block.high.map(|end| end + 1))
}

impl Voxels<'_> {
    /// The corners that a rank's cells have on another's blocks, each once and with its block.
    fn borrowed(&self, reader: usize, owner: usize) -> Vec<([i64; 3], usize)> {
        let mut nodes = Vec::new();
        for around in self
            .nodes
            .owned_by(reader)
            .map(with_corners)
            .filter(|_| reader != owner)
        {
            for number in self.nodes.meeting(&around) {
                let block = self.nodes.blocks()[number];
                let common = block.region.meet(&around).iter();
                nodes.extend(
                    common
                        .filter(|_| block.owner == owner)
                        .map(|node| (node, number)),
                );
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The place of one of this rank's nodes among its values.
    fn place(&self, number: usize, node: [i64; 3]) -> Option<usize> {
        Some(self.nodes.place_of(number)?.start + self.nodes.blocks()[number].region.offset(node))
    }

    /// The nodes that other ranks lend, and their values, array after array.
    fn borrow(&self, team: &Team) -> (Vec<[i64; 3]>, Vec<f64>) {
        let lent = |reader| {
            let nodes = self.borrowed(reader, team.rank()).into_iter();
            Vec::from_iter(nodes.filter_map(|(node, number)| self.place(number, node)))
        };
        let places = Vec::from_iter((0..team.count()).map(lent));
        let values = self.arrays.iter().flat_map(|array| {
            let outgoing = places.iter().map(|of| array.values_of(of.iter().copied()));
            team.exchange(outgoing.collect()).concat()
        });
        let nodes = (0..team.count()).flat_map(|owner| self.borrowed(team.rank(), owner));
        (nodes.map(|(node, _)| node).collect(), values.collect())
    }

    fn cells(&self, borrowed: &[[i64; 3]]) -> Cells {
        let points = borrowed.iter().copied().zip(self.nodes.own_nodes()..);
        let (borrowed, mut cells) = (HashMap::<_, _>::from_iter(points), Cells::default());
        for block in self.nodes.own() {
            let around = with_corners(*block);
            let mut points = vec![None; around.nodes()];
            for number in self.nodes.meeting(&around) {
                for node in self.nodes.blocks()[number].region.meet(&around).iter() {
                    let point = self
                        .place(number, node)
                        .or_else(|| borrowed.get(&node).copied());
                    points[around.offset(node)] = point.map(|point| point as u32);
                }
            }
            let [row, rows, _] = around.counts();
            let corners =
                [0, 1, 2, 3, 4, 5, 6, 7].map(|c| (c & 1) + row * ((c >> 1 & 1) + rows * (c >> 2)));
            // Along a flat axis a cell has no far corners.
            let (flat, strides) = (self.nodes.flat_axes(), [1, 2, 4]);
            let far: usize = (0..3)
                .map(|axis| strides[axis] * usize::from(flat[axis]))
                .sum();
            let mut corners = Vec::from_iter((0..8).filter(|c| c & far == 0).map(|c| corners[c]));
            // A quadrilateral's corners go round it.
            if let [_, _, third, fourth] = &mut corners[..] {
                std::mem::swap(third, fourth);
            }
            let shape =
                [Shape::Voxel, Shape::Quad, Shape::Line][(far.count_ones() as usize).min(2)];
            for first in block.iter().map(|node| around.offset(node)) {
                let cell = corners.iter().map(|corner| points[first + corner]);
                if cell.clone().all(|point| point.is_some()) {
                    cells.add(shape, cell.flatten());
                }
            }
        }
        cells
    }

    /// Returns the name of the file, or of the index of its pieces.
    pub fn write(&self, team: &Team, folder: &Path, stem: &str) -> Result<String> {
        let ((borrowed, values), own) = (self.borrow(team), self.nodes.own_nodes());
        let blocks = Vec::from_iter(
            self.nodes
                .own_numbers()
                .filter_map(|n| Some((self.nodes.place_of(n)?, n))),
        );
        let position = |point: usize, out: &mut [f64]| {
            let node = match blocks.get(blocks.partition_point(|(places, _)| places.end <= point)) {
                Some((places, number)) => {
                    (self.nodes.blocks()[*number].region).node_at(point - places.start)
                }
                None => borrowed[point - own],
            };
            self.lattice.position_at(node).write_to_slice(out);
        };
        let piece = Piece {
            arrays: arrays::filled(self.arrays, own, &values),
            points: own + borrowed.len(),
            position: &position,
            cells: &self.cells(&borrowed),
            compress: self.compress,
        };
        piece.write(team, folder, stem)
    }
}
