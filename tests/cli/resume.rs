//! Nothing is lost: runs are killed, signalled, damaged and starved of disk, and then resumed.
#![cfg(unix)]

use crate::flows::{
    BUSY, ENDLESS, RING, Running, TOO_LARGE_A_STEP, TOWED, attributes, case, distance, files, send,
    wait_until,
};
use crate::support::Folder;
use std::time::Instant;

/// With a scalar, tracers, a free body and their means.
const LADEN: &str = "
viscosity: 0.02
domain: {min: [-1, -1, 0], max: [1, 1, 0], spacing: 1/10, boundary: {x: periodic, y: wall, z: flat}}
initial: {velocity: [1 - y^2, 0, 0]}
force: [0, heat, 0]
gravity: [0, -1, 0]
scalars: [{name: heat, diffusivity: 0.02, bodies: {ball: 1}}]
tracers: [{name: smoke, at: [[-0.8, 0.1, 0]], every: 0.04, diffusivity: 0.01}]
bodies: [{name: ball, cylinder: {radius: 0.4}, density: 2}]
time: {end: 0.18, step: 0.03}
output: {average_from: 0.05, probes: [[0.5, 0, 0]], slices: [], precision: single}
";

/// A folder in which this config has run undisturbed, into `calm`.
fn with_calm_run(config: &str) -> Folder {
    let folder = case(config);
    folder.run("--out calm").exits(0);
    folder
}

#[test]
fn a_run_in_sittings_of_one_step_gives_the_same_bytes() {
    let automatic = BUSY.replace("step: 0.1", "step: auto");
    let wandering = format!("{BUSY}scheme: {{copies: 2, reseed_every: 2}}");
    for config in [
        &automatic,
        &wandering,
        RING,
        TOWED,
        crate::solids::CUBE,
        LADEN,
    ] {
        let folder = with_calm_run(config);
        for sitting in 1..folder.steps_in("calm") {
            let threads = 1 + sitting % 3;
            let run = folder.run(&format!(
                "--out out --resume --max-time 1ms --threads {threads}"
            ));
            run.exits(3).says("--resume");
            assert_eq!(folder.steps_in("out"), sitting);
        }
        folder.run("--out out --resume --max-time 1h").exits(0);
        folder.assert_same_bytes("out", "calm");
        assert_eq!(folder.checkpoints("out").len(), 2);
    }
}

#[test]
fn a_run_killed_at_any_moment_resumes_to_the_same_bytes() {
    for every in ["1ms", "1h"] {
        let folder = case(&format!("{BUSY}checkpoint: {{every: {every}}}"));
        let start = Instant::now();
        folder.run("--out calm").exits(0);
        // Each sitting lives a little longer than the last, so the kills fall all over the run.
        let increment = start.elapsed() / 100;
        for sitting in 0.. {
            let mut run = folder.start("--out out --resume");
            wait_until(|| folder.path("out").exists() || run.has_ended());
            std::thread::sleep(increment.mul_f64(f64::from(sitting).powf(1.5)));
            run.kill();
            let run = run.finish();
            folder.assert_readable("out");
            if run.status.is_some() {
                run.exits(0);
                assert!(sitting > 0);
                break;
            }
        }
        folder.assert_same_bytes("out", "calm");
    }
}

#[test]
fn signals_stop_a_run_with_a_checkpoint_of_its_last_step() {
    let folder = case(BUSY);
    for signal in ["TERM", "INT", "USR1"] {
        let before = folder.steps_in("out");
        let run = folder.start(&format!("--out out --resume {ENDLESS}"));
        wait_until(|| folder.steps_in("out") > before);
        send(signal, run.id());
        run.finish().exits(3).says("signal");
        let last = folder.checkpoints("out").pop().unwrap();
        assert!(last.ends_with(&format!("-{:08}", folder.steps_in("out"))));
    }
}

#[test]
fn a_running_folder_is_locked_and_checkpoints_on_request() {
    let folder = case(BUSY);
    let mut run = folder.start(&format!("--out out {ENDLESS}"));
    wait_until(|| folder.steps_in("out") > 0);
    for flag in ["", "--resume", "--overwrite"] {
        folder
            .run(&format!("--out out {flag}"))
            .exits(2)
            .says("in use");
    }
    send("USR2", run.id());
    wait_until(|| folder.checkpoints("out").len() == 2);
    let steps = folder.steps_in("out");
    wait_until(|| folder.steps_in("out") > steps + 1 || run.has_ended());
    assert!(!run.has_ended());
}

#[test]
fn a_finished_run_extends_with_each_time_once() {
    let folder = with_calm_run(BUSY);
    folder.run("--out out --set time.end=0.3").exits(0);
    folder.run("--out out --resume").exits(0);
    folder
        .rles("run out/config.yaml --resume")
        .exits(0)
        .says("Already finished");
    folder.assert_same_bytes("out", "calm");

    std::fs::remove_file(folder.path("out/field/field_0001.vti")).unwrap();
    folder.run("--out out --resume --set time.end=1").exits(0);
    let times = attributes(&folder.text("out/field.pvd"), "timestep");
    assert_eq!(times, ["0", "0.6", "0.9", "1"]);
}

#[test]
fn changed_physics_is_refused_by_name_and_touches_nothing() {
    let folder = with_calm_run(BUSY);
    let before = files(&folder.path("calm"));
    for (key, value) in [
        ("viscosity", "0.03"),
        ("domain.spacing", "0.25"),
        ("force", "[0,0,0]"),
        ("scheme.seed", "1"),
        ("scheme.diffusion", "expected"),
        ("time.end", "0.6"),
        ("output.average_from", "0.2"),
    ] {
        let run = folder.run(&format!("--out calm --resume --set {key}={value}"));
        run.exits(2).says(&format!("`{key}`"));
    }
    assert!(files(&folder.path("calm")) == before);
}

#[test]
fn the_step_and_the_tolerance_may_change_with_a_note() {
    let folder = case(BUSY);
    folder.run("--out out --set time.end=0.3").exits(0);
    folder
        .run("--out out --resume --set time.step=0.05 --set pressure.tolerance=1e-4")
        .exits(0)
        .says("note: `time.step` was 0.1 and is now 0.05, from t = 0.3 on")
        .says("note: `pressure.tolerance` was 0.001");
    let steps = folder.column("out/history.csv", "dt");
    assert!(distance(&steps[1..], &[&[0.1; 3][..], &[0.05; 12]].concat()) < 1e-9);
}

#[test]
fn a_run_that_diverged_goes_on_with_a_shorter_step() {
    let folder = with_calm_run(BUSY);
    folder
        .run(&format!("--out out {TOO_LARGE_A_STEP}"))
        .exits(1);
    let run = folder.run("--out out --resume").exits(0);
    run.says("`time.step` was 50");
    let [energy, calm] =
        ["out", "calm"].map(|run| folder.column(&format!("{run}/history.csv"), "energy"));
    assert!(distance(&energy, &calm) < 1e-3);
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_previous_one() {
    let folder = with_calm_run(BUSY);
    folder.run("--out base --set time.end=0.6").exits(0);
    folder.run("--out base --resume").exits(0);
    let harms: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.truncate(bytes.len() / 2),
        Vec::clear,
        |bytes| bytes[100] ^= 4,
        |bytes| bytes.push(0),
    ];
    for name in ["manifest.csv", "part-0.bin"] {
        let file = format!("out/checkpoint/step-00000009/{name}");
        for harm in harms.map(Some).into_iter().chain([None]) {
            folder.copy("base", "out");
            let mut bytes = folder.read(&file);
            std::fs::remove_file(folder.path(&file)).unwrap();
            if let Some(harm) = harm {
                harm(&mut bytes);
                folder.write(&file, bytes);
            }
            let run = folder.run("--out out --resume").exits(0);
            run.says(&format!("warning: {file} is damaged"))
                .says("step 6");
            folder.assert_same_bytes("out", "calm");
        }
    }
}

#[test]
fn results_without_a_sound_checkpoint_are_kept() {
    let folder = with_calm_run(BUSY);
    let history = folder.text("calm/history.csv");
    for checkpoint in folder.checkpoints("calm") {
        folder.write(&format!("{checkpoint}/part-0.bin"), "");
    }
    folder
        .run("--out calm --resume")
        .exits(2)
        .says("no sound checkpoint");
    std::fs::remove_dir_all(folder.path("calm/checkpoint")).unwrap();
    folder
        .run("--out calm --resume")
        .exits(2)
        .says("--overwrite");
    assert_eq!(folder.text("calm/history.csv"), history);
}

#[test]
fn a_table_that_lacks_rows_is_named_with_its_gap() {
    let bodies = "bodies: [{sphere: {center: [2, 0, 3], radius: 1}}, {sphere: {center: [2, 0, 7], radius: 1}}]";
    let folder = with_calm_run(&format!("{BUSY}{bodies}"));
    let gaps_after = |table: &str, harm: &dyn Fn(&str) -> String| {
        folder.copy("calm", "out");
        let file = format!("out/{table}");
        folder.write(&file, harm(&folder.text(&file)));
        let said = folder.run("--out out --resume").exits(0).stderr;
        let gaps = said.lines().filter(|line| line.contains("lacks rows"));
        Vec::from_iter(gaps.map(|line| line.split(';').next().unwrap().to_owned()))
    };
    let start_of = |text: &str, step: u64| text.find(&format!("\n{step},")).unwrap() + 1;
    for table in ["history.csv", "forces.csv", "probes.csv", "spectra.csv"] {
        let gap = |steps: &str, times: &str| match table {
            "spectra.csv" => [format!("warning: {table} lacks rows of t = {times}")],
            _ => [format!("warning: {table} lacks rows of step {steps}")],
        };
        assert_eq!(gaps_after(table, &str::to_owned), [""; 0]);
        let cut_short = |text: &str| text[..start_of(text, 6) + 4].to_owned();
        assert_eq!(gaps_after(table, &cut_short), gap("6 to 9", "0.6 to 0.9"));
        let last_row_cut = |text: &str| text[..text.len() - 2].to_owned();
        assert_eq!(gaps_after(table, &last_row_cut), gap("9", "0.9"));
        let hollow = |text: &str| [&text[..start_of(text, 3)], &text[start_of(text, 6)..]].concat();
        assert_eq!(gaps_after(table, &hollow), gap("3 to 5", "0.3"));
        assert_eq!(
            gaps_after(table, &|_| String::new()),
            gap("0 to 9", "0 to 0.9")
        );
    }
}

#[test]
fn a_table_that_was_asked_for_later_has_no_gap() {
    let folder = case(BUSY);
    for changes in [
        "--set time.end=0.3 --set output.probes=[] --set output.spectra=false",
        "--set time.end=0.6",
        "",
    ] {
        let run = folder
            .run(&format!("--out out --resume {changes}"))
            .exits(0);
        assert!(!run.stderr.contains("lacks rows"), "{}", run.stderr);
    }
}

#[test]
fn a_checkpoint_of_format_1_resumes() {
    let folder = Folder::new();
    folder.copy(
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1"),
        "out",
    );
    let run = folder
        .rles("run out/case.yaml --out out --resume --set time.end=2")
        .exits(0);
    run.says("Resuming from t = 1.5, step 15")
        .says("history.csv lacks rows of step 0 to 15");
    let wave = |z: f64, time: f64| (-0.1 * time).exp() * (z - time).sin();
    let mean = |z: f64| {
        (0..200)
            .map(|i| wave(z, 0.01 * (f64::from(i) + 0.5)))
            .sum::<f64>()
            / 200.0
    };
    let check = |series: &str, name: &str, exact: &dyn Fn(f64) -> f64| {
        let found = folder.array(&format!("out/{series}/{series}_0002.vti"), name);
        let heights = (0..256).map(|node| f64::from(node / 16) * std::f64::consts::FRAC_PI_8);
        let expected: Vec<_> = heights.flat_map(|z| [exact(z), 0.0, 1.0]).collect();
        assert!(distance(&found, &expected) < 0.01, "{name}");
    };
    check("field", "velocity", &|z| wave(z, 2.0));
    check("average", "mean_velocity", &mean);
}

#[test]
fn averages_can_begin_when_a_run_is_extended() {
    let folder = with_calm_run(&BUSY.replace("average_from: 0.15", "average_from: 0.6"));
    folder
        .run("--out out --set time.end=0.6 --set output.average_from=null")
        .exits(0);
    folder.run("--out out --resume").exits(0);
    folder.assert_same_bytes("out", "calm");
}

fn assert_resumes_after_failing(folder: &Folder, script: &str, cause: &str) {
    let run = Running::start(folder.shell(script)).finish();
    run.exits(1).says("cannot write").says(cause);
    folder.assert_readable("out");
    folder.run("--out out --resume").exits(0);
    folder.assert_same_bytes("out", "calm");
    std::fs::remove_dir_all(folder.path("out")).unwrap();
}

#[test]
fn a_limit_on_file_size_fails_the_run_and_it_resumes() {
    let folder = with_calm_run(&BUSY.replace("particles: true", "particles: false"));
    // In blocks of 512 bytes: these stop the config, the field, and the averages or a checkpoint.
    for blocks in [1, 100, 260] {
        let script = format!("ulimit -f {blocks}; exec \"$RLES\" run case.yaml --out out");
        assert_resumes_after_failing(&folder, &script, "too large");
    }
}

#[test]
#[ignore = "mounts a small disk, which needs Linux with user namespaces"]
fn a_disk_that_fills_at_any_point_fails_the_run_and_it_resumes() {
    let folder = with_calm_run(&format!("{BUSY}checkpoint: {{every: 1ms}}"));
    let needed: usize = files(&folder.path("calm")).values().map(Vec::len).sum();
    for tenths in 0..10 {
        let size = 4096 + needed * tenths / 10;
        let script = format!(
            "mkdir -p disk && exec unshare -rm sh -c 'mount -t tmpfs -o size={size} tmpfs disk && \
             \"$RLES\" run case.yaml --out disk/out; status=$?; cp -r disk/out out; exit $status'"
        );
        assert_resumes_after_failing(&folder, &script, "No space left");
    }
}
