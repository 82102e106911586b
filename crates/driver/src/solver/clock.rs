//! The part of the state that is not particles; the same on every rank.

use glam::DVec3;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock {
    pub step: u64,
    pub time: f64,
    /// The length of the last step.
    pub dt: f64,
    /// The step that would be taken if no output time were in the way.
    pub free_step: f64,
    /// The time of the last re-seeding.
    pub seeded_at: f64,
    /// The mean velocity of a periodic box, or the stream outside an open one.
    pub stream: DVec3,
    /// How far a following box has moved, in whole cells.
    pub shift: DVec3,
    /// Where the vorticity's centroid began.
    pub anchor: DVec3,
    /// The impulse of the vorticity that has left an open box.
    pub shed: DVec3,
    /// The rms speed at the start.
    pub initial_speed: f64,
    /// The integral over time of the rms force: the most that it can have added to the speed.
    pub forcing: f64,
    /// The error of this step's pressure sum, if it was checked.
    pub pressure_error: Option<f64>,
}
