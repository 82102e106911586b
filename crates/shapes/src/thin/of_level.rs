//! The short chords of a level.

use super::chord::{Chord, PITCH, Sieve};
use super::{LEAST_THICKNESS, Padding, Probe, tile};
use crate::implicit::Implicit;
use crate::level::{crossing, holds_box};
use glam::DVec3;

/// A part thinner than this many cells is not seen.
const FINEST: f64 = 2e-3;
/// A gap under this many cells wide may be stepped over.
const STRIDE: f64 = 0.5;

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
        // The middle often lies on a plane of symmetry, where the gradient leads along the plate.
        let start = low + (high - low) * DVec3::new(0.29, 0.73, 0.23);
        return Vec::from_iter(chord_near(shape, start));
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
    let inside = front - FINEST * shape.spacing * outward;
    let rough = Chord::between([front, outward], exit(shape, inside, -outward)?)?;
    // `front` may lie on a corner, which has no one normal.
    let [front, back] = [rough.normal, -rough.normal].map(|way| exit(shape, rough.middle, way));
    Chord::between(front?, back?).filter(|chord| chord.thickness < LEAST_THICKNESS * shape.spacing)
}

/// The place and the normal at which a way from inside leaves, if it does so soon enough.
fn exit(shape: &Implicit, from: DVec3, way: DVec3) -> Option<[DVec3; 2]> {
    let inside = |place| shape.contains(place);
    if !inside(from) {
        return None;
    }
    let strides = (LEAST_THICKNESS / STRIDE).ceil();
    let beyond = (1..=strides as u32)
        .map(|n| from + f64::from(n) / strides * LEAST_THICKNESS * shape.spacing * way)
        .find(|&place| !inside(place))?;
    let place = crossing(&inside, from, beyond, 14);
    Some([place, shape.normal(place)?])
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
