//! The surfaces of bodies at one time, as the arrays of a file.

use super::arrays::{self, Array};
use super::atomic::stream_atomically;
use crate::Result;
use std::path::Path;

/// The arrays of all surfaces at one time.
pub(super) struct Drawn<'a> {
    pub points: usize,
    pub triangles: usize,
    pub moves: bool,
    pub places: Array<'a>,
    pub corners: Array<'a>,
    /// Of each triangle's body.
    pub numbers: Array<'a>,
    pub stresses: Vec<Array<'a>>,
}

impl Drawn<'_> {
    pub(super) fn write(&self, compress: bool, path: &Path) -> Result<()> {
        let end = |i: usize, out: &mut [f64]| out[0] = 3.0 * (i + 1) as f64;
        let ends = Array::whole("offsets", self.corners.scalar, &end);
        let on_points = self.stresses.iter().copied().chain([self.places]);
        let on_cells = [self.corners, ends, self.numbers].map(|of| (of, self.triangles, &[][..]));
        let all = Vec::from_iter(
            on_points
                .map(|of| (of, self.points, &[][..]))
                .chain(on_cells),
        );
        let describe = |offsets: &[u64]| {
            let [places, corners, ends, numbers] =
                [(0, 3), (1, 1), (2, 1), (3, 1)].map(|(n, width)| {
                    let n = self.stresses.len() + n;
                    all[n].0.in_piece(width, offsets[n])
                });
            format!(
                "<PolyData>\n<Piece NumberOfPoints=\"{}\" NumberOfPolys=\"{}\">\n{}\
                 <CellData>\n{numbers}</CellData>\n<Points>\n{places}</Points>\n\
                 <Polys>\n{corners}{ends}</Polys>\n</Piece>\n</PolyData>\n",
                self.points,
                self.triangles,
                arrays::point_data(&self.stresses, offsets)
            )
        };
        stream_atomically(path, |sink| {
            arrays::write_piece(sink, ("PolyData", compress), &all, describe)
        })
    }
}
