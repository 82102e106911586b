//! The part of the state that is not particles; the same on every rank.

use crate::boundary::Side;
use crate::force::ForceSummary;
use crate::{Lattice, Setup};
use glam::DVec3;

/// Single precision tells the rates over this share of a whole step to about a thousandth.
const SHORTEST_MEAN: f64 = 1e-3;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    pub step: u64,
    pub time: f64,
    /// The length of the last step.
    pub dt: f64,
    /// The step that would be taken if no output time were in the way. Among solids it is the
    /// automatic one, even where the step is fixed.
    pub free_step: f64,
    /// How many steps like the last the flow's own would have held, from one up; not saved.
    pub parts: f64,
    /// The time of the last re-seeding.
    pub seeded_at: f64,
}

impl Clock {
    /// How nearly the last step was a whole one, and not cut short.
    pub fn fullness(&self) -> f64 {
        match self.step {
            0 => 0.0,
            _ => (1.5 * self.dt / self.free_step).min(1.0),
        }
    }

    /// The share of a whole step that the last one lacked, if that is worth the work. A whole step
    /// is the flow's own, also where a motion needs shorter ones: removing all slip in each of
    /// those would build up short waves.
    pub fn shortfall(&self) -> f64 {
        Some(1.0 - self.dt / self.free_step.max(self.parts * self.dt))
            .filter(|&share| share > 0.1)
            .unwrap_or(0.0)
    }

    /// One, or less if the last step changed the flow so little that its rates drown in rounding.
    /// Those are then means over the steps before it too.
    pub fn above_rounding(&self) -> f64 {
        (self.dt / self.free_step / SHORTEST_MEAN).min(1.0)
    }
}

/// The uniform motion that the particles' own is measured from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    /// The mean velocity of a periodic box, or the stream outside an open one.
    pub stream: DVec3,
    /// How far a following box has moved, in whole cells.
    pub shift: DVec3,
    /// Where the vorticity's centroid began.
    pub anchor: DVec3,
}

impl Frame {
    /// The lattice where it stands now.
    pub fn lattice(&self, setup: &Setup) -> Lattice {
        let mut lattice = setup.lattice;
        lattice.origin += self.shift * lattice.spacing;
        lattice
    }

    /// Gives the stream the speed that an inflow has at this time, across its face.
    pub fn let_in(&mut self, setup: &Setup, time: f64) {
        let [stream, _] = setup.inflow_stream(time);
        (setup.openings()).for_each(|of| self.stream[of.axis] = stream[of.axis]);
    }

    /// Shifts a following box by whole cells, so that the centroid keeps its place in it after a
    /// drift of `dt`. Returns by how many.
    pub fn follow(&mut self, setup: &Setup, centroid: Option<DVec3>, dt: f64) -> DVec3 {
        let before = self.shift;
        if let Some(centroid) = centroid.filter(|_| setup.follow) {
            let moved = centroid + dt * self.stream - self.anchor;
            let is_open = setup.sides().axes(|faces| faces == [Side::Open; 2]);
            self.shift = (is_open * moved / setup.lattice.spacing).round();
        }
        self.shift - before
    }
}

/// What the steps have put in and taken out, which the particles do not show.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ledger {
    /// The impulse that had left an open box, in a run that was saved before it had levels.
    pub shed: DVec3,
    /// The rms speed at the start.
    pub initial_speed: f64,
    /// The integral over time of the rms force: the most that it can have added to the speed.
    pub forcing: f64,
    /// The nodes that an unbounded flow last asked for; not saved.
    pub nodes_needed: f64,
    /// The largest `‖A‖` before the last step, by which vorticity is told from ripples.
    pub peak_gradient: f64,
    /// One if the flow began with vorticity of its own, and else zero.
    pub initial_vortices: f64,
    /// The highest speed of a wall or a body so far.
    pub solid_speed: f64,
    /// The cells that the fastest fluid has travelled through the stream.
    pub travel: f64,
    /// The highest speed of a tracer through the fluid; not saved.
    pub tracer_slip: f64,
    /// The share by which bodies have made the fluid of a closed box swell; not saved.
    pub swollen: f64,
    /// The uniform force that holds the mean velocity.
    pub holding: DVec3,
    /// The rate at which the drive and the bodies added energy in the last step. Like the next, it
    /// is a total within a step, and a mean after it.
    pub driving: f64,
    /// The rate at which the last step took energy from the smallest scales, viscosity apart.
    pub subgrid_loss: f64,
    /// The energy lost to viscosity so far.
    pub viscous_total: f64,
    /// The energy lost from the smallest scales so far.
    pub subgrid_total: f64,
    /// The error of this step's pressure sum, if it was checked.
    pub pressure_error: Option<f64>,
}

/// All of the state but the particles.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Globals {
    pub clock: Clock,
    pub frame: Frame,
    pub ledger: Ledger,
}

impl Globals {
    /// The uniform part of a kick.
    pub fn kick(&mut self, forces: ForceSummary, dt: f64) {
        self.frame.stream += dt * forces.mean;
        self.ledger.forcing += dt * forces.size();
    }
}
