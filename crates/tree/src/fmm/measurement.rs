//! Measures the error of a sum at its probes, against the sum over all pairs.

use super::accuracy::{Measured, past_the_middle};
use bytemuck::{Pod, Zeroable};

use super::passes::Job;
use super::probes::Probe;
use super::reference::Reference;
use crate::Options;
use crate::ranks::from_all;
use crate::simd::Real;

/// The exact results of a job at this rank's probes. They serve all its tries.
pub(super) struct Measurement {
    probes: Vec<Probe>,
    /// For each set of each quantity, the entries at one probe after another.
    exact: Vec<Vec<f64>>,
}

/// What one probe shows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Reading {
    weight: f64,
    /// The squares of the error and of the result.
    error: f64,
    result: f64,
}

impl Measurement {
    /// Ewald's sum may stop at `accuracy`. `columns` is room for the strengths, which `f32` would round.
    pub(super) fn new(
        job: &Job,
        probes: Vec<Probe>,
        accuracy: f64,
        columns: &mut Vec<Vec<f64>>,
    ) -> Self {
        let (layout, carried) = (job.layout, job.sets.carried());
        let point = |probe: &Probe| layout.targets().point(probe.slot);
        let points = rles_lattice::share(job.ranks, &Vec::from_iter(probes.iter().map(point)));
        job.sets.load(&layout.sources, columns);
        let mut exact = Vec::new();
        for &(quantity, _) in &*job.outputs {
            for columns in columns.chunks(carried.inputs()) {
                let reference = Reference {
                    layout,
                    carried,
                    accuracy,
                    columns,
                };
                exact.push(reference.at(job.ranks, &points, quantity));
            }
        }
        Self { probes, exact }
    }

    /// The errors of each set of each quantity, unless their squares are out of range.
    /// The results of a quantity are by slot, and then by set.
    pub(super) fn errors<T: Real>(&self, job: &Job, results: &[Vec<T>]) -> Vec<Option<Measured>> {
        let (sets, forms) = (job.sets.count(), job.forms());
        let error = |(index, exact): (usize, &Vec<f64>)| {
            let (form, results) = (forms[index / sets], &results[index / sets]);
            let read = |(probe, exact): (&Probe, &[f64])| {
                let outputs = &results[(probe.slot * sets + index % sets) * form.outputs()..];
                let found = form.entries().iter().map(|&output| outputs[output].wide());
                let misses = found.clone().zip(exact).map(|(found, exact)| found - exact);
                Reading {
                    weight: probe.weight,
                    error: misses.map(|miss| miss * miss).sum(),
                    result: found.map(|found| found * found).sum(),
                }
            };
            let own = self.probes.iter().zip(exact.chunks(form.entries().len()));
            let readings = from_all(job.ranks, &Vec::from_iter(own.map(read)));
            measured(&job.layout.options, readings)
        };
        self.exact.iter().enumerate().map(error).collect()
    }
}

impl Reading {
    fn ratio(&self) -> f64 {
        match self.error {
            0.0 => 0.0,
            error => error / self.result,
        }
    }
}

fn measured(options: &Options, mut readings: Vec<Reading>) -> Option<Measured> {
    let mut all = Reading::zeroed();
    for reading in &readings {
        all.weight += reading.weight;
        all.error += reading.weight * reading.error;
        all.result += reading.weight * reading.result;
    }
    if !(all.error + all.result).is_finite() {
        return None;
    }
    let l2 = all.ratio().sqrt();
    if !options.bounds_median || readings.is_empty() {
        return Some(Measured { l2, median: 0.0 });
    }
    readings.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
    let mut left = all.weight * past_the_middle(readings.len()) as f64 / readings.len() as f64;
    let median = readings.iter().find(|reading| {
        left -= reading.weight;
        left < 0.0
    });
    let median = median.map_or(0.0, Reading::ratio).sqrt();
    Some(Measured { l2, median })
}
