//! Config, time step, diagnostics, output and checkpoints of the rles solver.

pub mod bench;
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
#[cfg(test)]
mod seeded;
mod settings;
mod snapshot;
mod solver;
pub mod sum;
mod team;
mod text;

pub use config::parse_duration;
pub use error::{Error, Result};
pub use estimate::Estimate;
pub use settings::Settings;
pub use team::Team;
