//! Open meshes against the closed shapes that they mean.

use super::*;

/// The volume at two spacings and in each pose, with any orientation of the triangles.
#[track_caller]
fn assert_closed(mut mesh: Mesh, volume: f64) {
    mesh.triangles
        .iter_mut()
        .step_by(3)
        .for_each(|triangle| triangle.reverse());
    for (pose, spacing) in poses().zip([0.6, 1.0, 0.8]) {
        let solid = Solid::of_mesh(
            &posed(mesh.clone(), pose),
            DVec3::ZERO,
            DVec3::splat(spacing),
        );
        let solid = solid.unwrap();
        assert_near(solid.measure(ROOM, spacing).volume, volume, 0.02);
        assert!(solid.doubts()[0].contains("closed"));
    }
}

#[test]
fn a_hull_is_solid_up_to_its_rim_even_if_its_plates_are_not_joined() {
    let mut hull = without(ball(1.0, 4), |middle| middle.z > 0.0);
    hull.points
        .iter_mut()
        .for_each(|point| *point *= DVec3::new(14.0, 4.0, 6.0));
    let mut plates = hull.clone();
    for triangle in &plates.triangles {
        let quarter = hull.corners(*triangle).iter().sum::<DVec3>().signum();
        triangle
            .iter()
            .for_each(|&point| plates.points[point as usize] += 0.002 * quarter);
    }
    for mesh in [hull, plates] {
        assert_closed(mesh, 2.0 / 3.0 * PI * 14.0 * 4.0 * 6.0);
    }
}

#[test]
fn a_tube_is_solid_to_its_very_ends_and_no_lid_spills_out_of_a_concave_one() {
    let outline = [(8, 0), (0, 0), (0, 8), (-8, 8), (-8, -8), (8, -8)];
    let ends = |(x, y): (i32, i32)| [-9.0, 9.0].map(|z| DVec3::new(x.into(), y.into(), z));
    let mut tube = Mesh {
        points: outline.into_iter().flat_map(ends).collect(),
        triangles: Vec::new(),
    };
    (0..6).for_each(|side| tube.add_quad([0, 1, 3, 2].map(|n| (2 * side + n) % 12)));
    let solid = solid(&tube);
    assert!((solid.distance(DVec3::new(-4.0, -4.0, 8.0)) + 1.0).abs() < 1e-3);
    assert!((solid.distance(DVec3::new(3.0, 3.0, 9.0)) - 3.0).abs() < 1e-3);
    assert_closed(tube, 192.0 * 18.0);
}

#[test]
fn a_sail_and_a_short_ring_stay_sheets() {
    let sail = without(ball(14.0, 4), |middle| middle.z < 7.0);
    let ring = without(ball(9.0, 4), |middle| middle.z.abs() > 4.0);
    for (mesh, hollow) in [(sail, 8.5 * DVec3::Z), (ring, DVec3::ZERO)] {
        let solid = solid(&mesh);
        assert!(solid.doubts().is_empty() && solid.distance(hollow) > 3.0);
        let on_it = mesh.corners(mesh.triangles[0]).iter().sum::<DVec3>() / 3.0;
        assert!(solid.is_grown() && solid.fill(on_it) < 0.05);
    }
}

#[test]
fn a_sheet_has_the_centre_of_its_area_however_it_is_slanted() {
    for rise in [0.0, 3.7, 8.0, 12.3] {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)];
        let place = |(s, t): (f64, f64)| DVec3::new(0.3 + 9.6 * s, rise * s, 14.0 * t);
        let mut sheet = Mesh {
            points: corners.map(place).into(),
            triangles: Vec::new(),
        };
        sheet.add_quad([0, 1, 2, 3]);
        let solid = solid(&sheet);
        assert!(solid.is_sheet() && solid.centre().distance(place((0.5, 0.5))) < 1e-9);
    }
}
