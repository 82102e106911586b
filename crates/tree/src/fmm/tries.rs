//! Sums again until the error of every result is within the tolerance, or no effort helps.
//!
//! The model's estimate is cheap, and decides where it can be trusted. Where it is in doubt, and
//! before any warning, the error is measured instead.

use super::accuracy::{Effort, Measured, cancellation};
use super::measurement::Measurement;
use super::noise::Sample;
use super::passes::{Job, Passes};
use super::review::Samples;

const MOST_TRIES: usize = 4;
/// The share of the tolerance that Ewald's sum may leave out of a measurement.
const EWALD_SHARE: f64 = 0.01;

/// The passes in both precisions, with their buffers.
#[derive(Default)]
pub(super) struct Tries {
    pub(super) single: Passes<f32>,
    pub(super) double: Passes<f64>,
}

/// A sum at one effort.
struct Try {
    /// Counted from 1.
    number: usize,
    effort: Effort,
    samples: Samples,
}

impl Tries {
    /// Stores the results of the last try, and returns their largest relative error.
    pub(super) fn converge(&mut self, job: &mut Job, first: Effort) -> f64 {
        let options = &job.layout.options;
        let (mut now, mut measurement) = (self.sum(job, first, None), None);
        let error = loop {
            let (mut error, mut raised) = now.judged(job, &[]);
            let would_warn = raised.is_none() && error > options.tolerance;
            let is_in_doubt = |samples: &Vec<_>| now.effort.doubts(options, samples);
            if measurement.is_some() || would_warn || now.samples.iter().any(is_in_doubt) {
                let mut timings = std::mem::take(job.timings);
                let measured =
                    timings.time("measure", || self.measure(job, &now, &mut measurement));
                *job.timings = timings;
                (error, raised) = now.judged(job, &measured);
            }
            match raised {
                Some(raised) => now = self.sum(job, raised, Some(&now)),
                None => break error,
            }
        };
        match now.effort.double {
            true => self.double.store(job),
            false => self.single.store(job),
        }
        error
    }

    fn sum(&mut self, job: &mut Job, mut effort: Effort, last: Option<&Try>) -> Try {
        let (number, last) = last.map_or((1, None), |last| (last.number + 1, Some(last.effort)));
        let samples = match effort.double {
            true => self.double.sum(job, &mut effort, last),
            false => self.single.sum(job, &mut effort, last),
        };
        Try {
            number,
            effort,
            samples,
        }
    }

    /// The errors of the latest try. The first call for a job makes its measurement.
    fn measure(
        &mut self,
        job: &Job,
        now: &Try,
        measurement: &mut Option<Measurement>,
    ) -> Vec<Option<Measured>> {
        let measurement = measurement.get_or_insert_with(|| {
            let options = &job.layout.options;
            let each = now.samples.iter().map(|each| cancellation(options, each));
            let accuracy = EWALD_SHARE * options.tolerance / each.fold(1.0, f64::max);
            let review = match now.effort.double {
                true => &self.double.review,
                false => &self.single.review,
            };
            let exposure = |cell: usize| review.exposure(job.sets.count(), cell);
            let probes = job.layout.probes(now.effort.order, &exposure);
            Measurement::new(job, probes, accuracy, &mut self.double.strengths)
        });
        match now.effort.double {
            true => measurement.errors(job, &self.double.results),
            false => measurement.errors(job, &self.single.results),
        }
    }
}

impl Try {
    /// The largest error of any result, and the effort of a further try if one is called for.
    /// The estimate stands in for what is not measured.
    fn judged(&self, job: &Job, measured: &[Option<Measured>]) -> (f64, Option<Effort>) {
        let (options, effort) = (&job.layout.options, self.effort);
        let judge = |(result, samples): (usize, &Vec<Sample>)| match measured.get(result) {
            Some(&Some(measured)) if !samples.iter().any(Sample::has_overflowed) => (
                measured.l2.max(measured.median),
                effort.raised_by_measurement(options, samples, measured, self.number > 1),
            ),
            _ => (
                effort.error(options, samples),
                effort.raised_by_estimate(options, samples),
            ),
        };
        let (errors, raised): (Vec<_>, Vec<_>) = self.samples.iter().enumerate().map(judge).unzip();
        let raised = raised.into_iter().flatten().reduce(Effort::max);
        let error = errors.into_iter().fold(0.0, f64::max);
        (error, raised.filter(|_| self.number < MOST_TRIES))
    }
}
