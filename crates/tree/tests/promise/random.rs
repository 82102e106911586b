//! Problems of every kind, drawn from a fixed seed.

use glam::{DVec3, dvec3};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{RngSeed, TestRunner};
use rles_tree::Method;

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem};

prop_compose! {
    fn problems(most_points: f64)(
        (cloud, charges) in (select(&Cloud::ALL), select(&Charges::ALL)),
        (size, seed) in (0.0..1.0_f64, any::<u64>()),
        all_one_size in prop::bool::weighted(0.2),
        targets in prop::option::weighted(0.3, (select(&Cloud::ALL), 0.05..1.0)),
        stretch in prop::option::weighted(0.4, (1.0..3.0, 1.0..5.0)),
        periodic in any::<bool>(),
        core_in_spacings in prop::option::weighted(0.4, 0.1..3.3),
        potential in prop::bool::weighted(0.3),
    ) -> (Problem, DVec3) {
        let count = 30.0 * (most_points / 30.0).powf(size.sqrt());
        let mut problem = Problem::of(cloud, charges, count as usize, seed);
        // On a periodic lattice, their field might be nothing.
        if all_one_size && !(periodic && matches!(cloud, Cloud::Lattice)) {
            problem.charges.iter_mut().for_each(|q| *q = 0.7 * q.signum());
        }
        if let Some((cloud, share)) = targets {
            problem = problem.at(cloud.points(30 + (count * share) as usize, !seed));
        }
        let sides = stretch.map_or(DVec3::ONE, |(y, z)| dvec3(1.0, y, z));
        problem = problem.moved(|point| point * sides);
        if periodic {
            problem = problem.periodic(sides);
        }
        problem.kind = if potential { Kind::Potential } else { Kind::Field };
        (problem.core(core_in_spacings.unwrap_or(0.0) / count.cbrt()), sides)
    }
}

fn of_charges(most_points: f64) -> impl Strategy<Value = Problem> {
    problems(most_points).prop_map(|(problem, _)| problem)
}

/// The same problems with other kernels, with open axes, or with both.
fn of_any_kernel(most_points: f64) -> impl Strategy<Value = Problem> {
    let kind = prop::option::weighted(0.8, select(&Kind::BEYOND_CHARGES));
    let axes = prop::option::weighted(0.4, 1..7_u64);
    (problems(most_points), kind, axes).prop_map(|((mut problem, sides), kind, axes)| {
        problem.kind = kind.unwrap_or(problem.kind);
        match axes.or(kind.is_none().then_some(0b101)) {
            Some(axes) => problem.periodic_along(sides, axes),
            None => problem,
        }
    })
}

/// A loose, a middling and a tight tolerance for the FMM, and one for Barnes-Hut.
fn settings() -> impl Strategy<Value = [(Method, f64); 4]> {
    let of = |method, digits: std::ops::Range<f64>| {
        // Half are whole powers of ten, where the rules change.
        (digits, any::<bool>()).prop_map(move |(digits, whole)| match whole {
            true => (method, 1.0 / 10_f64.powi(digits.round() as i32)),
            false => (method, 0.1_f64.powf(digits)),
        })
    };
    [
        of(Method::Fmm, 2.0..5.0),
        of(Method::Fmm, 5.0..8.0),
        of(Method::Fmm, 8.0..12.0),
        of(Method::BarnesHut, 2.0..6.0),
    ]
}

/// Runs to the end, and then names every miss.
fn it_holds_for(cases: u32, problems: impl Strategy<Value = Problem>) {
    let mut runner = TestRunner::new(ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    });
    let misses = std::cell::RefCell::new(Vec::new());
    let outcome = runner.run(&(problems, settings()), |(problem, settings)| {
        let found = problem.misses_at(&settings);
        found.iter().for_each(|miss| eprintln!("{miss}"));
        misses.borrow_mut().extend(found);
        Ok(())
    });
    outcome.unwrap();
    assert_eq!(misses.into_inner(), [""; 0]);
}

#[test]
fn it_holds_for_charges_in_any_box_at_any_targets() {
    it_holds_for(60, of_charges(6000.0));
}

#[test]
fn it_holds_for_any_kernel_and_open_axes() {
    it_holds_for(30, of_any_kernel(6000.0));
}

#[test]
#[ignore = "takes some minutes; run it after any change to the orders or the error estimate"]
fn it_holds_for_thousands_of_problems_with_charges() {
    it_holds_for(2500, of_charges(40_000.0));
}

#[test]
#[ignore = "takes some minutes; run it after any change to the orders or the error estimate"]
fn it_holds_for_hundreds_of_problems_with_any_kernel() {
    it_holds_for(600, of_any_kernel(20_000.0));
}
