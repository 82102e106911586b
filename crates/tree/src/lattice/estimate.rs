//! How far a result has cancelled, and so how much larger its relative error is than its order's.

use std::f64::consts::GOLDEN_RATIO;
use std::ops::RangeInclusive;

use rles_lattice::{Field, Ranks, Value, share};

use super::moments::Moments;
use crate::simd::Real;

/// About this many nodes are asked for the median.
const SAMPLES: usize = 1024;
/// White noise keeps this much of its sum of squares on each of the next two levels; no wave does.
const SHARE_OF_NOISE: RangeInclusive<f64> = 0.3..=1.3;
/// The error at a typical node over the order's error and the result's root mean square.
const TYPICAL_ERROR: f64 = 0.4;

/// Root mean square errors over the order's error, with lengths in cells.
struct Errors {
    /// That of white noise, over the noise.
    noise: f64,
    /// No wave's is above the first times its result plus the second times its charges.
    worst: [f64; 2],
}

const OF_POTENTIALS: Errors = Errors {
    noise: 0.3,
    worst: [1.5, 0.6],
};
const OF_FIELDS: Errors = Errors {
    noise: 0.2,
    worst: [0.9, 0.3],
};

/// The sizes of a result over the nodes of all ranks.
pub(super) struct Measured {
    errors: Errors,
    rms: f64,
    median: f64,
    /// The squares of the charges on each of the next two levels, over the finest one's nodes.
    coarse_squares: [f64; 2],
}

impl Measured {
    pub fn new<'a, T: Value + Real, W: Value + Real>(
        ranks: &dyn Ranks,
        components: &[Field<T>],
        mut coarse_charges: impl Iterator<Item = &'a Field<W>>,
    ) -> Self {
        let (nodes, own) = (components[0].layout().nodes(), components[0].values().len());
        let squares = components
            .iter()
            .map(|part| Moments::of(part.values()).squares);
        let mut coarse = || {
            coarse_charges
                .next()
                .map_or(0.0, |of| Moments::of(of.values()).squares)
        };
        let square_at = |sample: usize| {
            // Steps of the golden ratio fall in with no row or plane.
            let node = ((sample as f64 * GOLDEN_RATIO).fract() * own as f64) as usize;
            components
                .iter()
                .map(|part| part.values()[node].wide().powi(2))
                .sum::<f64>()
        };
        let mut message = vec![squares.sum(), coarse(), coarse()];
        message.extend((0..(SAMPLES * own).div_ceil(nodes)).map(square_at));
        let all = share(ranks, &message);
        let mean = |place: usize| all.iter().map(|of| of[place]).sum::<f64>() / nodes as f64;
        let mut samples: Vec<f64> = all.iter().flat_map(|of| &of[3..]).copied().collect();
        let middle = samples.len() / 2;
        Self {
            errors: if components.len() > 1 {
                OF_FIELDS
            } else {
                OF_POTENTIALS
            },
            rms: mean(0).sqrt(),
            median: samples
                .select_nth_unstable_by(middle, f64::total_cmp)
                .1
                .sqrt(),
            coarse_squares: [mean(1), mean(2)],
        }
    }

    /// The estimated relative error over the order's, for charges of this root mean square. The
    /// scale takes a result from lengths in cells to the caller's.
    pub fn growth_of_error(&self, charges: f64, scale: f64, bounds_median: bool) -> f64 {
        let is_noise = |squares: &f64| SHARE_OF_NOISE.contains(&(squares / charges.powi(2)));
        let Errors { noise, worst } = self.errors;
        let error = match self.coarse_squares.iter().all(is_noise) {
            true => noise * charges * scale,
            false => worst[0] * self.rms + worst[1] * charges * scale,
        };
        let typical = (noise * charges * scale).max(TYPICAL_ERROR * self.rms);
        let of_median = if bounds_median {
            typical / self.median
        } else {
            0.0
        };
        (error / self.rms).max(of_median)
    }
}
