//! Where a plate ends, as seen from one chord.

use super::chord::Chord;
use super::{LEAST_THICKNESS, Probe};
use crate::level::crossing;
use glam::{DVec2, DVec3};
use std::f64::consts::TAU;

const DIRECTIONS: usize = 16;
/// An edge is looked for at these distances, in cells. The first keeps a slot open.
const STRIDES: [f64; 2] = [1.0, 2.2];
/// A plate that bends away by this many cells has not ended.
const SAG: f64 = 0.75;

/// A straight piece of the outline.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// It lies in the mid-surface.
    pub outward: DVec3,
    /// From the middle of the chord.
    pub distance: f64,
}

impl Edge {
    /// Whether it only joins the last place found on one side of a corner to the first on the other.
    fn cuts_corner(&self, (before, after): (Self, Self)) -> bool {
        let cosine = |a: &Self, b: &Self| a.outward.dot(b.outward);
        cosine(&before, &after) < 0.5 && cosine(self, &before).max(cosine(self, &after)) < 0.995
    }
}

pub(super) struct Outline {
    pub edges: Vec<Edge>,
    /// Whether the part is thin in a second direction here, as a wire or the corner of a plate is.
    pub is_narrow: bool,
}

/// Unit vectors all around a normal.
pub(super) fn directions(normal: DVec3) -> [DVec3; DIRECTIONS] {
    let (u, v) = normal.any_orthonormal_pair();
    std::array::from_fn(|n| {
        let turn = DVec2::from_angle(TAU * n as f64 / DIRECTIONS as f64);
        turn.x * u + turn.y * v
    })
}

impl Outline {
    /// `None` for a chord on the outline itself, which cannot tell how that runs.
    pub fn around(chord: &Chord, probe: &dyn Probe, cell: f64) -> Option<Self> {
        let (middle, ways) = (chord.middle, directions(chord.normal));
        let clear = (chord.thickness / 2.0 + SAG * cell) * chord.normal;
        let is_covered =
            |place: DVec3| probe.is_hit(place + clear, place - clear) || probe.contains(place);
        // At a fold, or where it joins another part, the solid goes on to one side.
        let ends_before = |place: DVec3| {
            !is_covered(place)
                && !probe.is_hit(middle + clear, place + clear)
                && !probe.is_hit(middle - clear, place - clear)
        };
        let end_along = |way: DVec3| {
            let mut strides = STRIDES.iter().map(|cells| middle + cells * cell * way);
            let beyond = strides.find(|&place| ends_before(place))?;
            Some(crossing(&is_covered, middle, beyond, 10) - middle)
        };
        // Most chords are far from any edge, which a few directions show.
        let is_near_edge = ways.iter().step_by(2).any(|&way| end_along(way).is_some());
        let ends = ways.map(|way| is_near_edge.then(|| end_along(way)).flatten());
        if ends.iter().flatten().any(|end| end.length() < 0.05 * cell) {
            return None;
        }
        let is_narrow = ends.iter().zip(ways).any(|(end, way)| {
            end.is_some_and(|end| ends_before(middle + end - 0.99 * LEAST_THICKNESS * cell * way))
        });
        let edge = |n: usize| {
            let [before, end, after] =
                [DIRECTIONS - 1, 0, 1].map(|step| ends[(n + step) % DIRECTIONS]);
            let outward = match (before, after) {
                (_, Some(after)) => (after - end?).cross(chord.normal).try_normalize()?,
                (None, None) => ways[n],
                (Some(_), None) => return None,
            };
            let distance = outward.dot(end?);
            Some(Edge {
                outward: outward * distance.signum(),
                distance: distance.abs(),
            })
        };
        let edges: [_; DIRECTIONS] = std::array::from_fn(edge);
        let around = |n: usize| [DIRECTIONS - 1, 0, 1].map(|step| (n + step) % DIRECTIONS);
        let bends = |n: usize| match around(n).map(|n| edges[n]) {
            [Some(before), Some(edge), Some(after)] => edge.cuts_corner((before, after)),
            _ => false,
        };
        // Several bends in a row are a tight curve.
        let kept = (0..DIRECTIONS).filter(|&n| around(n).map(bends) != [false, true, false]);
        Some(Self {
            edges: kept.filter_map(|n| edges[n]).collect(),
            is_narrow,
        })
    }
}
