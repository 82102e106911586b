//! STL, text and binary.
//!
//! `stl_io` stops at the first `endsolid`, trusts the count, and refuses upper case, a byte order
//! mark and names that are not UTF-8, all of which CAD programs write.

use crate::mesh::check_count;
use crate::text::{lines, words};
use crate::{Fault, Mesh};
use glam::DVec3;

const HEADER: usize = 84;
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

/// Whether the bytes could be a binary STL with bytes to spare or with a count of 0.
pub(crate) fn holds_its_count(bytes: &[u8]) -> bool {
    stated(bytes).is_some_and(|(count, body)| match count {
        0 => body.len().is_multiple_of(RECORD),
        _ => count <= body.len() / RECORD,
    })
}

pub(crate) fn binary(bytes: &[u8]) -> Result<Mesh, Fault> {
    let Some((count, body)) = stated(bytes) else {
        return Err(Fault::new(
            "the file is cut short within its header; copy or export it again",
        ));
    };
    let records = body.as_chunks::<RECORD>().0;
    let held = records.len();
    // Programs that write to a stream leave the count at 0.
    let count = if count == 0 { held } else { count };
    if count > held {
        return Err(Fault::new(format!(
            "the file is cut short, or is not an STL: its header states {count} triangles and it holds {held}; copy or export it again"
        )));
    }
    check_count(count)?;
    let mut points = Vec::with_capacity(3 * count);
    for record in &records[..count] {
        let numbers = record.as_chunks::<4>().0;
        points.extend([3, 6, 9].map(|first| {
            DVec3::from_array(
                [0, 1, 2].map(|axis| f32::from_le_bytes(numbers[first + axis]).into()),
            )
        }));
    }
    Ok(in_threes(points))
}

pub(crate) fn text(text: &[u8]) -> Result<Mesh, Fault> {
    let mut points = Vec::new();
    let (mut corners, mut ended) = (0, false);
    for line in lines(text) {
        let mut words = words(line);
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
            let facet = points.len() / 3 + 1;
            if is("solid") || is("endsolid") {
                ended = is("endsolid");
                // The rest of the line is a name, which may hold any word.
                break;
            } else if is("end") {
                ended = true;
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
