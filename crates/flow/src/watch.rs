//! What stops a run, and what the user is warned of.

use crate::boundary::Side;
use crate::globals::Globals;
use crate::measures::{Measures, root_ratio};
use crate::noise::{DIFFUSION_A_ROUND, MOST_ROUNDS};
use crate::notes::{Notes, rounded};
use crate::pace::Pace;
use crate::solids::is_cut_off;
use crate::{Body, Error, Result, Setup};

/// Beyond this `δ max‖A‖` neighbouring particles overtake each other within a step.
const MOST_STRAIN_A_STEP: f64 = 3.0;

/// How many times what the start and the force account for the rms speed may reach.
const MOST_SPEED_GAIN: f64 = 3.0;

/// The share of the enstrophy in the layer inside an open edge that earns a warning.
pub(crate) const MOST_AT_RIM: f64 = 1e-3;

/// How many times the speed of a wall or a body the fluid that it squeezes may reach.
const SQUEEZE: f64 = 10.0;

/// The most cells that the stream may cross in a step of an unbounded flow, within its edge.
const MOST_INFLOW: f64 = 3.0;

/// A first node further from a wall, in wall units, earns a warning: it has left the viscous layer.
const MOST_WALL_UNITS: f64 = 6.0;

/// A flow between two steps.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    pub setup: &'a Setup,
    pub globals: &'a Globals,
    pub measures: &'a Measures,
}

impl Watch<'_> {
    /// Refuses a step that the flow cannot survive, and warns of a fixed one that misses much.
    pub fn before_step(self, dt: f64, stop: f64, notes: &mut Notes) -> Result<()> {
        let (h, time) = (self.setup.lattice.mean_spacing(), self.globals.clock.time);
        let strain = dt * self.measures.maxima.gradient;
        let diffusion = self.setup.viscosity * dt / (h * h);
        let stream = self.measures.stream + 0.5 * dt * self.measures.forces.mean;
        let has_flow = self.measures.maxima.gradient > 0.0;
        let inflow = stream.abs().max_element() * dt / h * f64::from(has_flow);
        let symptom = if strain > MOST_STRAIN_A_STEP {
            format!(
                "the step times the largest velocity gradient is {}, above {MOST_STRAIN_A_STEP}",
                rounded(strain)
            )
        } else if diffusion > MOST_ROUNDS * DIFFUSION_A_ROUND && self.setup.scheme.reseed_every > 0
        {
            format!(
                "viscosity spreads the flow over {} cells in one step",
                rounded((2.0 * diffusion).sqrt())
            )
        } else if self.setup.is_unbounded() && inflow > MOST_INFLOW {
            format!(
                "the stream crosses {} cells in one step, and blocks are made only {MOST_INFLOW} ahead",
                rounded(inflow)
            )
        } else if time + dt <= time {
            format!(
                "the step has shrunk to {}, too little to move the clock",
                rounded(dt)
            )
        } else {
            if self.setup.time_step.is_some()
                && !notes.has_warned_of("step")
                && let Some(fault) = self.pace().fault_of(dt, stop)
            {
                let (time, dt) = (rounded(time), rounded(dt));
                let text = format!(
                    "at t = {time} time.step = {dt} is too long: {fault}; shorten it, or set it to auto"
                );
                notes.warn_once("step", text);
            }
            if self.pace().crosses_pole(dt) {
                let text = format!(
                    "near t = {} `force` may grow without bound, which no step can follow",
                    rounded(time)
                );
                notes.warn_once("pole", text);
            }
            return Ok(());
        };
        Err(self.failure("the flow cannot take its next step", &symptom))
    }

    /// Stops a flow that has diverged, and warns of what makes one doubtful.
    pub fn after_step(self, notes: &mut Notes) -> Result<()> {
        let (Globals { clock, ledger, .. }, measures) = (self.globals, self.measures);
        if !measures.is_finite() {
            return Err(self.failure("the flow diverged", "the velocity is no longer finite"));
        }
        // The second kick of Euler's step is the next one's first, so allow for one step more.
        let budget = ledger.initial_speed + ledger.forcing + clock.dt * measures.forces.size();
        let budget = budget + SQUEEZE * ledger.solid_speed;
        // On nested levels a mean may count the energy of far more space than its particles fill.
        let speed = match self.setup.is_nested() {
            true => (measures.rms_speed()).min(measures.stream.length() + measures.maxima.speed),
            false => measures.rms_speed(),
        };
        if speed > MOST_SPEED_GAIN * budget {
            let gain = rounded(speed / budget);
            let symptom =
                format!("the rms speed is {gain} times what the start and the force can give");
            return Err(self.failure("the flow diverged", &symptom));
        }
        let (tolerance, time) = (self.setup.pressure.tolerance, rounded(clock.time));
        if let Some(error) = ledger.pressure_error.filter(|&error| error > tolerance) {
            let text = format!(
                "at t = {time} the pressure sum is off by {error:.1e} at the sampled particles, above \
                 pressure.tolerance = {tolerance:e}; see pressure_error in history.csv"
            );
            notes.warn_once("pressure", text);
        }
        let at_rim = measures.sums.rim_vorticity_squared / measures.sums.inner_vorticity_squared;
        if at_rim > MOST_AT_RIM && measures.centroid(self.setup).is_some() {
            let text = format!(
                "at t = {time} vorticity has reached the edge of the open box, where it is lost; \
                 enlarge the box, or set scheme.reseed_every to 1"
            );
            notes.warn_once("edge", text);
        }
        self.doubt_solids(notes);
        Ok(())
    }

    fn doubt_solids(self, notes: &mut Notes) {
        let (setup, sums, now) = (self.setup, &self.measures.sums, self.globals.clock.time);
        let (lattice, time) = (&setup.lattice, rounded(now));
        let shear = root_ratio(sums.wall_shear_squared, sums.wall_nodes);
        let units = lattice.mean_spacing() * (shear / setup.viscosity).sqrt();
        if units > MOST_WALL_UNITS {
            let text = format!(
                "at t = {time} the first nodes lie {units:.1} wall units from the walls, so the \
                 friction there is too low; domain.spacing must be 5 of them or less"
            );
            notes.warn_once("wall", text);
        }
        let is_at_edge = |body: &Body| {
            let [low, high] = body.bounds(now).map(|corner| lattice.cells(corner));
            let depths = [low, lattice.sides() / lattice.spacing - high];
            let mut open = setup.sides().each().filter(|face| face.2 == Side::Open);
            open.any(|(axis, end, _)| depths[end][axis] < -1e-6)
        };
        if let Some(number) = setup.bodies.iter().position(is_at_edge) {
            let text = format!(
                "at t = {time} bodies[{number}] crosses an open face, where it is cut off; enlarge the \
                 box, or make that face unbounded, periodic, flat or a wall"
            );
            notes.warn_once("body", text);
        }
        let times = [now - self.globals.clock.dt, now];
        if let Some(number) = (setup.bodies.iter()).position(|body| body.leaps(lattice, times)) {
            let text = format!(
                "near t = {time} bodies[{number}] leaps to another place, which no fluid can follow, \
                 so its forces are wrong for a while; make its shift and its angle continuous"
            );
            notes.warn_once("leap", text);
        }
        if self.globals.clock.step == 0
            && let Some(number) = (0..setup.bodies.len()).find(|&n| is_cut_off(setup, n))
        {
            let text = format!(
                "bodies[{number}] has no end, and does not meet itself across the periodic faces, so \
                 it is broken there; make it run along a side or a diagonal of the box"
            );
            notes.warn_once("aslant", text);
        }
    }

    pub fn pace(&self) -> Pace<'_> {
        Pace::new(self.setup, self.globals, self.measures)
    }

    fn failure(self, what: &str, symptom: &str) -> Error {
        let (step, time) = (self.globals.clock.step, rounded(self.globals.clock.time));
        if !self.setup.scheme.is_stable() {
            return Error::Failed(format!(
                "the flow diverged at step {step}, t = {time}: {symptom}. The `paper` preset follows the \
                 paper to the letter, and that scheme diverges: its filter is narrower than the lattice, \
                 its pressure kernel is unbounded where particles meet, and nothing holds the divergence \
                 at zero. Use the `stable` preset: --set scheme.preset=stable"
            ));
        }
        let advice = match (self.setup.time_step, self.setup.scheme.reseed_every) {
            (Some(_), _) if self.measures.is_finite() => {
                let suitable = rounded(self.pace().for_flow());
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DVec3, Lattice};

    #[test]
    fn a_pressure_sum_that_misses_its_tolerance_earns_one_warning() {
        let setup = &Setup::new(Lattice::new(DVec3::ZERO, DVec3::ONE, [4; 3], true), 0.0);
        let (mut globals, mut measures) = (Globals::default(), Measures::default());
        measures.sums.particles = 64.0;
        let mut notes = Notes::default();
        for (error, warnings) in [(5e-4, 0), (0.5, 1), (0.5, 0)] {
            globals.ledger.pressure_error = Some(error);
            let (globals, measures) = (&globals, &measures);
            let watch = Watch {
                setup,
                globals,
                measures,
            };
            watch.after_step(&mut notes).unwrap();
            assert_eq!(notes.take().len(), warnings);
        }
    }
}
