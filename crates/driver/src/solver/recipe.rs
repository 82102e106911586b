//! A preset as the set of choices that the one step function reads.

use crate::Settings;
use crate::settings::{Diffusion, Increments, Preset};

#[derive(Clone, Copy, Debug)]
pub(super) struct Recipe {
    /// The share of a step's acceleration that comes before the drift: ½ is Verlet, 1 is Euler.
    pub first_kick: f64,
    /// Whether the filter is normalised and sharpened, the divergence controlled, the grid scale
    /// damped, and the mean or the edge held.
    pub stabilised: bool,
    /// In spacings.
    pub filter_width: f64,
    /// In standard deviations.
    pub filter_cutoff: f64,
    /// The radius of the pressure kernel's core, in spacings.
    pub core: Option<f64>,
    /// `None` takes the expectation in place of Brownian motion.
    pub increments: Option<Increments>,
    pub copies: usize,
    /// 0 is never.
    pub reseed_every: u64,
}

impl Recipe {
    pub fn of(settings: &Settings) -> Self {
        let scheme = settings.scheme;
        let brownian = scheme.diffusion == Diffusion::Brownian && settings.viscosity > 0.0;
        let stable = Self {
            first_kick: 0.5,
            stabilised: true,
            filter_width: scheme.filter_width,
            filter_cutoff: 4.5,
            core: Some(1.5),
            increments: brownian.then_some(scheme.increments),
            copies: scheme.copies,
            reseed_every: scheme.reseed_every,
        };
        match scheme.preset {
            Preset::Stable => stable,
            Preset::Paper => Self {
                first_kick: 1.0,
                stabilised: false,
                filter_cutoff: 7.0,
                core: None,
                ..stable
            },
        }
    }

    /// Whether the particles are on the nodes once this many steps are done.
    pub fn is_seeded_at(&self, step: u64) -> bool {
        step.is_multiple_of(self.reseed_every)
    }

    /// Whether every sum of the run is over the lattice.
    pub fn stays_on_lattice(&self) -> bool {
        self.stabilised && self.reseed_every == 1
    }
}
