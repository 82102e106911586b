//! Dipoles, second derivatives, vortices, several sets, and boxes with open axes.

use std::f64::consts::PI;

use glam::{DVec3, dvec3};
use rles_tree::{Error, Method, Options, Strengths, Tree, Wanted, oracle};

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem, SETTINGS, errors};

const SIDES: DVec3 = dvec3(1.0, 1.2, 1.7);
/// With images the direct method is the oracle itself.
const PERIODIC: [(Method, f64); 4] = [
    (Method::Fmm, 1e-2),
    (Method::Fmm, 1e-6),
    (Method::Fmm, 1e-12),
    (Method::BarnesHut, 1e-4),
];

#[test]
fn every_kernel_holds_in_free_space_in_a_box_and_with_a_core() {
    let clouds = Cloud::ALL.into_iter().cycle();
    let mut clouds = clouds.zip(Charges::ALL.into_iter().cycle().step_by(2).skip(1));
    for (seed, kind) in (0..).zip(Kind::BEYOND_CHARGES) {
        for (periodic, core) in [
            (false, 0.0),
            (false, 0.1),
            (true, 0.0),
            (true, 0.1),
            (false, 0.0),
        ] {
            let (cloud, charges) = clouds.next().unwrap();
            let problem = Problem::of(cloud, charges, 2200, seed).summing(kind);
            match periodic {
                true => problem.periodic(DVec3::ONE).core(core).holds_at(&PERIODIC),
                false => problem.core(core).holds_at(&SETTINGS),
            }
        }
    }
}

#[test]
fn every_kernel_holds_on_deep_trees_and_at_other_targets() {
    let settings = [1e-3, 1e-6, 1e-9].map(|tolerance| (Method::Fmm, tolerance));
    for (seed, kind) in (0..).zip(Kind::BEYOND_CHARGES) {
        let clustered = Problem::of(Cloud::Plummer, Charges::Signed, 12_000, seed).summing(kind);
        clustered.holds_at(&settings);
        let lattice = Problem::of(Cloud::Lattice, Charges::Smooth, 12_000, seed).summing(kind);
        lattice.holds_at(&settings);
        lattice
            .at(Cloud::Clumps.points(3000, seed))
            .holds_at(&settings);
    }
}

#[test]
fn every_kernel_holds_on_copies_and_at_many_scales() {
    let settings = [
        (Method::Fmm, 1e-3),
        (Method::Fmm, 1e-8),
        (Method::BarnesHut, 1e-3),
    ];
    let cloud = Cloud::Uniform.points(60, 1);
    let halved = |k| cloud.iter().map(move |point| point * 0.5_f64.powi(k));
    for kind in Kind::BEYOND_CHARGES {
        let mut points = Cloud::Uniform.points(1500, 2);
        points.extend([points[0]; 900]);
        let copies = Problem::new("copies", points, Charges::OneSigned, 1).summing(kind);
        copies.holds_at(&settings);
        for scale in [1e-30, 1e30] {
            copies.clone().moved(|p| p * scale).holds_at(&settings);
        }
        for levels in [13, 19, 50] {
            let points = (0..levels).flat_map(halved).collect();
            let problem = Problem::new("clouds at 2⁻ᵏ", points, Charges::Signed, 1);
            problem.summing(kind).holds_at(&settings);
        }
    }
}

#[test]
fn a_tree_too_deep_for_a_kernel_is_refused() {
    let mut points = Cloud::Uniform.points(1000, 1);
    points[0] = DVec3::splat(1e45);
    let mut tree = Tree::new(&Options::new(), &points).unwrap();
    assert!(
        tree.sum(Strengths::dipoles(&points), Wanted::POTENTIALS)
            .is_ok()
    );
    let refusal = tree.sum(Strengths::dipoles(&points), Wanted::HESSIAN);
    assert!(matches!(refusal, Err(Error::Limit { limit: 120.0, .. })));
}

#[test]
fn each_set_and_quantity_keeps_the_tolerance_by_itself() {
    const SETS: usize = 5;
    let points = Cloud::Jittered.points(2744, 1);
    let sizes = [1.0, 1e-30, 0.0, 1e30, 1.0];
    let sets: Vec<_> = (0..SETS)
        .map(|set| Charges::ALL[set % 3].on(&points, set as u64))
        .collect();
    let strength = |at: usize| sizes[at % SETS] * sets[at % SETS][at / SETS];
    let charges: Vec<f64> = (0..SETS * points.len()).map(strength).collect();
    let dipoles: Vec<DVec3> = (charges.iter().enumerate())
        .map(|(at, charge)| 0.1 * charge * points[at % points.len()])
        .collect();
    let all = Wanted::POTENTIALS | Wanted::FIELD | Wanted::HESSIAN;
    let charges = Strengths::charges(&charges).sets(SETS);
    for (kernel, strengths) in [
        (Options::new(), charges),
        (
            Options::new().periodic(SIDES),
            charges.with_dipoles(&dipoles),
        ),
    ] {
        let exact = oracle::sum(&kernel, &points, strengths, all, &points[..60]).unwrap();
        for method in [Method::Fmm, Method::BarnesHut] {
            let mut tree = Tree::new(&kernel.method(method).tolerance(1e-4), &points).unwrap();
            let found = tree.sum(strengths, all).unwrap();
            for set in 0..SETS {
                fn of_set<T: Copy>(all: &[T], set: usize) -> Vec<T> {
                    all[set..60 * SETS].iter().step_by(SETS).copied().collect()
                }
                let errors = [
                    errors(
                        &of_set(&found.potentials, set),
                        &of_set(&exact.potentials, set),
                    ),
                    errors(&of_set(&found.field, set), &of_set(&exact.field, set)),
                    errors(&of_set(&found.hessian, set), &of_set(&exact.hessian, set)),
                ];
                let holds = errors.as_flattened().iter().all(|&error| error < 1e-4);
                assert!(holds, "{errors:?} in set {set} by {method:?}");
            }
        }
    }
}

#[test]
fn any_number_of_sets_holds_at_other_targets_and_when_one_cancels() {
    let (sources, targets) = (
        Cloud::Lattice.points(4096, 1),
        Cloud::Plummer.points(4500, 2),
    );
    let options = Options::new().tolerance(1e-4).periodic(DVec3::ONE);
    // The first set is summed again, from near sums that were kept in the place of the results.
    let first = Charges::Smooth
        .on(&sources, 1)
        .into_iter()
        .map(|q| q + 3000.0);
    let mut all = vec![first.collect()];
    all.extend((1..7).map(|set| Charges::ALL[set % 3].on(&sources, set as u64)));
    for targets in [None, Some(&targets[..])] {
        let mut tree = Tree::new(&options, &[]).unwrap();
        tree.rebuild(&sources, targets).unwrap();
        let at = &targets.unwrap_or(&sources)[..80];
        let exact = |set: &Vec<f64>| oracle::field(&options, &sources, set, at).unwrap();
        let exact: Vec<_> = all.iter().map(exact).collect();
        for sets in [2, 3, 4, 7] {
            let rows = (0..sources.len()).flat_map(|row| all[..sets].iter().map(move |q| q[row]));
            let charges: Vec<f64> = rows.collect();
            let found = tree.sum(Strengths::charges(&charges).sets(sets), Wanted::FIELD);
            let found = found.unwrap().field;
            for (set, exact) in exact[..sets].iter().enumerate() {
                let found: Vec<_> = found[set..].iter().step_by(sets).copied().collect();
                let errors = errors(&found, exact);
                assert!(
                    errors[0].max(errors[1]) < 1e-4,
                    "{errors:?} in {set} of {sets}"
                );
            }
        }
    }
}

#[test]
fn a_callers_buffer_takes_the_same_bits_whatever_it_held() {
    let points = Cloud::Plummer.points(5000, 1);
    let charges = Charges::Signed.on(&[&points[..]; 3].concat(), 1);
    let mut tree = Tree::new(&Options::new().tolerance(1e-3), &points).unwrap();
    let (strengths, wanted) = (
        Strengths::charges(&charges).sets(3),
        Wanted::POTENTIALS | Wanted::HESSIAN,
    );
    let sums = tree.sum(strengths, wanted).unwrap();
    let mut results = vec![f64::NAN; 10 * charges.len()];
    tree.sum_into(strengths, wanted, &mut results).unwrap();
    assert!(results == [&sums.potentials[..], bytemuck::cast_slice(&sums.hessian)].concat());
    let refusal = tree.sum_into(strengths, wanted, &mut results[1..]);
    assert!(matches!(
        refusal,
        Err(Error::Length {
            expected: 150_000,
            ..
        })
    ));

    let (vortices, mut velocity) = (bytemuck::cast_slice(&charges), vec![DVec3::NAN; 5000]);
    tree.velocity_into(vortices, &mut velocity).unwrap();
    assert!(velocity == tree.velocity(vortices).unwrap());
}

#[test]
fn it_holds_along_any_one_or_two_axes() {
    let kinds = [Kind::Potential, Kind::Field]
        .into_iter()
        .chain(Kind::BEYOND_CHARGES);
    let mut kinds = kinds.cycle();
    for (axes, cloud) in (1..7).zip(Cloud::ALL) {
        for (charges, core) in Charges::ALL.into_iter().zip([0.0, 0.0, 0.15]) {
            let problem = Problem::of(cloud, charges, 1800, axes).moved(|p| p * SIDES);
            let problem = problem.summing(kinds.next().unwrap()).core(core);
            problem.periodic_along(SIDES, axes).holds_at(&PERIODIC);
        }
    }
}

#[test]
fn open_axes_may_be_flat_or_far_longer_than_the_period() {
    let settings = [
        (Method::Fmm, 1e-3),
        (Method::Fmm, 1e-10),
        (Method::BarnesHut, 1e-4),
    ];
    let cloud = Problem::of(Cloud::Uniform, Charges::OneSigned, 1500, 1);
    for kind in [Kind::Potential, Kind::Field] {
        for (axes, stretch) in [
            (0b011, dvec3(3.0, 1.0, 0.0)),
            (0b011, dvec3(1.0, 1.0, 40.0)),
            (0b100, dvec3(0.0, 0.0, 1.0)),
            (0b001, dvec3(-2.0, 25.0, 3.0)),
        ] {
            let problem = cloud.clone().summing(kind).moved(|p| p * stretch + 5.0);
            problem.periodic_along(DVec3::ONE, axes).holds_at(&settings);
        }
    }
}

#[test]
fn from_afar_a_net_charge_is_a_sheet_or_a_line() {
    let (charges, height) = (vec![1.0 / 1000.0; 1000], 30.0_f64);
    let along_y = Cloud::Uniform
        .points(1000, 1)
        .into_iter()
        .map(|p| p * DVec3::Y);
    let along_y: Vec<_> = along_y.collect();
    for (sides, expected) in [
        ([Some(3.0), Some(2.0), None], -height / 12.0),
        ([None, Some(2.0), None], -(height / 2.0).ln() / (4.0 * PI)),
    ] {
        let options = Options::new().tolerance(1e-9).periodic_along(sides);
        let mut tree = Tree::with_targets(&options, &along_y, &[DVec3::Z * height]).unwrap();
        let found = tree.potentials(&charges).unwrap()[0];
        assert!((found / expected - 1.0).abs() < 1e-9, "{found} {expected}");
    }
}

#[test]
fn a_wide_core_holds_and_gives_the_same_bits_on_any_threads() {
    for kind in [Kind::Field, Kind::DipoleHessian] {
        let problem = Problem::of(Cloud::Uniform, Charges::Signed, 5000, 1).summing(kind);
        let (problem, settings) = (
            problem.core(0.6),
            [(Method::Fmm, 1e-4), (Method::BarnesHut, 1e-3)],
        );
        problem.holds_at(&settings);
        let [one, many] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.unwrap()
                .install(|| settings.map(|setting| problem.values(setting).0))
        });
        assert!(one == many);
    }
}
