//! Thin parts of every kind against plain shapes of the least thickness.

use super::*;
use crate::{LEAST_THICKNESS, Level};
use glam::{DVec2, Vec3Swizzles};
use std::sync::Arc;

const HALF: f64 = LEAST_THICKNESS / 2.0;

/// A level that changes by no more than the place does.
struct Gentle<F>(F, [bool; 3]);

impl<F: Fn(DVec3) -> f64 + Send + Sync> Level for Gentle<F> {
    fn at(&self, place: DVec3) -> f64 {
        self.0(place)
    }

    fn range(&self, low: DVec3, high: DVec3) -> [f64; 2] {
        let reach = DVec3::select(self.1.into(), high - low, DVec3::ZERO).length() / 2.0;
        [-reach, reach].map(|change| self.0(low.midpoint(high)) + change)
    }

    fn varies_along(&self, axis: usize) -> bool {
        self.1[axis]
    }
}

fn of_level(varies: [bool; 3], level: impl Fn(DVec3) -> f64 + Send + Sync + 'static) -> Solid {
    let solid = Solid::implicit(Arc::new(Gentle(level, varies)), 1.0);
    solid.unwrap().thickened(1.0, ROOM)
}

/// Tight where the mask is, and fair further out.
#[track_caller]
fn assert_grown(solid: &Solid, exact: &dyn Fn(DVec3) -> f64, tolerance: f64) {
    let [low, high] = solid.bounds();
    for place in places(9.0).chain(places(14.0)) {
        let [found, exact] = [solid.distance(place), exact(place)].map(|to| to.clamp(-1.0, 4.5));
        let allowed = tolerance * exact.max(1.0);
        assert!(
            (found - exact).abs() <= allowed,
            "{solid:?}: {found} for {exact} at {place}"
        );
        assert!(found >= 0.0 || place.clamp(low, high) == place);
        assert!(solid.holds_ball(place, 1.0) != Some(false) || exact >= 1.0);
    }
}

#[test]
fn plates_of_every_kind_grow_along_their_normal_alone() {
    let plate = |half: f64| Solid::cuboid(-DVec3::new(7.0, half, 5.0), DVec3::new(7.0, half, 5.0));
    let disc = |half: f64| Solid::cylinder(DVec3::ZERO, DVec3::Y, 7.0, Some(2.0 * half));
    // The corners of an outline are rounded within a cell, as those of any mesh are.
    for (shape, tolerance) in [(&plate as &dyn Fn(f64) -> Solid, 0.3), (&disc, 0.2)] {
        let exact = shape(HALF);
        for fill in [0.0, 0.02, 0.6] {
            let thin = shape(fill * HALF);
            let plain = thin.clone().thickened(1.0, ROOM);
            assert_grown(&plain, &|place| exact.distance(place), 1e-12);
            assert_eq!(plain.measure(ROOM, 1.0), thin.measure(ROOM, 1.0));
            assert_near(plain.fill(DVec3::ZERO), fill, 1e-12);
            for (turn, shift) in poses() {
                let back = move |place: DVec3| turn.inverse() * (place - shift);
                let mut solids = vec![solid(&posed(thin.surface(ROOM, 1.0), (turn, shift)))];
                if fill > 0.0 {
                    let thin = thin.clone();
                    solids.push(of_level([true; 3], move |place| thin.distance(back(place))));
                }
                for solid in solids {
                    assert_grown(&solid, &|place| exact.distance(back(place)), tolerance);
                    assert!(solid.measure(ROOM, 1.0).width > 0.0);
                    for place in places(9.0).filter(|&place| exact.distance(back(place)) < 0.5) {
                        let found = solid.fill(place);
                        assert!((found - fill).abs() < 0.05, "{found} for {fill} at {place}");
                    }
                }
            }
        }
    }
}

#[test]
fn a_disc_of_no_thickness_keeps_its_radius() {
    let disc = Solid::cylinder(DVec3::ZERO, DVec3::Y, 9.0, Some(0.0)).surface(ROOM, 1.0);
    for (turn, shift) in poses() {
        let solid = solid(&posed(disc.clone(), (turn, shift)));
        for angle in 0..100 {
            let rim = 9.0 * DVec2::from_angle(f64::from(angle)).extend(0.0).xzy();
            let gap = solid.distance(turn * rim + shift);
            assert!(gap.abs() < 0.05, "{gap}");
        }
    }
}

#[test]
fn endless_slabs_and_shells_are_grown() {
    let slab = of_level([true, false, false], |p| (p.x - 1.0).abs() - 0.01);
    assert_grown(&slab, &|p| (p.x - 1.0).abs() - HALF, 0.01);
    assert_near(
        slab.distance(DVec3::new(1.0, 1e4, -1e5)) + 9.0,
        9.0 - HALF,
        1e-3,
    );
    let across = |p: DVec3| (0.6 * p.x + 0.8 * p.y).abs();
    let tilted = of_level([true, true, false], move |p| across(p) - 0.1);
    assert_grown(&tilted, &|p| across(p) - HALF, 0.01);
    let shell = of_level([true; 3], |p| (p.length() - 8.0).abs() - 0.05);
    assert_grown(&shell, &|p| (p.length() - 8.0).abs() - HALF, 0.1);
}

/// An endless ellipse.
fn foil(half_chord: f64, half_thickness: f64) -> Solid {
    of_level([true, true, false], move |p| {
        (p.x * half_thickness / half_chord).hypot(p.y) - half_thickness
    })
}

#[test]
fn a_thin_ellipse_keeps_its_chord() {
    for share in [0.1, 0.5, 0.9] {
        let foil = foil(24.0, share * HALF);
        for x in -21..=21 {
            let gap = foil.distance(DVec3::new(x.into(), HALF, 0.3));
            assert!(gap.abs() < 0.1, "{gap} at {x}");
        }
        assert!(foil.distance(24.0 * DVec3::X).abs() < 0.05);
        assert_near(foil.fill(DVec3::ZERO), share, 0.02);
    }
}

#[test]
fn thick_bodies_wires_and_grains_are_left_alone() {
    assert!(!foil(16.0 * HALF, 0.12 * 16.0 * HALF).is_grown());
    // A cambered wedge that ends in a cusp.
    let cusp = of_level([true, true, false], |p| {
        let x = (p.x / HALF).clamp(-12.0, 0.0);
        let half = HALF * (-0.05 * x + 0.012 * x * x);
        (((p.y / HALF - 0.02 * x * x).abs() * HALF - half) / 2.0)
            .max(p.x)
            .max(-12.0 * HALF - p.x)
    });
    assert!(!cusp.is_grown());
    let (wire, grain) = (0.6 * HALF, 0.8 * HALF);
    let plain = [
        Solid::cuboid(DVec3::splat(-4.0), DVec3::splat(4.0)),
        Solid::cuboid(-DVec3::new(9.0, wire, wire), DVec3::new(9.0, wire, wire)),
        Solid::cylinder(DVec3::ZERO, DVec3::X, wire, Some(18.0)),
        Solid::sphere(DVec3::ZERO, grain),
    ];
    let mut meshes = Vec::from_iter(plain.iter().map(|shape| shape.surface(ROOM, 1.0)));
    for shape in plain {
        assert!(!shape.clone().thickened(1.0, ROOM).is_grown());
        assert!(!of_level([true; 3], move |place| shape.distance(place)).is_grown());
    }
    // A spike, a trailing edge of 16°, and a low lip on a block.
    for taper in [DVec3::new(1.0, 0.0, 0.0), DVec3::new(1.0, 0.0, 1.0)] {
        let mut mesh = box_mesh([-14.0, -4.0, -4.0], [14.0, 4.0, 4.0]);
        let tip = mesh.points.iter_mut().filter(|point| point.x > 0.0);
        tip.for_each(|point| *point *= taper);
        meshes.push(mesh);
    }
    let lip = box_mesh([3.0, -0.1, -4.0], [5.5, 0.1, 4.0]);
    meshes.push(joined(box_mesh([-4.0; 3], [4.0; 3]), lip));
    for (number, mesh) in meshes.into_iter().enumerate() {
        for pose in poses() {
            let solid = Solid::of_mesh(&posed(mesh.clone(), pose), DVec3::ZERO, DVec3::ONE);
            assert!(!solid.is_ok_and(|solid| solid.is_grown()), "{number}");
        }
    }
}

#[test]
fn folds_and_the_roots_of_fins_are_as_thick_as_the_rest() {
    let fin = || box_mesh([0.0, 0.0, -5.0], [12.0, 0.0, 5.0]);
    let folded = joined(fin(), box_mesh([0.0, 0.0, -5.0], [0.0, 12.0, 5.0]));
    let finned = joined(fin(), box_mesh([-8.0, -6.0, -6.0], [0.0, 6.0, 6.0]));
    for (mesh, fill) in [(folded, 0.0), (finned, 1.0)] {
        for (turn, shift) in poses() {
            let solid = solid(&posed(mesh.clone(), (turn, shift)));
            let at = |x: f64, y: f64| turn * DVec3::new(x, y, 0.3) + shift;
            for x in 0..36 {
                let depth = -solid.distance(at(f64::from(x) / 4.0, 0.0));
                assert!(depth > HALF - 0.3, "{depth} at {x}");
            }
            assert!(solid.fill(at(7.0, 1.0)) < 0.01);
            assert!((solid.fill(at(-1.0, 0.5)) - fill).abs() < 0.01);
        }
    }
}

#[test]
fn a_grown_solid_has_no_jumps() {
    let sail = without(ball(14.0, 4), |middle| middle.z < 7.0);
    let fins = joined(ball(4.0, 3), box_mesh([0.0, -0.1, -2.5], [9.0, 0.1, 2.5]));
    for solid in [solid(&sail), solid(&fins), foil(12.0, 0.3 * HALF)] {
        for (place, step) in places(12.0).zip(places(0.01).skip(7)) {
            let [from, to] = [place, place + step].map(|at| solid.distance(at).clamp(-1.5, 4.5));
            assert!(
                (to - from).abs() < 2.0 * step.length(),
                "{solid:?} at {place}"
            );
        }
    }
}
