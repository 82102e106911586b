//! Whether a launcher such as `mpirun` started this process, as its environment tells.

use crate::Error;
use std::io::{IsTerminal, stderr, stdin};

/// Set to anything but 0, this hides every launcher.
const ALONE: &str = "RLES_ALONE";

/// The rank and the number of ranks, from Open MPI, MVAPICH, MPICH and `srun`.
///
/// Slurm comes last since the others may run inside one of its steps.
const COUNTED: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// Ranks that may come with no count. `SLURM_PROCID` is not one: every batch script has it.
const UNCOUNTED: [&str; 7] = [
    "PMIX_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "OMPI_COMM_WORLD_RANK",
    "MV2_COMM_WORLD_RANK",
    "PMI_RANK",
    "PMI_ID",
];

/// What is known of the processes that were started with this one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Launch {
    Alone,
    /// Rank 0 of a launch whose size only MPI can tell.
    First,
    /// One of several, as this variable with this value says.
    Several(&'static str, usize),
}

impl Launch {
    pub fn of_this_process() -> Self {
        let is_interactive = stdin().is_terminal() || stderr().is_terminal();
        Self::read(|name| std::env::var(name).ok(), is_interactive)
    }

    fn read(variable: impl Fn(&str) -> Option<String>, is_interactive: bool) -> Self {
        let number = |name: &str| variable(name)?.parse::<usize>().ok();
        // The shell of `srun --pty` passes its rank on. The tasks of a launch that is made from
        // it inherit the port, but not the terminal.
        let is_typed_in_a_task = is_interactive
            && variable("SLURM_PTY_PORT").is_some()
            && number("SLURM_TASK_PID") != Some(std::process::id() as usize);
        if is_typed_in_a_task || variable(ALONE).is_some_and(|value| value != "0") {
            return Self::Alone;
        }
        let count =
            |[rank, count]: [&'static str; 2]| Some((count, number(rank).and(number(count))?));
        let ranks = UNCOUNTED
            .into_iter()
            .filter_map(|name| Some((name, number(name)?)));
        match (
            COUNTED.into_iter().find_map(count),
            ranks.max_by_key(|&(_, rank)| rank),
        ) {
            (Some((name, value @ 2..)), _) | (_, Some((name, value @ 1..))) => {
                Self::Several(name, value)
            }
            (_, Some(_)) => Self::First,
            (_, None) => Self::Alone,
        }
    }

    /// Fails if there are several processes, which cannot work together for this reason.
    pub fn refuse_several(self, cause: &str) -> Result<(), Error> {
        let Self::Several(variable, value) = self else {
            return Ok(());
        };
        Err(Error::Input(format!(
            "several processes were launched ({variable} is {value}), but {cause}. If this one is \
             meant to run alone, as in a shell from `srun --pty`, set {ALONE}=1"
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::Launch::{self, *};

    fn launch(environment: &str, is_interactive: bool) -> Launch {
        let variable = |name: &str| {
            let mut pairs = environment
                .split(' ')
                .filter_map(|pair| pair.split_once('='));
            Some(pairs.find(|pair| pair.0 == name)?.1.to_owned())
        };
        Launch::read(variable, is_interactive)
    }

    #[test]
    fn the_innermost_launcher_counts() {
        for (environment, expected) in [
            ("", Alone),
            ("SLURM_PROCID=0 SLURM_NTASKS=4", Alone),
            ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", Alone),
            ("PALS_RANKID=0", First),
            ("PMI_RANK=0 PMI_SIZE=2", Several("PMI_SIZE", 2)),
            (
                "PMI_RANK=0 PMI_SIZE=1 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4",
                First,
            ),
            (
                "PMI_ID=3 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1",
                Several("PMI_ID", 3),
            ),
            ("PMI_ID=3 RLES_ALONE=1", Alone),
        ] {
            assert_eq!(launch(environment, false), expected, "{environment}");
        }
    }

    #[test]
    fn a_command_typed_in_a_shell_of_srun_runs_alone() {
        let shell = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 PMIX_RANK=0 SLURM_PTY_PORT=40000";
        let several = Several("SLURM_STEP_NUM_TASKS", 4);
        assert_eq!(launch(shell, true), Alone);
        assert_eq!(launch(shell, false), several);
        let task = format!("{shell} SLURM_TASK_PID={}", std::process::id());
        assert_eq!(launch(&task, true), several);
    }
}
