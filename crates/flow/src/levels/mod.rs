//! Nested levels, each with twice the spacing of the one before, and steps of its own.
//!
//! A level steps ahead of its child, whose margin follows it. Once the child has caught up, it hands
//! up what it has beyond its parent. A lone box is the case of one level.

mod cadence;
pub(crate) mod needs;
mod pinned;
mod regrid;
mod sample;
pub(crate) mod shown;
pub(crate) mod start;
pub(crate) mod stored;
mod tags;

use crate::context::Context;
use crate::globals::{Clock, Globals};
use crate::level::Level;
use crate::load::Loads;
use crate::measures::{Measures, Tally};
use crate::{DVec3, Result};
use cadence::Cadence;
pub(crate) use cadence::NextStep;

pub(crate) struct Levels {
    /// From the finest.
    all: Vec<Level>,
    /// The steps that each has taken. The finest has the flow's own clock.
    steps: Vec<u64>,
    /// The length that the coarser levels' steps are multiples of.
    base: f64,
    /// The error of a coarser level's sum in this step, if it missed its tolerance.
    missed: Option<f64>,
}

impl Levels {
    pub fn new(all: Vec<Level>) -> Self {
        Self {
            steps: vec![0; all.len()],
            base: 0.0,
            missed: None,
            all,
        }
    }

    /// On each body.
    pub fn loads(&self) -> &Loads {
        self.all[0].loads()
    }

    pub fn finest(&mut self) -> &mut Level {
        &mut self.all[0]
    }

    /// After a change of the setup's formulas. Coarser levels take it up with their next steps.
    pub fn amend(&mut self, cx: &mut Context) -> Result<()> {
        self.all.iter_mut().for_each(Level::forget_formulas);
        self.all[0].refresh(cx)
    }

    /// Gives back the memory that only a step needs.
    pub fn make_room(&mut self) {
        self.all.iter_mut().for_each(Level::make_room);
    }

    /// Before the clock moves on: the levels that the next step would overtake take in their
    /// children's detail, move to the blocks that they now need, and step ahead.
    pub fn prepare(&mut self, cx: &mut Context, next: NextStep) -> Result<()> {
        let now = cx.globals.clock.time;
        cx.globals.ledger.peak_gradient = cx.before.maxima.gradient;
        if self
            .all
            .get(1)
            .is_none_or(|parent| !next.overtakes(now, parent.lead()))
        {
            return Ok(());
        }
        let cadence = Cadence::new(now, next, &mut self.base, self.all.len());
        let caught_up = self.catch_up(cx, &cadence)?;
        for number in (1..=caught_up).rev() {
            let parent = self.all.get(number + 1).and_then(Level::lead);
            let span = cadence.span(cx, number, parent);
            self.steps[number] += 1;
            let clock = self.clock(number, [now, now + span], next.parts);
            self.on_level(cx, (number, clock), |cx, level, _, parent| {
                level.step_ahead(cx, parent)
            })?;
            self.descend(cx, number - 1);
        }
        Ok(())
    }

    /// Takes the step at whose end the clock stands.
    pub fn step(&mut self, cx: &mut Context) -> Result<Measures> {
        let (finest, coarser) = self.all.split_at_mut(1);
        finest[0].advance(cx, coarser.first())?;
        finest[0].derive_fields(cx)?;
        let (ledger, leads) = (
            &mut cx.globals.ledger,
            coarser.iter().filter_map(Level::lead),
        );
        ledger.subgrid_loss += leads.map(|lead| lead.loss).sum::<f64>();
        ledger.pressure_error = self.missed.take().or(ledger.pressure_error);
        Ok(self.measures(cx))
    }

    /// Of a coarser level, for a step between two times.
    fn clock(&self, number: usize, [from, to]: [f64; 2], parts: f64) -> Clock {
        Clock {
            step: self.steps[number],
            time: to,
            dt: to - from,
            free_step: to - from,
            parts,
            seeded_at: from,
        }
    }

    /// The same at the present time, at the end of the step that it has taken if there is one.
    fn present(&self, cx: &Context, number: usize) -> (usize, Clock) {
        let span = self.all[number].lead().map_or(0.0, |of| of.to - of.from);
        let now = cx.globals.clock.time;
        (number, self.clock(number, [now - span, now], 1.0))
    }

    /// Lends some work a level, its child and its parent. A coarser level gets globals of its own.
    fn on_level<R>(
        &mut self,
        cx: &mut Context,
        (number, clock): (usize, Clock),
        work: impl FnOnce(&mut Context, &mut Level, Option<&mut Level>, Option<&Level>) -> Result<R>,
    ) -> Result<R> {
        let (finer, rest) = self.all.split_at_mut(number);
        let (level, coarser) = rest.split_at_mut(1);
        if number == 0 {
            return work(cx, &mut level[0], None, coarser.first());
        }
        let mut globals = Globals {
            clock,
            ..*cx.globals
        };
        (globals.ledger.subgrid_loss, globals.ledger.pressure_error) = (0.0, None);
        let own = &mut Context {
            globals: &mut globals,
            notes: cx.notes,
            timings: cx.timings,
            ..*cx
        };
        let done = work(own, &mut level[0], finer.last_mut(), coarser.first());
        let missed = (globals.ledger.pressure_error).filter(|&of| of > cx.setup.pressure.tolerance);
        self.missed = self.missed.or(missed);
        done
    }

    /// Of the whole flow at the clock's time.
    pub fn measures(&self, cx: &Context) -> Measures {
        let (setup, time) = (cx.setup, cx.globals.clock.time);
        let tallies = self.all.iter().map(|level| level.tally_at(time));
        let mut tally = tallies.fold(Tally::default(), Tally::merge);
        let (sums, finest) = (&mut tally.sums, &self.all[0]);
        sums.nodes = match (setup.is_refined(), setup.is_unbounded()) {
            (true, _) => self.all.iter().map(|of| of.grid().layout.nodes()).sum(),
            (false, true) => finest.grid().layout.nodes(),
            (false, false) => setup.lattice.nodes(),
        } as f64;
        if setup.counts_disturbance() || setup.is_refined() && setup.is_unbounded() {
            sums.particles = sums.nodes;
        }
        if setup.counts_disturbance() {
            (sums.carried, sums.velocity) = (DVec3::ZERO, DVec3::ZERO);
        }
        let mut forces = finest.force_summary();
        forces.uneven = tally.maxima.force;
        Measures::new(tally, cx.globals.frame.stream, forces)
    }
}
