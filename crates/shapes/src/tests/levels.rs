use super::*;
use crate::{Fault, Level};
use std::sync::Arc;

/// A function that grows with the distance from `CENTRE` along each axis, so its range is exact.
struct Growing(fn(DVec3) -> f64);

const CENTRE: DVec3 = DVec3::new(0.3, -0.5, 1.1);

impl Level for Growing {
    fn at(&self, place: DVec3) -> f64 {
        self.0((place - CENTRE).abs())
    }

    fn range(&self, low: DVec3, high: DVec3) -> [f64; 2] {
        let most = self.0((low - CENTRE).abs().max((high - CENTRE).abs()));
        [self.at(CENTRE.clamp(low, high)), most]
    }

    fn varies_along(&self, _: usize) -> bool {
        true
    }
}

fn solid(level: fn(DVec3) -> f64) -> Result<Solid, Fault> {
    Solid::implicit(Arc::new(Growing(level)), 1.0)
}

#[test]
fn any_level_of_a_sphere_gives_that_sphere() {
    let levels: [fn(DVec3) -> f64; 4] = [
        |p| 1000.0 * (p.length_squared() - 36.0),
        |p| (p.length() / 6.0).ln(),
        |p| (3.0 * (p.length() - 6.0)).tanh(),
        |p| 8.0 - (100.0 - p.length_squared()).sqrt(),
    ];
    for level in levels {
        let solid = solid(level).unwrap();
        if level(ROOM[1]).is_finite() {
            assert_matches(&solid, &|place| place.distance(CENTRE) - 6.0, 0.02);
            assert!(
                solid.bounds()[1].abs_diff_eq(CENTRE + 6.0, 0.1),
                "{:?}",
                solid.bounds()
            );
            assert!(solid.centre().distance(CENTRE) < 0.01);
            assert_near(enclosed(&solid.surface(ROOM, 1.0)), 288.0 * PI, 0.03);
        }
        let measure = solid.measure(ROOM, 1.0);
        assert_near(measure.volume, 288.0 * PI, 0.01);
        assert_near(measure.thickness, 12.0, 0.05);
    }
}

#[test]
fn an_endless_ellipse_has_its_distance_and_bounds() {
    let solid = solid(|p| p.x * p.x + 4.0 * p.y * p.y - 100.0).unwrap();
    let rim: Vec<_> = (0..400)
        .map(|n| glam::DVec2::from_angle(f64::from(n) * PI / 798.0) * glam::dvec2(10.0, 5.0))
        .collect();
    let exact = |place: DVec3| {
        let p = (place - CENTRE).abs().truncate();
        let gap = rim
            .iter()
            .map(|point| point.distance(p))
            .fold(f64::MAX, f64::min);
        gap.copysign(p.x * p.x + 4.0 * p.y * p.y - 100.0)
    };
    assert_matches(&solid, &exact, 0.02);
    let high = solid.bounds()[1] - CENTRE;
    assert!(
        (10.0..10.1).contains(&high.x) && high.z == f64::INFINITY && solid.centre().is_finite()
    );
    assert_near(solid.measure(ROOM, 1.0).thickness, 10.0, 0.05);
}

#[test]
fn kinks_give_a_box() {
    let half = DVec3::new(7.0, 5.0, 4.0);
    let exact = Solid::cuboid(CENTRE - half, CENTRE + half);
    let solid = solid(|p| (p.x - 7.0).max(1000.0 * (p.y - 5.0)).max(p.z * p.z - 16.0)).unwrap();
    assert_matches(&solid, &|place| exact.distance(place), 0.02);
}

#[test]
fn thin_plates_are_measured_between_nodes() {
    for (plate, thickness) in [(solid(|p| p.y - 0.15), 0.3), (solid(|p| p.y - 0.75), 1.5)] {
        let measure = plate.unwrap().measure(ROOM, 1.0);
        assert_near(measure.thickness, thickness, 0.1);
        assert_near(measure.volume, 1600.0 * thickness, 0.02);
    }
}

#[test]
fn a_level_that_is_nowhere_negative_is_a_fault() {
    for empty in [solid(|p| p.length_squared()), solid(|_| f64::NAN)] {
        assert!(empty.unwrap_err().to_string().contains("nowhere negative"));
    }
}

/// A torus of radii 8 and 3 as a difference of quartics, whose ranges are much too wide.
struct Torus;

impl Level for Torus {
    fn at(&self, place: DVec3) -> f64 {
        self.range(place, place)[0]
    }

    fn range(&self, low: DVec3, high: DVec3) -> [f64; 2] {
        let (near, far) = (DVec3::ZERO.clamp(low, high), low.abs().max(high.abs()));
        [(near, far), (far, near)].map(|(a, b)| {
            (a.length_squared() + 55.0).powi(2) - 256.0 * b.truncate().length_squared()
        })
    }

    fn varies_along(&self, _: usize) -> bool {
        true
    }
}

#[test]
fn loose_ranges_still_bound_a_torus() {
    let solid = Solid::implicit(Arc::new(Torus), 1.0).unwrap();
    assert_matches(
        &solid,
        &|place| (place.truncate().length() - 8.0).hypot(place.z) - 3.0,
        0.02,
    );
    let spare = solid.bounds()[1] - DVec3::new(11.0, 11.0, 3.0);
    assert!(
        spare.min_element() >= 0.0 && spare.max_element() < 1.0,
        "{spare}"
    );
    let measure = solid.measure(ROOM, 1.0);
    assert_near(measure.volume, 144.0 * PI * PI, 0.01);
    assert_near(measure.thickness, 6.0, 0.05);
}

#[test]
fn kept_distances_are_those_of_the_level_also_at_edges_and_ridges() {
    let levels: [fn(DVec3) -> f64; 3] = [
        |p| p.length_squared() - 49.0,
        |p| (p - DVec3::new(6.0, 4.3, 3.1)).max_element(),
        |p| (p.x - 0.8).max(p.length() - 7.0),
    ];
    for level in levels {
        let solid = solid(level).unwrap();
        let kept = solid.clone().memoised();
        for place in places(12.0) {
            let [found, exact] = [&kept, &solid].map(|of| of.distance(place).clamp(-2.5, 4.5));
            assert!(
                (found - exact).abs() < 0.03,
                "{found} for {exact} at {place}"
            );
        }
    }
}
