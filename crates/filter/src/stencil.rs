//! Symmetric 1-D stencils, and their application to rows of numbers.

use crate::error::{Error, check_positive};
use fearless_simd::{Level, dispatch, f64x8, prelude::*};

/// A symmetric 1-D convolution whose weights add up to one.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil {
    /// The weights at distances 1, 2, …; the centre takes what is left.
    weights: Vec<f64>,
    /// `Σ k² weight`, over both sides.
    variance: f64,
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
        Ok(Self::new(weights))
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
        Self::new(weights)
    }

    /// The number of neighbours used on each side.
    pub fn reach(&self) -> usize {
        self.weights.len()
    }

    /// Fills `out` from the rows `neighbour(k)` that lie `k` nodes along the axis.
    #[inline(always)]
    pub(crate) fn apply<'a>(
        &self,
        pass: Pass,
        neighbour: impl Fn(isize) -> &'a [f64],
        out: &mut [f64],
    ) {
        let centre = neighbour(0);
        for first in (0..self.reach().max(1)).step_by(PAIRS) {
            let mut pairs = [Pair {
                weight: 0.0,
                ahead: centre,
                behind: centre,
            }; PAIRS];
            for (pair, (k, &weight)) in pairs.iter_mut().zip((1..).zip(&self.weights).skip(first)) {
                let weight = match pass {
                    Pass::Smooth => weight,
                    Pass::Slope(spacing) => weight * k as f64 / (self.variance * spacing),
                };
                *pair = Pair {
                    weight,
                    ahead: neighbour(k),
                    behind: neighbour(-k),
                };
            }
            Sweep {
                pairs,
                centre,
                is_slope: matches!(pass, Pass::Slope(_)),
                is_first: first == 0,
            }
            .run(out);
        }
    }

    fn new(weights: Vec<f64>) -> Self {
        let variance = (1..)
            .zip(&weights)
            .map(|(k, weight)| 2.0 * f64::from(k).powi(2) * weight)
            .sum();
        Self { weights, variance }
    }
}

/// The pairs of neighbours that one sweep along a row adds: all that the default filter has.
const PAIRS: usize = 3;

const LANES: usize = 8;

#[derive(Clone, Copy)]
struct Pair<'a> {
    weight: f64,
    ahead: &'a [f64],
    behind: &'a [f64],
}

/// Written in differences, so that a uniform field passes through without rounding.
struct Sweep<'a> {
    pairs: [Pair<'a>; PAIRS],
    centre: &'a [f64],
    is_slope: bool,
    /// Later sweeps add to what the first one wrote.
    is_first: bool,
}

impl Sweep<'_> {
    fn run(&self, out: &mut [f64]) {
        if out.len() < LANES {
            return (0..out.len()).for_each(|i| out[i] = self.one(out, i));
        }
        dispatch!(Level::new(), simd => match self.is_slope {
            true => self.vectors::<_, true>(simd, out),
            false => self.vectors::<_, false>(simd, out),
        });
    }

    fn one(&self, out: &[f64], i: usize) -> f64 {
        let (start, sign, centre) = if self.is_slope {
            (0.0, -1.0, 0.0)
        } else {
            (self.centre[i], 1.0, self.centre[i])
        };
        let add = |sum, pair: &Pair| {
            sum + pair.weight * (pair.ahead[i] + sign * pair.behind[i] - 2.0 * centre)
        };
        self.pairs
            .iter()
            .fold(if self.is_first { start } else { out[i] }, add)
    }

    #[inline(always)]
    fn vectors<S: Simd, const SLOPE: bool>(&self, simd: S, out: &mut [f64]) {
        let (length, last) = (out.len(), out.len() - LANES);
        // One length for all rows leaves the loop a single bounds check.
        let mut this = Sweep {
            centre: &self.centre[..length],
            ..*self
        };
        for pair in &mut this.pairs {
            (pair.ahead, pair.behind) = (&pair.ahead[..length], &pair.behind[..length]);
        }
        // The last vector may overlap the one before, so it is formed first and stored last.
        let tail = this.eight::<S, SLOPE>(simd, out, last);
        let mut i = 0;
        while i < last {
            this.eight::<S, SLOPE>(simd, out, i)
                .store_slice(&mut out[i..i + LANES]);
            i += LANES;
        }
        tail.store_slice(&mut out[last..]);
    }

    #[inline(always)]
    fn eight<S: Simd, const SLOPE: bool>(&self, simd: S, out: &[f64], i: usize) -> f64x8<S> {
        let centre = if SLOPE {
            f64x8::splat(simd, 0.0)
        } else {
            load(simd, self.centre, i)
        };
        let mut sum = if self.is_first {
            centre
        } else {
            load(simd, out, i)
        };
        let twice = centre + centre;
        for pair in &self.pairs {
            let (ahead, behind) = (load(simd, pair.ahead, i), load(simd, pair.behind, i));
            let difference = if SLOPE {
                ahead - behind
            } else {
                ahead + behind - twice
            };
            sum = difference.mul_add(pair.weight, sum);
        }
        sum
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: &[f64], i: usize) -> f64x8<S> {
    f64x8::from_slice(simd, &row[i..i + LANES])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_agree_with_the_scalar_sweep_at_every_length() {
        let numbers: Vec<f64> = (0..60).map(|i| f64::from(i * i).sin()).collect();
        let pairs = [1, 2, 3].map(|k| Pair {
            weight: 0.1 * k as f64,
            ahead: &numbers[k..],
            behind: &numbers[7 * k..],
        });
        for (length, mode) in (LANES..30).zip((0..4).cycle()) {
            let sweep = Sweep {
                pairs,
                centre: &numbers[9..],
                is_slope: mode & 1 == 0,
                is_first: mode & 2 == 0,
            };
            let mut out = numbers[..length].to_vec();
            sweep.run(&mut out);
            assert!((0..length).all(|i| (out[i] - sweep.one(&numbers, i)).abs() < 1e-15));
        }
    }
}
