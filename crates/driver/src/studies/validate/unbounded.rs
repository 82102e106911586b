//! Rings and a mixing layer in unbounded space.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab, Trace, places, value_at};
use super::rings::{DISTANCES, IMPULSE, PAIR};
use crate::Result;
use crate::output::plot::{Chart, Style};
use glam::DVec3;
use rles_flow::{Column, Simulation};
use std::collections::BTreeMap;
use std::time::Instant;

const RING: &str = "
viscosity: 0.001
domain: {spacing: 0.1, boundary: unbounded}
initial: {rings: [{center: [0, 0, 0], axis: [0, 0, 1], radius: 1, core: 0.25, circulation: 1}]}
time: {end: 20}";

fn most_particles(trace: &Trace) -> f64 {
    trace
        .history
        .iter()
        .map(|row| row.particles as f64)
        .fold(0.0, f64::max)
}

fn ring_along(lab: &mut Lab, name: &str, axis: DVec3, changes: &[&str]) -> Result<[Finding; 2]> {
    let trace = lab.run(RING, changes)?;
    let end = trace.history.last().and_then(|row| row.centroid);
    let distance = end.map_or(f64::NAN, |centroid| centroid.dot(axis));
    let impulses = trace
        .history
        .iter()
        .map(|row| row.impulse.unwrap_or(DVec3::NAN));
    let errors = impulses.map(|impulse| 100.0 * impulse.distance(IMPULSE * axis) / IMPULSE);
    Ok([
        Finding::near(
            &format!("{name}: distance at t = 20"),
            distance,
            DISTANCES[9],
            0.02,
        ),
        Finding::largest(&format!("{name}: % error of the impulse"), errors, 0.5),
    ])
}

pub(super) fn ring(lab: &mut Lab) -> Result<Findings> {
    Ok(Findings::of(
        ring_along(lab, "along z", DVec3::Z, &[])?.into(),
    ))
}

pub(super) fn ring_variants(lab: &mut Lab) -> Result<Findings> {
    let slant = DVec3::new(1.0, 2.0, 3.0).normalize();
    let mut rows = Vec::from(ring_along(
        lab,
        "slant",
        slant,
        &["initial.rings[0].axis=[1, 2, 3]"],
    )?);
    let plain = lab.run(RING, &[])?;
    let mut curves = vec![series(
        "default",
        Style::Line,
        plain.curve(|row| row.particles as f64),
    )];
    for (name, change) in [
        ("lower threshold", "domain.threshold=1e-5"),
        ("independent", "scheme.increments=independent"),
    ] {
        rows.extend(ring_along(lab, name, DVec3::Z, &[change])?);
        let trace = lab.run(RING, &[change])?;
        let ratio = most_particles(&trace) / most_particles(&plain);
        rows.push(Finding::at_most(
            &format!("{name}: particles over the default's"),
            ratio,
            2.0,
        ));
        curves.push(series(
            name,
            Style::Line,
            trace.curve(|row| row.particles as f64),
        ));
    }
    let charts = vec![chart("Unbounded ring", ["t", "particles"], curves)];
    Ok(Findings { rows, charts })
}

pub(super) fn far_rings(lab: &mut Lab) -> Result<Findings> {
    let ring = |center| format!("{{center: {center}, radius: 1, core: 0.25, circulation: 1}}");
    let both = format!(
        "initial.rings=[{}, {}]",
        ring("[0, 0, 0]"),
        ring("[600, 640, 480]")
    );
    let (mut seconds, mut particles) = ([0.0; 2], [0.0; 2]);
    // A machine's speed drifts, so the two take turns.
    for _ in 0..5 {
        for (flow, changes) in [&["time.end=6"][..], &["time.end=6", &both]]
            .into_iter()
            .enumerate()
        {
            let start = Instant::now();
            particles[flow] = most_particles(&lab.watch(RING, changes, |_| Ok(()))?);
            seconds[flow] += start.elapsed().as_secs_f64();
        }
    }
    let ratio = |[one, two]: [f64; 2]| two / one;
    Ok(Findings::of(vec![
        Finding::at_most("time over that of one", ratio(seconds), 2.5),
        Finding::at_most("particles over those of one", ratio(particles), 2.5),
    ]))
}

const COLLISION: &str = "
viscosity: 5e-4
domain: {spacing: 0.06, boundary: unbounded}
initial:
  rings:
    - {center: [0, 0, -2], axis: [0, 0, 1], radius: 1, core: 0.2, circulation: 1}
    - {center: [0, 0, 2], axis: [0, 0, -1], radius: 1, core: 0.2, circulation: 1}
time: {end: 14}
output: {every: 2}";

/// Each node's place and the size of the vorticity there, and the largest of those.
fn vorticity(simulation: &mut Simulation) -> Result<(Vec<(DVec3, f64)>, f64)> {
    let sizes = Column::vectors(&simulation.snapshot()?.vorticity)
        .into_iter()
        .map(DVec3::length);
    let nodes = Vec::from_iter(places(simulation).into_iter().zip(sizes));
    let peak = nodes.iter().map(|node| node.1).fold(0.0, f64::max);
    Ok((nodes, peak))
}

/// The smallest box holds all vorticity above a thousandth of the peak, and the edge around it.
pub(super) fn collision(lab: &mut Lab) -> Result<Findings> {
    let (mut corners, mut radius, mut spacing) = ([DVec3::ZERO; 2], Vec::new(), 0.0);
    let trace = lab.at_outputs(COLLISION, &[], |simulation| {
        let (nodes, peak) = vorticity(simulation)?;
        for &(place, size) in nodes.iter().filter(|node| node.1 > 1e-3 * peak) {
            corners = [corners[0].min(place), corners[1].max(place)];
            if size == peak {
                radius.push([simulation.time(), place.truncate().length()]);
            }
        }
        spacing = simulation.lattice().mean_spacing();
        Ok(())
    })?;
    let smallest = ((corners[1] - corners[0]) / spacing + 1.0 + 2.0 * 8.0).element_product();
    let reached = radius.last().map_or(f64::NAN, |at| at[1]);
    Ok(Findings {
        rows: vec![
            Finding::at_least("radius of the cores at the end", reached, 3.0),
            Finding::at_most(
                "most particles over the nodes of the smallest box",
                most_particles(&trace) / smallest,
                0.5,
            ),
        ],
        charts: vec![chart(
            "Colliding rings",
            ["t", "radius"],
            vec![series("rles", Style::Line, radius)],
        )],
    })
}

const MIXING_LAYER: &str = "
viscosity: 1/800
domain: {min: [0, -18, 0], max: [192, 18, 96], spacing: 1.5,
  boundary: {x: periodic, y: unbounded, z: periodic}}
initial:
  velocity:
    - tanh(y/2)/2
    - 0.08*exp(-y^2/16)*sin(9*sin(pi*x/96 + 1) + 5*sin(pi*z/48) + 4*sin(pi*x/32 + pi*z/24))
    - 0.08*exp(-y^2/16)*sin(7*sin(pi*x/96 + 4) + 6*sin(pi*z/48 + 2) + 3*sin(pi*x/24 - pi*z/48) + y)
time: {end: 500}
output: {every: 25}";

/// Rogers and Moser (1994) found a growth of 0.014 ΔU, and others 0.012 to 0.017. The layer grows
/// faster while it first rolls up.
pub(super) fn mixing_layer(lab: &mut Lab) -> Result<Findings> {
    let mut thickness = Curve::new();
    lab.at_outputs(MIXING_LAYER, &[], |simulation| {
        let (lattice, mut layers) = (simulation.lattice(), BTreeMap::<i64, f64>::new());
        let area = (lattice.counts[0] * lattice.counts[2]) as f64;
        // Where there are no particles the velocity is that of the stream on that side.
        let stream =
            |layer: i64| 0.5 * (lattice.origin.y + layer as f64 * lattice.spacing.y).signum();
        let ([along, ..], nodes) = (simulation.velocity_columns()?, simulation.nodes());
        for (i, [_, y, _]) in nodes
            .own()
            .iter()
            .flat_map(|block| block.iter())
            .enumerate()
        {
            *layers.entry(y).or_insert(stream(y)) += (along.at(i) - stream(y)) / area;
        }
        let momentum = layers.values().map(|u| (0.25 - u * u) * lattice.spacing.y);
        thickness.push([simulation.time(), momentum.sum()]);
        Ok(())
    })?;
    let growth = (value_at(&thickness, 500.0) - value_at(&thickness, 250.0)) / 250.0;
    Ok(Findings {
        rows: vec![
            Finding::at_least(
                "growth of the momentum thickness, later half",
                growth,
                0.012,
            ),
            Finding::at_most("the same", growth, 0.017),
        ],
        charts: vec![chart(
            "Mixing layer",
            ["t", "momentum thickness"],
            vec![series("rles", Style::Line, thickness)],
        )],
    })
}

/// The swirl of rings that should have none shows them break up. That is the lattice's doing if a
/// finer one leaves far less of it.
pub(super) fn leapfrog(lab: &mut Lab) -> Result<Findings> {
    let swirl = |spacing: &str| {
        let mut curve = Curve::new();
        let changes = [
            "domain={boundary: unbounded, follow: false}",
            spacing,
            "time={end: 9, step: auto}",
            "output.every=0.5",
        ];
        lab.at_outputs(PAIR, &changes, |simulation| {
            let (mut around, mut all) = (0.0, 0.0);
            for (place, u) in places(simulation).into_iter().zip(simulation.velocity()?) {
                around += u.dot(DVec3::Z.cross(place).normalize_or_zero()).powi(2);
                all += u.length_squared();
            }
            curve.push([simulation.time(), (around / all).sqrt()]);
            Ok(())
        })?;
        Result::Ok(curve.split_off(1))
    };
    let [coarse, fine] = [
        swirl("domain.spacing=0.05")?,
        swirl("domain.spacing=0.035")?,
    ];
    let ratio = |time: f64| {
        let quantity = format!("the swirl at t = {time}, finer over coarser");
        let ratio = value_at(&fine, time) / value_at(&coarse, time);
        Finding::at_most(&quantity, ratio, 0.5)
    };
    let rows = vec![ratio(7.0), ratio(9.0)];
    let curves = vec![
        series("spacing 0.05", Style::Line, coarse),
        series("0.035", Style::Line, fine),
    ];
    let charts = vec![Chart {
        log_y: true,
        ..chart("Leapfrogging rings", ["t", "rms swirl / rms speed"], curves)
    }];
    Ok(Findings { rows, charts })
}
