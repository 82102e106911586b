//! What stops a run, and what the user is warned of.

use super::Simulation;
use super::noise::MOST_ROUNDS;
use super::step::DIFFUSION_A_ROUND;
use crate::text::rounded;
use crate::{Error, Result};

/// Beyond this `δ max‖A‖` neighbouring particles overtake each other within a step.
const MOST_STRAIN_A_STEP: f64 = 3.0;

/// How many times what the start and the force account for the rms speed may reach.
const MOST_SPEED_GAIN: f64 = 3.0;

/// The share of the enstrophy in the layer inside an open edge that earns a warning.
const MOST_AT_RIM: f64 = 1e-3;

pub(crate) struct Note {
    pub warning: bool,
    pub text: String,
}

#[derive(Default)]
pub(super) struct Notes {
    unread: Vec<Note>,
    topics_warned_of: Vec<&'static str>,
}

impl Notes {
    pub fn add(&mut self, warning: bool, text: String) {
        self.unread.push(Note { warning, text });
    }

    pub fn take(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.unread)
    }

    fn warn_once(&mut self, topic: &'static str, text: String) {
        if !self.topics_warned_of.contains(&topic) {
            self.topics_warned_of.push(topic);
            self.add(true, text);
        }
    }
}

impl Simulation {
    /// Refuses a step that the flow cannot survive.
    pub(super) fn check_step(&self, dt: f64) -> Result<()> {
        let (h, measures) = (self.domain.home.mean_spacing(), &self.measures);
        let strain = dt * measures.top_gradient;
        let diffusion = self.settings.viscosity * dt / (h * h);
        let symptom = if strain > MOST_STRAIN_A_STEP {
            format!(
                "the step times the largest velocity gradient is {}, above {MOST_STRAIN_A_STEP}",
                rounded(strain)
            )
        } else if diffusion > MOST_ROUNDS * DIFFUSION_A_ROUND && self.recipe.reseed_every > 0 {
            format!(
                "viscosity spreads the flow over {} cells in one step",
                rounded((2.0 * diffusion).sqrt())
            )
        } else if self.clock.time + dt <= self.clock.time {
            format!(
                "the step has shrunk to {}, too little to move the clock",
                rounded(dt)
            )
        } else {
            return Ok(());
        };
        Err(self.failure("the flow cannot take its next step", &symptom))
    }

    /// Stops a flow that has diverged, and warns of what makes one doubtful.
    pub(super) fn watch(&mut self) -> Result<()> {
        let (clock, measures) = (&self.clock, &self.measures);
        if !measures.is_finite() {
            return Err(self.failure("the flow diverged", "the velocity is no longer finite"));
        }
        // The second kick of Euler's step is the next one's first, so allow for one step more.
        let budget = clock.initial_speed + clock.forcing + clock.dt * self.force.size();
        if measures.rms_speed() > MOST_SPEED_GAIN * budget {
            let gain = rounded(measures.rms_speed() / budget);
            let symptom =
                format!("the rms speed is {gain} times what the start and the force can give");
            return Err(self.failure("the flow diverged", &symptom));
        }
        let (tolerance, time) = (self.settings.pressure.tolerance, rounded(clock.time));
        if let Some(error) = clock.pressure_error.filter(|&error| error > tolerance) {
            let text = format!(
                "at t = {time} the pressure sum is off by {error:.1e} at the sampled particles, above \
                 pressure.tolerance = {tolerance:e}; see pressure_error in history.csv"
            );
            self.notes.warn_once("pressure", text);
        }
        let at_rim = measures.sums.rim_vorticity_squared / measures.sums.inner_vorticity_squared;
        if at_rim > MOST_AT_RIM && measures.centroid(self.domain.home.mean_spacing()).is_some() {
            let remedy = if self.settings.follow {
                ""
            } else {
                ", or set domain.follow"
            };
            let text = format!(
                "at t = {time} vorticity has reached the edge of the open box, where it is lost; \
                 enlarge the box{remedy}"
            );
            self.notes.warn_once("edge", text);
        }
        Ok(())
    }

    fn failure(&self, what: &str, symptom: &str) -> Error {
        let (step, time) = (self.clock.step, rounded(self.clock.time));
        if !self.recipe.stabilised {
            return Error::Failed(format!(
                "the flow diverged at step {step}, t = {time}: {symptom}. The `paper` preset follows the \
                 paper to the letter, and that scheme diverges: its filter is narrower than the lattice, \
                 its pressure kernel is unbounded where particles meet, and nothing holds the divergence \
                 at zero. Use the `stable` preset: --set scheme.preset=stable"
            ));
        }
        let advice = match (self.settings.time_step, self.recipe.reseed_every) {
            (Some(_), _) if self.measures.is_finite() => {
                let suitable = rounded(self.step_for_flow());
                format!("time.step is too large: lower it to {suitable} or less, or set it to auto")
            }
            (Some(_), _) => "lower time.step, or set it to auto".to_owned(),
            (None, 1) => {
                "set a shorter time.step than the automatic one, or a finer domain.spacing"
                    .to_owned()
            }
            (None, _) => {
                "particles fall out of order between re-seedings: set scheme.reseed_every to 1"
                    .to_owned()
            }
        };
        Error::Failed(format!(
            "{what} at step {step}, t = {time}: {symptom}; {advice}"
        ))
    }
}
