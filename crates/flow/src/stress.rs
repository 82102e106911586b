//! The fluid's pressure and friction on the surfaces of bodies.

use crate::body::Pose;
use crate::level::Level;
use crate::level::views::Viewpoint;
use crate::space::is_inside;
use crate::{Body, Lattice};
use glam::DVec3;

/// The cells from a surface at which the velocity is read. Nearer ones lie in its blurred skin.
const DISTANCES: [f64; 2] = [1.5, 2.5];

/// A point of a surface that is further from the solid than this many cells is no part of what the
/// flow meets. The cap of a cylinder in a plane flow is one.
const FURTHEST: f64 = 2.5;

/// A point of a body's surface as the flow meets it, where the body stands with no motion.
#[derive(Clone, Copy, Debug)]
pub struct SurfacePoint {
    point: DVec3,
    /// Into the fluid; zero if there is none.
    normal: DVec3,
    /// How far under it the fluid sticks, in a plate that was grown.
    depth: f64,
}

/// What the fluid does at such a point, at a density of one. Both are zero where it is dry.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stress {
    /// The pressure.
    pub pressure: f64,
    /// The vector of friction.
    pub shear: DVec3,
}

impl Body {
    /// The one for a point of its true surface, which is across this direction there. They differ
    /// where a thin part has been grown.
    pub fn surface_point(&self, lattice: &Lattice, point: DVec3, across: DVec3) -> SurfacePoint {
        let (h, still) = (
            lattice.mean_spacing(),
            Self::new(self.shape.clone(), self.pivot).standing(0.0),
        );
        let across =
            DVec3::select(lattice.flat_axes().into(), DVec3::ZERO, across).normalize_or_zero();
        let distance = |place| self.distance(lattice, &still, place);
        let [ahead, behind] = [h, -h].map(|by| point + by * across);
        let near = if distance(ahead) + 1e-3 * h < distance(behind) {
            behind
        } else {
            ahead
        };
        let normal = self.normal(lattice, &still, near);
        let is_met = distance(point).abs() < FURTHEST * h;
        let point = near - distance(near) * normal;
        SurfacePoint {
            point,
            depth: self
                .plate(lattice, &still, point)
                .map_or(0.0, |of| of.distance),
            normal: normal * f64::from(is_met),
        }
    }
}

/// At some points of each body in turn. The friction is the slope of a parabola through the slip
/// past the body, which is zero on the surface.
pub(crate) fn stresses(
    level: &Level,
    from: Viewpoint,
    points: &[Vec<SurfacePoint>],
) -> Vec<Stress> {
    let (setup, [a, b]) = (
        from.setup,
        DISTANCES.map(|cells| cells * from.setup.lattice.mean_spacing()),
    );
    let poses = Vec::from_iter(setup.bodies.iter().map(|body| body.pose(from.time)));
    let placed = || {
        setup
            .bodies
            .iter()
            .zip(&poses)
            .zip(points)
            .flat_map(|((body, pose), points)| {
                points.iter().map(move |of| {
                    (
                        pose,
                        pose.rotation * (of.point - body.pivot),
                        pose.rotation * of.normal,
                        of.depth,
                    )
                })
            })
    };
    let places = placed().flat_map(|(pose, lever, normal, _)| {
        [0.0, a, b].map(|by| pose.pivot + lever + by * normal)
    });
    let places = Vec::from_iter(places);
    let (found, sides) = (level.near_bodies(from, &places), setup.sides());
    let stress = |(number, (pose, lever, normal, depth)): (usize, (&Pose, DVec3, DVec3, f64))| {
        let [(_, pressure, _), (near, _, solid), (far, ..)] =
            [0, 1, 2].map(|n| found[3 * number + n]);
        if normal == DVec3::ZERO
            || solid > 0.5
            || !is_inside(&setup.lattice, sides, places[3 * number + 1])
        {
            return Stress::default();
        }
        let [near, far] = [(near, a), (far, b)]
            .map(|(of, by)| (of - pose.velocity(lever + by * normal)) / (by + depth));
        let still = (!from.hydrostatic.is_none()).then(|| from.hydrostatic.at(places[3 * number]));
        Stress {
            pressure: pressure + still.unwrap_or(0.0),
            shear: setup.viscosity
                * (((b + depth) * near - (a + depth) * far) / (b - a))
                    .reject_from_normalized(normal),
        }
    };
    placed().enumerate().map(stress).collect()
}
