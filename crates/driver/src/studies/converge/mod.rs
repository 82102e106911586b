//! Grid convergence: one flow at several spacings, and what its results tend to.

mod cost;
mod files;
mod fit;
mod folders;
mod ladder;
mod quantities;
mod sampling;

pub use cost::Cost;
pub use fit::{Limit, Verdict};
pub use sampling::Sample;

use crate::output::folder::Claim;
use crate::text::rounded;
use crate::{
    Ending, Error, Event, Existing, Observer, Request, Result, RunOptions, Settings, Team,
};
use quantities::Measured;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The share of a value whose cost is given unless another is asked for.
pub const USUAL_ACCURACY: f64 = 0.01;

/// Where a study writes, and what is asked of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// It gets the tables, and a folder for each run.
    pub folder: PathBuf,
    /// What to do with a study that is already there.
    pub existing: Existing,
    /// The wall time that this sitting may take.
    pub max_time: Option<Duration>,
    /// The error whose cost is wanted, as a share of each value.
    pub accuracy: f64,
    /// The coarser spacings over the config's own; none leaves them to the study.
    pub ratios: Vec<f64>,
}

impl Options {
    /// A study in this folder, which is made if need be.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            existing: Existing::Refuse,
            max_time: None,
            accuracy: USUAL_ACCURACY,
            ratios: Vec::new(),
        }
    }
}

/// How a sitting ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// Every run has reached its end, and the tables are written.
    Finished(Study),
    /// A run was stopped with a checkpoint, or has yet to begin.
    Stopped,
}

/// The results of all runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// The finest first.
    pub runs: Vec<Run>,
    /// Those of the bodies, the probes and the scalars, in that order.
    pub quantities: Vec<Quantity>,
}

/// One of a study's runs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Run {
    /// That of its finest level.
    pub spacing: f64,
    /// The wall time of all its sittings.
    pub seconds: f64,
    /// Its particles, summed over its steps.
    pub work: f64,
}

/// A force, a free body's motion, a frequency, a probe's reading or a flux.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Quantity {
    /// Such as `ball.force_x`.
    pub name: String,
    /// From the finest run, and from the coarser ones as far as they all have it.
    pub samples: Vec<Sample>,
    /// Whether it converges, and to what.
    pub verdict: Verdict,
    /// That of one run with the wanted accuracy.
    pub cost: Option<Cost>,
}

/// Runs the flow from the coarsest spacing to its own, and writes what the results tend to.
pub fn run(settings: &Settings, options: &Options, observer: &mut dyn Observer) -> Result<Outcome> {
    if !(options.accuracy > 0.0 && options.accuracy < 1.0) {
        return Err(Error::Input(format!(
            "the accuracy is a share of each value, between 0 and 1, such as 0.01; it cannot be {}",
            options.accuracy
        )));
    }
    quantities::check_any(settings)?;
    let rungs = ladder::of(settings, &options.ratios)?;
    settings.check_memory(&Team::solo())?;
    let claim = Claim::new(&options.folder)?;
    match folders::admit(options, &rungs).and_then(|()| climb(&rungs, options, observer)) {
        Ok(true) => {}
        Ok(false) => return Ok(Outcome::Stopped),
        Err(error) => {
            claim.withdraw();
            return Err(error);
        }
    }
    let study = assess(&rungs, options)?;
    files::write(&study, &options.folder)?;
    Ok(Outcome::Finished(study))
}

/// Makes the runs, the cheapest first so that a fault shows early. Returns whether all have ended.
fn climb(rungs: &[Settings], options: &Options, observer: &mut dyn Observer) -> Result<bool> {
    if rungs[0].output.average_from.is_none() {
        observer.notice(Event::Note(
            "without output.average_from, values are those at time.end",
        ));
    }
    let (start, mut has_stepped) = (Instant::now(), false);
    for (number, rung) in rungs.iter().enumerate().rev() {
        let left = (options.max_time).map(|limit| limit.saturating_sub(start.elapsed()));
        // Once begun, a run takes a step and two checkpoints, however little time is left.
        if has_stepped && left < options.max_time.map(|limit| limit / 10) {
            return Ok(false);
        }
        let (spacing, folder) = (rung.given.spacing, folders::of(options, number));
        observer.notice(Event::Note(&format!(
            "run {} of {}, at a spacing of {}, into {}",
            rungs.len() - number,
            rungs.len(),
            rounded(spacing),
            folder.display()
        )));
        let resumed = RunOptions::new(folder)
            .existing(Existing::Resume)
            .max_time(left);
        let summary = match number {
            0 => crate::run(rung, &Team::solo(), &resumed, observer),
            _ => crate::run(rung, &Team::solo(), &resumed, &mut Coarse(observer)),
        };
        let summary = summary.map_err(|error| at_spacing(error, spacing, number > 0))?;
        if summary.ending != Ending::Finished {
            return Ok(false);
        }
        has_stepped |= summary.steps_taken > 0;
    }
    Ok(true)
}

/// A coarse run is meant to be coarse, so what it warns of is only noted.
struct Coarse<'a>(&'a mut dyn Observer);

impl Observer for Coarse<'_> {
    fn notice(&mut self, event: Event<'_>) {
        match event {
            Event::Warning(text) => self
                .0
                .notice(Event::Note(&format!("in this coarse run, {text}"))),
            other => self.0.notice(other),
        }
    }

    fn request(&mut self) -> Request {
        self.0.request()
    }
}

fn at_spacing(error: Error, spacing: f64, is_coarse: bool) -> Error {
    let text = format!("the run at a spacing of {}: {error}", rounded(spacing));
    match error {
        Error::Input(_) => Error::Input(text),
        _ if is_coarse => Error::Failed(format!(
            "{text}\nIf that spacing is too coarse for the flow, ask for nearer ones with --ratios."
        )),
        _ => Error::Failed(text),
    }
}

fn assess(rungs: &[Settings], options: &Options) -> Result<Study> {
    let (mut runs, mut measured) = (Vec::new(), Vec::new());
    for (number, rung) in rungs.iter().enumerate() {
        let folder = folders::of(options, number);
        runs.push(cost::of_run(rung.given.spacing, &folder)?);
        measured.push(quantities::read(&rungs[0], &folder)?);
    }
    let settings = &rungs[0];
    let spacings = Vec::from_iter(runs.iter().map(|run| run.spacing));
    let quantity = |(place, finest): (usize, &Measured)| {
        let of_runs = || {
            measured
                .iter()
                .map(|all| all.get(place).and_then(|of| of.sample))
        };
        if finest.is_optional && of_runs().all(|sample| sample.is_none()) {
            return None;
        }
        let samples = Vec::from_iter(of_runs().map_while(|sample| sample));
        let verdict = fit::verdict(&spacings, &samples, finest.scale);
        let cost = verdict.limit().map(|limit| {
            let wanted = options.accuracy * limit.size(finest.scale);
            cost::of_accuracy(wanted, limit, samples[0], &runs, settings)
        });
        Some(Quantity {
            name: finest.name.clone(),
            samples,
            verdict,
            cost,
        })
    };
    let quantities = measured[0]
        .iter()
        .enumerate()
        .filter_map(quantity)
        .collect();
    Ok(Study { runs, quantities })
}
