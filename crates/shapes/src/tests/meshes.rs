use super::*;

fn fault(mesh: &Mesh) -> String {
    Solid::of_mesh(mesh, DVec3::ZERO, DVec3::ONE)
        .unwrap_err()
        .to_string()
}

#[test]
fn a_spoiled_sphere_is_a_sphere() {
    let mut spoiled = without(ball(7.0, 5), |middle| middle.distance(7.0 * DVec3::X) < 0.5);
    for n in (0..spoiled.triangles.len()).step_by(97).rev() {
        let [a, b, c] = spoiled.triangles[n];
        spoiled.triangles.extend([[c, b, a], [a, a, b]]);
        spoiled.triangles.remove(n + 1);
    }
    for mesh in [ball(7.0, 5), joined(ball(7.0, 5), ball(6.0, 2)), spoiled] {
        let solid = Solid::of_mesh(&mesh, DVec3::splat(0.37), DVec3::new(1.0, 0.8, 0.9)).unwrap();
        let tolerance = if mesh.triangles.len() == 8192 {
            0.02
        } else {
            0.06
        };
        assert_matches(&solid, &|place| place.length() - 7.0, tolerance);
        assert!(solid.doubts().is_empty() && solid.centre().length() < 0.01);
        let measure = solid.measure(ROOM, 1.0);
        assert_near(measure.volume, 4.0 / 3.0 * PI * 343.0, 0.01);
        assert_near(measure.thickness, 14.0, 0.05);
    }
}

#[test]
fn cracks_are_closed() {
    let cracked = solid(&without(ball(7.0, 5), |middle| middle.z.abs() < 0.35));
    assert_matches(&cracked, &|place| place.length() - 7.0, 0.06);
    assert!(cracked.doubts().is_empty());
    let mut loose = ball(7.0, 5);
    loose
        .points
        .iter_mut()
        .zip(places(0.005).collect::<Vec<_>>().iter().cycle())
        .for_each(|(point, shift)| *point += shift);
    assert_matches(&solid(&loose), &|place| place.length() - 7.0, 0.03);
}

#[test]
fn a_coarse_mesh_may_lack_triangles_or_be_cut_in_two() {
    let exact = Solid::cuboid(DVec3::new(-8.0, -5.2, -4.3), DVec3::new(8.0, 5.2, 4.3));
    let mut holed = exact.surface(ROOM, 1.0);
    holed.triangles.remove(6);
    holed.triangles.remove(0);
    let halves = joined(
        box_mesh([-8.0, -5.2, -4.3], [-0.5, 5.2, 4.3]),
        box_mesh([0.5, -5.2, -4.3], [8.0, 5.2, 4.3]),
    );
    for mesh in [holed, without(halves, |middle| middle.x.abs() < 0.6)] {
        let solid = solid(&mesh);
        for node in places(9.0)
            .map(DVec3::round)
            .filter(|&node| exact.distance(node).abs() < 2.5)
        {
            assert!(
                (solid.distance(node) - exact.distance(node)).abs() < 1e-4,
                "{node}"
            );
        }
    }
}

#[test]
fn overlapping_spheres_have_the_depth_of_their_union() {
    let [left, right] = [-3.0, 3.0].map(|x| {
        let mut mesh = ball(5.0, 5);
        mesh.points.iter_mut().for_each(|point| point.x += x);
        mesh
    });
    let solid = solid(&joined(left, right));
    for node in places(9.0).map(DVec3::round) {
        // In a plane through the axis, where the crease is at (0, 4).
        let (along, across) = (node.x.abs(), node.y.hypot(node.z));
        let to_sphere = (along - 3.0).hypot(across) - 5.0;
        let by_crease = to_sphere < 0.0 && 3.0 * across < 4.0 * (3.0 - along);
        let exact = if by_crease {
            -along.hypot(across - 4.0)
        } else {
            to_sphere
        };
        let tolerance = if exact < 0.0 && along < 2.5 {
            0.4
        } else {
            0.05
        };
        let error = solid.distance(node).clamp(-2.5, 4.5) - exact.clamp(-2.5, 4.5);
        assert!(error.abs() < tolerance, "{error} at {node}");
    }
}

#[test]
fn buried_faces_are_no_surface() {
    let exact = Solid::cuboid(DVec3::new(-8.0, -5.0, -4.3), DVec3::new(8.0, 5.0, 4.3));
    for (end, start) in [(0.0, 0.0), (0.4, 0.4), (2.3, -1.0)] {
        let parts = joined(
            box_mesh([-8.0, -5.0, -4.3], [end, 5.0, 4.3]),
            box_mesh([start, -5.0, -4.3], [8.0, 5.0, 4.3]),
        );
        let solid = solid(&parts);
        for node in places(7.0)
            .map(DVec3::round)
            .filter(|&node| exact.distance(node) > -2.5)
        {
            assert!(
                (solid.distance(node) - exact.distance(node)).abs() < 1e-4,
                "{node}: {}",
                solid.distance(node)
            );
        }
        assert!(solid.doubts().is_empty());
        assert_eq!(solid.holds_ball(DVec3::ZERO, 1.0), Some(true));
    }
}

#[test]
fn plates_are_told_apart_wherever_they_lie() {
    for low in [-0.75, -0.15, 0.3] {
        let plate = |thickness| box_mesh([-6.0, low, -6.0], [6.0, low + thickness, 6.0]);
        assert_near(solid(&plate(1.5)).measure(ROOM, 1.0).thickness, 1.5, 0.2);
    }
}

#[test]
fn what_is_no_solid_says_why() {
    assert!(fault(&ball(0.007, 3)).contains("thinner than a cell"));
    for pose in poses() {
        let ribbon = posed(box_mesh([0.0; 3], [12.0, 0.5, 0.0]), pose);
        assert!(fault(&ribbon).contains("too narrow"));
    }
    assert!(fault(&ball(7000.0, 3)).contains("14000 by 14000 by 14000 cells"));
}

#[test]
fn threads_do_not_matter() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            let solid = solid(&joined(ball(4.0, 3), box_mesh([0.0; 3], [6.5; 3])));
            let distances: Vec<_> = places(9.0).map(|place| solid.distance(place)).collect();
            (distances, solid.centre(), solid.measure(ROOM, 1.0))
        })
    });
    assert_eq!(one, three);
}
