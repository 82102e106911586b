//! Sums and maxima over all particles, added in an order that no thread count changes.

use super::domain::{Domain, EDGE_LAYERS, depths};
use super::filter::Flow;
use super::particles::Particles;
use crate::Team;
use crate::snapshot::{divergence, vorticity};
use bytemuck::{Pod, Zeroable};
use glam::{DMat3, DVec3};
use rayon::prelude::*;
use std::ops::Range;

const CHUNK: usize = 4096;

/// One result for each fixed chunk of `0..count`.
fn by_chunks<T: Send>(count: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    let chunks = (0..count.div_ceil(CHUNK)).into_par_iter();
    chunks
        .map(|chunk| work(chunk * CHUNK..count.min((chunk + 1) * CHUNK)))
        .collect()
}

/// The mean over all ranks of the terms that are there; zero if none is.
pub(super) fn mean_where(
    team: &Team,
    count: usize,
    term: &(impl Fn(usize) -> Option<DVec3> + Sync),
) -> DVec3 {
    let chunk_sum = |chunk: Range<usize>| chunk.filter_map(term).map(|term| term.extend(1.0)).sum();
    let mut sums = by_chunks::<glam::DVec4>(count, chunk_sum)
        .iter()
        .sum::<glam::DVec4>()
        .to_array();
    team.add_up(&mut sums);
    DVec3::from_slice(&sums) / sums[3].max(1.0)
}

/// `‖A‖²`, the sum of the squares of the entries.
pub(super) fn norm_squared(a: &DMat3) -> f64 {
    a.x_axis.length_squared() + a.y_axis.length_squared() + a.z_axis.length_squared()
}

/// Sums over all particles, and over the inner ones: those not at an open edge.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sums {
    pub particles: f64,
    pub carried: DVec3,
    pub carried_squared: f64,
    /// `Σ |w − stream|²`
    pub stirring_squared: f64,
    pub velocity_squared: f64,
    pub vorticity_squared: f64,
    pub acceleration_squared: f64,
    pub inner_gradient_squared: f64,
    pub inner_gradient_fourth: f64,
    pub inner_divergence_squared: f64,
    pub inner_vorticity_squared: f64,
    /// `Σ x × ω`
    pub inner_impulse: DVec3,
    /// `Σ x |ω|²`
    pub inner_moment: DVec3,
    /// `Σ |ω|²` over the layer just inside the edge.
    pub rim_vorticity_squared: f64,
}

impl Sums {
    fn numbers(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measures {
    pub sums: Sums,
    /// The largest `|u − stream|`.
    pub top_speed: f64,
    /// The largest `‖A‖`.
    pub top_gradient: f64,
    /// The largest acceleration beyond the stream's.
    pub top_acceleration: f64,
}

impl Measures {
    pub fn of(
        domain: &Domain,
        particles: &Particles,
        flow: &Flow,
        stream: DVec3,
        mean_force: DVec3,
    ) -> Self {
        let lattice = domain.lattice();
        let parts = by_chunks(particles.len(), |chunk| {
            let (mut sums, mut tops) = (Sums::default(), DVec3::ZERO);
            for i in chunk {
                let (w, g) = (particles.carried[i], particles.acceleration[i]);
                let (u, a) = (flow.velocity[i], &flow.gradient[i]);
                let (omega, strain) = (vorticity(a), norm_squared(a));
                let (spin, push) = (omega.length_squared(), (g - mean_force).length_squared());
                sums.particles += 1.0;
                sums.carried += w;
                sums.carried_squared += w.length_squared();
                sums.stirring_squared += (w - stream).length_squared();
                sums.velocity_squared += u.length_squared();
                sums.vorticity_squared += spin;
                sums.acceleration_squared += push;
                tops = tops.max(DVec3::new((u - stream).length_squared(), strain, push));
                if !lattice.periodic {
                    let x = particles.position[i];
                    let depth = depths(&lattice, x).min_element() - EDGE_LAYERS;
                    if depth < -0.5 {
                        continue;
                    }
                    sums.inner_impulse += x.cross(omega);
                    sums.inner_moment += x * spin;
                    sums.rim_vorticity_squared += if depth < 0.5 { spin } else { 0.0 };
                }
                sums.inner_vorticity_squared += spin;
                sums.inner_gradient_squared += strain;
                sums.inner_gradient_fourth += strain * strain;
                sums.inner_divergence_squared += divergence(a).powi(2);
            }
            (sums, tops)
        });
        let (mut sums, mut tops) = (Sums::default(), DVec3::ZERO);
        for (mut part, part_tops) in parts {
            sums.numbers()
                .iter_mut()
                .zip(part.numbers())
                .for_each(|(sum, part)| *sum += *part);
            tops = tops.max(part_tops);
        }
        domain.team.add_up(sums.numbers());
        let tops = domain
            .team
            .share(&[tops])
            .concat()
            .into_iter()
            .fold(tops, DVec3::max);
        let [top_speed, top_gradient, top_acceleration] = tops.to_array().map(f64::sqrt);
        Self {
            sums,
            top_speed,
            top_gradient,
            top_acceleration,
        }
    }

    pub fn is_finite(&self) -> bool {
        let sums = &self.sums;
        (sums.carried_squared + sums.inner_gradient_fourth + sums.acceleration_squared).is_finite()
    }

    pub fn rms_speed(&self) -> f64 {
        (self.sums.carried_squared / self.sums.particles).sqrt()
    }

    /// The rms of `‖A‖` weighted by `‖A‖²`, which still fluid around the flow does not dilute.
    pub fn strain_rate(&self) -> f64 {
        root_ratio(
            self.sums.inner_gradient_fourth,
            self.sums.inner_gradient_squared,
        )
    }

    /// The rms of `∇·u` over the rms of `‖A‖`.
    pub fn divergence(&self) -> f64 {
        root_ratio(
            self.sums.inner_divergence_squared,
            self.sums.inner_gradient_squared,
        )
    }

    /// The enstrophy-weighted centre, unless the vorticity is mere rounding at this spacing.
    pub fn centroid(&self, spacing: f64) -> Option<DVec3> {
        let spin = self.sums.inner_vorticity_squared;
        let is_real = spin * spacing * spacing > 1e-24 * self.sums.carried_squared;
        is_real.then(|| self.sums.inner_moment / spin)
    }
}

/// `√(a/b)`, or zero where `b` is.
pub(super) fn root_ratio(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { (a / b).sqrt() }
}
