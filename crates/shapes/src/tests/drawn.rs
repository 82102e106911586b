//! Surfaces as they are drawn.

use super::{ROOM, assert_near, enclosed};
use crate::{Mesh, Solid};
use glam::DVec3;
use std::collections::HashMap;
use std::f64::consts::PI;

fn area(mesh: &Mesh) -> f64 {
    mesh.area_and_centroid().0
}

fn edges(mesh: &Mesh) -> impl Iterator<Item = [u32; 2]> {
    (mesh.triangles.iter()).flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
}

/// Those that no triangle has the other way round.
fn open_edges(mesh: &Mesh) -> usize {
    let mut turns = HashMap::<_, i32>::new();
    for [a, b] in edges(mesh) {
        *turns.entry([a.min(b), a.max(b)]).or_default() += if a < b { 1 } else { -1 };
    }
    turns.values().filter(|&&of| of != 0).count()
}

#[test]
fn a_long_body_is_divided_without_cracks_into_as_many_triangles_as_its_length_needs() {
    let shapes: [fn(f64) -> Solid; 3] = [
        |length| Solid::cylinder(DVec3::ZERO, DVec3::new(0.6, 0.0, 0.8), 4.0, Some(length)),
        |length| Solid::cuboid(DVec3::ZERO, DVec3::new(0.7, 12.0, length)),
        |length| Solid::cuboid(DVec3::ZERO, DVec3::new(length, 0.1, 0.2)),
    ];
    for shape in shapes {
        let [short, long] = [100.0, 1600.0].map(|length| {
            let whole = shape(length).surface(ROOM, 1.0);
            let [even, graded] = [0.0, 1.0].map(|slope| {
                let longest = |place: DVec3| (slope * place.length()).max(2.0);
                let mesh = whole.clone().divided(longest);
                for [a, b] in edges(&mesh).map(|edge| edge.map(|of| mesh.points[of as usize])) {
                    assert!(a.distance(b) <= longest(a.midpoint(b)));
                }
                assert_eq!(open_edges(&mesh), 0);
                assert_near(area(&mesh), area(&whole), 1e-9);
                assert_near(enclosed(&mesh), enclosed(&whole), 1e-9);
                mesh.triangles.len()
            });
            assert!(graded < even);
            even
        });
        assert!(long < 17 * short, "{long} for {short}");
    }
}

#[test]
fn a_section_is_a_closed_band_that_faces_outwards() {
    for axis in 0..3 {
        let rod = Solid::cylinder(DVec3::ZERO, DVec3::AXES[axis], 5.0, Some(1e4));
        for (solid, at, outline, inside) in [
            (Solid::sphere(DVec3::ZERO, 5.0), 0.0, 10.0 * PI, 25.0 * PI),
            (Solid::sphere(DVec3::ZERO, 5.0), 3.0, 8.0 * PI, 16.0 * PI),
            (rod, 7.0, 10.0 * PI, 25.0 * PI),
            (Solid::cuboid(-DVec3::ONE, DVec3::ONE), 0.0, 8.0, 4.0),
        ] {
            let band = solid.surface(ROOM, 1.0).section(axis, at, [-1.0, 2.0]);
            assert_near(area(&band), 3.0 * outline, 0.01);
            assert_near(enclosed(&band), 2.0 * inside, 0.02);
            // Only its two rims are open.
            assert_eq!(open_edges(&band), band.points.len());
        }
    }
}
