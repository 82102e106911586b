//! `rles check`.

use crate::console;
use crate::status::Status;
use crate::threads::Threads;
use clap::ValueHint;
use rles_driver::{Result, Settings};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  rles check case.yaml
  rles check case.yaml --set 'domain.spacing=2*pi/256' --threads 64";

/// Validate a config, and print its particles, steps, memory and estimated time
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The YAML file that describes the run
    #[arg(value_hint = ValueHint::FilePath)]
    config: PathBuf,

    /// Override a key of the config, as in time.end=2; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    #[command(flatten)]
    threads: Threads,
}

pub fn execute(args: Args) -> Result<Status> {
    args.threads.start()?;
    let (settings, remarks) = Settings::load(&args.config, &args.set)?;
    remarks.iter().for_each(console::tell);
    let estimate = settings.estimate()?;
    for warning in estimate.warnings() {
        console::tell(format_args!("warning: {warning}"));
    }
    console::print(estimate)?;
    Ok(Status::Done)
}
