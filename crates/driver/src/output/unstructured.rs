//! `.vtu` files, and their index on several ranks.

use super::arrays::{self, Array, Filled, Scalar, Source};
use super::atomic::{stream_atomically, write_atomically};
use super::progressions::Progressions;
use super::vtk;
use crate::{Error, Result, Team};
use std::path::Path;

const KIND: &str = "UnstructuredGrid";

/// VTK's kinds of cell, by its numbers for them.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    Line = 3,
    Triangle = 5,
    Quad = 9,
    Tetrahedron = 10,
    Voxel = 11,
    Hexahedron = 12,
    Pyramid = 14,
}

impl Shape {
    fn corners(self) -> usize {
        match self {
            Self::Line => 2,
            Self::Triangle => 3,
            Self::Quad | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Voxel | Self::Hexahedron => 8,
        }
    }
}

const CELLS_A_GROUP: usize = 8;

/// One rank's cells.
#[derive(Default)]
pub(super) struct Cells {
    shapes: Vec<Shape>,
    corners: Progressions,
    /// Where the corners of each group of cells begin.
    starts: Vec<usize>,
    /// The level of each, if the flow has levels.
    pub levels: Option<Vec<u8>>,
}

impl Cells {
    pub fn add(&mut self, shape: Shape, corners: impl IntoIterator<Item = u32>) {
        if self.count().is_multiple_of(CELLS_A_GROUP) {
            self.starts.push(self.corners.len());
        }
        self.shapes.push(shape);
        corners.into_iter().for_each(|of| self.corners.push(of));
    }

    /// Where a cell's corners end.
    fn end(&self, cell: usize) -> usize {
        let (group, within) = (
            cell / CELLS_A_GROUP,
            &self.shapes[cell - cell % CELLS_A_GROUP..=cell],
        );
        self.starts[group] + within.iter().map(|of| of.corners()).sum::<usize>()
    }

    pub fn count(&self) -> usize {
        self.shapes.len()
    }
}

/// One rank's part of a data set.
pub(super) struct Piece<'a> {
    /// The arrays on its points.
    pub arrays: Vec<Filled<'a>>,
    pub points: usize,
    pub position: Source<'a>,
    pub cells: &'a Cells,
    pub compress: bool,
}

impl Piece<'_> {
    /// Writes `stem.vtu`, or on several ranks a piece each and `stem.pvtu`; returns that name.
    pub fn write(&self, team: &Team, folder: &Path, stem: &str) -> Result<String> {
        if team.count() == 1 {
            let name = format!("{stem}.vtu");
            return self.write_to(&folder.join(&name)).map(|()| name);
        }
        let piece = |rank| vtk::piece_name(stem, rank, "vtu");
        let has_points = team.share(&[u8::from(self.points > 0)]);
        team.agree(match self.points {
            0 => Ok(()),
            _ => self.write_to(&folder.join(piece(team.rank()))),
        })?;
        let mut body = format!("<P{KIND} GhostLevel=\"0\">\n");
        body += &arrays::indexed_point_data(&self.point_arrays());
        if self.cells.levels.is_some() {
            let level = Array::whole("level", Scalar::Int32, &|_, _| ()).in_index();
            body += &format!("<PCellData>\n{level}</PCellData>\n");
        }
        let points = Array::new("Points", 3, self.position).in_index();
        body += &format!("<PPoints>\n{points}</PPoints>\n");
        for rank in (0..team.count()).filter(|&rank| has_points[rank] == [1]) {
            body += &format!("<Piece Source=\"{}\"/>\n", piece(rank));
        }
        let index = vtk::document(&format!("P{KIND}"), false, &format!("{body}</P{KIND}>\n"));
        let name = format!("{stem}.pvtu");
        team.on_leader(|| write_atomically(folder.join(&name), index))?;
        Ok(name)
    }

    fn point_arrays(&self) -> Vec<Array<'_>> {
        self.arrays.iter().map(|filled| filled.0).collect()
    }

    fn write_to(&self, path: &Path) -> Result<()> {
        if i32::try_from(self.points).is_err() {
            return Err(Error::Failed(
                "a rank has too many nodes for one file; use more ranks".into(),
            ));
        }
        let (cells, count) = (self.cells, self.cells.count());
        let corner = |i: usize, out: &mut [f64]| out[0] = cells.corners.at(i).into();
        let end = |i: usize, out: &mut [f64]| out[0] = cells.end(i) as f64;
        let shape = |i: usize, out: &mut [f64]| out[0] = (cells.shapes[i] as u8).into();
        let level =
            |i: usize, out: &mut [f64]| out[0] = cells.levels.as_ref().map_or(0, |of| of[i]).into();
        let mut geometry = vec![
            (Array::new("Points", 3, self.position), self.points),
            (
                Array::whole("connectivity", Scalar::Int32, &corner),
                cells.corners.len(),
            ),
            (Array::whole("offsets", Scalar::Int64, &end), count),
            (Array::whole("types", Scalar::UInt8, &shape), count),
        ];
        geometry.extend(
            (cells.levels.iter()).map(|_| (Array::whole("level", Scalar::Int32, &level), count)),
        );
        let mut all = self.arrays.clone();
        all.extend(
            geometry
                .iter()
                .map(|&(array, count)| (array, count, &[][..])),
        );
        // meshio looks arrays up by offsets that it has begun to change, which is safe only if the
        // data are stored in the reverse of the order that they are declared in.
        all.reverse();
        let describe = |offsets: &[u64]| {
            let offsets = &Vec::from_iter(offsets[..all.len()].iter().rev().copied());
            let declared = |i: usize| {
                let array = geometry.get(i)?.0;
                Some(array.in_piece(array.width, offsets[self.arrays.len() + i]))
            };
            format!(
                "<{KIND}>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{count}\">\n{}{}\
                 <Points>\n{}</Points>\n<Cells>\n{}</Cells>\n</Piece>\n</{KIND}>\n",
                self.points,
                arrays::point_data(&self.point_arrays(), offsets),
                String::from_iter(declared(4).map(|of| format!("<CellData>\n{of}</CellData>\n"))),
                String::from_iter(declared(0)),
                String::from_iter((1..4).filter_map(declared)),
            )
        };
        stream_atomically(path, |sink| {
            arrays::write_piece(sink, (KIND, self.compress), &all, describe)
        })
    }
}
