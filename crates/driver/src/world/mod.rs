//! The team that a launcher such as `mpirun` started, and its place on the machines.

#[cfg(feature = "mpi")]
mod transport;

use crate::{Error, Result, Team};
use bytemuck::Pod;
use std::cell::Cell;

thread_local! {
    static SENT: Cell<[u64; 3]> = const { Cell::new([0; 3]) };
}

/// The bytes, messages and exchanges that have left this rank so far.
pub(crate) fn sent() -> [u64; 3] {
    SENT.get()
}

/// The rank and the number of ranks, as the launchers of Open MPI, MPICH and `srun` give them.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// If this is one of several launched processes: their number, and the variable that says so.
fn launched_ranks() -> Option<(usize, &'static str)> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let ranks = |[rank, count]: [&'static str; 2]| Some((number(rank).and(number(count))?, count));
    LAUNCHERS
        .into_iter()
        .find_map(ranks)
        .filter(|&(ranks, _)| ranks > 1)
}

impl Team {
    /// The processes that were launched together, or this one alone if there was no launcher.
    ///
    /// Call it once, from the main thread. Several processes need the cargo feature `mpi`.
    pub fn world() -> Result<Self> {
        let launched = launched_ranks();
        let refusal = |(ranks, variable), cause: &str| {
            Error::Input(format!(
                "{ranks} processes were launched, but {cause}. If each is meant to be a run of its \
                 own, unset {variable}"
            ))
        };
        // Starting MPI with no launcher is slow, and fails on many login nodes.
        #[cfg(feature = "mpi")]
        if launched.is_some() || std::env::var_os("PMIX_RANK").is_some() {
            let team = Self::new(transport::Mpi::start()?);
            let cause =
                "MPI did not join them; use the launcher of the MPI that rles was built with";
            return match launched {
                Some(launched) if team.count() == 1 => Err(refusal(launched, cause)),
                _ => Ok(team),
            };
        }
        let cause = "this rles was built without MPI; build it with `--features mpi`";
        launched.map_or_else(
            || Ok(Self::solo()),
            |launched| Err(refusal(launched, cause)),
        )
    }

    /// This rank's share of the cores that it may run on: at least one. Every rank makes the call.
    pub fn cores_a_rank(&self) -> usize {
        let read = |path| std::fs::read_to_string(path).unwrap_or_default();
        let status = read("/proc/self/status");
        let allowed = status
            .lines()
            .find(|line| line.starts_with("Cpus_allowed_list"));
        let place = read("/proc/sys/kernel/hostname") + allowed.unwrap_or_default();
        let places = self.share(place.as_bytes());
        let sharers = places.iter().filter(|other| *other == place.as_bytes());
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        (cores / sharers.count()).max(1)
    }

    /// Has the leader alone do some work, whose failure is everyone's.
    pub(crate) fn on_leader<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_leader().then(work).transpose())
    }

    /// Gives every rank what the leader finds.
    pub(crate) fn told_by_leader<T: Pod>(
        &self,
        find: impl FnOnce() -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let found = self.on_leader(find)?.unwrap_or_default();
        Ok(self.share(&found).concat())
    }
}
