//! `rles run`.

use crate::console;
use crate::progress::{Progress, figure, span};
use crate::signals::Signals;
use crate::status::Status;
use crate::threads::Threads;
use rles_driver::{Ending, Existing, Result, RunOptions, Settings, Summary, Team};
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  rles run case.yaml                            write to runs/case
  rles run case.yaml --out fine --set domain.spacing=2*pi/128
  rles run case.yaml --resume --max-time 11h    one sitting of a long run
  rles run case.yaml --resume --set time.end=40 extend a finished run

SIGINT, SIGTERM and SIGUSR1 stop the run with a checkpoint and exit status 3.
SIGUSR2 writes a checkpoint and goes on.";

/// What a run may leave in its folder, and what each is for.
const RESULTS: [(&str, &str); 12] = [
    ("slices", "pictures of the flow"),
    ("field.pvd", "the fields, in ParaView"),
    ("particles.pvd", "the particles, in ParaView"),
    ("bodies.pvd", "the bodies, in ParaView"),
    ("bodies.xdmf", "the bodies, in ParaView"),
    ("forces.csv", "the forces on the bodies"),
    (
        "average.pvd",
        "mean velocity and Reynolds stresses, in ParaView",
    ),
    ("tracers.pvd", "the tracers, in ParaView"),
    (
        "fluxes.csv",
        "the scalars' fluxes from the faces and the bodies",
    ),
    ("history.csv", "energy and errors, a row a step"),
    ("probes.csv", "the flow at the probes"),
    ("spectra.csv", "energy spectra"),
];

/// Run a flow and write its results
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The config file
    config: PathBuf,
    /// The folder for the results [default: runs/ and the config's name]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Override a key of the config
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    threads: Threads,
    /// Go on from the folder's latest checkpoint, or start if it holds no run
    #[arg(long)]
    resume: bool,
    /// Replace the run that the folder holds; other files stay
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Stop with a checkpoint before this much wall time has passed, such as 90m or 11h30m
    #[arg(long, value_name = "TIME", value_parser = rles_driver::parse_duration)]
    max_time: Option<Duration>,
}

impl Args {
    fn folder(&self) -> PathBuf {
        let saved_in = self.config.parent().filter(|folder| {
            self.resume
                && self.config.ends_with("config.yaml")
                && folder.join("checkpoint").is_dir()
        });
        match (&self.out, saved_in) {
            (Some(out), _) => out.clone(),
            (None, Some(folder)) => Path::new(".").join(folder),
            (None, None) => Path::new("runs").join(self.config.file_stem().unwrap_or_default()),
        }
    }
}

pub fn execute(args: Args) -> Result<Status> {
    let signals = Signals::listen()?;
    let team = Team::world()?;
    // The message goes out while MPI is up: a launcher kills the rest once one rank has exited.
    Ok(run(&args, &team, signals).unwrap_or_else(|error| {
        if team.is_leader() {
            console::error(&error);
        }
        Status::of(&error)
    }))
}

fn run(args: &Args, team: &Team, signals: Signals) -> Result<Status> {
    team.agree(args.threads.start_with_default(team.cores_a_rank()))?;
    let (settings, remarks) = team.agree(Settings::load(&args.config, &args.set))?;
    let folder = args.folder();
    if team.is_leader() {
        remarks.iter().for_each(console::tell);
        console::tell(opening(&settings, team, &folder));
    }
    let existing = Existing::of_flags(args.resume, args.overwrite);
    let options = RunOptions::new(&folder)
        .existing(existing)
        .max_time(args.max_time);
    let mut progress = Progress::new(signals, team.is_leader());
    let summary = rles_driver::run(&settings, team, &options, &mut progress)?;
    drop(progress);
    if team.is_leader() {
        // A run that was stopped may have no time left to read a long table.
        let forces = match summary.ending {
            Ending::Finished => rles_driver::mean_forces(&settings, &folder, summary.time)?,
            _ => Vec::new(),
        };
        console::tell(closing(&summary, forces, &folder));
    }
    Ok(match summary.ending {
        Ending::Finished => Status::Done,
        _ => Status::Stopped,
    })
}

fn counted(count: impl ToString, thing: &str) -> String {
    match count.to_string().as_str() {
        "1" => format!("1 {thing}"),
        count => format!("{count} {thing}s"),
    }
}

fn opening(settings: &Settings, team: &Team, folder: &Path) -> String {
    let mut workers = counted(rayon::current_num_threads(), "thread");
    if team.count() > 1 {
        workers = format!("{} ranks of {workers}", team.count());
    }
    let particles = match settings.is_unbounded() {
        _ if settings.is_refined() => "a flow on nested levels".to_owned(),
        true => "an unbounded flow".to_owned(),
        false => counted(settings.particles(), "particle"),
    };
    format!(
        "Running {particles} on {workers}, into {}.",
        folder.display()
    )
}

fn closing(summary: &Summary, forces: Vec<String>, folder: &Path) -> String {
    let place = format!("t = {}, step {}", figure(summary.time), summary.step);
    let (steps, took) = (
        counted(summary.steps_taken, "step"),
        span(summary.wall_time),
    );
    let mut lines = vec![match summary.ending {
        Ending::Finished if summary.steps_taken == 0 => {
            format!("Already finished at {place}; a later time.end extends the run.")
        }
        Ending::Finished => format!("Finished at {place}: {steps} in {took}."),
        Ending::OutOfTime => format!("Stopped before --max-time at {place}: {steps} in {took}."),
        _ => format!("Stopped by a signal at {place}: {steps} in {took}."),
    }];
    if summary.ending != Ending::Finished {
        lines.push("A checkpoint is saved; --resume goes on from it.".into());
    }
    lines.extend(forces);
    if let Some(share) = summary.resolved_share {
        let [resolved, modelled] = [share, 1.0 - share].map(|share| 100.0 * share);
        lines.push(format!(
            "Of the dissipation, {resolved:.1}% was resolved (viscous_loss) and {modelled:.1}% was \
             left to the grid scale (subgrid_loss)."
        ));
    }
    lines.push("\nWhere the time went:".into());
    for (name, time) in &summary.timings {
        let share = 100.0 * time.div_duration_f64(summary.wall_time);
        lines.push(format!("  {name:<18}{:>12}{share:>6.1}%", span(*time)));
    }
    if let Some(sent) = summary.traffic {
        lines.push(format!(
            "\nA step, the busiest rank sent {:.3} MB in {:.0} messages and {:.0} exchanges.",
            sent.bytes / 1e6,
            sent.messages,
            sent.exchanges
        ));
    }
    lines.push("\nWhat to open:".into());
    let width = folder.display().to_string().chars().count() + 16;
    for (name, purpose) in RESULTS {
        let path = folder.join(name);
        if path.exists() {
            lines.push(format!("  {:<width$}{purpose}", path.display()));
        }
    }
    let report = format!("rles report {}", folder.display());
    lines.push(format!("  {report:<width$}gathers the run on one web page"));
    lines.join("\n")
}
