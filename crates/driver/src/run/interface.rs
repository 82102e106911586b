//! What the caller of a run gives it and gets from it.

use std::path::PathBuf;
use std::time::Duration;

/// What to do if the folder already holds a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Fail, and leave it as it is.
    #[default]
    Refuse,
    /// Go on from its latest sound checkpoint.
    Resume,
    /// Remove its files, and no others.
    Overwrite,
}

impl Existing {
    /// From the two flags that users give. Resuming wins, since it loses nothing.
    pub fn of_flags(resume: bool, overwrite: bool) -> Self {
        match (resume, overwrite) {
            (true, _) => Self::Resume,
            (_, true) => Self::Overwrite,
            _ => Self::Refuse,
        }
    }
}

/// Where a run writes and how long it may take.
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub(super) folder: PathBuf,
    pub(super) existing: Existing,
    pub(super) max_time: Option<Duration>,
}

impl RunOptions {
    /// A run into this folder, which is made if need be.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            existing: Existing::Refuse,
            max_time: None,
        }
    }

    /// Says what to do with a run that is already there.
    pub fn existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// Stops with a checkpoint before this much wall time has passed, after at least one step.
    pub fn max_time(self, max_time: Option<Duration>) -> Self {
        Self { max_time, ..self }
    }
}

/// Something that has happened in a run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Worth knowing.
    Note(&'a str),
    /// May spoil the results.
    Warning(&'a str),
    /// The flow is set up.
    #[non_exhaustive]
    Began {
        /// The step that it is at.
        step: u64,
        /// The flow's time.
        time: f64,
        /// The time at which the run ends.
        end: f64,
        /// Whether it comes from a checkpoint.
        resumed: bool,
    },
    /// A step, or the start, has been recorded.
    #[non_exhaustive]
    Stepped {
        /// The steps since the start.
        step: u64,
        /// The flow's time.
        time: f64,
        /// The mean kinetic energy.
        energy: f64,
        /// Whether this is an output time.
        wrote_output: bool,
    },
    /// A checkpoint is on the disk.
    #[non_exhaustive]
    Saved {
        /// Its step.
        step: u64,
        /// The flow's time.
        time: f64,
    },
}

/// What the caller wants of a run. If ranks differ, the later of these wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// Go on.
    #[default]
    Continue,
    /// Write a checkpoint and go on.
    Checkpoint,
    /// Write a checkpoint and stop.
    Stop,
}

/// Follows a run on one rank, and may interrupt it.
pub trait Observer {
    /// Hears of an event.
    fn notice(&mut self, event: Event<'_>);

    /// Is asked before each step.
    fn request(&mut self) -> Request {
        Request::Continue
    }
}

/// Why a run returned. It leaves a checkpoint in every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It reached its end time.
    Finished,
    /// Another step might have overrun [`RunOptions::max_time`].
    OutOfTime,
    /// An observer asked it to stop.
    Stopped,
}

/// What one call of [`run`](super::run) did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Why it returned.
    pub ending: Ending,
    /// The step reached.
    pub step: u64,
    /// The flow's time reached.
    pub time: f64,
    /// The steps made in this call.
    pub steps_taken: u64,
    /// How long the call took.
    pub wall_time: Duration,
    /// The parts of that time, the largest first.
    pub timings: Vec<(String, Duration)>,
    /// What passed between the ranks in a step, if there are several and a step was made.
    pub traffic: Option<Traffic>,
    /// The share of the energy lost since the start that viscosity took, if any was lost.
    pub resolved_share: Option<f64>,
}

/// What the busiest rank sends in a step, on average, leaving out output and checkpoints.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes to other ranks.
    pub bytes: f64,
    /// Messages that carry them.
    pub messages: f64,
    /// Exchanges, in each of which the ranks wait for each other.
    pub exchanges: f64,
}
