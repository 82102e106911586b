//! The nudge by which a wake can leave an unstable symmetry.
//!
//! Antithetic jumps leave so little noise that a wake would stay straight for a long time. So while
//! it forms, the particles sway a little against the bodies, in a way that the seed decides.

use super::profile::REACH;
use super::scene::Scene;
use crate::faces::walls;
use crate::grid::Vectors;
use crate::grid::vectors;
use crate::{Body, Lattice, Setup};
use glam::DVec3;
use rand_philox::splitmix64;
use std::collections::BTreeSet;
use std::f64::consts::{FRAC_PI_2, TAU};

/// The sway's speed, over the flow's. It shakes a stable wake's lift coefficient by about 0.01.
const STRENGTH: f64 = 1.5e-3;

/// Its period, in widths of a body that the flow travels: about that of a vortex street.
const PERIOD: f64 = 8.0;

/// The periods after which it begins, has swollen, fades and ends. An unstable wake makes most of
/// what comes early.
const AGES: [f64; 4] = [0.25, 0.75, 2.5, 3.5];

/// A body's width, as the power of √2 nearest to it in cells.
fn size_class(body: &Body, lattice: &Lattice) -> Option<i32> {
    let cells = body.width(lattice) / lattice.mean_spacing();
    cells
        .is_finite()
        .then(|| (2.0 * cells.log2()).round() as i32)
}

/// Over the flow's speed, once that has travelled so many cells.
fn sway(setup: &Setup, travel: f64) -> DVec3 {
    let seed = splitmix64(setup.scheme.seed);
    let phases = [0, 1, 2].map(|axis| splitmix64(seed ^ axis) as f64 / u64::MAX as f64);
    let of_class = |class: i32| {
        let age = travel / (PERIOD * libm::exp2(0.5 * f64::from(class)));
        let [rise, fall] =
            [0, 2].map(|n| ((age - AGES[n]) / (AGES[n + 1] - AGES[n])).clamp(0.0, 1.0));
        let swell = libm::sin(FRAC_PI_2 * (rise - fall)).powi(2);
        STRENGTH * swell * DVec3::from(phases.map(|phase| libm::sin(TAU * (age + phase))))
    };
    let classes = (setup.bodies.iter()).filter_map(|body| size_class(body, &setup.lattice));
    BTreeSet::from_iter(classes).into_iter().map(of_class).sum()
}

impl Scene<'_> {
    /// Adds the sway to the particles' drift, in a step in which the flow travels `cells` more.
    pub fn trip(&self, setup: &Setup, [travel, cells]: [f64; 2], drift: &mut Vectors) {
        let sway = cells * sway(setup, travel + 0.5 * cells);
        if sway != DVec3::ZERO {
            walls::keeping_across(self.grid, drift, |drift| {
                vectors::shift(drift, sway);
                self.bodies.update(drift, |node, drift| {
                    let near = 1.0 - (node.covered.depth.distance.max(0.0) / REACH as f32).powi(2);
                    drift - near * sway.as_vec3()
                });
            });
        }
    }
}
