//! A short way through a solid, between two faces that oppose each other.

use glam::{DVec3, I64Vec3};
use std::collections::HashSet;

/// Chords are about this many cells apart.
pub(super) const PITCH: f64 = 0.7;
/// Faces that meet at a steeper slope than this make a corner, not a plate.
const STEEPEST_TAPER: f64 = 0.45;

#[derive(Clone, Copy)]
pub(super) struct Chord {
    pub middle: DVec3,
    /// That of the mid-surface.
    pub normal: DVec3,
    pub thickness: f64,
    /// The gradient of the thickness along the mid-surface.
    pub taper: DVec3,
}

impl Chord {
    /// From the place and the outward normal of each end.
    pub fn between([front, outward]: [DVec3; 2], [back, backward]: [DVec3; 2]) -> Option<Self> {
        let normal = (outward - backward).try_normalize()?;
        let taper = -(outward + backward) / outward.dot(normal);
        (taper.length() < STEEPEST_TAPER).then(|| Self {
            middle: front.midpoint(back),
            normal,
            thickness: (front - back).dot(normal).abs(),
            taper,
        })
    }
}

/// Lets through the first place in each small cube, for each way that a surface may face there.
pub(super) struct Sieve {
    origin: DVec3,
    side: f64,
    taken: HashSet<(I64Vec3, usize)>,
}

impl Sieve {
    pub fn new(origin: DVec3, cell: f64) -> Self {
        Self {
            origin,
            side: PITCH * cell,
            taken: HashSet::new(),
        }
    }

    pub fn admits(&mut self, place: DVec3, normal: DVec3) -> bool {
        let cube = ((place - self.origin) / self.side).round().as_i64vec3();
        self.taken.insert((cube, normal.abs().max_position()))
    }
}
