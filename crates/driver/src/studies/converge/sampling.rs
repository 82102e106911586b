//! The mean and the frequency of a signal, each with the error that its finite span leaves.

use crate::output::report::forces::Swing;
use glam::{DMat4, DVec4};
use std::f64::consts::TAU;

/// Of a signal that does not repeat. More would be too short to be independent.
const BATCHES: usize = 10;

/// Of one that does, in whole periods.
const MOST_BATCHES: usize = 20;

/// The parts of a period from which its phase is found.
const PHASES: usize = 16;

/// The batches to which a cubic is fitted at the end of a noisy signal.
const LAST_BATCHES: usize = 8;

/// Student's t for 95%, from one degree of freedom on. The last serves for all further ones.
const STUDENT: [f64; 10] = [12.71, 4.3, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23];

/// What one run gives for a quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// A mean, or the value at the end.
    pub value: f64,
    /// Half the interval of 95% within which the mean over an endless span lies.
    pub error: f64,
}

impl Sample {
    pub(super) fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// From two or more batches. Where each resembles the last, as in a drift, they count for fewer.
    fn of_batches(batches: &[f64]) -> Self {
        let count = batches.len() as f64;
        let value = batches.iter().sum::<f64>() / count;
        let squares: f64 = batches.iter().map(|of| (of - value).powi(2)).sum();
        let products: f64 = batches
            .array_windows()
            .map(|[a, b]| (a - value) * (b - value))
            .sum();
        // So few batches underrate their correlation by about one over their number.
        let likeness = (products / squares.max(f64::MIN_POSITIVE) + count.recip()).max(0.0);
        let independent = (count * (1.0 - likeness) / (1.0 + likeness)).max(1.0);
        let student = STUDENT[(batches.len() - 2).min(STUDENT.len() - 1)];
        let error = student * (squares / (count - 1.0) / independent).sqrt();
        Self { value, error }
    }
}

/// Points of time and value, joined by straight lines. There are two or more, and the times rise.
pub(super) struct Signal(Vec<[f64; 2]>);

impl Signal {
    /// The part of a curve from one time to another. Its first and last lines lead on beyond it.
    pub fn between(curve: &[[f64; 2]], from: f64, to: f64) -> Self {
        let inside = curve
            .iter()
            .filter(|at| from < at[0] && at[0] < to)
            .copied();
        let [first, last] = [from, to].map(|time| [time, value_at(curve, time)]);
        Self([first].into_iter().chain(inside).chain([last]).collect())
    }

    pub fn swing(&self) -> Swing {
        Swing::of(&self.0)
    }

    /// Over its last whole periods, if it has some, so that a part of one adds no error.
    pub fn mean(&self) -> Sample {
        Sample::of_batches(&match self.periods().filter(|(_, count)| *count >= 2) {
            Some((period, count)) => {
                let in_a_batch = count.div_ceil(MOST_BATCHES);
                self.last_means(period * in_a_batch as f64, count / in_a_batch)
            }
            None => self.last_means(self.span() / BATCHES as f64, BATCHES),
        })
    }

    /// From the advance of the phase between periods, of which it takes three.
    pub fn frequency(&self) -> Option<Sample> {
        let (period, count) = self.periods().filter(|(_, count)| *count >= 3)?;
        let parts = self.last_means(period / PHASES as f64, count * PHASES);
        let phase = |parts: &[f64]| {
            let along = |wave: fn(f64) -> f64| {
                let term = |(n, part): (usize, &f64)| part * wave(TAU * n as f64 / PHASES as f64);
                parts.iter().enumerate().map(term).sum::<f64>()
            };
            along(f64::cos).atan2(along(f64::sin)) / TAU
        };
        let phases = Vec::from_iter(parts.chunks(PHASES).map(phase));
        let frequency = |[a, b]: &[f64; 2]| (1.0 + (b - a) - (b - a).round()) / period;
        Some(Sample::of_batches(&Vec::from_iter(
            phases.array_windows().map(frequency),
        )))
    }

    fn end(&self) -> f64 {
        self.0[self.0.len() - 1][0]
    }

    fn span(&self) -> f64 {
        self.end() - self.0[0][0]
    }

    /// The period, and how many whole ones there are. One that lacks a hundredth counts.
    fn periods(&self) -> Option<(f64, usize)> {
        let frequency = self.swing().frequency?;
        let count = (self.span() * frequency + 0.01).floor();
        Some((frequency.recip().min(self.span() / count), count as usize))
    }

    /// The means over the last `count` spans of this length, in their order.
    fn last_means(&self, length: f64, count: usize) -> Vec<f64> {
        let mean = |left: usize| {
            let [from, to] = [left + 1, left].map(|spans| self.end() - length * spans as f64);
            let [first, last] = [from, to].map(|time| self.0.partition_point(|at| at[0] < time));
            let around = &self.0[first.saturating_sub(1)..self.0.len().min(last + 1)];
            let part = Self::between(around, from, to).0;
            let areas = part
                .array_windows()
                .map(|[a, b]| (b[0] - a[0]) * a[1].midpoint(b[1]));
            areas.sum::<f64>() / length
        };
        (0..count).rev().map(mean).collect()
    }
}

/// The value at `end` of a signal with a noise in each step, from a cubic through its last batches.
///
/// Long batches leave less noise and short ones follow the signal, so the best fit among them counts.
pub(super) fn smoothed_end(curve: &[[f64; 2]], end: f64) -> Sample {
    let most = (curve.len() / 2).max(LAST_BATCHES).min(curve.len());
    let lengths = std::iter::successors(Some(LAST_BATCHES), |length| Some(2 * length));
    let fit = |length: usize| {
        let last = &curve[curve.len() - length..];
        let mean = |batch: &[[f64; 2]]| {
            let powers = |at: &[f64; 2]| {
                let x = (end - at[0]) / (end - last[0][0]);
                DVec4::new(1.0, x, x * x, x * x * x)
            };
            let (count, value) = (
                batch.len() as f64,
                batch.iter().map(|at| at[1]).sum::<f64>(),
            );
            (
                batch.iter().map(powers).sum::<DVec4>() / count,
                value / count,
            )
        };
        let batches = Vec::from_iter(last.chunks(length / LAST_BATCHES).map(mean));
        let square =
            |(x, _): &(DVec4, f64)| DMat4::from_cols(*x * x.x, *x * x.y, *x * x.z, *x * x.w);
        let inverse = batches.iter().map(square).sum::<DMat4>().inverse();
        let cubic = inverse * batches.iter().map(|&(x, y)| x * y).sum::<DVec4>();
        let misfit: f64 = batches
            .iter()
            .map(|&(x, y)| (y - cubic.dot(x)).powi(2))
            .sum();
        let freedom = LAST_BATCHES - 4;
        Sample {
            value: cubic.x,
            error: STUDENT[freedom - 1] * (misfit / freedom as f64 * inverse.x_axis.x).sqrt(),
        }
    };
    let fits = lengths.take_while(|length| *length <= most).map(fit);
    // A batch twice as long at best halves the noise. A closer fit than that is luck, or aliasing.
    let fits = fits.scan(0.0, |floor: &mut f64, fit| {
        let error = fit.error.max(*floor);
        *floor = 0.5 * error;
        Some(Sample { error, ..fit })
    });
    let best = fits
        .filter(|of| of.error.is_finite())
        .min_by(|a, b| a.error.total_cmp(&b.error));
    best.unwrap_or(Sample::exact(value_at(curve, end)))
}

/// On the line through the two nearest points.
pub(super) fn value_at(curve: &[[f64; 2]], time: f64) -> f64 {
    if curve.len() < 2 {
        return curve.first().map_or(f64::NAN, |only| only[1]);
    }
    let after = curve
        .partition_point(|at| at[0] < time)
        .clamp(1, curve.len() - 1);
    let [[start, a], [end, b]] = [curve[after - 1], curve[after]];
    b + (a - b) * (end - time) / (end - start)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_philox::Philox;

    fn sampled(mut value: impl FnMut(f64) -> f64) -> Signal {
        let times = (0..=1000).map(|step| 0.1 * f64::from(step));
        Signal::between(&Vec::from_iter(times.map(|t| [t, value(t)])), 0.0, 100.0)
    }

    #[test]
    fn the_bar_of_a_correlated_noise_holds_its_mean_nineteen_times_in_twenty() {
        let mut random = Philox::seed_from_u64(1);
        for memory in [0.0, 0.9, 0.98] {
            let holds = |_: &u32| {
                let mut state = 0.0;
                let noise = |_| {
                    state = memory * state + random.random_range(-1.0..1.0);
                    3.0 + state
                };
                let mean = sampled(noise).mean();
                (mean.value - 3.0).abs() <= mean.error
            };
            let held = (0..300).filter(holds).count();
            assert!(
                (270..=297).contains(&held),
                "{held} with a memory of {memory}"
            );
        }
    }

    #[test]
    fn a_wave_has_a_sharp_mean_and_frequency_wherever_it_ends() {
        for frequency in [0.034, 0.165, 0.4567] {
            let wave = sampled(|t| 2.0 + (TAU * frequency * t + 1.0).sin());
            let (mean, found) = (wave.mean(), wave.frequency().unwrap());
            assert!((mean.value - 2.0).abs() + mean.error < 1e-3, "{mean:?}");
            assert!(
                (found.value - frequency).abs() + found.error < 1e-4 * frequency,
                "{found:?}"
            );
        }
    }

    #[test]
    fn the_end_of_a_noisy_signal_is_found_more_nearly_than_its_last_row_gives_it() {
        let noisy = sampled(|t| (t / 50.0).sin() + 0.1 * (24.0 * t).cos());
        let end = smoothed_end(&noisy.0, 100.0);
        assert!(
            (end.value - 2_f64.sin()).abs() < end.error && end.error < 0.02,
            "{end:?}"
        );
        assert_eq!(
            smoothed_end(&[[0.5, 1.0], [1.5, 2.0]], 2.0),
            Sample::exact(2.5)
        );
    }

    #[test]
    fn a_drift_has_a_bar_that_reaches_its_end() {
        let mean = sampled(|t| t).mean();
        assert!(
            (mean.value - 50.0).abs() < 1e-9 && mean.error > 50.0,
            "{mean:?}"
        );
        let chirp = sampled(|t| (TAU * (0.1 + 5e-5 * t) * t).sin());
        assert!(chirp.frequency().unwrap().error > 0.003);
        assert_eq!(sampled(|t| t).frequency(), None);
    }
}
