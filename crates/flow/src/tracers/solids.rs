//! Where tracers cannot go: into bodies and walls. Through an open face or an outflow they leave.

use super::point::Point;
use crate::body::Pose;
use crate::boundary::Side;
use crate::space::faces_of;
use crate::{DVec3, Setup};

/// The share of a cell by which a tracer stays clear of a body.
const CLEARANCE: f64 = 1e-3;

/// The times that one is moved out, which matters in a corner between solids.
const TRIES: usize = 8;

/// Of a jump. Only a fixed step that is far too long needs as many.
const MOST_PARTS: f64 = 64.0;

pub(super) struct Obstacles<'a> {
    setup: &'a Setup,
    time: f64,
    spacing: f64,
    /// Of each body, with the corners of a box around it.
    poses: Vec<(Pose, [DVec3; 2])>,
    walls: [DVec3; 2],
    open: [DVec3; 2],
}

impl<'a> Obstacles<'a> {
    pub fn new(setup: &'a Setup, time: f64) -> Self {
        let poses = setup.bodies.iter().map(|body| body.pose(time));
        let slack = 1e-6 * setup.lattice.spacing;
        let [low, high] = setup.limits();
        Self {
            poses: poses
                .zip(&setup.bodies)
                .map(|(pose, body)| (pose, body.bounds_in(&pose)))
                .collect(),
            walls: faces_of(&setup.lattice, setup.sides(), Side::is_wall),
            open: [low - slack, high + slack],
            spacing: setup.lattice.mean_spacing(),
            setup,
            time,
        }
    }

    /// A body that a place lies in, the place's image that does, and how deep.
    fn entered(&self, place: DVec3) -> Option<(usize, DVec3, f64)> {
        let lattice = &self.setup.lattice;
        self.poses
            .iter()
            .enumerate()
            .find_map(|(number, (pose, bounds))| {
                let place = crate::space::nearest_image(lattice, place, *bounds, pose.pivot);
                let is_near = (place.cmpge(bounds[0]) & place.cmple(bounds[1])
                    | glam::BVec3::from(lattice.flat_axes()))
                .all();
                let distance =
                    is_near.then(|| self.setup.bodies[number].distance(lattice, pose, place))?;
                (distance < 0.0).then_some((number, place, -distance))
            })
    }

    pub fn is_free(&self, place: DVec3) -> bool {
        self.entered(place).is_none()
    }

    /// Makes a Brownian jump, which rebounds from solids. Among bodies it goes a cell at a time, lest it
    /// pass the middle of a thin one. Returns whether the tracer is still in the flow.
    pub fn jump(&self, point: &mut Point, way: DVec3) -> bool {
        let cells = way.length() / self.spacing;
        let parts = cells
            .ceil()
            .min([1.0, MOST_PARTS][usize::from(!self.poses.is_empty())]);
        let mut part = way / parts;
        (0..parts as usize).all(|_| {
            point.position += part;
            let (aimed, stays) = (point.position, self.keep_out(point, true));
            part = part.reflect((point.position - aimed).normalize_or_zero());
            stays
        })
    }

    /// Puts a tracer back into the fluid: on the surface, or with `mirrors` as far out as it was
    /// in. Returns whether it is still in the flow.
    #[inline(always)]
    pub fn keep_out(&self, point: &mut Point, mirrors: bool) -> bool {
        let is_within =
            |place: DVec3, [low, high]: [DVec3; 2]| (place.cmpge(low) & place.cmple(high)).all();
        let is_clear = self.poses.is_empty() && is_within(point.position, self.walls);
        (is_clear || self.move_out(point, mirrors)) && is_within(point.position, self.open)
    }

    /// Returns whether it has stayed, and not left by an opening in a wall.
    fn move_out(&self, point: &mut Point, mirrors: bool) -> bool {
        let (lattice, [low, high]) = (&self.setup.lattice, self.walls);
        for _ in 0..TRIES {
            let nearest = point.position.clamp(low, high);
            if nearest != point.position {
                let leaves = |of: crate::faces::profile::Opening| {
                    of.inwards(point.position - nearest) < 0.0
                        && of.inwards(of.inflow.velocity.at(nearest, self.time)) < 0.0
                };
                if self.setup.openings().any(leaves) {
                    return false;
                }
                point.velocity =
                    DVec3::select(nearest.cmpeq(point.position), point.velocity, DVec3::ZERO);
                point.position = nearest + f64::from(mirrors) * (nearest - point.position);
            } else if let Some((number, place, depth)) = self.entered(point.position) {
                let (body, pose) = (&self.setup.bodies[number], &self.poses[number].0);
                let normal = body.normal(lattice, pose, place);
                let inwards = (pose.velocity(place - pose.pivot) - point.velocity)
                    .dot(normal)
                    .max(0.0);
                point.velocity += inwards * normal;
                point.position +=
                    ((1.0 + f64::from(mirrors)) * depth + CLEARANCE * self.spacing) * normal;
            } else {
                break;
            }
        }
        point.position = point.position.clamp(low, high);
        true
    }
}
