//! Particles as `.vtp` files.

use super::atomic::{Sink, stream_atomically, write_atomically};
use super::vtk;
use crate::{Result, Team};
use glam::DVec3;
use rayon::prelude::*;
use rles_flow::ParticleView;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use vtkio::model::{
    Attribute, Attributes, ByteOrder, IOBuffer, PolyDataPiece, Version, VertexNumbers, Vtk,
};
use vtkio::xml::Compressor;

/// vtkio encodes in memory, so it gets this many particles at a time. Each lot becomes a `Piece`
/// of the one file, and readers join them.
const LOT: usize = 1 << 16;
/// A lot takes about 25 MB while it is encoded.
const MOST_LOTS_AT_ONCE: usize = 8;

const VECTORS: [&str; 3] = ["velocity", "carried", "pressure_gradient"];

/// Writes `stem.vtp`, or on several ranks a piece each and `stem.pvtp`; returns that name.
pub(super) fn write(
    team: &Team,
    particles: &ParticleView,
    compress: bool,
    folder: &Path,
    stem: &str,
) -> Result<String> {
    let piece = |name: &str| {
        stream_atomically(&folder.join(name), |sink| {
            write_piece(sink, particles, compress)
        })
    };
    if team.count() == 1 {
        let name = format!("{stem}.vtp");
        return piece(&name).map(|()| name);
    }
    let counts = team.share(&[particles.id.len()]).concat();
    team.agree(match particles.id[..] {
        [] => Ok(()),
        _ => piece(&vtk::piece_name(stem, team.rank(), "vtp")),
    })?;
    let name = format!("{stem}.pvtp");
    team.on_leader(|| write_atomically(folder.join(&name), index(stem, &counts)))?;
    Ok(name)
}

fn index(stem: &str, counts: &[usize]) -> String {
    let array =
        |scalar, name, width| format!("<PDataArray {}/>\n", vtk::declaration(scalar, name, width));
    let mut body = String::from("<PPolyData GhostLevel=\"0\">\n<PPointData>\n");
    body.extend(VECTORS.map(|name| array("Float64", name, 3)));
    body += &array("UInt64", "id", 1);
    body += "</PPointData>\n<PPoints>\n";
    body += &array("Float64", "Points", 3);
    body += "</PPoints>\n";
    for rank in (0..counts.len()).filter(|&rank| counts[rank] > 0) {
        let source = vtk::piece_name(stem, rank, "vtp");
        body += &format!("<Piece Source=\"{source}\"/>\n");
    }
    vtk::document("PPolyData", false, &(body + "</PPolyData>\n"))
}

fn write_piece(sink: &mut Sink, particles: &ParticleView, compress: bool) -> io::Result<()> {
    writeln!(sink, "{}<PolyData>", vtk::header("PolyData", compress))?;
    let count = particles.id.len();
    let firsts: Vec<_> = (0..count).step_by(LOT).collect();
    for batch in firsts.chunks(rayon::current_num_threads().min(MOST_LOTS_AT_ONCE)) {
        let encoded = |&first: &usize| encode(particles, first..count.min(first + LOT), compress);
        for file in batch
            .par_iter()
            .map(encoded)
            .collect::<io::Result<Vec<_>>>()?
        {
            let (Some(start), Some(end)) = (file.find("<Piece"), file.rfind("</PolyData>")) else {
                return Err(io::Error::other("vtkio encoded no piece"));
            };
            writeln!(sink, "{}", &file[start..end])?;
        }
    }
    write!(sink, "</PolyData>\n{}", vtk::FOOTER)
}

fn encode(particles: &ParticleView, lot: Range<usize>, compress: bool) -> io::Result<String> {
    let flat =
        |vectors: &[DVec3]| IOBuffer::F64(bytemuck::cast_slice(&vectors[lot.clone()]).into());
    let vectors = [
        &particles.velocity,
        &particles.carried,
        &particles.pressure_gradient,
    ];
    let mut point: Vec<_> = std::iter::zip(VECTORS, vectors)
        .map(|(name, vectors)| Attribute::generic(name, 3).with_data(flat(vectors)))
        .collect();
    point.push(Attribute::generic("id", 1).with_data(particles.id[lot.clone()].to_vec()));
    let count = lot.len() as u64;
    let piece = PolyDataPiece {
        points: flat(&particles.position),
        // ParaView draws cells, not points.
        verts: Some(VertexNumbers::XML {
            connectivity: (0..count).collect(),
            offsets: (1..=count).collect(),
        }),
        data: Attributes {
            point,
            cell: Vec::new(),
        },
        ..PolyDataPiece::default()
    };
    let file = Vtk {
        version: Version::XML { major: 1, minor: 0 },
        title: String::new(),
        byte_order: ByteOrder::LittleEndian,
        data: piece.into(),
        file_path: None,
    };
    let level = if compress { vtk::ZLIB_LEVEL } else { 0 };
    match file.try_into_xml_format(Compressor::ZLib, level) {
        Ok(file) => Ok(file.to_string()),
        Err(fault) => Err(io::Error::other(fault.to_string())),
    }
}
