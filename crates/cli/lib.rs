//! The `rles` program, as a function, so that the Python package can be that program too.

// The print macros panic on a closed pipe; `console` does not.
#![deny(clippy::print_stdout, clippy::print_stderr)]

mod bench;
mod check;
mod completions;
mod console;
mod converge;
mod init;
mod kernel;
mod progress;
mod report;
mod run;
mod signals;
mod status;
mod sum;
mod threads;
mod validate;

use clap::{Parser, Subcommand};
use status::Status;
use std::ffi::OsString;

const AFTER_HELP: &str = "\
Examples:
  rles init paper-laminar > case.yaml    start from a bundled config
  rles check case.yaml                   see what it will cost
  rles run case.yaml --out laminar       run it
  rles report laminar                    gather the results on one page

Exit status: 0 done, 1 the run failed, 2 bad input, 3 stopped early with a checkpoint.";

/// Random large eddy simulation of 3D incompressible flow.
#[derive(Parser)]
#[command(name = "rles", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Init(init::Args),
    Check(check::Args),
    Report(report::Args),
    Converge(converge::Args),
    Sum(sum::Args),
    Bench(bench::Args),
    Validate(validate::Args),
    Completions(completions::Args),
}

/// Runs a command line, whose first word is the program's name, and returns its exit status.
///
/// It takes over the process, with its signals, panics and global threads, and may end it.
pub fn main(arguments: Vec<OsString>) -> u8 {
    status::exit_on_panic();
    let result = match Cli::parse_from(arguments).command {
        Command::Check(args) => check::execute(args),
        Command::Run(args) => run::execute(args),
        Command::Init(args) => init::execute(args),
        Command::Report(args) => report::execute(args),
        Command::Converge(args) => converge::execute(args),
        Command::Sum(args) => sum::execute(args),
        Command::Bench(args) => bench::execute(args),
        Command::Validate(args) => validate::execute(args),
        Command::Completions(args) => completions::execute(args),
    };
    let status = result.unwrap_or_else(|error| {
        console::error(&error);
        Status::of(&error)
    });
    status as u8
}
