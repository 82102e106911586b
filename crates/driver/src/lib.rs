//! Config, time step, diagnostics, output and checkpoints of the rles solver.

pub mod bench;
mod checkpoint;
mod config;
mod error;
mod estimate;
mod formula;
mod initial;
mod limits;
mod memory;
mod output;
mod plot;
mod points;
mod report;
mod run;
#[cfg(test)]
mod seeded;
mod settings;
mod snapshot;
mod solver;
pub mod sum;
mod team;
mod text;
pub mod validate;
mod world;

pub use config::parse_duration;
pub use error::{Error, Result};
pub use estimate::Estimate;
pub use report::report;
pub use run::{Ending, Event, Existing, Observer, Request, RunOptions, Summary, Traffic, run};
pub use settings::Settings;
pub use team::Team;
