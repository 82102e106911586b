//! Flows that come in through a face.

use super::bodies::after;
use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab};
use crate::Result;
use crate::output::plot::Style;
use glam::DVec3;
use rles_flow::Simulation;

/// Schäfer and Turek's (1996). The spacing is the nearest to a 32nd of the diameter that fits.
const CHANNEL: &str = "
parameters: {peak: 0.3}
viscosity: 0.001
domain:
  min: [0, 0, 0]
  max: [2.2, 0.41, 0]
  spacing: 0.41/131
  boundary: {x: [{inflow: [4*peak*y*(0.41 - y)/0.41^2, 0, 0]}, open], y: wall, z: flat}
initial: {velocity: [4*peak*y*(0.41 - y)/0.41^2, 0, 0]}
bodies: [{cylinder: {center: [0.2, 0.2, 0], radius: 0.05}}]
time: {end: 6}";

/// The coefficients of drag and lift, and the fall of the pressure from the cylinder's front to its rear.
fn in_channel(lab: &Lab, changes: &[&str], mean_speed: f64) -> Result<([Curve; 2], f64)> {
    let (mut curves, mut fall): ([Curve; 2], _) = Default::default();
    let end = lab.settings(CHANNEL, changes)?.end_time;
    lab.watch(CHANNEL, changes, |simulation| {
        let force = simulation.loads()[0].force / (0.05 * mean_speed * mean_speed);
        (0..2).for_each(|axis| curves[axis].push([simulation.time(), force[axis]]));
        if simulation.time() == end {
            let ends = simulation.probe(&[0.15, 0.25].map(|x| DVec3::new(x, 0.2, 0.0)))?;
            fall = ends[0].pressure - ends[1].pressure;
        }
        Ok(())
    })?;
    Ok((curves, fall))
}

pub(super) fn steady_cylinder(lab: &mut Lab) -> Result<Findings> {
    let ([drag, _], fall) = in_channel(lab, &[], 0.2)?;
    Ok(Findings::of(vec![
        Finding::near("drag coefficient", after(&drag, 5.5).mean, 5.5795, 0.015),
        Finding::near("fall of the pressure across it", fall, 0.11752, 0.03),
    ]))
}

pub(super) fn shedding_cylinder(lab: &mut Lab) -> Result<Findings> {
    let (curves, _) = in_channel(lab, &["parameters.peak=1.5"], 1.0)?;
    let [drag, lift] =
        curves.map(|curve| Vec::from_iter(curve.into_iter().filter(|at| at[0] > 5.0)));
    let peak = |curve: &Curve| curve.iter().fold(f64::NAN, |top, at| at[1].max(top));
    Ok(Findings {
        rows: vec![
            Finding::near("peak drag coefficient", peak(&drag), 3.23, 0.02),
            Finding::near(
                "Strouhal number",
                0.1 * after(&lift, 0.0).frequency.unwrap_or(f64::NAN),
                0.3,
                0.02,
            ),
            Finding::near("peak lift coefficient", peak(&lift), 1.0, 0.05),
        ],
        charts: vec![chart(
            "A cylinder in a channel",
            ["t", "coefficient"],
            vec![
                series("drag", Style::Line, drag),
                series("lift", Style::Line, lift),
            ],
        )],
    })
}

/// Of height one. The Reynolds number is on the mean inflow and twice that.
const STEP: &str = "
parameters: {re: 100}
viscosity: 2/re
domain:
  min: [-4, -1, 0]
  max: [16, 1, 0]
  spacing: 1/20
  boundary: {x: [{inflow: [6*y*(1 - y)*(y > 0), 0, 0]}, open], y: wall, z: flat}
bodies: [{box: {min: [-5, -2, -1], max: [0, 0, 1]}}]
time: {end: 20 + re/3}";

/// The speed along x at so many places, a step apart.
fn speeds(simulation: &mut Simulation, first: DVec3, step: DVec3, count: u32) -> Result<Vec<f64>> {
    let places = Vec::from_iter((0..count).map(|place| first + f64::from(place) * step));
    Ok(simulation
        .probe(&places)?
        .iter()
        .map(|at| at.velocity.x)
        .collect())
}

/// The slope of that off the floor, from the three layers of nodes above it.
fn shear(simulation: &mut Simulation, place: DVec3) -> Result<f64> {
    let h = simulation.lattice().spacing.y;
    let u = speeds(simulation, place + h * DVec3::Y, h * DVec3::Y, 3)?;
    Ok((18.0 * u[0] - 9.0 * u[1] + 2.0 * u[2]) / (6.0 * h))
}

/// The references are Erturk's (2008).
pub(super) fn step(lab: &mut Lab) -> Result<Findings> {
    let mut rows = Vec::new();
    for (reynolds, length) in [(100, 2.922), (400, 8.237)] {
        let (mut reattachment, mut fluxes) = (f64::NAN, Vec::new());
        lab.at_outputs(
            STEP,
            &[&format!("parameters.re={reynolds}")],
            |simulation| {
                let along = (10..=300).map(|place| 0.05 * f64::from(place));
                let shears = along
                    .map(|x| Ok([x, shear(simulation, DVec3::new(x, -1.0, 0.0))?]))
                    .collect::<Result<Curve>>()?;
                let last = shears
                    .array_windows()
                    .rfind(|[a, b]| a[1] < 0.0 && b[1] >= 0.0);
                reattachment = last.map_or(f64::NAN, |[a, b]| {
                    a[0] - a[1] * (b[0] - a[0]) / (b[1] - a[1])
                });
                fluxes.clear();
                for x in -3..=16 {
                    let across = speeds(
                        simulation,
                        DVec3::new(x.into(), -1.0, 0.0),
                        DVec3::Y / 100.0,
                        201,
                    )?;
                    fluxes.push(
                        across
                            .array_windows()
                            .map(|[a, b]| (a + b) / 200.0)
                            .sum::<f64>(),
                    );
                }
                Ok(())
            },
        )?;
        rows.extend([
            Finding::near(
                &format!("Re = {reynolds}: reattachment"),
                reattachment,
                length,
                0.04,
            ),
            Finding::largest(
                &format!("Re = {reynolds}: % error of the flux at 20 sections"),
                fluxes.iter().map(|flux| 100.0 * (flux - 1.0).abs()),
                0.3,
            ),
        ]);
    }
    Ok(Findings::of(rows))
}

/// From x = 1/4 on. The inflow is Savaş's (2012) fit to Blasius's layer there, a like one for the
/// velocity across it, and the potential flow that it displaces. With less, the flow is another.
const PLATE: &str = "
viscosity: 1/10000
domain:
  min: [0.25, 0, 0]
  max: [1.25, 1.5, 0]
  spacing: 1/256
  zones: [{min: [0, 0, 0], max: [1.25, 0.09, 0], coarsest: 1/256}]
  boundary:
    x:
      - inflow:
          - tanh((0.33206*200*y)^(5/3))^(3/5) - 0.0086*sin(atan(4*y)/2)/sqrt(hypot(0.25, y))
          - 0.0086*tanh(0.0925*(200*y)^2)*cos(atan(4*y)/2)/sqrt(hypot(0.25, y))
          - 0
      - open
    y: [wall, open]
    z: flat
initial: {velocity: [tanh((0.33206*100*y/sqrt(x))^(5/3))^(3/5), 0, 0]}
time: {end: 4}";

/// From six cells behind the inflow, on which the fit is imposed.
pub(super) fn plate(lab: &mut Lab) -> Result<Findings> {
    let mut ratios = Curve::new();
    lab.at_outputs(PLATE, &[], |simulation| {
        let ratio = |x: f64| Ok([x, shear(simulation, x * DVec3::X)? / (33.206 / x.sqrt())]);
        ratios = (11..=50)
            .map(|place| f64::from(place) / 40.0)
            .map(ratio)
            .collect::<Result<_>>()?;
        Ok(())
    })?;
    let errors = ratios.iter().map(|at| 100.0 * (at[1] - 1.0).abs());
    Ok(Findings {
        rows: vec![Finding::largest(
            "% from Blasius's friction, up to the outlet",
            errors,
            3.0,
        )],
        charts: vec![chart(
            "A flat plate",
            ["x", "friction over Blasius's"],
            vec![series("rles", Style::Line, ratios)],
        )],
    })
}

const EDDIES: &str = "
viscosity: 1e-5
domain:
  min: [0, 0, 0]
  max: [0.75, 1, 1]
  spacing: 1/32
  boundary: {x: [{inflow: [1, 0, 0], eddies: {intensity: 0.05, size: 0.125}}, open], y: periodic, z: periodic}
time: {end: 5}";

/// Turbulence has an rms pressure of about the square of its rms velocity. Noise would go with the
/// stream times that velocity, which is twenty times as much.
pub(super) fn eddies(lab: &mut Lab) -> Result<Findings> {
    let plane = |x: f64| {
        (0..64).map(move |i| DVec3::new(x, f64::from(i % 8) / 8.0, f64::from(i / 8) / 8.0))
    };
    let places = Vec::from_iter(plane(0.25).chain(plane(0.0)));
    let (mut squares, mut pressures, mut count) = (DVec3::ZERO, [0.0; 2], 0.0);
    lab.watch(EDDIES, &[], |simulation| {
        if simulation.time() > 1.0 {
            let found = simulation.probe(&places)?;
            squares += found[..64]
                .iter()
                .map(|at| (at.velocity - DVec3::X).powf(2.0))
                .sum::<DVec3>();
            for (sum, plane) in pressures.iter_mut().zip(found.chunks(64)) {
                *sum += plane.iter().map(|at| at.pressure.powi(2)).sum::<f64>();
            }
            count += 64.0;
        }
        Ok(())
    })?;
    let intensity = |axis: usize| {
        Finding::near(
            &format!("intensity along {}, two sizes on", ["x", "y", "z"][axis]),
            (squares[axis] / count).sqrt(),
            0.05,
            0.15,
        )
    };
    let pressure = |(name, sum): (&str, f64)| {
        Finding::at_most(
            &format!("rms pressure over intensity², {name}"),
            (sum / count).sqrt() / 0.0025,
            3.0,
        )
    };
    let pressures = std::iter::zip(["there", "on the face"], pressures).map(pressure);
    Ok(Findings::of(
        (0..3).map(intensity).chain(pressures).collect(),
    ))
}
