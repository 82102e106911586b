//! Stanford PLY, text and binary.

use crate::mesh::check_count;
use crate::text::{lines, words};
use crate::{Fault, Mesh, polygon};
use glam::DVec3;
use ply_rs_bw::parser::{ParseError, Parser, Reader};
use ply_rs_bw::ply::{Encoding, Property, PropertyAccess, PropertyAccessResult};
use std::io::Write;

pub(crate) fn read(bytes: &[u8]) -> Result<Mesh, Fault> {
    let (header, body) = split_header(bytes)?;
    let header = Parser::<Skipped>::new()
        .read_ply_header(&mut &header[..])
        .map_err(|error| corrupt("its header", &error))?;
    let plain = (header.encoding == Encoding::Ascii).then(|| plain_numbers(body));
    let mut reader = Reader::new(plain.as_deref().unwrap_or(body));
    let (mut mesh, mut faces) = (Mesh::default(), Vec::new());
    for (name, element) in header
        .elements
        .iter()
        .filter(|(_, of)| !of.properties.is_empty())
    {
        let blame = |error| corrupt(&format!("its list of `{name}`"), &error);
        if name == "vertex" {
            check_count(element.count / 3)?;
            let vertices = Parser::new().read_payload_for_element(&mut reader, element, &header);
            mesh.points = Vec::from_iter(vertices.map_err(blame)?.into_iter().map(|Vertex(at)| at));
        } else if name == "face" {
            check_count(element.count)?;
            faces = (Parser::new().read_payload_for_element(&mut reader, element, &header))
                .map_err(blame)?;
        } else {
            (Parser::<Skipped>::new().read_payload_for_element(&mut reader, element, &header))
                .map_err(blame)?;
        }
    }
    for Face(ring) in faces {
        if ring
            .iter()
            .any(|&point| point as usize >= mesh.points.len())
        {
            return Err(Fault::new(
                "a face names a vertex that does not exist; export the mesh again",
            ));
        }
        check_count((mesh.triangles.len() + ring.len()).saturating_sub(2))?;
        mesh.triangles.extend(polygon::triangles(&mesh, &ring));
    }
    Ok(mesh)
}

fn corrupt(part: &str, error: &ParseError) -> Fault {
    let cause = match error.kind() {
        std::io::ErrorKind::UnexpectedEof => "is cut short in",
        _ => "is cut short or has a line that is not PLY in",
    };
    Fault::new(format!("the file {cause} {part}; copy or export it again"))
}

/// The header without its comments, which may be in any encoding, and what follows it.
fn split_header(bytes: &[u8]) -> Result<(Vec<u8>, &[u8]), Fault> {
    let (mut header, mut read) = (Vec::new(), 0);
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        read += line.len();
        let first = words(line).next();
        if !matches!(first, None | Some(b"comment" | b"obj_info")) {
            header.extend(line.trim_ascii());
            header.push(b'\n');
        }
        if first == Some(b"end_header") {
            return Ok((header, &bytes[read..]));
        }
    }
    Err(Fault::new(
        "the file is cut short: it stops before `end_header`; copy or export it again",
    ))
}

/// Without blank lines, and spelled as the parser wants: it refuses `.5`, and a normal of `nan`.
fn plain_numbers(body: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(body.len());
    for line in lines(body).filter(|line| words(line).next().is_some()) {
        for word in words(line) {
            match str::from_utf8(word).map(str::parse::<f64>) {
                Ok(Ok(number)) if !number.is_finite() => plain.extend(b"1e999"),
                Ok(Ok(number)) if word.contains(&b'.') => drop(write!(plain, "{}", number + 0.0)),
                _ => plain.extend(word),
            }
            plain.push(b' ');
        }
        plain.push(b'\n');
    }
    plain
}

struct Vertex(DVec3);

impl PropertyAccess for Vertex {
    fn new() -> Self {
        Self(DVec3::NAN)
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        let Some(axis) = ["x", "y", "z"].iter().position(|axis| *axis == name) else {
            return PropertyAccessResult::Ignored;
        };
        self.0[axis] = match property {
            Property::Double(value) => value,
            other => other.to_f32_lossy().map_or(f64::NAN, f64::from),
        };
        PropertyAccessResult::Set
    }
}

struct Face(Vec<u32>);

impl PropertyAccess for Face {
    fn new() -> Self {
        Self(Vec::new())
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        if !matches!(name, "vertex_indices" | "vertex_index") {
            return PropertyAccessResult::Ignored;
        }
        // A negative number names no vertex, and nor does this one.
        self.0 = property.to_u32_list().unwrap_or(vec![u32::MAX]);
        PropertyAccessResult::Set
    }
}

struct Skipped;

impl PropertyAccess for Skipped {
    fn new() -> Self {
        Self
    }
}
