//! Wavefront OBJ.

use crate::mesh::check_count;
use crate::text::{lines, words};
use crate::{Fault, Mesh};
use glam::DVec3;
use tobj::{LoadError, LoadOptions};

/// Cutting off ears takes up to cubic time, so a face with more corners than this becomes a fan.
const MOST_CORNERS: usize = 2000;

pub(crate) fn read(text: &[u8]) -> Result<Mesh, Fault> {
    let geometry = geometry_alone(text)?;
    let no_materials = |_: &std::path::Path| Err(LoadError::OpenFileFailed);
    let (models, _) = tobj::load_obj_buf(&mut &geometry[..], &LoadOptions::default(), no_materials)
        .map_err(|error| {
            let cause = match error {
                LoadError::PositionParseError => "a vertex is cut short or is not three numbers",
                LoadError::FaceVertexOutOfBounds => "a face names a vertex that does not exist",
                _ => "a face is cut short or is not a list of vertex numbers",
            };
            Fault::new(format!("{cause}; copy or export the mesh again"))
        })?;
    let mut mesh = Mesh::default();
    // Without groups there is one model.
    if let Some(tobj::Model { mesh: part, .. }) = models.first() {
        mesh.points = part
            .positions
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(DVec3::from_array)
            .collect();
        let mut rest = &part.indices[..];
        let mut arities = part.face_arities.iter();
        while let Some((face, later)) =
            rest.split_at_checked(arities.next().map_or(3, |&n| n as usize))
        {
            add_polygon(&mut mesh, face.to_vec());
            rest = later;
        }
    }
    Ok(mesh)
}

/// The vertices and faces, without the names, materials and textures that `tobj` may refuse.
fn geometry_alone(text: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut kept = Vec::new();
    let mut statement = Vec::new();
    let mut triangles = 0;
    for line in lines(text).filter(|line| !line.is_empty()) {
        let line = line
            .split(|&byte| byte == b'#')
            .next()
            .unwrap_or(line)
            .trim_ascii_end();
        statement.extend(words(line.strip_suffix(b"\\").unwrap_or(line)));
        let geometric = matches!(statement.first(), Some(&(b"v" | b"f")));
        if geometric && line.ends_with(b"\\") {
            continue;
        }
        if geometric {
            if statement[0] == b"f" {
                if statement.len() < 4 {
                    return Err(Fault::new(
                        "a face is cut short: it has fewer than three vertices; copy or export the mesh again",
                    ));
                }
                triangles += statement.len() - 3;
                check_count(triangles)?;
            } else {
                statement.truncate(4);
            }
            for word in &statement {
                kept.extend(word.iter().take_while(|&&byte| byte != b'/'));
                kept.push(b' ');
            }
            kept.push(b'\n');
        }
        statement.clear();
    }
    Ok(kept)
}

/// Cuts off ears, since a fan would spill out of a concave face.
fn add_polygon(mesh: &mut Mesh, mut ring: Vec<u32>) {
    let fan = |ring: &[u32]| -> Vec<_> {
        ring[1..]
            .windows(2)
            .map(|pair| [ring[0], pair[0], pair[1]])
            .collect()
    };
    let normal: DVec3 = fan(&ring)
        .into_iter()
        .map(|triangle| mesh.area(triangle))
        .sum();
    while (4..=MOST_CORNERS).contains(&ring.len()) {
        let around =
            |tip: usize| [ring.len() - 1, 0, 1].map(|step| ring[(tip + step) % ring.len()]);
        let is_ear = |&tip: &usize| {
            let [a, b, c] = mesh.corners(around(tip));
            let covers = |point: DVec3| {
                ![a, b, c].contains(&point)
                    && [(a, b), (b, c), (c, a)]
                        .iter()
                        .all(|&(from, to)| (to - from).cross(point - from).dot(normal) >= 0.0)
            };
            mesh.area(around(tip)).dot(normal) > 0.0
                && !ring
                    .iter()
                    .any(|&point| covers(mesh.points[point as usize]))
        };
        let Some(tip) = (0..ring.len()).find(is_ear) else {
            break;
        };
        mesh.triangles.push(around(tip));
        ring.remove(tip);
    }
    mesh.triangles.extend(fan(&ring));
}
