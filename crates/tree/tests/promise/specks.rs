//! A few tight clumps of sources, and a few of targets.
//!
//! One pair of places then decides the error, which the mean over a cell says little about.

use glam::DVec3;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_philox::Philox;
use rles_tree::{Method, Options, Strengths, Tree, Wanted, oracle};

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem, errors};

const TOLERANCES: [f64; 6] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8];

pub fn problem(seed: u64) -> Problem {
    with_targets_in(&[1, 2, 8], &[600, 4500], seed)
}

/// The numbers of clumps of targets, and of targets, are drawn from these.
pub fn with_targets_in(clumps: &[usize], counts: &[usize], seed: u64) -> Problem {
    let mut random = Philox::seed_from_u64(seed);
    let width = 0.1_f64.powf(random.random_range(1.5..4.0));
    // In a periodic box, such centres are corners of cells.
    let across: u32 = 2 << random.random_range(1..5);
    let mut specks = |clumps: &[usize], counts: &[usize]| -> Vec<DVec3> {
        let [clumps, count] = [clumps, counts].map(|among| *among.choose(&mut random).unwrap());
        let mut node = || f64::from(random.random_range(1..across)) / f64::from(across);
        let centres: Vec<_> = (0..clumps).map(|_| [node(), node(), node()]).collect();
        let mut near = |centre: f64| centre + width * random.sample::<f64, _>(StandardNormal);
        (0..count)
            .map(|row| centres[row % clumps].map(&mut near).into())
            .collect()
    };
    let (sources, targets) = (
        specks(&[2, 3, 8, 30], &[1500, 4500]),
        specks(clumps, counts),
    );
    let charges = *Charges::ALL.choose(&mut random).unwrap();
    let mut problem = Problem::new("specks", sources, charges, seed);
    let kinds = [Kind::Potential, Kind::Field, Kind::Field, Kind::Hessian];
    problem.kind = match random.random_bool(0.25) {
        true => *Kind::BEYOND_CHARGES.choose(&mut random).unwrap(),
        false => *kinds.choose(&mut random).unwrap(),
    };
    if random.random_bool(0.2) {
        problem = problem.periodic(DVec3::ONE);
    }
    match random.random_bool(0.85) {
        true => problem.at(targets),
        false => problem,
    }
}

fn it_holds_on(problems: impl Iterator<Item = Problem>) {
    let settings = TOLERANCES.map(|tolerance| (Method::Fmm, tolerance));
    let misses = problems.flat_map(|problem| problem.misses_at(&settings));
    assert_eq!(misses.collect::<Vec<_>>(), [""; 0]);
}

fn it_holds_for(seeds: impl IntoIterator<Item = u64>) {
    it_holds_on(seeds.into_iter().map(problem));
}

#[test]
fn it_holds_for_any_specks() {
    it_holds_for(0..40);
}

#[test]
fn it_holds_for_few_targets_and_for_many_clumps() {
    let (clumps, counts) = ([1, 3, 20, 50, 150], [1, 7, 40, 300]);
    it_holds_on((0..6).map(|seed| with_targets_in(&clumps, &counts, seed)));
}

/// The copies share one slot, but each counts in the promise. A few others make the tree deep.
#[test]
fn it_holds_for_copies_of_one_target() {
    let in_free_space = |problem: &Problem| problem.kernel.periods() == [None; 3];
    let problems = (0..).map(|seed| with_targets_in(&[1], &[6], seed));
    it_holds_on(problems.filter(in_free_space).take(6).map(|problem| {
        let mut targets = problem.targets.clone().unwrap_or(vec![DVec3::ZERO]);
        targets.resize(4500, targets[0]);
        problem.at(targets)
    }));
}

fn has_measured(tree: &Tree) -> bool {
    tree.timings().iter().any(|(pass, _)| *pass == "measure")
}

/// Its targets are bunched, but the cells that hold most of the charge all touch them.
#[test]
fn a_dense_core_of_one_sign_is_spared_the_measurement() {
    let problem = Problem::of(Cloud::Plummer, Charges::OneSigned, 20_000, 1);
    let mut tree = Tree::new(&Options::new().tolerance(1e-3), &problem.sources).unwrap();
    tree.field(&problem.charges).unwrap();
    assert!(!has_measured(&tree));
}

/// A measurement that mixed them up would warn of errors as large as the results.
#[test]
fn each_set_and_quantity_is_measured_in_any_unit() {
    for (unit, is_periodic) in [(3e-30, false), (0.7, true), (5e30, false)] {
        let problem = Problem::of(Cloud::Uniform, Charges::Signed, 2 * 700, 1);
        let problem = problem.moved(|point| point * unit);
        let (sources, speck) = (&problem.sources[..700], &problem.sources[700..1000]);
        let targets: Vec<_> = speck.iter().map(|at| 1e-3 * at + 0.4 * unit).collect();
        let dipoles: Vec<_> = problem.vectors.iter().map(|dipole| dipole * unit).collect();
        let strengths = Strengths::charges(&problem.charges)
            .with_dipoles(&dipoles)
            .sets(2);
        let options = Options::new().tolerance(1e-4).core(0.05 * unit);
        let options = options.periodic_along([is_periodic.then_some(unit); 3]);
        let wanted = Wanted::POTENTIALS | Wanted::FIELD | Wanted::HESSIAN;
        let mut tree = Tree::with_targets(&options, sources, &targets).unwrap();
        let found = tree.sum(strengths, wanted).unwrap();
        let exact = oracle::sum(&options, sources, strengths, wanted, &targets).unwrap();
        let errors = [
            errors(&found.potentials, &exact.potentials),
            errors(&found.field, &exact.field),
            errors(&found.hessian, &exact.hessian),
        ];
        assert!(
            errors.as_flattened().iter().all(|&error| error < 1e-4),
            "{errors:?}"
        );
        assert!(has_measured(&tree), "in a unit of {unit:e}");
        assert_eq!(tree.missed_tolerance(), None);
    }
}

#[test]
fn the_error_may_be_many_times_its_estimate() {
    it_holds_for([13856, 35341]);
}

/// The judge's sample would miss them, so all targets are compared.
#[test]
fn a_few_targets_at_the_rim_of_a_cell_may_carry_the_error() {
    for seed in [43, 100_110] {
        let problem = problem(seed);
        let closer = problem.values((Method::Fmm, 1e-10)).0;
        for tolerance in [1e-2, 1e-8] {
            let [l2, _] = errors(&problem.values((Method::Fmm, tolerance)).0, &closer);
            assert!(l2 <= tolerance, "{l2:e} at {tolerance:e} on {problem:?}");
        }
    }
}

#[test]
fn the_median_may_lie_between_two_clumps_of_targets() {
    it_holds_for([197, 573, 2589, 2794, 2940]);
}

#[test]
fn a_large_leaf_may_have_all_its_points_beside_a_small_cell() {
    it_holds_for([1119, 1393, 2915]);
}

#[test]
fn one_source_cell_may_make_all_the_error() {
    it_holds_for([585, 700, 1210, 1810, 2735, 4869, 7074]);
}

#[test]
fn all_targets_may_share_one_rounding_error() {
    it_holds_for([25171, 25383]);
}

#[test]
fn a_cautious_estimate_at_the_highest_order_gives_no_warning() {
    it_holds_for([8033, 8064, 8252]);
}

#[test]
#[ignore = "takes some minutes; run it after any change to the orders or the error estimate"]
fn it_holds_for_thousands_of_specks() {
    it_holds_for(0..3000);
}
