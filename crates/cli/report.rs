//! `rles report`.

use crate::console;
use crate::status::Status;
use rles_driver::Result;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  rles report runs/case    write runs/case/report.html, also while the run goes on";

/// Gather a run on one self-contained web page
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The folder that `rles run` wrote to
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn execute(args: Args) -> Result<Status> {
    console::print(rles_driver::report(&args.folder)?.display())?;
    Ok(Status::Done)
}
