//! `rles check`.

use crate::console;
use crate::status::Status;
use crate::threads::Threads;
use clap::ValueHint;
use rles_driver::{Result, Settings};
use std::path::PathBuf;
use std::time::Duration;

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

    /// Run the flow for about this long, or up to 5 times that if its steps are slow, to time them; 0 runs nothing
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = trial)]
    trial: Duration,

    #[command(flatten)]
    threads: Threads,
}

fn trial(text: &str) -> Result<Duration> {
    match text {
        "0" => Ok(Duration::ZERO),
        _ => rles_driver::parse_duration(text),
    }
}

pub fn execute(args: Args) -> Result<Status> {
    args.threads.start()?;
    let (settings, remarks) = Settings::load(&args.config, &args.set)?;
    remarks.iter().for_each(console::tell);
    let mut estimate = settings.estimate()?;
    for warning in estimate.warnings() {
        console::tell(format_args!("warning: {warning}"));
    }
    if let Err(failure) = settings.time(&mut estimate, args.trial) {
        console::tell(format_args!("warning: a trial run failed: {failure}"));
    }
    console::print(estimate)?;
    Ok(Status::Done)
}
