//! The plane waves whose sum is `1/r` between cells that lie apart along an axis.
//!
//! For `z > 0`, `1/r` is the integral over `λ` of `exp(−λz)` times the mean over all directions
//! across the axis of `exp(iλ(x cos α + y sin α))`. Each `λ` of the rule is a ring of directions.

use std::f64::consts::{FRAC_PI_2, PI};

use libm::{j0, j1, jn};

/// The steps between a source and a target, in the unit of their cells.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    /// The shortest and the longest along the axis.
    pub(super) along: [f64; 2],
    /// The longest across it.
    pub(super) across: f64,
    /// How far a point lies from the axis through its own cell.
    pub(super) off_axis: f64,
}

pub(super) struct Ring {
    /// `λ`
    pub(super) rate: f64,
    pub(super) weight: f64,
    /// Its directions in a quarter of the circle. Mirrors give the rest.
    pub(super) directions: usize,
    /// The orders `m` of the harmonics that reach it.
    pub(super) orders: usize,
}

impl Ring {
    /// The `α` of one of its directions.
    pub(super) fn angle(&self, direction: usize) -> f64 {
        FRAC_PI_2 * (direction as f64 + 0.5) / self.directions as f64
    }
}

/// The rings whose sum errs by about `exp(−decay)`.
pub(super) fn rings(gap: Gap, decay: f64) -> Vec<Ring> {
    let ring = |(rate, weight): (f64, f64)| {
        // There are about `decay` rings, and on a lattice of cells their errors add up.
        let negligible = (rate * gap.along[0] - decay).exp() / (weight * decay);
        Ring {
            rate,
            weight,
            directions: harmonics_of(rate * gap.across, negligible).div_ceil(4),
            orders: harmonics_of(rate * gap.off_axis, negligible),
        }
    };
    rates(gap, decay).map(ring).collect()
}

/// The harmonics of `exp(ix cos α)` past which all are negligible.
fn harmonics_of(x: f64, negligible: f64) -> usize {
    let mut count = x as usize + 1;
    while jn(count as i32, x) > negligible {
        count += 1;
    }
    count
}

/// The nodes and weights in `λ`.
///
/// With `λ = √(t² + c²) − c`, the integrand is `t` times an even function of `t`. Such integrals
/// have a rule at the zeros of `J₀`, which needs about one node a wave.
fn rates(gap: Gap, decay: f64) -> impl Iterator<Item = (f64, f64)> {
    let last = decay / gap.along[0];
    // With its nodes `2π/ω` apart, it errs by `exp(−c (Re √(ω² + (z + iρ)²) − z))`.
    let bend_for = |frequency: f64| {
        let fall = |z: f64| {
            let real = frequency * frequency + z * z - gap.across * gap.across;
            (0.5 * (real.hypot(2.0 * z * gap.across) + real)).sqrt() - z
        };
        decay / fall(gap.along[0]).min(fall(gap.along[1]))
    };
    let nodes = |frequency: f64| frequency * (last + 2.0 * bend_for(frequency)).sqrt();
    let candidate = |step: u8| gap.across + 0.1 * f64::from(step) * gap.along[1];
    let frequency = (2..=40).map(candidate).fold(candidate(1), |a, b| {
        std::cmp::min_by(a, b, |&a, &b| nodes(a).total_cmp(&nodes(b)))
    });
    let (bend, spacing) = (bend_for(frequency), 2.0 / frequency);
    let node = move |zero: f64| {
        let (t, root) = (spacing * zero, bend.hypot(spacing * zero));
        let weight = 2.0 * (spacing / j1(zero)).powi(2) / root;
        (t * t / (root + bend), weight)
    };
    let nodes = (0..).map(zero_of_j0).map(node);
    nodes.take_while(move |&(rate, _)| rate < last)
}

fn zero_of_j0(index: u32) -> f64 {
    let guess = (f64::from(index) + 0.75) * PI;
    (0..5).fold(guess, |x, _| x + j0(x) / j1(x))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_philox::Philox;

    use super::*;

    #[test]
    fn the_waves_sum_to_one_over_the_distance_anywhere_in_their_gap() {
        let mut random = Philox::seed_from_u64(1);
        for _ in 0..200 {
            let (decay, side) = (
                random.random_range(5.0..33.0),
                random.random_range(1.0..1.3),
            );
            let gap = Gap {
                along: [1.2 * side, 3.8 * side],
                across: random.random_range(2.0..6.5),
                off_axis: 0.6,
            };
            let rings = rings(gap, decay);
            for share in [0.0, random.random(), random.random(), 1.0] {
                let z = gap.along[0] + share * (gap.along[1] - gap.along[0]);
                let across = gap.across * random.random_range(0.0..1.2_f64).min(1.0);
                let (sin, cos) = random.random_range(0.0..PI).sin_cos();
                let of_ring = |ring: &Ring| {
                    let mirrored = |at: usize| {
                        let (y, x) = ring.angle(at).sin_cos();
                        let [a, b] = [x * cos, y * sin].map(|along| ring.rate * across * along);
                        a.cos() * b.cos()
                    };
                    let sum: f64 = (0..ring.directions).map(mirrored).sum();
                    ring.weight * (-ring.rate * z).exp() * sum / ring.directions as f64
                };
                let error = rings.iter().map(of_ring).sum::<f64>() - 1.0 / z.hypot(across);
                assert!(error.abs() < 3.0 * (-decay).exp(), "{error:e} at {decay}");
            }
        }
    }
}
