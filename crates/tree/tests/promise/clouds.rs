//! Seeded clouds in the unit cube, and charges on them.

use glam::DVec3;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, UnitSphere};
use rand_philox::Philox;
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug)]
pub enum Cloud {
    Uniform,
    Lattice,
    /// A lattice after a step of a flow.
    Jittered,
    Surface,
    Plummer,
    /// Eight clumps, each a third as wide as the last.
    Clumps,
}

impl Cloud {
    pub const ALL: [Self; 6] = [
        Self::Uniform,
        Self::Lattice,
        Self::Jittered,
        Self::Surface,
        Self::Plummer,
        Self::Clumps,
    ];

    /// A lattice has the nearest cube number of points.
    pub fn points(self, count: usize, seed: u64) -> Vec<DVec3> {
        let mut random = Philox::seed_from_u64(seed);
        let centres: [[f64; 3]; 8] = random.random();
        let n = (count as f64).cbrt().round() as usize;
        let node = |i: usize| DVec3::from([i % n, i / n % n, i / (n * n)].map(|k| k as f64));
        let point = |i: usize| {
            let uniform = DVec3::from(random.random::<[f64; 3]>());
            let direction = DVec3::from(UnitSphere.sample(&mut random));
            match self {
                Self::Uniform => uniform,
                Self::Lattice => node(i) / n as f64,
                Self::Jittered => (node(i) + 0.3 * (uniform - 0.5)) / n as f64,
                Self::Surface => 0.5 + 0.45 * direction,
                Self::Plummer => {
                    let radius = ((0.999 * uniform.x).powf(-2.0 / 3.0) - 1.0).powf(-0.5);
                    0.5 + direction * radius / 80.0
                }
                Self::Clumps => {
                    let width = 0.2 / 3_f64.powi(i as i32 % 8);
                    DVec3::from(centres[i % 8]) + direction * width * uniform.x
                }
            }
        };
        let on_a_lattice = matches!(self, Self::Lattice | Self::Jittered);
        (0..if on_a_lattice { n * n * n } else { count })
            .map(point)
            .collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Charges {
    Signed,
    OneSigned,
    /// A few waves across the cube, like a flow's pressure source.
    Smooth,
}

impl Charges {
    pub const ALL: [Self; 3] = [Self::Signed, Self::OneSigned, Self::Smooth];

    pub fn on(self, points: &[DVec3], seed: u64) -> Vec<f64> {
        let mut random = Philox::seed_from_u64(seed.wrapping_add(1 << 32));
        let phases = DVec3::from(random.random::<[f64; 3]>());
        let charge = |point: &DVec3| match self {
            Self::Signed => random.random::<f64>() - 0.5,
            Self::OneSigned => random.random::<f64>() + 0.5,
            Self::Smooth => {
                let wave = |waves: f64| ((waves * point + phases) * TAU).map(f64::cos);
                (wave(2.0).x + wave(2.0).y) * (wave(2.0).z + 2.0) + wave(1.0).element_product()
            }
        };
        points.iter().map(charge).collect()
    }
}
