//! Fields on the blocks of an unbounded flow, as `.vtu` files.
//!
//! The cells are the cubes whose eight corners exist. They share their points across blocks, so a
//! contour has no cracks.

use super::arrays::{self, Array, Scalar};
use super::atomic::{stream_atomically, write_atomically};
use super::vtk;
use crate::{Error, Result, Team};
use rles_flow::{Lattice, Layout, Region};
use std::collections::HashMap;
use std::path::Path;

const KIND: &str = "UnstructuredGrid";

/// VTK's number for a cube whose sides lie along the axes.
const VOXEL: f64 = 11.0;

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
    /// Writes `stem.vtu`, or on several ranks a piece each and `stem.pvtu`; returns that name.
    pub fn write(&self, team: &Team, folder: &Path, stem: &str) -> Result<String> {
        if team.count() == 1 {
            let name = format!("{stem}.vtu");
            return self.write_piece(team, &folder.join(&name)).map(|()| name);
        }
        let piece = |rank| vtk::piece_name(stem, rank, "vtu");
        team.agree(self.write_piece(team, &folder.join(piece(team.rank()))))?;
        let mut body = format!("<P{KIND} GhostLevel=\"0\">\n");
        body += &arrays::indexed_point_data(self.arrays);
        body += &format!(
            "<PPoints>\n{}</PPoints>\n",
            Array::new("Points", 3, &|_, _| ()).in_index()
        );
        for rank in (0..team.count()).filter(|&rank| self.nodes.owned_by(rank).next().is_some()) {
            body += &format!("<Piece Source=\"{}\"/>\n", piece(rank));
        }
        let index = vtk::document(&format!("P{KIND}"), false, &format!("{body}</P{KIND}>\n"));
        let name = format!("{stem}.pvtu");
        team.on_leader(|| write_atomically(folder.join(&name), index))?;
        Ok(name)
    }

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

    fn cells(&self, borrowed: &[[i64; 3]]) -> Vec<[u32; 8]> {
        let points = borrowed.iter().copied().zip(self.nodes.own_nodes()..);
        let (borrowed, mut cells) = (HashMap::<_, _>::from_iter(points), Vec::new());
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
            let cell = |node| corners.map(|corner| points[around.offset(node) + corner]);
            let whole = block.iter().map(cell).filter(|cell| !cell.contains(&None));
            cells.extend(whole.map(|cell| cell.map(Option::unwrap_or_default)));
        }
        cells
    }

    fn write_piece(&self, team: &Team, path: &Path) -> Result<()> {
        let ((borrowed, values), own) = (self.borrow(team), self.nodes.own_nodes());
        if own == 0 {
            return Ok(());
        }
        let points = own + borrowed.len();
        if i32::try_from(points).is_err() {
            return Err(Error::Failed(
                "a rank has too many nodes for one file; use more ranks".into(),
            ));
        }
        let cells = self.cells(&borrowed);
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
        let corners =
            |cell: usize, out: &mut [f64]| out.copy_from_slice(&cells[cell].map(f64::from));
        let ends = |cell: usize, out: &mut [f64]| out[0] = 8.0 * (cell + 1) as f64;
        let of_cells = |name, scalar, width, source| Array {
            name,
            scalar,
            width,
            source,
        };
        let geometry = [
            Array::new("Points", 3, &position),
            of_cells("connectivity", Scalar::Int32, 8, &corners as arrays::Source),
            of_cells("offsets", Scalar::Int64, 1, &ends),
            of_cells("types", Scalar::UInt8, 1, &|_, out| out[0] = VOXEL),
        ];
        let mut all = arrays::filled(self.arrays, own, &values);
        let counts = [points, cells.len(), cells.len(), cells.len()];
        all.extend(
            geometry
                .into_iter()
                .zip(counts)
                .map(|(array, count)| (array, count, &[][..])),
        );
        let describe = |offsets: &[u64]| {
            let declared =
                |i: usize, width| geometry[i].in_piece(width, offsets[self.arrays.len() + i]);
            format!(
                "<{KIND}>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{}\">\n{}\
                 <Points>\n{}</Points>\n<Cells>\n{}</Cells>\n</Piece>\n</{KIND}>\n",
                cells.len(),
                arrays::point_data(self.arrays, offsets),
                declared(0, 3),
                String::from_iter((1..4).map(|i| declared(i, 1))),
            )
        };
        stream_atomically(path, |sink| {
            arrays::write_piece(sink, (KIND, self.compress), &all, describe)
        })
    }
}
