//! Holds the FMM, at every SIMD level and effort, to a plain sum over pairs.

use glam::{DVec3, dvec3};
use rand::{RngExt, SeedableRng};
use rand_philox::Philox;

use super::*;
use crate::quantity::Quantity;
use crate::{OneRank, oracle};

const CORE: f64 = 0.002;

/// Points and charges. A third crowd towards a corner, so that leaves of several levels meet.
fn cloud(count: usize) -> (Vec<DVec3>, Vec<f64>) {
    let mut random = Philox::seed_from_u64(1);
    let mut draw = || random.random::<f64>();
    let point = |row: usize| {
        let size = if row.is_multiple_of(3) { draw() } else { 1.0 };
        (dvec3(draw(), draw(), draw()) * size, draw() - 0.5)
    };
    (0..count).map(point).unzip()
}

fn built(options: &Options, level: Level, points: &[DVec3]) -> Fmm {
    let mut fmm = Fmm::new(options, level);
    let all = (Extent::of(points), [points.len() as u64; 2]);
    fmm.rebuild(&OneRank, all, points, None, &mut Timings::default());
    fmm
}

fn sum(fmm: &mut Fmm, strengths: Strengths, quantity: Quantity, count: usize) -> Vec<f64> {
    timed_sum(fmm, strengths, quantity, count).0
}

fn timed_sum(
    fmm: &mut Fmm,
    strengths: Strengths,
    quantity: Quantity,
    count: usize,
) -> (Vec<f64>, Timings) {
    let mut results = vec![0.0; count * strengths.results() * quantity.width()];
    let (outputs, mut timings) = (&mut [(quantity, &mut results[..])], Timings::default());
    let outcome = fmm.sum(
        &OneRank,
        strengths,
        &strengths.largest(),
        outputs,
        &mut timings,
    );
    outcome.unwrap();
    (results, timings)
}

#[test]
fn every_simd_level_agrees_with_the_scalar_sum() {
    const COMPARED: usize = 200;
    let (points, charges) = cloud(12_000);
    let vectors: Vec<DVec3> = points
        .iter()
        .rev()
        .map(|point| 0.1 * (point - 0.4))
        .collect();
    let (charges, kernel) = (Strengths::charges(&charges), Options::new().core(CORE));
    let (dipoles, vortices) = (
        charges.with_dipoles(&vectors),
        Strengths::vortices(&vectors),
    );
    let scalar = [Quantity::Potential, Quantity::Field, Quantity::Hessian];
    let cases = (scalar.map(|quantity| (charges, quantity)).into_iter())
        .chain(scalar.map(|quantity| (dipoles, quantity)))
        .chain([Quantity::Velocity, Quantity::VelocityGradient].map(|each| (vortices, each)));
    for (strengths, quantity) in cases {
        let mut exact = vec![0.0; COMPARED * quantity.width()];
        let outputs = &mut [(quantity, &mut exact[..])];
        oracle::add(
            &kernel,
            0.0,
            &points,
            strengths,
            &points[..COMPARED],
            outputs,
        )
        .unwrap();
        // Only the simplest kernels have a coarse `1/r`, which the last two tolerances take.
        let has_coarse = quantity.form(strengths.carried()).has_coarse_kernel();
        let tolerances = &[1e-6, 1e-11, 1e-3, 1e-8][..if has_coarse { 4 } else { 2 }];
        for level in Level::available() {
            for &tolerance in tolerances {
                let mut fmm = built(&kernel.tolerance(tolerance), level, &points);
                let tasks = &fmm.layout.tasks;
                assert!(tasks.iter().any(|task| !task.family_pairs.is_empty()));
                let found = sum(&mut fmm, strengths, quantity, points.len());
                let misses = exact.iter().zip(found).map(|(exact, found)| exact - found);
                let size = exact.iter().copied().fold(0.0, f64::hypot);
                let error = misses.fold(0.0, f64::hypot) / size;
                assert!(error < tolerance, "{error:e} in {quantity:?} at {level:?}");
            }
        }
    }
}

#[test]
fn at_every_simd_level_sets_together_agree_with_the_scalar_sum() {
    const COMPARED: usize = 100;
    let (points, charges) = cloud(MOST_SETS * 5000);
    let (points, kernel) = (&points[..5000], Options::new().core(CORE));
    let quantities = [Quantity::Potential, Quantity::Field, Quantity::Hessian];
    for (sets, quantity) in (2..=MOST_SETS).flat_map(|sets| quantities.map(|each| (sets, each))) {
        let strengths = Strengths::charges(&charges[..sets * points.len()]).sets(sets);
        let mut exact = vec![0.0; COMPARED * sets * quantity.width()];
        let outputs = &mut [(quantity, &mut exact[..])];
        oracle::add(
            &kernel,
            0.0,
            points,
            strengths,
            &points[..COMPARED],
            outputs,
        )
        .unwrap();
        let size = exact.iter().copied().fold(0.0, f64::hypot);
        for level in Level::available() {
            for tolerance in [1e-3, 1e-7] {
                let mut fmm = built(&kernel.tolerance(tolerance), level, points);
                let found = sum(&mut fmm, strengths, quantity, points.len());
                let misses = exact.iter().zip(found).map(|(exact, found)| exact - found);
                let error = misses.fold(0.0, f64::hypot) / size;
                assert!(
                    error < tolerance,
                    "{error:e} in {sets} of {quantity:?} at {level:?}"
                );
            }
        }
    }
}

#[test]
fn a_wide_core_leaves_work_for_many_threads() {
    let (points, _) = cloud(20_000);
    let parts = |core: f64| {
        let fmm = built(&Options::new().core(core), Level::chosen(), &points);
        fmm.layout.tasks.iter().map(|task| task.parts).max()
    };
    assert_eq!(parts(0.0), Some(1));
    assert!(parts(0.6) > Some(15) && parts(2.0) > Some(15));
}

fn lattice() -> Vec<DVec3> {
    let node = |i: usize| DVec3::from([i % 20, i / 20 % 20, i / 400].map(|k| k as f64 / 20.0));
    (0..8000).map(node).collect()
}

/// The number of orders and precisions that a sum goes through, and one more if it is measured.
fn efforts(options: &Options, points: &[DVec3], charges: &[f64]) -> usize {
    let (mut fmm, charges) = (
        built(options, Level::chosen(), points),
        Strengths::charges(charges),
    );
    let (_, timings) = timed_sum(&mut fmm, charges, Quantity::Field, points.len());
    let is_measured = timings.passes().iter().any(|(name, _)| *name == "measure");
    fmm.tries.single.tries + fmm.tries.double.tries + usize::from(is_measured)
}

#[test]
fn ordinary_charges_are_summed_once_and_cancelling_ones_again() {
    let points = lattice();
    let wave = |mean: f64| -> Vec<f64> {
        let charge = |point: &DVec3| mean + (std::f64::consts::TAU * point.x).sin();
        points.iter().map(charge).collect()
    };
    for tolerance in [1e-2, 1e-4, 1e-6] {
        let options = Options::new().tolerance(tolerance).periodic(DVec3::ONE);
        assert_eq!(efforts(&options, &points, &wave(0.0)), 1, "{tolerance:e}");
        assert!(
            efforts(&options, &points, &wave(300.0)) > 1,
            "{tolerance:e}"
        );
    }
}

#[test]
fn a_large_even_cloud_is_summed_once_with_or_without_a_core_and_a_period() {
    let mut random = Philox::seed_from_u64(2);
    let mut draw = || random.random::<f64>();
    let (points, charges): (Vec<_>, Vec<_>) = (0..52_usize.pow(3))
        .map(|_| (dvec3(draw(), draw(), draw()), draw() - 0.5))
        .unzip();
    for tolerance in [1e-2, 1e-3, 1e-4, 1e-5, 1e-6] {
        let free = Options::new().tolerance(tolerance);
        for bare in [free, free.periodic(DVec3::ONE)] {
            for options in [bare, bare.core(1.5 / 52.0)] {
                assert_eq!(efforts(&options, &points, &charges), 1, "{options:?}");
            }
        }
    }
}

#[test]
fn a_field_that_vanishes_at_most_targets_is_summed_again_only_for_the_median() {
    let points = lattice();
    let screened = |point: &DVec3| {
        let squared = 100.0 * (point - 0.45).length_squared();
        (1.0 - squared / 1.5) * (-squared).exp()
    };
    let charges: Vec<_> = points.iter().map(screened).collect();
    let options = Options::new().tolerance(1e-3);
    assert!(efforts(&options, &points, &charges) > 1);
    assert_eq!(efforts(&options.l2_only(), &points, &charges), 1);
}

#[test]
fn probes_stand_for_all_targets() {
    for count in [1, 50, 3000, 20_000] {
        let (mut points, _) = cloud(count);
        points[..count / 2].fill(DVec3::splat(0.3));
        let layout = built(&Options::new(), Level::chosen(), &points).layout;
        let (mut all, mut of_copies) = (0.0, 0.0);
        for probe in layout.probes(20, &|_| 1.0) {
            let share = probe.weight / count as f64;
            let is_copy = layout.sources.point(probe.slot) == DVec3::splat(0.3);
            (all, of_copies) = (all + share, of_copies + share * f64::from(is_copy));
        }
        let copies = (count / 2) as f64 / count as f64;
        assert!(
            (all - 1.0).abs() < 0.2 && (of_copies - copies).abs() < 0.15,
            "{all} and {of_copies} of {count}"
        );
    }
}

#[test]
fn a_crowd_of_identical_points_is_one_point() {
    let fmm = built(&Options::new(), Level::chosen(), &vec![DVec3::ONE; 100_000]);
    assert_eq!(fmm.layout.sources.rows.len(), 1);
    assert!(fmm.layout.sources.levels.len() < 12);
}
