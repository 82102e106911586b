//! A function of place whose negative part is a solid.

use glam::DVec3;

/// A function that is negative in a solid. Where it is NaN there is no solid.
pub trait Level: Send + Sync {
    /// Its value at a place.
    fn at(&self, place: DVec3) -> f64;

    /// Bounds on it over a box. They may be too wide or infinite, and tighten as the box shrinks.
    /// The upper one must not be negative if the function may be NaN in the box.
    fn range(&self, low: DVec3, high: DVec3) -> [f64; 2];

    /// Whether it depends on this coordinate.
    fn varies_along(&self, axis: usize) -> bool;
}

/// Whether the whole box is surely inside, or surely outside.
pub(crate) fn holds_box(level: &dyn Level, [low, high]: [DVec3; 2]) -> Option<bool> {
    match level.range(low, high) {
        [least, _] if least >= 0.0 => Some(false),
        [_, most] if most < 0.0 => Some(true),
        _ => None,
    }
}

/// Where `inside` changes between two places, by bisection.
pub(crate) fn crossing(
    inside: &dyn Fn(DVec3) -> bool,
    mut from: DVec3,
    mut to: DVec3,
    halvings: u32,
) -> DVec3 {
    let start = inside(from);
    for _ in 0..halvings {
        let middle = from.midpoint(to);
        if inside(middle) == start {
            from = middle
        } else {
            to = middle
        }
    }
    from.midpoint(to)
}
