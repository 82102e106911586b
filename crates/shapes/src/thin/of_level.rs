//! The short chords of a level.

use super::chord::{Chord, PITCH, Sieve};
use super::{LEAST_THICKNESS, Padding, Probe, tile};
use crate::implicit::Implicit;
use crate::level::{crossing, holds_box};
use glam::DVec3;

/// A part thinner than this many cells is not seen.
const FINEST: f64 = 2e-3;

/// That of the plates within a finite box.
pub(crate) fn padding_of_level(shape: &Implicit, window: [DVec3; 2]) -> Option<Padding> {
    let varies = DVec3::from_array([0, 1, 2].map(|axis| shape.level.varies_along(axis).into()));
    let mut chords = chords_in(shape, window.map(|corner| corner * varies));
    let mut sieve = Sieve::new(window[0], shape.spacing);
    chords.retain(|chord| sieve.admits(chord.middle, chord.normal));
    let tiles = tile::tiles(chords, shape, shape.spacing);
    Padding::new(&tiles, varies, shape.spacing)
}

fn chords_in(shape: &Implicit, [low, high]: [DVec3; 2]) -> Vec<Chord> {
    if holds_box(&*shape.level, [low, high]).is_some() {
        return Vec::new();
    }
    let (axis, middle) = ((high - low).max_position(), low.midpoint(high));
    let is_split = low[axis] < middle[axis] && middle[axis] < high[axis];
    if (high - low)[axis] <= PITCH * shape.spacing || !is_split {
        return Vec::from_iter(chord_near(shape, middle));
    }
    let mut halves = [[low, high]; 2];
    (halves[0][1][axis], halves[1][0][axis]) = (middle[axis], middle[axis]);
    let (mut chords, others) = rayon::join(
        || chords_in(shape, halves[0]),
        || chords_in(shape, halves[1]),
    );
    chords.extend(others);
    chords
}

fn chord_near(shape: &Implicit, place: DVec3) -> Option<Chord> {
    let front = shape.project(place)?;
    let outward = shape.normal(front)?;
    let at = |cells: f64| front - cells * shape.spacing * outward;
    let depths = std::iter::successors(Some(FINEST), |&depth| {
        (depth < LEAST_THICKNESS).then(|| (depth + (7.0 * depth).min(0.75)).min(LEAST_THICKNESS))
    });
    let beyond = depths.map(at).find(|&place| !shape.contains(place))?;
    if beyond == at(FINEST) {
        return None;
    }
    let back = crossing(&|place| shape.contains(place), at(FINEST), beyond, 14);
    Chord::between([front, outward], [back, shape.normal(back)?])
}

impl Probe for Implicit {
    fn contains(&self, place: DVec3) -> bool {
        Implicit::contains(self, place)
    }

    fn is_hit(&self, from: DVec3, to: DVec3) -> bool {
        let middle = from.midpoint(to);
        self.contains(middle)
            || (from.distance(to) > FINEST * self.spacing
                && holds_box(&*self.level, [from.min(to), from.max(to)]) != Some(false)
                && (self.is_hit(from, middle) || self.is_hit(middle, to)))
    }
}
