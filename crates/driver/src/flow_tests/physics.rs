use super::{ABC, RING, Simulation, finish, finished, notes, start};
use glam::DVec3;

/// The relative L2 error of the filtered velocity on the nodes.
fn error(simulation: &mut Simulation, exact: impl Fn(DVec3) -> DVec3) -> f64 {
    let (lattice, velocity) = (simulation.lattice(), simulation.velocity().unwrap());
    let exact: Vec<DVec3> = (0..velocity.len())
        .map(|node| exact(lattice.position(node)))
        .collect();
    let missed: f64 = exact
        .iter()
        .zip(&velocity)
        .map(|(a, b)| a.distance_squared(*b))
        .sum();
    (missed / exact.iter().map(|u| u.length_squared()).sum::<f64>()).sqrt()
}

fn abc_error(simulation: &mut Simulation) -> f64 {
    let decay = (-simulation.setup().viscosity * simulation.time()).exp();
    error(simulation, |x| {
        decay
            * DVec3::new(
                x.z.sin() + x.y.cos(),
                x.x.sin() + x.z.cos(),
                x.y.sin() + x.x.cos(),
            )
    })
}

#[test]
fn particles_spread_by_two_nu_t_on_each_axis() {
    let still = [
        "initial.velocity=[0,0,0]",
        "scheme.reseed_every=0",
        "scheme.copies=4",
    ];
    for preset in ["scheme.preset=stable", "scheme.preset=paper"] {
        let mut simulation = finished(ABC, &[&still[..], &[preset]].concat());
        let lattice = simulation.lattice();
        let particles = simulation.particles().unwrap();
        let moved = particles
            .id
            .iter()
            .zip(&particles.position)
            .map(|(&id, &x)| {
                let apart = x - lattice.position(id as usize % lattice.nodes());
                apart - (apart / lattice.sides()).round() * lattice.sides()
            });
        let variance = moved.map(|d| d * d).sum::<DVec3>() / particles.id.len() as f64;
        // The standard error of a variance from 6912 samples is 1.7%.
        assert!(
            (variance / (2.0 * 0.01 * 0.4)).abs_diff_eq(DVec3::ONE, 0.06),
            "{variance}"
        );
    }
}

#[test]
fn every_kind_of_diffusion_decays_a_wave_at_the_viscous_rate() {
    // The wave is faint, so that its own motion plays no part.
    let wave = [
        "initial.velocity=[1e-4*sin(y+z), 0, 0]",
        "domain.spacing=2*pi/16",
        "time.end=2",
    ];
    for viscosity in [0.05f64, 0.3] {
        for kind in [
            "scheme.diffusion=expected",
            "scheme.increments=antithetic",
            "scheme.increments=independent",
        ] {
            let mut simulation = finished(
                ABC,
                &[&wave[..], &[kind, &format!("viscosity={viscosity}")]].concat(),
            );
            let particles = simulation.particles().unwrap();
            let along = particles
                .position
                .iter()
                .zip(&particles.carried)
                .map(|(x, w)| w.x * (x.y + x.z).sin());
            let amplitude = 2e4 * along.sum::<f64>() / particles.id.len() as f64;
            let measured = -amplitude.ln() / (2.0 * 2.0);
            assert!(
                (measured / viscosity - 1.0).abs() < 0.04,
                "{kind}: {measured} for {viscosity}"
            );
        }
    }
}

#[test]
fn copies_cut_the_noise_as_their_square_root() {
    let noise = |copies: &str| {
        let mut simulation = finished(
            ABC,
            &["scheme.increments=independent", "time.step=0.05", copies],
        );
        abc_error(&mut simulation)
    };
    let ratio = noise("scheme.copies=1") / noise("scheme.copies=4");
    assert!((1.7..2.2).contains(&ratio), "{ratio}");
}

#[test]
fn abc_flow_survives_other_methods_and_schedules() {
    for change in [
        "pressure.method=barnes-hut",
        "pressure.method=direct",
        "scheme.reseed_every=3",
        "scheme.reseed_every=0",
        "scheme.filter_width=3",
        "time.step=auto",
        "output.times=[1e-6, 0.1, 0.1001, 0.39999]",
    ] {
        let error = abc_error(&mut finished(
            ABC,
            &["viscosity=1e-4", "domain.spacing=2*pi/16", change],
        ));
        assert!(error < 0.02, "{change}: {error}");
    }
}

#[test]
fn the_start_keeps_only_the_solenoidal_part_and_says_so() {
    let mut simulation = start(
        ABC,
        &[
            "initial.velocity=[sin(2*x), cos(2*x), 0]",
            "domain.spacing=2*pi/20",
        ],
    );
    assert!(notes(&mut simulation).contains("70.7%"));
    assert!(error(&mut simulation, |x| (2.0 * x.x).cos() * DVec3::Y) < 1e-3);
}

#[test]
fn a_start_from_vorticity_has_that_curl() {
    // ABC flow is its own curl.
    let config = ABC.replace("velocity", "vorticity");
    assert!(abc_error(&mut start(&config, &["domain.spacing=2*pi/16"])) < 2e-3);
}

#[test]
fn an_automatic_step_follows_a_force_that_varies_in_time() {
    let changes = [
        "initial.velocity=[0,0,0]",
        "viscosity=0",
        "force=[sin(2*pi*t)*sin(y), 0, 0]",
        "time.step=auto",
        "time.end=2.5",
    ];
    let mut simulation = finished(ABC, &changes);
    assert!(
        error(&mut simulation, |x| x.y.sin() / std::f64::consts::PI
            * DVec3::X)
            < 5e-3
    );
}

#[test]
fn a_gradient_force_moves_nothing() {
    let force = "force=[(1+t)*cos(x)*cos(y), -(1+t)*sin(x)*sin(y), 0]";
    let mut simulation = finished(
        ABC,
        &["initial.velocity=[0,0,0]", "domain.spacing=2*pi/16", force],
    );
    // Unopposed, it would reach 0.48.
    let speeds = simulation
        .velocity()
        .unwrap()
        .into_iter()
        .map(DVec3::length);
    let top = speeds.fold(0.0, f64::max);
    assert!(top < 5e-4, "{top}");
}

#[test]
fn an_inviscid_flow_gains_no_energy_even_when_unresolved() {
    let vortex = "initial.velocity=[sin(x)*cos(y)*cos(z), -cos(x)*sin(y)*cos(z), 0]";
    let mut simulation = start(
        ABC,
        &[
            vortex,
            "viscosity=0",
            "domain.spacing=2*pi/16",
            "time.end=12",
            "time.step=0.2",
        ],
    );
    while simulation.time() < 12.0 {
        simulation.step_towards(12.0).unwrap();
        assert!(simulation.diagnostics().energy < 1.01 * 0.125);
    }
}

#[test]
fn a_ring_moves_the_same_in_a_fixed_box_and_in_a_rising_stream() {
    let height = |changes: &[&str]| finished(RING, changes).diagnostics().centroid.unwrap().z;
    let followed = height(&[]);
    assert!(followed > 0.4);
    assert!((height(&["domain.follow=false", "domain.max=[3,3,3]"]) / followed - 1.0).abs() < 0.01);
    let lifted = height(&["force=[0, 0, 3]"]) - 1.5 * 1.6 * 1.6;
    assert!(
        (lifted / followed - 1.0).abs() < 0.01,
        "{lifted} against {followed}"
    );
}

#[test]
fn only_scattered_particles_lose_vorticity_at_an_open_edge_and_warn_of_it() {
    assert_eq!(notes(&mut finished(RING, &[])), "");
    let pushed = ["domain.follow=false", "force=[0,0,1]"];
    assert_eq!(notes(&mut finished(RING, &pushed)), "");
    let scattered = [pushed[0], pushed[1], "scheme.reseed_every=2"];
    assert!(notes(&mut finished(RING, &scattered)).contains("reached the edge"));
}

#[test]
fn a_step_far_too_large_is_refused_before_it_is_taken() {
    let mut simulation = start(ABC, &["time.step=5", "time.end=10"]);
    let message = finish(&mut simulation).unwrap_err().to_string();
    assert!(
        message.contains("time.step") && message.contains("t = 0"),
        "{message}"
    );
    assert_eq!(simulation.steps(), 0);
}

#[test]
fn the_pressure_check_sees_the_error_of_the_sum() {
    let error = |tolerance: &str| {
        start(ABC, &["domain.spacing=2*pi/20", tolerance])
            .diagnostics()
            .pressure_error
            .unwrap()
    };
    let (loose, tight) = (
        error("pressure.tolerance=1e-2"),
        error("pressure.tolerance=1e-8"),
    );
    assert!(
        loose < 1e-2 && tight < 1e-8 && loose > 100.0 * tight,
        "{loose} and {tight}"
    );
}

#[test]
fn a_small_ring_in_a_large_box_raises_no_false_alarm_about_the_pressure() {
    let ring = "initial.rings=[{center: [0, 0, 0], axis: [0, 0, 1], radius: 0.4, core: 0.18, circulation: 1}]";
    assert_eq!(notes(&mut start(RING, &[ring, "domain.spacing=0.1"])), "");
}

#[test]
fn unresolved_turbulence_decays_alike_with_any_shorter_step() {
    let turbulence = "
viscosity: 0
domain: {min: [-pi, -pi, -pi], max: [pi, pi, pi], spacing: 2*pi/24, boundary: periodic}
initial: {spectrum: k^(-5/3)}
time: {end: 2}";
    let after = |step: &str| finished(turbulence, &[step]).diagnostics();
    let whole = after("time.step=auto");
    for cut in ["time.step=0.03", "time.step=0.015"].map(after) {
        assert!((cut.energy / whole.energy - 1.0).abs() < 0.015, "{cut:?}");
        assert!(
            (cut.enstrophy / whole.enstrophy - 1.0).abs() < 0.03,
            "{cut:?}"
        );
    }
}
