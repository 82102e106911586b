//! The flow as the writers see it. Looking changes nothing that a step depends on.

use super::Simulation;
use super::domain::{depths, place_nodes};
use super::filter::Flow;
use super::filter_failure;
use crate::Result;
use crate::snapshot::{Diagnostics, ParticleView, Snapshot};
use glam::DVec3;
use rayon::prelude::*;

/// The columns of a [`ParticleView`] with each node's copies written out.
#[derive(Default)]
pub(super) struct Copies {
    id: Vec<u64>,
    vectors: [Vec<DVec3>; 4],
}

impl Simulation {
    pub fn diagnostics(&self) -> Diagnostics {
        let (lattice, sums) = (self.domain.home, &self.measures.sums);
        let volume = lattice.cell_volume() * lattice.nodes() as f64 / sums.particles;
        let is_open = !lattice.periodic;
        Diagnostics {
            step: self.clock.step,
            time: self.clock.time,
            dt: self.clock.dt,
            particles: self.settings.particles() as u64,
            energy: 0.5 * sums.carried_squared / sums.particles,
            filtered_energy: 0.5 * sums.velocity_squared / sums.particles,
            enstrophy: 0.5 * sums.vorticity_squared / sums.particles,
            divergence: self.measures.divergence(),
            pressure_error: self.clock.pressure_error,
            momentum: sums.carried / sums.particles,
            impulse: is_open.then(|| 0.5 * volume * sums.inner_impulse + self.clock.shed),
            centroid: self
                .measures
                .centroid(lattice.mean_spacing())
                .filter(|_| is_open),
        }
    }

    /// Between re-seedings no particle is on a node, so `carried` is the filtered velocity too.
    pub fn snapshot(&mut self) -> Result<Snapshot<'_>> {
        let slab = &self.domain.slab;
        let (flow, carried) = if self.particles.on_lattice {
            (&self.flow, &self.particles.carried)
        } else {
            let (nodes, _) = self.scratch.pair::<DVec3, f64>(slab.nodes().len());
            place_nodes(slab, nodes);
            self.filter.sample(nodes, &mut self.nodal_flow)?;
            (&self.nodal_flow, &self.nodal_flow.velocity)
        };
        Ok(Snapshot {
            lattice: slab.lattice,
            planes: slab.planes.clone(),
            carried,
            velocity: &flow.velocity,
            gradient: &flow.gradient,
        })
    }

    pub fn particle_view(&mut self) -> ParticleView<'_> {
        let Self {
            particles,
            force,
            copies,
            ..
        } = self;
        let (pressure_gradient, _) = self.scratch.pair::<DVec3, f64>(particles.len());
        let each = pressure_gradient.par_iter_mut().enumerate();
        each.for_each(|(i, gradient)| *gradient = force.on(i).0 - particles.acceleration[i]);
        let mut id = &particles.id[..];
        let mut vectors = [
            &particles.position,
            &self.flow.velocity,
            &particles.carried,
            &*pressure_gradient,
        ];
        if particles.on_lattice && self.recipe.copies > 1 {
            let firsts =
                (0..self.recipe.copies).map(|copy| (copy * self.domain.home.nodes()) as u64);
            copies.id = firsts
                .flat_map(|first| id.iter().map(move |node| first + node))
                .collect();
            copies.vectors = vectors.map(|column| column.repeat(self.recipe.copies));
            (id, vectors) = (&copies.id, copies.vectors.each_ref().map(Vec::as_slice));
        }
        let [position, velocity, carried, pressure_gradient] = vectors;
        ParticleView {
            id,
            position,
            velocity,
            carried,
            pressure_gradient,
        }
    }

    /// The filtered velocity at these points, on every rank; NaN outside an open box.
    pub fn probe(&mut self, points: &[DVec3]) -> Result<Vec<DVec3>> {
        let (domain, lattice) = (&self.domain, self.domain.lattice());
        let is_outside = |&point: &DVec3| depths(&lattice, point).min_element() < -1e-9;
        let mut values = vec![DVec3::ZERO; points.len()];
        if self.filter.is_separable(&self.particles) {
            for (value, &point) in values
                .iter_mut()
                .zip(points)
                .filter(|(_, point)| !is_outside(point))
            {
                *value = rles_filter::interpolate(&domain.slab, &self.flow.velocity, point)
                    .map_err(filter_failure)?;
            }
        } else {
            let mut flow = Flow::default();
            self.filter.sample(points, &mut flow)?;
            for i in (0..points.len()).filter(|&i| domain.owner_of(points[i]) == domain.team.rank())
            {
                values[i] = flow.velocity[i];
            }
        }
        domain.team.add_up(bytemuck::cast_slice_mut(&mut values));
        let shown = |(value, point)| if is_outside(point) { DVec3::NAN } else { value };
        Ok(values.into_iter().zip(points).map(shown).collect())
    }
}
