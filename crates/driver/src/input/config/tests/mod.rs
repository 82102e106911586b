//! Each test changes one sound config, in the file and through `--set`.

mod meaning;
mod refusals;
mod robustness;

use crate::{Error, Result, Settings};

const SOUND: &str = "\
viscosity: 0.15
domain:
  min: [-pi, -pi, -pi]
  max: [pi, pi, pi]
  spacing: 2*pi/40
  boundary: periodic
  follow: false
initial:
  velocity: [sin(y), 0, 0]
force: [0, 0, 0]
time:
  end: 1
  step: auto
scheme:
  preset: stable
  diffusion: brownian
  copies: 10
  seed: 0
  filter_width: 2.5
  reseed_every: 1
pressure:
  method: fmm
  tolerance: 0.001
output:
  times: [0.5]
  particles: false
  slices: [z=0]
  probes: []
  spectra: null
checkpoint:
  every: 10m
";

fn parse(text: &str, overrides: &[&str]) -> Result<(Settings, Vec<String>)> {
    let overrides: Vec<_> = overrides.iter().map(ToString::to_string).collect();
    Settings::parse(text, "case.yaml", &overrides)
}

fn with(overrides: &[&str]) -> Settings {
    parse(SOUND, overrides).unwrap().0
}

#[track_caller]
fn refusal(text: &str, overrides: &[&str]) -> String {
    match parse(text, overrides) {
        Err(Error::Input(message)) => message,
        other => panic!("{overrides:?} on {text} gave {other:?}"),
    }
}

/// The sound config with another value under this dotted key, and the line of that key.
fn rewritten(key: &str, value: &str) -> (String, usize) {
    let name = key.rsplit('.').next().unwrap();
    let mut lines: Vec<_> = SOUND.lines().map(String::from).collect();
    let start = format!("{name}:");
    let at = lines.iter().position(|l| l.trim().starts_with(&start));
    let line = &mut lines[at.unwrap()];
    *line = format!("{} {value}", &line[..=line.find(':').unwrap()]);
    (lines.join("\n"), at.unwrap() + 1)
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "no {part:?} in {message}");
    }
}

#[test]
fn with_no_box_the_usual_sections_cut_what_is_in_the_flow() {
    let space = "viscosity: 0.1\ndomain: {spacing: 0.125, boundary: unbounded}\ntime: {end: 1}";
    let ring = "{center: [0.5, 9, -4], axis: [0, 0, 1], radius: 1, core: 0.4, circulation: 1}";
    for (things, planes) in [
        (
            "bodies=[{box: {min: [0, 10, -1], max: [2, 12, 3]}}]",
            [0.0, 1.0, 11.0],
        ),
        (
            "bodies=[{sphere: {radius: 1}, shift: [5 + t, 0, 0]}]",
            [0.0, 5.0, 0.0],
        ),
        (
            "bodies=[{sphere: {radius: 1, center: [4, 4, 0]}}, {sphere: {radius: 1, center: [0, 7, 0]}}]",
            [0.0, 0.0, 4.0],
        ),
        (&format!("initial.rings=[{ring}]"), [-4.0, 0.0, 9.0]),
    ] {
        let slices = parse(space, &[things]).unwrap().0.output.slices;
        assert_eq!(
            Vec::from_iter(slices.iter().map(|of| of.at)),
            planes,
            "{things}"
        );
    }
}
