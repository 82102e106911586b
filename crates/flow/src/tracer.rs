//! Points that a flow carries, and that do not act on it.

use crate::DVec3;
use std::sync::Arc;

/// Tracers that are alike.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TracerKind {
    /// Where they are released. A place within a solid releases none, but uses up an id.
    pub places: Arc<[DVec3]>,
    /// The time between releases, if there are more than the one at the start.
    pub every: Option<f64>,
    /// The time in which they take on the fluid's velocity. With any, they feel gravity.
    pub response_time: f64,
    /// That of their Brownian motion.
    pub diffusivity: f64,
}

impl TracerKind {
    /// How many are released up to a time, at most.
    pub fn released_by(&self, time: f64) -> f64 {
        self.places.len() as f64 * (1.0 + self.every.map_or(0.0, |every| (time / every).floor()))
    }

    /// Passive ones, released once.
    pub fn new(places: Vec<DVec3>) -> Self {
        Self {
            places: places.into(),
            every: None,
            response_time: 0.0,
            diffusivity: 0.0,
        }
    }
}

/// One tracer at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tracer {
    /// From zero, in the order of release.
    pub id: u64,
    /// The number of its kind.
    pub kind: usize,
    /// The time since its release.
    pub age: f64,
    /// Within the box along periodic axes.
    pub position: DVec3,
    /// Without its Brownian motion.
    pub velocity: DVec3,
}
