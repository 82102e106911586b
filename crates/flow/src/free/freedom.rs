//! The ways in which the flow may move a body.

use glam::DVec3;

/// The axes about which a free body may turn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Turning {
    /// It keeps its direction, but for what its own turns do.
    None,
    /// A unit vector, through its pivot.
    About(DVec3),
    /// All, as far as walls and flat axes allow.
    Any,
}

/// What makes a body free.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Freedom {
    /// Over the fluid's.
    pub density: f64,
    /// Those along which its pivot may move.
    pub axes: [bool; 3],
    /// How it may turn.
    pub turning: Turning,
    /// Of a spring that draws its pivot back to where it would be.
    pub stiffness: DVec3,
    /// The same spring's force for a unit of velocity.
    pub damping: DVec3,
    /// At the start.
    pub velocity: DVec3,
}

impl Freedom {
    /// In all ways, from rest.
    pub fn new(density: f64) -> Self {
        Self {
            density,
            axes: [true; 3],
            turning: Turning::Any,
            stiffness: DVec3::ZERO,
            damping: DVec3::ZERO,
            velocity: DVec3::ZERO,
        }
    }
}
