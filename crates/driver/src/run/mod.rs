//! A run from its start or its checkpoint to its end: steps, output and checkpoints.

mod admission;
mod checkpoint;
mod clock;
pub(crate) mod estimate;
mod interface;
pub(crate) mod memory;

pub(crate) use admission::check_changes;
pub(crate) use clock::read_timings;
pub use interface::{Ending, Event, Existing, Observer, Request, RunOptions, Summary, Traffic};

use crate::output::{Recorder, folder};
use crate::text::rounded;
use crate::{Error, ResolutionWatch, Result, Settings, Team, world};
use checkpoint::{Checkpoint, Store};
use clock::{Clock, Task};
use rles_flow::Simulation;

/// Times closer than this share of themselves are one, so that round-off makes no tiny step.
pub const SAME_TIME: f64 = 1e-9;

/// Runs a flow and writes its results. Every rank of the team makes this call.
///
/// After an error the folder is still valid, and resumes from its last checkpoint.
pub fn run(
    settings: &Settings,
    team: &Team,
    options: &RunOptions,
    observer: &mut dyn Observer,
) -> Result<Summary> {
    let clock = Clock::start();
    team.agree(settings.check_memory(team))?;
    let claim = team.on_leader(|| folder::Claim::new(&options.folder))?;
    if let Some(fault) = claim.as_ref().and_then(|claim| claim.unguarded.as_ref()) {
        observer.notice(Event::Warning(&format!(
            "this file system has no locks ({fault}), so see that no other run writes to {}",
            options.folder.display()
        )));
    }
    let mut settings = settings.clone();
    let checkpoint = admission::admit(&mut settings, team, options, observer);
    let begin = |checkpoint| Run::begin(&settings, team, options, observer, clock, checkpoint);
    match checkpoint.and_then(begin) {
        Ok(mut run) => run.carry_on().map_err(|error| run.explain(error)),
        Err(error) => {
            claim.into_iter().for_each(folder::Claim::withdraw);
            Err(error)
        }
    }
}

struct Run<'a> {
    settings: &'a Settings,
    team: &'a Team,
    options: &'a RunOptions,
    observer: &'a mut dyn Observer,
    simulation: Simulation,
    watch: ResolutionWatch,
    recorder: Recorder<'a>,
    store: Store,
    clock: Clock,
    /// The step and the time of the latest checkpoint.
    saved: Option<(u64, f64)>,
    /// Whether a step has failed, as opposed to a file.
    diverged: bool,
    /// What this rank has sent in its steps, as [`world::sent`] counts it.
    sent: [u64; 3],
}

impl<'a> Run<'a> {
    /// Builds the flow, and only then changes the folder, so that bad input costs nothing.
    fn begin(
        settings: &'a Settings,
        team: &'a Team,
        options: &'a RunOptions,
        observer: &'a mut dyn Observer,
        mut clock: Clock,
        checkpoint: Option<Checkpoint>,
    ) -> Result<Self> {
        let (root, store) = (&options.folder, Store::in_folder(&options.folder));
        let mut simulation = match &checkpoint {
            Some(checkpoint) => checkpoint.simulation(settings, team)?,
            None => settings.simulation(team)?,
        };
        let watch = ResolutionWatch::begin(settings, &mut simulation);
        let means = checkpoint::means(checkpoint.as_ref(), settings, team, &mut simulation)?;
        let manifest = checkpoint.map(|checkpoint| checkpoint.manifest);
        let step = manifest.as_ref().map(|manifest| manifest.step);
        team.on_leader(|| {
            store.keep(|other| Some(other) <= step)?;
            step.map_or_else(|| folder::clear(root), |_| Ok(()))
        })?;
        let ledger = manifest.map(|manifest| manifest.ledger).unwrap_or_default();
        let mut recorder = Recorder::open(settings, team, root, step, ledger)?;
        recorder.means = means;
        for warning in &recorder.gaps {
            observer.notice(Event::Warning(warning));
        }
        clock.add_earlier_sittings(root);
        clock.book(Task::StartUp, &simulation);
        Ok(Self {
            saved: step.map(|step| (step, simulation.time())),
            diverged: false,
            sent: [0; 3],
            settings,
            team,
            options,
            observer,
            simulation,
            watch,
            recorder,
            store,
            clock,
        })
    }

    fn carry_on(&mut self) -> Result<Summary> {
        let first_step = self.simulation.steps();
        self.observer.notice(Event::Began {
            step: first_step,
            time: self.simulation.time(),
            end: self.settings.end_time,
            resumed: self.saved.is_some(),
        });
        self.pass_on_notes();
        if self.saved.is_none() {
            self.record(true)?;
            self.save()?;
        }
        let ending = loop {
            let Some(stop) = self.settings.next_stop(self.simulation.time()) else {
                break Ending::Finished;
            };
            if let Err(outgrown) = self.simulation.check_room() {
                return self.save().and(Err(outgrown));
            }
            // A sitting that took no step would let a queue resubmit it for ever.
            let may_run_out = self.simulation.steps() > first_step;
            match self.decide(may_run_out) {
                Decision::Step => self.step(stop)?,
                Decision::Save => self.save().and_then(|()| self.step(stop))?,
                Decision::OutOfTime => break Ending::OutOfTime,
                Decision::Stop => break Ending::Stopped,
            }
        };
        self.save()?;
        if ending == Ending::Finished {
            self.recorder.finish_sections()?;
            self.clock.book(Task::Output, &self.simulation);
        }
        let steps_taken = self.simulation.steps() - first_step;
        let traffic = (self.team.count() > 1 && steps_taken > 0).then(|| {
            let a_step = |count: u64| self.team.max(count as f64 / steps_taken as f64);
            let [bytes, messages, exchanges] = self.sent.map(a_step);
            Traffic {
                bytes,
                messages,
                exchanges,
            }
        });
        Ok(Summary {
            ending,
            step: self.simulation.steps(),
            time: self.simulation.time(),
            steps_taken,
            wall_time: self.clock.elapsed(),
            timings: self.clock.timings(&self.simulation),
            traffic,
            resolved_share: self.simulation.diagnostics().resolved_share,
        })
    }

    /// What the whole team does next: the most drastic thing that any rank has cause for.
    fn decide(&mut self, may_run_out: bool) -> Decision {
        let out_of_time = |limit| may_run_out && self.clock.would_overrun(limit);
        let here = match self.observer.request() {
            Request::Stop => Decision::Stop,
            _ if self.options.max_time.is_some_and(out_of_time) => Decision::OutOfTime,
            Request::Checkpoint => Decision::Save,
            _ if self.clock.since_checkpoint() >= self.settings.checkpoint_every => Decision::Save,
            _ => Decision::Step,
        };
        let most = self.team.max(f64::from(here as u8));
        Decision::ALL[most as usize]
    }

    fn step(&mut self, stop: f64) -> Result<()> {
        let before = world::sent();
        let stepped = self.simulation.step_towards(stop);
        let after = world::sent();
        self.sent = std::array::from_fn(|i| self.sent[i] + after[i] - before[i]);
        if stepped.is_ok() {
            self.watch.after_step(&mut self.simulation);
        }
        self.clock.book(Task::Step, &self.simulation);
        self.pass_on_notes();
        self.diverged = stepped.is_err();
        stepped?;
        self.record(self.simulation.time() >= stop)
    }

    fn record(&mut self, is_output_time: bool) -> Result<()> {
        self.recorder.record_step(&mut self.simulation)?;
        self.clock.book(Task::Row, &self.simulation);
        if is_output_time {
            self.recorder.write_output(&mut self.simulation)?;
            self.clock.book(Task::Output, &self.simulation);
        }
        let now = self.simulation.diagnostics();
        self.observer.notice(Event::Stepped {
            step: now.step,
            time: now.time,
            energy: now.energy,
            wrote_output: is_output_time,
        });
        Ok(())
    }

    fn save(&mut self) -> Result<()> {
        let (step, time) = (self.simulation.steps(), self.simulation.time());
        if self.saved == Some((step, time)) {
            return Ok(());
        }
        self.recorder.sync()?;
        let (simulation, recorder) = (&mut self.simulation, &self.recorder);
        checkpoint::save(&self.store, self.settings, self.team, simulation, recorder)?;
        self.saved = Some((step, time));
        self.clock.book(Task::Checkpoint, simulation);
        self.observer.notice(Event::Saved { step, time });
        let timings = || self.clock.write(&self.options.folder, simulation);
        self.team.on_leader(timings).map(drop)
    }

    fn pass_on_notes(&mut self) {
        for note in self.simulation.take_notes() {
            self.observer.notice(match note.warning {
                true => Event::Warning(&note.text),
                false => Event::Note(&note.text),
            });
        }
    }

    /// Adds to a failure what is left of the run.
    fn explain(&self, error: Error) -> Error {
        let Error::Failed(cause) = error else {
            return error;
        };
        let shown = self.options.folder.display();
        if self.diverged && self.team.is_leader() {
            // The divergence is the error to report, even if this fails too.
            let _ = self.clock.write(&self.options.folder, &self.simulation);
        }
        Error::Failed(match self.diverged {
            true => format!("{cause}\nWhat was written before that is valid, in {shown}."),
            false => format!(
                "{cause}\nOnce that is mended, --resume goes on from t = {}.",
                rounded(self.saved.map_or(0.0, |(_, time)| time))
            ),
        })
    }
}

/// In rising order of urgency.
#[derive(Clone, Copy)]
enum Decision {
    Step,
    Save,
    OutOfTime,
    Stop,
}

impl Decision {
    const ALL: [Self; 4] = [Self::Step, Self::Save, Self::OutOfTime, Self::Stop];
}
