//! Runs on several ranks, launched by Open MPI on this machine.
#![cfg(feature = "mpi")]

use crate::flows::{
    BUSY, ENDLESS, RING, Running, TOO_LARGE_A_STEP, TOWED, attributes, case, distance, files, send,
    wait_until,
};
use crate::support::{Finished, Folder};

/// The pressure tolerance of these runs, and so the distance allowed between them.
const TOLERANCE: f64 = 1e-3;

/// Starts ranks that each note their process id and run `prelude` first.
fn launch(folder: &Folder, ranks: usize, prelude: &str, arguments: &str) -> Running {
    Running::start(folder.shell(&format!(
        "[ $(id -u) = 0 ] && root=--allow-run-as-root; \
         TMPDIR=$PWD exec mpirun -n {ranks} $root --oversubscribe --bind-to none --mca oob_tcp_if_include lo \
         --mca pml ob1 --mca btl self,vader --mca mpi_yield_when_idle 1 \
         sh -c 'set -f; rank=$OMPI_COMM_WORLD_RANK; echo $$ > pid-$rank; {prelude} \
         exec \"$RLES\" run case.yaml {arguments}'"
    )))
}

fn run_on(folder: &Folder, ranks: usize, arguments: &str) -> Finished {
    launch(folder, ranks, "", arguments).finish()
}

/// An array of the last file of a series, joined from its pieces if it has any.
fn last_array(folder: &Folder, run: &str, series: &str, name: &str) -> Vec<f64> {
    let file = attributes(&folder.text(&format!("{run}/{series}.pvd")), "file").pop();
    let file = format!("{run}/{}", file.unwrap());
    if file.ends_with(".vti") {
        return folder.array(&file, name);
    }
    let (index, mut whole) = (folder.text(&file), Vec::new());
    for (extent, source) in
        std::iter::zip(attributes(&index, "Extent"), attributes(&index, "Source"))
    {
        let extent: Vec<usize> = extent.split(' ').map(|end| end.parse().unwrap()).collect();
        let piece = folder.array(&format!("{run}/{series}/{source}"), name);
        let shared = whole.len().min(piece.len() / (extent[5] - extent[4] + 1));
        assert!(
            whole.ends_with(&piece[..shared]),
            "{source} shares no plane"
        );
        whole.extend(&piece[shared..]);
    }
    whole
}

#[track_caller]
fn assert_same_flow(folder: &Folder, run: &str, other: &str) {
    let check = |what: &str, read: &dyn Fn(&str) -> Vec<f64>| {
        let distance = distance(&read(run), &read(other));
        assert!(distance < TOLERANCE, "{what} in {run}: {distance:e}");
    };
    for (series, name) in [
        ("field", "velocity"),
        ("field", "vorticity"),
        ("average", "mean_velocity"),
        ("average", "reynolds_stress"),
    ] {
        check(name, &|run| last_array(folder, run, series, name));
    }
    let columns = [
        ("history", "time"),
        ("history", "particles"),
        ("history", "energy"),
        ("history", "enstrophy"),
        ("probes", "velocity_z"),
        match folder.path(other).join("spectra.csv").exists() {
            true => ("spectra", "energy"),
            false => ("history", "impulse_z"),
        },
    ];
    for (table, name) in columns {
        check(name, &|run| {
            folder.column(&format!("{run}/{table}.csv"), name)
        });
    }
}

#[test]
fn one_to_four_ranks_give_the_same_noisy_flow_in_a_stream() {
    let folder = case(&format!("{BUSY}scheme: {{increments: independent}}"));
    folder.run("--out alone").exits(0);
    for ranks in 1..=4 {
        let run = run_on(&folder, ranks, &format!("--out on-{ranks}")).exits(0);
        assert_eq!(run.stderr.matches("Finished").count(), 1);
        assert_eq!(run.stderr.contains("messages"), ranks > 1);
        assert_same_flow(&folder, &format!("on-{ranks}"), "alone");
    }
    folder.assert_same_bytes("on-1", "alone");
    // The noise is large enough that ranks which drew their own would be caught.
    folder.run("--out reseeded --set scheme.seed=1").exits(0);
    let velocity = |run| last_array(&folder, run, "field", "velocity");
    assert!(distance(&velocity("reseeded"), &velocity("alone")) > 2.0 * TOLERANCE);
}

#[test]
fn every_kind_of_run_works_on_several_ranks() {
    let gale = BUSY
        .replace("'3 + cos", "'47 + cos")
        .replace("step: 0.1", "step: auto");
    for (config, ranks, options) in [
        (BUSY, 3, "--set scheme.diffusion=expected"),
        (BUSY, 2, "--set scheme.copies=2 --set scheme.reseed_every=3"),
        (&gale, 4, ""),
        (BUSY, 2, "--set pressure.method=direct --set time.end=0.2"),
        (
            BUSY,
            3,
            "--set scheme.preset=paper --set time.end=0.003 --set time.step=0.001 --set output.average_from=0",
        ),
        (RING, 3, ""),
        (RING, 4, "--set scheme.diffusion=expected"),
    ] {
        let folder = case(config);
        folder.run(&format!("--out alone {options}")).exits(0);
        run_on(&folder, ranks, &format!("--out team {options}")).exits(0);
        assert_same_flow(&folder, "team", "alone");
    }
}

#[test]
fn levels_and_their_averages_resume_on_other_ranks() {
    let folder = case(TOWED);
    folder.run("--out alone").exits(0);
    run_on(&folder, 3, "--out team --set time.end=0.4").exits(0);
    run_on(&folder, 2, "--out team --resume").exits(0);
    for (table, name) in [
        ("forces", "force_x"),
        ("probes", "velocity_x"),
        ("history", "particles"),
    ] {
        let [team, alone] =
            ["team", "alone"].map(|run| folder.column(&format!("{run}/{table}.csv"), name));
        assert!(distance(&team, &alone) < TOLERANCE, "{name}");
    }
    folder.assert_readable("team");
}

#[test]
fn more_ranks_than_planes_work_and_what_cannot_is_refused_by_name() {
    let thin = BUSY
        .replace("pi*z/4", "pi*z")
        .replace("max: [6, 2.5, 9]", "max: [6, 2.5, 3]");
    let folder = case(&thin);
    folder.run("--out alone").exits(0);
    run_on(&folder, 4, "--out team").exits(0);
    assert_same_flow(&folder, "team", "alone");
    run_on(&folder, 5, "--out many").exits(0);
    assert_same_flow(&folder, "many", "alone");
    let run = run_on(&folder, 2, "--out crowd --set pressure.method=barnes-hut");
    run.exits(2).says("pressure.method").says("barnes-hut");
    assert!(!folder.path("crowd").exists());
}

#[test]
fn sections_across_and_between_ranks_are_those_of_one_process() {
    let folder = case(BUSY);
    // z = 4.8 lies between two slabs, and z = 8.7 between the last and the first.
    let options = "--set time.end=0 --set output.slices=[x=1.2,z=4.8,z=8.7]";
    folder.run(&format!("--out alone {options}")).exits(0);
    run_on(&folder, 4, &format!("--out team {options}")).exits(0);
    let figures = |run: &str| files(&folder.path(run).join("slices"));
    assert_eq!(figures("team").len(), 3);
    assert!(figures("team") == figures("alone"));
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks() {
    for config in [BUSY, RING] {
        let folder = case(config);
        run_on(&folder, 3, "--out calm").exits(0);
        run_on(&folder, 3, "--out out --set time.end=0.3").exits(0);
        folder.copy("out", "same");
        run_on(&folder, 3, "--out same --resume --threads 2").exits(0);
        folder.assert_same_bytes("same", "calm");
        folder.run("--out out --resume --set time.end=0.6").exits(0);
        run_on(&folder, 4, "--out out --resume --max-time 1ms").exits(3);
        run_on(&folder, 2, "--out out --resume").exits(0);
        assert_same_flow(&folder, "out", "calm");
    }
}

#[test]
fn a_signal_to_one_rank_checkpoints_all_and_the_death_of_one_ends_all() {
    let folder = case(BUSY);
    let interrupt = |signal: &str| {
        let before = folder.steps_in("out");
        let run = launch(&folder, 3, "", &format!("--out out --resume {ENDLESS}"));
        wait_until(|| folder.steps_in("out") > before);
        send(signal, folder.text("pid-2").trim());
        run.finish()
    };
    interrupt("TERM").exits(3).says("signal");
    let last = folder.checkpoints("out").pop().unwrap();
    assert!(last.ends_with(&format!("-{:08}", folder.steps_in("out"))));
    folder.write(&format!("{last}/part-1.bin"), "cut short");
    let killed = interrupt("KILL").says("part-1.bin is damaged");
    assert!(!matches!(killed.status, Some(0 | 3)));
    folder.assert_readable("out");
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let folder = case(BUSY);
    folder.write("empty/nothing", "");
    folder.write("apart/case.yaml", BUSY);
    folder.write("other/case.yaml", BUSY.replace("end: 0.9", "end: 0.6"));
    for (place, status, cause) in [
        ("empty", 2, "case.yaml"),
        ("other", 2, "same config"),
        ("apart", 1, "all ranks share"),
    ] {
        let prelude = format!("[ $rank = 1 ] && cd {place};");
        let run = launch(&folder, 3, &prelude, "--out out --overwrite").finish();
        assert_eq!(
            run.exits(status)
                .says(cause)
                .stderr
                .matches("error:")
                .count(),
            1
        );
    }
    let run = run_on(&folder, 3, &format!("--out wild {TOO_LARGE_A_STEP}"));
    assert_eq!(run.exits(1).stderr.matches("error:").count(), 1);
}
