//! From settings to a flow.

use crate::carried::{ForceOnNodes, Formulas, rule};
use crate::input::formula::Formula;
use crate::input::initial;
use crate::run::SAME_TIME;
use crate::settings::{Face, FaceKind};
use crate::{Result, Settings, Team};
use glam::DVec3;
use rles_flow::{Boundary, Inflow, Initial, Lattice, Setup, Simulation};
use std::sync::Arc;

impl Settings {
    /// The nodes, where they stand at the start.
    pub fn lattice(&self) -> Lattice {
        self.lattice
    }

    /// The time at which a run ends.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// The next output time after `now`, which a run steps towards; none at its end.
    pub fn next_stop(&self, now: f64) -> Option<f64> {
        let times = &self.output.stops;
        let passed = times.partition_point(|&time| time <= now * (1.0 + SAME_TIME));
        times.get(passed).copied()
    }

    /// The flow at its start, ready to step. Every rank of the team makes this call.
    pub fn simulation(&self, team: &Team) -> Result<Simulation> {
        let planes = Simulation::planes_of(&self.lattice, team.ranks());
        let sampled = team.agree(initial::sample(self, planes))?;
        let initial = match sampled.vortices {
            Some(vortices) => Initial::Vortices(vortices),
            None if sampled.is_vorticity => Initial::Vorticity(sampled.field),
            None => Initial::Velocity(sampled.field),
        };
        let mut simulation = Simulation::start(&self.setup_on(team), team.shared(), initial)?;
        simulation.warn_first(sampled.warnings);
        Ok(simulation)
    }

    /// The same from this velocity on the rank's planes, with x fastest, in place of `initial`.
    pub fn simulation_from(&self, team: &Team, velocity: Vec<DVec3>) -> Result<Simulation> {
        Simulation::start(
            &self.setup_on(team),
            team.shared(),
            Initial::Velocity(velocity),
        )
    }

    /// With the limit that the team's memory sets on a flow whose particles come and go.
    pub(crate) fn setup_on(&self, team: &Team) -> Setup {
        let mut setup = self.setup();
        if self.is_unbounded() || self.is_refined() {
            setup.most_particles = self.most_particles(team);
        }
        setup
    }

    pub(crate) fn setup(&self) -> Setup {
        let mut setup = Setup::new(self.lattice, self.viscosity);
        setup.boundaries = self
            .faces
            .each_ref()
            .map(|ends| ends.each_ref().map(boundary));
        (setup.adapt, setup.zones) = (self.adapt, self.zones.clone());
        setup.threshold = self.threshold;
        setup.bodies = self
            .bodies
            .iter()
            .map(|body| body.placed(&self.lattice))
            .collect();
        setup.follow = self.follow;
        let (force, spacing) = (Formulas(self.force.clone()), self.lattice.spacing);
        match self.force.iter().any(Formula::reads_flow) {
            true => setup.feedback = Some(self.force.each_ref().map(|of| rule(of, spacing))),
            false if self.force.iter().any(Formula::has_edges) => {
                setup.force = Arc::new(ForceOnNodes(force, spacing))
            }
            false => setup.force = Arc::new(force),
        }
        setup.scalars = self
            .scalars
            .iter()
            .map(|scalar| scalar.carried(spacing))
            .collect();
        setup.tracers = self.tracers.iter().map(|of| of.kind.clone()).collect();
        setup.gravity = self.gravity;
        setup.drive = self.drive;
        setup.time_step = self.time_step;
        setup.longest_step = longest_gap(&self.output.stops);
        setup.is_sampled = self.output.is_sampled;
        setup.scheme = self.scheme;
        setup.pressure = self.pressure;
        setup
    }
}

fn boundary(face: &Face) -> Boundary {
    match (face.kind, &face.velocity) {
        (FaceKind::Periodic | FaceKind::Flat | FaceKind::Open, _) => Boundary::Open,
        (FaceKind::Unbounded, _) => Boundary::Unbounded,
        (FaceKind::Slip, _) => Boundary::Slip,
        (FaceKind::Wall, None) => Boundary::Wall,
        (FaceKind::Wall, Some(velocity)) if face.is_inflow => {
            let mut inflow = Inflow::new(Arc::new(Formulas(velocity.clone())));
            inflow.eddies = face.eddies;
            Boundary::Inflow(inflow)
        }
        (FaceKind::Wall, Some(slide)) => Boundary::Sliding(Arc::new(Formulas(slide.clone()))),
    }
}

/// The longest time between outputs, which no step can exceed.
fn longest_gap(times: &[f64]) -> f64 {
    let gaps = times.array_windows().map(|[from, to]| to - from);
    // Rounded up, so that the last bits of later output times leave earlier steps alone.
    let rounded = |gap: f64| f64::from((gap as f32).next_up().min(f32::MAX)).max(gap);
    gaps.reduce(f64::max).map_or(1.0, rounded)
}
