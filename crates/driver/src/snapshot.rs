//! What the solver shows of itself to the writers.

use glam::{DMat3, DVec3};
use rles_filter::Lattice;
use std::ops::Range;

/// The flow on this rank's share of the lattice.
pub(crate) struct Snapshot<'a> {
    /// The whole lattice, where it stands now: a following box moves.
    pub lattice: Lattice,
    /// The planes of constant z that the arrays cover.
    pub planes: Range<usize>,
    /// The carried velocity `w` on the nodes.
    pub carried: &'a [DVec3],
    /// The filtered velocity `u`.
    pub velocity: &'a [DVec3],
    /// `∇u`: column `b` is `∂u/∂x_b`.
    pub gradient: &'a [DMat3],
}

/// This rank's particles.
pub(crate) struct ParticleView<'a> {
    pub id: &'a [u64],
    pub position: &'a [DVec3],
    pub velocity: &'a [DVec3],
    pub carried: &'a [DVec3],
    pub pressure_gradient: &'a [DVec3],
}

/// A row of `history.csv`, the same on every rank.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Diagnostics {
    pub step: u64,
    pub time: f64,
    /// The step that led here; 0 at the start.
    pub dt: f64,
    pub particles: u64,
    pub energy: f64,
    pub filtered_energy: f64,
    pub enstrophy: f64,
    pub divergence: f64,
    pub pressure_error: Option<f64>,
    pub momentum: DVec3,
    /// Open boxes only.
    pub impulse: Option<DVec3>,
    /// Open boxes with some vorticity only.
    pub centroid: Option<DVec3>,
}

/// The curl of a field with this gradient.
pub(crate) fn vorticity(a: &DMat3) -> DVec3 {
    DVec3::new(
        a.y_axis.z - a.z_axis.y,
        a.z_axis.x - a.x_axis.z,
        a.x_axis.y - a.y_axis.x,
    )
}

/// `tr A`.
pub(crate) fn divergence(a: &DMat3) -> f64 {
    a.x_axis.x + a.y_axis.y + a.z_axis.z
}

/// `tr A² = Σ A_ab A_ba`; the Q-criterion is minus half of it.
pub(crate) fn trace_of_square(a: &DMat3) -> f64 {
    a.row(0).dot(a.x_axis) + a.row(1).dot(a.y_axis) + a.row(2).dot(a.z_axis)
}
