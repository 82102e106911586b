//! Brownian increments, keyed so that they depend on neither threads nor ranks.

use super::particles::Particles;
use crate::settings::Increments;
use glam::DVec3;
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_philox::Philox;
use rayon::prelude::*;
use rles_filter::Slab;

/// The most rounds of jumps in a step; the counter has 16 bits for them.
pub(super) const MOST_ROUNDS: f64 = 65_536.0;

/// One round of jumps.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    pub seed: u64,
    pub step: u64,
    pub round: u16,
    /// The standard deviation along each axis, `√(2νδ)`.
    pub deviation: f64,
}

impl Noise {
    /// The jump of the particle with this id: a stream of its own, 2¹⁶ blocks long.
    fn of(&self, id: u64) -> DVec3 {
        let counter =
            u128::from(self.step) << 80 | u128::from(id) << 32 | u128::from(self.round) << 16;
        let mut stream = Philox::new([self.seed as u32, (self.seed >> 32) as u32], counter);
        let [x, y, z] = [(); 3].map(|()| stream.sample::<f64, _>(StandardNormal));
        self.deviation * DVec3::new(x, y, z)
    }

    pub fn draw(&self, increments: Increments, slab: &Slab, particles: &mut Particles) {
        particles.jump.resize(particles.len(), DVec3::ZERO);
        match increments {
            Increments::Independent => {
                let each = particles.jump.par_iter_mut().zip(&particles.id);
                each.for_each(|(jump, &id)| *jump = self.of(id));
            }
            Increments::Antithetic => {
                for (copy, jumps) in particles.jump.chunks_mut(slab.nodes().len()).enumerate() {
                    self.draw_by_lines(slab, copy, jumps);
                }
            }
        }
    }

    /// Each line of nodes jumps along itself as its first node does. That shears the lattice
    /// without bunching it, and leaves each particle a Brownian motion.
    fn draw_by_lines(&self, slab: &Slab, copy: usize, jumps: &mut [DVec3]) {
        let [nx, ny, _] = slab.lattice.counts;
        let of_node = |node: usize| self.of((copy * slab.lattice.nodes() + node) as u64);
        let along_z: Vec<f64> = (0..nx * ny)
            .into_par_iter()
            .map(|node| of_node(node).z)
            .collect();
        jumps
            .par_chunks_mut(nx * ny)
            .zip(slab.planes.clone())
            .for_each(|(jumps, plane)| {
                let first = plane * nx * ny;
                let along_y: Vec<f64> = (first..first + nx).map(|node| of_node(node).y).collect();
                for (j, row) in jumps.chunks_mut(nx).enumerate() {
                    let along_x = of_node(first + j * nx).x;
                    for (i, jump) in row.iter_mut().enumerate() {
                        *jump = DVec3::new(along_x, along_y[i], along_z[j * nx + i]);
                    }
                }
            });
    }
}
