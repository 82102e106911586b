//! Gives plate-like parts the least thickness that the lattice can hold.
//!
//! A mesh or a level is pierced all over, to find the chords that are too short. Those that lie in
//! a plate become tiles of its mid-surface, and the tiles make a padding that is joined to the solid.

mod chord;
mod of_level;
mod of_mesh;
mod outline;
mod padding;
mod tile;

pub(crate) use of_level::padding_of_level;
pub(crate) use of_mesh::padding_of_mesh;
pub(crate) use padding::Padding;

use glam::DVec3;

/// Plates are grown to this many cells, since fluid passes through a thinner wall.
pub const LEAST_THICKNESS: f64 = 3.0;

/// For the flow along them they are grown to this many, so that some nodes always feel them.
pub(crate) const LEAST_FOR_FRICTION: f64 = 1.0;

/// A grown plate, as a place near it sees it.
#[derive(Clone, Copy, Debug)]
pub struct Plate {
    /// That of its mid-surface.
    pub normal: DVec3,
    /// To the solid as the flow along the plate meets it.
    pub distance: f64,
    /// How far the grown plate reaches beyond that on either side.
    pub growth: f64,
}

/// What is asked of the true shape.
trait Probe: Sync {
    fn contains(&self, place: DVec3) -> bool;
    /// Whether a segment that starts outside it meets it, however thin it is there.
    fn is_hit(&self, from: DVec3, to: DVec3) -> bool;
}
