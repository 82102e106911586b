//! A solid in the flow: its shape, and how it moves.

use crate::free::Freedom;
use crate::free::track::Track;
use crate::pose::INSTANT;
pub(crate) use crate::pose::Pose;
use crate::{Force, Lattice};
use glam::{DMat3, DVec3};
use std::sync::Arc;

/// A thin part that has been grown, as a place near it sees it.
#[derive(Clone, Copy, Debug)]
pub struct Plate {
    /// That of its mid-surface.
    pub normal: DVec3,
    /// To the solid as the flow along the plate meets it.
    pub distance: f64,
    /// How far the grown plate reaches beyond that on either side.
    pub growth: f64,
}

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

    /// Such a part, if it is the nearest.
    fn plate(&self, _place: DVec3) -> Option<Plate> {
        None
    }

    /// The corners of a box around it, infinite where it has no end.
    fn bounds(&self) -> [DVec3; 2];

    /// A bound on `way · x` over its points, if it knows a tighter one than its box gives. Then a
    /// round body needs no more nodes as it turns.
    fn reach_along(&self, _way: DVec3) -> f64 {
        f64::INFINITY
    }
}

/// A rigid solid.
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
    /// More such turns that follow it in order, each with the fixed point that it is about.
    pub later_turns: Vec<(DVec3, Arc<dyn Force>)>,
    /// With this the flow moves it too.
    pub freedom: Option<Freedom>,
    /// What the flow or a steering hand has added to those motions.
    pub(crate) track: Option<Track>,
}

impl Body {
    /// A body at rest.
    pub fn new(shape: Arc<dyn Shape>, pivot: DVec3) -> Self {
        Self {
            shape,
            pivot,
            shift: None,
            turn: None,
            later_turns: Vec::new(),
            freedom: None,
            track: None,
        }
    }

    /// Where a point of its shape is at a time.
    pub fn place(&self, point: DVec3, time: f64) -> DVec3 {
        let pose = self.standing(time);
        pose.pivot + pose.rotation * (point - self.pivot)
    }

    /// The velocity of such a point, and the body's angular velocity. Those of a free or steered
    /// body hold within the last step.
    pub fn motion(&self, point: DVec3, time: f64) -> [DVec3; 2] {
        let pose = self.pose(time);
        [
            pose.velocity(pose.rotation * (point - self.pivot)),
            pose.spin[0],
        ]
    }

    /// Where a plane flow cuts its shape.
    pub fn middle(&self) -> DVec3 {
        let [low, high] = self.shape.bounds();
        DVec3::select(
            (high - low).is_finite_mask(),
            low.midpoint(high),
            DVec3::ZERO,
        )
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
        for (axis, way) in (0..3).map(|row| pose.rotation.row(row)).enumerate() {
            let [back, ahead] =
                [-way, way].map(|of| self.shape.reach_along(of) - of.dot(self.pivot));
            bounds[0][axis] = bounds[0][axis].max(pose.pivot[axis] - back);
            bounds[1][axis] = bounds[1][axis].min(pose.pivot[axis] + ahead);
        }
        bounds
    }

    /// Whether it may ever move.
    pub(crate) fn moves(&self) -> bool {
        self.motions().next().is_some() || self.freedom.is_some() || self.track.is_some()
    }

    /// The point of its shape that a pose puts at a place. Along a flat axis it is cut through its middle.
    pub(crate) fn in_shape(&self, lattice: &Lattice, pose: &Pose, place: DVec3) -> DVec3 {
        let (flat, middle) = (lattice.flat_axes().into(), self.middle());
        let lever = DVec3::select(flat, DVec3::ZERO, place - pose.pivot);
        DVec3::select(flat, middle, self.pivot + pose.rotation.transpose() * lever)
    }

    /// From its surface in a pose.
    pub(crate) fn distance(&self, lattice: &Lattice, pose: &Pose, place: DVec3) -> f64 {
        self.shape.distance(self.in_shape(lattice, pose, place))
    }

    /// As [`Shape::plate`]. A plane flow meets a plate that lies in its plane as a thick body.
    pub(crate) fn plate(&self, lattice: &Lattice, pose: &Pose, place: DVec3) -> Option<Plate> {
        let plate = self.shape.plate(self.in_shape(lattice, pose, place))?;
        let normal = DVec3::select(
            lattice.flat_axes().into(),
            DVec3::ZERO,
            pose.rotation * plate.normal,
        );
        normal.is_normalized().then_some(Plate { normal, ..plate })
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
        self.on_track(time, true)
    }

    /// Where it is at a time, with no need of the rates.
    pub(crate) fn standing(&self, time: f64) -> Pose {
        self.on_track(time, false)
    }

    fn on_track(&self, time: f64, with_rates: bool) -> Pose {
        let given = match self.steered_since() {
            Some(since) => self.given(since, false),
            None => self.given(time, with_rates),
        };
        self.track
            .map_or(given, |track| track.at(time).added_to(given))
    }

    /// By its shift and its turns alone.
    pub(crate) fn given(&self, time: f64, with_rates: bool) -> Pose {
        let rates = |motion: &dyn Force| match with_rates && motion.varies_in_time() {
            true => rates_at(motion, (1.0 - 2.0 * INSTANT) * time),
            false => Default::default(),
        };
        let [(shift, travel), (turn, spin)] = [&self.shift, &self.turn].map(|motion| {
            (motion.as_deref())
                .map_or_else(Default::default, |of| (of.at(self.pivot, time), rates(of)))
        });
        let mut pose = Pose {
            pivot: self.pivot,
            rotation: DMat3::from_quat(glam::DQuat::from_scaled_axis(turn)),
            travel: Default::default(),
            spin,
        };
        for (centre, turn) in &self.later_turns {
            pose = pose.turned(*centre, turn.at(*centre, time), rates(&**turn));
        }
        pose.pivot += shift;
        pose.travel = [0, 1].map(|order| pose.travel[order] + travel[order]);
        pose
    }

    pub(crate) fn steered_since(&self) -> Option<f64> {
        Some(self.track?.goal?.since)
    }

    /// Its shift and its turns, as far as they vary. A turn comes with the furthest that a point of
    /// the body may lie from its axis.
    pub(crate) fn motions(&self) -> impl Iterator<Item = (&dyn Force, Option<f64>)> {
        let first = self.turn.iter().map(|turn| (self.pivot, turn));
        let all = first.chain(
            self.later_turns
                .iter()
                .map(|(centre, turn)| (*centre, turn)),
        );
        let turns = all.scan((self.pivot, 0.0), |(last, offset), (centre, turn)| {
            *offset += std::mem::replace(last, centre).distance(centre);
            Some((&**turn, Some(self.arm() + *offset)))
        });
        let all = self.shift.iter().map(|shift| (&**shift, None)).chain(turns);
        all.filter(|(motion, _)| motion.varies_in_time() && self.steered_since().is_none())
    }

    /// The furthest that a point of it lies from where another pose would have it.
    pub(crate) fn leap(&self, lattice: &Lattice, [from, to]: [Pose; 2]) -> f64 {
        let periods = DVec3::from(lattice.periodic_axes().map(f64::from)) * lattice.sides();
        let moved = to.pivot - from.pivot;
        let moved = moved - (moved / lattice.sides()).round() * periods;
        let turned = (0..3).map(|axis| from.rotation.col(axis).distance(to.rotation.col(axis)));
        moved.length() + self.arm() * turned.fold(0.0, f64::max)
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
        self.motions().any(|of| jumps(of.0))
            && self.leap(lattice, times.map(|time| self.standing(time)))
                > 2.0 * lattice.mean_spacing()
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
