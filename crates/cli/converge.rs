//! `rles converge`.

use crate::console;
use crate::progress::{Progress, figure, span};
use crate::signals::Signals;
use crate::status::Status;
use crate::threads::Threads;
use rles_driver::converge::{self, Options, Outcome, Quantity, Study};
use rles_driver::{Existing, Result, Settings, Team};
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  rles converge case.yaml --out study
  rles converge case.yaml --out study --resume --max-time 11h    one sitting of a long study
  rles converge case.yaml --out study --resume --accuracy 0.1%   what that would cost

SIGINT, SIGTERM and SIGUSR1 stop the study with a checkpoint and exit status 3.";

/// Run a flow at its spacing and at coarser ones, and give each result an error bar
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The config file
    config: PathBuf,
    /// The folder for the study [default: runs/, the config's name and -convergence]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Override a key of the config
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The error whose cost is wanted, as a share of each value, such as 0.005 or 0.5%
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = converge::USUAL_ACCURACY)]
    accuracy: f64,
    /// The coarser spacings over the config's, such as 1.5,2,3 [default: by the flow's dimensions]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    ratios: Vec<f64>,
    #[command(flatten)]
    threads: Threads,
    /// Go on from the runs' latest checkpoints, or start if the folder holds no study
    #[arg(long)]
    resume: bool,
    /// Replace the study that the folder holds; other files stay
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Stop with a checkpoint before this much wall time has passed, such as 90m or 11h30m
    #[arg(long, value_name = "TIME", value_parser = rles_driver::parse_duration)]
    max_time: Option<Duration>,
}

fn share(text: &str) -> std::result::Result<f64, &'static str> {
    let (number, whole) = text
        .strip_suffix('%')
        .map_or((text, 1.0), |number| (number, 100.0));
    let number: f64 = number
        .trim()
        .parse()
        .map_err(|_| "expected a share such as 0.005 or 0.5%")?;
    Ok(number / whole)
}

pub fn execute(args: Args) -> Result<Status> {
    Team::refuse_launch("`rles converge`")?;
    let signals = Signals::listen()?;
    args.threads.start()?;
    let (settings, remarks) = Settings::load(&args.config, &args.set)?;
    remarks.iter().for_each(console::tell);
    let mut options = Options::new(args.out.unwrap_or_else(|| {
        let name = args.config.file_stem().unwrap_or_default().display();
        Path::new("runs").join(format!("{name}-convergence"))
    }));
    options.existing = Existing::of_flags(args.resume, args.overwrite);
    (options.max_time, options.accuracy, options.ratios) =
        (args.max_time, args.accuracy, args.ratios);
    let outcome = converge::run(&settings, &options, &mut Progress::new(signals, true))?;
    let Outcome::Finished(study) = outcome else {
        console::tell(
            "Stopped before the study's end. What is done is saved; --resume goes on from it.",
        );
        return Ok(Status::Stopped);
    };
    console::print(table(&study, options.accuracy))?;
    console::tell(closing(&study, &options.folder));
    Ok(Status::Done)
}

fn duration(seconds: f64) -> String {
    Duration::try_from_secs_f64(seconds).map_or("too long".into(), span)
}

/// What is nothing in every run, as along a flat axis, is left to `convergence.csv`.
fn table(study: &Study, accuracy: f64) -> String {
    let is_shown =
        |of: &&Quantity| of.samples.is_empty() || of.samples.iter().any(|at| at.value != 0.0);
    let shown = Vec::from_iter(study.quantities.iter().filter(is_shown));
    let width = shown
        .iter()
        .map(|of| of.name.chars().count())
        .fold(8, usize::max);
    let mut lines = vec![format!(
        "{:width$} {:>12} {:>9} {:>7}   a run within {}%",
        "quantity",
        "value",
        "error",
        "order",
        figure(100.0 * accuracy)
    )];
    for quantity in shown {
        let name = &quantity.name;
        let Some((limit, cost)) = quantity.verdict.limit().zip(quantity.cost) else {
            let values = Vec::from_iter(quantity.samples.iter().rev().map(|of| figure(of.value)));
            let values = if values.is_empty() {
                "none".into()
            } else {
                values.join(", ")
            };
            lines.push(format!(
                "{name:width$}   {}; from coarse to fine: {values}",
                quantity.verdict
            ));
            continue;
        };
        let longer = cost.end_time.map(|end| format!(", to t = {}", figure(end)));
        lines.push(format!(
            "{name:width$} {:>12} {:>9.1e} {:>7}   {} at a spacing of {:.2e}{}",
            figure(limit.value),
            limit.error,
            limit
                .order
                .map_or("none".into(), |order| format!("{order:.1}")),
            duration(cost.seconds),
            cost.spacing,
            longer.unwrap_or_default()
        ));
    }
    lines.join("\n")
}

fn closing(study: &Study, folder: &Path) -> String {
    let mut lines = Vec::new();
    let lacking = study
        .quantities
        .iter()
        .filter(|of| of.verdict.limit().is_none())
        .count();
    if lacking > 0 {
        lines.push(format!(
            "warning: no value for {lacking} of the {} quantities; try a finer domain.spacing, or a \
             longer span after output.average_from",
            study.quantities.len()
        ));
    }
    let seconds: f64 = study.runs.iter().map(|run| run.seconds).sum();
    lines.push(format!(
        "The {} runs took {}, which is {:.2} times the finest.\nWhat to open:",
        study.runs.len(),
        duration(seconds),
        seconds / study.runs[0].seconds
    ));
    let width = folder.display().to_string().chars().count() + 19;
    for (name, purpose) in [
        ("convergence.csv", "the values and their error bars"),
        ("convergence.png", "error against time"),
        ("finest", "the run at the config's own spacing"),
    ] {
        lines.push(format!(
            "  {:<width$}{purpose}",
            folder.join(name).display()
        ));
    }
    lines.join("\n")
}
