//! The automatic step misses nothing, and a fixed one that does says so.

use super::{Flow, finish, finished, notes, start};
use crate::output::Averages;
use glam::DVec3;
use rand::RngExt;
use rand_philox::Philox;
use std::f64::consts::PI;

const AT_REST: &str = "
viscosity: 0.001
domain: {min: [-pi, -pi, -pi], max: [pi, pi, pi], spacing: 2*pi/8, boundary: periodic}
initial: {velocity: [0, 0, 0]}
time: {end: 20}";

const FINER: &str = "domain.spacing=2*pi/16";

fn largest(flow: &mut Flow, axis: usize) -> f64 {
    let velocity = flow.velocity().unwrap();
    velocity.iter().map(|u| u[axis].abs()).fold(0.0, f64::max)
}

#[test]
fn a_pulse_of_any_shape_gives_its_whole_impulse_in_few_steps() {
    for (force, end, impulse, most_steps) in [
        ("(t>1)*(t<2)", 20, 1.0, 20),
        ("mod(t,1)<0.5", 20, 10.0, 200),
        ("t<0.1", 100, 0.1, 20),
        ("exp(-((t-5)/0.05)^2)", 10, 0.05 * PI.sqrt(), 400),
        ("max(0, 1-abs(t-70)/0.01)", 100, 0.01, 50),
        ("sin(2*pi*t)^2", 10, 5.0, 2000),
        ("if(floor(t)>=7, 2, 0)*(t<7.001)", 20, 0.002, 50),
        ("sqrt(abs(t-1))", 2, 4.0 / 3.0, 400),
    ] {
        let changes = [
            format!("force=['{force}', 0, 0]"),
            format!("time.end={end}"),
        ];
        let now = finished(AT_REST, &[&changes[0], &changes[1]]).diagnostics();
        let miss = now.momentum.x / impulse - 1.0;
        assert!(miss.abs() < 5e-3, "{force}: {miss}");
        assert_eq!(now.time, f64::from(end));
        assert!(now.step < most_steps, "{force}: {} steps", now.step);
    }
}

#[test]
fn a_jump_on_an_output_time_leaves_that_output_to_be_written() {
    let settings = super::settings(
        AT_REST,
        &["force=['mod(t,1)<0.5', 0, 0]", "output.every=2.5"],
    );
    let (mut flow, mut outputs) = (Flow::of(&settings, &crate::Team::solo()), 0);
    while let Some(stop) = settings.next_stop(flow.time()) {
        flow.step_towards(stop).unwrap();
        outputs += usize::from(flow.time() == stop);
    }
    assert_eq!(outputs, 8);
}

#[test]
fn a_pulse_with_a_pattern_or_a_moving_front_is_followed() {
    let pulse = ["force=['(t>3)*(t<3.5)*sin(y)', 0, 0]", "time.end=5", FINER];
    let speed = largest(&mut finished(AT_REST, &pulse), 0);
    assert!((speed / 0.5 - 1.0).abs() < 0.01, "{speed}");

    // The planes at y = −3.14, …, −0.39 are pushed for 3.14 to 0.39 units of time.
    let front = ["force=['0.01*(y+t<0)', 0, 0]", "time.end=4", FINER];
    let now = finished(AT_REST, &front).diagnostics();
    let exact = 0.01 * (1..=8).map(|j| f64::from(j) * PI / 8.0).sum::<f64>() / 16.0;
    assert!((now.momentum.x / exact - 1.0).abs() < 0.05, "{now:?}");
    assert!(now.step < 500, "{} steps", now.step);
}

#[test]
fn a_stream_samples_the_force_that_it_crosses() {
    let crossing = [
        "initial.velocity=[10, 0, 0]",
        "force=[0, 0.1*sin(x), 0]",
        "time.end=2",
        FINER,
    ];
    let mut flow = finished(AT_REST, &crossing);
    let found = largest(&mut flow, 1);
    let at_node = |i: i32| 0.02 * 10f64.sin() * (f64::from(i) * PI / 8.0 - 10.0).sin();
    let exact = (0..16).map(at_node).fold(0.0, f64::max);
    assert!((found / exact - 1.0).abs() < 0.015, "{found} {exact}");
    assert_eq!(notes(&mut flow), "");

    let mut flow = finished(AT_REST, &[&crossing[..], &["time.step=0.5"]].concat());
    assert!(notes(&mut flow).contains("time.step = 0.5"));
}

#[test]
fn a_fixed_step_that_misses_a_pulse_earns_a_warning() {
    let warns = |force: &str| {
        let mut flow = finished(AT_REST, &[force, "time.step=0.5"]);
        notes(&mut flow).contains("time.step")
    };
    assert!(warns("force=['(t>1.1)*(t<1.3)', 0, 0]"));
    assert!(!warns("force=[sin(t), 0, 0]"));
    let mut flow = finished(AT_REST, &["force=[1/(3-t), 0, 0]", "time.end=4"]);
    assert!(notes(&mut flow).contains("without bound"));
}

#[test]
fn averages_see_a_wave_that_the_stream_carries_past() {
    let wave = [
        "initial.velocity=[1, 0.05*sin(x), 0]",
        "output.average_from=0",
        "time.end=2*pi",
        FINER,
    ];
    let mut flow = start(AT_REST, &wave);
    let mut averages = Averages::new(0.0, None, 0.0, flow.velocity_columns().unwrap());
    while flow.time() < 2.0 * PI {
        flow.step_towards(2.0 * PI).unwrap();
        averages.add(flow.time(), flow.velocity_columns().unwrap());
    }
    for moments in &averages.moments {
        assert!(moments[1].abs() < 5e-4, "{moments:?}");
        assert!((moments[4] / 1.24e-3 - 1.0).abs() < 0.02, "{moments:?}");
    }
}

#[test]
fn starts_that_the_box_cannot_hold_are_announced() {
    let said = |config: &str, changes: &[&str]| notes(&mut start(config, changes));
    for vorticity in ["[0, 0, 1]", "[0, 0, exp(-x^2-y^2)]"] {
        let changes = [&format!("initial.vorticity={vorticity}"), FINER];
        assert!(said(AT_REST, &changes).contains("mean"), "{vorticity}");
    }
    assert_eq!(said(AT_REST, &["initial.vorticity=[0, 0, sin(x)]"]), "");
    for flow in ["[0.3*x, -0.3*y, 0]", "[5 + y, 0, 0]", "[-y, x, 0]"] {
        let changes = [
            &format!("initial.velocity={flow}"),
            "domain.boundary=open",
            FINER,
        ];
        assert!(said(AT_REST, &changes).contains("uniform stream"), "{flow}");
    }
    let stream = ["initial.velocity=[1, 2, 3]", "domain.boundary=open", FINER];
    assert_eq!(said(AT_REST, &stream), "");
}

#[test]
fn no_short_wave_grows_over_many_tiny_steps() {
    let rough = "initial.spectrum=1e-6";
    for tolerance in ["pressure.tolerance=1e-3", "pressure.tolerance=1e-2"] {
        let keys = [
            rough,
            tolerance,
            FINER,
            "viscosity=0",
            "time.step=1e-4",
            "time.end=0.04",
        ];
        let mut flow = start(AT_REST, &keys);
        let before = flow.diagnostics();
        finish(&mut flow).unwrap();
        let after = flow.diagnostics();
        assert!(
            (after.energy / before.energy - 1.0).abs() < 1e-3,
            "{after:?}"
        );
        assert!(after.divergence < 1e-3, "{after:?}");
    }
}

/// The keys of a flow with a random stream, force and outputs.
fn drawn(random: &mut Philox) -> Vec<String> {
    let mut between = |low: f64, high: f64| random.random_range(low..high);
    let stream = [(); 3].map(|()| between(-1.0, 1.0).powi(3) * 6.0);
    let (at, width, size) = (between(0.2, 1.5), between(0.02, 0.4), between(0.2, 1.0));
    let in_time = [
        "1".to_owned(),
        format!("(t>{at})*(t<{at}+{width})"),
        format!("exp(-((t-{at})/{width})^2)"),
        format!("cos(t/{width})"),
        format!("(mod(t,{at})<{at}/2)"),
        "t".to_owned(),
    ];
    let in_space = ["1", "sin(x)", "cos(z)", "sin(x+z)", "sin(x-3*t)"];
    let mut pick = |count: usize| between(0.0, count as f64) as usize;
    let (when, place) = (&in_time[pick(6)], in_space[pick(5)]);
    let outputs = ["every=0.7", "times=[1e-3, 1.999]", "probes=[[0, 0, 0]]"];
    vec![
        format!("force=[0, '{size}*{when}*{place}', 0]"),
        format!(
            "initial.velocity=[{} + 0.05*sin(y), {}, {}]",
            stream[0], stream[1], stream[2]
        ),
        format!("output.{}", outputs[pick(3)]),
        "time.end=2".to_owned(),
        "domain.spacing=2*pi/12".to_owned(),
        "scheme.diffusion=expected".to_owned(),
    ]
}

#[test]
fn the_automatic_step_gives_the_flow_of_a_far_shorter_one() {
    let mut random = Philox::new([11, 0], 0);
    for _ in 0..6 {
        let keys = drawn(&mut random);
        let keys = Vec::from_iter(keys.iter().map(String::as_str));
        let mut automatic = start(AT_REST, &keys);
        let stream = automatic.diagnostics().momentum;
        finish(&mut automatic).unwrap();
        let mut short = finished(AT_REST, &[&keys[..], &["time.step=0.002"]].concat());
        let (found, exact) = (automatic.velocity().unwrap(), short.velocity().unwrap());
        let squares = |of: &dyn Fn(usize) -> DVec3| {
            (0..exact.len())
                .map(|i| of(i).length_squared())
                .sum::<f64>()
        };
        let miss = (squares(&|i| found[i] - exact[i]) / squares(&|i| exact[i] - stream)).sqrt();
        assert!(miss < 0.03, "{keys:?}: {miss}");
    }
}
