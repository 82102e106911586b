//! The body force, as a function of place and time.

use crate::{Error, Result};
use glam::DVec3;

/// The least and the most that a number takes over a box of places and a span of time.
///
/// They may be wider than the truth, or infinite, and tighten as the places and times narrow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// Of the number itself.
    pub value: [f64; 2],
    /// Of d/dt at a fixed place: infinite if the value may jump in time.
    pub rate: [f64; 2],
    /// Of d²/dt²: infinite if the value or its rate may jump in time.
    pub curvature: [f64; 2],
}

/// A force on a unit of mass. A function of place alone is one.
pub trait Force: Send + Sync {
    /// Its value at a place and a time.
    fn at(&self, place: DVec3, time: f64) -> DVec3;

    /// One component of that, for a force that can spare the others.
    fn component(&self, axis: usize, place: DVec3, time: f64) -> f64 {
        self.at(place, time)[axis]
    }

    /// Whether it may change along an axis.
    fn varies_along(&self, axis: usize) -> bool;

    /// Whether it may change in time.
    fn varies_in_time(&self) -> bool;

    /// Bounds on each component from `low` to `high` over a span of time, by which an automatic
    /// step misses no pulse. Only a force that varies in time is asked. A body's velocity and
    /// acceleration are those of its motion over a span of no length.
    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2]) -> [Bounds; 3];
}

const STEADY: Bounds = Bounds {
    value: [f64::NEG_INFINITY, f64::INFINITY],
    rate: [0.0; 2],
    curvature: [0.0; 2],
};

impl<F: Fn(DVec3) -> DVec3 + Send + Sync> Force for F {
    fn at(&self, place: DVec3, _: f64) -> DVec3 {
        self(place)
    }

    fn varies_along(&self, _: usize) -> bool {
        true
    }

    fn varies_in_time(&self) -> bool {
        false
    }

    fn bounds(&self, _: DVec3, _: DVec3, _: [f64; 2]) -> [Bounds; 3] {
        [STEADY; 3]
    }
}

pub(crate) struct NoForce;

impl Force for NoForce {
    fn at(&self, _: DVec3, _: f64) -> DVec3 {
        DVec3::ZERO
    }

    fn varies_along(&self, _: usize) -> bool {
        false
    }

    fn varies_in_time(&self) -> bool {
        false
    }

    fn bounds(&self, _: DVec3, _: DVec3, _: [f64; 2]) -> [Bounds; 3] {
        [STEADY; 3]
    }
}

pub(crate) fn varies_in_space(force: &dyn Force) -> bool {
    (0..3).any(|axis| force.varies_along(axis))
}

/// The force over all particles at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ForceSummary {
    /// What accelerates the stream: the mean over a periodic box, or over an open box's edge.
    pub mean: DVec3,
    /// The root mean square of what the force has beyond that.
    pub uneven: f64,
}

impl ForceSummary {
    /// A bound on the root mean square over the particles.
    pub fn size(&self) -> f64 {
        self.mean.length() + self.uneven
    }

    pub fn checked(self, time: f64) -> Result<Self> {
        match self.size().is_finite() {
            true => Ok(self),
            false => Err(Error::Failed(format!(
                "`force` is not finite everywhere in the box at t = {time}"
            ))),
        }
    }
}
