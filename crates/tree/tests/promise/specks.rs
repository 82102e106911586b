//! A few tight clumps of sources, and a few of targets.
//!
//! One pair of places then decides the error, which the mean over a cell says little about.

use glam::DVec3;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_philox::Philox;
use rles_tree::Method;

use crate::clouds::Charges;
use crate::judge::{Kind, Problem};

const TOLERANCES: [f64; 6] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8];

fn problem(seed: u64) -> Problem {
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
        specks(&[1, 2, 8], &[600, 4500]),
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

fn it_holds_for(seeds: impl IntoIterator<Item = u64>) {
    let settings = TOLERANCES.map(|tolerance| (Method::Fmm, tolerance));
    let misses = (seeds.into_iter()).flat_map(|seed| problem(seed).misses_at(&settings));
    assert_eq!(misses.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn it_holds_for_any_specks() {
    it_holds_for(0..40);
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
