//! Lattices and charges at the ends of the range.

use std::f64::consts::PI;

use rles_lattice::{Block, Face, Region};
use rles_tree::{DVec3, LatticeSum, Method, Options};

use crate::case::{Case, noise};

const OPEN: [bool; 3] = [false; 3];

#[test]
fn the_tightest_tolerances_hold() {
    Case::dense([23, 19, 17], [true; 3], 1e-12).check(&noise);
    Case::dense([131, 7, 5], OPEN, 1e-12).check(&noise);
    Case::dense([11, 13, 101], [true, true, false], 1e-10).check(&noise);
    Case::dense([9, 83, 6], [false, true, false], 1e-10).check(&|node| 1.0 + noise(node));
}

#[test]
fn boxes_that_coarsen_along_every_axis_keep_the_tolerance() {
    for periodic in [OPEN, [true; 3], [true, false, true], [false, false, true]] {
        let mut case = Case::dense([41, 37, 31], periodic, 1e-3);
        (case.options, case.is_single_precision) = (Options::new().core(1.5), true);
        case.check(&noise);
    }
}

#[test]
fn lines_planes_and_lone_nodes_are_lattices() {
    for counts in [[1, 1, 1], [300, 1, 1], [1, 1, 300], [1, 50, 47], [2, 1, 3]] {
        for periodic in [OPEN, [true; 3]] {
            Case::dense(counts, periodic, 1e-5).check(&noise);
        }
    }
    Case::dense([60, 1, 50], [false, true, false], 1e-4).check(&noise);
}

#[test]
fn spacings_may_differ_widely() {
    for spacing in [[1.0, 1.0, 30.0], [0.05, 1.0, 1.0], [7.0, 1.0, 2.5]] {
        for periodic in [OPEN, [true; 3]] {
            let mut case = Case::dense([29, 27, 16], periodic, 1e-3);
            case.spacing = spacing.into();
            case.check(&noise);
        }
    }
}

#[test]
fn blocks_far_apart_feel_each_other() {
    let far = 1_000_000_000;
    for periodic in [OPEN, [true; 3]] {
        let mut case = Case::dense([1; 3], periodic, 1e-4);
        let corners = [[-far, 3, -far], [far / 3, -far, 17], [5, far / 2, far / 7]];
        let block = |(owner, low)| Block {
            region: Region::of_counts([9, 6, 5]).shifted(low),
            owner,
        };
        case.blocks = corners.into_iter().enumerate().map(block).collect();
        (case.extent, case.ranks) = (Region::new([-far; 3], [far; 3]), 4);
        case.check(&noise);
    }
    let mut case = Case::dense([1; 3], OPEN, 1e-4);
    case.extent = Region::new([0; 3], [far + 1, 1, 1]);
    case.blocks.push(Block {
        region: Region::new([far, 0, 0], case.extent.high),
        owner: 0,
    });
    let [potential, field, ..] = case.sum(&|[x, ..]| f64::from(x == far) * 4.0 * PI)[&[0; 3]];
    assert!((potential * 1e9 - 1.0).abs() < 1e-4 && (field * 1e18 - 1.0).abs() < 1e-4);
}

#[test]
fn every_pair_of_faces_gives_its_images() {
    let faces = [Face::Zero, Face::Mirror, Face::NegatedMirror];
    for (number, [low, high]) in faces
        .map(|a| faces.map(|b| [a, b]))
        .concat()
        .into_iter()
        .enumerate()
    {
        let (mut counts, axis) = ([7, 6, 5], number % 3);
        counts[axis] = 44 + number;
        let mut case = Case::dense(counts, OPEN, 1e-3);
        case.faces[axis] = [low, high];
        case.check(&|node| 0.5 + noise(node));
    }
    let mut closed = Case::dense([14, 2, 9], OPEN, 1e-5);
    closed.faces = Face::Mirror.all();
    closed.check(&|node| 0.5 + noise(node));
}

#[test]
fn the_potential_is_zero_to_rounding_on_a_negated_mirror() {
    let mut case = Case::dense([30, 6, 8], OPEN, 1e-9);
    case.faces[1] = [Face::NegatedMirror; 2];
    let results = case.sum(&noise);
    let on_faces = results.iter().filter(|([_, y, _], _)| [0, 5].contains(y));
    assert!(on_faces.map(|(_, sums)| sums[0].abs()).fold(0.0, f64::max) < 1e-14);
}

/// The constants of the simple cubic lattice in a background, and of rock salt.
#[test]
fn equal_and_alternating_charges_give_madelung_constants() {
    let mut case = Case::dense([12, 14, 10], [true; 3], 1e-7);
    case.spacing = DVec3::splat(0.25 / PI);
    let equal = case.sum(&|_| 1.0)[&[3, 4, 5]];
    let salt = case.sum(&|[x, y, z]| (1 - (x + y + z) % 2 * 2) as f64)[&[3, 4, 5]];
    assert!((equal[0] / 2.837_297_479_5 + 1.0).abs() < 1e-7, "{equal:?}");
    assert!((salt[0] / 1.747_564_594_6 + 1.0).abs() < 1e-7, "{salt:?}");
}

#[test]
fn results_that_cancel_are_summed_again() {
    for periodic in [OPEN, [true; 3]] {
        let case = Case::dense([28, 27, 26], periodic, 1e-3);
        case.check(&|node| f64::from(node == [9; 3]) - f64::from(node == [10, 9, 9]));
        case.check(&|node| 1e4 + noise(node));
    }
}

#[test]
fn a_box_with_a_gap_is_all_but_neutral_in_its_background() {
    let mut case = Case::dense([59, 14, 7], [true; 3], 2e-3);
    case.extent.high[0] += 1;
    case.check(&|node| 1.0 + 0.1 * noise(node));
}

#[test]
fn a_field_of_nothing_is_reported() {
    let options = Options::new().tolerance(1e-2);
    let mut sum = LatticeSum::dense(&options, [8, 4, 4], DVec3::ONE, [true; 3]).unwrap();
    let stripes = Vec::from_iter((0..128).map(|node| f64::from(node % 2) - 0.5));
    sum.field(&stripes).unwrap();
    assert!(sum.missed_tolerance().is_some());
    sum.potentials(&stripes).unwrap();
    assert_eq!(sum.missed_tolerance(), None);
    assert_eq!(sum.potentials(&[0.0_f32; 128]).unwrap(), [0.0; 128]);
    assert_eq!(sum.missed_tolerance(), None);
}

#[test]
fn units_do_not_matter() {
    for (charge, spacing, is_single) in [
        (1e-30, 1e-12, true),
        (1e36, 1e3, true),
        (1e-120, 1e-80, false),
    ] {
        let mut case = Case::dense([30, 9, 8], [false, true, true], 1e-3);
        (case.spacing, case.is_single_precision) = (DVec3::splat(spacing), is_single);
        case.check(&|node| charge * noise(node));
    }
}

#[test]
fn wide_cores_and_the_other_methods_keep_the_tolerance() {
    let plain = Options::new();
    let others = [Method::BarnesHut, Method::Direct].map(|method| plain.method(method).core(1.5));
    for options in [[plain.core(11.0), plain.core(55.0)], others].concat() {
        for periodic in [OPEN, [true; 3]] {
            let mut case = Case::dense([29, 3, 3], periodic, 1e-4);
            (case.options, case.spacing) = (options, DVec3::new(1.0, 9.0, 9.0));
            case.check(&noise);
        }
    }
}
