//! Inflows, scalars, tracers, and forces that answer the flow.

use super::{finish, finished, settings, start};
use glam::DVec3;

/// Has one of everything, on levels.
pub(super) const LADEN: &str = "
parameters: {gain: 1}
viscosity: 0.02
domain:
  min: [-1.5, -1, 0]
  max: [1.5, 1, 0]
  spacing: 1/12
  boundary: {x: [{inflow: [1 - y^2, 0, 0], eddies: {intensity: 0.05, size: 0.3}}, open], y: wall, z: flat}
force: [-gain*u/4, heat, 0]
gravity: [0, -1, 0]
scalars: [{name: heat, diffusivity: 0.02, source: -heat, bodies: {ball: 1}}]
tracers: [{name: smoke, at: [[-1, 0.1, 0]], every: 0.04, diffusivity: 0.01}]
bodies: [{name: ball, cylinder: {center: [-0.3, -0.3, 0], radius: 0.35}, density: 2}]
time: {end: 0.15}";

const CLOSED: &str = "
parameters: {gain: 0}
viscosity: 0.02
domain: {min: [-1, -1, 0], max: [1, 1, 0], spacing: 1/16, boundary: {x: periodic, y: slip, z: flat}}
time: {end: 1}";

#[test]
fn a_stirred_scalar_keeps_its_total_and_its_bounds() {
    let changes = [
        "initial.velocity=[sin(pi*x)*cos(pi*y), -cos(pi*x)*sin(pi*y), 0]",
        "scalars=[{name: dye, diffusivity: 0, initial: '300 + ((x - 0.3)^2 + y^2 < 0.2)'}]",
    ];
    let mut flow = start(CLOSED, &changes);
    let dye = |flow: &super::Flow| {
        let values = flow.scalars(None)[0].to_vec();
        let on_walls: f64 = values[..32]
            .iter()
            .chain(&values[values.len() - 32..])
            .sum();
        (
            values.iter().sum::<f64>() - on_walls / 2.0 - 300.0 * 1024.0,
            values,
        )
    };
    let (first, before) = dye(&flow);
    finish(&mut flow).unwrap();
    let (last, after) = dye(&flow);
    assert!((last / first - 1.0).abs() < 1e-4, "{first} {last}");
    assert!(
        after
            .iter()
            .all(|of| (300.0 - 1e-4..301.0 + 1e-4).contains(of))
    );
    assert!(std::iter::zip(before, after).any(|(a, b)| (a - b).abs() > 0.9));
}

#[test]
fn conduction_gives_the_exact_flux_and_a_reaction_its_exact_curve() {
    let scalars = "scalars=[{name: heat, diffusivity: 0.5, initial: (1 - y)/2 + cos(pi*y/2), boundary: {y: [1, 0]}}, \
                   {name: yeast, diffusivity: 0, initial: 0.1, source: 3*yeast*(1 - yeast)}]";
    let flow = finished(CLOSED, &[scalars, "domain.spacing=1/8", "time.end=1.5"]);
    let wave = std::f64::consts::FRAC_PI_2 * (-0.75 * std::f64::consts::FRAC_PI_2.powi(2)).exp();
    let fluxes = &flow.fluxes()[0];
    assert!(
        (fluxes[2] - (0.5 - wave)).abs() < 0.02 && (fluxes[3] + 0.5 + wave).abs() < 0.02,
        "{fluxes:?}"
    );
    let yeast = flow.probe_scalars(&[DVec3::ZERO])[1][0];
    assert!(
        (yeast * (1.0 + 9.0 * (-4.5f64).exp()) - 1.0).abs() < 2e-3,
        "{yeast}"
    );
}

#[test]
fn a_parameter_holds_from_the_next_step_or_is_refused() {
    let changes = [
        "force=[gain*(1 - u), 0, 0]",
        "viscosity=0.02",
        "parameters.nu=0.02",
        "viscosity=nu",
    ];
    let (mut given, mut flow) = (settings(CLOSED, &changes), start(CLOSED, &changes));
    flow.advance(0.3).unwrap();
    given.set_parameter(&mut flow, "gain", 2.0).unwrap();
    flow.advance(1.0).unwrap();
    assert!(
        (flow.stream().x - (1.0 - (-1.4f64).exp())).abs() < 5e-3,
        "{}",
        flow.stream()
    );
    let refusal = given.set_parameter(&mut flow, "nu", 1.0).unwrap_err();
    assert!(
        refusal.to_string().contains("`viscosity` names it"),
        "{refusal}"
    );
    assert_eq!(given.parameters()[1].1, 0.02);
}

#[test]
fn an_inflow_with_no_way_out_is_refused_with_both_fluxes() {
    let faces = "domain.boundary.x=[{inflow: [1, 0, 0]}, {inflow: [0.75, 0, 0]}]";
    let refusal = crate::Settings::parse(CLOSED, "test", &[faces.to_owned()])
        .unwrap_err()
        .to_string();
    assert!(
        refusal.contains("flux of 2 ") && refusal.contains("one of 1.5 "),
        "{refusal}"
    );
}

/// Levels that disagree on a wall's layer would shear the stream wherever they meet.
#[test]
fn the_stream_over_a_plate_keeps_its_speed() {
    let plate = "
viscosity: 1e-4
domain: {min: [0, 0, 0], max: [1, 0.1, 0], spacing: 1/240, boundary: {x: open, y: [wall, open], z: flat}}
initial: {velocity: [1, 0, 0]}
time: {end: 0.1}";
    let places = [0.05, 0.1].map(|y| DVec3::new(0.5, y, 0.0));
    for at in finished(plate, &[]).probe(&places).unwrap() {
        assert!((at.velocity.x - 1.0).abs() < 0.008, "{}", at.velocity);
    }
}

#[test]
fn fluxes_are_whole_and_edges_on_nodes_count_by_half() {
    let changes = [
        "domain.boundary.y=[{inflow: [0, 0.5, 0]}, {inflow: [0, 0.5, 0]}]",
        "scalars=[{name: air, diffusivity: 0, initial: 400}, {name: a, diffusivity: 0, source: '(abs(x) < 0.25)*(abs(y) <= 0.25)'}]",
        "time.end=0.1",
    ];
    let flow = finished(CLOSED, &changes);
    assert!(
        (flow.fluxes()[0][2] - 400.0).abs() < 0.01,
        "{:?}",
        flow.fluxes()
    );
    let made = flow.scalars(None)[1].to_vec().iter().sum::<f64>() / 256.0;
    assert!((made / 0.025 - 1.0).abs() < 1e-3, "{made}");
    let pushed = finished(CLOSED, &["force=['abs(x) < 0.5', 0, 0]", "time.end=0.1"]);
    assert!((pushed.stream().x - 0.05).abs() < 1e-6);
}

#[test]
fn a_name_is_never_taken_for_another_in_other_case() {
    for (change, cause) in [
        (
            "scalars=[{name: T, diffusivity: 1, boundary: {y: {flux: 20 - T}}}]",
            "scalar `T`",
        ),
        (
            "scalars=[{name: T, diffusivity: 1, initial: 2T}]",
            "scalar `T`",
        ),
        ("force=[U*sin(t), 0, 0]", "unknown name `U`"),
    ] {
        let refusal = crate::Settings::parse(CLOSED, "test", &[change.to_owned()]).unwrap_err();
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
}

/// Far from it, a small push makes a dipole of its impulse.
#[test]
fn coarse_levels_make_no_more_of_a_small_source_or_force_than_it_is() {
    let space = "domain={min: [-1, -1, 0], max: [1, 1, 0], spacing: 1/8, boundary: {x: unbounded, y: unbounded, z: flat}}";
    let heat = "scalars=[{name: heat, diffusivity: 0, source: 0.01*exp(-8*(x^2 + y^2))}]";
    let (buoyant, answering) = (
        "force=[0, heat, 0]",
        "force=[0, 0.005*exp(-8*(x^2 + y^2))*(1 - v), 0]",
    );
    for force in [buoyant, answering] {
        let mut flow = finished(CLOSED, &[space, heat, force, "time.step=0.05"]);
        let exact = -0.005 / 8.0 / (2.0 * 9.0);
        let found = flow.probe(&[3.0 * DVec3::X]).unwrap()[0].velocity.y;
        assert!(
            (found / exact - 1.0).abs() < 0.05,
            "{force}: {found} for {exact}"
        );
    }
}

#[test]
fn an_inflow_brings_its_value_to_the_face_itself_and_takes_no_flux() {
    let line = "
viscosity: 0.01
domain: {min: [0, 0, 0], max: [2, 0, 0], spacing: 1/16, boundary: {x: [{inflow: [1, 0, 0]}, open], y: flat, z: flat}}
scalars:
  - {name: age, diffusivity: 0, source: 1}
  - {name: entry, diffusivity: 0, boundary: {x: [t, null]}}
  - {name: left, diffusivity: 0, source: -left, boundary: {x: [1, null]}}
time: {end: 2}";
    for step in ["time.step=auto", "time.step=0.02"] {
        let found = finished(line, &[step]).probe_scalars(&[DVec3::X]).concat();
        for (found, exact) in found.iter().zip([1.0, 1.0, (-1.0f64).exp()]) {
            assert!(
                (found / exact - 1.0).abs() < 0.005,
                "{step}: {found} {exact}"
            );
        }
    }
    let fed = ["scalars[0].boundary={flux: 1}".to_owned()];
    let refusal = crate::Settings::parse(line, "test", &fed).unwrap_err();
    assert!(refusal.to_string().contains("an inflow takes no `flux`"));
}

#[test]
fn any_stratification_stays_level_where_coarse_levels_cannot_resolve_it() {
    let open = "domain={spacing: 1/8, boundary: {x: open, y: [slip, open]}}";
    for (layers, faces, speed) in [
        ("4*y", "open", 0.0),
        ("tanh(5*y)", "open", 0.0),
        ("4*y", "[{inflow: [0.5, 0, 0]}, open]", 0.5),
    ] {
        let scalars = format!("scalars=[{{name: T, diffusivity: 0, initial: 293 + {layers}}}]");
        let faces = format!("domain.boundary.x={faces}");
        let mut flow = finished(CLOSED, &[open, &faces, &scalars, "force=[0, T, 0]"]);
        let places = [-0.5, 0.0, 0.9].map(|x| DVec3::new(x, 0.5, 0.0));
        for at in flow.probe(&places).unwrap() {
            assert!(
                at.velocity.distance(speed * DVec3::X) < 1e-4,
                "{layers} {faces}: {}",
                at.velocity
            );
        }
    }
}

#[test]
fn a_sheet_lets_neither_heat_nor_tracers_through_and_feeds_by_its_true_area() {
    let across = [
        "bodies=[{distance: abs(y - 0.01) - 0.001}]",
        "scalars=[{name: heat, diffusivity: 0.2, initial: y > 0.01, boundary: {y: [0, 1]}}]",
        "tracers=[{at: {min: [-1, 0.15, 0], max: [1, 0.2, 0], count: 300}, diffusivity: 0.2}]",
        "time.step=0.02",
    ];
    let flow = finished(CLOSED, &across);
    assert!(flow.fluxes()[0][2].abs() < 2e-5, "{:?}", flow.fluxes());
    assert!(flow.tracers().iter().all(|of| of.position.y > 0.0));
    let fed = [
        "bodies=[{name: plate, box: {min: [-0.5, -0.001, -1], max: [0.5, 0.001, 1]}}]",
        "scalars=[{name: heat, diffusivity: 0.05, bodies: {plate: {flux: 1}}}]",
        "time.end=0.05",
    ];
    let flux = finished(CLOSED, &fed).fluxes()[0][6];
    assert!((flux / 2.0 - 1.0).abs() < 0.04, "{flux}");
}

#[test]
fn brownian_sand_settles_to_the_height_at_which_diffusion_bears_it() {
    for (diffusivity, height) in [(1e-7, 0.0), (0.02, 0.2)] {
        let sand = format!(
            "tracers=[{{at: {{min: [-1, -1, 0], max: [1, -0.6, 0], count: 1000}}, \
             diffusivity: {diffusivity}, response_time: 0.01}}]"
        );
        let changes = [
            &sand,
            "gravity=[0, -10, 0]",
            "domain.spacing=1/8",
            "time.end=10",
        ];
        let flow = finished(CLOSED, &changes);
        let mean = flow
            .tracers()
            .iter()
            .map(|of| 1.0 + of.position.y)
            .sum::<f64>()
            / 1000.0;
        assert!((mean - height).abs() < 0.025, "{mean}");
    }
}

#[test]
fn a_front_is_shown_within_its_bounds_whether_or_not_the_sides_halve() {
    for cells in [64, 66, 67, 131] {
        let config = format!(
            "
viscosity: 0.01
domain: {{min: [0, 0, 0], max: [{cells}/10, 0, 0], spacing: 0.1, boundary: {{x: periodic, y: flat, z: flat}},
  zones: [{{min: [-99, -9, -9], max: [99, 9, 9], finest: 0.4}}]}}
scalars: [{{name: c, diffusivity: 0, initial: 'abs(x - 3.2) < 1.03'}}]
time: {{end: 0.5}}"
        );
        let flow = finished(&config, &[]);
        let shown = flow
            .levels()
            .into_iter()
            .flat_map(|of| flow.scalars(Some(&of))[0].to_vec());
        let [low, high] = shown.fold([1.0, 0.0], |[low, high], of| [of.min(low), of.max(high)]);
        assert!(
            low.abs() < 1e-6 && (0.9..1.000_001).contains(&high),
            "{cells}: {low} {high}"
        );
    }
}

#[test]
fn a_fixed_step_that_carries_a_scalar_many_cells_earns_a_warning() {
    let dye = "scalars=[{name: dye, diffusivity: 0, initial: sin(pi*x)}]";
    for (stream, is_far) in [(0.5, false), (5.0, true)] {
        let stream = format!("initial.velocity=[{stream}, 0, 0]");
        let mut flow = finished(CLOSED, &[dye, &stream, "time={end: 0.2, step: 0.1}"]);
        assert_eq!(
            super::notes(&mut flow).contains("carries the scalars"),
            is_far
        );
    }
}
