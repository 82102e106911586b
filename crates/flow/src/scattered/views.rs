//! Scattered particles as seen from the nodes, or from any places.

use super::domain::Domain;
use super::filter::{Filter, Flow};
use super::force::Forces;
use super::gradient::{divergence, trace_of_square, vorticity};
use super::pressure::PressureSum;
use super::swarm::Swarm;
use crate::{Column, ParticleView, Result, Snapshot};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

pub(crate) struct View<'a> {
    pub(super) domain: Domain<'a>,
    pub(super) swarm: &'a Swarm,
    pub(super) flow: &'a Flow,
    pub(super) filter: &'a mut Filter,
    pub(super) forces: &'a Forces,
    pub(super) pressure: &'a PressureSum,
}

impl View<'_> {
    fn flow_at(&mut self, points: &[DVec3]) -> Result<Flow> {
        let mut flow = Flow::default();
        self.filter.sample(points, &mut flow).map(|()| flow)
    }

    pub fn velocity(&mut self) -> Result<[Column; 3]> {
        let flow = self.flow_at(&self.domain.nodes())?;
        Ok(Column::components(&flow.velocity))
    }

    /// For particles that are on the nodes.
    pub fn carried(&self) -> [Column; 3] {
        Column::components(&self.swarm.carried)
    }

    pub fn pressure(&self) -> Result<Column> {
        let (domain, nodes) = (&self.domain, self.domain.nodes());
        let mut pressure = self.pressure.at(domain, self.swarm, &nodes, false)?;
        if domain.lattice().is_periodic() {
            let mean = domain.mean_where(nodes.len(), |i| Some(DVec3::splat(pressure[i])));
            pressure.par_iter_mut().for_each(|p| *p -= mean.x);
        }
        Ok(pressure.into())
    }

    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let pressure = self.pressure()?;
        let flow = self.flow_at(&self.domain.nodes())?;
        let of = |rule: &(dyn Fn(&DMat3) -> f64 + Sync)| {
            Column::from(Vec::from_par_iter(flow.gradient.par_iter().map(rule)))
        };
        Ok(Snapshot {
            nodes: self.domain.listing(),
            solid: None,
            scalars: Vec::new(),
            lattice: self.domain.lattice(),
            planes: self.domain.slab.planes.clone(),
            velocity: Column::components(&flow.velocity),
            vorticity: [0, 1, 2].map(|axis| of(&|a| vorticity(a)[axis])),
            q_criterion: of(&|a| -0.5 * trace_of_square(a)),
            divergence: of(&divergence),
            pressure,
        })
    }

    pub fn particles(&self) -> ParticleView {
        let pushes = self.swarm.acceleration.par_iter().enumerate();
        let forces = self.forces;
        ParticleView {
            id: self.swarm.id.clone(),
            position: self.swarm.position.clone(),
            velocity: self.flow.velocity.clone(),
            carried: self.swarm.carried.clone(),
            pressure_gradient: pushes.map(|(i, g)| forces.on(i).0 - g).collect(),
        }
    }

    /// The velocity and the pressure at the points that this rank holds, and zero at the others.
    pub fn probe(&mut self, points: &[DVec3]) -> Result<Vec<[f64; 4]>> {
        let domain = &self.domain;
        let is_own = |&i: &usize| domain.owner_of(points[i]) == domain.ranks.rank();
        let own = Vec::from_iter((0..points.len()).filter(is_own));
        let places = Vec::from_iter(own.iter().map(|&i| points[i]));
        let pressures = self.pressure.at(domain, self.swarm, &places, true)?;
        let mut values = vec![[0.0; 4]; points.len()];
        let found = std::iter::zip(self.flow_at(&places)?.velocity, pressures);
        for (i, (velocity, pressure)) in own.into_iter().zip(found) {
            values[i] = velocity.extend(pressure).to_array();
        }
        Ok(values)
    }
}
