//! The pressure, the closure, the drive, and the terms of the energy budget.

use super::{ABC, Flow, RING, finished, start};
use glam::DVec3;
use rles_flow::{Diagnostics, Simulation};

const TURBULENCE: &str = "
viscosity: 0.001
domain: {min: [-pi, -pi, -pi], max: [pi, pi, pi], spacing: 2*pi/20, boundary: periodic}
initial: {spectrum: 0.3 * k^4 * exp(-k^2/2)}
time: {end: 4}";

fn history(Flow { simulation, stops }: &mut Flow) -> Vec<Diagnostics> {
    let (mut rows, end) = (vec![simulation.diagnostics()], stops[stops.len() - 1]);
    while simulation.time() < end {
        simulation.step_towards(end).unwrap();
        rows.push(simulation.diagnostics());
    }
    rows
}

/// The work, the viscous loss, the subgrid loss and the gain in energy over a run.
fn totals(rows: &[Diagnostics]) -> [f64; 4] {
    let sum = |of: fn(&Diagnostics, &Diagnostics) -> f64| {
        (rows.array_windows().map(|[a, b]| b.dt * of(a, b))).sum::<f64>()
    };
    [
        sum(|a, b| a.work.midpoint(b.work)),
        sum(|a, b| a.viscous_loss.midpoint(b.viscous_loss)),
        sum(|_, b| b.subgrid_loss),
        rows[rows.len() - 1].energy - rows[0].energy,
    ]
}

fn pressure_miss(flow: &mut Simulation, exact: impl Fn(DVec3) -> f64) -> f64 {
    let (lattice, found) = (flow.lattice(), flow.pressure().unwrap());
    let exact = Vec::from_iter((0..found.len()).map(|node| exact(lattice.position(node))));
    let missed = std::iter::zip(&found, &exact).map(|(a, b)| (a - b).powi(2));
    (missed.sum::<f64>() / exact.iter().map(|p| p * p).sum::<f64>()).sqrt()
}

#[test]
fn the_pressure_is_bernoullis_in_abc_flow_on_the_nodes_and_between() {
    let exact = |x: DVec3| -(x.z.sin() * x.y.cos() + x.x.sin() * x.z.cos() + x.y.sin() * x.x.cos());
    for (scheme, allowed) in [
        ("scheme.reseed_every=1", 0.01),
        ("scheme.reseed_every=3", 0.1),
    ] {
        let mut flow = finished(ABC, &["viscosity=0", "domain.spacing=2*pi/20", scheme]);
        let miss = pressure_miss(&mut flow, exact);
        assert!(miss < allowed, "{scheme}: {miss}");
        let place = DVec3::new(0.9, -7.0, 1.4);
        let found = flow.probe(&[place]).unwrap()[0].pressure;
        assert!((found - exact(place)).abs() < allowed, "{scheme}: {found}");
    }
}

#[test]
fn the_pressure_balances_a_gradient_force_in_an_open_box() {
    let force =
        "force=['-2*x*exp(-x^2-y^2-z^2)', '-2*y*exp(-x^2-y^2-z^2)', '-2*z*exp(-x^2-y^2-z^2)']";
    let cube = ["domain.min=[-4, -4, -4]", "domain.max=[4, 4, 4]"];
    let mut flow = start(
        RING,
        &["initial.velocity=[0, 0, 0]", force, cube[0], cube[1]],
    );
    let miss = pressure_miss(&mut flow, |x| (-x.length_squared()).exp());
    assert!(miss < 0.01, "{miss}");
}

#[test]
fn a_resolved_flow_loses_its_energy_to_viscosity_alone() {
    for config in [ABC, RING] {
        let spacing = if config == ABC { "2*pi/24" } else { "0.2" };
        let spacing = format!("domain.spacing={spacing}");
        let mut flow = start(
            config,
            &[
                "scheme.diffusion=expected",
                "time.step=0.05",
                &spacing,
                "time.end=0.4",
            ],
        );
        let [work, viscous, subgrid, gain] = totals(&history(&mut flow));
        assert_eq!(work, 0.0);
        // Some of a ring's energy crosses the edge of its box.
        let allowed = if config == ABC { 0.02 } else { 0.1 };
        assert!((gain / viscous + 1.0).abs() < allowed, "{gain} {viscous}");
        assert!(subgrid.abs() < 0.05 * viscous, "{subgrid} {viscous}");
    }
}

#[test]
fn energy_that_passes_between_levels_is_no_loss() {
    for second in ["-", "+"] {
        let config = format!(
            "
viscosity: 0.002
domain: {{min: [-4, -4, 0], max: [4, 4, 0], spacing: 1/24, adapt: true, boundary: {{x: periodic, y: periodic, z: flat}}}}
initial: {{vorticity: [0, 0, '8*(exp(-25*((x - 0.5)^2 + y^2)) {second} exp(-25*((x + 0.5)^2 + y^2)))']}}
time: {{end: 8}}"
        );
        let [_, viscous, subgrid, gain] = totals(&history(&mut start(&config, &[])));
        let unexplained = (viscous + subgrid) / gain + 1.0;
        assert!(unexplained.abs() < 0.03, "{viscous} {subgrid} {gain}");
    }
}

#[test]
fn the_work_of_a_force_is_what_a_flow_gains_and_loses() {
    let force = "force=[0.3 + cos(t)*sin(z), 0, 0.2*t]";
    let mut flow = start(ABC, &[force, "domain.spacing=2*pi/20", "time.end=1"]);
    let [work, viscous, subgrid, gain] = totals(&history(&mut flow));
    assert!(((gain + viscous + subgrid) / work - 1.0).abs() < 0.01);
}

#[test]
fn driven_turbulence_stays_solenoidal_and_its_budget_nearly_closes() {
    let mut flow = start(TURBULENCE, &["drive={power: 0.2, below: 2.5}"]);
    let rows = history(&mut flow);
    let [work, viscous, subgrid, gain] = totals(&rows);
    assert!((work / 0.8 - 1.0).abs() < 0.02, "{work}");
    let explained = (viscous + subgrid) / (work - gain);
    assert!((0.85..1.05).contains(&explained), "{explained}");
    assert!(rows.iter().all(|row| row.divergence < 0.01));
    let share = flow.diagnostics().resolved_share.unwrap();
    assert!((share - viscous / (viscous + subgrid)).abs() < 1e-9 && share < 0.5);
}

#[test]
fn the_closure_drains_turbulence_wherever_the_stream_carries_it() {
    let energy = |changes: &[&str]| {
        let now = finished(TURBULENCE, changes).diagnostics();
        now.energy - 0.5 * now.momentum.length_squared()
    };
    let (with, without) = (energy(&[]), energy(&["scheme.closure=none"]));
    assert!(with < 0.9 * without, "{with} {without}");
    let swept = energy(&["force=[40, 0, -17]"]);
    assert!((swept / with - 1.0).abs() < 0.1, "{swept} {with}");
}

#[test]
fn a_flow_is_the_same_in_any_units() {
    let energy = |length: f64, speed: f64| {
        let keys = [
            format!(
                "domain={{min: [0, 0, 0], max: [{length}, {length}, {length}], spacing: {length}/12, boundary: periodic}}"
            ),
            format!(
                "initial.velocity=[{speed}*sin(2*pi*y/{length}), {speed}*sin(4*pi*z/{length}), {speed}*cos(2*pi*x/{length})]"
            ),
            format!("viscosity={}", 1e-3 * length * speed),
            format!(
                "time={{end: {}, step: {}}}",
                0.3 * length / speed,
                0.03 * length / speed
            ),
        ];
        let now = finished(ABC, &keys.each_ref().map(String::as_str)).diagnostics();
        now.energy / (speed * speed)
    };
    let plain = energy(1.0, 1.0);
    for (length, speed) in [(3e-9, 7e12), (5e14, 2e-20)] {
        assert!(
            (energy(length, speed) / plain - 1.0).abs() < 1e-4,
            "{length}"
        );
    }
}
