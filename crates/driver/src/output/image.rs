//! Fields on the lattice as `.vti` files.

use super::arrays::{self, Array};
use super::atomic::{Sink, stream_atomically, write_atomically};
use super::vtk;
use crate::{Result, Team};
use rles_filter::Lattice;
use std::io;
use std::ops::Range;
use std::path::Path;

/// This rank's share of some arrays on the lattice.
pub(super) struct Image<'a> {
    pub lattice: Lattice,
    pub planes: Range<usize>,
    pub arrays: &'a [Array<'a>],
    pub compress: bool,
}

impl Image<'_> {
    /// Writes `stem.vti`, or on several ranks a piece each and `stem.pvti`; returns that name.
    pub fn write(&self, team: &Team, folder: &Path, stem: &str) -> Result<String> {
        let slabs = team.share(&[self.planes.start, self.planes.end]);
        let slabs: Vec<_> = slabs.iter().map(|slab| slab[0]..slab[1]).collect();
        let above = self.plane_above(team, &slabs);
        let piece = |name: &str| {
            stream_atomically(&folder.join(name), |sink| self.write_piece(sink, &above))
        };
        if team.count() == 1 {
            let name = format!("{stem}.vti");
            return piece(&name).map(|()| name);
        }
        team.agree(match self.planes.is_empty() {
            true => Ok(()),
            false => piece(&vtk::piece_name(stem, team.rank(), "vti")),
        })?;
        let name = format!("{stem}.pvti");
        team.on_leader(|| write_atomically(folder.join(&name), self.index(stem, &slabs)))?;
        Ok(name)
    }

    /// VTK joins pieces that share a plane, so each takes the first plane of the next.
    fn plane_above(&self, team: &Team, slabs: &[Range<usize>]) -> Vec<f64> {
        let first_plane = |array: &Array| array.values_of(0..self.lattice.plane_nodes());
        let outgoing = slabs.iter().map(|slab| {
            match !slab.is_empty() && !self.planes.is_empty() && slab.end == self.planes.start {
                true => self.arrays.iter().flat_map(first_plane).collect(),
                false => Vec::new(),
            }
        });
        team.exchange(outgoing.collect()).concat()
    }

    fn extent(&self, planes: &Range<usize>) -> String {
        let [x, y, z] = self.lattice.counts.map(|count| count - 1);
        format!("0 {x} 0 {y} {} {}", planes.start, planes.end.min(z))
    }

    fn geometry(&self, planes: &Range<usize>) -> String {
        let [origin, spacing] =
            [self.lattice.origin, self.lattice.spacing].map(|v| format!("{} {} {}", v.x, v.y, v.z));
        let extent = self.extent(planes);
        format!("WholeExtent=\"{extent}\" Origin=\"{origin}\" Spacing=\"{spacing}\"")
    }

    fn index(&self, stem: &str, slabs: &[Range<usize>]) -> String {
        let geometry = self.geometry(&(0..self.lattice.counts[2]));
        let mut body = format!("<PImageData {geometry} GhostLevel=\"0\">\n");
        body += &arrays::indexed_point_data(self.arrays);
        for (rank, slab) in slabs.iter().enumerate().filter(|(_, s)| !s.is_empty()) {
            let (extent, source) = (self.extent(slab), vtk::piece_name(stem, rank, "vti"));
            body += &format!("<Piece Extent=\"{extent}\" Source=\"{source}\"/>\n");
        }
        vtk::document("PImageData", false, &(body + "</PImageData>\n"))
    }

    fn write_piece(&self, sink: &mut Sink, above: &[f64]) -> io::Result<()> {
        let (geometry, extent) = (self.geometry(&self.planes), self.extent(&self.planes));
        let describe = |offsets: &[u64]| {
            let data = arrays::point_data(self.arrays, offsets);
            format!(
                "<ImageData {geometry}>\n<Piece Extent=\"{extent}\">\n{data}</Piece>\n</ImageData>\n"
            )
        };
        let all = arrays::filled(
            self.arrays,
            self.lattice.nodes_in(&self.planes).len(),
            above,
        );
        arrays::write_piece(sink, ("ImageData", self.compress), &all, describe)
    }
}
