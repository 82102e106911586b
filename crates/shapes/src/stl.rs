//! STL, text and binary.
//!
//! `stl_io` stops at the first `endsolid`, trusts the count, and refuses upper case, a byte order
//! mark and names that are not UTF-8, all of which CAD programs write.

use crate::mesh::check_count;
use crate::text::{lines, starts_with, words};
use crate::{Fault, Mesh, holes, repair};
use glam::DVec3;

const HEADER: usize = 84;
const COUNT: usize = 4;
const RECORD: usize = 50;

/// The number of triangles that a binary header states, and the bytes after it.
fn stated(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (header, body) = bytes.split_at_checked(HEADER)?;
    Some((u32::from_le_bytes(*header.last_chunk()?) as usize, body))
}

/// Whether the length is just what a binary header says.
pub(crate) fn is_whole_binary(bytes: &[u8]) -> bool {
    stated(bytes).is_some_and(|(count, body)| count.checked_mul(RECORD) == Some(body.len()))
}

/// Whether the bytes could be a binary STL with bytes to spare, or with no true count.
pub(crate) fn may_be_binary(bytes: &[u8]) -> bool {
    stated(bytes).is_some_and(|(count, body)| {
        (1..=body.len() / RECORD).contains(&count)
            || body.len().is_multiple_of(RECORD)
            || (body.len() + COUNT).is_multiple_of(RECORD)
    })
}

pub(crate) fn binary(bytes: &[u8]) -> Result<Mesh, Fault> {
    let Some((count, body)) = stated(bytes) else {
        return Err(Fault::new(
            "the file is cut short within its header; copy or export it again",
        ));
    };
    if let Some(files) = joined_files(bytes) {
        return mesh_of(&files.concat());
    }
    let (records, spare) = body.as_chunks::<RECORD>();
    let held = records.len();
    // Programs that write to a stream leave the count at 0 or -1.
    let is_unstated = count == 0 || count == u32::MAX as usize;
    if is_unstated && spare.is_empty() {
        return mesh_of(records);
    }
    // Only a closed surface tells a count that is missing or too high from a file that is cut.
    for start in [HEADER - COUNT, HEADER] {
        if let (records, []) = bytes[start..].as_chunks::<RECORD>()
            && records.iter().all(is_triangle)
            && let mesh = mesh_of(records)?
            && is_closed(&mesh)
        {
            return Ok(mesh);
        }
    }
    if is_unstated || count > held {
        return Err(Fault::new(format!(
            "the file is cut short, lacks its count of triangles, or is not an STL: its header states {count} and it holds {held}; copy or export it again"
        )));
    }
    let (counted, more) = records.split_at(count);
    if spare.is_empty() && more.iter().all(is_triangle) {
        return mesh_of(records);
    }
    // What follows is a footer or padding, unless it holds triangles that would be lost.
    let rest = &body[count * RECORD..];
    let holds_triangles = |start: usize| {
        let first = rest.get(start..).and_then(<[u8]>::first_chunk);
        first.is_some_and(|record| is_triangle(record) && has_area(record))
    };
    if holds_triangles(0) || holds_triangles(HEADER) {
        return Err(Fault::new(format!(
            "the file is cut short or corrupt: more follows the {count} triangles that its header states, and ends within a triangle; copy or export it again"
        )));
    }
    mesh_of(counted)
}

type Record = [u8; RECORD];

/// The records of one whole file, or of several end to end.
fn joined_files(mut bytes: &[u8]) -> Option<Vec<&[Record]>> {
    let mut files = Vec::new();
    while !bytes.is_empty() {
        let (count, body) = stated(bytes)?;
        let (records, rest) = body.split_at_checked(count.checked_mul(RECORD)?)?;
        files.push(records.as_chunks().0);
        bytes = rest;
    }
    Some(files)
}

fn corners(record: &Record) -> [DVec3; 3] {
    let numbers = record.as_chunks::<4>().0;
    [3, 6, 9].map(|first| {
        DVec3::from_array([0, 1, 2].map(|axis| f32::from_le_bytes(numbers[first + axis]).into()))
    })
}

/// Whether a record that no count vouches for is neither text nor noise.
fn is_triangle(record: &Record) -> bool {
    let is_modest = |corner: &DVec3| corner.abs().cmplt(DVec3::splat(1e9)).all();
    let unpadded = record.iter().rposition(|&byte| byte != 0);
    let is_text =
        unpadded.is_some_and(|last| record[..=last].iter().all(|byte| (9..127).contains(byte)));
    !is_text && corners(record).iter().all(is_modest)
}

fn has_area(record: &Record) -> bool {
    let [a, b, c] = corners(record);
    (b - a).cross(c - a) != DVec3::ZERO
}

fn is_closed(mesh: &Mesh) -> bool {
    let clean = repair::cleaned(mesh);
    !clean.triangles.is_empty() && holes::open_edges(&clean).0.is_empty()
}

fn mesh_of(records: &[Record]) -> Result<Mesh, Fault> {
    check_count(records.len())?;
    Ok(in_threes(records.iter().flat_map(corners).collect()))
}

pub(crate) fn text(text: &[u8]) -> Result<Mesh, Fault> {
    let mut points = Vec::new();
    let (mut corners, mut ended) = (0, false);
    for line in lines(text) {
        let mut words = words(line);
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
            let facet = points.len() / 3 + 1;
            if starts_with(word, "solid") || starts_with(word, "endsolid") {
                ended = starts_with(word, "end");
                // The rest of the line is a name, which may hold any word.
                break;
            } else if is("end") {
                // `end facet` and `end loop` end less.
                if words.next().is_none_or(|next| starts_with(next, "solid")) {
                    ended = true;
                    break;
                }
            } else if is("facet") {
                ended = false;
            } else if is("vertex") {
                check_count(facet)?;
                let mut number = || str::from_utf8(words.next()?).ok()?.parse::<f64>().ok();
                let (Some(x), Some(y), Some(z)) = (number(), number(), number()) else {
                    return Err(Fault::new(format!(
                        "a vertex of facet {facet} is cut short or is not three numbers (with decimal points, not commas); export the mesh again"
                    )));
                };
                points.push(DVec3::new(x, y, z));
                corners += 1;
            } else if is("endloop") && std::mem::take(&mut corners) != 3 {
                return Err(Fault::new(format!(
                    "a facet near number {facet} does not have three vertices; export the mesh as triangles"
                )));
            }
        }
    }
    if !ended || !points.len().is_multiple_of(3) {
        return Err(Fault::new(
            "the file is cut short: it stops before `endsolid`; copy or export it again",
        ));
    }
    Ok(in_threes(points))
}

fn in_threes(points: Vec<DVec3>) -> Mesh {
    let triangles = (0..points.len() as u32 / 3)
        .map(|n| [3 * n, 3 * n + 1, 3 * n + 2])
        .collect();
    Mesh { points, triangles }
}
