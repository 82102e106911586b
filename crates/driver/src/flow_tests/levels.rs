//! Nested levels and flat axes, against exact solutions.

use super::{finished, settings, start};
use crate::output::surfaces::Surfaces;
use crate::{Settings, Team};
use glam::DVec3;
use std::f64::consts::PI;

/// A rod that is towed aslant, so that the levels move.
pub(super) const TOWED: &str = "
viscosity: 0.02
domain: {spacing: 0.1, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [0.3, 0, 0]}
bodies: [{cylinder: {radius: 0.5}, shift: [-t^2, t^2/2, 0]}]
time: {end: 0.8}";

/// Taylor and Green's plane vortices, which only decay, with a strip of finer cells.
fn vortices(flat: usize, cells: usize, faces: &str) -> String {
    let turned = |mut three: [String; 3]| {
        three.rotate_right((flat + 1) % 3);
        three
    };
    let list = |three: [&str; 3]| turned(three.map(str::to_owned)).join(", ");
    let [a, b] = [1, 2].map(|turn| ["x", "y", "z"][(flat + turn) % 3]);
    let [x, y, z] = turned([faces, faces, "flat"].map(str::to_owned));
    let velocity = [
        &format!("sin({a})*cos({b})"),
        &format!("-cos({a})*sin({b})"),
        "0",
    ];
    format!(
        "viscosity: 0.02\ninitial: {{velocity: [{}]}}\ntime: {{end: 2}}\n\
         domain: {{min: [0, 0, 0], max: [{}], spacing: 2*pi/{cells}, boundary: {{x: {x}, y: {y}, z: {z}}},\n  \
         zones: [{{min: [{}], max: [{}], coarsest: 2*pi/{cells}}}]}}",
        list(velocity),
        list(["2*pi", "2*pi", "0"]),
        list(["0", "1", "0"]),
        list(["2", "2.5", "0"]),
    )
}

#[test]
fn vortices_decay_across_levels_in_any_plane_whether_or_not_the_sides_halve() {
    for (flat, cells, faces) in [(2, 128, "periodic"), (0, 101, "periodic"), (1, 90, "slip")] {
        let mut flow = finished(&vortices(flat, cells, faces), &[]);
        let [a, b] = [1, 2].map(|turn| DVec3::AXES[(flat + turn) % 3]);
        let places = Vec::from_iter((0..200).map(|i| f64::from(i) * (0.031 * a + 0.023 * b)));
        for (place, found) in places.iter().zip(flow.probe(&places).unwrap()) {
            let ((sx, cx), (sy, cy)) = (place.dot(a).sin_cos(), place.dot(b).sin_cos());
            let exact = (-0.08_f64).exp() * (sx * cy * a - cx * sy * b);
            assert!(
                found.velocity.distance(exact) < 5e-3,
                "{cells}: {found:?} for {exact}"
            );
        }
        let now = flow.diagnostics();
        assert!(
            (now.energy / (0.25 * (-0.16_f64).exp()) - 1.0).abs() < 5e-3,
            "{now:?}"
        );
        assert!(now.particles < (cells * cells * 3 / 4) as u64, "{now:?}");
    }
}

#[test]
fn levels_find_the_layer_on_an_oscillating_wall() {
    let config = "
viscosity: 0.002
domain: {min: [0, 0, 0], max: [1, 2, 0], spacing: 1/256, adapt: true,
  boundary: {x: flat, y: [{wall: [sin(2*pi*t), 0, 0]}, slip], z: flat}}
initial: {velocity: [0, 0, 0]}
time: {end: 4}";
    let (mut flow, wavenumber) = (finished(config, &[]), (PI / 0.002).sqrt());
    let places = Vec::from_iter((0..20).map(|i| 0.005 * f64::from(i) * DVec3::Y));
    for (place, found) in places.iter().zip(flow.probe(&places).unwrap()) {
        let exact = -(-wavenumber * place.y).exp() * (wavenumber * place.y).sin();
        assert!(
            (found.velocity.x - exact).abs() < 0.015,
            "{found:?} for {exact}"
        );
    }
}

#[test]
fn a_push_makes_a_vortex_pair_with_its_impulse_that_levels_follow() {
    let config = "
viscosity: 0.001
domain: {min: [-2, -2, 0], max: [2, 2, 0], spacing: 1/16, adapt: true,
  boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [0, 0, 0]}
force: ['exp(-4*(x^2 + y^2) - t^2)', 0, 0]
time: {end: 12}";
    let flow = finished(config, &[]);
    let (now, exact) = (flow.diagnostics(), PI / 4.0 * PI.sqrt() / 2.0);
    assert!(now.centroid.unwrap().x > 1.0, "{now:?}");
    assert!(
        (2.0 * now.impulse.unwrap().x / exact - 1.0).abs() < 0.02,
        "{now:?}"
    );
}

#[test]
fn a_boundary_layer_that_leaves_by_an_open_face_does_not_hold_up_the_stream() {
    let config = "
viscosity: 0.01
domain: {min: [0, 0, 0], max: [3, 2, 0], spacing: 1/12, boundary: {x: open, y: [wall, open], z: flat}}
initial: {velocity: [1, 0, 0]}
time: {end: 3}";
    let above = finished(config, &[])
        .probe(&[DVec3::new(2.5, 1.5, 0.0)])
        .unwrap()[0]
        .velocity;
    assert!((above.x - 1.0).abs() < 0.02, "{above}");
}

#[test]
fn what_does_not_work_with_levels_is_refused_by_name() {
    let duct = "domain={min: [-2, -2, 0], max: [2, 2, 0], adapt: false, boundary: {x: open, y: wall, z: flat}}";
    for (changes, name) in [
        (&["scheme.increments=independent"][..], "scheme.increments"),
        (&["output.particles=true"], "output.particles"),
        (
            &["domain.zones=[{min: [0, 0, 0], max: [1, 1, 0], coarsest: 0.01}]"],
            "coarsest",
        ),
        (&[duct, "force=[1, 0, 0]"], "periodic"),
    ] {
        let changes = Vec::from_iter(changes.iter().map(ToString::to_string));
        let error = Settings::parse(TOWED, "test", &changes)
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(name), "{error}");
    }
    start(TOWED, &[duct]);
}

#[test]
fn a_stream_past_an_endless_wall_is_refused_on_any_levels() {
    let ground = "domain={min: [-2, -2, 0], max: [2, 2, 0], boundary: {x: unbounded, y: [wall, unbounded], z: flat}}";
    for adapt in ["domain.adapt=true", "domain.adapt=false"] {
        let error = settings(TOWED, &[ground, adapt])
            .simulation(&Team::solo())
            .err()
            .unwrap();
        assert!(
            error.to_string().contains("a wall that has no end"),
            "{error}"
        );
    }
}

#[test]
fn steps_far_shorter_than_the_flow_needs_change_neither_force_nor_pressure() {
    let config = "
viscosity: 0.03
domain: {min: [-1.8, -1.8, 0], max: [1.8, 1.8, 0], spacing: 0.1, boundary: {x: open, y: open, z: flat}}
initial: {velocity: [0.25, 0, 0]}
bodies: [{box: {min: [-0.2, -0.5, -1], max: [0.2, 0.5, 1]}}]
time: {end: 0.5}";
    for faces in [
        "domain.boundary.x=open",
        "domain.boundary.y=wall",
        "domain.boundary={x: unbounded, y: unbounded}",
    ] {
        let [usual, short] = ["time.step=0.01", "time.step=0.0005"].map(|step| {
            let mut flow = finished(config, &[faces, step]);
            let ahead = flow.probe(&[-1.2 * DVec3::X]).unwrap()[0];
            [flow.loads()[0].force.x, ahead.velocity.x, ahead.pressure]
        });
        let mut errors =
            (0..3).map(|n| (short[n] - usual[n]).abs() / [usual[0], 0.25, usual[0]][n]);
        assert!(
            errors.all(|of| of < 0.03),
            "{faces}: {short:?} for {usual:?}"
        );
    }
}

#[test]
fn a_round_body_needs_no_more_nodes_for_being_turned() {
    let config = "
viscosity: 0.1
domain: {spacing: 1/40, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [1, 0, 0]}
time: {end: 1}";
    for shape in ["sphere", "cylinder"] {
        let [plain, turned] = [0.0, 0.8].map(|angle| {
            let body = format!("bodies=[{{{shape}: {{radius: 0.51}}, turn: {{angle: {angle}}}}}]");
            start(config, &[&body]).diagnostics().particles
        });
        assert_eq!(plain, turned, "{shape}");
    }
}

#[test]
fn the_pressure_of_drifting_vortices_is_that_of_the_present_on_every_level() {
    let velocity = "initial.velocity=[1 + sin(x)*cos(y), -cos(x)*sin(y), 0]";
    let probed = "output.probes=[[0, 0, 0]]";
    let mut flow = start(&vortices(2, 128, "periodic"), &[velocity, probed]);
    let places = Vec::from_iter((0..20).map(|i| f64::from(i) * DVec3::new(0.31, 0.53, 0.0)));
    let mut squares = Vec::new();
    while flow.time() < 2.0 {
        flow.step_towards(2.0).unwrap();
        let time = flow.time();
        for (at, found) in places.iter().zip(flow.probe(&places).unwrap()) {
            let waves = (2.0 * (at.x - time)).cos() + (2.0 * at.y).cos();
            squares.push((found.pressure - 0.25 * waves * (-0.08 * time).exp()).powi(2));
        }
    }
    // The pressure's own rms is 0.25.
    let error = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    assert!(error < 0.02 * 0.25, "{error}");
}

#[test]
fn a_zone_in_a_duct_has_the_pressure_of_its_place() {
    let config = "
viscosity: 0.05
domain:
  {min: [0, 0, 0], max: [8, 1, 0], spacing: 1/64, boundary: {y: wall, z: flat, x: open},
  zones: [{min: [3, 0, 0], max: [4, 1, 0], coarsest: 1/64}]}
initial: {velocity: [6*y*(1 - y), 0, 0]}
time: {end: 0.8}";
    let inflow = "domain.boundary.x=[{inflow: [6*y*(1 - y), 0, 0]}, open]";
    let mut flow = start(config, &[inflow]);
    let places = [1.0, 3.2, 3.8, 6.0].map(|x| DVec3::new(x, 0.5, 0.0));
    flow.advance(0.3).unwrap();
    let mut means = [0.0; 4];
    while flow.time() < 0.8 {
        flow.step_towards(0.8).unwrap();
        let share = flow.diagnostics().dt / 0.5;
        for (mean, found) in means.iter_mut().zip(flow.probe(&places).unwrap()) {
            *mean += share * found.pressure;
        }
    }
    for (mean, place) in means.iter().zip(places) {
        assert!(
            (mean / (0.6 * (8.0 - place.x)) - 1.0).abs() < 0.02,
            "{means:?}"
        );
    }
}

#[test]
fn a_plane_flow_draws_the_section_of_a_body_however_long_that_is() {
    let shapes: [fn(f64) -> String; 3] = [
        |half| {
            format!(
                "box: {{min: [-0.5, -0.5, 7], max: [0.5, 0.5, {}]}}",
                7.0 + 2.0 * half
            )
        },
        |half| format!("cylinder: {{radius: 0.5, length: {}}}", 2.0 * half),
        |half| format!("distance: 'x^2 + y^2 + (z/{half})^2 - 0.25'"),
    ];
    for shape in shapes {
        let [short, long] = [1.0, 10.0].map(|half| {
            let settings = settings(TOWED, &[&format!("bodies=[{{{}}}]", shape(half))]);
            let mesh = Surfaces::new(&settings).meshes.remove(0);
            let [low, high] = mesh.bounds();
            let size = DVec3::new(1.0, 1.0, 0.1);
            assert!((high - low).abs_diff_eq(size, 0.02), "{low} {high}");
            mesh.triangles.len()
        });
        assert!(long < 2 * short && short < 1000, "{long} {short}");
    }
}
