//! Inputs that are known to break tree codes.

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem, SETTINGS};
use glam::{DVec3, dvec3};
use rles_tree::{Error, Method, Options, Tree};

fn uniform(count: usize) -> Problem {
    Problem::of(Cloud::Uniform, Charges::Signed, count, 5)
}

fn holds_on(name: &str, points: Vec<DVec3>) {
    for charges in [Charges::Signed, Charges::OneSigned] {
        Problem::new(name, points.clone(), charges, 5).holds_at(&SETTINGS);
    }
}

#[test]
fn few_points_or_none() {
    for count in [0, 1, 2, 8] {
        let elsewhere = Cloud::Uniform.points(3, 9);
        for problem in [
            uniform(count),
            uniform(count).at(vec![]),
            uniform(count).at(elsewhere),
        ] {
            problem.holds_at(&SETTINGS);
        }
    }
    for count in [0, 2, 8] {
        uniform(count).periodic(DVec3::ONE).holds_at(&SETTINGS);
    }
}

#[test]
fn a_plane_a_line_or_copies_of_one_point() {
    let flattened = |to: fn(DVec3) -> DVec3| uniform(3000).moved(to).sources;
    holds_on("a plane", flattened(|p| p.with_z(0.5)));
    holds_on("a line", flattened(|p| DVec3::X * p.x));
    holds_on("a diagonal", flattened(|p| DVec3::splat(p.x)));
    let copies = vec![dvec3(0.3, 0.6, 0.1); 5000];
    holds_on("copies", copies.clone());
    holds_on(
        "copies in a cloud",
        [copies, uniform(5001).sources].concat(),
    );
}

#[test]
fn points_that_halve_their_distance_to_the_origin() {
    let halving = |cloud: &[DVec3]| -> Vec<DVec3> {
        let scaled = |k| cloud.iter().map(move |point| point * 0.5_f64.powi(k));
        (0..=60).flat_map(scaled).collect()
    };
    holds_on("2⁻ᵏ", halving(&[DVec3::X]));
    holds_on("clouds at 2⁻ᵏ", halving(&uniform(60).sources));
}

#[test]
fn points_on_the_centres_and_faces_of_cells() {
    for n in [9, 17] {
        let nodes = Cloud::Lattice.points(n * n * n, 0).into_iter();
        let exact = |node: DVec3| (node * n as f64).round() / (n - 1) as f64;
        holds_on("a closed lattice", nodes.map(exact).collect());
    }
}

#[test]
fn a_far_point_or_a_scaled_or_moved_cloud() {
    let mut with_outlier = uniform(4000);
    with_outlier.sources[0] = dvec3(1e9, 0.0, 0.0);
    with_outlier.holds_at(&SETTINGS);
    for scale in [1e-12, 1e12] {
        uniform(3000).moved(|p| p * scale).holds_at(&SETTINGS);
        let mut charged = uniform(3000);
        charged.charges.iter_mut().for_each(|q| *q *= scale.powi(5));
        charged.holds_at(&SETTINGS);
    }
    uniform(4000).moved(|p| p + 1e6).holds_at(&SETTINGS);
    let far_away = uniform(500).moved(|p| p + 100.0).sources;
    uniform(3000).at(far_away).holds_at(&SETTINGS);
}

#[test]
fn a_tolerance_out_of_range_is_refused_with_the_range() {
    for (method, tightest) in [(Method::Fmm, "1e-12"), (Method::BarnesHut, "1e-6")] {
        for tolerance in [1e-20, 0.0, -1.0, f64::NAN] {
            let options = Options::new().method(method).tolerance(tolerance);
            let refusal = Tree::new(&options, &[DVec3::ONE]).err().unwrap();
            assert!(refusal.to_string().contains(tightest), "{refusal}");
        }
    }
}

#[test]
fn what_is_not_finite_is_refused_by_row() {
    let Problem {
        sources, charges, ..
    } = uniform(100);
    for (method, tolerance) in SETTINGS {
        for bad in [f64::NAN, f64::INFINITY] {
            let options = Options::new().method(method).tolerance(tolerance);
            let (mut points, mut charges) = (sources.clone(), charges.clone());
            (points[41].y, charges[41]) = (bad, -bad);
            let refusals = [
                Tree::new(&options, &points).err(),
                Tree::with_targets(&options, &sources, &points).err(),
                Tree::new(&options, &sources).unwrap().field(&charges).err(),
            ];
            let expected =
                ["source", "target", "charge"].map(|what| Some(Error::NotFinite { what, row: 42 }));
            assert_eq!(refusals, expected);
        }
    }
}

#[test]
fn many_threads_give_the_bits_of_one() {
    let free = Problem::of(Cloud::Clumps, Charges::Signed, 12_000, 1);
    let speck = Cloud::Uniform.points(300, 2);
    let measured = (free.clone()).at(speck.iter().map(|point| 1.2 + 1e-3 * point).collect());
    for problem in [
        free,
        measured,
        uniform(5000).periodic(DVec3::ONE).core(0.05),
    ] {
        for setting in [
            (Method::Fmm, 1e-3),
            (Method::Fmm, 1e-12),
            (Method::BarnesHut, 1e-4),
        ] {
            let [one, many] = [1, 7].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
                pool.unwrap().install(|| problem.sum(setting))
            });
            assert!(one == many, "{setting:?} on {}", problem.name);
        }
    }
}

#[test]
fn periodic_points_on_and_beyond_the_faces_of_a_long_box_with_net_charge() {
    let sides = dvec3(1.0, 2.0, 5.0);
    let mut problem = Problem::of(Cloud::Uniform, Charges::OneSigned, 3000, 2).moved(|p| p * sides);
    for (i, point) in problem.sources.iter_mut().enumerate().step_by(2) {
        let (axis, side) = (i % 3, sides[i % 3]);
        point[axis] = [side, -1e-17, 10.0 * side, point[axis] - 7.0 * side][i / 6 % 4];
    }
    for kind in [Kind::Field, Kind::Potential] {
        problem.kind = kind;
        problem.clone().periodic(sides).holds_at(&SETTINGS);
    }
}

#[test]
fn a_periodic_box_only_a_core_or_two_wide() {
    for core in [0.5, 1.0, 1.3] {
        let problem = uniform(400).periodic(DVec3::ONE).core(core);
        problem.holds_at(&SETTINGS);
    }
}

#[test]
fn one_signed_charges_under_a_core_that_spans_a_periodic_box() {
    for core in [0.6, 1.0] {
        let problem = Problem::of(Cloud::Uniform, Charges::OneSigned, 1500, 3);
        problem
            .periodic(DVec3::ONE)
            .core(core)
            .holds_at(&[(Method::Fmm, 1e-3), (Method::Fmm, 1e-6)]);
    }
}
