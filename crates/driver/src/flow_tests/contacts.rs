//! Solids that meet each other, the walls and their own images, and thin ones.

use super::{Flow, finished, notes, start};
use glam::DVec3;
use std::f64::consts::PI;

const PLANE: &str = "
viscosity: 0.01
domain: {min: [-1.5, -1.5, 0], max: [1.5, 1.5, 0.25], spacing: 1/16, boundary: {x: periodic, y: slip, z: periodic}}
initial: {velocity: [0, 0, 0]}
time: {end: 0.2}";

fn force(flow: &Flow) -> DVec3 {
    flow.loads().iter().map(|load| load.force).sum()
}

#[track_caller]
fn assert_near(found: f64, exact: f64, share: f64) {
    assert!((found / exact - 1.0).abs() < share, "{found} for {exact}");
}

#[test]
fn a_body_in_pieces_has_the_force_of_the_whole() {
    let piece = |low: f64, high: f64, span: [f64; 2]| {
        let [near, far] = span;
        format!(
            "{{box: {{min: [-0.5, {low}, {near}], max: [0.5, {high}, {far}]}}, shift: [t^2/2, 0, 0]}}"
        )
    };
    let run = |pieces: &[String], change: &str| {
        finished(PLANE, &[&format!("bodies=[{}]", pieces.join(", ")), change])
    };
    let (long, same) = ([-1.0, 1.0], "viscosity=0.01");
    let whole = force(&run(&[piece(-0.5, 0.5, long)], same)).x;
    for cut in [0.0, 0.02, 0.03125] {
        let halves = run(&[piece(-0.5, cut, long), piece(cut, 0.5, long)], same);
        assert_near(force(&halves).x, whole, 0.01);
        assert_near(halves.loads()[0].force.x, (0.5 + cut) * whole, 0.03);
    }
    let overlapping = run(&[piece(-0.5, 0.2, long), piece(-0.2, 0.5, long)], same);
    assert_near(force(&overlapping).x, whole, 0.01);
    assert_near(
        force(&run(&[piece(-0.5, 0.5, [0.0, 0.25])], same)).x,
        whole,
        0.01,
    );
    let mirrored = run(&[piece(0.0, 0.5, long)], "domain.min=[-1.5, 0, 0]");
    assert_near(force(&mirrored).x, whole / 2.0, 0.01);
}

#[test]
fn only_the_wetted_surface_bears_the_weight_of_the_fluid() {
    // The pressure is −y, and the floor is at y = −1.5.
    let loads = |bodies: &str| {
        finished(PLANE, &["force=[0, -1, 0]", bodies])
            .loads()
            .to_vec()
    };
    let stack = loads(
        "bodies=[{box: {min: [-0.5, -1.5, -1], max: [0.5, -1, 1]}}, {box: {min: [-0.5, -1, -1], max: [0.5, -0.5, 1]}}]",
    );
    assert!(stack[0].force.length() < 0.005, "{stack:?}");
    assert_near(stack[1].force.y, -0.5 * 0.25, 0.03);
    let sheet = loads("bodies=[{box: {min: [-0.5, 0, -1], max: [0.5, 0.01, 1]}}]");
    assert_near(sheet[0].force.y, 0.01 * 0.25, 0.1);
}

#[test]
fn a_dome_on_the_ground_has_the_lift_and_the_pressure_of_potential_flow() {
    let config = "
viscosity: 0
domain: {min: [-1.25, -1.25, 0], max: [1.25, 1.25, 1.25], spacing: 1/24, boundary: {x: open, y: open, z: [slip, open]}}
initial: {velocity: [1, 0, 0]}
bodies: [{sphere: {radius: 0.5}}]
time: {end: 0.1}";
    let mut flow = finished(config, &[]);
    assert_near(force(&flow).z, 11.0 * PI / 128.0, 0.03);
    let ahead = flow.probe(&[-0.75 * DVec3::X]).unwrap()[0].pressure;
    assert_near(ahead, 0.5 * (1.0 - (19.0_f64 / 27.0).powi(2)), 0.08);
}

#[test]
fn a_body_that_slides_on_a_wall_or_on_another_feels_no_friction_there() {
    let floor = ", {box: {min: [-2, -2, -1], max: [2, -1, 1]}}";
    let walls = "domain.boundary={x: periodic, y: wall, z: periodic}";
    for (floor, low) in [("", -1.0), (floor, -1.5)] {
        let [short, long] = [0.25, 0.75].map(|half| {
            let sled = format!("box: {{min: [-{half}, -1, -1], max: [{half}, -0.5, 1]}}");
            let bodies = format!("bodies=[{{{sled}, shift: [0.1*t, 0, 0]}}{floor}]");
            let low = format!("domain.min=[-1.5, {low}, 0]");
            let changes = [&bodies, &low, walls, "viscosity=0.05", "time.end=0.5"];
            finished(PLANE, &changes).loads()[0].force.x
        });
        // The longer top adds Stokes's 0.0045. A cell's shear under the sled would add 0.02.
        assert!((0.0..0.008).contains(&(short - long)), "{short} {long}");
    }
}

#[test]
fn a_rod_that_enters_through_a_wall_displaces_its_volume() {
    let duct = "domain={min: [0, 0, 0], max: [4, 1, 0.25], boundary: {x: [slip, open], y: slip, z: periodic}}";
    let rod = "bodies=[{box: {min: [-2, 0.25, -1], max: [1, 0.75, 1]}, shift: [0.1*t, 0, 0]}]";
    let mut flow = start(PLANE, &[duct, rod]);
    let speeds = flow.probe(&[DVec3::new(2.5, 0.5, 0.0)]).unwrap();
    let inside = flow.probe(&[DVec3::new(0.25, 0.5, 0.0)]).unwrap();
    assert_near(speeds[0].velocity.x, 0.05, 0.03);
    assert_near(inside[0].velocity.x, 0.1, 0.01);
}

#[test]
fn an_endless_body_aslant_has_its_periodic_images() {
    let config = "
viscosity: 0.03
domain: {min: [-1.2, -1.2, -1.2], max: [1.2, 1.2, 1.2], spacing: 0.1, boundary: periodic}
initial: {velocity: [0, 0, 0]}
time: {end: 0}";
    for (body, length) in [
        (
            "cylinder: {radius: 0.4, axis: [0, 1, 1], center: [0, 1.2, 0]}",
            2f64.sqrt(),
        ),
        (
            "cylinder: {radius: 0.4, axis: [1, -1, 1], center: [0.3, 0, 0]}",
            3f64.sqrt(),
        ),
        (
            "distance: 'hypot(x, (y - z - 1)/sqrt(2)) - 0.4'",
            2f64.sqrt(),
        ),
    ] {
        let mut flow = start(config, &[&format!("bodies=[{{{body}}}]")]);
        let solid = flow.snapshot().unwrap().solid.unwrap().to_vec();
        assert_near(
            solid.iter().sum::<f64>() / 1000.0,
            PI * 0.16 * 2.4 * length,
            0.02,
        );
        assert_eq!(notes(&mut flow), "", "{body}");
    }
    let askew = "bodies=[{cylinder: {radius: 0.4, axis: [0, 0.2, 1]}}]";
    assert!(notes(&mut start(config, &[askew])).contains("does not meet itself"));
}

#[test]
fn a_sheet_seals_a_duct_wherever_it_stands() {
    // The jump of pressure would drive a jet of speed 2. Off the nodes only two layers hold it.
    let duct = "domain={min: [0, 0, 0], max: [2, 0.25, 0.25], boundary: periodic}";
    for (place, half, most) in [
        (1.0, 0.094, 0.002),
        (1.01, 0.001, 0.003),
        (1.03125, 0.03, 0.003),
    ] {
        let sheet = format!("bodies=[{{distance: abs(x - {place}) - {half}}}]");
        let flow = finished(PLANE, &[duct, &sheet, "force=[1, 0, 0]", "time.end=5"]);
        let speed = flow.diagnostics().momentum.x;
        assert!(speed.abs() < most, "{sheet}: {speed}");
    }
}

#[test]
fn a_body_across_the_span_has_its_force_in_the_middle_of_that() {
    for shape in [
        "cylinder: {radius: 0.5, center: [0, 0, 0.125]}",
        "cylinder: {radius: 0.5, center: [0, 0, 0.125], length: 0.25}",
        "box: {min: [-0.5, -0.5, -1], max: [0.5, 0.5, 1]}",
    ] {
        let body = format!("bodies=[{{{shape}}}]");
        let load = finished(PLANE, &["force=[0, -1, 0]", &body]).loads()[0];
        assert!(
            load.torque.length() < 1e-3 * load.force.y,
            "{shape}: {load:?}"
        );
    }
}
