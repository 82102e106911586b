//! Points in the corners of cells, where expansions converge slowest.

use glam::DVec3;
use rles_tree::Method;

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem};

/// An odd number of nodes over an even number of cells puts nodes on the faces.
#[test]
fn periodic_lattices_that_do_not_fit_the_cells() {
    for across in (7..=23_usize).step_by(2) {
        let problem = Problem::of(Cloud::Lattice, Charges::Signed, across.pow(3), 11);
        let settings = [1e-7, 1e-9, 1e-11].map(|tolerance| (Method::Fmm, tolerance));
        problem.periodic(DVec3::ONE).holds_at(&settings);
    }
}

/// The middle of a periodic box is close to a corner on every level.
#[test]
fn targets_that_are_bunched_in_one_place() {
    for (seed, cloud) in (0..).zip([Cloud::Lattice, Cloud::Jittered, Cloud::Surface]) {
        for (count, kind) in [
            (800, Kind::Field),
            (2197, Kind::Potential),
            (2744, Kind::Field),
            (9261, Kind::Potential),
        ] {
            let problem = Problem::of(cloud, Charges::OneSigned, count, 1641 + seed);
            let mut problem = problem.at(Cloud::Plummer.points(count / 2, seed));
            problem.kind = kind;
            let settings = [4e-6, 1e-7, 1e-8].map(|tolerance| (Method::Fmm, tolerance));
            problem.periodic(DVec3::ONE).holds_at(&settings);
        }
    }
}

/// The median error is far within the tolerance, which must not tempt the order down.
#[test]
fn a_surface_whose_error_lies_at_a_few_corners() {
    let seed = 16_243_311_262_431_949_048;
    let mut problem = Problem::of(Cloud::Surface, Charges::Smooth, 35_813, seed);
    problem.charges.iter_mut().for_each(|q| *q = q.signum());
    problem.core(0.00446).holds_at(&[(Method::Fmm, 1e-10)]);
}

/// A core leaves no close pairs to carry the norm, so one target in a corner weighs much.
#[test]
fn cored_clumps_whose_error_lies_at_a_few_corners() {
    for (count, seed) in [(14_792, 11_971_924_548_416_428_659), (5000, 1), (7000, 2)] {
        let mut problem = Problem::of(Cloud::Clumps, Charges::Smooth, count, seed);
        problem.charges.iter_mut().for_each(|q| *q = q.signum());
        let settings = [3e-4, 2e-5, 4.05e-7].map(|tolerance| (Method::Fmm, tolerance));
        problem
            .periodic(DVec3::ONE)
            .core(0.0738)
            .holds_at(&settings);
    }
}

/// A node of a lattice has points in its very corners, where a random one has none.
#[test]
fn barnes_hut_on_small_lattices() {
    let settings: Vec<_> = (0..16)
        .map(|step| {
            (
                Method::BarnesHut,
                0.1_f64.powf(2.0 + 0.25 * f64::from(step)),
            )
        })
        .collect();
    for across in 6..=13_usize {
        for seed in 0..4 {
            let problem = Problem::of(Cloud::Lattice, Charges::Signed, across.pow(3), seed);
            problem.core(0.62 / across as f64).holds_at(&settings);
        }
    }
}
