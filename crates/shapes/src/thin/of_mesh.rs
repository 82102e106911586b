//! The short chords of a mesh.

use super::chord::{Chord, PITCH, Sieve};
use super::{LEAST_THICKNESS, Padding, Probe, tile};
use crate::sides::Sides;
use crate::table::Table;
use glam::DVec3;
use rayon::prelude::*;

/// A step off a triangle, in cells.
const HAIR: f64 = 1e-3;

struct Pierced<'a> {
    sides: &'a Sides<'a>,
    table: &'a Table,
    cell: f64,
}

pub(crate) fn padding_of_mesh(sides: &Sides, table: &Table, cell: f64) -> Option<Padding> {
    let (mesh, pierced) = (sides.faces.mesh, Pierced { sides, table, cell });
    // The sieves move with the mesh, so that its place on the lattice does not matter.
    let origin = mesh.bounds()[0];
    let mut sieve = Sieve::new(origin, cell);
    let mut starts = Vec::new();
    for &triangle in &mesh.triangles {
        let normal = mesh.area(triangle).normalize_or_zero();
        let places = spread_over(mesh.corners(triangle), 0.7 * PITCH * cell);
        starts.extend(
            places
                .filter(|&place| sieve.admits(place, normal))
                .map(|place| [place, normal]),
        );
    }
    let mut chords: Vec<_> = (starts.into_par_iter())
        .filter_map(|[place, normal]| pierced.chord(place, normal))
        .collect();
    let mut sieve = Sieve::new(origin, cell);
    chords.retain(|chord| sieve.admits(chord.middle, chord.normal));
    Padding::new(&tile::tiles(chords, &pierced, cell), DVec3::ONE, cell)
}

/// Places within a triangle, in rows across its longest side.
fn spread_over(mut corners: [DVec3; 3], pitch: f64) -> impl Iterator<Item = DVec3> {
    let sides = [0, 1, 2].map(|n| corners[n].distance(corners[(n + 1) % 3]));
    corners.rotate_left(DVec3::from_array(sides).max_position());
    let [a, b, tip] = corners;
    let shares = move |length: f64| {
        let count = (length / pitch).ceil().max(1.0);
        (0..count as usize).map(move |n| (n as f64 + 0.5) / count)
    };
    let (rise, peak) = (
        (tip - a).reject_from(b - a),
        (tip - a).dot(b - a) / a.distance_squared(b),
    );
    shares(a.distance(b)).flat_map(move |along| {
        let row = rise * (along / peak.max(0.0)).min((1.0 - along) / (1.0 - peak).max(0.0));
        shares(row.length()).map(move |up| a.lerp(b, along) + up * row)
    })
}

impl Pierced<'_> {
    fn chord(&self, front: DVec3, normal: DVec3) -> Option<Chord> {
        let (least, hair) = (LEAST_THICKNESS * self.cell, HAIR * self.cell);
        let is_deep = |way: DVec3| self.table.distance(front + 0.5 * least * way) < -0.48 * least;
        if is_deep(normal) || is_deep(-normal) {
            return None;
        }
        let is_open = |place: DVec3, way: DVec3| self.sides.is_open(place + hair * way);
        let outward = [normal, -normal]
            .into_iter()
            .find(|&way| is_open(front, way))?;
        let (mut back, mut backward) = (front, -outward);
        // Faces that are buried in the part are passed.
        while !is_open(back, -outward) {
            let (from, to) = (back - hair * outward, front - least * outward);
            if (to - from).dot(outward) >= 0.0 {
                return None;
            }
            [back, backward] = self.sides.faces.hit(from, to)?;
        }
        Chord::between([front, outward], [back, backward])
    }
}

impl Probe for Pierced<'_> {
    fn contains(&self, place: DVec3) -> bool {
        self.table.distance(place) < 0.0
    }

    fn is_hit(&self, from: DVec3, to: DVec3) -> bool {
        // A ray may slip between two triangles, but not one beside it as well.
        let beside = DVec3::new(0.538, 0.791, 0.317) * HAIR * self.cell;
        [DVec3::ZERO, beside]
            .iter()
            .any(|by| self.sides.faces.hit(from + by, to + by).is_some())
    }
}
