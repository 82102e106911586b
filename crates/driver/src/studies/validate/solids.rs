//! Bodies that accelerate, turn or are thin.

use super::bodies::{after, coefficients, stl_file};
use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab, value_at};
use crate::Result;
use crate::output::plot::Style;
use glam::DVec3;
use rles_shapes::Mesh;
use std::f64::consts::PI;

/// Each row of the force on an ellipse 5% thick, against its mean over steps eight times shorter.
pub(super) fn heaving_ellipse(lab: &mut Lab) -> Result<Findings> {
    let config = "
viscosity: 4e-4
domain: {min: [-1, -0.5, 0], max: [1, 0.5, 4/72], spacing: 1/72, boundary: {x: open, y: open, z: periodic}}
initial: {velocity: [0, 0, 0]}
bodies: [{distance: 'hypot(x/0.5, y/0.025) - 1', shift: [0, 0.01*(1 - cos(2*pi*t)), 0]}]
time: {end: 2.2}";
    let ([_, whole], _) = coefficients(lab, config, &[], 1.0)?;
    let mut steps = Vec::from_iter(whole.array_windows().map(|[a, b]| b[0] - a[0]));
    steps.sort_by(f64::total_cmp);
    let shorter = format!("time.step={}", steps[steps.len() / 2] / 8.0);
    let ([_, short], _) = coefficients(lab, config, &[&shorter], 1.0)?;
    let mut impulse = vec![[0.0; 2]];
    for [a, b] in short.array_windows() {
        impulse.push([b[0], impulse[impulse.len() - 1][1] + (b[0] - a[0]) * b[1]]);
    }
    let mean = |[a, b]: &[[f64; 2]; 2]| {
        [
            b[0],
            (value_at(&impulse, b[0]) - value_at(&impulse, a[0])) / (b[0] - a[0]),
        ]
    };
    let means = Vec::from_iter(whole.array_windows().map(mean));
    let peak = means.iter().fold(0.0, |peak, at| at[1].abs().max(peak));
    let errors =
        std::iter::zip(&whole[1..], &means).map(|(a, b)| 100.0 * (a[1] - b[1]).abs() / peak);
    let rows = vec![Finding::largest("% of the peak where worst", errors, 3.0)];
    let curves = vec![
        series("automatic", Style::Line, whole),
        series("shorter", Style::Line, means),
    ];
    Ok(Findings {
        rows,
        charts: vec![chart("Heaving ellipse", ["t", "force"], curves)],
    })
}

pub(super) fn added_mass(lab: &mut Lab) -> Result<Findings> {
    let config = "
viscosity: 0
domain: {spacing: 1/24, boundary: unbounded}
initial: {velocity: [0, 0, 0]}
bodies: [{sphere: {radius: 0.5}, shift: [t^2/2, 0, 0]}]
time: {end: 0.4}";
    let ([mass, _], _) = coefficients(lab, config, &[], -PI / 6.0)?;
    Ok(worst_mass("over displaced mass", mass, [0.5, 0.03]))
}

fn worst_mass(unit: &str, mass: Curve, [exact, share]: [f64; 2]) -> Findings {
    let miss = |at: &[f64; 2]| (at[1] - exact).abs();
    let worst = mass.iter().max_by(|a, b| miss(a).total_cmp(&miss(b)));
    let [time, worst] = worst.copied().unwrap_or([f64::NAN; 2]);
    let quantity = format!("added mass {unit} where worst, t = {time:.2}");
    let curves = vec![series("rles", Style::Line, mass)];
    Findings {
        rows: vec![Finding::near(&quantity, worst, exact, share)],
        charts: vec![chart("Accelerated body", ["t", "added mass"], curves)],
    }
}

/// A cylinder that turns within a fixed one of twice its radius. Once the flow is steady it feels
/// the torque `−4πνΩ r²R² / (R² − r²)` on each unit of length, and the outer one the reverse.
pub(super) fn rotor(lab: &mut Lab) -> Result<Findings> {
    let config = "
viscosity: 0.1
domain: {min: [-1.25, -1.25, 0], max: [1.25, 1.25, 0.25], spacing: 1/16,
  boundary: {x: wall, y: wall, z: periodic}}
initial: {velocity: [0, 0, 0]}
bodies: [{cylinder: {radius: 0.5}, turn: {angle: t}}, {distance: '1 - hypot(x, y)'}]
time: {end: 2}";
    let mut curves: [Curve; 2] = Default::default();
    lab.watch(config, &[], |simulation| {
        for (curve, load) in std::iter::zip(&mut curves, simulation.loads()) {
            curve.push([simulation.time(), load.torque.z / 0.25]);
        }
        Ok(())
    })?;
    let ([inner, outer], exact) = (
        curves.each_ref().map(|of| after(of, 1.8).mean),
        0.4 * PI / 3.0,
    );
    let named = std::iter::zip(["rotor", "tank"], curves);
    let curves = named.map(|(name, curve)| series(name, Style::Line, curve));
    Ok(Findings {
        rows: vec![
            Finding::near("torque against the rotor", -inner, exact, 0.03),
            Finding::near("torque on the tank", outer, exact, 0.03),
        ],
        charts: vec![chart("Rotor in a tank", ["t", "torque"], curves.collect())],
    })
}

/// Its added mass is `8R³/3`. It moves a quarter of a cell, before its rim sheds a vortex.
pub(super) fn disc(lab: &mut Lab) -> Result<Findings> {
    let rim = (0..180).map(|n| (f64::from(n) * PI / 90.0).sin_cos());
    let mesh = Mesh {
        points: rim.map(|(y, z)| DVec3::new(0.0, y, z) / 2.0).collect(),
        triangles: (1..179).map(|n| [0, n, n + 1]).collect(),
    };
    let config = format!(
        "
viscosity: 0
domain: {{spacing: 1/64, boundary: unbounded}}
initial: {{velocity: [0, 0, 0]}}
bodies: [{{mesh: {}, shift: [t^2/2, 0, 0]}}]
time: {{end: 0.09}}",
        stl_file(lab, "disc", &mesh)?
    );
    let ([mass, _], _) = coefficients(lab, &config, &[], -1.0 / 3.0)?;
    Ok(worst_mass("over 8R³/3", mass, [1.0, 0.1]))
}

/// A plate at 30°, of which a mirror gives one half. It is 1.2 cells thick. PetIBM finds a lift
/// of 0.70, and Taira et al. (2007) measured 0.76.
pub(super) fn thin_plate(lab: &mut Lab) -> Result<Findings> {
    let config = "
viscosity: 1/100
domain: {min: [-1, -1.25, 0], max: [3.5, 1.25, 1.5], spacing: 1/24, boundary: {x: open, y: open, z: [slip, open]}}
initial: {velocity: [1, 0, 0]}
bodies: [{box: {min: [-0.5, -0.025, -1], max: [0.5, 0.025, 1]}, turn: {axis: [0, 0, 1], angle: -pi/6}}]
time: {end: 8}";
    let ([_, lift], _) = coefficients(lab, config, &[], 0.5)?;
    let (name, last) = ("lift coefficient at t = 8", lift[lift.len() - 1][1]);
    Ok(Findings::of(vec![
        Finding::at_least(name, last, 0.70),
        Finding::at_most(name, last, 0.76),
    ]))
}
