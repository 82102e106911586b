//! The promise: the relative L2 error and the median relative error are within the tolerance.

mod cancelling;
mod clouds;
mod corners;
mod extremes;
mod hard_inputs;
mod judge;
mod kernels;
mod random;
mod ranks;
mod specks;

use clouds::{Charges, Cloud};
use glam::DVec3;
use judge::{Problem, SETTINGS};
use rles_tree::{Method, Options, Tree, oracle};

fn every_cloud_and_charge(periodic: bool) {
    for (seed, cloud) in (0..).zip(Cloud::ALL) {
        for charges in Charges::ALL {
            let mut problem = Problem::of(cloud, charges, 4096, seed);
            if periodic {
                problem = problem.periodic(DVec3::ONE);
            }
            problem.holds_at(&SETTINGS);
        }
    }
}

#[test]
fn it_holds_in_free_space() {
    every_cloud_and_charge(false);
}

#[test]
fn it_holds_in_a_periodic_box() {
    every_cloud_and_charge(true);
}

/// At tight tolerances leaves are large, and a small cloud would be summed pair by pair.
#[test]
fn it_holds_on_deep_trees() {
    for (cloud, charges) in [
        (Cloud::Lattice, Charges::Smooth),
        (Cloud::Plummer, Charges::Signed),
    ] {
        let settings = [
            (Method::Fmm, 1e-3),
            (Method::Fmm, 1e-7),
            (Method::Fmm, 1e-12),
            (Method::BarnesHut, 1e-3),
        ];
        Problem::of(cloud, charges, 64_000, 1).holds_at(&settings);
    }
}

#[test]
fn one_tree_serves_several_charges_and_new_points() {
    for method in [Method::Fmm, Method::BarnesHut, Method::Direct] {
        let options = Options::new().method(method).tolerance(1e-4);
        let mut tree = Tree::new(&options, &Cloud::Surface.points(500, 0)).unwrap();
        tree.field(&[1.0; 500]).unwrap();
        let points = Cloud::Uniform.points(3000, 1);
        tree.rebuild(&points, None).unwrap();
        for kind in Charges::ALL {
            let charges = kind.on(&points, 2);
            let found = tree.field(&charges).unwrap();
            let fresh = Tree::new(&options, &points).unwrap().field(&charges);
            assert!(found == fresh.unwrap(), "{method:?} remembers earlier sums");
            let exact = oracle::field(&options, &points, &charges, &points[..200]).unwrap();
            assert!(
                judge::errors(&found[..200], &exact)
                    .iter()
                    .all(|&error| error < 1e-4)
            );
        }
    }
}
