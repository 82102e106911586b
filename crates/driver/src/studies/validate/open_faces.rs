//! Flows that cross an open face, against the same flows with the face far off or gone.

use super::bodies::{ON_SPHERE, after, coefficients};
use super::finding::{Finding, Findings};
use super::lab::Lab;
use super::rings::IMPULSE;
use crate::Result;
use glam::DVec3;

const CYLINDER: &str = "
viscosity: 0.05
domain: {min: [-1.5, -2.5, 0], max: [2, 2.5, 0], spacing: 1/12, boundary: {x: open, y: open, z: flat}}
initial: {velocity: [1, 0, 0]}
bodies: [{cylinder: {radius: 0.5}}]
time: {end: 15}";

const SPHERE: &str = "
viscosity: 0.1
domain: {min: [-1.5, -1.5, -1.5], max: [1.5, 1.5, 1.5], spacing: 1/8,
  boundary: {x: [unbounded, open], y: unbounded, z: unbounded}}
initial: {velocity: [1, 0, 0]}
bodies: [{sphere: {radius: 0.5}}]
time: {end: 6}";

const PLATE: &str = "
viscosity: 0.01
domain: {min: [0, 0, 0], max: [6, 2, 0], spacing: 1/16, boundary: {x: open, y: [wall, open], z: flat}}
initial: {velocity: [1, 0, 0]}
time: {end: 15}";

const DUCT: &str = "
viscosity: 0.05
domain: {min: [0, 0, 0], max: [6, 1, 0], spacing: 1/16, boundary: {x: open, y: wall, z: flat}}
initial: {velocity: [1, 0, 0]}
time: {end: 8}";

const RING: &str = "
viscosity: 0.001
domain: {min: [-2, -2, -1.5], max: [2, 2, 1.5], spacing: 0.1, boundary: open}
initial: {rings: [{radius: 1, core: 0.25, circulation: 1}]}
time: {end: 16}";

/// The speeds along x at some places, at the end.
fn speeds(lab: &Lab, config: &str, changes: &[&str], places: &[DVec3]) -> Result<Vec<f64>> {
    let mut speeds = Vec::new();
    lab.at_outputs(config, changes, |simulation| {
        speeds = Vec::from_iter(simulation.probe(places)?.iter().map(|at| at.velocity.x));
        Ok(())
    })?;
    Ok(speeds)
}

/// The drag coefficient over the last tenth of a run.
fn late_drag(lab: &Lab, config: &str, changes: &[&str], unit: f64) -> Result<f64> {
    let end = lab.settings(config, changes)?.end_time;
    Ok(after(&coefficients(lab, config, changes, unit)?.0[0], 0.9 * end).mean)
}

pub(super) fn in_a_plane(lab: &mut Lab) -> Result<Findings> {
    let drag = |max: &str| late_drag(lab, CYLINDER, &[&format!("domain.max={max}")], 0.5);
    let far = drag("[20, 2.5, 0]")?;
    let plate = [DVec3::new(5.0, 1.0 / 16.0, 0.0), DVec3::new(5.0, 1.5, 0.0)];
    let (short, long) = (
        speeds(lab, PLATE, &[], &plate)?,
        speeds(lab, PLATE, &["domain.max=[24, 4, 0]"], &plate)?,
    );
    let across = Vec::from_iter((0..=16).map(|i| DVec3::new(5.0, f64::from(i) / 16.0, 0.0)));
    let duct = speeds(lab, DUCT, &[], &across)?;
    let simpson = duct
        .array_windows()
        .step_by(2)
        .map(|[a, b, c]| (a + 4.0 * b + c) / 48.0);
    Ok(Findings::of(vec![
        Finding::near(
            "cylinder: drag with a face 1.5 diameters behind",
            drag("[2, 2.5, 0]")?,
            far,
            0.02,
        ),
        Finding::near(
            "cylinder: with a face 2 diameters behind",
            drag("[2.5, 2.5, 0]")?,
            far,
            0.015,
        ),
        Finding::near(
            "plate: speed by the wall, against a longer box",
            short[0],
            long[0],
            0.02,
        ),
        // Differences for the vorticity and the stream function, out to 300, give 0.1031 and 0.1039 on two grids.
        Finding::near(
            "plate: speed by the wall, against differences",
            short[0],
            0.1035,
            0.02,
        ),
        Finding::near(
            "plate: speed above its layer, against a longer box",
            short[1],
            long[1],
            0.02,
        ),
        Finding::near("duct: flux", simpson.sum(), 1.0, 0.02),
        Finding::near("duct: speed on the axis", duct[8], 1.5, 0.02),
    ]))
}

pub(super) fn in_space(lab: &mut Lab) -> Result<Findings> {
    let drag = |changes: &[&str]| late_drag(lab, SPHERE, changes, ON_SPHERE);
    let (unbounded, slow) = ("domain.boundary=unbounded", ["viscosity=1", "time.end=1.5"]);
    let in_box = [
        "domain.boundary=open",
        "domain.min=[-2, -2, -2]",
        "domain.max=[2, 2, 2]",
    ];
    let impulses = lab
        .watch(RING, &[], |_| Ok(()))?
        .curve(|row| row.impulse.unwrap_or(DVec3::NAN).z);
    let errors = impulses
        .iter()
        .map(|[_, impulse]| 100.0 * (impulse / IMPULSE - 1.0).abs());
    Ok(Findings::of(vec![
        Finding::near(
            "sphere: drag with a face behind",
            drag(&[])?,
            drag(&[unbounded])?,
            0.02,
        ),
        Finding::near(
            "sphere at Re = 1: drag in a box",
            drag(&[&slow[..], &in_box].concat())?,
            drag(&[slow[0], slow[1], unbounded])?,
            0.02,
        ),
        Finding::largest("ring that leaves: % error of the impulse", errors, 2.0),
    ]))
}
