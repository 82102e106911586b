//! The flow and its time step. `docs/method.md` has the mathematics; `step.rs` follows it.

mod boundary;
mod clock;
mod domain;
mod exchange;
mod filter;
mod force;
mod measures;
mod noise;
mod open;
mod pace;
mod particles;
mod pressure;
mod recipe;
mod reseed;
mod saved;
mod scratch;
mod smoothing;
mod start;
mod step;
#[cfg(test)]
mod tests;
mod timings;
mod views;
mod watch;

pub(crate) use saved::Restored;

use crate::{Error, Result, Settings, Team};
use clock::Clock;
use domain::Domain;
use filter::{Filter, Flow};
use force::Force;
use measures::Measures;
use open::Edge;
use particles::Particles;
use pressure::Pressure;
use recipe::Recipe;
use scratch::Scratch;
use std::time::Duration;
use timings::Timings;
use views::Copies;
use watch::Notes;

/// A rough cost of the default step on one thread, for estimates.
pub(crate) const SECONDS_A_PARTICLE_STEP: f64 = 1.0e-6;

/// An estimate of the solver's peak memory, over all ranks.
pub(crate) fn peak_bytes(settings: &Settings) -> f64 {
    let (nodes, copies) = (
        settings.lattice.nodes() as f64,
        settings.scheme.copies as f64,
    );
    let extra = |applies: bool, bytes: f64| if applies { bytes } else { 0.0 };
    let forced = settings.force.iter().any(|f| f.varies_in_space());
    let a_node = 370.0 + extra(!settings.lattice.periodic, 100.0) + extra(forced, 32.0);
    match Recipe::of(settings).stays_on_lattice() {
        true => nodes * (a_node + extra(copies > 1.0, 180.0 * copies)),
        false => nodes * (130.0 + copies * (a_node + 200.0)),
    }
}

/// A flow in progress. Every rank of the team makes the same calls.
pub(crate) struct Simulation {
    settings: Settings,
    recipe: Recipe,
    longest_gap: f64,
    domain: Domain,
    clock: Clock,
    particles: Particles,
    /// The filtered flow at the particles.
    flow: Flow,
    measures: Measures,
    filter: Filter,
    force: Force,
    pressure: Pressure,
    edge: Option<Edge>,
    scratch: Scratch,
    /// The filtered flow at the nodes, when the particles are elsewhere.
    nodal_flow: Flow,
    copies: Copies,
    notes: Notes,
    timings: Timings,
}

impl Simulation {
    /// A simulation with no particles yet.
    fn empty(settings: &Settings, team: &Team) -> Result<Self> {
        let recipe = Recipe::of(settings);
        let domain = Domain::new(settings.lattice, team)?;
        let has_edge = recipe.stabilised && !settings.lattice.periodic;
        Ok(Self {
            longest_gap: pace::longest_gap(&settings.output.times),
            clock: Clock::default(),
            particles: Particles::default(),
            flow: Flow::default(),
            measures: Measures::default(),
            filter: Filter::new(&recipe)?,
            force: Force::new(settings.force.clone()),
            pressure: Pressure::new(settings, &recipe)?,
            edge: has_edge
                .then(|| Edge::new(settings, &recipe, &domain))
                .transpose()?,
            scratch: Scratch::default(),
            nodal_flow: Flow::default(),
            copies: Copies::default(),
            notes: Notes::default(),
            timings: Timings::default(),
            settings: settings.clone(),
            recipe,
            domain,
        })
    }

    pub fn time(&self) -> f64 {
        self.clock.time
    }

    pub fn step(&self) -> u64 {
        self.clock.step
    }

    /// What the user should be told since the last call.
    pub fn take_notes(&mut self) -> Vec<watch::Note> {
        self.notes.take()
    }

    /// The wall time of each part of the step so far.
    pub fn timings(&self) -> Vec<(&'static str, Duration)> {
        self.timings.totals()
    }
}

fn filter_failure(error: rles_filter::Error) -> Error {
    Error::Failed(format!("the filter sum failed: {error}"))
}
