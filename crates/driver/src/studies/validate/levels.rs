//! Flows that pass between levels, against those on one.

use super::bodies::coefficients;
use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab, value_at};
use super::rings::{DISTANCES, IMPULSE};
use super::turbulence::decaying_config;
use crate::Result;
use crate::output::plot::Style;
use glam::{DVec2, DVec3};
use std::f64::consts::{PI, TAU};

/// The ring starts below the coarser zone and ends above it.
const RING: &str = "
viscosity: 0.001
domain:
  spacing: 1/16
  boundary: unbounded
  adapt: true
  zones:
    - {min: [-1.75, -1.75, -0.75], max: [1.75, 1.75, 0.75], coarsest: 1/16}
    - {min: [-9, -9, 1], max: [9, 9, 3], finest: 1/8}
    - {min: [-1.75, -1.75, 3.25], max: [1.75, 1.75, 4.75], coarsest: 1/16}
initial: {rings: [{radius: 1, core: 0.25, circulation: 1}]}
time: {end: 20}";

/// What is left at the first interface is that beyond the ring's own tail, which a twin has too.
pub(super) fn ring_through_zone(lab: &mut Lab) -> Result<Findings> {
    let grid = (0..=40).flat_map(|i| (0..=20).map(move |k| DVec3::new(i.into(), 0.0, k.into())));
    let places = Vec::from_iter(grid.map(|at| at / 20.0 + DVec3::new(0.0, 0.0, 0.5)));
    let step = 1.0 / 16.0;
    let run = |changes: &[&str]| {
        let mut swirl = Vec::new();
        let trace = lab.at_outputs(RING, changes, |simulation| {
            let mut along = |shift: DVec3| {
                simulation.probe(&Vec::from_iter(places.iter().map(|at| at + step * shift)))
            };
            let [right, left, up, down] = [
                along(DVec3::X)?,
                along(-DVec3::X)?,
                along(DVec3::Z)?,
                along(-DVec3::Z)?,
            ];
            let curl = |i: usize| {
                up[i].velocity.x - down[i].velocity.x - right[i].velocity.z + left[i].velocity.z
            };
            swirl = Vec::from_iter((0..places.len()).map(|i| curl(i) / (2.0 * step)));
            Ok(())
        })?;
        Result::Ok((trace, swirl))
    };
    let (trace, left) = run(&[])?;
    let (_, tail) = run(&["domain={adapt: false, zones: []}"])?;
    // That of a Gaussian core which has spread until the end.
    let peak = 1.0 / (PI * (0.25 * 0.25 + 4.0 * 0.001 * 20.0));
    let left = std::iter::zip(left, tail).map(|(left, tail)| 100.0 * (left - tail).abs() / peak);
    let distance = trace.curve(|row| row.centroid.unwrap_or(DVec3::NAN).z);
    let impulse = trace.curve(|row| row.impulse.unwrap_or(DVec3::NAN).z);
    let errors = impulse
        .iter()
        .map(|[_, impulse]| 100.0 * (impulse / IMPULSE - 1.0).abs());
    Ok(Findings {
        rows: vec![
            Finding::near(
                "distance at t = 20",
                value_at(&distance, 20.0),
                DISTANCES[9],
                0.02,
            ),
            Finding::largest("% error of the impulse", errors, 0.5),
            Finding::largest("% of the peak vorticity left at the interface", left, 1.0),
        ],
        charts: vec![chart(
            "A ring through a coarser zone",
            ["t", "impulse"],
            vec![series("rles", Style::Line, impulse)],
        )],
    })
}

/// The coarser level's nodes across the box, and along it. In a cube the margins would meet.
const ACROSS: usize = 32;
const ALONG: usize = 3 * ACROSS;

/// On each plane across x, the energy of the waves along it that are four coarse cells long or more.
fn long_waves(lab: &Lab, changes: &[&str]) -> Result<Vec<f64>> {
    let (n, mut energies) = (ACROSS, Vec::new());
    let node = |i: usize| [i / n / n, i / n % n, i % n].map(|index| index as f64 / n as f64);
    let places = Vec::from_iter((0..ALONG * n * n).map(|i| 18.0 * PI * DVec3::from(node(i))));
    let most = n as i32 / 4;
    let waves = (-most..=most)
        .flat_map(|ky| (-most..=most).map(move |kz| DVec3::new(0.0, ky.into(), kz.into())));
    let waves = Vec::from_iter(waves.filter(|wave| wave.length() <= most.into()));
    let changes = [
        &[
            "domain={spacing: 18*pi/64, max: [54*pi, 18*pi, 18*pi]}",
            "output.spectra=false",
        ],
        changes,
    ]
    .concat();
    lab.at_outputs(&decaying_config(), &changes, |simulation| {
        let probes = simulation.probe(&places)?;
        let energy = |plane: &[rles_flow::Probe], wave: &DVec3| {
            let terms = plane.iter().enumerate().map(|(i, at)| {
                (
                    DVec2::from_angle(TAU * wave.dot(node(i).into())),
                    at.velocity,
                )
            });
            let [real, imaginary] = terms.fold([DVec3::ZERO; 2], |[a, b], (turn, u)| {
                [a + turn.x * u, b + turn.y * u]
            });
            real.length_squared() + imaginary.length_squared()
        };
        energies = Vec::from_iter(
            probes
                .chunks(n * n)
                .map(|plane| waves.iter().map(|wave| energy(plane, wave)).sum::<f64>()),
        );
        Ok(())
    })?;
    Ok(energies)
}

/// Chance moves a plane's energy by a tenth in one field, even on one level. The mean of this many,
/// on the two planes that lie alike to the zone, leaves a third of that.
const FIELDS: usize = 5;

/// Each plane is measured against twins on one level.
pub(super) fn half_finer(lab: &mut Lab) -> Result<Findings> {
    let zone = "domain.zones=[{min: [0, 0, 0], max: [27*pi, 18*pi, 18*pi], coarsest: 18*pi/64}]";
    let mut sums = [[0.0; 2]; ALONG];
    for seed in (0..FIELDS).map(|seed| format!("scheme.seed={seed}")) {
        for (run, changes) in [&[&seed, zone][..], &[&seed]].into_iter().enumerate() {
            for (plane, energy) in long_waves(lab, changes)?.into_iter().enumerate() {
                sums[plane][run] += energy;
                sums[(ALONG + ALONG / 2 - plane) % ALONG][run] += energy;
            }
        }
    }
    let ratios = sums.map(|[two, one]| two / one);
    let ratios: Curve = (0..)
        .zip(ratios)
        .map(|(i, ratio)| [f64::from(i) / ALONG as f64, ratio])
        .collect();
    let mean = ratios.iter().map(|at| at[1]).sum::<f64>() / ALONG as f64;
    let uneven = ratios.iter().map(|at| 100.0 * (at[1] / mean - 1.0).abs());
    Ok(Findings {
        rows: vec![Finding::largest(
            "% unevenness of the energy that both levels hold",
            uneven,
            10.0,
        )],
        charts: vec![chart(
            "Half the box a level finer",
            ["x / side", "energy over that on one level"],
            vec![series("rles", Style::Line, ratios)],
        )],
    })
}

/// Without noise, so that the twins differ by their levels alone.
const MOVING: &str = "
viscosity: 1/100
domain: {spacing: 1/24, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [0, 0, 0]}
bodies: [{cylinder: {radius: 0.5}}]
scheme: {diffusion: expected}
time: {end: 4, step: 1/50}";

/// The twin has one level for five diameters around the path.
pub(super) fn moving_bodies(lab: &mut Lab) -> Result<Findings> {
    let one_level = "domain={adapt: false, min: [-9, -5.5, 0], max: [5.5, 5.5, 0], boundary: {x: open, y: open, z: flat}}";
    let (mut rows, mut charts) = (Vec::new(), Vec::new());
    for (name, shift) in [
        ("shaken", "0.1*(1 - cos(2*pi*t))"),
        ("towed", "-t*tanh(2*t)"),
    ] {
        let motion = format!("bodies[0].shift=[{shift}, 0, 0]");
        let ([force, _], _) = coefficients(lab, MOVING, &[&motion], 0.5)?;
        let ([twin, _], _) = coefficients(lab, MOVING, &[&motion, one_level], 0.5)?;
        let later = || std::iter::zip(&force, &twin).filter(|(at, _)| at[0] >= 1.0);
        let scale = later().map(|(_, twin)| twin[1].abs()).fold(0.0, f64::max);
        let errors = Vec::from_iter(later().map(|(own, twin)| 100.0 * (own[1] - twin[1]) / scale));
        let jumps = errors
            .array_windows()
            .map(|[before, after]| (after - before).abs());
        rows.extend([
            Finding::largest(
                &format!("{name}: % from the force on one level"),
                errors.iter().map(|of| of.abs()),
                2.0,
            ),
            Finding::largest(&format!("{name}: % jump of that in a step"), jumps, 0.5),
        ]);
        let curves = vec![
            series("levels", Style::Line, force),
            series("one level", Style::Line, twin),
        ];
        charts.push(chart(
            &format!("A cylinder that is {name}"),
            ["t", "force coefficient"],
            curves,
        ));
    }
    Ok(Findings { rows, charts })
}
