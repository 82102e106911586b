//! The eddies of a turbulent inflow: frozen, solenoidal waves that drift through the face.

use crate::{DVec3, Lattice};
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_philox::Philox;
use rles_lattice::{Region, parallel};
use std::f64::consts::{FRAC_PI_2, TAU};

/// Enough for each component's rms to be right within a few percent.
const WAVES: usize = 384;

struct Wave {
    number: DVec3,
    amplitude: DVec3,
    phase: f64,
}

/// The curl of a random potential with a Gaussian correlation. Each component's rms is one.
pub(super) struct Waves(Vec<Wave>);

impl Waves {
    /// `size` is the integral length along each component.
    pub fn new(lattice: &Lattice, size: f64, seed: [u64; 2]) -> Self {
        let key = [seed[0] as u32, (seed[0] >> 32) as u32];
        let mut stream = Philox::new(key, u128::MAX << 72 | u128::from(seed[1]) << 64);
        let (flat, periodic) = (lattice.flat_axes(), lattice.periodic_axes());
        let axes = Vec::from_iter((0..3).filter(|&axis| !flat[axis]));
        let (mut waves, longest) = (Vec::new(), TAU / lattice.sides());
        while waves.len() < WAVES {
            let mut pair = [(); 2].map(|()| [(); 3].map(|()| stream.sample(StandardNormal)));
            // Each draw is used along every axis in turn, so that none is favoured.
            for _ in &axes {
                for vector in &mut pair {
                    (axes.array_windows()).for_each(|&[a, b]| vector.swap(a, b));
                }
                let [number, potential] = pair.map(DVec3::from);
                let number =
                    DVec3::select(flat.into(), DVec3::ZERO, FRAC_PI_2.sqrt() / size * number);
                let number = DVec3::select(
                    periodic.into(),
                    (number / longest).round() * longest,
                    number,
                );
                waves.push(Wave {
                    amplitude: DVec3::select(flat.into(), DVec3::ZERO, number.cross(potential)),
                    phase: TAU * stream.random::<f64>(),
                    number,
                });
            }
        }
        let squares: f64 = waves
            .iter()
            .map(|of| 0.5 * of.amplitude.length_squared())
            .sum();
        let rms = (squares / axes.len() as f64).sqrt().max(f64::MIN_POSITIVE);
        waves.iter_mut().for_each(|wave| wave.amplitude /= rms);
        Self(waves)
    }

    /// On the nodes of a face with these two axes, once the waves have drifted by so much.
    pub fn on(
        &self,
        lattice: &Lattice,
        (nodes, [a, b]): (&Region, [usize; 2]),
        drift: DVec3,
    ) -> Vec<DVec3> {
        let phases = |wave: &Wave| {
            let turn = |node: usize| (wave.number[a] * lattice.spacing[a] * node as f64).sin_cos();
            Vec::from_iter((0..nodes.counts()[a]).map(turn))
        };
        let along_rows = Vec::from_iter(self.0.iter().map(phases));
        let row = |row: usize| {
            let first = row as f64 * lattice.spacing[b] * DVec3::AXES[b] - drift;
            let mut values = vec![DVec3::ZERO; nodes.counts()[a]];
            for (wave, phases) in self.0.iter().zip(&along_rows) {
                let (sin, cos) = (wave.number.dot(first) + wave.phase).sin_cos();
                for (value, (own_sin, own_cos)) in values.iter_mut().zip(phases) {
                    *value += (cos * own_cos - sin * own_sin) * wave.amplitude;
                }
            }
            values
        };
        parallel::map(0..nodes.counts()[b], row).concat()
    }
}
