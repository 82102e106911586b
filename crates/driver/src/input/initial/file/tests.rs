//! The files in `samples` were saved by VTK's writers, and `paraview.vti` by ParaView 5.11.

use crate::input::initial::sample;
use crate::input::initial::tests::{refusal, settings, whole};
use crate::seeded::cases;
use crate::{Error, Settings};
use glam::DVec3;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::f64::consts::PI;
use std::path::{Path, PathBuf};

const SAMPLES: [&str; 9] = [
    "default.vti",
    "paraview.vti",
    "ascii.vti",
    "inline.vti",
    "inline-blocks.vti",
    "raw-big-endian.vti",
    "cells.vti",
    "pieces.vti",
    "split.pvti",
];

fn sample_path(name: &str) -> PathBuf {
    let folder = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/src/input/initial/file/samples"
    );
    Path::new(folder).join(name)
}

fn polynomial(p: DVec3) -> DVec3 {
    DVec3::new(p.x + 2.0 * p.y, p.y * p.z, 1.0 - p.x * p.x)
}

/// Periodic in the box of `settings`.
fn waves(p: DVec3) -> DVec3 {
    let (x, z) = (p.x * 2.0 / 3.0, p.z / 2.0);
    DVec3::new((p.y + z).sin(), (x - z).sin(), (x + 1.0).cos())
}

fn starting_from(path: &Path, overrides: &[&str]) -> Settings {
    let file = format!("initial.file='{}'", path.display());
    settings(&[&[&*file], overrides].concat())
}

/// The open box that the samples fill.
fn in_sample_box(path: &Path, overrides: &[&str]) -> Settings {
    let domain = "domain={min: [-1, 0.5, 2], max: [1, 2, 4.5], spacing: 0.5, boundary: open}";
    starting_from(
        path,
        &[&[domain, "scheme.preset=paper"], overrides].concat(),
    )
}

fn worst_error(settings: &Settings, exact: fn(DVec3) -> DVec3) -> f64 {
    let field = whole(settings).unwrap().field.into_iter().enumerate();
    let errors = field.map(|(node, u)| u.distance(exact(settings.lattice.position(node))));
    errors.fold(0.0, f64::max)
}

fn scratch(bytes: &[u8]) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

fn npy(shape: &[usize], fortran_order: bool, value: impl Fn(&[usize]) -> f64) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let lengths = format!("{shape:?}").replace('[', "(").replace(']', ")");
    let header = format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': {lengths}}}");
    let mut bytes = [
        b"\x93NUMPY\x01\0\x76\0",
        format!("{header:117}\n").as_bytes(),
    ]
    .concat();
    for at in 0..shape.iter().product() {
        let index = |place: usize| {
            let faster = if fortran_order {
                &shape[..place]
            } else {
                &shape[place + 1..]
            };
            at / faster.iter().product::<usize>() % shape[place]
        };
        bytes.extend(value(&(0..shape.len()).map(index).collect::<Vec<_>>()).to_le_bytes());
    }
    bytes
}

/// A field on so many cells of the periodic box, with or without a point at the far end.
fn periodic_npy(cells: [usize; 3], far_end: usize, field: impl Fn(DVec3) -> DVec3) -> Vec<u8> {
    let lattice = settings(&[]).lattice;
    let [nx, ny, nz] = cells.map(|count| count + far_end);
    npy(&[nx, ny, nz, 3], false, |index| {
        let shares = [0, 1, 2].map(|axis| index[axis] as f64 / cells[axis] as f64);
        field(lattice.origin + DVec3::from(shares) * lattice.sides())[index[3]]
    })
}

#[test]
fn every_form_of_image_gives_its_field_on_any_lattice_within_it() {
    for name in SAMPLES {
        for change in [
            "domain.spacing=0.5",
            "domain.spacing=1/6",
            "domain={min: [-0.9, 0.6, 3], spacing: 0.3}",
        ] {
            let settings = in_sample_box(&sample_path(name), &[change]);
            assert!(worst_error(&settings, polynomial) < 1e-12, "{name}");
        }
    }
}

#[test]
fn an_image_is_read_however_it_names_its_format() {
    for (name, format, spellings) in [
        ("ascii.vti", "ascii", ["", "format='ASCII'"]),
        (
            "inline.vti",
            "binary",
            ["format='Binary'", "format=' binary'"],
        ),
        ("default.vti", "appended", ["", "format='APPENDED'"]),
    ] {
        let text = std::fs::read_to_string(sample_path(name)).unwrap();
        for spelling in spellings {
            let edited = text.replace(&format!("format=\"{format}\""), spelling);
            assert_ne!(edited, text);
            let file = scratch(edited.as_bytes());
            assert!(worst_error(&in_sample_box(file.path(), &[]), polynomial) < 1e-12);
        }
    }
}

/// A name, a number of components, and their value at each point.
type Array = (&'static str, usize, fn(usize) -> u8);

/// An image of the sample box in two pieces that share a plane.
fn two_pieces(attributes: &str, arrays: &[Array]) -> Vec<u8> {
    let piece = |[first, last]: [usize; 2]| {
        let array = |&(name, components, value): &Array| {
            let points = 20 * first..20 * (last + 1);
            let values = points.map(|point| format!("{} ", value(point)).repeat(components));
            format!(
                "<DataArray type='Int8' Name='{name}' NumberOfComponents='{components}'>{}</DataArray>",
                values.collect::<String>()
            )
        };
        let arrays: String = arrays.iter().map(array).collect();
        format!(
            "<Piece Extent='0 4 0 3 {first} {last}'><PointData {attributes}>{arrays}</PointData></Piece>"
        )
    };
    let pieces = [[0, 2], [2, 5]].map(piece).concat();
    let geometry = "WholeExtent='0 4 0 3 0 5' Origin='-1 0.5 2' Spacing='0.5 0.5 0.5'";
    format!("<VTKFile type='ImageData'><ImageData {geometry}>{pieces}</ImageData></VTKFile>").into()
}

#[test]
fn of_several_vectors_the_active_ones_are_taken_unless_one_is_named_as_the_velocity() {
    let read = |attributes, other| {
        let file = scratch(&two_pieces(
            attributes,
            &[(other, 3, |_| 1), ("flow", 3, |_| 2)],
        ));
        whole(&in_sample_box(file.path(), &[]))
            .map(|sampled| sampled.field[0].x)
            .ok()
    };
    assert_eq!(read("Vectors='flow'", "normal"), Some(2.0));
    assert_eq!(read("Vectors='flow'", "velocity"), Some(1.0));
    assert_eq!(read("Vectors='vorticity'", "vorticity"), None);
    assert_eq!(read("", "normal"), None);
}

#[test]
fn points_that_resampling_left_without_data_are_counted_on_every_rank() {
    let warnings = |mask: fn(usize) -> u8, planes| {
        let file = scratch(&two_pieces(
            "",
            &[("u", 3, mask), ("vtkValidPointMask", 1, mask)],
        ));
        sample(&in_sample_box(file.path(), &[]), planes)
            .unwrap()
            .warnings
    };
    assert_eq!(warnings(|_| 1, 0..6), [""; 0]);
    for planes in [0..6, 5..6] {
        let warnings = warnings(|point| u8::from(point % 5 > 0), planes);
        assert!(
            warnings[0].contains("vtkValidPointMask marks 24 of"),
            "{warnings:?}"
        );
    }
}

#[test]
fn an_array_can_be_chosen_by_name() {
    let settings = in_sample_box(&sample_path("inline.vti"), &["initial.array=Vorticity"]);
    assert_eq!(worst_error(&settings, |_| DVec3::splat(7.0)), 0.0);
}

#[test]
fn every_layout_of_npy_gives_the_same_values() {
    let lattice = settings(&[]).lattice;
    for roles in ["xyzc", "cxyz", "zyxc", "czyx"] {
        let place = |role| roles.find(role).unwrap();
        let length = |role| [12, 8, 16, 3]["xyzc".find(role).unwrap()];
        let shape: Vec<_> = roles.chars().map(length).collect();
        for fortran_order in [false, true] {
            let file = scratch(&npy(&shape, fortran_order, |index| {
                let [i, j, k, component] = ['x', 'y', 'z', 'c'].map(|role| index[place(role)]);
                waves(lattice.position(i + 12 * (j + 8 * k)))[component]
            }));
            let axes = format!("initial.axes={}", roles.replace('c', ""));
            let settings = starting_from(file.path(), &[&axes]);
            assert_eq!(worst_error(&settings, waves), 0.0);
            assert_eq!(whole(&settings).unwrap().warnings, [""; 0]);
        }
    }
}

#[test]
fn resampling_a_periodic_field_is_of_sixth_order() {
    for far_end in [0, 1] {
        let error = |cells: usize, spacing: &str| {
            let file = scratch(&periodic_npy([cells; 3], far_end, waves));
            worst_error(&starting_from(file.path(), &[spacing]), waves)
        };
        let refined = [9, 18].map(|cells| error(cells, "domain.spacing=pi/8"));
        assert!(
            refined[0] < 2e-3 && refined[1] < refined[0] / 50.0,
            "{refined:?}"
        );
        assert!(error(31, "domain.spacing=pi/4") < 2e-3);
    }
}

#[test]
fn scales_too_fine_for_the_lattice_do_not_alias() {
    // At the nodes alone, this wave looks just like sin(y).
    let file = scratch(&periodic_npy([12, 32, 16], 0, |p| {
        DVec3::X * (9.0 * p.y).sin()
    }));
    assert!(worst_error(&starting_from(file.path(), &[]), |_| DVec3::ZERO) < 0.01);
}

#[test]
fn an_image_of_one_period_may_start_anywhere() {
    for points in [[12, 8, 16], [13, 9, 17]] {
        let origin = DVec3::new(0.0, -PI, 0.0);
        let grid = rles_filter::Lattice::new(origin, DVec3::splat(PI / 4.0), points, false);
        let values = (0..grid.nodes()).flat_map(|node| waves(grid.position(node)).to_array());
        let values: Vec<_> = values.map(|value| value.to_string()).collect();
        let extent = points.map(|count| format!("0 {}", count - 1)).join(" ");
        let text = format!(
            "<VTKFile type='ImageData'><ImageData WholeExtent='{extent}' Origin='0 -3.14159 0'
             Spacing='0.785398 0.785398 0.785398'><Piece Extent='{extent}'><PointData>
             <DataArray type='Float64' Name='v' NumberOfComponents='3' format='ascii'>
             <InformationKey><Value>1</Value></InformationKey>{}</DataArray>
             </PointData></Piece></ImageData></VTKFile>",
            values.join(" ")
        );
        let file = scratch(text.as_bytes());
        assert!(worst_error(&starting_from(file.path(), &[]), waves) < 1e-12);
    }
}

#[test]
fn a_file_that_is_not_periodic_is_warned_of() {
    let file = scratch(&periodic_npy([12, 8, 16], 0, |p| DVec3::X * p.y));
    let warnings = whole(&starting_from(file.path(), &[])).unwrap().warnings;
    assert!(warnings[0].contains("faces of y"));
}

#[test]
fn a_file_that_cannot_serve_is_refused_with_the_reason() {
    let read = |name| std::fs::read(sample_path(name)).unwrap();
    let ascii = String::from_utf8(read("ascii.vti")).unwrap();
    let edited = |from: &str, to: &str| ascii.replace(from, to).into_bytes();
    let nan_at_a_point = |i: &[usize]| if i[..3] == [1, 2, 3] { f64::NAN } else { 0.0 };
    for (bytes, reason) in [
        (read("lz4.vti"), "save it with ZLib"),
        (read("paraview.vti")[..4000].to_vec(), "cut short"),
        (read("split.pvti"), "piece split_0.vti: cannot read"),
        (edited("Result", "vorticity"), "initial.array"),
        (edited("Components=\"3", "Components=\"1"), "`Result` (1)"),
        (
            edited("Origin=\"-2", "Origin=\"0"),
            "along x it covers 1 to 3",
        ),
        (
            edited("Direction=\"1 0 0 0 1", "Direction=\"0 1 0 1 0"),
            "turns",
        ),
        (edited("\"ImageData\"", "\"PolyData\""), "Resample To Image"),
        (
            edited("WholeExtent=\"2 6", "WholeExtent=\"1 6"),
            "leave out",
        ),
        (edited("2 6 -1", "2 2000000000 -1"), "limit of 1000000"),
        (edited("0.5 1 0.75", "0,5 1 0,75"), "`0,5` is not a number"),
        (b"# vtk DataFile Version 3.0".to_vec(), "legacy"),
        (Vec::new(), "empty"),
        (npy(&[5, 4, 6], false, |_| 0.0), "(5, 4, 6, 3)"),
        (npy(&[6, 4, 5, 3], false, |_| 0.0), "initial.axes"),
        (npy(&[0, 4, 5, 3], false, |_| 0.0), "no points"),
        (
            npy(&[5, 4, 6, 3], false, |_| 0.0)[..2900].to_vec(),
            "cut short",
        ),
        (
            npy(&[5, 4, 6, 3], true, nan_at_a_point),
            "NaN at point [1, 2, 3]",
        ),
    ] {
        let file = scratch(&bytes);
        let message = refusal(&in_sample_box(file.path(), &[]));
        assert!(
            message.contains("initial.file: /") && message.contains(reason),
            "{message}"
        );
    }
}

#[test]
fn a_damaged_compressed_block_is_never_read_as_values() {
    let sound = std::fs::read(sample_path("raw-big-endian.vti")).unwrap();
    let end = sound.len() - "\n  </AppendedData>\n</VTKFile>\n".len();
    for at in end - 200..end {
        let mut bytes = sound.clone();
        bytes[at] ^= 0x10;
        let file = scratch(&bytes);
        let settings = in_sample_box(file.path(), &[]);
        assert!(sample(&settings, 0..6).is_err() || worst_error(&settings, polynomial) == 0.0);
    }
}

proptest! {
    #![proptest_config(cases(2000))]

    #[test]
    fn no_edit_of_a_file_panics(
        which in 0..SAMPLES.len() + 2,
        periodic in any::<bool>(),
        edits in prop::collection::vec(
            (any::<Index>(), any::<bool>(), 0..3usize, prop_oneof![
                any::<u8>().prop_map(|byte| vec![byte]),
                select(&["", "0", "1", "-", "99999", "e300", "e-300", "\"", "<", "/>", "="][..])
                    .prop_map(Vec::from),
            ]),
            1..3,
        ),
    ) {
        let mut bytes = match SAMPLES.get(which) {
            Some(name) => std::fs::read(sample_path(name)).unwrap(),
            None => npy(&[3, 2, 4, 3], which == SAMPLES.len(), |_| 1.0),
        };
        for (at, in_header, removed, inserted) in edits {
            let start = at.index(if in_header { 350 } else { bytes.len() - removed });
            bytes.splice(start..start + removed, inserted);
        }
        let file = scratch(&bytes);
        let boundary = format!("domain.boundary={}", if periodic { "periodic" } else { "open" });
        let settings = in_sample_box(file.path(), &[&boundary, "domain.spacing=0.25"]);
        match sample(&settings, 0..settings.lattice.counts[2]) {
            Ok(sampled) => prop_assert_eq!(sampled.field.len(), settings.lattice.nodes()),
            Err(error) => prop_assert!(matches!(error, Error::Input(_))),
        }
    }
}
