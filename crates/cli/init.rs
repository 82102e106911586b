//! `rles init`.

use crate::console;
use crate::status::Status;
use clap::builder::{PossibleValue, PossibleValuesParser};
use rles_driver::Result;

macro_rules! bundled {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../configs/", $name, ".yaml")))),*]
    };
}

/// Each name with its text, whose first line is a comment that says what it is.
const CONFIGS: &[(&str, &str)] = bundled![
    "paper-laminar",
    "paper-turbulent",
    "paper-literal",
    "abc",
    "taylor-green",
    "grid-turbulence",
    "steady-turbulence",
    "vortex-ring",
    "leapfrog",
    "ring-collision",
    "trefoil",
    "mixing-layer",
    "cavity",
    "channel",
    "sphere",
    "cylinder",
    "jet",
    "cube",
    "heated-cavity",
    "plume",
    "ekman",
    "falling-plate",
    "flapping-wing",
];

const EXAMPLES: &str = "\
Examples:
  rles init                              list the bundled configs
  rles init taylor-green > case.yaml     start a case from one";

/// Print a bundled config, or list them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The config to print
    #[arg(value_parser = names(), ignore_case = true)]
    name: Option<String>,
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(CONFIGS.iter().map(|(name, _)| PossibleValue::new(*name)))
}

pub fn execute(args: Args) -> Result<Status> {
    for (name, text) in CONFIGS {
        match &args.name {
            Some(wanted) if wanted.eq_ignore_ascii_case(name) => console::print(text.trim_end())?,
            Some(_) => {}
            None => {
                let title = text.lines().next().unwrap_or_default();
                console::print(format_args!("{name:19}{}", title.trim_start_matches("# ")))?;
            }
        }
    }
    Ok(Status::Done)
}
