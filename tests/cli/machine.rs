//! Launchers, queues, locks and limits: what the machine around a run does to it.
#![cfg(unix)]

use crate::flows::{BUSY, Running, case};
use crate::support::{Finished, Folder};

const RANKS: [&str; 5] = [
    "PMIX_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "MV2_COMM_WORLD_RANK",
    "PMI_ID",
];

fn shell(folder: &Folder, script: &str) -> Finished {
    Running::start(folder.shell(script)).finish()
}

#[test]
fn commands_for_one_process_refuse_a_launch() {
    let folder = Folder::new();
    folder.write("points.csv", "0,0,0,1\n1,0,0,1\n");
    let sum = "sum points.csv -o out";
    let ranks = RANKS.map(|rank| format!("{rank}=1"));
    let counted = "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2";
    for launcher in ranks.iter().map(String::as_str).chain([counted]) {
        for command in [sum, "bench -o out", "validate -o out"] {
            let run = shell(&folder, &format!("{launcher} \"$RLES\" {command}"));
            run.exits(2).says("runs in one process");
        }
    }
    assert!(!folder.path("out").exists());
    shell(
        &folder,
        &format!("{counted} RLES_ALONE=1 \"$RLES\" {sum}.csv"),
    )
    .exits(0);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_rank_with_no_count_is_seen_as_a_launch() {
    let folder = case(BUSY);
    let run = |launcher: &str| shell(&folder, &format!("{launcher} \"$RLES\" run case.yaml"));
    for rank in RANKS {
        run(&format!("{rank}=2"))
            .exits(2)
            .says(rank)
            .says("without MPI");
    }
    let task = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=40000";
    run(task).exits(2).says("RLES_ALONE=1");
    run(&format!("{task} RLES_ALONE=1")).exits(0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_past_a_ulimit_is_refused_before_it_allocates() {
    let folder = case(BUSY);
    for limit in ["-d 60000", "-v 600000"] {
        let run = "run case.yaml --threads 1 --set domain.spacing=1/40";
        let run = shell(&folder, &format!("ulimit {limit}; exec \"$RLES\" {run}"));
        run.exits(2).says("of memory");
    }
    // Between the limits that are refused and those that suffice, none may abort.
    for megabytes in (40..=130).step_by(15) {
        let run = "run case.yaml --overwrite --threads 1 --set domain.spacing=1/16 --set time.end=0.01 \
                   --set output.slices=[x=0,y=0,z=0]";
        let run = shell(
            &folder,
            &format!("ulimit -d {megabytes}000; exec \"$RLES\" {run}"),
        );
        assert!(
            [Some(0), Some(2)].contains(&run.status),
            "{megabytes} MB: {run:?}"
        );
    }
}

#[test]
fn a_folder_is_kept_by_a_record_lock() {
    use rustix::fs::{FlockOperation::NonBlockingLockExclusive, fcntl_lock};
    let folder = case(BUSY);
    folder.write("kept/.lock", "");
    let file = std::fs::File::create(folder.path("kept/.lock")).unwrap();
    fcntl_lock(&file, NonBlockingLockExclusive).unwrap();
    folder.run("--out kept").exits(2).says("in use");
}

/// A folder with the Slurm script as `job`, and with a stand-in for `sbatch` that ends like this.
fn with_a_queue(sbatch: &str) -> Folder {
    let folder = case(BUSY);
    folder.write("job", include_str!("../../scripts/resubmit.sbatch"));
    let skip_options = "#!/bin/sh\nwhile [ \"${1#--}\" != \"$1\" ]; do shift; done\n";
    folder.write("bin/srun", format!("{skip_options}exec \"$@\""));
    folder.write(
        "bin/sbatch",
        format!("{skip_options}echo >> submitted; {sbatch}"),
    );
    folder
}

/// Runs the job with this environment; gives its status and the number of jobs that it submitted.
fn start_job(folder: &Folder, environment: &str, options: &str) -> (Option<i32>, usize) {
    let job = format!(
        "chmod +x bin/*; : > submitted; PATH=$PWD/bin:$PATH RLES_MAX_TIME=1ms {environment} \
         bash job case.yaml out {options} >&2"
    );
    (
        shell(folder, &job).status,
        folder.text("submitted").lines().count(),
    )
}

#[test]
fn the_slurm_script_submits_itself_until_the_run_is_over() {
    let folder = with_a_queue("exec bash \"$@\"");
    folder.run("--out calm").exits(0);
    assert_eq!(start_job(&folder, "SLURM_JOB_ID=1", ""), (Some(0), 8));
    folder.assert_same_bytes("out", "calm");
    assert_eq!(
        start_job(&folder, "SLURM_JOB_ID=1", "--set viscosity=1"),
        (Some(2), 0)
    );
}

#[test]
fn a_job_that_submitted_its_successor_and_was_requeued_leaves_one_chain() {
    let folder = with_a_queue("");
    for (environment, submitted, steps) in [
        ("SLURM_JOB_ID=1", 1, 1),
        ("SLURM_JOB_ID=1 SLURM_RESTART_COUNT=1", 0, 1),
        // This one lost its node before it could submit anything.
        ("SLURM_JOB_ID=2 SLURM_RESTART_COUNT=1", 1, 2),
    ] {
        assert_eq!(start_job(&folder, environment, ""), (Some(0), submitted));
        assert_eq!(folder.steps_in("out"), steps);
    }
}
