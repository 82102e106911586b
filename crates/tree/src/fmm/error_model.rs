//! The mean squared error that a cell's multipoles cause at the cells that take them by M2L.
//!
//! If degree `n` has the power `Σ M(n, m)²`, spread evenly over directions, then over `d` units it
//! gives local degree `k` that power times `C(2n + 2k, 2n) / ((2n + 1) d^(2n + 2k + 2))`. The error
//! is the sum of the terms that the order leaves out, and the share of all that the plane waves miss.

use glam::{DVec3, DVec4};

use crate::simd::Real;

/// The degrees past the order that are counted.
const FURTHER_DEGREES: usize = 6;

/// The share of the plane waves' error that is left in the field of a whole cell.
const LEFT_OF_THE_WAVES: f64 = 0.125;
/// On one axis, the pairs of children of neighbouring parents that are 0 to 3 cells apart.
const PAIRS_AT_STEP: [f64; 4] = [2.0, 4.0, 4.0, 2.0];

/// The length of each step of M2L, and its share of the cells around a target.
fn steps(shape: DVec3) -> Vec<(f64, f64)> {
    let step = |index: usize| {
        let digits = [index % 4, index / 4 % 4, index / 16];
        let place = DVec3::from(digits.map(|digit| digit as f64));
        let shares = DVec3::from(digits.map(|digit| PAIRS_AT_STEP[digit] / 12.0));
        (place.max_element() > 1.0).then(|| ((place * shape).length(), shares.element_product()))
    };
    (0..64).filter_map(step).collect()
}

pub(super) struct ErrorModel {
    /// For each degree, what a unit of its power adds to the truncation error and to the square of
    /// the whole term.
    weights: Vec<[f64; 2]>,
    /// The mean of `r^(2 order − 2)` over a cell.
    top_moment: f64,
    /// `r²` at a cell's corners.
    corner: f64,
    derivatives: usize,
}

impl ErrorModel {
    /// The model for a derivative of the potential, with plane waves that err by `exp(−decay)`.
    pub(super) fn new(order: usize, decay: f64, shape: DVec3, derivatives: usize) -> Self {
        let (degrees, steps) = (order + FURTHER_DEGREES, steps(shape));
        let of_waves = (LEFT_OF_THE_WAVES * (-decay).exp()).powi(2);
        let moments = radial_moments(shape, degrees);
        // The mean square over a cell, of a unit of power in each local degree.
        let felt = |k: usize| match derivatives {
            0 => moments[k] / (2 * k + 1) as f64,
            1 => k as f64 * moments[k.saturating_sub(1)],
            _ => (k * (k.max(1) - 1) * (2 * k.max(1) - 1)) as f64 * moments[k.saturating_sub(2)],
        };
        let mut weights = vec![[0.0; 2]; degrees];
        for (n, [left_out, whole]) in weights.iter_mut().enumerate() {
            let (mut choose, mut terms) = (1.0 / (2 * n + 1) as f64, Vec::new());
            for k in 0..degrees {
                terms.push(choose * felt(k));
                choose *= ((2 * n + 2 * k + 1) * (2 * n + 2 * k + 2)) as f64
                    / ((2 * k + 1) * (2 * k + 2)) as f64;
            }
            for &(distance, share) in &steps {
                let fall = distance.powi(-2);
                let from = |first: usize| {
                    let series = terms[first..].iter().rev();
                    let series = series.fold(0.0, |sum, term| sum * fall + term);
                    share * series * fall.powi((n + first + 1) as i32)
                };
                *left_out += from(if n < order { order } else { 0 });
                *whole += from(0);
            }
            *left_out += of_waves * *whole;
        }
        // The degrees past the order are taken to fall as those of random charges do. They follow
        // the last two, since symmetric charges leave every other degree empty.
        let further: f64 = (order..degrees).map(|n| weights[n][0] * moments[n]).sum();
        weights.truncate(order);
        for n in order - 2..order {
            weights[n][0] += 0.5 * further / moments[n];
        }
        Self {
            weights,
            top_moment: moments[order - 1],
            corner: 0.25 * shape.length_squared(),
            derivatives,
        }
    }

    /// The squared truncation error and the squared size of a cell's far field, in its unit.
    pub(super) fn of_multipoles(&self, powers: &[f64]) -> [f64; 2] {
        let mut sums = [0.0; 2];
        for (weights, power) in self.weights.iter().zip(powers) {
            sums = [sums[0] + weights[0] * power, sums[1] + weights[1] * power];
        }
        sums
    }

    /// The squared truncation error of M2P at a squared distance, in the cell's unit.
    pub(super) fn beyond_multipoles(&self, powers: &[f64], squared: f64) -> f64 {
        // At worst the charges are in the corners, and the point is in line with them.
        let (order, fall) = (self.weights.len(), self.corner / squared);
        let next = powers[order - 1].max(self.corner * powers[order - 2]);
        let potential = next * squared.powi(-(order as i32)) * fall / (1.0 - fall);
        let steepness = (order * order) as f64 / squared;
        potential * [1.0, steepness, 2.0 * steepness * steepness][self.derivatives]
    }

    /// What is left of the squared truncation error if cells up to `reach` steps away are near.
    pub(super) fn share_beyond(&self, reach: i32) -> f64 {
        // The error falls as if from half the order, since the taper starts about there.
        (2.0 / f64::from(reach.max(1) + 1)).powi(self.weights.len() as i32)
    }

    /// The squared size of the far terms of charges (degree 0) or dipoles (degree 1) with this sum
    /// of squares, taken one by one.
    pub(super) fn of_sources(&self, degree: usize, squares: f64) -> f64 {
        self.weights[degree][1] * squares
    }

    /// The squared error at `r²` from a cell's centre over its mean: it gathers in the corners.
    pub(super) fn at_radius(&self, squared: f64) -> f64 {
        const EVEN_SHARE: f64 = 0.25;
        EVEN_SHARE
            + (1.0 - EVEN_SHARE) * squared.powi(self.weights.len() as i32 - 1) / self.top_moment
    }
}

#[inline]
pub(super) fn sum_of_squares<T: Real>(values: &[T]) -> f64 {
    // Four sums at once do not wait for each other.
    let ((fours, rest), mut sums) = (values.as_chunks::<4>(), DVec4::ZERO);
    for four in fours {
        let four = DVec4::from(four.map(T::wide));
        sums += four * four;
    }
    (rest.iter()).fold(sums.element_sum(), |sum, value| sum + value.wide().powi(2))
}

/// The means of `r⁰`, `r²`, `r⁴` and so on over a cell.
fn radial_moments(shape: DVec3, count: usize) -> Vec<f64> {
    let along = |side: f64| -> Vec<f64> {
        (0..count)
            .map(|n| (0.5 * side).powi(2 * n as i32) / (2 * n + 1) as f64)
            .collect()
    };
    let binomial_sum = |a: Vec<f64>, b: Vec<f64>| {
        let moment = |n: usize| {
            let (mut sum, mut choose) = (0.0, 1.0);
            for k in 0..=n {
                sum += choose * a[k] * b[n - k];
                choose *= (n - k) as f64 / (k + 1) as f64;
            }
            sum
        };
        (0..count).map(moment).collect()
    };
    binomial_sum(binomial_sum(along(shape.x), along(shape.y)), along(shape.z))
}
