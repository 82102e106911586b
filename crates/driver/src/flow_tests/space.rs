//! Unbounded space, and mixes of boundaries.

use super::{finished, notes, settings, start};
use crate::Team;
use glam::DVec3;
use rles_flow::{Column, Simulation};
use std::f64::consts::PI;

/// A coarse ring with no box.
pub(super) const FREE_RING: &str = "
viscosity: 0.005
domain: {spacing: 0.25, boundary: unbounded}
initial: {rings: [{center: [0, 0, 0], axis: [0, 0, 1], radius: 1.2, core: 0.45, circulation: 2}]}
time: {end: 1}";

#[test]
fn blocks_follow_a_ring_that_a_stream_carries_off_and_its_impulse_stays() {
    let mut flow = start(FREE_RING, &["force=[4, 0, 0]", "time.end=3"]);
    let (before, first) = (flow.diagnostics(), flow.nodes());
    super::finish(&mut flow).unwrap();
    let after = flow.diagnostics();
    assert!((after.centroid.unwrap().x - 18.0).abs() < 0.01);
    assert!(after.impulse.unwrap().distance(before.impulse.unwrap()) < 0.005 * 2.0 * PI * 1.54);
    assert!(
        after.particles < 3 * before.particles,
        "{} particles",
        after.particles
    );
    assert_eq!(after.particles, flow.nodes().nodes() as u64);
    assert!(
        flow.nodes()
            .meeting(&first.extent().with_ends(0, -99, 8))
            .is_empty()
    );
    assert_eq!(notes(&mut flow), "");
}

#[test]
fn a_probe_far_from_all_particles_reads_the_dipole_of_the_impulse() {
    let mut flow = finished(FREE_RING, &["time.end=0.2"]);
    let (now, places) = (
        flow.diagnostics(),
        [DVec3::new(30.0, -20.0, 40.0), 1e4 * DVec3::X],
    );
    for (place, found) in places.into_iter().zip(flow.probe(&places).unwrap()) {
        let (apart, impulse) = (place - now.centroid.unwrap(), now.impulse.unwrap());
        let along = apart.normalize();
        let exact =
            (3.0 * along * along.dot(impulse) - impulse) / (4.0 * PI * apart.length().powi(3));
        let miss = found.velocity.distance(exact);
        assert!(
            miss < 0.02 * exact.length() + 1e-8,
            "{} for {exact}",
            found.velocity
        );
    }
    assert_eq!(flow.diagnostics(), now);
}

#[test]
fn neither_a_huge_span_nor_the_space_between_rings_costs_particles() {
    let particles = |changes: &[&str]| start(FREE_RING, changes).diagnostics().particles;
    let alone = particles(&[]);
    assert_eq!(
        particles(&["domain={min: [-1e7, -1e7, -1e7], max: [1e7, 1e7, 1e7]}"]),
        alone
    );
    let ring = |center| format!("{{center: {center}, radius: 1.2, core: 0.45, circulation: 2}}");
    let both = format!(
        "initial.rings=[{}, {}]",
        ring("[0, 0, 0]"),
        ring("[4000, -8000, 2000]")
    );
    assert_eq!(particles(&[&both]), 2 * alone);
}

#[test]
fn a_vortex_with_net_circulation_decays_as_lamb_and_oseen_say_in_any_mix() {
    let vortex = "
viscosity: 0.02
domain: {min: [-3, -3, 0], max: [3, 3, 0.5], spacing: 0.125, boundary: open}
initial: {tubes: [{curve: [0, 0, s/(4*pi)], core: 0.5, circulation: 2}]}
time: {end: 2}";
    for across in [
        "x: unbounded, y: unbounded",
        "x: open, y: open",
        "x: [open, unbounded], y: open",
    ] {
        let mut flow = finished(
            vortex,
            &[&format!("domain.boundary={{{across}, z: periodic}}")],
        );
        let radii = [0.3, 0.7, 1.5, 2.2];
        for (r, found) in radii
            .into_iter()
            .zip(flow.probe(&radii.map(|r| r * DVec3::X)).unwrap())
        {
            let exact = (1.0 - (-r * r / 0.41).exp()) / (PI * r) * DVec3::Y;
            assert!(
                found.velocity.distance(exact) < 2e-3,
                "{across}: {} at {r}",
                found.velocity
            );
        }
        assert_eq!(notes(&mut flow), "", "{across}");
    }
}

#[test]
fn a_ring_above_a_slip_ground_moves_as_it_would_towards_its_image() {
    let ring = |z: i32| {
        format!(
            "{{center: [0, 0, {z}], axis: [0, 0, {}], radius: 1.2, core: 0.45, circulation: 2}}",
            -z
        )
    };
    let ground = "domain={min: [0, 0, 0], max: [1, 1, 1], boundary: {x: unbounded, y: unbounded, z: [slip, unbounded]}}";
    let [mut above, mut pair] = [
        finished(
            FREE_RING,
            &[ground, &format!("initial.rings=[{}]", ring(2))],
        ),
        finished(
            FREE_RING,
            &[&format!("initial.rings=[{}, {}]", ring(2), ring(-2))],
        ),
    ];
    let places = [
        DVec3::new(1.0, 0.3, 0.0),
        DVec3::new(0.2, 0.5, 1.5),
        DVec3::new(9.0, 0.0, 7.0),
    ];
    for (found, exact) in above
        .probe(&places)
        .unwrap()
        .iter()
        .zip(pair.probe(&places).unwrap())
    {
        assert!(
            found.velocity.distance(exact.velocity) < 3e-3 * exact.velocity.length() + 2e-5,
            "{found:?} {exact:?}"
        );
        assert!(
            (found.pressure - exact.pressure).abs() < 1e-3,
            "{found:?} {exact:?}"
        );
    }
}

#[test]
fn a_flow_that_outgrows_its_room_stops_whole_and_goes_on_with_more() {
    let settings = settings(FREE_RING, &["force=[0, 6, 0]"]);
    let (team, mut setup) = (Team::solo(), settings.setup());
    let mut first = settings.simulation(&team).unwrap();
    let with_room = |steps: u32| {
        setup.most_particles = 1e5 * f64::from(steps);
        Simulation::restore(&setup, team.shared(), first.saved().unwrap()).ok()
    };
    let mut flow = (1..20).find_map(with_room).unwrap();
    let error = flow.advance(2.0).unwrap_err().to_string();
    assert!(
        error.contains("domain.threshold") && flow.check_room().is_err(),
        "{error}"
    );
    let mut flow =
        Simulation::restore(&settings.setup(), team.shared(), flow.saved().unwrap()).unwrap();
    flow.advance(1.0).unwrap();
    assert!((flow.diagnostics().centroid.unwrap().y - 3.0).abs() < 0.01);
}

#[test]
fn a_ring_that_an_open_face_cuts_leaves_nothing_behind_and_swells_no_domain() {
    let ring = "
viscosity: 0.002
domain: {min: [-4, -4, -4], max: [4, 4, 4], spacing: 0.25, boundary: open}
initial: {rings: [{center: [0, 0, 0], axis: [0, 1, 0], radius: 1.2, core: 0.45, circulation: 2}]}
time: {end: 12}";
    for (boundary, push) in [
        ("open", "[1, 0, 0]"),
        (
            "{x: [unbounded, open], y: unbounded, z: unbounded}",
            "[1, 0, 0]",
        ),
        (
            "{x: unbounded, y: unbounded, z: [open, unbounded]}",
            "[0, 0, -1]",
        ),
    ] {
        let changes = [
            format!("domain.boundary={boundary}"),
            format!("force={}", push.replace('1', "4*exp(-4*t)")),
        ];
        let mut flow = start(ring, &[&changes[0], &changes[1]]);
        let peak = |flow: &mut Simulation| {
            let vorticity = Column::vectors(&flow.snapshot().unwrap().vorticity);
            vorticity.into_iter().map(DVec3::length).fold(0.0, f64::max)
        };
        let (first, first_peak) = (flow.diagnostics(), peak(&mut flow));
        while flow.time() < 12.0 {
            flow.step_towards(12.0).unwrap();
            let now = flow.diagnostics();
            assert!(now.particles < 3 * first.particles, "{boundary}: {now:?}");
        }
        let left = peak(&mut flow) / first_peak;
        assert!(left < 0.02, "{boundary}: {left} of the vorticity is left");
    }
}

#[test]
fn a_uniform_stream_may_cross_any_number_of_cells_in_a_step() {
    let stream = "
viscosity: 0.002
domain: {min: [-4, -4, -4], max: [4, 4, 4], spacing: 1, boundary: unbounded}
initial: {velocity: [1, 0, 0]}
time: {end: 1000}";
    for boundary in [
        "unbounded",
        "{x: [unbounded, open], y: unbounded, z: periodic}",
    ] {
        let mut flow = start(stream, &[&format!("domain.boundary={boundary}")]);
        for cells in 1..40 {
            let stop = flow.time() + f64::from(cells);
            flow.step_towards(stop).unwrap();
            let now = flow.diagnostics();
            let error = now.momentum.distance(DVec3::X);
            assert!(error < 1e-12 && now.enstrophy == 0.0, "{boundary}: {now:?}");
        }
    }
}
