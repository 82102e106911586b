//! What sound configs mean.

use super::*;
use crate::settings::{Initial, Preset, Slice};
use glam::DVec3;
use std::f64::consts::PI;
use std::time::Duration;

#[test]
fn other_spellings_are_read_as_meant() {
    for (key, plain, spellings) in [
        (
            "viscosity",
            "0.15",
            &["\"0.15\"", "“0.15”", ".15", "+15E-2", "3/20", "!!str 0.15"][..],
        ),
        (
            "domain.spacing",
            "2*pi/40",
            &["2π/40", "2 * PI / 40", "tau/40", "2*pi*40**-1"],
        ),
        ("domain.boundary", "periodic", &["Periodic", "'PERIODIC '"]),
        ("pressure.method", "fmm", &["FMM"]),
        (
            "pressure.method",
            "barnes-hut",
            &["barnes_hut", "Barnes Hut", "BarnesHut"],
        ),
        (
            "pressure.tolerance",
            "0.001",
            &["1E-3", "1.0d-3", "1D-03", "1e−3", "10^-3"],
        ),
        (
            "scheme.copies",
            "10",
            &["1e1", "10.0", "'10'", "2*5", "010"],
        ),
        ("time.step", "auto", &["Auto", "null"]),
        ("output.particles", "true", &["True", "yes", "ON", "1"]),
        (
            "output.times",
            "[0.25, 0.5]",
            &["[0.5, 1/4, 0.5, 0, 1, 7]", "[0.25,0.5]"],
        ),
        ("output.slices", "[x=0.5]", &["X = 1/2", "['x=.5', x=0.5]"]),
        ("output.slices", "[]", &["none", "false"]),
        ("output.probes", "[[1, 2, 3]]", &["[1,2,3]"]),
        (
            "checkpoint.every",
            "90m",
            &["1.5h", "1h 30min", "90M", "5400", "01:30:00", "0-1:30:0"],
        ),
    ] {
        let expected = with(&[&format!("{key}={plain}")]).to_yaml();
        for spelling in spellings {
            let in_file = parse(&rewritten(key, spelling).0, &[]).unwrap().0;
            assert_eq!(in_file.to_yaml(), expected, "{spelling}");
            assert_eq!(with(&[&format!("{key}={spelling}")]).to_yaml(), expected);
        }
    }
}

#[test]
fn other_layouts_are_read_as_meant() {
    let anchored = SOUND
        .replace("  copies: 10\n", "  <<: [*many, *few]\n")
        .replace("force: [0, 0, 0]", "force: [&none 0, *none, *none]");
    for text in [
        format!(
            "x-few: &few {{copies: 2, seed: 9}}\nspare:\n  a: &many {{copies: 10}}\n{anchored}"
        ),
        format!("\u{feff}%YAML 1.2\n---\n{SOUND}---\n"),
        format!("```yaml\n{SOUND}```"),
        SOUND.replace('\n', "  # [0, 1)\r\n"),
        SOUND.replace("  ", "\u{a0}\u{a0}"),
        SOUND
            .replace("domain", "Domain")
            .replace("filter_", "Filter-"),
        SOUND.replace("[-pi, -pi, -pi]", "\n    - -pi\n    - -pi\n    - -pi"),
    ] {
        assert_eq!(parse(&text, &[]).unwrap().0.to_yaml(), with(&[]).to_yaml());
    }
}

#[test]
fn the_required_keys_are_enough() {
    let text = "{viscosity: 0, time: {end: 2}, initial: {velocity: [1, 0, 0]},
        domain: {min: [0, -1, 2], max: [2, 2, 6], spacing: 0.25, boundary: open}}";
    let (settings, remarks) = parse(text, &[]).unwrap();
    assert_eq!(remarks, [""; 0]);
    assert_eq!(settings.lattice.counts, [9, 13, 17]);
    assert_eq!(settings.time_step, None);
    assert_eq!(settings.scheme.preset, Preset::Stable);
    assert_eq!(settings.output.times, [0.0, 2.0]);
    assert_eq!(settings.checkpoint_every, Duration::from_secs(600));
    let planes = [(2, 4.0), (0, 1.0), (1, 0.0)].map(|(axis, at)| Slice { axis, at });
    assert_eq!(settings.output.slices, planes);
    assert!(!settings.output.spectra);

    let periodic = parse(text, &["domain.boundary=periodic"]).unwrap().0;
    assert_eq!(periodic.lattice.counts, [8, 12, 16]);
    assert!(periodic.output.spectra);
    let paper = parse(text, &["scheme.preset=paper"]).unwrap().0.scheme;
    assert_eq!((paper.filter_width, paper.reseed_every), (1.0, 0));
}

#[test]
fn a_near_spacing_is_snapped_with_a_note() {
    let (settings, remarks) = parse(SOUND, &["domain.spacing=0.157"]).unwrap();
    assert_eq!(settings.lattice.spacing, DVec3::splat(PI / 20.0));
    assert_mentions(&remarks[0], &["note: ", "domain.spacing", "0.15708"]);

    let open = ["domain.boundary=open", "domain.spacing=0.5"];
    let (settings, remarks) = parse(SOUND, &open).unwrap();
    assert_eq!(settings.lattice.sides(), DVec3::splat(6.0));
    assert_mentions(&remarks[0], &["note: ", "2.85841"]);
}

#[test]
fn output_times_are_the_decimals_that_a_user_would_type() {
    let times = |end| with(&["output.every=0.1", end]).output.times;
    assert_eq!(times("time.end=0.3"), [0.0, 0.1, 0.2, 0.3]);
    assert_eq!(times("time.end=0.45"), [0.0, 0.1, 0.2, 0.3, 0.4, 0.45]);
    assert_eq!(times("time.end=0"), [0.0]);
}

#[test]
fn overrides_reach_into_lists_and_displace_alternatives() {
    let rings = "initial.rings=[{radius: 1, core: 0.25, circulation: 1}]";
    let settings = with(&[
        rings,
        "initial.rings[0].core=0.3",
        "force.2=-t",
        "time={end: 3}",
    ]);
    assert!(matches!(&settings.initial, Initial::Rings(rings) if rings[0].core == 0.3));
    assert_eq!(settings.force[2].at(DVec3::ZERO, 2.0), -2.0);
    assert_eq!(settings.end_time, 3.0);

    let (settings, remarks) = parse(SOUND, &["time.end=2", "Time.End=4"]).unwrap();
    assert_eq!(settings.end_time, 4.0);
    assert_mentions(&remarks[0], &["warning: ", "time.end twice"]);
}

#[test]
fn the_written_config_gives_the_same_settings() {
    for overrides in [
        &["domain.max=[pi, 3*pi, 0.001]", "domain.spacing=0.15712"][..],
        &["scheme.seed=18446744073709551615", "viscosity=1e-30/3"],
        &["force=['max(x, t)  * 2π', -0.0, 1e20]", "time.step=1/3"],
        &["initial.rings={axis: [1, 2, 3], radius: 1/3, core: 0.2, circulation: -1}"],
        &["initial.spectrum=k^4*exp(-k)", "output.every=0.3"],
        &[
            "initial.spectrum=[[1, 0.1], [9, 1e-9]]",
            "output.average_from=0.1",
        ],
        &[r#"initial={file: 'a "b", #c\.vti', array: "u: 1", axes: zyx}"#],
        &[
            "domain={boundary: open, follow: true}",
            "checkpoint.every=40d 1ms",
        ],
        &[
            "output={slices: [x=-1e-7, y=pi/3], probes: [[0.1, 9, 1/3]]}",
            "time.end=0",
        ],
    ] {
        let first = with(overrides);
        let mut second = parse(&first.to_yaml(), &[]).unwrap().0;
        assert_eq!(second.to_yaml(), first.to_yaml());
        second.given = first.given.clone();
        assert_eq!(format!("{second:?}"), format!("{first:?}"));
    }
}

#[test]
fn physics_changes_with_the_key_that_was_changed_and_no_other() {
    let before = with(&[]).physics();
    let changed = |assignment: &str| -> Vec<String> {
        let after = with(&[assignment]).physics();
        assert_eq!(after.len(), before.len());
        let differing = after.into_iter().filter(|row| !before.contains(row));
        differing.map(|(key, _)| key).collect()
    };
    for assignment in [
        "viscosity=0.150001",
        "domain.spacing=pi/10",
        "domain.boundary=open",
        "initial.velocity=[sin(z), 0, 0]",
        "force=[0, 0, t]",
        "time.step=0.1",
        "scheme.seed=1",
        "pressure.tolerance=1e-4",
    ] {
        assert_eq!(changed(assignment), [assignment.split('=').next().unwrap()]);
    }
    for assignment in [
        "viscosity=3/20",
        "initial.velocity=[SIN( y ), 0.0, 1 - 1]",
        "time.end=9",
        "output.every=0.1",
        "checkpoint.every=1s",
    ] {
        assert_eq!(changed(assignment), [""; 0]);
    }
}

#[test]
fn what_is_said_of_many_items_is_said_once_for_each_kind() {
    let outside =
        |x: i32| format!("{{sphere: {{center: [{x}, 0, 0], radius: 1}}, shift: [t, 0, 0]}}");
    let thin = "{sphere: {radius: 0.15}}";
    let bodies = format!("bodies=[{}, {thin}, {}]", outside(-9), outside(17));
    let (_, remarks) = parse(SOUND, &["domain.boundary=slip", "scheme.copies=1", &bodies]).unwrap();
    let [outside, thin] = &remarks[..] else {
        panic!("{remarks:?}");
    };
    super::assert_mentions(outside, &["bodies[0]", "outside", "the first of 2 bodies"]);
    assert!(
        thin.contains("bodies[1]") && !thin.contains("with this warning"),
        "{thin}"
    );
}

#[test]
fn a_name_may_hold_the_escaped_pairs_of_json() {
    for (written, name) in [
        (r#""a \ud83d\ude00\uD835\uDF08 \u00e9""#, "a 😀𝜈 é"),
        (r#""\"\\\ud83d\ude00""#, "\"\\😀"),
        (r#""\\ud83d\\ude00""#, r"\ud83d\ude00"),
        (r"'\ud83d\ude00'", r"\ud83d\ude00"),
    ] {
        let bodies = format!("[{{\"name\": {written}, \"sphere\": {{\"radius\": 1}}}}]");
        let in_file = parse(&format!("{SOUND}bodies: {bodies}"), &[]).unwrap().0;
        assert_eq!(in_file.bodies[0].name, name);
        assert_eq!(with(&[&format!("bodies={bodies}")]).bodies[0].name, name);
    }
    let half = format!("{SOUND}bodies: [{{name: \"\\ud83d\\u0041\", sphere: {{radius: 1}}}}]");
    super::assert_mentions(&super::refusal(&half, &[]), &["case.yaml:32"]);
}
