//! Where the wall time goes, and whether there is enough left.

use crate::Result;
use crate::output::folder::TIMINGS;
use crate::output::write_atomically;
use rles_flow::Simulation;
use std::path::Path;
use std::time::{Duration, Instant};

/// What the run has just spent time on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    StartUp,
    Step,
    Row,
    Output,
    Checkpoint,
}

/// The names under which the tasks are reported, less the time that the solver itself names.
const NAMES: [&str; 5] = ["start-up", "other", "output", "output", "checkpoints"];

type Timings = Vec<(String, Duration)>;

pub(super) struct Clock {
    started: Instant,
    last_booking: Instant,
    last_checkpoint: Instant,
    solver_total: Duration,
    totals: [Duration; NAMES.len()],
    longest: [Duration; NAMES.len()],
    earlier_sittings: Timings,
}

/// Adds up the times of the same name, the largest first.
fn merged(all: impl Iterator<Item = (String, Duration)>) -> Timings {
    let mut sums = std::collections::BTreeMap::<String, Duration>::new();
    for (name, time) in all.filter(|(_, time)| !time.is_zero()) {
        let sum = sums.entry(name).or_default();
        *sum = sum.saturating_add(time);
    }
    let mut sums: Timings = sums.into_iter().collect();
    sums.sort_by_key(|(_, time)| std::cmp::Reverse(*time));
    sums
}

/// The rows of a folder's `timings.csv` that can be read.
pub(crate) fn read_timings(folder: &Path) -> Timings {
    let text = std::fs::read_to_string(folder.join(TIMINGS)).unwrap_or_default();
    let row = |line: &str| {
        let (name, seconds) = line.rsplit_once(',')?;
        let time = Duration::try_from_secs_f64(seconds.parse().ok()?).ok()?;
        Some((name.to_owned(), time))
    };
    text.lines().filter_map(row).collect()
}

impl Clock {
    pub fn start() -> Self {
        let now = Instant::now();
        Self {
            started: now,
            last_booking: now,
            last_checkpoint: now,
            solver_total: Duration::ZERO,
            totals: Default::default(),
            longest: Default::default(),
            earlier_sittings: Vec::new(),
        }
    }

    pub fn add_earlier_sittings(&mut self, folder: &Path) {
        self.earlier_sittings = read_timings(folder);
    }

    /// Gives the time since the last booking to a task.
    pub fn book(&mut self, task: Task, simulation: &Simulation) {
        let now = Instant::now();
        let spent = now - std::mem::replace(&mut self.last_booking, now);
        let solver_total = simulation.timings().iter().map(|(_, time)| *time).sum();
        let before = std::mem::replace(&mut self.solver_total, solver_total);
        self.totals[task as usize] += (spent + before).saturating_sub(solver_total);
        self.longest[task as usize] = spent.max(self.longest[task as usize]);
        if task == Task::Checkpoint {
            self.last_checkpoint = now;
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn since_checkpoint(&self) -> Duration {
        self.last_checkpoint.elapsed()
    }

    /// Whether one more step, with its output and a checkpoint, might end after `limit`.
    pub fn would_overrun(&self, limit: Duration) -> bool {
        let [start_up, step, row, output, checkpoint] = self.longest;
        // A resumed run has timed no writing yet; reading the checkpoint stands in for it.
        let known = |time: Duration| if time.is_zero() { start_up } else { time };
        let needed = step + row + known(output) + known(checkpoint);
        self.elapsed() + needed.mul_f64(1.5) + limit / 100 >= limit
    }

    /// The times of this sitting.
    pub fn timings(&self, simulation: &Simulation) -> Timings {
        let all = std::iter::zip(NAMES, self.totals).chain(simulation.timings());
        merged(all.map(|(name, time)| (name.to_owned(), time)))
    }

    /// Writes the times of all sittings: the one file that differs between equal runs.
    pub fn write(&self, folder: &Path, simulation: &Simulation) -> Result<()> {
        let earlier = self.earlier_sittings.iter().cloned();
        let mut text = String::from("part,seconds\n");
        for (name, time) in merged(earlier.chain(self.timings(simulation))) {
            text += &format!("{name},{:.6}\n", time.as_secs_f64());
        }
        write_atomically(folder.join(TIMINGS), text)
    }
}
