//! Follows the speed past the bodies, which a force, a wall or a vortex may raise in a run.

use super::Resolution;
use super::voxels::cells_in;
use crate::Settings;
use crate::settings::Body;
use crate::text::rounded;
use glam::{BVec3, DVec3, IVec3};
use rles_flow::Simulation;

/// The flow around the bodies is read once in this many steps, since that costs a part of one.
const STEPS_A_READING: u64 = 8;
/// It is read half a body's length from it, but within these many cells.
const CELLS_AWAY: [f64; 2] = [3.0, 8.0];
/// A body quickens the fluid around it by up to this factor, on average.
const OWN_SPEED_UP: f64 = 1.25;
/// A speed that would not have crossed this much of a cell in all the run is rounding.
const LEAST_TRAVEL: f64 = 0.1;

/// Warns of bodies with too few cells: at the start, and once more if the flow then quickens past
/// others. The warnings join the flow's notes. Every rank makes the same calls.
pub struct ResolutionWatch {
    /// Of the bodies that have had cells enough so far.
    resolutions: Vec<Resolution>,
    surroundings: Vec<Surroundings>,
}

/// Places in the fluid around a body, which move with it.
struct Surroundings {
    /// Of the body.
    number: usize,
    centre: DVec3,
    places: Vec<DVec3>,
}

impl ResolutionWatch {
    /// For a flow of these settings that has just been started or restored.
    pub fn begin(settings: &Settings, simulation: &mut Simulation) -> Self {
        let all = settings.resolutions(simulation.stream());
        simulation.warn_first(Vec::from_iter(Resolution::warning(&all, |_| String::new())));
        let spacing = settings.lattice.mean_spacing();
        let sound = all
            .into_iter()
            .enumerate()
            .filter(|(_, of)| !of.is_too_coarse());
        let (surroundings, resolutions) = sound
            .map(|(number, of)| {
                (
                    Surroundings::of((number, &settings.bodies[number]), &of, spacing),
                    of,
                )
            })
            .unzip();
        Self {
            resolutions,
            surroundings,
        }
    }

    /// To be called after each step. It leaves the flow as it is.
    pub fn after_step(&mut self, simulation: &mut Simulation) {
        if self.resolutions.is_empty() {
            return;
        }
        let (time, dt) = (simulation.time(), simulation.diagnostics().dt);
        let least = LEAST_TRAVEL * simulation.lattice().mean_spacing() / time;
        let mut readings = self.readings(simulation).into_iter();
        for (around, of) in std::iter::zip(&self.surroundings, &mut self.resolutions) {
            let [now, before] = [time, time - dt]
                .map(|t| simulation.setup().bodies[around.number].place(around.centre, t));
            let own = (now - before) / dt;
            let near = readings.by_ref().take(around.places.len());
            // There is no reading beyond a face.
            let near = near.filter(|velocity| velocity.is_finite());
            let near = Vec::from_iter(near.map(|velocity| velocity.distance(own)));
            let mean = near.iter().sum::<f64>() / near.len().max(1) as f64;
            let speed = simulation.stream().distance(own).max(mean / OWN_SPEED_UP);
            if speed > least {
                of.speed = of.speed.max(speed);
            }
        }
        let occasion = |of: &Resolution| {
            let (time, speed) = (rounded(time), rounded(of.speed));
            format!("by t = {time} the fluid passes it at {speed}, and may quicken further: ")
        };
        if let Some(warning) = Resolution::warning(&self.resolutions, occasion) {
            simulation.warn_first(vec![warning]);
            self.resolutions.clear();
        }
    }

    /// The velocity at the places around each body in turn; none between readings.
    fn readings(&self, simulation: &mut Simulation) -> Vec<DVec3> {
        let (step, time) = (simulation.steps(), simulation.time());
        if step % STEPS_A_READING != 1 {
            return Vec::new();
        }
        let bodies = &simulation.setup().bodies;
        let places = self.surroundings.iter().flat_map(|around| {
            (around.places.iter()).map(move |&place| bodies[around.number].place(place, time))
        });
        let places = Vec::from_iter(places);
        // A reading that fails is no cause to stop a run.
        let probes = simulation.probe(&places);
        probes.iter().flatten().map(|at| at.velocity).collect()
    }
}

impl Surroundings {
    /// On an ellipsoid around it, and at its centre if it is hollow.
    fn of((number, body): (usize, &Body), resolution: &Resolution, spacing: f64) -> Self {
        let size = &resolution.size;
        let ([low, high], [nearest, furthest]) = (size.corners, CELLS_AWAY.map(|n| n * spacing));
        let centre = low.midpoint(high);
        let reach = 0.5 * (high - low) + (0.5 * size.length).clamp(nearest, furthest);
        let turns = IVec3::select(BVec3::from(size.spans), IVec3::ZERO, IVec3::ONE);
        let directions = cells_in([-turns, turns + 1]).map(|to| to.as_dvec3().normalize_or_zero());
        let places = directions.map(|to| centre + reach * to);
        let is_in_fluid = |place: &DVec3| {
            [1.0, -1.0][usize::from(body.inside)] * body.solid.distance(*place) > 2.0 * spacing
        };
        Self {
            number,
            centre,
            places: places.filter(is_in_fluid).collect(),
        }
    }
}
