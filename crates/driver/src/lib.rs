//! Configs, runs, output and checkpoints of the rles solver.

mod error;
mod input;
mod output;
mod run;
#[cfg(test)]
mod seeded;
mod settings;
mod snapshot;
mod solver;
mod studies;
mod team;
mod text;
mod world;

pub use error::{Error, Result};
pub use input::config::parse_duration;
pub use output::report::report;
pub use run::estimate::Estimate;
pub use run::{Ending, Event, Existing, Observer, Request, RunOptions, Summary, Traffic, run};
pub use settings::Settings;
pub use studies::{bench, sum, validate};
pub use team::Team;
