//! `rles completions`.

use crate::status::Status;
use crate::{Cli, console};
use clap::CommandFactory;
use rles_driver::Result;

const EXAMPLES: &str = "\
Examples:
  rles completions bash > ~/.local/share/bash-completion/completions/rles
  rles completions zsh > ~/.zfunc/_rles
  rles completions fish > ~/.config/fish/completions/rles.fish";

/// Print the script that makes a shell complete rles's commands and options
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell to print it for
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

pub fn execute(args: Args) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "rles", &mut script);
    console::print(String::from_utf8_lossy(&script).trim_end())?;
    Ok(Status::Done)
}
