//! Vortex rings in an open box.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Lab, Trace, worst_miss};
use crate::Result;
use crate::output::plot::Style;
use glam::DVec3;
use std::f64::consts::PI;
use std::rc::Rc;

const RING: &str = "
viscosity: 0.001
domain: {min: [-2.4, -2.4, -2], max: [2.4, 2.4, 2], spacing: 0.1, boundary: open, follow: true}
initial: {rings: [{center: [0, 0, 0], axis: [0, 0, 1], radius: 1, core: 0.25, circulation: 1}]}
time: {end: 20, step: 0.1}";

/// How far that ring has gone at t = 2, 4, …, 20, by axisymmetric finite differences at spacing 0.02.
pub(super) const DISTANCES: [f64; 10] = [
    0.442, 0.885, 1.307, 1.718, 2.121, 2.514, 2.900, 3.278, 3.648, 4.012,
];

/// `π Γ (R² + a²/2)`, which viscosity leaves as it is.
pub(super) const IMPULSE: f64 = PI * (1.0 + 0.25 * 0.25 / 2.0);

pub(super) const PAIR: &str = "
viscosity: 1e-4
domain: {min: [-1.85, -1.85, -1.3], max: [1.85, 1.85, 1.3], spacing: 0.05, boundary: open, follow: true}
initial:
  rings:
    - {center: [0, 0, -0.5], axis: [0, 0, 1], radius: 1, core: 0.09, circulation: 1}
    - {center: [0, 0, 0.5], axis: [0, 0, 1], radius: 1, core: 0.09, circulation: 1}
time: {end: 7, step: 0.025}";

/// The error of the distance at the end in percent, and the run.
pub(super) fn single_run(lab: &mut Lab, changes: &[&str]) -> Result<(f64, Rc<Trace>)> {
    let trace = lab.run(RING, changes)?;
    let centroid = trace.history.last().and_then(|row| row.centroid);
    let travelled = centroid.map_or(f64::NAN, |centroid| centroid.z);
    Ok((100.0 * (travelled / DISTANCES[9] - 1.0).abs(), trace))
}

pub(super) fn single(lab: &mut Lab) -> Result<Findings> {
    let trace = lab.run(RING, &[])?;
    let height = |vector: Option<DVec3>| vector.map_or(f64::NAN, |vector| vector.z);
    let (distance, impulse) = (
        trace.curve(|row| height(row.centroid)),
        trace.curve(|row| height(row.impulse)),
    );
    let distances: Vec<_> = (1..)
        .zip(DISTANCES)
        .map(|(i, z)| [2.0 * f64::from(i), z])
        .collect();
    let impulses = trace.curve(|_| IMPULSE);
    let [_, travelled, reference] = worst_miss(&distance, &distances[9..], f64::abs);
    let [time, worst, _] = worst_miss(&impulse, &impulses, f64::abs);
    let compared = |label, measured, reference, style| {
        let curves = vec![
            series("reference", style, reference),
            series("rles", Style::Line, measured),
        ];
        chart("Viscous vortex ring", ["t", label], curves)
    };
    Ok(Findings {
        rows: vec![
            Finding::near("distance at t = 20", travelled, reference, 0.03),
            Finding::near(
                &format!("impulse where worst, t = {time:.1}"),
                worst,
                IMPULSE,
                0.01,
            ),
        ],
        charts: vec![
            compared("distance", distance, distances, Style::Points),
            compared("impulse", impulse, impulses, Style::Line),
        ],
    })
}

pub(super) fn leapfrog(lab: &mut Lab) -> Result<Findings> {
    // A tracer in each core, moved by Heun's method, tells the rings apart.
    let mut tracers = [DVec3::new(1.0, 0.0, -0.5), DVec3::new(1.0, 0.0, 0.5)];
    let mut velocity = vec![DVec3::ZERO; 2];
    let mut paths = Vec::new();
    lab.watch(PAIR, &[], |simulation| {
        let dt = simulation.diagnostics().dt;
        let mut flow_at = |places: [DVec3; 2]| {
            let found = simulation.probe(&places);
            found.map(|found| Vec::from_iter(found.iter().map(|probe| probe.velocity)))
        };
        let ahead = flow_at([0, 1].map(|i| tracers[i] + dt * velocity[i]))?;
        tracers = [0, 1].map(|i| tracers[i] + dt * velocity[i].midpoint(ahead[i]));
        velocity = flow_at(tracers)?;
        paths.push(tracers);
        Ok(())
    })?;
    let lead = tracers[0].z - tracers[1].z;
    let closest = paths
        .iter()
        .map(|[a, b]| a.distance(*b))
        .fold(f64::INFINITY, f64::min);
    let path = |name, i: usize| {
        series(
            name,
            Style::Line,
            paths.iter().map(|at| [at[i].z, at[i].truncate().length()]),
        )
    };
    Ok(Findings {
        rows: vec![
            Finding::near(
                "lead at t = 7 of the ring that began 1 behind",
                lead,
                1.0,
                0.1,
            ),
            Finding::at_least(
                "least distance between the cores, in core radii",
                closest / 0.09,
                3.0,
            ),
        ],
        charts: vec![chart(
            "Leapfrogging rings",
            ["z", "radius"],
            vec![path("behind at first", 0), path("ahead at first", 1)],
        )],
    })
}
