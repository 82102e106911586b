//! A solid in the flow: its shape, and how it moves.

use crate::Force;
use glam::{DMat3, DVec3};
use std::sync::Arc;

/// The form of a solid.
pub trait Shape: Send + Sync {
    /// The distance from the surface, negative inside. Beyond 4.5 spacings only its sign counts.
    fn distance(&self, place: DVec3) -> f64;

    /// Whether a ball lies inside, if it surely lies wholly inside or wholly outside.
    fn holds_ball(&self, centre: DVec3, radius: f64) -> Option<bool> {
        let distance = self.distance(centre);
        (distance.abs() > radius).then_some(distance < 0.0)
    }

    /// The corners of a box around it, infinite where it has no end.
    fn bounds(&self) -> [DVec3; 2];
}

/// A rigid solid whose motion is given.
#[derive(Clone)]
#[non_exhaustive]
pub struct Body {
    /// As it stands with no shift or turn.
    pub shape: Arc<dyn Shape>,
    /// The point that it turns about, and that its torque is taken about.
    pub pivot: DVec3,
    /// Its displacement, a function of time alone.
    pub shift: Option<Arc<dyn Force>>,
    /// A fixed axis times an angle in radians that is a function of time. It comes before the shift.
    pub turn: Option<Arc<dyn Force>>,
}

/// What the fluid does to a body, at a density of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// The force.
    pub force: DVec3,
    /// The torque about its pivot.
    pub torque: DVec3,
}

impl Load {
    /// From six numbers for each.
    pub(crate) fn all_of(numbers: &[f64]) -> Vec<Self> {
        let load = |numbers: &[f64]| Self {
            force: DVec3::from_slice(numbers),
            torque: DVec3::from_slice(&numbers[3..]),
        };
        numbers.chunks(6).map(load).collect()
    }
}

/// Where a body is at one time, and how it moves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pose {
    pub pivot: DVec3,
    pub rotation: DMat3,
    /// The pivot's velocity and its acceleration.
    pub travel: [DVec3; 2],
    /// The angular velocity and its rate of change.
    pub spin: [DVec3; 2],
}

impl Pose {
    pub fn velocity(&self, lever: DVec3) -> DVec3 {
        self.travel[0] + self.spin[0].cross(lever)
    }

    pub fn acceleration(&self, lever: DVec3) -> DVec3 {
        let [spin, rate] = self.spin;
        self.travel[1] + rate.cross(lever) + spin.cross(spin.cross(lever))
    }

    pub fn is_finite(&self) -> bool {
        self.rotation.is_finite() && (self.pivot + self.acceleration(DVec3::ONE)).is_finite()
    }
}

impl Body {
    /// A body at rest.
    pub fn new(shape: Arc<dyn Shape>, pivot: DVec3) -> Self {
        Self {
            shape,
            pivot,
            shift: None,
            turn: None,
        }
    }

    /// Where a point of its shape is at a time.
    pub fn place(&self, point: DVec3, time: f64) -> DVec3 {
        let pose = self.pose(time, 1.0);
        pose.pivot + pose.rotation * (point - self.pivot)
    }

    /// The corners of a box around it at a time.
    pub fn bounds(&self, time: f64) -> [DVec3; 2] {
        let (pose, corners) = (self.pose(time, 1.0), self.shape.bounds());
        let mut bounds = [pose.pivot; 2];
        for (to, from) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            let share = pose.rotation.col(from)[to];
            // Rounding must not turn an endless side into another axis.
            if share.abs() > 1e-12 {
                let [a, b] = corners.map(|corner| share * (corner - self.pivot)[from]);
                bounds[0][to] += a.min(b);
                bounds[1][to] += a.max(b);
            }
        }
        bounds
    }

    pub(crate) fn motions(&self) -> impl Iterator<Item = &dyn Force> {
        let all = self.shift.iter().chain(&self.turn).map(|motion| &**motion);
        all.filter(|motion| motion.varies_in_time())
    }

    /// Its rates are differences over an instant on a side of the time where it moves smoothly.
    pub(crate) fn smooth_pose(&self, time: f64, instant: f64) -> Pose {
        let is_smooth = |times: [f64; 2]| {
            let mut bounds = self
                .motions()
                .flat_map(|of| of.bounds(self.pivot, self.pivot, times));
            bounds.all(|of| (of.curvature[1] - of.curvature[0]).is_finite())
        };
        if is_smooth([time, time + 2.0 * instant]) {
            return self.pose(time, instant);
        }
        if time >= 2.0 * instant && is_smooth([time - 2.0 * instant, time]) {
            return self.pose(time, -instant);
        }
        let mut pose = self.pose(time, instant);
        (pose.travel[1], pose.spin[1]) = Default::default();
        pose
    }

    /// Its rates are differences over twice `instant`: since then, or up to then if it is negative.
    fn pose(&self, time: f64, instant: f64) -> Pose {
        let with_rates = |motion: &Option<Arc<dyn Force>>| {
            let at = |n: f64| {
                motion
                    .as_ref()
                    .map(|of| of.at(self.pivot, time + n * instant))
            };
            let [now, next, last] = [0.0, 1.0, 2.0].map(|n| at(n).unwrap_or_default());
            let (first, second) = (next - now, (last - next) - (next - now));
            let rates = [(first - 0.5 * second) / instant, second / instant / instant];
            (now, rates)
        };
        let ((shift, travel), (turn, spin)) = (with_rates(&self.shift), with_rates(&self.turn));
        Pose {
            pivot: self.pivot + shift,
            rotation: DMat3::from_quat(glam::DQuat::from_scaled_axis(turn)),
            travel,
            spin,
        }
    }

    /// How far its furthest point lies from the pivot, an endless side left out.
    pub(crate) fn arm(&self) -> f64 {
        let finite = |side: f64| if side.is_finite() { side.abs() } else { 0.0 };
        let [low, high] = (self.shape.bounds()).map(|corner| (corner - self.pivot).map(finite));
        low.max(high).length()
    }
}
