//! `rles run`: what it writes and says, and which folders it takes.

use crate::flows::{BUSY, RING, TOO_LARGE_A_STEP, attributes, case, distance, files};

#[test]
fn a_run_says_what_to_open_and_draws_no_bar_in_a_log() {
    let folder = case(BUSY);
    let run = folder.run("--set output.slices=[z=2.2,x=0]").exits(0);
    let run = run.says("runs/case/field.pvd").says("Where the time went");
    assert!(!run.says(" left").stderr.contains(['\r', '\x1b']));
    for figure in ["z=2.2_0000", "z=2.2_0003", "x=0_0003"] {
        let png = folder.read(&format!("runs/case/slices/{figure}.png"));
        assert!(png.starts_with(b"\x89PNG"));
    }
    let column = |name| folder.column("runs/case/history.csv", name);
    assert_eq!(column("step"), Vec::from_iter((0..=9).map(f64::from)));
    assert_eq!(column("particles"), [1920.0; 10]);
    assert!(column("pressure_error").iter().any(|error| *error < 1e-3));
    assert!(column("impulse_x").iter().all(|cell| cell.is_nan()));
}

#[test]
fn threads_change_no_byte_and_the_saved_config_repeats_the_run() {
    for config in [BUSY, RING] {
        let folder = case(config);
        let extras = "--set output.slices=[y=0.1] --set output.compress=true --set time.end=0.3";
        folder
            .run(&format!("--out one --threads 1 {extras}"))
            .exits(0);
        folder
            .rles("run one/config.yaml --out two --threads 3")
            .exits(0);
        folder.assert_same_bytes("one", "two");
    }
}

#[test]
fn uneven_outputs_carry_their_physical_times() {
    let folder = case(&BUSY.replace("every: 0.3", "times: [0.07, 0.5]"));
    folder.run("--out out").exits(0);
    for series in ["field", "particles"] {
        let times = attributes(&folder.text(&format!("out/{series}.pvd")), "timestep");
        assert_eq!(times, ["0", "0.07", "0.5", "0.9"]);
    }
    let times = folder.column("out/history.csv", "time");
    assert!([0.07, 0.5, 0.9].iter().all(|time| times.contains(time)));
}

#[test]
fn a_step_far_too_large_stops_the_run_and_leaves_its_output_valid() {
    let folder = case(BUSY);
    let run = folder.run(&format!("--out out {TOO_LARGE_A_STEP}"));
    run.exits(1).says("time.step").says("t = ").says("is valid");
    assert!(folder.steps_in("out") < 5);
    assert_eq!(attributes(&folder.text("out/field.pvd"), "timestep"), ["0"]);
    folder.assert_readable("out");
    folder.rles("report out").exits(0);
}

#[test]
fn a_folder_with_a_run_is_refused_and_overwrite_removes_only_that_run() {
    let folder = case(BUSY);
    folder.run("--out out --set output.slices=[z=2]").exits(0);
    let own_files = [
        "notes.txt",
        "field/field_0001_clipped.vti",
        "slices/mine_0001.png",
        "checkpoint/README",
    ];
    for name in own_files {
        folder.write(&format!("out/{name}"), name);
    }
    let before = files(&folder.path("out"));
    folder
        .run("--out out")
        .exits(2)
        .says("--resume")
        .says("--overwrite");
    let not_finite = "--out out --overwrite --set initial.velocity=[1/x,0,0]";
    folder.run(not_finite).exits(2);
    assert!(files(&folder.path("out")) == before);

    let shorter = "--set time.end=0.2 --set output.particles=false --set output.probes=[]";
    folder
        .run(&format!("--out out --overwrite {shorter}"))
        .exits(0);
    for name in own_files {
        let path = format!("out/{name}");
        assert_eq!(folder.text(&path), name);
        std::fs::remove_file(folder.path(&path)).unwrap();
    }
    folder.run(&format!("--out fresh {shorter}")).exits(0);
    folder.assert_same_bytes("out", "fresh");
}

#[test]
fn files_of_the_users_own_are_not_replaced() {
    let folder = case(BUSY);
    folder.write("config.yaml", BUSY);
    for flag in ["", "--resume", "--overwrite"] {
        let run = folder.rles(&format!("run config.yaml --out . {flag}"));
        run.exits(2).says("would replace ./config.yaml");
    }
    assert_eq!(folder.text("config.yaml"), BUSY);
    folder.write("lab/history.csv", "date,reading\n");
    folder
        .run("--out lab --resume")
        .exits(2)
        .says("history.csv");
    folder.run("--out case.yaml").exits(2).says("is a file");
}

#[test]
fn a_run_that_never_began_leaves_no_folder() {
    let folder = case(BUSY);
    folder
        .run("--out out --set initial.velocity=[1/x,0,0]")
        .exits(2);
    assert!(!folder.path("out").exists());
}

#[test]
fn spectra_and_probes_agree_with_the_history_and_the_field() {
    let folder = case(BUSY);
    folder
        .run("--out out --set output.probes=[[1,-1,4]]")
        .exits(0);
    let spectra = |name| folder.column("out/spectra.csv", name);
    let thickness = spectra("k")[1];
    assert!((thickness - std::f64::consts::TAU / 8.0).abs() < 1e-12);
    for name in ["energy", "filtered_energy"] {
        let last = std::iter::zip(spectra("time"), spectra(name)).filter(|row| row.0 == 0.9);
        let total = thickness * last.map(|row| row.1).sum::<f64>();
        assert!(distance(&[total], &folder.column("out/history.csv", name)[9..]) < 1e-9);
    }
    let probe =
        ["x", "y", "z"].map(|a| folder.column("out/probes.csv", &format!("velocity_{a}"))[9]);
    let node = 2 + 12 * (3 + 10 * 6);
    let field = folder.array("out/field/field_0003.vti", "velocity");
    assert!(distance(&probe, &field[3 * node..][..3]) < 1e-4);
}

#[test]
fn averages_of_an_accelerating_stream_are_exact() {
    let folder = case(BUSY);
    let stream = "--set initial.velocity=[1,0,0] --set force=[2,-1,0] --set viscosity=0";
    folder.run(&format!("--out out {stream}")).exits(0);
    let array = |name| folder.array("out/average/average_0003.vti", name);
    let (middle, variance) = ((0.15 + 0.9) / 2.0, 0.75 * 0.75 / 12.0);
    let mean = [1.0 + 2.0 * middle, -middle, 0.0];
    let stress = [4.0, 1.0, 0.0, -2.0, 0.0, 0.0].map(|product| product * variance);
    assert!(distance(&array("mean_velocity"), &mean.repeat(1920)) < 1e-5);
    assert!(distance(&array("reynolds_stress"), &stress.repeat(1920)) < 1e-5);
}

#[test]
fn a_report_stands_alone_and_keeps_text_as_text() {
    let folder = case(BUSY);
    folder.rles("report .").exits(2).says("holds no run");
    folder
        .run("--out <b>&run --set output.slices=[z=2]")
        .exits(0);
    let config = folder.text("<b>&run/config.yaml") + "# </pre><script>alert(1)</script>\n";
    folder.write("<b>&run/config.yaml", config);
    folder.rles("report <b>&run").exits(0).prints("report.html");
    let page = folder.text("<b>&run/report.html");
    assert!(!page.contains("<script") && !page.contains("<b>"));
    assert!(page.contains("&lt;b&gt;&amp;run") && page.contains("&lt;script&gt;"));
    let pictures = attributes(&page, "alt");
    for title in [
        "Energy",
        "Energy budget",
        "Energy spectra",
        "Measured pressure error",
    ] {
        assert!(pictures.iter().any(|alt| alt == title), "{title}");
    }
    assert_eq!(
        pictures.iter().filter(|alt| alt.contains("z = 2")).count(),
        4
    );
    assert!(
        attributes(&page, "src")
            .iter()
            .all(|to| to.starts_with("data:"))
    );
    assert!(
        attributes(&page, "href")
            .iter()
            .all(|to| to.starts_with('#'))
    );
    assert!(page.contains("<th>checkpoints"));
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_several_ranks() {
    let folder = case(BUSY);
    let mut command = folder.command("run case.yaml");
    command.envs([("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "4")]);
    let run = crate::support::Finished::from(command.output().unwrap());
    run.exits(2).says("--features mpi");
}
