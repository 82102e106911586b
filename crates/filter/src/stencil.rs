//! Symmetric 1-D stencils, and their application to rows of numbers.

use crate::error::{Error, check_positive};
use fearless_simd::{Level, Simd, dispatch};

/// A symmetric 1-D convolution whose weights add up to one.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil {
    /// The weights at distances 1, 2, …; the centre takes what is left.
    weights: Vec<f64>,
}

/// What a pass takes from a stencil.
#[derive(Clone, Copy)]
pub(crate) enum Pass {
    Smooth,
    /// The smoothed derivative on a lattice of this spacing, exact for a straight line.
    Slope(f64),
}

impl Stencil {
    /// The Gaussian filter of this width in cells, cut off at 4.5 standard deviations.
    pub fn gaussian(width: f64) -> Result<Self, Error> {
        check_positive("filter width", width)?;
        let reach = ((4.5 * width / 12f64.sqrt()) as usize).max(1);
        let bell = |k: usize| (-6.0 * (k as f64 / width).powi(2)).exp().max(f64::EPSILON);
        let total = 1.0 + 2.0 * (1..=reach).map(bell).sum::<f64>();
        let weights = (1..=reach).map(|k| bell(k) / total).collect();
        Ok(Self { weights })
    }

    /// `1 + c₁ D + c₂ D² + …`, where `D` is the second difference `[1, −2, 1]`.
    pub fn differences(coefficients: &[f64]) -> Self {
        let mut weights = vec![0.0; coefficients.len()];
        for (power, coefficient) in (1..).zip(coefficients) {
            // The weight of Dᵐ at distance k is (−1)^(m−k) C(2m, m − k).
            let mut binomial = 1.0;
            for (taken, weight) in weights[..power].iter_mut().rev().enumerate() {
                *weight += coefficient * binomial;
                binomial *= -((2 * power - taken) as f64) / (taken + 1) as f64;
            }
        }
        Self { weights }
    }

    /// The number of neighbours used on each side.
    pub fn reach(&self) -> usize {
        self.weights.len()
    }

    /// Fills `out` from the rows `neighbour(k)` that lie `k` nodes along the axis.
    pub(crate) fn apply<'a>(
        &self,
        pass: Pass,
        neighbour: &dyn Fn(isize) -> &'a [f64],
        out: &mut [f64],
    ) {
        dispatch!(Level::new(), simd => self.sweep(simd, pass, neighbour, out));
    }

    // Written in differences, so that a uniform field passes through without rounding.
    #[inline(always)]
    fn sweep<'a, S: Simd>(
        &self,
        _: S,
        pass: Pass,
        neighbour: &dyn Fn(isize) -> &'a [f64],
        out: &mut [f64],
    ) {
        let length = out.len();
        let centre = &neighbour(0)[..length];
        if self.weights.is_empty() {
            match pass {
                Pass::Smooth => out.copy_from_slice(centre),
                Pass::Slope(_) => out.fill(0.0),
            }
        }
        let variance: f64 = (1..)
            .zip(&self.weights)
            .map(|(k, w)| 2.0 * f64::from(k * k) * w)
            .sum();
        for (k, &weight) in (1..).zip(&self.weights) {
            let (ahead, behind) = (&neighbour(k)[..length], &neighbour(-k)[..length]);
            let first = k == 1;
            match pass {
                Pass::Smooth => {
                    for i in 0..length {
                        let so_far = if first { centre[i] } else { out[i] };
                        out[i] = so_far + weight * (ahead[i] + behind[i] - 2.0 * centre[i]);
                    }
                }
                Pass::Slope(spacing) => {
                    let weight = weight * k as f64 / (variance * spacing);
                    for i in 0..length {
                        let so_far = if first { 0.0 } else { out[i] };
                        out[i] = so_far + weight * (ahead[i] - behind[i]);
                    }
                }
            }
        }
    }
}
