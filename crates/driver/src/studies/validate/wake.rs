//! The turbulent wake of a sphere, against the DNS of Rodriguez, Borell, Lehmkuhl, Perez Segarra
//! and Oliva (2011).

use super::bodies::after;
use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab, value_at};
use crate::Result;
use crate::output::folder::{FORCES, PROBES};
use crate::output::plot::Style;
use crate::output::report::columns::Columns;
use glam::DVec2;
use std::f64::consts::{PI, TAU};

const SPHERE: &str = "
viscosity: 1/3700
domain: {spacing: 1/80, adapt: true, boundary: unbounded}
initial: {velocity: [1, 0, 0]}
bodies: [{sphere: {radius: 0.5}}]
time: {end: 50}";

/// The times over which it is measured.
const WINDOW: [f64; 2] = [20.0, 50.0];

/// The spectrum is the mean over segments this long, each a quarter of that after the last.
const SEGMENT: f64 = 15.0;
const SAMPLES: usize = 300;

/// Shedding swings the whole wake. A single probe sees little but the small eddies.
fn probes_across_the_wake() -> Vec<[f64; 3]> {
    let square = (-2..=2).flat_map(|y: i32| (-2..=2).map(move |z: i32| [y, z]));
    let disc = square.filter(|[y, z]| y.abs() + z.abs() < 4);
    Vec::from_iter(disc.map(|[y, z]| [5.0, 0.3 * f64::from(y), 0.3 * f64::from(z)]))
}

pub(super) fn turbulent_sphere(lab: &mut Lab) -> Result<Findings> {
    let places = probes_across_the_wake();
    let config = format!("{SPHERE}\noutput: {{every: 10, precision: single, probes: {places:?}}}");
    let folder = lab.run_into("sphere-3700", &config)?;
    let drag = Columns::read(&folder.join(FORCES))?.pairs("time", "coefficient_x");
    let probes = Columns::read_by(&folder.join(PROBES), &["probe"])?;
    let swings = ["velocity_y", "velocity_z"].map(|name| {
        let curves = probes.iter().take(places.len());
        mean_of(&Vec::from_iter(curves.map(|of| of.1.pairs("time", name))))
    });
    let spectrum = spectrum(&swings);
    let until_end = &drag[..drag.partition_point(|at| at[0] <= WINDOW[1])];
    let mean_drag = after(until_end, WINDOW[0]).mean;
    Ok(Findings {
        rows: vec![
            Finding::near("mean drag coefficient", mean_drag, 0.394, 0.1),
            Finding::near("Strouhal number", peak(&spectrum), 0.215, 0.1),
        ],
        charts: vec![
            chart(
                "Sphere at Re = 3700",
                ["t", "drag coefficient"],
                vec![series(
                    "rles",
                    Style::Line,
                    drag.into_iter().filter(|at| at[0] > 1.0),
                )],
            ),
            chart(
                "The wake's velocity across the stream",
                ["Strouhal number", "power"],
                vec![series("rles", Style::Line, spectrum)],
            ),
        ],
    })
}

/// Of curves with the same times.
fn mean_of(curves: &[Curve]) -> Curve {
    let rows = curves.iter().map(Vec::len).min().unwrap_or(0);
    let mean = |row: usize| curves.iter().map(|of| of[row][1]).sum::<f64>() / curves.len() as f64;
    Vec::from_iter((0..rows).map(|row| [curves[0][row][0], mean(row)]))
}

/// Welch's, with Hann's window, summed over some signals.
fn spectrum(signals: &[Curve]) -> Curve {
    let starts = (0..).map(|n| WINDOW[0] + SEGMENT * f64::from(n) / 4.0);
    let starts = starts.take_while(|start| start + SEGMENT <= WINDOW[1]);
    let shares = || (0..SAMPLES).map(|n| (n as f64 + 0.5) / SAMPLES as f64);
    let tapered = |signal: &Curve, start: f64| {
        let values = Vec::from_iter(shares().map(|of| value_at(signal, start + of * SEGMENT)));
        let mean = values.iter().sum::<f64>() / SAMPLES as f64;
        let taper = |(share, value): (f64, f64)| (PI * share).sin().powi(2) * (value - mean);
        Vec::from_iter(shares().zip(values).map(taper))
    };
    let segments = starts.flat_map(|start| signals.iter().map(move |of| tapered(of, start)));
    let segments = Vec::from_iter(segments);
    let power = |frequency: f64| {
        let wave = |share: f64| DVec2::from_angle(TAU * frequency * SEGMENT * share);
        let amplitude = |segment: &Vec<f64>| -> DVec2 {
            shares()
                .zip(segment)
                .map(|(share, value)| wave(share) * *value)
                .sum()
        };
        let each = segments.iter().map(amplitude).map(DVec2::length_squared);
        [
            frequency,
            each.sum::<f64>() / (segments.len() * SAMPLES.pow(2)) as f64,
        ]
    };
    Vec::from_iter((1..=1000).map(|n| power(1e-3 * f64::from(n))))
}

/// Where a curve is highest; NaN if it has no numbers.
fn peak(curve: &Curve) -> f64 {
    let numbers = curve.iter().filter(|at| at[1].is_finite());
    (numbers.max_by(|a, b| a[1].total_cmp(&b[1]))).map_or(f64::NAN, |at| at[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peak_is_the_strongest_wave_and_a_run_that_ends_early_has_none() {
        for frequency in [0.13, 0.2, 0.31, 0.72] {
            let at = |t: f64| {
                [
                    t,
                    3.0 + (TAU * frequency * t).sin() + 0.7 * (TAU * 0.5 * t).cos(),
                ]
            };
            let signal = Vec::from_iter((0..=1000).map(|n| at(0.05 * f64::from(n))));
            assert!(peak(&spectrum(&[signal[..900].to_vec()])).is_nan());
            let found = peak(&spectrum(&[signal]));
            assert!((found - frequency).abs() < 0.004, "{found} for {frequency}");
        }
    }
}
