//! `rles validate`.

use crate::console;
use crate::status::Status;
use crate::threads::Threads;
use rles_driver::validate::{self, Request};
use rles_driver::{Result, Team};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  rles validate                          the quick set, in a minute or two
  rles validate --list
  rles validate taylor-green-128 leapfrog
  rles validate abc --set scheme.copies=4";

/// Run reference flows and compare them with their known answers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Cases by name, or quick, or all, which takes hours [default: quick]
    #[arg(value_name = "CASE")]
    cases: Vec<String>,
    /// List the cases and stop
    #[arg(long)]
    list: bool,
    /// The folder for validation.csv and the plots
    #[arg(short, long, value_name = "DIR", default_value = "out/validate")]
    out: PathBuf,
    /// Change a config key in every run, unless the case varies that key itself
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Let sphere-3700, which keeps checkpoints in that folder, go on from them
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    threads: Threads,
}

pub fn execute(args: Args) -> Result<Status> {
    if args.list {
        console::print(validate::list().join("\n"))?;
        return Ok(Status::Done);
    }
    Team::refuse_launch("`rles validate`")?;
    args.threads.start()?;
    let mut request = Request::default();
    request.cases = args.cases;
    request.overrides = args.set;
    request.out = args.out;
    request.resume = args.resume;
    let misses = validate::run(&request, |line| console::print(line))?;
    let out = request.out.display();
    console::tell(format_args!(
        "{misses} missed; wrote validation.csv and the plots in {out}"
    ));
    Ok(if misses == 0 {
        Status::Done
    } else {
        Status::Failed
    })
}
