//! The clouds of points that the benchmark sums over.

use crate::studies::sum::{choice, name_of};
use crate::{Error, Result};
use glam::DVec3;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, UnitSphere};
use rand_philox::Philox;
use std::str::FromStr;

/// A way to spread points through the unit cube about the origin. Charges are uniform in ±½.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cloud {
    /// Uniformly at random.
    Cube,
    /// On a cubic lattice, where the sum over lattices is timed beside the FMM.
    Lattice,
    /// On the surface of a sphere.
    Sphere,
    /// As Plummer's star cluster, out to 100 times its core.
    Plummer,
}

const CLOUDS: [(Cloud, &str); 4] = [
    (Cloud::Cube, "cube"),
    (Cloud::Lattice, "lattice"),
    (Cloud::Sphere, "sphere"),
    (Cloud::Plummer, "plummer"),
];

impl FromStr for Cloud {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choice(&CLOUDS, name)
    }
}

/// The nodes along each axis of the smallest cube of which this many points are the first.
pub(super) fn lattice_side(count: usize) -> usize {
    (1_usize..).find(|n| n.pow(3) >= count).unwrap_or(1)
}

impl Cloud {
    pub(super) fn name(self) -> &'static str {
        name_of(&CLOUDS, self)
    }

    pub(super) fn points(self, count: usize) -> (Vec<DVec3>, Vec<f64>) {
        let mut random = Philox::seed_from_u64(1);
        let side = lattice_side(count);
        let point = |i: usize| {
            let position = match self {
                Self::Cube => DVec3::from(random.random::<[f64; 3]>()) - 0.5,
                Self::Lattice => {
                    let node = [i % side, i / side % side, i / (side * side)];
                    DVec3::from(node.map(|n| n as f64)) / side as f64 - 0.5
                }
                Self::Sphere => DVec3::from(UnitSphere.sample(&mut random)) * 0.5,
                Self::Plummer => {
                    const REACH: f64 = 100.0;
                    let enclosed = random.random::<f64>() * (1.0 + REACH.powi(-2)).powf(-1.5);
                    let radius = (enclosed.powf(-2.0 / 3.0) - 1.0).powf(-0.5);
                    DVec3::from(UnitSphere.sample(&mut random)) * (0.5 * radius / REACH)
                }
            };
            (position, random.random::<f64>() - 0.5)
        };
        (0..count).map(point).unzip()
    }
}
