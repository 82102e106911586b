//! Brownian increments, keyed so that they depend on neither threads nor ranks.

use crate::{Lattice, Setup};
use glam::DVec3;
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_philox::Philox;

/// The most rounds of jumps in a step; the counter has 16 bits for them.
pub(crate) const MOST_ROUNDS: f64 = 65_536.0;

/// The largest `ν δ / h²` of one round of jumps before a re-seeding: a deviation of 0.4 cells.
pub(crate) const DIFFUSION_A_ROUND: f64 = 1.0 / 12.0;

/// The counter has 48 bits for a particle's id.
pub(crate) const IDENTITIES: u64 = 1 << 48;

/// The id of a copy of the particle with this one.
pub(crate) fn of_copy(lattice: &Lattice, copy: usize, id: u64) -> u64 {
    (id + (copy * lattice.nodes()) as u64) % IDENTITIES
}

/// One round of jumps.
#[derive(Clone, Copy)]
pub(crate) struct Noise {
    seed: u64,
    step: u64,
    round: u16,
    /// The standard deviation along each axis, `√(2νδ)`.
    pub deviation: f64,
}

impl Noise {
    pub fn new(setup: &Setup, step: u64, round: u32, variance: f64) -> Self {
        Self {
            seed: setup.scheme.seed,
            step,
            round: round as u16,
            deviation: variance.sqrt(),
        }
    }

    /// The jump of the particle with this id.
    pub fn of(&self, id: u64) -> DVec3 {
        let mut stream = self.stream(id);
        self.deviation * DVec3::from([(); 3].map(|()| stream.sample(StandardNormal)))
    }

    /// One component of it.
    ///
    /// With antithetic increments each line of nodes jumps along itself as its first node does.
    /// That shears the lattice without bunching it, and leaves each particle a Brownian motion.
    pub fn along(&self, axis: usize, id: u64) -> f64 {
        let mut stream = self.stream(id);
        self.deviation * (0..=axis).fold(0.0, |_, _| stream.sample(StandardNormal))
    }

    /// Each particle has a stream of its own, 2¹⁶ blocks long.
    fn stream(&self, id: u64) -> Philox {
        let counter =
            u128::from(self.step) << 80 | u128::from(id) << 32 | u128::from(self.round) << 16;
        Philox::new([self.seed as u32, (self.seed >> 32) as u32], counter)
    }
}
