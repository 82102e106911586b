use super::*;
use crate::unpacked;
use flate2::{Compression, read::GzEncoder};
use std::io::Read;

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
        binary(b"", 5),
        binary(b"solid", 13),
        binary(b"", u32::MAX),
        [&binary(b"", 12)[..80], &binary(b"", 12)[84..]].concat(),
        [
            binary(b"", 12),
            b"endsolid of a part with a name of just this length".into(),
        ]
        .concat(),
        [
            &binary(b"", 5)[..334],
            &binary(b"solid", 7)[..84],
            &binary(b"", 0)[334..],
        ]
        .concat(),
        text().replace("endsolid", "end solid vertex").into_bytes(),
        text().replace("endsolid", "endsolidcube").into_bytes(),
        format!("{}\0", text().trim_end()).into_bytes(),
        format!("{}\x1a", text().trim_end()).into_bytes(),
        format!("solid {:\0<128}\n{}", "cube", text()).into_bytes(),
        Vec::from_iter(shouted.encode_utf16().flat_map(u16::to_le_bytes)),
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
        (binary(b"solid", 12)[..634].to_vec(), "cut short"),
        (binary(b"", 0)[..650].to_vec(), "cut short"),
        (binary(b"", 5)[..650].to_vec(), "cut short"),
        (binary(b"", 12).repeat(2)[..1000].to_vec(), "cut short"),
        (
            [&[0; 80], &binary(b"", 12)[134..]].concat(),
            "lacks its count",
        ),
        (
            text().replace("endsolid", "end facet").into_bytes(),
            "cut short",
        ),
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

/// A prism of volume 3 on an L, among properties and elements that mean nothing to us.
fn ply(format: &str) -> Vec<u8> {
    let mut bytes = [
        format!("ply\r\nformat {format} 1.0\r\n").as_bytes(),
        b"comment W\xfcrfel\nelement camera 1\nproperty uchar lens\nelement vertex 12\n\
        property double y\nproperty float nx\nproperty float x\nproperty float z\nelement face 8\n\
        property list uchar int vertex_indices\nproperty uchar red\nend_header\n",
    ]
    .concat();
    let mut put = |text: String, little: &[u8]| match format {
        "ascii" => bytes.extend(text.bytes()),
        "binary_little_endian" => bytes.extend(little),
        _ => bytes.extend(little.iter().rev()),
    };
    put("35\n\n".into(), &[35]);
    for z in [0f32, 1.0] {
        for (x, y) in [
            (2f32, 1f64),
            (1.0, 1.0),
            (1.0, 2.0),
            (0.0, 2.0),
            (0.0, 0.0),
            (2.0, 0.0),
        ] {
            put(format!("{y}. "), &y.to_le_bytes());
            put("-nan ".into(), &f32::NAN.to_le_bytes());
            put(format!("{x:e}\t"), &x.to_le_bytes());
            put(format!("{z:.3}\r\n"), &z.to_le_bytes());
        }
    }
    let sides = (0..6).map(|n| vec![n, (n + 1) % 6, (n + 1) % 6 + 6, n + 6]);
    for face in sides.chain([(0..6).rev().collect(), Vec::<i32>::from_iter(6..12)]) {
        put(format!("{} ", face.len()), &[face.len() as u8]);
        face.iter()
            .for_each(|n| put(format!("{n} "), &n.to_le_bytes()));
        put("9".into(), &[9]);
        put("\n".into(), &[]);
    }
    bytes
}

#[test]
fn ply_is_read_in_each_encoding_and_never_in_part() {
    for format in ["ascii", "binary_little_endian", "binary_big_endian"] {
        let bytes = ply(format);
        let mesh = Mesh::parse(&bytes, "").unwrap();
        assert_near(enclosed(&mesh), 3.0, 1e-12);
        let areas = mesh.triangles.iter().map(|&of| mesh.area(of).length());
        assert_near(areas.sum(), 14.0, 1e-12);
        for end in 1..bytes.len() - 1 {
            let fault = Mesh::parse(&bytes[..end], "").unwrap_err().to_string();
            assert!(fault.contains("cut short"), "{fault}");
        }
    }
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut packer = GzEncoder::new(bytes, Compression::fast());
    packer.read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn gzip_is_unpacked_whole_and_within_the_limit() {
    let (bytes, fault) = (text().into_bytes(), |of: &[u8]| {
        unpacked(of, 9999).unwrap_err()
    });
    let in_two = [gzipped(&bytes[..99]), gzipped(&bytes[99..])].concat();
    for file in [bytes.clone(), gzipped(&bytes), in_two] {
        assert_eq!(unpacked(&file[..], bytes.len() as u64).unwrap(), bytes);
    }
    let packed = gzipped(&bytes);
    assert!((2..packed.len()).all(|end| fault(&packed[..end]).to_string().contains("cut short")));
    assert!(fault(&gzipped(&[0; 10_000])).to_string().contains("limit"));
}

#[test]
fn no_spoiled_byte_makes_a_reader_panic() {
    for bytes in [
        ply("ascii"),
        ply("binary_big_endian"),
        binary(b"", 12),
        binary(b"", 0),
    ] {
        for (at, byte) in (0..bytes.len()).flat_map(|at| [0, b'9', 0xff].map(|byte| (at, byte))) {
            let mut spoiled = bytes.clone();
            spoiled[at] = byte;
            assert!(
                Mesh::parse(&spoiled, "")
                    .iter()
                    .all(|mesh| mesh.check().is_ok())
            );
        }
    }
}
