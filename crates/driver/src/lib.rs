//! Configs, runs, output and checkpoints of the rles solver.

mod bodies;
mod carried;
mod flow;
#[cfg(test)]
mod flow_tests;
mod input;
mod live;
mod output;
mod resolution;
mod run;
#[cfg(test)]
mod seeded;
mod settings;
mod studies;
mod team;
mod text;
mod world;

pub use input::config::parse_duration;
pub use output::{history_of, report::forces::mean_forces, report::report};
pub use resolution::ResolutionWatch;
pub use rles_flow::{Error, Result};
pub use run::SAME_TIME;
pub use run::estimate::Estimate;
pub use run::{Ending, Event, Existing, Observer, Request, RunOptions, Summary, Traffic, run};
pub use settings::Settings;
pub use studies::{bench, converge, sum, validate};
pub use team::Team;
