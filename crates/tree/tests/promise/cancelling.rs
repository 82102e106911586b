//! Results that are far smaller than the terms that make them up.

use std::f64::consts::PI;

use glam::{DVec3, dvec3};
use rles_tree::Method;

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem, errors};

const SINGLE_PRECISION: [(Method, f64); 2] = [(Method::Fmm, 1e-3), (Method::Fmm, 1e-6)];

fn rippled_lattice(count: usize, ripple: f64) -> Problem {
    let mut problem = Problem::of(Cloud::Lattice, Charges::Smooth, count, 1).periodic(DVec3::ONE);
    let charges = problem.charges.iter_mut();
    charges.for_each(|charge| *charge = 1.0 + ripple * *charge);
    problem
}

#[test]
fn a_field_far_smaller_than_its_terms_keeps_the_tolerance() {
    rippled_lattice(8000, 0.003).holds_at(&SINGLE_PRECISION);

    let inside = Cloud::Uniform
        .points(2000, 2)
        .into_iter()
        .map(|point| 0.35 + 0.3 * point);
    let shell = Problem::of(Cloud::Surface, Charges::OneSigned, 6000, 3);
    shell.at(inside.collect()).holds_at(&SINGLE_PRECISION);
}

/// The few targets near the cells' corners carry the error, so all targets are compared.
#[test]
fn targets_in_the_hollow_of_a_charged_shell_keep_the_tolerance() {
    for seed in 100..120 {
        let case = seed as usize;
        let width = [0.1, 0.2, 0.3, 0.4, 0.5][case % 5];
        let inside = Cloud::Uniform.points([800, 2000, 5000][case % 3], seed);
        let inside = inside.iter().map(|point| 0.5 + width * (point - 0.5));
        let count = 6000 + 700 * (case % 20);
        let shell =
            Problem::of(Cloud::Surface, Charges::OneSigned, count, seed).at(inside.collect());
        let exact = shell.sum((Method::Direct, 1e-12));
        for tolerance in [1e-3, 1e-6, 1e-7, 1e-8, 1e-9] {
            let errors = errors(&shell.sum((Method::Fmm, tolerance)), &exact);
            assert!(
                errors.iter().all(|&error| error <= tolerance),
                "{errors:?} at {tolerance:e} on {shell:?}"
            );
        }
    }
}

#[test]
fn close_pairs_that_carry_the_norm_do_not_hide_the_median() {
    let mut problem = rippled_lattice(8000, 0.003);
    for row in (0..8000).step_by(20) {
        problem.sources.push(problem.sources[row] + 1e-5);
        problem.charges.push(0.0);
    }
    problem.holds_at(&SINGLE_PRECISION);
}

/// Each point's two neighbours all but cancel, so the distances between them must be exact.
#[test]
fn evenly_spaced_points_on_a_curve_keep_the_tolerance() {
    let even = |curve: fn(f64) -> DVec3| (0..14_000).map(|i| curve(f64::from(i) / 14e3)).collect();
    let ring = |turns: f64| 0.5 * dvec3((2.0 * PI * turns).cos(), (2.0 * PI * turns).sin(), 0.0);
    for (name, points) in [("a line", even(|x| DVec3::X * x)), ("a ring", even(ring))] {
        let settings = [1e-3, 1e-6, 1e-12].map(|tolerance| (Method::Fmm, tolerance));
        Problem::new(name, points, Charges::Smooth, 1).holds_at(&settings);
    }
}

/// The Madelung constant of a simple cubic lattice in a neutralising background.
#[test]
fn equal_charges_on_a_periodic_lattice_have_the_madelung_potential() {
    let exact = DVec3::X * -2.837_297_479_480_62 / (4.0 * PI);
    for across in [5_usize, 16, 21, 40] {
        let side = across as f64;
        let mut problem = rippled_lattice(across.pow(3), 0.0).moved(|node| (node * side).round());
        problem.kind = Kind::Potential;
        let problem = problem.periodic(DVec3::splat(side));
        for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
            let found = problem.sum((Method::Fmm, tolerance));
            let errors = errors(&found, &vec![exact; found.len()]);
            assert!(
                errors.iter().all(|&error| error <= tolerance),
                "{errors:?} at {tolerance:e} on {across}³"
            );
        }
    }
}

#[test]
fn a_net_charge_keeps_the_digits_of_a_periodic_potential() {
    for cloud in Cloud::ALL {
        for sides in [DVec3::ONE, dvec3(1.0, 1.3, 2.2)] {
            let mut problem = Problem::of(cloud, Charges::OneSigned, 9000, 2).moved(|p| p * sides);
            problem.kind = Kind::Potential;
            problem.periodic(sides).holds_at(&[(Method::Fmm, 1e-12)]);
        }
    }
}

/// The near terms are hundreds of times the result, and a lattice rounds them all alike.
#[test]
fn a_net_charge_keeps_a_loose_tolerance_of_a_periodic_potential() {
    let sides = dvec3(1.0, 2.302_285_766_762_863, 3.386_032_044_710_295_6);
    let seed = 12_849_956_564_773_306_653;
    let problem = Problem::of(Cloud::Lattice, Charges::OneSigned, 19_683, seed);
    let problem = problem.moved(|p| p * sides).periodic(sides);
    let settings = [1e-2, 2.6e-3, 1e-3].map(|tolerance| (Method::Fmm, tolerance));
    problem.summing(Kind::Potential).holds_at(&settings);
}

/// The multipoles of a clump in a cell's corner fall slowly, though few targets face that corner.
#[test]
fn clumps_at_other_targets_raise_no_false_alarm() {
    let sides = dvec3(1.0, 2.234_780_033_099_174_7, 4.049_554_929_152_214);
    let seed = 4_714_887_397_433_581_495;
    let problem = Problem::of(Cloud::Clumps, Charges::Signed, 19_331, seed);
    let problem = problem.at(Cloud::Plummer.points(6799, !seed));
    let problem = problem.moved(|p| p * sides).periodic(sides);
    let settings = [2.09e-3, 1e-6].map(|tolerance| (Method::Fmm, tolerance));
    problem.summing(Kind::DipoleHessian).holds_at(&settings);
}

#[test]
fn a_field_that_cancels_to_nothing_is_reported_and_far_below_that_of_random_signs() {
    let mut problem = Problem::of(Cloud::Lattice, Charges::Signed, 4096, 1).periodic(DVec3::ONE);
    let size = |field: Vec<DVec3>| field.iter().map(|f| f.length_squared()).sum::<f64>().sqrt();
    problem.charges.iter_mut().for_each(|q| *q = q.signum());
    let with_random_signs = size(problem.sum((Method::Fmm, 1e-2)));
    problem.charges.fill(1.0);
    for method in [Method::Fmm, Method::BarnesHut] {
        for tolerance in [1e-2, 1e-6] {
            let (field, warning) = problem.values((method, tolerance));
            let share = size(field.iter().map(|rows| rows[0].into()).collect()) / with_random_signs;
            assert!(
                share < 1e-4 * tolerance && warning.is_some_and(|error| error > tolerance),
                "{method:?} at {tolerance:e}: {share:e}, {warning:?}"
            );
        }
    }
}
