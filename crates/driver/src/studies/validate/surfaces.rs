//! The pressure and the friction on bodies of diameter one.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab};
use crate::Result;
use crate::output::plot::Style;
use crate::output::surfaces::{Stresses, Surfaces};
use glam::DVec3;

/// The bodies' surfaces at the end of a run.
struct Ending {
    places: Vec<DVec3>,
    triangles: Vec<([usize; 3], usize)>,
    stresses: Stresses,
    load: rles_flow::Load,
}

impl Ending {
    fn of(lab: &Lab, config: &str) -> Result<Self> {
        let surfaces = Surfaces::new(&lab.settings(config, &[])?);
        let (mut places, mut stresses, mut load) = Default::default();
        lab.at_outputs(config, &[], |simulation| {
            (places, stresses, load) = (
                surfaces.places(simulation),
                surfaces.stresses(simulation),
                simulation.loads()[0],
            );
            Ok(())
        })?;
        Ok(Self {
            places,
            triangles: surfaces.triangles(),
            stresses,
            load,
        })
    }

    fn shear(&self, point: usize) -> DVec3 {
        DVec3::from_slice(&self.stresses[point][1..])
    }

    /// The drag of a cylinder along z is for a unit of its length.
    fn drags(&self, is_flat: bool) -> Vec<Finding> {
        let (mut pressure, mut friction) = (0.0, 0.0);
        for &(corners, _) in &self.triangles {
            let [a, b, c] = corners.map(|point| self.places[point]);
            let area = (b - a).cross(c - a) / 6.0;
            for point in corners
                .into_iter()
                .filter(|_| !is_flat || area.z.abs() < 0.5 * area.length())
            {
                pressure -= self.stresses[point][0] * area.x;
                friction += self.shear(point).x * area.length();
            }
        }
        let heights = self.places.iter().map(|place| place.z);
        let length = if is_flat {
            heights.clone().fold(f64::MIN, f64::max) - heights.fold(f64::MAX, f64::min)
        } else {
            1.0
        };
        let drag = self.load.force.x;
        vec![
            Finding::near(
                "the surface's integral, against the drag",
                (pressure + friction) / length,
                drag,
                0.03,
            ),
            Finding::near_on_scale(
                "that of the pressure, against its part",
                pressure / length,
                self.load.pressure.x,
                drag,
                0.03,
            ),
        ]
    }
}

const CYLINDER: &str = "
viscosity: 1/40
domain: {spacing: 1/32, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [1, 0, 0]}
bodies: [{cylinder: {radius: 0.5}}]
time: {end: 20}";

pub(super) fn cylinder(lab: &mut Lab) -> Result<Findings> {
    let ending = Ending::of(lab, CYLINDER)?;
    let on_side = ending
        .places
        .iter()
        .enumerate()
        .filter(|(_, place)| place.y > 0.0 && place.truncate().length() > 0.499);
    let friction = |(point, place): (usize, &DVec3)| {
        [
            place.y.atan2(place.x).to_degrees(),
            4.0 * ending.shear(point).cross(*place).z,
        ]
    };
    let mut curve = Curve::from_iter(on_side.map(friction));
    curve.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let crossing = curve
        .array_windows()
        .rfind(|[a, b]| a[0] < 90.0 && a[1] < 0.0 && b[1] >= 0.0);
    let angle = crossing.map_or(f64::NAN, |[a, b]| {
        a[0] - a[1] * (b[0] - a[0]) / (b[1] - a[1])
    });
    let mut rows = ending.drags(true);
    rows.push(Finding::near(
        "degrees from the rear to the separation",
        angle,
        53.0,
        2.0 / 53.0,
    ));
    let labels = ["degrees from the rear", "coefficient of friction"];
    Ok(Findings {
        rows,
        charts: vec![chart(
            "Cylinder at Re = 40",
            labels,
            vec![series("rles", Style::Line, curve)],
        )],
    })
}

const SPHERE: &str = "
viscosity: 1/100
domain: {min: [-0.9, -0.9, -0.9], max: [1.6, 0.9, 0.9], spacing: 1/32, boundary: open}
initial: {velocity: [1, 0, 0]}
bodies: [{sphere: {radius: 0.5}}]
time: {end: 4}";

pub(super) fn sphere(lab: &mut Lab) -> Result<Findings> {
    Ok(Findings::of(Ending::of(lab, SPHERE)?.drags(false)))
}

/// In a shell, where the flow soon settles. The axis is aslant of the lattice.
const TURNING: &str = "
viscosity: 1
domain: {min: [-1, -1, -1], max: [1, 1, 1], spacing: 1/32, boundary: periodic}
bodies:
  - {sphere: {radius: 0.5}, turn: {axis: [1, 2, 2], angle: 0.1*t}}
  - {sphere: {radius: 0.9}, inside: true}
time: {end: 0.1}";

/// The shear is zero at the poles, so errors are shares of that at the equator.
pub(super) fn turning_sphere(lab: &mut Lab) -> Result<Findings> {
    let (ending, most) = (
        Ending::of(lab, TURNING)?,
        0.3 / (1.0 - (0.5f64 / 0.9).powi(3)),
    );
    let turned = ending
        .places
        .iter()
        .enumerate()
        .filter(|(_, place)| place.length() < 0.6);
    let errors = Vec::from_iter(turned.map(|(point, place)| {
        let exact = place.normalize().cross(DVec3::new(1.0, 2.0, 2.0) / 3.0);
        100.0 * (ending.shear(point) / most).distance(exact)
    }));
    let torque = 8.0 * std::f64::consts::PI / 3.0 * 0.125 * most;
    Ok(Findings::of(vec![
        Finding::largest("% error of the shear, where worst", errors, 5.0),
        Finding::near("torque", ending.load.torque.length(), torque, 0.03),
    ]))
}
