//! A solid in the flow: its shape, and how it moves.

use crate::{Error, Force, Lattice, Result, Setup, rounded};
use glam::{DMat3, DVec3};
use std::sync::Arc;

/// Times that differ by less than this share are taken for one.
pub(crate) const INSTANT: f64 = 1e-9;

/// The form of a solid.
pub trait Shape: Send + Sync {
    /// The distance from the surface, negative inside. Beyond 4.5 spacings only its sign counts.
    fn distance(&self, place: DVec3) -> f64;

    /// Whether a ball lies inside, if it surely lies wholly inside or wholly outside.
    fn holds_ball(&self, centre: DVec3, radius: f64) -> Option<bool> {
        let distance = self.distance(centre);
        (distance.abs() > radius).then_some(distance < 0.0)
    }

    /// Where a thin part has been grown so that the lattice holds it, the share that is real.
    fn fill(&self, _place: DVec3) -> f64 {
        1.0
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

    /// If its velocity jumps on the way to the end of a step, the pose that leads there smoothly.
    pub fn after_jump(&self, end: &Self, dt: f64) -> Option<Self> {
        let jumps = |[from, first]: [DVec3; 2], [to, last]: [DVec3; 2]| {
            let smooth = 2.0 * dt * first.abs().max(last.abs()) + INSTANT.sqrt() * from.abs();
            (to - from).abs().cmpgt(smooth).any()
        };
        let back = |[velocity, rate]: [DVec3; 2]| [velocity - dt * rate, rate];
        (jumps(self.travel, end.travel) || jumps(self.spin, end.spin)).then(|| Self {
            travel: back(end.travel),
            spin: back(end.spin),
            ..*self
        })
    }

    /// With the accelerations by which a second kick reaches its velocities from a step's start.
    pub fn reached_from(&self, start: &Self, dt: f64) -> Self {
        let reached =
            |[to, _]: [DVec3; 2], [from, rate]: [DVec3; 2]| [to, 2.0 * (to - from) / dt - rate];
        Self {
            travel: reached(self.travel, start.travel),
            spin: reached(self.spin, start.spin),
            ..*self
        }
    }

    fn is_finite(&self) -> bool {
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
        let pose = self.standing(time);
        pose.pivot + pose.rotation * (point - self.pivot)
    }

    /// The corners of a box around it at a time.
    pub fn bounds(&self, time: f64) -> [DVec3; 2] {
        self.bounds_in(&self.standing(time))
    }

    pub(crate) fn bounds_in(&self, pose: &Pose) -> [DVec3; 2] {
        let (corners, mut bounds) = (self.shape.bounds(), [pose.pivot; 2]);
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

    /// Whether it may ever move.
    pub(crate) fn moves(&self) -> bool {
        self.motions().next().is_some()
    }

    /// From its surface in a pose. Along a flat axis it is cut through its middle.
    pub(crate) fn distance(&self, lattice: &Lattice, pose: &Pose, place: DVec3) -> f64 {
        let (flat, [low, high]) = (lattice.flat_axes().into(), self.shape.bounds());
        let middle = DVec3::select(
            (high - low).is_finite_mask(),
            low.midpoint(high),
            DVec3::ZERO,
        );
        let lever = DVec3::select(flat, DVec3::ZERO, place - pose.pivot);
        self.shape.distance(DVec3::select(
            flat,
            middle,
            self.pivot + pose.rotation.transpose() * lever,
        ))
    }

    /// The direction in which that grows.
    pub(crate) fn normal(&self, lattice: &Lattice, pose: &Pose, place: DVec3) -> DVec3 {
        let along = |axis: DVec3| {
            let step = axis * lattice.spacing / 16.0;
            self.distance(lattice, pose, place + step) - self.distance(lattice, pose, place - step)
        };
        DVec3::from(DVec3::AXES.map(along))
            .normalize_or(DVec3::AXES[usize::from(lattice.flat_axes()[0])])
    }

    /// At the end of a step. Its rates are those just before, in case that ends on a kink.
    pub(crate) fn pose(&self, time: f64) -> Pose {
        let before = (1.0 - 2.0 * INSTANT) * time;
        let [travel, spin] = [&self.shift, &self.turn].map(|motion| {
            let moving = motion.as_deref().filter(|of| of.varies_in_time());
            moving.map_or_else(Default::default, |of| rates_at(of, before))
        });
        Pose {
            travel,
            spin,
            ..self.standing(time)
        }
    }

    pub(crate) fn motions(&self) -> impl Iterator<Item = &dyn Force> {
        let all = self.shift.iter().chain(&self.turn).map(|motion| &**motion);
        all.filter(|motion| motion.varies_in_time())
    }

    /// Where it is at a time, with no rates.
    pub(crate) fn standing(&self, time: f64) -> Pose {
        let [shift, turn] = [&self.shift, &self.turn]
            .map(|motion| (motion.as_ref()).map_or(DVec3::ZERO, |of| of.at(self.pivot, time)));
        Pose {
            pivot: self.pivot + shift,
            rotation: DMat3::from_quat(glam::DQuat::from_scaled_axis(turn)),
            travel: Default::default(),
            spin: Default::default(),
        }
    }

    /// Whether a jump of its motion moves it by over two cells within a span of time. One by whole
    /// periods or whole turns does not.
    pub(crate) fn leaps(&self, lattice: &Lattice, times: [f64; 2]) -> bool {
        let jumps = |motion: &dyn Force| {
            let bounds = motion.bounds(DVec3::ZERO, DVec3::ZERO, times);
            bounds
                .iter()
                .any(|of| of.rate == [f64::NEG_INFINITY, f64::INFINITY])
        };
        self.motions().any(jumps) && {
            let [from, to] = times.map(|time| self.standing(time));
            let periods = DVec3::from(lattice.periodic_axes().map(f64::from)) * lattice.sides();
            let moved = to.pivot - from.pivot;
            let moved = moved - (moved / lattice.sides()).round() * periods;
            let turned = (0..3).map(|axis| from.rotation.col(axis).distance(to.rotation.col(axis)));
            let furthest = moved.length() + self.arm() * turned.fold(0.0, f64::max);
            furthest > 2.0 * lattice.mean_spacing()
        }
    }

    /// The middle one of its three extents. A flat axis counts as an endless one.
    pub(crate) fn width(&self, lattice: &Lattice) -> f64 {
        let [low, high] = self.shape.bounds();
        let mut extents =
            DVec3::select(lattice.flat_axes().into(), DVec3::INFINITY, high - low).to_array();
        extents.sort_by(f64::total_cmp);
        extents[1]
    }

    /// How far its furthest point lies from the pivot, an endless side left out.
    pub(crate) fn arm(&self) -> f64 {
        let finite = |side: f64| if side.is_finite() { side.abs() } else { 0.0 };
        let [low, high] = (self.shape.bounds()).map(|corner| (corner - self.pivot).map(finite));
        low.max(high).length()
    }
}

/// The rate of a motion and its acceleration, or zero for one that it lacks just then.
pub(crate) fn rates_at(motion: &dyn Force, time: f64) -> [DVec3; 2] {
    rates_of(motion, DVec3::ZERO, time)
}

/// The same for a vector at a place.
pub(crate) fn rates_of(vector: &dyn Force, place: DVec3, time: f64) -> [DVec3; 2] {
    let bounds = vector.bounds(place, place, [time; 2]);
    let middle = |[low, high]: [f64; 2]| Some(low.midpoint(high)).filter(|of| of.is_finite());
    [bounds.map(|of| of.rate), bounds.map(|of| of.curvature)]
        .map(|ranges| DVec3::from(ranges.map(|range| middle(range).unwrap_or(0.0))))
}

/// Of all bodies at the end of a step.
pub(crate) fn poses_at(setup: &Setup, time: f64) -> Result<Vec<Pose>> {
    let pose = |(number, body): (usize, &Body)| {
        let pose = body.pose(time);
        let is_near = setup.lattice.cells(pose.pivot).abs().max_element() < 2f64.powi(40);
        (pose.is_finite() && is_near)
            .then_some(pose)
            .ok_or_else(|| {
                let time = rounded(time);
                Error::Failed(format!(
                    "bodies[{number}]: its motion is not finite at t = {time}"
                ))
            })
    };
    setup.bodies.iter().enumerate().map(pose).collect()
}
