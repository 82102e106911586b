//! Every kind of solid against exact distances. The spacing is 1 unless a test says otherwise.

mod drawn;
mod files;
mod levels;
mod meshes;
mod openings;
mod thin;

use crate::{Mesh, Solid};
use glam::{DQuat, DVec3};
use std::f64::consts::PI;

const ROOM: [DVec3; 2] = [DVec3::splat(-20.0), DVec3::splat(20.0)];

/// Places spread evenly over a cube about the origin.
fn places(reach: f64) -> impl Iterator<Item = DVec3> {
    let step = DVec3::new(0.819_172_513, 0.671_043_607, 0.549_700_478);
    (1..4000).map(move |n| reach * (2.0 * (f64::from(n) * step).fract() - 1.0))
}

/// Checks the promises of `distance`, `reach_along` and `holds_ball`.
#[track_caller]
fn assert_matches(solid: &Solid, exact: &dyn Fn(DVec3) -> f64, tolerance: f64) {
    for place in places(12.0).chain(places(60.0).take(300)) {
        let (found, exact) = (solid.distance(place), exact(place));
        let error = found.clamp(-2.5, 4.5) - exact.clamp(-2.5, 4.5);
        assert!(error.abs() <= tolerance, "{found} for {exact} at {place}");
        for way in places(1.0).take(20).map(DVec3::normalize) {
            let beyond = way.dot(place) - solid.reach_along(way);
            assert!(beyond <= exact.max(0.0) + tolerance + 1e-9, "{way} {place}");
        }
        for radius in [1.0, 3.0, 10.0, 40.0] {
            if let Some(inside) = solid.holds_ball(place, radius) {
                assert!(
                    inside == (exact < 0.0) && exact.abs() >= radius,
                    "{radius} at {place}"
                );
            }
        }
    }
}

#[track_caller]
fn assert_near(found: f64, exact: f64, share: f64) {
    assert!(
        (found - exact).abs() <= share * exact,
        "{found} for {exact}"
    );
}

/// The volume within a mesh whose triangles face outwards.
fn enclosed(mesh: &Mesh) -> f64 {
    mesh.triangles
        .iter()
        .map(|&triangle| mesh.area(triangle).dot(mesh.corners(triangle)[0]) / 3.0)
        .sum()
}

fn box_mesh(low: [f64; 3], high: [f64; 3]) -> Mesh {
    Solid::cuboid(low.into(), high.into()).surface(ROOM, 1.0)
}

fn joined(mut mesh: Mesh, other: Mesh) -> Mesh {
    let first = mesh.points.len() as u32;
    mesh.triangles.extend(
        other
            .triangles
            .iter()
            .map(|triangle| triangle.map(|point| point + first)),
    );
    mesh.points.extend(other.points);
    mesh
}

fn solid(mesh: &Mesh) -> Solid {
    Solid::of_mesh(mesh, DVec3::ZERO, DVec3::ONE).unwrap()
}

/// An octahedron split `splits` times and blown up to a sphere, no two triangles sharing a point.
fn ball(radius: f64, splits: u32) -> Mesh {
    let sign = |n: i32| f64::from(2 * (n & 1) - 1);
    let mut faces: Vec<_> = (0..8)
        .map(|n| {
            [
                sign(n) * DVec3::X,
                sign(n >> 1) * DVec3::Y,
                sign(n >> 2) * DVec3::Z,
            ]
        })
        .collect();
    for _ in 0..splits {
        let split = |&[a, b, c]: &[DVec3; 3]| {
            let [ab, bc, ca] = [a + b, b + c, c + a].map(DVec3::normalize);
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        faces = faces.iter().flat_map(split).collect();
    }
    let triangles = (0..faces.len() as u32)
        .map(|n| [3 * n, 3 * n + 1, 3 * n + 2])
        .collect();
    Mesh {
        points: faces.concat(),
        triangles,
    }
    .scaled(radius)
}

fn without(mut mesh: Mesh, dropped: fn(DVec3) -> bool) -> Mesh {
    mesh.triangles.retain(|triangle| {
        !dropped(
            triangle
                .iter()
                .map(|&point| mesh.points[point as usize] / 3.0)
                .sum(),
        )
    });
    mesh
}

/// Turns and shifts, the first along the lattice.
fn poses() -> impl Iterator<Item = (DQuat, DVec3)> {
    let turned = places(2.0).map(|to| (DQuat::from_scaled_axis(to), to / 4.0));
    std::iter::once((DQuat::IDENTITY, DVec3::ZERO)).chain(turned.take(2))
}

fn posed(mut mesh: Mesh, (turn, shift): (DQuat, DVec3)) -> Mesh {
    (mesh.points.iter_mut()).for_each(|point| *point = turn * *point + shift);
    mesh
}

#[test]
fn plain_shapes_have_their_volumes_and_surfaces() {
    let centre = DVec3::new(1.0, 2.0, 3.0);
    let tilted = DVec3::new(0.6, 0.0, 0.8);
    for (solid, volume, thickness, width) in [
        (Solid::sphere(centre, 3.0), 36.0 * PI, 6.0, 6.0),
        (
            Solid::cylinder(centre, tilted, 3.0, Some(2.0)),
            18.0 * PI,
            2.0,
            6.0,
        ),
        (
            Solid::cylinder(centre, DVec3::Z, 3.0, None),
            360.0 * PI,
            6.0,
            6.0,
        ),
        (Solid::cuboid(-centre, centre), 48.0, 2.0, 4.0),
    ] {
        let measure = solid.measure(ROOM, 1.0);
        assert_near(measure.volume, volume, 1e-12);
        assert_eq!((measure.thickness, measure.width), (thickness, width));
        let surface = solid.surface(ROOM, 1.0);
        assert_near(enclosed(&surface), volume, 0.01);
        assert!(
            surface
                .points
                .iter()
                .skip(2)
                .all(|&point| solid.distance(point).abs() < 1e-9)
        );
        assert_eq!(
            solid.measure(ROOM.map(|corner| corner + 99.0), 1.0).volume,
            0.0
        );
    }
    let cut = Solid::sphere(20.0 * DVec3::X, 3.0).measure(ROOM, 1.0);
    assert_near(cut.volume, 18.0 * PI, 0.01);
    let endless = Solid::cylinder(centre, DVec3::Z, 3.0, None);
    assert_eq!(endless.bounds()[1], DVec3::new(4.0, 5.0, f64::INFINITY));
}
