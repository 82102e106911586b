//! Vortex rings with Gaussian cores.

use crate::settings::Ring;
use glam::{DVec3, I64Vec3};
use rles_flow::{Lattice, Region};
use std::f64::consts::PI;

/// Beyond this many cores from the centre line the vorticity is below 10⁻²¹ of its peak.
const REACH: f64 = 7.0;

/// The vorticity of all the rings, and of their nearest images along periodic axes.
pub fn vorticity(rings: &[Ring], lattice: &Lattice, position: DVec3) -> DVec3 {
    let (sides, periodic) = (lattice.sides(), lattice.periodic_axes());
    let images = Region::of_counts([1; 3]).grown(periodic.map(usize::from));
    let with_images = |ring: &Ring| {
        let offset = position - ring.center;
        let nearest = DVec3::select(
            periodic.into(),
            offset - (offset / sides).round() * sides,
            offset,
        );
        let shifts = images
            .iter()
            .map(|turns| I64Vec3::from(turns).as_dvec3() * sides);
        shifts
            .map(|shift| of_one(ring, nearest + shift))
            .sum::<DVec3>()
    };
    rings.iter().map(with_images).sum()
}

/// `Γ/(πa²) exp(−d²/a²)` around the axis, in the sense that drives the ring along it.
fn of_one(ring: &Ring, offset: DVec3) -> DVec3 {
    if offset.length_squared() > (ring.radius + REACH * ring.core).powi(2) {
        return DVec3::ZERO;
    }
    let around = ring.axis.cross(offset);
    let from_axis = around.length();
    // On the axis only rounding would choose a direction.
    if from_axis < 1e-12 * ring.radius {
        return DVec3::ZERO;
    }
    let distance_squared = (from_axis - ring.radius).powi(2) + offset.dot(ring.axis).powi(2);
    let core_squared = ring.core * ring.core;
    let peak = ring.circulation / (PI * core_squared);
    around * (peak * (-distance_squared / core_squared).exp() / from_axis)
}
