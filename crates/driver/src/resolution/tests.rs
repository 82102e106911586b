use super::{Resolution, ResolutionWatch};
use crate::{Settings, Team};
use glam::DVec3;
use rles_flow::Simulation;

const SPACING: f64 = 0.05;
const PLANE: &str = "min: [-2, -2, 0], max: [2, 2, 0.2], boundary: {x: open, y: open, z: periodic}";
const BETWEEN_WALLS: &str =
    "min: [-2, -2, 0], max: [2, 2, 2], boundary: {x: open, y: open, z: slip}";
const OVER_GROUND: &str =
    "min: [-3, -3, 0], max: [3, 3, 3], boundary: {x: open, y: open, z: [wall, open]}";
const SPACE: &str = "min: [0, 0, 0], max: [1, 1, 1], boundary: unbounded";

fn settings(config: &str) -> Settings {
    Settings::parse(config, "test", &[]).unwrap().0
}

#[track_caller]
fn assert_length(domain: &str, body: &str, expected: f64) {
    let found = &settings(&format!(
        "viscosity: 0.01\ndomain: {{spacing: {SPACING}, {domain}}}\n\
         initial: {{velocity: [2, 0, 0]}}\ntime: {{end: 1}}\nbodies: [{{{body}}}]"
    ))
    .resolutions(2.0 * DVec3::X)[0];
    for length in [found.cells * SPACING, found.reynolds() / 200.0] {
        assert!((length - expected).abs() <= SPACING, "{length} for {body}");
    }
}

#[test]
fn a_body_that_crosses_the_domain_counts_by_its_chord() {
    let foil = "distance: 'hypot(x/0.5, y/0.1) - 1'";
    let tilted = "distance: 'hypot((0.8*x + 0.6*y)/0.5, (0.8*y - 0.6*x)/0.1) - 1'";
    for domain in [PLANE, BETWEEN_WALLS] {
        assert_length(domain, foil, 1.0);
        assert_length(domain, tilted, 1.0);
        assert_length(domain, "distance: 'hypot(x, y) - 0.5'", 1.0);
        assert_length(domain, "box: {min: [0, 0, -1], max: [1, 0.2, 3]}", 1.0);
        assert_length(domain, "box: {min: [0, 0, -1], max: [1, 1, 3]}", 1.0);
    }
    assert_length(PLANE, &format!("{foil}, shift: [0, 0.01*sin(t), 0]"), 1.0);
    // A wing with two ends has its span as its longest side, wherever the lattice's box may lie.
    assert_length(SPACE, "box: {min: [0, 0, 0], max: [0.6, 0.2, 3]}", 0.6);
}

#[test]
fn a_body_of_many_parts_counts_by_a_typical_one() {
    // Sixteen towers, 0.5 wide and 1 high.
    let block = |x: &str, y: &str, z: &str| format!("max(max({x}, {y}), {z})");
    let row = |axis: &str| format!("abs(abs(abs({axis}) - 1) - 0.5) - 0.25");
    let towers = block(&row("x"), &row("y"), "abs(z - 0.5) - 0.5");
    let plate = block("abs(x) - 2", "abs(y) - 2", "abs(z) - 0.2");
    let round_plate = "max(hypot(x, y) - 2.6, abs(z) - 0.2)";
    let speck = "sqrt((x - 2)^2 + (y - 2)^2 + (z - 1)^2) - 0.15";
    let ball = "sqrt(x^2 + y^2 + (z - 1)^2) - 0.75";
    let legs = block(
        "abs(abs(x) - 0.8) - 0.1",
        "abs(abs(y) - 0.8) - 0.1",
        "abs(z) - 1.1",
    );
    let top = block("abs(x) - 1", "abs(y) - 1", "abs(z - 1.1) - 0.1");
    for (shape, length) in [
        (towers.clone(), 0.5),
        (format!("min({towers}, {plate})"), 0.5),
        (format!("min({towers}, {round_plate})"), 0.5),
        (format!("min({towers}, z - 0.2)"), 0.5),
        (format!("min({ball}, {speck})"), 1.5),
        // Neither a dome's foot nor a table's top is the ground.
        ("sqrt(x^2 + y^2 + z^2) - 1".into(), 2.0),
        (format!("min({legs}, {top})"), 2.0),
    ] {
        assert_length(OVER_GROUND, &format!("distance: '{shape}'"), length);
    }
    let two_foils = "distance: 'hypot(x/0.5, (abs(y) - 1)/0.15) - 1'";
    assert_length(PLANE, two_foils, 1.0);
}

/// A rod 8 cells across, which resolves speeds up to 0.32, in a plane box at rest.
const ROD: &str = "
viscosity: 0.01
domain: {min: [-2, -1, 0], max: [2, 1, 0.5], spacing: 0.125, boundary: periodic}
initial: {velocity: [0, 0, 0]}
bodies: [{cylinder: {radius: 0.5}}]
time: {end: 2}
output: {every: 0.1}";

/// The warnings of too few cells in a run, each with its time.
fn warnings_on(team: &Team, changes: &[&str]) -> Vec<(f64, String)> {
    let changes = Vec::from_iter(changes.iter().map(ToString::to_string));
    let (settings, _) = Settings::parse(ROD, "test", &changes).unwrap();
    let mut simulation = settings.simulation(team).unwrap();
    let mut watch = ResolutionWatch::begin(&settings, &mut simulation);
    let taken = |from: &mut Simulation| {
        let notes = from.take_notes().into_iter();
        let notes = notes.filter(|note| note.warning && note.text.contains("too few"));
        Vec::from_iter(notes.map(|note| (from.time(), note.text)))
    };
    let mut warnings = taken(&mut simulation);
    while let Some(stop) = settings.next_stop(simulation.time()) {
        simulation.step_towards(stop).unwrap();
        watch.after_step(&mut simulation);
        warnings.extend(taken(&mut simulation));
    }
    warnings
}

fn times_of_warnings(changes: &[&str]) -> Vec<f64> {
    let warnings = warnings_on(&Team::solo(), changes).into_iter();
    warnings.map(|(time, _)| time).collect()
}

#[test]
fn a_speed_that_builds_up_earns_one_warning_when_it_is_too_high() {
    let pushed = times_of_warnings(&["force=[0.5, 0, 0]"]);
    assert!(matches!(pushed[..], [0.5..1.5]), "{pushed:?}");
    // These leave the mean velocity at zero.
    for stirred in [
        "force=['1.5*sin(pi*y)', 0, 0]",
        "initial.velocity=['2*sin(pi*y)', 0, 0]",
    ] {
        let times = times_of_warnings(&[stirred]);
        assert!(matches!(times[..], [0.01..2.0]), "{stirred}: {times:?}");
    }
}

#[test]
fn a_speed_that_is_resolved_or_was_warned_of_earns_no_more() {
    assert_eq!(times_of_warnings(&["force=[0.05, 0, 0]"]), []);
    let in_the_open = [
        "domain={min: [-2, -2, 0], max: [2, 2, 0.5], spacing: 0.125, \
         boundary: {x: open, y: open, z: periodic}}",
        "initial.velocity=[0.31, 0, 0]",
    ];
    assert_eq!(times_of_warnings(&in_the_open), []);
    let fast = ["initial.velocity=[1, 0, 0]", "force=[0.5, 0, 0]"];
    assert_eq!(times_of_warnings(&fast), [0.0]);
}

#[test]
fn ranks_warn_as_one_process_does() {
    // The first has another mean on the planes of each rank.
    for change in [
        "initial.velocity=['1 + 0.5*sin(4*pi*z)', 0, 0]",
        "force=['1.5*sin(pi*y)', 0, 0]",
    ] {
        let gist = |team: &Team| {
            let warnings = warnings_on(team, &[change]).into_iter();
            let needs = |text: String| text.split("that takes").nth(1).map(String::from);
            Vec::from_iter(warnings.map(|(time, text)| ((1e3 * time).round(), needs(text))))
        };
        let alone = gist(&Team::solo());
        assert_eq!(alone.len(), 1);
        for on_a_rank in rles_lattice::on_ranks(2, |ranks| gist(&Team::new(ranks))) {
            assert_eq!(on_a_rank, alone, "{change}");
        }
    }
}

#[test]
fn many_coarse_bodies_share_a_warning_that_names_the_worst() {
    let bodies = [0.3, 0.2, 0.6, 0.25].map(|radius| format!("{{cylinder: {{radius: {radius}}}}}"));
    let config = ROD.replace("{cylinder: {radius: 0.5}}", &bodies.join(", "));
    let all = settings(&config).resolutions(DVec3::ZERO);
    let warning = Resolution::warning(&all, |_| String::new()).unwrap();
    assert!(
        warning.contains("bodies[1].cylinder: 3.2 cells"),
        "{warning}"
    );
    assert!(warning.contains("the worst of 3 bodies"), "{warning}");
}
