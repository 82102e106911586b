//! The Kelvin-Helmholtz instability of `u = tanh y`, against linear theory.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Lab, value_at};
use crate::Result;
use crate::output::plot::{Chart, Style};
use glam::DVec3;
use std::f64::consts::TAU;

/// With no viscosity this wavenumber grows fastest, at this rate (Michalke 1964).
const WAVENUMBER: f64 = 0.4446;
const GROWTH_RATE: f64 = 0.1897;
/// The decaying part of the disturbance has gone by the first time, and it is still small at the second.
const LINEAR_SPAN: [f64; 2] = [20.0, 30.0];

pub(super) fn periodic(lab: &mut Lab) -> Result<Findings> {
    // A second layer, a wavelength away, makes the flow periodic.
    let wave = TAU / WAVENUMBER;
    let domain =
        format!("min: [0, -{wave}/2, 0], max: [{wave}, 1.5*{wave}, {wave}/8], boundary: periodic");
    growth(
        lab,
        &domain,
        &format!("tanh(y) - tanh(y - {wave}) - 1"),
        0.03,
    )
}

pub(super) fn unbounded(lab: &mut Lab) -> Result<Findings> {
    let wave = TAU / WAVENUMBER;
    let domain = format!(
        "min: [0, -{wave}/2, 0], max: [{wave}, {wave}/2, {wave}/8], \
         boundary: {{x: periodic, y: unbounded, z: periodic}}"
    );
    growth(lab, &domain, "tanh(y)", 0.02)
}

fn growth(lab: &mut Lab, domain: &str, profile: &str, allowed: f64) -> Result<Findings> {
    let (wave, [start, end]) = (TAU / WAVENUMBER, LINEAR_SPAN);
    let config = format!(
        "viscosity: 0\ntime: {{end: {end}}}\ndomain: {{spacing: {wave}/64, {domain}}}\n\
         initial: {{velocity: [{profile} - 2e-4*y*exp(-y^2)*cos({WAVENUMBER}*x), \
           1e-4*{WAVENUMBER}*exp(-y^2)*sin({WAVENUMBER}*x), 0]}}"
    );
    let mut amplitude = Vec::new();
    let trace = lab.watch(&config, &[], |simulation| {
        let across = simulation.probe(&[DVec3::ZERO, wave / 4.0 * DVec3::X])?;
        amplitude.push([
            simulation.time(),
            across[0].velocity.y.hypot(across[1].velocity.y),
        ]);
        Ok(())
    })?;
    let [first, last] = LINEAR_SPAN.map(|time| value_at(&amplitude, time));
    let rate = (last / first).ln() / (end - start);
    let theory = (2..=6).map(|i| 5.0 * f64::from(i));
    let theory = theory.map(|time| [time, first * (GROWTH_RATE * (time - start)).exp()]);
    let curves = vec![
        series("linear theory", Style::Points, theory),
        series("rles", Style::Line, amplitude),
    ];
    Ok(Findings {
        rows: vec![
            Finding::near(
                "growth rate of the fastest wave",
                rate,
                GROWTH_RATE,
                allowed,
            ),
            trace.divergence("shear layer"),
        ],
        charts: vec![Chart {
            log_y: true,
            ..chart(
                "Unstable shear layer",
                ["t", "amplitude of v at y = 0"],
                curves,
            )
        }],
    })
}
