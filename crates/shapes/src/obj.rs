//! Wavefront OBJ.

use crate::mesh::check_count;
use crate::text::{lines, words};
use crate::{Fault, Mesh, polygon};
use glam::DVec3;
use tobj::{LoadError, LoadOptions};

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
            mesh.triangles.extend(polygon::triangles(&mesh, face));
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
