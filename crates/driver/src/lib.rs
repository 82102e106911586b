//! Config, time step, diagnostics, output and checkpoints of the rles solver.

pub mod bench;
mod error;
mod formula;
mod output;
mod plot;
mod points;
mod settings;
mod snapshot;
pub mod sum;
mod team;
mod text;

pub use error::{Error, Result};
pub use settings::Settings;
pub use team::Team;
