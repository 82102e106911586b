//! The length of a step.

use super::Simulation;
use crate::Result;
use glam::DVec3;

/// The most cells that an automatic step carries a particle, relative to the stream.
const CELLS_A_STEP: f64 = 1.25;

/// The largest `δ ‖A‖` of an automatic step.
const STRAIN_A_STEP: f64 = 1.1;

/// The most cells by which an automatic step's acceleration may bend a path: `δ² |g| / h`.
const BEND_A_STEP: f64 = 0.25;

/// The largest `ν δ / h²` of an automatic step.
const DIFFUSION_A_STEP: f64 = 0.5;

/// The most cells that the stream crosses in an automatic step; an open edge is three deep.
const INFLOW_A_STEP: f64 = 2.0;

/// The most that an automatic step grows at once. The last pressure sum assumed the last length.
const GROWTH: f64 = 1.25;

/// How far from a straight line in time the force may stray over an automatic step.
const FORCE_CURVATURE: f64 = 1e-3;

impl Simulation {
    /// Chooses the next step towards `stop`, and moves the clock to its end.
    pub(super) fn begin_step(&mut self, stop: f64) -> Result<f64> {
        self.clock.free_step = self.free_step();
        let remaining = stop - self.clock.time;
        let steps = (remaining / self.clock.free_step * (1.0 - 1e-9))
            .ceil()
            .max(1.0);
        let dt = remaining / steps;
        self.check_step(dt)?;
        self.clock.time = if steps == 1.0 {
            stop
        } else {
            self.clock.time + dt
        };
        self.clock.step += 1;
        self.clock.dt = dt;
        Ok(dt)
    }

    /// The step to take if no output time is in the way.
    pub(super) fn free_step(&self) -> f64 {
        let longest = self.longest_gap;
        match self.settings.time_step {
            Some(step) => step.min(longest),
            None if self.clock.step == 0 => self.resolving_force(self.step_for_flow().min(longest)),
            None => self.resolving_force(
                self.step_for_flow()
                    .min(longest)
                    .min(GROWTH * self.clock.free_step),
            ),
        }
    }

    /// The longest step that the flow as it stands allows; infinite for a uniform one.
    pub(super) fn step_for_flow(&self) -> f64 {
        let (h, measures) = (self.domain.home.mean_spacing(), &self.measures);
        let has_inflow =
            self.edge.is_some() && !self.settings.follow && measures.centroid(h).is_some();
        let inflow = if has_inflow {
            self.clock.stream.abs().max_element()
        } else {
            0.0
        };
        let limits = [
            CELLS_A_STEP * h / measures.top_speed,
            STRAIN_A_STEP / measures.top_gradient,
            (BEND_A_STEP * h / measures.top_acceleration).sqrt(),
            DIFFUSION_A_STEP * h * h / self.settings.viscosity.abs(),
            INFLOW_A_STEP * h / inflow,
        ];
        limits.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// Shortens a step until the force is nearly linear in time over it, at points across the box.
    fn resolving_force(&self, longest: f64) -> f64 {
        if !self.force.varies_in_time() {
            return longest;
        }
        // Irrational fractions keep a periodic force from hiding between the samples.
        const STRIDE: DVec3 = DVec3::new(0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9);
        const BETWEEN: f64 = 0.381_966_011_3;
        let (lattice, now) = (self.domain.lattice(), self.clock.time);
        let is_resolved = |step: &f64| {
            let (mut stray, mut size) = (0.0f64, 0.0f64);
            for sample in 1..=64 {
                let point = lattice.origin + (STRIDE * f64::from(sample)).fract() * lattice.sides();
                let [start, between, end] =
                    [0.0, BETWEEN, 1.0].map(|share| self.force.at(point, now + share * step));
                stray = stray.max(between.distance(start.lerp(end, BETWEEN)));
                size = size.max(start.length()).max(end.length());
            }
            // A force that passes through zero is judged by its mean size so far.
            stray <= FORCE_CURVATURE * size.max(self.clock.forcing / (now + step))
        };
        // Where the force jumps no step resolves it, and shorter ones must not follow for ever.
        let shortest = longest.min(self.step_for_flow().min(self.longest_gap) / 1024.0);
        let steps = std::iter::successors(Some(longest), |step| Some(step * 0.7));
        steps
            .take_while(|&step| step > shortest)
            .find(is_resolved)
            .unwrap_or(shortest)
    }
}

/// The longest time between outputs, which no step can exceed.
pub(super) fn longest_gap(times: &[f64]) -> f64 {
    let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
    // Rounded up, so that the last bits of later output times leave earlier steps alone.
    gaps.reduce(f64::max)
        .map_or(1.0, |gap| f64::from((gap as f32).next_up()))
}
