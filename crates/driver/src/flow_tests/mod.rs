//! The step, against exact solutions, the paper's own formulas, and itself on several ranks.

mod budget;
mod carried;
mod contacts;
mod free;
mod levels;
mod literal;
mod motions;
mod pace;
mod physics;
mod ranks;
mod solids;
mod space;
mod twins;

use crate::{Result, Settings, Team};
use rles_flow::Simulation;

/// ABC flow on 12³ nodes, for tests to change.
const ABC: &str = "
viscosity: 0.01
domain: {min: [-pi, -pi, -pi], max: [pi, pi, pi], spacing: 2*pi/12, boundary: periodic}
initial: {velocity: [sin(z) + cos(y), sin(x) + cos(z), sin(y) + cos(x)]}
time: {end: 0.4, step: 0.1}";

/// A coarse ring in an open box that follows it.
const RING: &str = "
viscosity: 0.005
domain: {min: [-3, -3, -2], max: [3, 3, 2], spacing: 0.25, boundary: open, follow: true}
initial: {rings: [{center: [0, 0, 0], axis: [0, 0, 1], radius: 1, core: 0.45, circulation: 2}]}
time: {end: 1.6, step: 0.2}";

fn settings(config: &str, changes: &[&str]) -> Settings {
    let changes: Vec<_> = changes.iter().map(ToString::to_string).collect();
    Settings::parse(config, "test", &changes).unwrap().0
}

/// A flow, and the times that a run of it would stop at.
struct Flow {
    simulation: Simulation,
    stops: Vec<f64>,
}

impl Flow {
    fn of(settings: &Settings, team: &Team) -> Self {
        Self {
            simulation: settings.simulation(team).unwrap(),
            stops: settings.output.times.clone(),
        }
    }
}

impl std::ops::Deref for Flow {
    type Target = Simulation;

    fn deref(&self) -> &Simulation {
        &self.simulation
    }
}

impl std::ops::DerefMut for Flow {
    fn deref_mut(&mut self) -> &mut Simulation {
        &mut self.simulation
    }
}

fn start(config: &str, changes: &[&str]) -> Flow {
    Flow::of(&settings(config, changes), &Team::solo())
}

fn finish(Flow { simulation, stops }: &mut Flow) -> Result<()> {
    stops.iter().try_for_each(|&stop| simulation.advance(stop))
}

fn finished(config: &str, changes: &[&str]) -> Flow {
    let mut flow = start(config, changes);
    finish(&mut flow).unwrap();
    flow
}

fn notes(simulation: &mut Simulation) -> String {
    simulation
        .take_notes()
        .into_iter()
        .map(|note| note.text)
        .collect()
}
