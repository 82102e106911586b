use super::*;

fn cube() -> Mesh {
    box_mesh([0.0; 3], [2.0; 3])
}

fn binary(header: &[u8], count: u32) -> Vec<u8> {
    let (mesh, mut bytes) = (cube(), header.to_vec());
    bytes.resize(80, b' ');
    bytes.extend(count.to_le_bytes());
    for &triangle in &mesh.triangles {
        bytes.extend([0xff; 12]);
        for corner in mesh.corners(triangle) {
            bytes.extend(
                corner
                    .as_vec3()
                    .to_array()
                    .map(f32::to_le_bytes)
                    .as_flattened(),
            );
        }
        bytes.extend([0; 2]);
    }
    bytes
}

fn text() -> String {
    let (mesh, mut text) = (cube(), String::new());
    for block in mesh.triangles.chunks(6) {
        text += "solid a vertex of a part\n";
        for &triangle in block {
            text += "facet normal nan 0 0\n outer loop\n";
            for DVec3 { x, y, z } in mesh.corners(triangle) {
                text += &format!("  vertex {x:e} {y}\t{z}\n");
            }
            text += " endloop\nendfacet\n";
        }
        text += "endsolid\n";
    }
    text
}

#[test]
fn stl_is_read_however_it_was_saved() {
    let shouted = format!("\u{feff}{}", text().to_uppercase().replace('\n', "\r\n"));
    for bytes in [
        binary(b"", 12),
        binary(b"solid cube\nfacet", 12),
        binary(b"solid", 0),
        [binary(b"", 12), vec![7; 123]].concat(),
        text().into_bytes(),
        shouted.into_bytes(),
        [b"solid W\xfcrfel ", text().as_bytes()].concat(),
    ] {
        for name in ["cube.STL", "cube.obj"] {
            let mesh = Mesh::parse(&bytes, name).unwrap();
            assert_eq!(mesh.triangles.len(), 12);
            assert_near(enclosed(&mesh), 8.0, 1e-12);
        }
    }
}

#[test]
fn obj_faces_may_be_concave_and_counted_from_the_end() {
    let bytes = b"mtllib no such.mtl\r\no W\xfcrfel\nusemtl\nv 2 1 0\nv 1 1 0 1\nv 1 2 0\nv 0 2 0\n\
        v 0 0 0 # corner\nv 2 0 0\nvn 0 0 1\nl 1 2\np 1\nf 1/1/1 2//1 3/9 \\\r\n -3 -2 -1\ng b\nf 2 3 4\n";
    let mesh = Mesh::parse(bytes, "").unwrap();
    let area = mesh
        .triangles
        .iter()
        .map(|&triangle| mesh.area(triangle).length())
        .sum();
    assert_near(area, 3.5, 1e-12);
}

#[test]
fn bad_files_name_their_fault() {
    let points = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";
    for (bytes, cause) in [
        (b" \n".to_vec(), "empty"),
        (b"<html>".to_vec(), "not an STL"),
        (binary(b"", 0)[..84].to_vec(), "no triangles"),
        (binary(b"solid", 13), "cut short"),
        (binary(b"", u32::MAX), "cut short"),
        (text().as_bytes()[..400].to_vec(), "cut short"),
        (text().replace("2e0", "inf").into_bytes(), "not finite"),
        (points.into(), "no triangles"),
        (format!("{points}f 1 2").into_bytes(), "cut short"),
        (format!("{points}f 1 2 4").into_bytes(), "does not exist"),
        (format!("{points}f 1 2 0").into_bytes(), "does not exist"),
        (format!("{points}f 1 2 -9").into_bytes(), "does not exist"),
    ] {
        let fault = Mesh::parse(&bytes, "a.stl").unwrap_err().to_string();
        assert!(fault.contains(cause), "{fault}, not {cause}");
    }
    let whole = binary(b"solid", 12);
    assert!((0..whole.len()).all(|end| Mesh::parse(&whole[..end], "a.stl").is_err()));
}
