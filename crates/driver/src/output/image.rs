//! Fields on the lattice as `.vti` files.
//!
//! vtkio keeps the origin and spacing in f32 and holds several copies of every array, so these
//! files are streamed from here, in VTK's appended raw layout.

use super::atomic::{Sink, stream_atomically, write_atomically};
use super::vtk;
use crate::{Result, Team};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use rles_filter::Lattice;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

/// Nodes in a block, which is the unit of compression and of work for a thread.
const BLOCK: usize = 4096;
const BLOCKS_IN_MEMORY: usize = 64;

/// Fills in the values at one node, counted from the first that this rank holds.
type Source<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

/// A named array, computed node by node as it is written.
pub(super) struct Array<'a> {
    name: &'static str,
    width: usize,
    source: Source<'a>,
}

impl<'a> Array<'a> {
    pub fn new(name: &'static str, width: usize, source: Source<'a>) -> Self {
        Self {
            name,
            width,
            source,
        }
    }
}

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
        let first_plane = |array: &Array| {
            let mut values = vec![0.0; self.lattice.plane_nodes() * array.width];
            for (node, values) in values.chunks_mut(array.width).enumerate() {
                (array.source)(node, values);
            }
            values
        };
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
        body += &format!("<PPointData Vectors=\"{}\">\n", self.arrays[0].name);
        for array in self.arrays {
            let array = vtk::declaration("Float64", array.name, array.width);
            body += &format!("<PDataArray {array}/>\n");
        }
        body += "</PPointData>\n";
        for (rank, slab) in slabs.iter().enumerate().filter(|(_, s)| !s.is_empty()) {
            let (extent, source) = (self.extent(slab), vtk::piece_name(stem, rank, "vti"));
            body += &format!("<Piece Extent=\"{extent}\" Source=\"{source}\"/>\n");
        }
        vtk::document("PImageData", false, &(body + "</PImageData>\n"))
    }

    /// All that comes before the data. Its length does not depend on the offsets.
    fn preamble(&self, offsets: &[u64]) -> String {
        let (geometry, extent) = (self.geometry(&self.planes), self.extent(&self.planes));
        let mut text = vtk::header("ImageData", self.compress);
        text += &format!("<ImageData {geometry}>\n<Piece Extent=\"{extent}\">\n");
        text += &format!("<PointData Vectors=\"{}\">\n", self.arrays[0].name);
        for (array, offset) in self.arrays.iter().zip(offsets) {
            let array = vtk::declaration("Float64", array.name, array.width);
            let offset = format!("\"{offset}\"");
            text += &format!("<DataArray {array} format=\"appended\" offset={offset:18}/>\n");
        }
        text + "</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_"
    }

    fn write_piece(&self, sink: &mut Sink, mut above: &[f64]) -> io::Result<()> {
        let mut offsets = vec![0; self.arrays.len()];
        sink.write_all(self.preamble(&offsets).as_bytes())?;
        let start = sink.stream_position()?;
        let own = self.lattice.nodes_in(&self.planes).len();
        let shared = self.lattice.plane_nodes() * usize::from(!above.is_empty());
        for (array, offset) in self.arrays.iter().zip(&mut offsets) {
            *offset = sink.stream_position()? - start;
            let (plane, rest) = above.split_at(shared * array.width);
            above = rest;
            let source = |node: usize, values: &mut [f64]| match node.checked_sub(own) {
                None => (array.source)(node, values),
                Some(i) => values.copy_from_slice(&plane[i * array.width..][..array.width]),
            };
            self.write_array(sink, own + shared, array.width, &source)?;
        }
        write!(sink, "\n</AppendedData>\n{}", vtk::FOOTER)?;
        sink.rewind()?;
        sink.write_all(self.preamble(&offsets).as_bytes())
    }

    fn write_array(
        &self,
        sink: &mut Sink,
        nodes: usize,
        width: usize,
        source: Source,
    ) -> io::Result<()> {
        let (blocks, node_bytes) = (nodes.div_ceil(BLOCK), 8 * width);
        let mut sizes = match self.compress {
            true => vec![blocks, BLOCK * node_bytes, nodes % BLOCK * node_bytes],
            false => vec![nodes * node_bytes],
        };
        let start = sink.stream_position()?;
        let words = sizes.len() + if self.compress { blocks } else { 0 };
        sink.write_all(&vec![0; 8 * words])?;
        let encode = |block: usize| {
            let first = block * BLOCK;
            let mut values = vec![0.0; BLOCK.min(nodes - first) * width];
            for (i, values) in values.chunks_mut(width).enumerate() {
                source(first + i, values);
            }
            let bytes: Vec<u8> = values.into_iter().flat_map(f64::to_le_bytes).collect();
            if !self.compress {
                return Ok(bytes);
            }
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(vtk::ZLIB_LEVEL));
            encoder.write_all(&bytes)?;
            encoder.finish()
        };
        for first in (0..blocks).step_by(BLOCKS_IN_MEMORY) {
            let batch = first..blocks.min(first + BLOCKS_IN_MEMORY);
            let batch: io::Result<Vec<_>> = batch.into_par_iter().map(encode).collect();
            for bytes in batch? {
                sink.write_all(&bytes)?;
                sizes.push(bytes.len());
            }
        }
        sink.seek(SeekFrom::Start(start))?;
        for &size in &sizes[..words] {
            sink.write_all(&(size as u64).to_le_bytes())?;
        }
        sink.seek(SeekFrom::End(0)).map(drop)
    }
}
