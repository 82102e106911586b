//! Free bodies, and the stress on surfaces.

use super::{Flow, finish, finished, settings, start};
use crate::output::surfaces::Surfaces;
use glam::DVec3;

/// A cylinder of radius 0.5 in a round tank of radius 1.25.
const TANK: &str = "
viscosity: 0
domain: {min: [-1.5, -1.5, 0], max: [1.5, 1.5, 0], spacing: 1/16, boundary: {x: periodic, y: periodic, z: flat}}
gravity: [0, -1, 0]
bodies: [{cylinder: {radius: 0.5}, density: 2}, {cylinder: {radius: 1.25}, inside: true}]
time: {end: 0.2, step: 0.02}";

/// Over the displaced mass, by potential flow.
const ADDED: f64 = (1.5625 + 0.25) / (1.5625 - 0.25);

fn place(flow: &Flow, body: usize) -> DVec3 {
    let body = &flow.setup().bodies[body];
    body.place(body.pivot, flow.time())
}

#[test]
fn bodies_of_any_density_fall_as_potential_flow_says() {
    for density in [0.1, 1.01, 8.0] {
        let flow = finished(TANK, &[&format!("bodies[0].density={density}")]);
        let exact = 0.02 * (1.0 - density) / (density + ADDED);
        assert!(
            (place(&flow, 0).y / exact - 1.0).abs() < 0.04,
            "{density}: {}",
            place(&flow, 0)
        );
    }
}

#[test]
fn a_spring_and_a_hinge_swing_with_their_added_mass() {
    let mass = std::f64::consts::FRAC_PI_4 * (2.0 + ADDED);
    let stiffness = format!("bodies[0].spring.stiffness=[{}, 0, 0]", 16.0 * mass);
    let pushed = [
        &*stiffness,
        "bodies[0].free=[x]",
        "bodies[0].velocity=[0.1, 0, 0]",
        "time={end: 0.6, step: auto}",
    ];
    let mut flow = finished(TANK, &pushed);
    assert!(!super::notes(&mut flow).contains("passes through"));
    let sprung = place(&flow, 0);
    assert!(
        (sprung.x / 0.025 - 2.4f64.sin()).abs() < 0.05 && sprung.y == 0.0,
        "{sprung}"
    );

    let hinged = finished(
        TANK,
        &["bodies[0].free=[turn]", "bodies[0].turn.center=[-1, 0, 0]"],
    );
    let fall = hinged.setup().bodies[0].place(DVec3::ZERO, 0.2).y;
    assert!((fall * (2.25 + ADDED) / -0.02 - 1.0).abs() < 0.04, "{fall}");
}

#[test]
fn bodies_come_to_rest_on_the_floor_and_on_each_other() {
    let changes = [
        "viscosity=0.01",
        "domain={min: [-1, 0, 0], max: [1, 2.5, 0], spacing: 1/10, boundary: {x: periodic, y: wall, z: flat}}",
        "bodies=[{box: {min: [-0.5, 0.3, -1], max: [0.5, 0.8, 1]}, density: 20}, \
         {cylinder: {center: [0, 1.6, 0], radius: 0.4}, density: 20, free: [y]}]",
        "time={end: 2.5, step: auto}",
    ];
    let mut flow = start(TANK, &changes);
    while flow.time() < 2.5 {
        flow.step_towards(2.5).unwrap();
        let [low, high] = [0, 1].map(|body| place(&flow, body).y);
        assert!(
            low > 0.245 && high - low > 0.645,
            "{low} {high} at {}",
            flow.time()
        );
    }
    assert!(
        place(&flow, 0).y < 0.26 && place(&flow, 1).y < 0.92,
        "{} {}",
        place(&flow, 0),
        place(&flow, 1)
    );
}

#[test]
fn turns_in_order_have_the_rates_of_their_places() {
    let turns = "bodies=[{sphere: {radius: 0.4}, shift: [t^2, 0, 0], turn: [\
                 {axis: [1, 0, 0], center: [0, 0.2, 0], angle: pi/2*t}, {axis: [0, 0, 1], center: [0.3, 0, 0], angle: pi/2*t^2}]}]";
    let domain = "domain={min: [-2, -2, -2], max: [2, 2, 2], spacing: 0.1, boundary: periodic}";
    let body = &settings(TANK, &[turns, domain]).setup().bodies[0];
    assert!(
        body.place(DVec3::ZERO, 1.0)
            .distance(DVec3::new(1.1, -0.3, -0.2))
            < 1e-12
    );
    let point = DVec3::new(0.1, -0.3, 0.2);
    let [before, after] = [-1e-5, 1e-5].map(|by| body.place(point, 0.7 + by));
    assert!(body.motion(point, 0.7)[0].distance((after - before) / 2e-5) < 1e-6);
}

#[test]
fn a_turning_cylinder_has_the_exact_shear() {
    let changes = [
        "viscosity=1",
        "domain.spacing=1/24",
        "bodies[0]={cylinder: {radius: 0.5}, turn: {angle: t}}",
        "time={end: 0.3, step: auto}",
    ];
    let (surfaces, mut flow) = (
        Surfaces::new(&settings(TANK, &changes)),
        start(TANK, &changes),
    );
    finish(&mut flow).unwrap();
    let all = std::iter::zip(surfaces.places(&flow), surfaces.stresses(&flow));
    let on_side =
        Vec::from_iter(all.filter(|(place, _)| (place.truncate().length() - 0.5).abs() < 1e-3));
    let exact = |place: DVec3| 2.0 / (1.0 - 0.16) * 2.0 * place.cross(DVec3::Z);
    assert!(on_side.len() > 50);
    for (place, [_, shear @ ..]) in on_side {
        assert!(
            DVec3::from(shear).distance(exact(place)) < 0.25,
            "{place}: {shear:?}"
        );
    }
}

#[test]
fn a_pendulum_gains_no_energy() {
    let bob = "bodies=[{cylinder: {center: [sin(0.3), -cos(0.3), 0], radius: 0.3}, density: 1000, \
               free: [turn], turn: {center: [0, 0, 0]}}]";
    let mut flow = start(
        TANK,
        &[
            bob,
            "gravity=[0, -10, 0]",
            "domain.spacing=0.1",
            "time.step=0.04",
        ],
    );
    let bob = DVec3::new(0.3f64.sin(), -(0.3f64.cos()), 0.0);
    let mut furthest = 0.0_f64;
    while flow.time() < 2.2 {
        flow.step().unwrap();
        furthest = furthest
            .max(flow.setup().bodies[0].place(bob, flow.time()).x * f64::from(flow.time() > 1.0));
    }
    assert!((furthest / bob.x - 1.0).abs() < 0.01, "{furthest}");
}

#[test]
fn a_body_that_nears_its_tank_feels_no_lasting_force() {
    let changes = [
        "bodies[0]={cylinder: {center: [0, -0.75, 0], radius: 0.3}, shift: [0, '-0.15*sin(min(2*t, pi/2))^2', 0]}",
        "viscosity=0.01",
        "time={end: 2, step: auto}",
    ];
    let flow = finished(TANK, &changes);
    assert!(flow.loads()[0].force.length() < 0.1, "{:?}", flow.loads());
}

#[test]
fn half_a_body_on_a_mirror_falls_and_lands_as_a_whole_one() {
    let ends = ["[-1, 0, 0]", "[0, 0, 0]"].map(|min| {
        let domain = format!("domain={{min: {min}, max: [1, 1.5, 0], spacing: 0.1, boundary: {{x: slip, y: slip, z: flat}}}}");
        let disc = "bodies=[{cylinder: {center: [0, 0.8, 0], radius: 0.4}, density: 10}]";
        let mut flow = start(TANK, &[&domain, disc, "time={end: 2, step: auto}", "viscosity=0.01"]);
        [0.6, 2.0].map(|time| flow.advance(time).map(|()| place(&flow, 0).y).unwrap())
    });
    assert!((ends[0][0] - ends[1][0]).abs() < 2e-3, "{ends:?}");
    assert!(ends.iter().all(|of| (of[1] - 0.4).abs() < 0.01), "{ends:?}");
}

#[test]
fn a_flat_face_that_has_squeezed_out_its_film_bears_no_force() {
    for (side, gravity) in [
        ("y: wall, x: wall", "[0, -1, 0]"),
        ("x: slip, y: wall", "[-1, 0, 0]"),
    ] {
        let domain = format!(
            "domain={{min: [0, 0, 0], max: [2, 2, 0], spacing: 1/12, boundary: {{{side}, z: flat}}}}"
        );
        let block = "bodies=[{box: {min: [0.5, 0.5, -1], max: [1.5, 1.5, 1]}, density: 3}]";
        let gravity = format!("gravity={gravity}");
        let changes = [
            &domain,
            block,
            &gravity,
            "viscosity=0.02",
            "time={end: 12, step: auto}",
        ];
        let flow = finished(TANK, &changes);
        let (rest, force) = (place(&flow, 0), flow.loads()[0].force);
        assert!((rest.x.min(rest.y) - 0.5).abs() < 0.01, "{rest}");
        assert!(force.length() < 0.01, "{force}");
    }
}
