//! Flows that carry heat or dye, and forces that name the flow.

use super::bodies::after;
use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab, periodic, value_at};
use crate::Result;
use crate::output::plot::Style;
use glam::DVec3;
use std::f64::consts::{PI, TAU};

const CAVITY: &str = "
parameters: {Ra: 1e5, Pr: 0.71}
viscosity: sqrt(Pr/Ra)
domain: {min: [0, 0, 0], max: [1, 1, 0], spacing: 1/128, boundary: {x: wall, y: wall, z: flat}}
force: [0, heat, 0]
scalars: [{name: heat, diffusivity: 1/sqrt(Pr*Ra), boundary: {x: [0.5, -0.5]}}]
time: {end: 50}";

/// The first scalar's flux from each of these surfaces over its diffusivity, as a mean over the last tenth of a run.
fn late_fluxes<const N: usize>(
    lab: &Lab,
    config: &str,
    changes: &[&str],
    surfaces: [usize; N],
) -> Result<[f64; N]> {
    let (settings, mut curves) = (
        lab.settings(config, changes)?,
        [(); N].map(|()| Curve::new()),
    );
    lab.watch(config, changes, |simulation| {
        let fluxes = &simulation.fluxes()[0];
        std::iter::zip(&mut curves, surfaces)
            .for_each(|(curve, of)| curve.push([simulation.time(), fluxes[of]]));
        Ok(())
    })?;
    Ok(curves
        .map(|curve| after(&curve, 0.9 * settings.end_time).mean / settings.scalars[0].diffusivity))
}

/// The references are de Vahl Davis's (1983) and Le Quéré's (1991).
pub(super) fn cavity(lab: &mut Lab) -> Result<Findings> {
    let mut rows = Vec::new();
    for (rayleigh, end, nusselt) in [("1e5", 50, 4.519), ("1e6", 100, 8.825)] {
        let changes = [
            format!("parameters.Ra={rayleigh}"),
            format!("time.end={end}"),
        ];
        let [hot, cold] = late_fluxes(lab, CAVITY, &changes.each_ref().map(|of| &**of), [0, 1])?;
        rows.extend([
            Finding::near(
                &format!("Ra = {rayleigh}: Nusselt number"),
                hot,
                nusselt,
                0.015,
            ),
            Finding::near(
                &format!("Ra = {rayleigh}: the cold wall's against the hot one's"),
                -cold,
                hot,
                0.005,
            ),
        ]);
    }
    Ok(Findings::of(rows))
}

/// A period of two has a threshold within 0.01% of the lowest.
const LAYER: &str = "
parameters: {Ra: 1700}
viscosity: 1
domain: {min: [0, 0, 0], max: [2, 1, 0], spacing: 1/32, boundary: {x: periodic, y: wall, z: flat}}
force: [0, Ra*heat, 0]
scalars: [{name: heat, diffusivity: 1, initial: 1 - y + 0.01*sin(pi*x)*sin(pi*y), boundary: {y: [1, 0]}}]
time: {end: 0.6}";

pub(super) fn onset(lab: &mut Lab) -> Result<Findings> {
    let mut growth = |rayleigh: f64| {
        let energy = lab
            .run(LAYER, &[&format!("parameters.Ra={rayleigh}")])?
            .curve(|row| row.energy);
        Result::Ok((value_at(&energy, 0.6) / value_at(&energy, 0.3)).ln())
    };
    let [below, above] = [growth(1600.0)?, growth(1800.0)?];
    let onset = 1600.0 + 200.0 * below / (below - above);
    Ok(Findings::of(vec![Finding::near(
        "Rayleigh number of the onset",
        onset,
        1707.76,
        0.015,
    )]))
}

const CYLINDER: &str = "
viscosity: 1/40
domain: {spacing: 1/32, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [1, 0, 0]}
bodies: [{name: rod, cylinder: {radius: 0.5}}]
scalars: [{name: heat, diffusivity: 1/(40*0.7), bodies: {rod: 1}}]
time: {end: 25}";

/// Published values run from 3.20 to 3.28.
pub(super) fn heated_cylinder(lab: &mut Lab) -> Result<Findings> {
    let [flux] = late_fluxes(lab, CYLINDER, &[], [6])?;
    Ok(Findings::of(vec![Finding::near(
        "Nusselt number",
        flux / PI,
        3.24,
        0.03,
    )]))
}

/// The scheme is built to keep both, so this guards it and is no evidence of its accuracy.
pub(super) fn dye(lab: &mut Lab) -> Result<Findings> {
    let rest = "viscosity: 1/1600
initial: {velocity: [sin(x)*cos(y)*cos(z), -cos(x)*sin(y)*cos(z), 0]}
scalars: [{name: dye, diffusivity: 0, initial: (x - 0.7)^2 + (y - 0.3)^2 + (z + 0.4)^2 < 2}]
time: {end: 20}
output: {every: 1, spectra: false}";
    let mut rows = Vec::new();
    lab.at_outputs(&periodic(64, rest), &[], |simulation| {
        let dye = simulation.scalars(None)[0].to_vec();
        let beyond = dye
            .iter()
            .fold(0.0, |most: f64, value| most.max(value - 1.0).max(-value));
        rows.push([
            simulation.time(),
            dye.iter().sum(),
            beyond,
            dye.iter().map(|of| of * of).sum(),
        ]);
        Ok(())
    })?;
    let squares = rows.iter().map(|row| [row[0], row[3] / rows[0][3]]);
    Ok(Findings {
        rows: vec![
            Finding::largest(
                "% change of the total",
                rows.iter()
                    .map(|row| 100.0 * (row[1] / rows[0][1] - 1.0).abs()),
                0.1,
            ),
            Finding::largest(
                "% beyond its bounds",
                rows.iter().map(|row| 100.0 * row[2]),
                1.0,
            ),
        ],
        charts: vec![chart(
            "Dye in the Taylor-Green vortex",
            ["t", "mean square, over the first"],
            vec![series("rles", Style::Line, squares)],
        )],
    })
}

/// The buoyancy frequency is one, and so is the body's width.
const STRATIFIED: &str = "
viscosity: 0.001
domain:
  min: [-4, -2, 0]
  max: [4, 2, 0]
  spacing: 1/32
  zones: [{min: [-3, -2, 0], max: [-1, 0.3, 0], coarsest: 1/32}]
  boundary: {x: wall, y: wall, z: flat}
force: [0, b, 0]
scalars: [{name: b, diffusivity: 0, initial: y + 0.3*tanh(y)}]
bodies: [{cylinder: {center: [1, 0.2, 0], radius: 0.5}}]
time: {end: 30}
output: {every: 1}";

/// A standing wave in a box of sides 2π and π, whose frequency is 1/√2.
const WAVE: &str = "
viscosity: 0
domain: {min: [0, 0, 0], max: [2*pi, pi, 0], spacing: pi/64, boundary: {x: periodic, y: slip, z: flat},
  zones: [{min: [1, 0, 0], max: [2, 1, 0], coarsest: pi/64}]}
force: [0, b, 0]
scalars: [{name: b, diffusivity: 0, initial: y + 0.01*sin(x)*sin(y)}]
time: {end: 40}";

/// The still fluid's weight is borne exactly, so the wave is the test of what moves.
pub(super) fn stratified(lab: &mut Lab) -> Result<Findings> {
    let (mut speeds, mut swing) = (Vec::new(), Curve::new());
    lab.at_outputs(STRATIFIED, &[], |simulation| {
        for level in simulation.levels() {
            let velocity = rles_flow::Column::vectors(&simulation.velocity_on(&level)?);
            speeds.extend(velocity.iter().map(|of| of.length()));
        }
        Ok(())
    })?;
    lab.watch(WAVE, &[], |simulation| {
        swing.push([
            simulation.time(),
            simulation.probe(&[DVec3::new(PI / 2.0, PI / 2.0, 0.0)])?[0]
                .velocity
                .y,
        ]);
        Ok(())
    })?;
    let wave = after(&swing, 0.0);
    Ok(Findings::of(vec![
        Finding::largest("at rest: top speed over the buoyancy speed", speeds, 1e-3),
        Finding::near(
            "a wave across levels: frequency",
            TAU * wave.frequency.unwrap_or(f64::NAN),
            0.5_f64.sqrt(),
            0.01,
        ),
        Finding::near("its rms speed", wave.rms, 0.005, 0.03),
    ]))
}

const EKMAN: &str = "
viscosity: 1/2
domain: {min: [0, 0, 0], max: [0, 0, 8], spacing: 1/8, boundary: {x: flat, y: flat, z: [wall, slip]}}
initial: {velocity: [1 - exp(-z)*cos(z), exp(-z)*sin(z), 0]}
force: [v, 1 - u, 0]
time: {end: 10}";

pub(super) fn ekman(lab: &mut Lab) -> Result<Findings> {
    let exact = |place: DVec3| (-place.z).exp() * DVec3::new(-place.z.cos(), place.z.sin(), 0.0);
    let error = lab.run(EKMAN, &[])?.percent_error(DVec3::X, exact);
    Ok(Findings::of(vec![Finding::at_most(
        "% error of the spiral",
        error,
        1.0,
    )]))
}
