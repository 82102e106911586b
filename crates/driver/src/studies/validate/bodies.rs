//! Spheres and a cylinder of diameter one, in a stream of one, against published forces.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab};
use crate::Result;
use crate::output::plot::Style;
use crate::output::report::forces::Swing;
use crate::output::write_atomically;
use glam::DVec3;
use rles_shapes::{Mesh, Solid};
use std::f64::consts::PI;

const SPHERE: &str = "
viscosity: 1/100
domain: {min: [-1.25, -1.5, -1.5], max: [5.5, 1.5, 1.5], spacing: 1/24, boundary: open}
initial: {velocity: [1, 0, 0]}
bodies: [{sphere: {radius: 0.5}}]
time: {end: 16}";

const CYLINDER: &str = "
viscosity: 1/100
domain: {spacing: 1/32, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [1, 0, 0]}
bodies: [{cylinder: {radius: 0.5}, turn: {angle: 2*tanh(t/2 - 2)}}]
time: {end: 70}";

/// The force on a sphere whose coefficient is one.
pub(super) const ON_SPHERE: f64 = PI / 8.0;

/// The coefficients of the force along x and along y, and how far the backflow reaches at the end.
pub(super) fn coefficients(
    lab: &Lab,
    config: &str,
    changes: &[&str],
    unit: f64,
) -> Result<([Curve; 2], f64)> {
    let (mut curves, mut wake): ([Curve; 2], _) = Default::default();
    let end = lab.settings(config, changes)?.end_time;
    lab.watch(config, changes, |simulation| {
        let (time, force) = (simulation.time(), simulation.loads()[0].force / unit);
        (0..2).for_each(|axis| curves[axis].push([time, force[axis]]));
        if time == end {
            let places = Vec::from_iter((0..2000).map(|i| (0.5 + 1e-3 * f64::from(i)) * DVec3::X));
            let backflow = simulation
                .probe(&places)?
                .iter()
                .rposition(|at| at.velocity.x < 0.0);
            wake = backflow.map_or(0.0, |last| 1e-3 * last as f64);
        }
        Ok(())
    })?;
    Ok((curves, wake))
}

pub(super) fn after(curve: &[[f64; 2]], time: f64) -> Swing {
    Swing::of(&curve[curve.partition_point(|at| at[0] < time)..])
}

fn drawn(title: &str, [drag, lift]: [Curve; 2]) -> Vec<crate::output::plot::Chart> {
    let later = |curve: Curve| curve.into_iter().filter(|[time, _]| *time > 0.5);
    let curves = vec![
        series("drag", Style::Line, later(drag)),
        series("lift", Style::Line, later(lift)),
    ];
    vec![chart(title, ["t", "coefficient"], curves)]
}

/// The references of the spheres are Johnson and Patel's (1999).
pub(super) fn sphere(lab: &mut Lab) -> Result<Findings> {
    let (curves, wake) = coefficients(lab, SPHERE, &[], ON_SPHERE)?;
    Ok(Findings {
        rows: vec![
            Finding::near(
                "drag coefficient",
                after(&curves[0], 15.0).mean,
                1.087,
                0.03,
            ),
            Finding::near("length of the backflow", wake, 0.87, 0.05),
        ],
        charts: drawn("Sphere at Re = 100", curves),
    })
}

/// The same flow given in other ways, each against the plain one from t = 2 to 3.
pub(super) fn sphere_variants(lab: &mut Lab) -> Result<Findings> {
    let ball = Solid::sphere(DVec3::ZERO, 0.5).surface([-DVec3::ONE, DVec3::ONE], 0.01);
    let mesh = format!("bodies=[{{mesh: {}}}]", stl_file(lab, "sphere", &ball)?);
    let drag = |changes: &[&str]| {
        let changes = [&["time.end=3", "domain.max=[3.75, 1.5, 1.5]"], changes].concat();
        coefficients(lab, SPHERE, &changes, ON_SPHERE).map(|([drag, _], _)| drag)
    };
    let plain = drag(&[])?;
    let halved = format!("time.step={}", 1.5 / (plain.len() - 1) as f64);
    let towed = drag(&[
        "initial.velocity=[0, 0, 0]",
        "bodies[0].shift=[-t, 0, 0]",
        "bodies[0].sphere.center=[3, 0, 0]",
        "domain.max=[4.25, 1.5, 1.5]",
    ])?;
    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    for (name, drag, share) in [
        ("from an STL file", drag(&[&mesh])?, 0.01),
        (
            "moved by half a cell",
            drag(&["bodies[0].sphere.center=[1/48, 1/48, 1/48]"])?,
            0.01,
        ),
        ("with the step halved", drag(&[&halved])?, 0.01),
        ("towed", towed.clone(), 0.02),
    ] {
        let (measured, reference) = (after(&drag, 2.0).mean, after(&plain, 2.0).mean);
        rows.push(Finding::near(
            &format!("drag {name}"),
            measured,
            reference,
            share,
        ));
        curves.push(series(
            name,
            Style::Line,
            drag.into_iter().filter(|at| at[0] > 1.0),
        ));
    }
    let apart = towed.iter().filter(|at| at[0] >= 2.0);
    let jitter = apart.map(|&[time, drag]| 100.0 * (drag / trend(&towed, time) - 1.0).abs());
    rows.push(Finding::largest("towed: % jitter where worst", jitter, 2.0));
    let charts = vec![chart(
        "Sphere at Re = 100",
        ["t", "drag coefficient"],
        curves,
    )];
    Ok(Findings { rows, charts })
}

/// The straight line through a curve's means from t = 2 to 2.5 and from there to 3.
fn trend(curve: &[[f64; 2]], time: f64) -> f64 {
    let (all, late) = (after(curve, 2.0).mean, after(curve, 2.5).mean);
    all + 4.0 * (late - all) * (time - 2.5)
}

/// Writes a mesh, and gives its path as a config would.
pub(super) fn stl_file(lab: &Lab, name: &str, mesh: &Mesh) -> Result<String> {
    let facet = |corners: &[u32; 3]| {
        let corners = corners.map(|corner| mesh.points[corner as usize]);
        let corners = corners.map(|DVec3 { x, y, z }| format!("vertex {x} {y} {z}\n"));
        format!(
            "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n",
            corners.concat()
        )
    };
    let facets = String::from_iter(mesh.triangles.iter().map(facet));
    let path = lab.folder.join(format!("{name}.stl"));
    write_atomically(&path, format!("solid {name}\n{facets}endsolid {name}\n"))?;
    Ok(format!(
        "'{}'",
        path.display().to_string().replace('\'', "''")
    ))
}

/// The mean drag and the Strouhal number from a time on, which must lie within a share of these.
fn shedding(
    curves: &[Curve; 2],
    time: f64,
    [drag, strouhal]: [f64; 2],
    share: f64,
) -> Vec<Finding> {
    let [along, across] = curves.each_ref().map(|curve| after(curve, time));
    let frequency = across.frequency.unwrap_or(f64::NAN);
    vec![
        Finding::near("mean drag coefficient", along.mean, drag, share),
        Finding::near("Strouhal number", frequency, strouhal, share),
    ]
}

/// A turn at the start tips the wake over, so that it sheds in the plane z = 0.
const SHEDDING: &str = "
viscosity: 1/300
domain: {spacing: 1/32, adapt: true, boundary: unbounded}
initial: {velocity: [1, 0, 0]}
bodies: [{sphere: {radius: 0.5}, turn: {angle: 0.5*tanh(t - 2)}}]
time: {end: 64}";

pub(super) fn shedding_sphere(lab: &mut Lab) -> Result<Findings> {
    let (curves, _) = coefficients(lab, SHEDDING, &[], ON_SPHERE)?;
    Ok(Findings {
        rows: shedding(&curves, 36.0, [0.656, 0.137], 0.03),
        charts: drawn("Sphere at Re = 300", curves),
    })
}

/// Dennis and Chang (1970) give a drag of 1.522.
pub(super) fn steady_cylinder(lab: &mut Lab) -> Result<Findings> {
    let changes = ["viscosity=1/40", "bodies=[{cylinder: {radius: 0.5}}]"];
    let (curves, _) = coefficients(lab, CYLINDER, &changes, 0.5)?;
    Ok(Findings {
        rows: vec![Finding::near(
            "drag coefficient",
            after(&curves[0], 65.0).mean,
            1.522,
            0.02,
        )],
        charts: drawn("Cylinder at Re = 40", curves),
    })
}

/// Park, Kwon and Choi (1998) and Liu, Zheng and Sung (1998) give drags of 1.33 and 1.35.
pub(super) fn cylinder(lab: &mut Lab) -> Result<Findings> {
    let (curves, _) = coefficients(lab, CYLINDER, &[], 0.5)?;
    let (mut rows, lift) = (
        shedding(&curves, 45.0, [1.34, 0.165], 0.02),
        after(&curves[1], 45.0),
    );
    let amplitude = lift.rms * 2f64.sqrt();
    rows.push(Finding::near(
        "amplitude of the lift coefficient",
        amplitude,
        0.33,
        0.04,
    ));
    Ok(Findings {
        rows,
        charts: drawn("Cylinder at Re = 100", curves),
    })
}
