//! The speed and the area that a body's coefficients are based on.

use super::surfaces::frame;
use crate::Settings;
use crate::settings::{Face, FaceKind};
use glam::{DVec2, DVec3, IVec3};
use rles_flow::Simulation;
use rles_shapes::Mesh;
use std::collections::HashMap;

/// The lines of sight along each side of a body's outline.
const SIGHTS: usize = 512;

/// A direction is rounded to this many steps along each axis, so that its area is found once.
const DIRECTIONS: f64 = 16.0;

/// The mean velocity of a closed box is no stream if it is under this share of the rms speed.
const STIRRED: f64 = 0.01;

/// Each body's area from the directions that it has been seen from.
#[derive(Default)]
pub(crate) struct References(HashMap<(usize, IVec3), f64>);

impl References {
    /// What a force on each body is multiplied by to give its coefficient; NaN where it has no speed.
    pub fn factors(
        &mut self,
        settings: &Settings,
        meshes: &[Mesh],
        simulation: &Simulation,
    ) -> Vec<f64> {
        let leads_out = |face: &Face| matches!(face.kind, FaceKind::Open | FaceKind::Unbounded);
        let is_closed = !settings.faces.as_flattened().iter().any(leads_out);
        let least = f64::from(is_closed) * STIRRED * (2.0 * simulation.diagnostics().energy).sqrt();
        let factor = |(number, mesh): (usize, &Mesh)| {
            let (body, stream) = (&settings.bodies[number], simulation.stream());
            let [own, _] =
                simulation.setup().bodies[number].motion(body.solid.centre(), simulation.time());
            let ahead = if own.length() > stream.length() {
                own - stream
            } else {
                stream
            };
            let direction = (DIRECTIONS * ahead.normalize_or_zero()).round();
            let draw = || match direction.try_normalize() {
                Some(direction) => frontal_area(settings, number, mesh, direction),
                None => f64::NAN,
            };
            let seen = || {
                *self
                    .0
                    .entry((number, direction.as_ivec3()))
                    .or_insert_with(draw)
            };
            let area = body.reference[1].unwrap_or_else(seen);
            let speed =
                Some(own.distance(stream)).filter(|&speed| speed > least || own != DVec3::ZERO);
            let speed = body.reference[0].or(speed).unwrap_or(0.0);
            Some(2.0 / (speed * speed * area))
                .filter(|of| of.is_finite())
                .unwrap_or(f64::NAN)
        };
        meshes.iter().enumerate().map(factor).collect()
    }
}

/// Of the part of a body that lies between the walls at the start. Along a flat axis it is for a unit of length.
fn frontal_area(settings: &Settings, number: usize, mesh: &Mesh, direction: DVec3) -> f64 {
    let (lattice, body) = (&settings.lattice, &settings.bodies[number]);
    let (placed, flat) = (
        body.placed(lattice),
        lattice.flat_axes().iter().position(|&is_flat| is_flat),
    );
    let (mut ends, own) = ([DVec3::NEG_INFINITY, DVec3::INFINITY], placed.bounds(0.0));
    for (axis, end) in (0..6)
        .map(|face| (face / 2, face % 2))
        .filter(|of| Some(of.0) != flat)
    {
        if matches!(
            settings.faces[axis][end].kind,
            FaceKind::Wall | FaceKind::Slip
        ) || own[end][axis].is_infinite()
        {
            ends[end][axis] = lattice.origin[axis] + end as f64 * lattice.sides()[axis];
        }
    }
    let up = flat.map_or_else(
        || direction.any_orthonormal_vector(),
        |axis| DVec3::AXES[axis],
    );
    let across = up.cross(direction).normalize_or_zero();
    let (pivot, turned) = frame(&placed, 0.0);
    let seen = |&point: &DVec3| {
        let place = (pivot + turned * (point - placed.pivot)).clamp(ends[0], ends[1]);
        DVec2::new(place.dot(across), place.dot(up))
    };
    let points = Vec::from_iter(mesh.points.iter().map(seen));
    let [low, high] = points.iter().fold(
        [DVec2::INFINITY, DVec2::NEG_INFINITY],
        |[low, high], &of| [low.min(of), high.max(of)],
    );
    let (pixel, mut is_hidden) = ((high - low) / SIGHTS as f64, vec![false; SIGHTS * SIGHTS]);
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|point| (points[point as usize] - low) / pixel - 0.5);
        let [first, last] =
            [a.min(b).min(c).ceil(), a.max(b).max(c).floor() + 1.0].map(|of| of.as_usizevec2());
        for (i, j) in (first.y..last.y.min(SIGHTS))
            .flat_map(|j| (first.x..last.x.min(SIGHTS)).map(move |i| (i, j)))
        {
            let sight = DVec2::new(i as f64, j as f64);
            let sides = DVec3::from(
                [(a, b), (b, c), (c, a)].map(|(from, to)| (to - from).perp_dot(sight - from)),
            );
            is_hidden[j * SIGHTS + i] |=
                (sides.min_element() >= 0.0) != (sides.max_element() <= 0.0);
        }
    }
    match flat {
        Some(_) => {
            pixel.x
                * (0..SIGHTS)
                    .filter(|i| is_hidden[*i..].iter().step_by(SIGHTS).any(|&is| is))
                    .count() as f64
        }
        None => pixel.element_product() * is_hidden.iter().filter(|&&is| is).count() as f64,
    }
}
