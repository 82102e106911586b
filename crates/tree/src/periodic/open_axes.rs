//! The long-range part of the images while an axis is open.
//!
//! Ewald's screen is then made so wide that no wave along a periodic axis is left of it. What
//! remains is a smeared sheet or line of charge, whose derivatives have closed forms.

use std::f64::consts::PI;

use glam::{DVec2, DVec3};

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;
/// Past this `α²ρ²`, the screen of a line has no digit left.
const BEYOND_THE_SCREEN: f64 = 40.0;

/// Takes a unit direction, and for each degree the weight of the harmonics in that direction.
pub(super) type Sink<'a> = &'a mut dyn FnMut(DVec3, &[DVec2]);

/// A sheet with a unit charge on each `area`, seen from `height` along its `normal`.
pub(super) fn sheet(normal: DVec3, height: f64, area: f64, split: f64, degrees: usize, add: Sink) {
    let (slope, bell) = (libm::erf(split * height), (-(split * height).powi(2)).exp());
    let mut derivatives = vec![height * slope + bell / (split * PI.sqrt()), slope];
    // The rest are those of the Gaussian, by Hermite's recurrence.
    let (mut before, mut now) = (0.0, 2.0 * split / PI.sqrt() * bell);
    for k in 0..degrees {
        derivatives.push(now);
        (before, now) = (
            now,
            -2.0 * split * split * (height * now + k as f64 * before),
        );
    }
    let mut factor = -2.0 * PI / area;
    let weight = |n: usize| {
        let weight = DVec2::X * (factor * derivatives[n]);
        factor /= -((2 * n + 1) as f64);
        weight
    };
    add(normal, &(0..degrees).map(weight).collect::<Vec<_>>());
}

/// A line with a unit charge on each `period`, seen from `offset` along the two axes `across` it.
///
/// Its waves fill the plane of those axes. Along each direction they add up to Bessel integrals,
/// and round the circle a harmonic is a trigonometric polynomial, which few directions integrate.
pub(super) fn line(
    across: [DVec3; 2],
    offset: DVec2,
    period: f64,
    split: f64,
    degrees: usize,
    add: Sink,
) {
    let integrals = bessel_integrals(offset.length(), period, split, degrees);
    let share = 2.0 / (period * degrees as f64);
    for step in 0..degrees {
        let angle = PI * step as f64 / degrees as f64;
        let from_offset = angle - offset.y.atan2(offset.x);
        let wave = |j: usize| if j == 0 { 1.0 } else { 2.0 } * (j as f64 * from_offset).cos();
        let waves: Vec<f64> = (0..degrees).map(wave).collect();
        let weight = |integrals: &Vec<f64>| {
            let terms = integrals.iter().zip(&waves).map(|(a, b)| a * b);
            DVec2::X * share * terms.sum::<f64>()
        };
        let direction = across[0] * angle.cos() + across[1] * angle.sin();
        add(direction, &integrals.iter().map(weight).collect::<Vec<_>>());
    }
}

/// `[n][j]` is `iʲ⁻ⁿ ∫ kⁿ⁻¹ exp(−k²/4α²) Jⱼ(kρ) dk / (2n − 1)!!`, or 0 if `n − j` is odd.
/// `[0][0]` diverges, and is the part that tends to `−ln(ρ / period)`.
fn bessel_integrals(radius: f64, period: f64, split: f64, degrees: usize) -> Vec<Vec<f64>> {
    let x = (split * radius).powi(2);
    let mut integrals: Vec<_> = (0..degrees).map(|n| vec![0.0; n + 1]).collect();
    let poisson = (1..degrees + 120).scan((-x).exp(), |term, k| {
        Some(std::mem::replace(term, *term * x / k as f64))
    });
    let poisson: Vec<f64> = poisson.collect();
    integrals[0][0] = if x < BEYOND_THE_SCREEN {
        let (mut harmonic, mut entire) = (0.0, 0.0);
        for (k, term) in poisson.iter().enumerate().skip(1) {
            harmonic += 1.0 / k as f64;
            entire += harmonic * term;
        }
        0.5 * (EULER_GAMMA - entire) + (split * period).ln()
    } else {
        -(radius / period).ln()
    };
    // For j = n, the regularised lower gamma function.
    let mut factor = 1.0 / radius;
    for n in (1..degrees).filter(|_| radius > 0.0) {
        integrals[n][n] = match x < BEYOND_THE_SCREEN {
            true => factor * poisson[n..].iter().rev().sum::<f64>(),
            false => factor * (1.0 - poisson[..n].iter().sum::<f64>()),
        };
        factor *= (2 * n) as f64 / ((2 * n + 1) as f64 * radius);
    }
    // Below it, Laguerre's polynomials.
    let scales = (0..degrees).scan(0.5, |scale, n| {
        Some(std::mem::replace(
            scale,
            *scale * 2.0 * split / (2 * n + 1) as f64,
        ))
    });
    let (scales, mut first): (Vec<f64>, _) = (scales.collect(), poisson[0]);
    for j in 0..degrees {
        let (mut before, mut now) = (0.0, -first);
        let rows = integrals.iter_mut().zip(&scales).skip(j + 2);
        for (l, (row, scale)) in rows.step_by(2).enumerate() {
            row[j] = scale * now;
            let (middle, back) = ((2 * l + 1 + j) as f64 - x, (l * (l + j)) as f64);
            (before, now) = (now, -middle * now - back * before);
        }
        first *= x.sqrt();
    }
    integrals
}
