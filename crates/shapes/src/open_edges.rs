//! The edges of a mesh that only one triangle has.

use glam::DVec3;

/// Cracks between these widths, in cells, are bridged. Finer ones do not show in the distance.
pub(crate) const CRACKS: [f64; 2] = [0.02, 1.25];

/// An edge of one triangle only, with its ends in order.
#[derive(Clone, Copy)]
pub(crate) struct OpenEdge {
    pub ends: [u32; 2],
    pub triangle: usize,
}

/// The point of a segment that is nearest to a place.
pub(crate) fn foot_on([from, to]: [DVec3; 2], place: DVec3) -> DVec3 {
    let share = (place - from).dot(to - from) / from.distance_squared(to);
    from.lerp(to, share.clamp(0.0, 1.0))
}
