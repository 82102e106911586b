//! Laminar flows along walls, against their exact solutions, and flows that walls enclose.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab, periodic, value_at, worst_miss};
use crate::Result;
use crate::output::plot::Style;
use glam::DVec3;
use std::f64::consts::PI;

/// Of the oscillating wall, whose layer is then a quarter of the gap thick.
const FREQUENCY: f64 = 32.0;

/// `Σ term(k) sin ky` over `k = π, 2π, …`, with the sign `(−1)^(n+1)` of each.
fn sine_series(y: f64, term: impl Fn(f64, f64) -> f64) -> f64 {
    let wave = |n: i32| {
        let k = PI * f64::from(n);
        term(k, -(-1f64).powi(n)) * (k * y).sin()
    };
    (1..400).map(wave).sum()
}

fn poiseuille(y: f64, t: f64) -> f64 {
    let fading = |k: f64, sign: f64| 16.0 * (1.0 + sign) / k.powi(3) * (-k * k * t).exp();
    4.0 * y * (1.0 - y) - sine_series(y, fading)
}

fn couette(y: f64, t: f64) -> f64 {
    y - sine_series(y, |k, sign| 2.0 * sign / k * (-k * k * t).exp())
}

fn oscillating(y: f64, t: f64) -> f64 {
    let (w, (sin, cos)) = (FREQUENCY, (FREQUENCY * t).sin_cos());
    let lag = |k: f64, sign: f64| {
        let rate = k * k;
        2.0 * sign / k * w * (rate * (cos - (-rate * t).exp()) + w * sin) / (rate * rate + w * w)
    };
    y * sin - sine_series(y, lag)
}

/// Flows from rest in a gap of one, with a viscosity of one and a top speed of one.
pub(super) fn parallel(lab: &mut Lab) -> Result<Findings> {
    type Exact = fn(f64, f64) -> f64;
    let flows: [(&str, String, &str, Exact); 3] = [
        ("Poiseuille", "0".into(), "8", poiseuille),
        ("Couette", "1".into(), "0", couette),
        (
            "oscillating wall",
            format!("sin({FREQUENCY}*t)"),
            "0",
            oscillating,
        ),
    ];
    let mut rows = Vec::new();
    for (name, lid, force, exact) in flows {
        let errors = |cells: usize| {
            let config = format!(
                "viscosity: 1\nforce: [{force}, 0, 0]\ninitial: {{velocity: [0, 0, 0]}}\n\
                 time: {{end: 0.3}}\noutput: {{every: 0.05}}\n\
                 domain: {{min: [0, 0, 0], max: [8/{cells}, 1, 8/{cells}], spacing: 1/{cells}, \
                   boundary: {{x: periodic, y: [wall, {{wall: [{lid}, 0, 0]}}], z: periodic}}}}"
            );
            let mut errors = Vec::new();
            lab.at_outputs(&config, &[], |simulation| {
                let (t, lattice) = (simulation.time(), simulation.lattice());
                let profile =
                    Vec::from_iter((0..=cells).map(|j| exact(j as f64 / cells as f64, t)));
                let nodes = simulation
                    .velocity()?
                    .into_iter()
                    .enumerate()
                    .filter(|_| t > 0.0);
                errors.extend(
                    nodes.map(|(i, u)| u.distance(profile[lattice.indices(i)[1]] * DVec3::X)),
                );
                Ok(())
            })?;
            Result::Ok(errors)
        };
        let rms = |errors: &[f64]| {
            (errors.iter().map(|e| e * e).sum::<f64>() / errors.len() as f64).sqrt()
        };
        let (coarse, fine) = (errors(16)?, errors(32)?);
        let percents = fine.iter().map(|error| 100.0 * error);
        rows.push(Finding::largest(
            &format!("{name}: % error where worst, 32 cells"),
            percents,
            0.5,
        ));
        let order = (rms(&coarse) / rms(&fine)).log2();
        rows.push(Finding::at_least(
            &format!("{name}: order, from 16 cells"),
            order,
            1.8,
        ));
    }
    Ok(Findings::of(rows))
}

pub(super) fn slip_box(lab: &mut Lab) -> Result<Findings> {
    let flow = "viscosity: 1/1600\ntime: {end: 10}\n\
                initial: {velocity: [sin(x)*cos(y)*cos(z), -cos(x)*sin(y)*cos(z), 0]}";
    let eighth = format!(
        "domain: {{min: [0, 0, 0], max: [pi, pi, pi], spacing: pi/32, boundary: slip}}\n{flow}"
    );
    let [boxed, whole] = [eighth, periodic(64, flow)].map(|config| lab.run(&config, &[]));
    let [boxed, whole] = [boxed?, whole?].map(|trace| trace.curve(|row| row.energy));
    let [time, measured, reference] = worst_miss(&boxed, &whole, f64::abs);
    let quantity = format!("energy against the periodic run's, t = {time:.1}");
    let curves = vec![
        series("periodic", Style::Line, whole),
        series("slip box", Style::Line, boxed),
    ];
    Ok(Findings {
        rows: vec![Finding::near(&quantity, measured, reference, 0.01)],
        charts: vec![chart("Taylor-Green vortex", ["t", "energy"], curves)],
    })
}

const CAVITY: &str = "
viscosity: 1/1000
domain: {min: [0, 0, 0], max: [1, 1, 1/32], spacing: 1/128,
  boundary: {x: wall, y: [wall, {wall: [1, 0, 0]}], z: periodic}}
initial: {velocity: [0, 0, 0]}
time: {end: 40}";

/// `u` up the middle and `v` across it, from Ghia, Ghia and Shin (1982).
const CAVITY_PROFILES: [[[f64; 2]; 8]; 2] = [
    [
        [0.0625, -0.20196],
        [0.1016, -0.29730],
        [0.1719, -0.38289],
        [0.2813, -0.27805],
        [0.5, -0.06080],
        [0.7344, 0.18719],
        [0.8516, 0.33304],
        [0.9531, 0.46604],
    ],
    [
        [0.0938, 0.32627],
        [0.1563, 0.37095],
        [0.2266, 0.33075],
        [0.5, 0.02526],
        [0.8047, -0.31966],
        [0.8594, -0.42665],
        [0.9063, -0.51550],
        [0.9531, -0.33714],
    ],
];

pub(super) fn cavity(lab: &mut Lab) -> Result<Findings> {
    let mut profiles: [Curve; 2] = Default::default();
    lab.at_outputs(CAVITY, &[], |simulation| {
        for (axis, profile) in profiles.iter_mut().enumerate() {
            let along = (0..=1024).map(|i| f64::from(i) / 1024.0);
            let place = |s: f64| DVec3::from([[0.5, s, 0.0], [s, 0.5, 0.0]][axis]);
            let found = simulation.probe(&Vec::from_iter(along.clone().map(place)))?;
            *profile = along
                .zip(found)
                .map(|(s, at)| [s, at.velocity[axis]])
                .collect();
        }
        Ok(())
    })?;
    let mut findings = Findings::default();
    for (([name, along], profile), reference) in [["u", "y"], ["v", "x"]]
        .iter()
        .zip(profiles)
        .zip(CAVITY_PROFILES)
    {
        let misses = reference.map(|[at, value]| (value_at(&profile, at) - value).abs());
        let quantity = format!("{name} along the middle: largest difference");
        findings
            .rows
            .push(Finding::largest(&quantity, misses, 0.02));
        let curves = vec![
            series("Ghia", Style::Points, reference),
            series("rles", Style::Line, profile),
        ];
        findings
            .charts
            .push(chart("Square cavity", [along, name], curves));
    }
    Ok(findings)
}

/// The flow of Clercx and Bruneau (2006). It is symmetric about y = 0, so half of it is run.
const DIPOLE: &str = "
viscosity: 1/625
domain: {min: [-1, 0, 0], max: [1, 1, 0], spacing: 1/256,
  boundary: {x: wall, y: [slip, wall], z: flat}}
initial:
  velocity:
    - 149.764*((y + 0.1)*exp(-(x^2 + (y + 0.1)^2)/0.01) - (y - 0.1)*exp(-(x^2 + (y - 0.1)^2)/0.01))
    - 149.764*x*(exp(-(x^2 + (y - 0.1)^2)/0.01) - exp(-(x^2 + (y + 0.1)^2)/0.01))
    - 0
time: {end: 0.4}";

pub(super) fn dipole(lab: &mut Lab) -> Result<Findings> {
    dipole_with(lab, &[])
}

pub(super) fn adapted_dipole(lab: &mut Lab) -> Result<Findings> {
    dipole_with(lab, &["domain.adapt=true"])
}

fn dipole_with(lab: &mut Lab, changes: &[&str]) -> Result<Findings> {
    let enstrophy = lab.run(DIPOLE, changes)?.curve(|row| 4.0 * row.enstrophy);
    let later = enstrophy.iter().filter(|[time, _]| *time > 0.25);
    let [time, peak] = later.fold(
        [f64::NAN, 0.0],
        |top, at| if at[1] > top[1] { *at } else { top },
    );
    let curves = vec![
        series(
            "Clercx and Bruneau",
            Style::Points,
            [[0.0, 800.0], [0.3711, 933.6]],
        ),
        series("rles", Style::Line, enstrophy),
    ];
    Ok(Findings {
        rows: vec![
            Finding::near("first peak of enstrophy", peak, 933.6, 0.08),
            Finding::near("its time", time, 0.3711, 0.02),
        ],
        charts: vec![chart("A dipole hits a wall", ["t", "½∫ω²"], curves)],
    })
}
