//! What is made of a velocity gradient, whose column `b` is `∂u/∂x_b`.

use glam::{DMat3, DVec3};

/// The curl of a field with this gradient.
pub(super) fn vorticity(a: &DMat3) -> DVec3 {
    DVec3::new(
        a.y_axis.z - a.z_axis.y,
        a.z_axis.x - a.x_axis.z,
        a.x_axis.y - a.y_axis.x,
    )
}

/// `tr A`.
pub(super) fn divergence(a: &DMat3) -> f64 {
    a.x_axis.x + a.y_axis.y + a.z_axis.z
}

/// `tr A² = Σ A_ab A_ba`; the Q-criterion is minus half of it.
pub(super) fn trace_of_square(a: &DMat3) -> f64 {
    a.row(0).dot(a.x_axis) + a.row(1).dot(a.y_axis) + a.row(2).dot(a.z_axis)
}

/// `‖A‖²`, the sum of the squares of the entries.
pub(super) fn norm_squared(a: &DMat3) -> f64 {
    a.x_axis.length_squared() + a.y_axis.length_squared() + a.z_axis.length_squared()
}

/// The source of a pressure that also undoes the last drift's change of volume.
///
/// It does so over the free step, so that a step cut short by an output corrects only its share.
#[inline]
pub(super) fn controlled_source(a: &DMat3, lag: f64, free_step: f64) -> f64 {
    let stretching = trace_of_square(a) - divergence(a).powi(2);
    // (1 − det(I − δA)) / δ, with δ twice the lag.
    let swelling = divergence(a) + lag * (stretching + 4.0 * lag * a.determinant());
    stretching - swelling / free_step
}
