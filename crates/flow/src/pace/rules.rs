//! The limits that scalars, tracers and forces that answer the flow set on a step.

use super::pulses::{Pulses, longest_where};
use super::{BEND_A_STEP, CELLS_A_STEP, FEWEST_IN_ONE, LENIENCY, PASSAGE_A_STEP, Pace};
use crate::Rule;
use crate::rule::{Frozen, TIME};

/// The most radians, or e-foldings, of the flow's answer to its forces and sources in a step.
const RESPONSE_A_STEP: f64 = 0.2;

/// The same on the coarse levels, where less of the answer matters.
const COARSE_RESPONSE_A_STEP: f64 = 2.0 * RESPONSE_A_STEP;

/// The largest `κ δ / h²`. Longer steps would split the scalars' diffusion too far from their passage.
const DIFFUSION_A_STEP: f64 = 2.0;

/// The same for a tracer among bodies, or for one that settles on a wall.
const TRACER_DIFFUSION_A_STEP: f64 = 0.125;

impl Pace<'_> {
    /// The longest step that they allow as they stand.
    pub(super) fn for_carried(&self) -> f64 {
        let (setup, h, has_bodies) = (self.setup, self.spacing, !self.setup.bodies.is_empty());
        let scalars = setup
            .scalars
            .iter()
            .map(|of| DIFFUSION_A_STEP * h * h / of.diffusivity);
        let tracers = setup.tracers.iter().filter(|kind| {
            let meets_walls = kind.response_time > 0.0 && setup.sides().has_walls();
            has_bodies || meets_walls || self.measures.maxima.gradient > 0.0
        });
        let tracers = tracers.flat_map(|kind| {
            let fall = setup.gravity.length() * f64::from(kind.response_time > 0.0);
            [
                CELLS_A_STEP * h / self.globals.ledger.tracer_slip,
                (h / fall).sqrt().max(h / (fall * kind.response_time)),
                TRACER_DIFFUSION_A_STEP * h * h
                    / (kind.diffusivity * f64::from(has_bodies || fall > 0.0)),
            ]
        });
        scalars
            .chain(tracers)
            .chain([self.for_coarse_response() / FEWEST_IN_ONE])
            .fold(RESPONSE_A_STEP / self.measures.maxima.response, f64::min)
    }

    pub(super) fn for_coarse_response(&self) -> f64 {
        COARSE_RESPONSE_A_STEP / self.measures.maxima.coarse_response
    }

    /// The rules that name the time, each with whether it is a force.
    fn signals(&self) -> impl Iterator<Item = (&dyn Rule, bool)> {
        let setup = self.setup;
        let rates = setup
            .rates()
            .enumerate()
            .filter_map(|(n, rule)| Some((rule?, n < 3)));
        let conditions = setup
            .scalars
            .iter()
            .flat_map(|of| of.conditions().map(|of| of.rule()));
        let brought = setup.openings().flat_map(|at| {
            setup
                .scalars
                .iter()
                .map(move |of| of.brought(at.axis, at.end))
        });
        (rates.chain(conditions.chain(brought).map(|rule| (rule, false))))
            .filter(|of| of.0.reads(TIME))
    }

    /// Shows `work` each of those, for values of the flow that are unlikely to hide its changes.
    fn each_signal(&self, stop: f64, mut work: impl FnMut(Pulses, bool)) {
        let (setup, now) = (self.setup, self.globals.clock.time);
        let mut state = Vec::new();
        for (rule, is_force) in self.signals() {
            if state.is_empty() {
                state.extend((self.globals.frame.stream + self.measures.maxima.speed).to_array());
                state.extend(
                    setup
                        .scalars
                        .iter()
                        .map(|of| of.offset(&setup.lattice) + 1.0),
                );
            }
            let frozen = Frozen {
                rule,
                state: &state,
            };
            work(
                Pulses::new(
                    &frozen,
                    &setup.lattice,
                    [now, (stop - now).min(setup.longest_step)],
                    0.0,
                ),
                is_force,
            );
        }
    }

    /// The longest step up to `longest` that follows them.
    pub(super) fn for_signals(&self, longest: f64, stop: f64) -> f64 {
        let mut step = longest;
        self.each_signal(stop, |pulses, is_force| {
            let resolved = pulses.longest_resolved(step, longest);
            let bends = |step: f64, slack: f64| {
                !is_force
                    || step * step * pulses.extremes(step).1 <= slack * BEND_A_STEP * self.spacing
            };
            step = longest_where(resolved, bends).max(resolved / 1024.0);
        });
        step
    }

    /// What a fixed step of this length would miss of them, if it is much.
    pub(super) fn fault_for_rules(&self, step: f64, stop: f64) -> Option<String> {
        let mut misses = false;
        self.each_signal(stop, |pulses, _| misses |= pulses.is_missed_by(step));
        let cells = step * self.globals.frame.stream.abs().max_element() / self.spacing;
        let fault = if !self.setup.scalars.is_empty() && cells > LENIENCY * PASSAGE_A_STEP {
            "in one step the stream carries the scalars too many cells to keep their shape"
        } else if step * self.measures.maxima.response > 4.0 * RESPONSE_A_STEP {
            "`force` or a source changes the flow faster than it can follow"
        } else {
            Some("a force, a source or a scalar's condition changes within a step in a way that its two ends miss").filter(|_| misses)?
        };
        Some(fault.to_owned())
    }
}
