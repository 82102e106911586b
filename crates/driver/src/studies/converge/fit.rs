//! From a quantity's values at several spacings to its limit, and how far off that may be.
//!
//! The model is `value + a·h^order`, plus a scatter that comes from where the nodes fall. A few runs
//! fix neither the order nor the scatter, so every pair of them is fitted by least squares and
//! counts as far as it is likely. Their disagreement is part of the bar.

use super::Sample;
use super::ladder::FEWEST_RUNS;
use std::fmt;

/// What falls more slowly than this cannot be told from what does not fall.
const LEAST_ORDER: f64 = 0.5;
const MOST_ORDER: f64 = 4.0;

/// The scheme's order, and the standard deviation of observed ones about it.
const USUAL_ORDER: [f64; 2] = [2.0, 0.75];

/// The same for the logarithm of the coarsest run's scatter, as a share of the runs' range.
const USUAL_SCATTER: [f64; 2] = [-1.6, 1.5];

/// Scatter falls with this power of the spacing: between the orders of the step and the lattice.
const SCATTER_ORDER: f64 = 1.5;

/// The standard deviations in a bar.
const DEVIATIONS: f64 = 2.0;

/// Differences under this share of a quantity's scale may be the pressure sum's, or noise.
const NEGLIGIBLE: f64 = 1e-3;

/// The lattice works in single precision.
const ROUND_OFF: f64 = 1e-6;

/// What a quantity tends to as the spacing goes to zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The extrapolated value.
    pub value: f64,
    /// Half the width of its bar.
    pub error: f64,
    /// The power of the spacing with which the error falls, if the runs show a trend.
    pub order: Option<f64>,
    /// The part of `error` that the runs' sampling errors make; the parts add as squares.
    pub sampling_error: f64,
}

impl Limit {
    pub(super) fn may_be_zero(&self) -> bool {
        self.value.abs() <= self.error
    }

    /// What an accuracy is a share of.
    pub(super) fn size(&self, scale: f64) -> f64 {
        match self.may_be_zero() {
            true => scale,
            false => self.value.abs(),
        }
    }
}

/// What the runs say of a quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// They close in on a value.
    Converges(Limit),
    /// Their differences do not shrink with the spacing, or leave the value wide open.
    DoesNotConverge,
    /// One of the three finest lacks it.
    TooFewRuns,
}

impl Verdict {
    /// The value and its bar, if there is one.
    pub fn limit(self) -> Option<Limit> {
        match self {
            Self::Converges(limit) => Some(limit),
            _ => None,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Converges(Limit { order: None, .. }) => "no trend",
            Self::Converges(_) => "converges",
            Self::DoesNotConverge => "does not converge",
            Self::TooFewRuns => "too few runs have it",
        })
    }
}

/// Both lists begin with the finest run. `scale` is the size of such quantities in the flow.
pub(super) fn verdict(spacings: &[f64], samples: &[Sample], scale: f64) -> Verdict {
    if samples.len() < FEWEST_RUNS {
        return Verdict::TooFewRuns;
    }
    let (spacings, finest, spread) = (&spacings[..samples.len()], samples[0], range(samples));
    let of_two_errors = beyond_a_turn(spacings, samples);
    let mut limit = match spread == 0.0 || stalls(spacings, samples) {
        false => extrapolated(spacings, samples),
        true if spread > NEGLIGIBLE * scale && of_two_errors.is_none() => {
            return Verdict::DoesNotConverge;
        }
        true => Limit {
            value: finest.value,
            error: (DEVIATIONS * spread).hypot(finest.error),
            order: None,
            sampling_error: finest.error,
        },
    };
    limit.error = of_two_errors.map_or(limit.error, |of| limit.error.hypot(of - limit.value));
    // Runs that share a drift agree by more than their means are known.
    limit.sampling_error = limit.sampling_error.max(finest.error);
    limit.error = limit.error.max(limit.sampling_error);
    if samples.iter().any(|of| of.value != 0.0) {
        limit.error = limit.error.max(ROUND_OFF * scale);
    }
    let is_known = limit.error - limit.sampling_error <= 0.5 * scale.max(finest.value.abs());
    match is_known && limit.value.is_finite() {
        true => Verdict::Converges(limit),
        false => Verdict::DoesNotConverge,
    }
}

fn range(samples: &[Sample]) -> f64 {
    let values = || samples.iter().map(|of| of.value);
    values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
}

fn is_monotone(samples: &[Sample]) -> bool {
    samples.is_sorted_by(|a, b| a.value < b.value) || samples.is_sorted_by(|a, b| a.value > b.value)
}

/// Results that turn back once may have two errors of opposite signs: beside a body the step's is of
/// first order, and the lattice's of second. This is their limit if so. Scatter would move the
/// coarse runs more than the fine ones.
fn beyond_a_turn(spacings: &[f64], samples: &[Sample]) -> Option<f64> {
    let last = samples.len() - 1;
    let is_turn = |&at: &usize| {
        let (fine, coarse) = (&samples[..=at], &samples[at..]);
        let noise = samples[0].error.hypot(samples[at].error);
        is_monotone(fine) && is_monotone(coarse) && range(fine) > range(coarse).max(noise)
    };
    let turn = (1..last).find(is_turn).filter(|_| !is_monotone(samples))?;
    let term = |[own, a, b]: [usize; 3]| {
        let weight = |other: usize| spacings[other] / (spacings[other] - spacings[own]);
        weight(a) * weight(b) * samples[own].value
    };
    Some(term([0, turn, last]) + term([turn, 0, last]) + term([last, 0, turn]))
}

/// Whether the last refinement changed too much beside those before it, even allowing for noise.
fn stalls(spacings: &[f64], samples: &[Sample]) -> bool {
    let change = (samples[0].value - samples[1].value).abs();
    let noise = samples[0].error.hypot(samples[1].error);
    let [finest, next, coarsest] =
        [0, 1, spacings.len() - 1].map(|run| spacings[run].powf(LEAST_ORDER));
    let slowest = (next - finest) / (coarsest - next);
    let allowed = if is_monotone(samples) {
        slowest
    } else {
        slowest.max(1.0)
    };
    change - noise > allowed * range(&samples[1..])
}

/// A fit of one order and one scatter.
struct Fit {
    order: f64,
    value: f64,
    variance: f64,
    sampling_variance: f64,
    log_likelihood: f64,
}

fn extrapolated(spacings: &[f64], samples: &[Sample]) -> Limit {
    // In units of the runs' range and the coarsest spacing, so that no square overflows.
    let (origin, unit, coarsest) = (
        samples[0].value,
        range(samples),
        spacings[spacings.len() - 1],
    );
    let runs = Vec::from_iter(std::iter::zip(spacings, samples).map(|(spacing, of)| {
        [
            spacing / coarsest,
            (of.value - origin) / unit,
            of.error / (DEVIATIONS * unit),
        ]
    }));
    let steps = |from: f64, to: f64, step: f64| {
        (0..=((to - from) / step).round() as u32).map(move |n| from + step * f64::from(n))
    };
    let runs = &runs;
    let fits = Vec::from_iter(steps(LEAST_ORDER, MOST_ORDER, 0.05).flat_map(|order| {
        steps(-7.0, 1.0, 0.5).map(move |log_scatter| fit(runs, order, log_scatter))
    }));
    let best = fits
        .iter()
        .map(|of| of.log_likelihood)
        .fold(f64::MIN, f64::max);
    let weights = Vec::from_iter(fits.iter().map(|of| (of.log_likelihood - best).exp()));
    let mean = |term: &dyn Fn(&Fit) -> f64| {
        let terms = std::iter::zip(&fits, &weights).map(|(fit, weight)| weight * term(fit));
        terms.sum::<f64>() / weights.iter().sum::<f64>()
    };
    let value = mean(&|of| of.value);
    let bar = |variance: f64| DEVIATIONS * unit * variance.sqrt();
    let noise = samples[0].error.hypot(samples[samples.len() - 1].error);
    Limit {
        value: origin + unit * value,
        error: bar(mean(&|of| of.variance + (of.value - value).powi(2))),
        order: (is_monotone(samples) && unit > noise).then(|| mean(&|of| of.order)),
        sampling_error: bar(mean(&|of| of.sampling_variance)),
    }
}

/// Each run is a spacing, a value and the standard deviation of its sampling.
fn fit(runs: &[[f64; 3]], order: f64, log_scatter: f64) -> Fit {
    let points = Vec::from_iter(runs.iter().map(|&[spacing, value, sampling]| {
        let variance =
            (log_scatter.exp() * spacing.powf(SCATTER_ORDER)).powi(2) + sampling * sampling;
        [variance.recip(), spacing.powf(order), value, sampling]
    }));
    let sum = |term: &dyn Fn([f64; 4]) -> f64| points.iter().map(|&of| term(of)).sum::<f64>();
    let total = sum(&|[weight, ..]| weight);
    let middle = sum(&|[weight, x, ..]| weight * x) / total;
    let moment = sum(&|[weight, x, ..]| weight * (x - middle).powi(2));
    let slope = sum(&|[weight, x, y, _]| weight * (x - middle) * y) / moment;
    let share = |weight: f64, x: f64| weight * (total.recip() - middle * (x - middle) / moment);
    let value = sum(&|[weight, x, y, _]| share(weight, x) * y);
    let misfit = sum(&|[weight, x, y, _]| weight * (y - value - slope * x).powi(2) - weight.ln());
    let surprise = |of: f64, [usual, deviation]: [f64; 2]| ((of - usual) / deviation).powi(2);
    let surprises = surprise(order, USUAL_ORDER) + surprise(log_scatter, USUAL_SCATTER);
    Fit {
        order,
        value,
        variance: total.recip() + middle * middle / moment,
        sampling_variance: sum(&|[weight, x, _, sampling]| (share(weight, x) * sampling).powi(2)),
        log_likelihood: -0.5 * (misfit + (total * moment).ln() + surprises),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seeded;
    use proptest::prelude::*;
    use rand::SeedableRng;
    use rand_distr::{Distribution, StandardNormal};
    use rand_philox::Philox;

    const SPACINGS: [f64; 4] = [1.0, 1.6, 2.2, 3.0];

    fn of_law(scale: f64, law: impl Fn(f64) -> f64) -> Verdict {
        verdict(&SPACINGS, &SPACINGS.map(|h| Sample::exact(law(h))), scale)
    }

    proptest! {
        #![proptest_config(seeded::cases(48))]

        #[test]
        fn a_power_law_gives_its_limit_and_order_in_any_units(
            order in 0.9..3.5_f64,
            size in prop_oneof![-0.01..-1e-4, 1e-4..0.01],
            exponent in -200..200_i32,
        ) {
            let unit = 10_f64.powi(exponent);
            let limit = of_law(unit, |h| unit * (1.0 + size * h.powf(order))).limit().unwrap();
            prop_assert!((limit.value - unit).abs() <= limit.error, "{limit:?}");
            prop_assert!((limit.value / unit - 1.0).abs() < f64::abs(size), "{limit:?}");
            prop_assert!((limit.order.unwrap() - order).abs() < 0.4, "{limit:?}");
        }

        #[test]
        fn two_errors_that_cancel_leave_the_limit_within_the_bar(
            turn in 2.05..2.55_f64,
            size in prop_oneof![-0.01..-1e-4, 1e-4..0.01],
        ) {
            let limit = of_law(1.0, |h| 1.0 + size * h * (h - 2.0 * turn)).limit().unwrap();
            prop_assert!((limit.value - 1.0).abs() <= limit.error, "{limit:?}");
            prop_assert!(limit.error < 2.0 * (limit.value - 1.0).abs(), "{limit:?}");
        }

        #[test]
        fn what_grows_without_end_gets_no_value(power in 0.01..2.0_f64, size in 0.01..1.0_f64) {
            prop_assert_eq!(of_law(1.0, |h| size * h.powf(-power) / power), Verdict::DoesNotConverge);
        }
    }

    #[test]
    fn bars_hold_the_limit_through_scatter_and_sampling_and_are_not_idle() {
        let mut random = Philox::seed_from_u64(1);
        let mut normal = || -> f64 { StandardNormal.sample(&mut random) };
        for (scatter, sampling) in [(0.1, 0.0), (1.0, 0.0), (0.0, 0.5), (0.1, 5.0)] {
            let mut widths = Vec::from_iter((0..60).filter_map(|_| {
                let samples = SPACINGS.map(|h| Sample {
                    value: h * h * (1.0 + scatter * normal()) + sampling * normal(),
                    error: 2.0 * sampling,
                });
                let limit = verdict(&SPACINGS, &samples, 1e3).limit();
                limit.map(|of| of.error / of.value.abs())
            }));
            widths.sort_by(f64::total_cmp);
            assert!(
                widths.len() >= 50
                    && widths[widths.len() / 10] > 1.0
                    && widths[widths.len() / 2] < 7.0,
                "{scatter}, {sampling}: {widths:.1?}"
            );
        }
    }

    #[test]
    fn round_off_about_a_symmetry_is_zero_but_the_same_on_its_own_scale_is_no_value() {
        let samples = [3e-8, -2e-8, 1e-8, 0.0].map(Sample::exact);
        let limit = verdict(&SPACINGS, &samples, 1.0).limit().unwrap();
        assert!(limit.may_be_zero() && limit.error < 1e-5 && limit.order.is_none());
        assert_eq!(verdict(&SPACINGS, &samples, 3e-8), Verdict::DoesNotConverge);
        assert_eq!(verdict(&SPACINGS, &samples[..2], 1.0), Verdict::TooFewRuns);
    }
}
