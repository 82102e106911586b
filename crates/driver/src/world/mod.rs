//! The team that a launcher such as `mpirun` started, and its place on the machines.

mod launch;
#[cfg(feature = "mpi")]
mod transport;

use crate::{Result, Team};
use bytemuck::Pod;
use launch::Launch;
use std::cell::Cell;

thread_local! {
    static SENT: Cell<[u64; 3]> = const { Cell::new([0; 3]) };
}

/// The bytes, messages and exchanges that have left this rank so far.
pub(crate) fn sent() -> [u64; 3] {
    SENT.get()
}

impl Team {
    /// The processes that were launched together, or this one alone if there was no launcher.
    ///
    /// Call it once, from the main thread. Several processes need the cargo feature `mpi`.
    pub fn world() -> Result<Self> {
        let launch = Launch::of_this_process();
        // Starting MPI with no launcher is slow, and fails on many login nodes.
        #[cfg(feature = "mpi")]
        if launch != Launch::Alone {
            let team = Self::new(Box::new(transport::Mpi::start()?));
            if team.count() == 1 {
                launch.refuse_several(
                    "MPI did not join them; use the launcher of the MPI that rles was built with",
                )?;
            }
            return Ok(team);
        }
        launch.refuse_several("this rles was built without MPI; build it with `--features mpi`")?;
        Ok(Self::solo())
    }

    /// Refuses to be one of several launched processes, each of which would do all of `work`.
    pub fn refuse_launch(work: &str) -> Result<()> {
        let cause = format!("{work} runs in one process, on threads; start it with no launcher");
        Launch::of_this_process().refuse_several(&cause)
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
