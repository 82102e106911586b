//! One tracer, and its motion through a step.

use crate::{DVec3, Setup};
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Point {
    pub id: f64,
    pub kind: f64,
    pub born: f64,
    pub position: DVec3,
    pub velocity: DVec3,
    /// The fluid's velocity there, and its rate of change along the path.
    pub fluid: DVec3,
    pub rate: DVec3,
}

impl Point {
    /// Its position and velocity after a time in which the fluid's goes straight to `fluid`.
    #[inline(always)]
    pub(super) fn after(&self, setup: &Setup, dt: f64, fluid: DVec3) -> [DVec3; 2] {
        let response = setup.tracers[self.kind as usize].response_time;
        if dt == 0.0 {
            return [self.position, self.velocity];
        }
        if response == 0.0 {
            return [self.position + dt * self.fluid.midpoint(fluid), fluid];
        }
        let (settling, lag) = (
            response * setup.gravity,
            response / dt * (fluid - self.fluid),
        );
        let (slip, faded) = (
            self.velocity - self.fluid - settling + lag,
            -(-dt / response).exp_m1(),
        );
        [
            self.position
                + dt * (self.fluid.midpoint(fluid) + settling - lag)
                + response * faded * slip,
            fluid + settling - lag + (1.0 - faded) * slip,
        ]
    }
}
