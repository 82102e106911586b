//! The length of a step.

mod motion;
mod pulses;
mod rules;
mod solids;

use crate::boundary::Side;
use crate::force::varies_in_space;
use crate::globals::Globals;
use crate::measures::Measures;
use crate::pose::INSTANT;
use crate::{Drive, Setup, rounded};
use glam::DVec3;
use pulses::Pulses;

/// However fast a force or a motion changes, coarse levels may take this many steps in one.
pub(crate) const FEWEST_IN_ONE: f64 = 4.0;

/// The most cells that an automatic step carries a particle, relative to the stream.
const CELLS_A_STEP: f64 = 1.25;

/// The same among bodies, whose thin boundary layers feel the error of the step. At twice this the
/// drag of a sphere at Re = 100 is 2% lower. So does a flow that a zone forces onto a coarser level,
/// since the two levels' errors differ and part of its momentum goes astray between them.
const CELLS_WITH_CARE: f64 = 0.625;

/// The largest `δ ‖A‖` of an automatic step.
const STRAIN_A_STEP: f64 = 1.1;

/// The most cells by which an automatic step's acceleration may bend a path: `δ² |g| / h`.
const BEND_A_STEP: f64 = 0.25;

/// The largest `ν δ / h²` of an automatic step.
const DIFFUSION_A_STEP: f64 = 0.5;

/// The most cells that the stream crosses in an automatic step. A margin fades from one state of
/// its parent to the next, which blurs what has moved further.
const INFLOW_A_STEP: f64 = 1.0;

/// The most cells that it carries the fluid past what stays in place: a force, or a probe.
const PASSAGE_A_STEP: f64 = 0.5;

/// A fixed step earns a warning when it is this many times the limit of a passage.
const LENIENCY: f64 = 8.0;

/// The most that the step grows at once among moving bodies, or for scattered particles, whose last
/// pressure sum assumed the last length.
const GROWTH: f64 = 1.25;

/// No step ends nearer to a stop than this share of its time, lest the two be taken for one.
const LAST_STEP: f64 = 1e-8;

/// Re-seeding's kernel is made no sharper than for a step in this many parts, which `f32` can follow.
const MOST_PARTS: f64 = 1e4;

/// The limits that a flow sets on its next step.
pub(crate) struct Pace<'a> {
    setup: &'a Setup,
    globals: &'a Globals,
    measures: &'a Measures,
    spacing: f64,
}

impl<'a> Pace<'a> {
    pub fn new(setup: &'a Setup, globals: &'a Globals, measures: &'a Measures) -> Self {
        Self {
            setup,
            globals,
            measures,
            spacing: setup.lattice.mean_spacing(),
        }
    }

    /// The step to take if the next output time were not in the way, and the one to take.
    ///
    /// The steps up to `stop` are equal, but for one that ends where the force jumps.
    pub fn towards(&self, stop: f64) -> [f64; 2] {
        let (now, is_automatic) = (self.globals.clock.time, self.setup.time_step.is_none());
        let (mut free, mut remaining) = (self.free_step(), stop - now);
        let mut longest = free;
        if self.setup.has_solids() {
            let (own, kink) = self.for_bodies(self.own_step());
            free = own;
            if is_automatic {
                longest = self.for_walls(longest.min(own * self.after_kinks(own)), stop);
                if now + kink < (1.0 - INSTANT) * stop {
                    remaining = kink;
                }
            }
        }
        if is_automatic {
            longest = self.for_signals(longest, stop);
        }
        let even = remaining / (remaining / longest * (1.0 - 1e-9)).ceil().max(1.0);
        let step = self.for_force(if remaining.is_finite() { even } else { longest }, stop);
        [free, step]
    }

    fn for_force(&self, even: f64, stop: f64) -> f64 {
        if self.setup.time_step.is_some() || !self.setup.force.varies_in_time() {
            return even;
        }
        let remaining = stop - self.globals.clock.time;
        let pulses = self.pulses(stop);
        let resolved = pulses.longest_resolved(even, self.for_flow());
        let allows = |step: f64, slack: f64| {
            let (size, spread) = pulses.extremes(step);
            let spread =
                spread + size * f64::from(self.setup.has_solids() || self.setup.is_unbounded());
            let bends = step * step * spread <= slack * BEND_A_STEP * self.spacing;
            bends && step <= slack * self.for_passage(DVec3::splat(step * size))
        };
        let step = pulses::longest_where(resolved, allows).max(resolved / 1024.0);
        let last = LAST_STEP * stop;
        match remaining - step < last && step < remaining {
            true if remaining > 2.0 * last => remaining - last,
            true => remaining,
            false => step,
        }
    }

    /// The step for the flow and the force as they stand.
    pub fn free_step(&self) -> f64 {
        let (clock, scheme) = (&self.globals.clock, &self.setup.scheme);
        let growth = match clock.step == 0 || scheme.stays_on_nodes() {
            true => f64::INFINITY,
            false => GROWTH * clock.free_step,
        };
        let automatic = || self.for_flow().min(growth);
        (self.setup.time_step.unwrap_or_else(automatic)).min(self.setup.longest_step)
    }

    /// The longest step that the flow as it stands allows, and the setup.
    pub fn for_flow(&self) -> f64 {
        self.flow_allows(self.setup.longest_step)
    }

    /// The same whatever the outputs, unless nothing else sets a limit.
    fn own_step(&self) -> f64 {
        self.flow_allows(MOST_PARTS * self.setup.longest_step.max(self.globals.clock.time))
    }

    fn flow_allows(&self, longest: f64) -> f64 {
        let (h, setup, Measures { maxima, forces, .. }) = (self.spacing, self.setup, self.measures);
        let has_inflow = setup.scheme.is_stable() && self.measures.centroid(setup).is_some();
        let entered = setup.sides().axes(|faces| {
            let is_fixed = (setup.is_nested() || !setup.follow) && faces.contains(&Side::Open);
            let has_margins = setup.is_unbounded() || setup.is_refined();
            let carries = !setup.scalars.is_empty() || setup.openings().next().is_some();
            has_inflow && is_fixed || has_margins && maxima.gradient > 0.0 || carries
        });
        let [inflow, gain] =
            [self.globals.frame.stream, forces.mean].map(|of| (entered * of.abs()).max_element());
        let power = match setup.drive {
            Some(Drive::Power { power, .. }) => power,
            _ => 0.0,
        };
        // Solids stay behind as the stream gathers speed.
        let acceleration =
            maxima.acceleration + forces.mean.length() * f64::from(setup.has_solids());
        let limits = [
            self.cells_a_step() * h / maxima.speed,
            STRAIN_A_STEP / maxima.gradient,
            (BEND_A_STEP * h / acceleration).sqrt(),
            ((BEND_A_STEP * h).powi(2) / (2.0 * power)).cbrt(),
            DIFFUSION_A_STEP * h * h / setup.viscosity.abs(),
            INFLOW_A_STEP * h / inflow,
            self.for_carried(),
            (h / gain / f64::from(setup.is_unbounded())).sqrt(),
        ];
        let longest = limits.into_iter().fold(longest, f64::min);
        let passes =
            |step: f64, slack: f64| step <= slack * self.for_passage(step * forces.mean.abs());
        pulses::longest_where(longest, passes)
    }

    /// The longest step up to `longest` that follows the force, the walls and the bodies.
    pub fn following_all(&self, longest: f64) -> f64 {
        let longest = self.for_signals(longest.min(self.for_coarse_response()), f64::INFINITY);
        let mut step = self.following_solids(longest);
        if self.setup.force.varies_in_time() {
            step = self.pulses(f64::INFINITY).longest_resolved(step, step);
        }
        step
    }

    /// How many steps of this length the flow's own would hold.
    pub fn parts(&self, step: f64) -> f64 {
        let whole = match self.setup.has_solids() {
            true => self.own_step(),
            false => self.for_flow(),
        };
        (whole / step).clamp(1.0, MOST_PARTS)
    }

    fn cells_a_step(&self) -> f64 {
        let is_coarsened = self.setup.zones.iter().any(|zone| zone.finest.is_some());
        match self.setup.bodies.is_empty() && !is_coarsened {
            true => CELLS_A_STEP,
            false => CELLS_WITH_CARE,
        }
    }

    /// What a step of this length would miss, if it is much.
    pub fn fault_of(&self, step: f64, stop: f64) -> Option<String> {
        let cells = PASSAGE_A_STEP * step / self.for_passage(DVec3::ZERO);
        if cells > LENIENCY * PASSAGE_A_STEP {
            let past = match self.passes_force() {
                true => "the pattern of `force`",
                false => "the probes or the nodes of the averages",
            };
            let cells = rounded((10.0 * cells).round() / 10.0);
            return Some(format!(
                "in one step the stream carries the fluid {cells} cells past {past}"
            ));
        }
        if let Some(fault) =
            (self.fault_for_solids(step, stop)).or_else(|| self.fault_for_rules(step, stop))
        {
            return Some(fault);
        }
        let misses = self.setup.force.varies_in_time() && self.pulses(stop).is_missed_by(step);
        misses.then(|| "`force` changes within a step in a way that its two ends miss".to_owned())
    }

    pub fn crosses_pole(&self, step: f64) -> bool {
        let (now, lattice) = (
            self.globals.clock.time,
            self.globals.frame.lattice(self.setup),
        );
        self.setup.force.varies_in_time()
            && Pulses::has_pole_within(&*self.setup.force, &lattice, [now, now + step])
    }

    fn passes_force(&self) -> bool {
        let stream = self.globals.frame.stream;
        (0..3).any(|axis| self.setup.force.varies_along(axis) && stream[axis] != 0.0)
    }

    /// The step in which the stream, having gained this much, passes too little of what stays put.
    fn for_passage(&self, gain: DVec3) -> f64 {
        let (setup, stream) = (self.setup, self.globals.frame.stream);
        let has_pattern = self.measures.maxima.gradient > 0.0
            || varies_in_space(&*setup.force)
            || !setup.scalars.is_empty();
        let counts = |&axis: &usize| {
            setup.force.varies_along(axis)
                || setup.rates().flatten().any(|rule| rule.reads(axis))
                || setup.is_sampled && has_pattern
        };
        let speeds = (0..3)
            .filter(counts)
            .map(|axis| stream[axis].abs() + gain[axis]);
        PASSAGE_A_STEP * self.spacing / speeds.fold(0.0, f64::max)
    }

    fn pulses(&self, stop: f64) -> Pulses<'a> {
        let (now, lattice) = (
            self.globals.clock.time,
            self.globals.frame.lattice(self.setup),
        );
        let span = (stop - now).min(self.setup.longest_step);
        let size_so_far = self.globals.ledger.forcing / (now + span);
        Pulses::new(&*self.setup.force, &lattice, [now, span], size_so_far)
    }
}
