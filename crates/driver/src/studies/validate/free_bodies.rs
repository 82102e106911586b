//! Bodies that the flow moves, and one that is steered.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab};
use crate::Result;
use crate::output::plot::Style;
use glam::DVec3;

/// The first body's place and velocity along an axis, against time.
fn path(lab: &Lab, config: &str, changes: &[&str], axis: usize) -> Result<[Curve; 2]> {
    let (settings, mut curves) = (lab.settings(config, changes)?, <[Curve; 2]>::default());
    lab.watch(config, changes, |simulation| {
        let motion = settings.motions(simulation).take(1).flatten();
        curves
            .iter_mut()
            .zip(motion)
            .for_each(|(curve, of)| curve.push([simulation.time(), of[axis]]));
        Ok(())
    })?;
    Ok(curves)
}

const LET_GO: &str = "
viscosity: 0
domain: {spacing: 1/32, boundary: unbounded}
gravity: [0, 0, -1]
bodies: [{sphere: {radius: 0.5}, density: 1}]
time: {end: 0.1, step: 0.02}";

pub(super) fn let_go(lab: &mut Lab) -> Result<Findings> {
    let row = |density: f64| {
        let [_, speeds] = path(lab, LET_GO, &[&format!("bodies[0].density={density}")], 2)?;
        let [time, speed] = speeds[speeds.len() - 1];
        let name = format!("density {density}: acceleration over five steps");
        Ok(Finding::near(
            &name,
            speed / time,
            (1.0 - density) / (density + 0.5),
            0.03,
        ))
    };
    Ok(Findings::of(
        [0.1, 1.01, 8.0]
            .map(row)
            .into_iter()
            .collect::<Result<_>>()?,
    ))
}

/// A quarter of the tank of ten Cate et al. (2002), with 12 cells across the sphere.
const TANK: &str = "
viscosity: 1
domain:
  min: [0, 0, 0]
  max: [0.05, 0.05, 0.16]
  spacing: 0.00125
  boundary: {x: [slip, wall], y: [slip, wall], z: [wall, slip]}
gravity: [0, 0, -9.81]
bodies: [{sphere: {center: [0, 0, 0.1275], radius: 0.0075}, density: 1}]
time: {end: 1}";

pub(super) fn settling(lab: &mut Lab) -> Result<Findings> {
    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    let fluids = [
        (970, 0.373, 0.036),
        (965, 0.212, 0.0572),
        (962, 0.113, 0.0873),
        (960, 0.058, 0.1222),
    ];
    for (density, viscosity, peak) in fluids {
        let changes = [
            format!("viscosity={viscosity}/{density}"),
            format!("bodies[0].density=1120/{density}"),
            format!("time.end=0.18/{peak}"),
        ];
        let [heights, speeds] = path(lab, TANK, &changes.each_ref().map(|of| &**of), 2)?;
        let ([_, height], [_, last]) = (heights[heights.len() - 1], speeds[speeds.len() - 1]);
        let (fastest, name) = (
            speeds.iter().fold(0.0, |top: f64, at| top.max(-at[1])),
            format!("{viscosity} Pa s"),
        );
        rows.extend([
            Finding::near(&format!("{name}: peak speed"), fastest, peak, 0.05),
            Finding::at_most(
                &format!("{name}: % of that at the end"),
                100.0 * last.abs() / peak,
                1.0,
            ),
            Finding::at_most(
                &format!("{name}: cells from the floor then"),
                (height - 0.0075).abs() / 0.00125,
                0.1,
            ),
        ]);
        curves.push(series(&name, Style::Line, speeds));
    }
    Ok(Findings {
        rows,
        charts: vec![chart("Settling spheres", ["t, s", "velocity, m/s"], curves)],
    })
}

/// Of mass two, whose own period is four. A first push shortens the wait.
const SPRING: &str = "
viscosity: 1/150
domain: {spacing: 1/32, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [1, 0, 0]}
bodies:
  - cylinder: {radius: 0.5}
    density: 8/pi
    free: [y]
    spring: {stiffness: [0, 2*(2*pi/4)^2, 0]}
    velocity: [0, 0.3, 0]
time: {end: 70}";

/// The reference is Ahn and Kallinderis's (2006).
pub(super) fn spring(lab: &mut Lab) -> Result<Findings> {
    let [places, _] = path(lab, SPRING, &[], 1)?;
    let late = places.iter().filter(|at| at[0] > 60.0).map(|at| at[1]);
    let amplitude = (late.clone().fold(f64::NAN, f64::max) - late.fold(f64::NAN, f64::min)) / 2.0;
    Ok(Findings {
        rows: vec![Finding::near("amplitude", amplitude, 0.56, 0.08)],
        charts: vec![chart(
            "A cylinder on a spring",
            ["t", "y"],
            vec![series("rles", Style::Line, places)],
        )],
    })
}

const HEAVING: &str = "
viscosity: 1/40
domain: {min: [-2, -2, 0], max: [2, 2, 0], spacing: 1/16, boundary: {x: periodic, y: periodic, z: flat}}
initial: {velocity: [1, 0, 0]}
bodies: [{cylinder: {radius: 0.5}}]
time: {end: 2, step: 0.02}";

pub(super) fn steered(lab: &mut Lab) -> Result<Findings> {
    let mut forces = [Vec::new(), Vec::new()];
    lab.watch(
        HEAVING,
        &["bodies[0].shift=[0, 0.2*(1 - cos(3*t)), 0]"],
        |simulation| {
            forces[0].push(simulation.loads()[0].force);
            Ok(())
        },
    )?;
    lab.watch(HEAVING, &[], |simulation| {
        forces[1].push(simulation.loads()[0].force);
        let velocity = 0.6 * (3.0 * (simulation.time() + 0.02)).sin() * DVec3::Y;
        simulation.steer(0, [Some(velocity), None], 0.0)
    })?;
    // The start's row is before any steering.
    let pairs = std::iter::zip(&forces[0], &forces[1]).skip(1);
    let errors =
        pairs.map(|(shifted, steered)| 100.0 * shifted.distance(*steered) / shifted.length());
    Ok(Findings::of(vec![Finding::largest(
        "% from the force with `shift`, in any step",
        errors,
        1.0,
    )]))
}
