//! Sums and maxima over scattered particles.

use super::domain::{Domain, by_chunks};
use super::filter::Flow;
use super::force::Forces;
use super::gradient::{divergence, norm_squared, vorticity};
use super::swarm::Swarm;
use crate::grid::depth::EDGE_LAYERS;
use crate::measures::{Maxima, Measures, Tally};
use crate::space::depths;
use glam::DVec3;

pub(super) fn measure(
    domain: &Domain,
    swarm: &Swarm,
    flow: &Flow,
    forces: &Forces,
    stream: DVec3,
) -> Measures {
    let (lattice, mean_force) = (domain.lattice(), forces.summary().mean);
    let parts = by_chunks(swarm.len(), |chunk| {
        let (mut tally, mut maxima) = (Tally::default(), DVec3::ZERO);
        let sums = &mut tally.sums;
        for i in chunk {
            let (w, u) = (swarm.carried[i] - stream, flow.velocity[i] - stream);
            let (a, x) = (&flow.gradient[i], swarm.position[i]);
            let (omega, strain) = (vorticity(a), norm_squared(a));
            let spin = omega.length_squared();
            let push = swarm.acceleration[i].distance_squared(mean_force);
            sums.particles += 1.0;
            sums.carried += w;
            sums.carried_squared += w.length_squared();
            sums.velocity += u;
            sums.velocity_squared += u.length_squared();
            sums.vorticity_squared += spin;
            sums.acceleration_squared += push;
            sums.uneven_work += (forces.on(i).0 - mean_force).dot(swarm.carried[i]);
            maxima = maxima.max(DVec3::new(u.length_squared(), strain, push));
            if !lattice.is_periodic() {
                let depth = depths(&lattice, x).min_element() - EDGE_LAYERS as f64;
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
        let [speed, gradient, acceleration] = maxima.to_array().map(f64::sqrt);
        tally.maxima = Maxima {
            speed,
            gradient,
            acceleration,
            ..Maxima::default()
        };
        tally
    });
    Measures::new(Tally::of_all(domain.ranks, parts), stream, forces.summary())
}
