//! The part of a body's motion that no formula gives. Its acceleration is constant in each step.

use super::six::Six;
use crate::body::Pose;
use glam::{DMat3, DQuat, DVec3};

/// What a steered body is told.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// When it was first steered. Its shift and its turns have stood still since.
    pub since: f64,
    pub speed: Six,
    /// It reaches that speed then, or at the end of the next step if that is later.
    pub by: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Track {
    /// The step that it is for. Beyond that it coasts.
    pub times: [f64; 2],
    /// At the step's start.
    pub offset: DVec3,
    pub turn: DQuat,
    pub speed: Six,
    pub rate: Six,
    /// That follows its spring.
    pub longest_step: f64,
    pub goal: Option<Goal>,
}

impl Track {
    /// How many numbers it is saved as.
    pub const NUMBERS: usize = 29;

    pub fn new(time: f64, speed: Six) -> Self {
        Self {
            times: [time; 2],
            offset: DVec3::ZERO,
            turn: DQuat::IDENTITY,
            speed,
            rate: Six::default(),
            longest_step: f64::INFINITY,
            goal: None,
        }
    }

    /// The same from another time on.
    pub fn at(&self, time: f64) -> Self {
        let [from, to] = self.times;
        let (passed, driven) = (time - from, time.min(to) - from);
        let moved = self.speed * passed + self.rate * (driven * (passed - 0.5 * driven));
        Self {
            times: [time, to.max(time)],
            offset: self.offset + moved.0,
            turn: (DQuat::from_scaled_axis(moved.1) * self.turn).normalize(),
            speed: self.speed + self.rate * driven,
            ..*self
        }
    }

    /// The speeds between which it is expected to stay in a step from `now`.
    pub fn speeds(&self, now: f64, step: f64) -> [Six; 2] {
        let speed = self.at(now).speed;
        let ahead = self.goal.map_or(speed + self.rate * step, |goal| {
            speed + (goal.speed - speed) * (step / (goal.by - now).max(step))
        });
        [speed, ahead]
    }

    /// As it stands at its start.
    pub fn added_to(&self, given: Pose) -> Pose {
        Pose {
            pivot: given.pivot + self.offset,
            rotation: DMat3::from_quat(self.turn) * given.rotation,
            travel: [
                given.travel[0] + self.speed.0,
                given.travel[1] + self.rate.0,
            ],
            spin: [given.spin[0] + self.speed.1, given.spin[1] + self.rate.1],
        }
    }

    pub fn numbers(&self) -> Vec<f64> {
        let (times, speed) = self.goal.map_or(([-1.0; 2], Six::default()), |of| {
            ([of.since, of.by], of.speed)
        });
        let [own, rate, wanted] = [self.speed, self.rate, speed].map(Six::to_array);
        [
            &self.times[..],
            &self.offset.to_array(),
            &self.turn.to_array(),
            &own,
            &rate,
            &times,
            &wanted,
        ]
        .concat()
    }

    pub fn from_numbers(all: &[f64; Self::NUMBERS]) -> Self {
        Self {
            times: [all[0], all[1]],
            offset: DVec3::from_slice(&all[2..]),
            turn: DQuat::from_slice(&all[5..]),
            rate: Six::from_slice(&all[15..]),
            goal: (all[21] >= 0.0).then(|| Goal {
                since: all[21],
                by: all[22],
                speed: Six::from_slice(&all[23..]),
            }),
            ..Self::new(0.0, Six::from_slice(&all[9..]))
        }
    }
}
