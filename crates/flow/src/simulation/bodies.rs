//! The bodies of a flow: their loads, and the motion of those that are free or steered.

use super::Simulation;
use crate::free::six::Six;
use crate::free::track::{Goal, Track};
use crate::stress::stresses;
use crate::{Error, Load, Result, Stress, SurfacePoint};
use glam::{BVec3, DVec3};

impl Simulation {
    /// What the fluid does to each body; along a flat axis, on a unit of length.
    pub fn loads(&self) -> &[Load] {
        self.nested().map_or(&[], |levels| &levels.loads().whole)
    }

    /// At some points of each body's surface, one body after another, on every rank.
    pub fn stresses(&self, points: &[Vec<SurfacePoint>]) -> Vec<Stress> {
        self.nested().map_or_else(Vec::new, |levels| {
            let from = levels.viewpoints(&self.setup, &self.globals, &*self.ranks)[0];
            stresses(levels.level(0), from, points)
        })
    }

    /// Takes a body over from its formulas, or from the flow, for good. Its pivot's velocity and its
    /// spin change evenly to these, over the time `within` or the next step. One that is left out stays.
    pub fn steer(
        &mut self,
        number: usize,
        [velocity, spin]: [Option<DVec3>; 2],
        within: f64,
    ) -> Result<()> {
        let (now, flat) = (self.time(), BVec3::from(self.setup.lattice.flat_axes()));
        let refuse = |cause: &str| Error::Input(format!("cannot steer bodies[{number}]: {cause}"));
        let body = self
            .setup
            .bodies
            .get_mut(number)
            .ok_or_else(|| refuse("there is no such body"))?;
        let (speed, track) = (
            body.pose(now).rate(0),
            body.track
                .map_or(Track::new(now, Six::default()), |of| of.at(now)),
        );
        let last = track.goal.map_or(speed, |goal| goal.speed);
        let wanted = Six(velocity.unwrap_or(last.0), spin.unwrap_or(last.1));
        if !(wanted.0.is_finite() && wanted.1.is_finite() && (0.0..f64::INFINITY).contains(&within))
        {
            return Err(refuse(
                "its velocity and its spin must be finite, and the time 0 or positive",
            ));
        }
        if flat.any()
            && ((flat & wanted.0.cmpne(DVec3::ZERO)) | (!flat & wanted.1.cmpne(DVec3::ZERO))).any()
        {
            return Err(refuse(
                "in a plane flow it moves in the plane, and spins about the flat axis",
            ));
        }
        let goal = Some(Goal {
            since: body.steered_since().unwrap_or(now),
            speed: wanted,
            by: now + within,
        });
        body.track = Some(Track {
            speed,
            goal,
            ..track
        });
        Ok(())
    }

    /// Gives the free bodies their first accelerations, and the fluid the pressure of those.
    pub(super) fn let_bodies_go(&mut self) -> Result<()> {
        let (numbers, mut added) = (self.movers.numbers(), Vec::new());
        if numbers.is_empty() {
            return Ok(());
        }
        self.rework(|cx, levels| {
            levels
                .finest()
                .added_masses(cx, &numbers)
                .map(|of| added = of)
        })?;
        self.movers.weigh(&mut self.setup, added);
        let dt = self.watch().0.pace().free_step();
        self.move_bodies([0.0; 2], dt);
        self.rework(|cx, levels| levels.finest().settle_anew(cx))
    }

    pub(super) fn move_bodies(&mut self, times: [f64; 2], dt: f64) {
        let loads = self.loads().to_vec();
        self.movers.plan(&mut self.setup, &loads, times, dt);
    }
}
