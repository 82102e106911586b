//! The filtered flow `u` and its gradient, from what scattered particles carry.

use super::domain::Domain;
use super::routes::Routes;
use super::swarm::Swarm;
use crate::error::filter_failure;
use crate::{Result, Scheme, agree};
use glam::{DMat3, DVec3};
use rayon::prelude::*;
use rles_filter::{Cloud, Gaussian};

/// Where the Gaussian is cut off, in standard deviations: under `stable`, and under `paper`.
const CUTOFFS: [f64; 2] = [4.5, 7.0];

/// The filtered flow at some points.
#[derive(Default)]
pub(super) struct Flow {
    pub velocity: Vec<DVec3>,
    pub gradient: Vec<DMat3>,
    /// The particles in a unit of volume.
    pub density: Vec<f64>,
}

pub(super) struct Filter {
    scheme: Scheme,
    /// The particles last indexed, with their neighbours on other ranks, and the copies a node.
    index: Option<(Cloud, Routes, usize)>,
    /// The sharpened values of the cloud's particles.
    values: Vec<DVec3>,
}

impl Filter {
    pub fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            index: None,
            values: Vec::new(),
        }
    }

    /// Takes note of where the particles now are.
    pub fn locate(&mut self, domain: &Domain, swarm: &Swarm) -> Result<()> {
        let lattice = domain.lattice();
        let width = self.scheme.filter_width * lattice.mean_spacing();
        let volume = lattice.cell_volume() / swarm.copies as f64;
        let gaussian = match self.scheme.is_stable() {
            true => Gaussian::normalised(width, CUTOFFS[0]),
            false => Gaussian::quadrature(width, CUTOFFS[1], volume),
        };
        let gaussian = gaussian.map_err(filter_failure)?;
        let period = lattice.is_periodic().then(|| lattice.sides());
        let mut cloud = match self.index.take() {
            Some((cloud, _, copies)) if copies == swarm.copies => cloud,
            _ => Cloud::new(gaussian, period).map_err(filter_failure)?,
        };
        let span = |i: usize| (swarm.position[i].z, gaussian.cutoff());
        let routes = Routes::new(domain, swarm.len(), span);
        routes.join(domain.ranks, &swarm.position, &mut self.values);
        agree(
            domain.ranks,
            cloud.rebuild(&self.values).map_err(filter_failure),
        )?;
        self.index = Some((cloud, routes, swarm.copies));
        Ok(())
    }

    /// Fills `flow` with the filtered flow at the particles.
    pub fn apply(&mut self, domain: &Domain, swarm: &Swarm, flow: &mut Flow) -> Result<()> {
        if let Some((cloud, routes, _)) = &mut self.index {
            routes.join(domain.ranks, &swarm.carried, &mut self.values);
            // One pass of van Cittert's: more would sharpen the particles' disorder too.
            if self.scheme.is_stable() {
                let sharp = &mut flow.velocity;
                sharp.resize(swarm.len(), DVec3::ZERO);
                (cloud.values(&self.values, &swarm.position, sharp)).map_err(filter_failure)?;
                let each = sharp.par_iter_mut().zip(&swarm.carried);
                each.for_each(|(smooth, &w)| *smooth = w + (w - *smooth));
                routes.join(domain.ranks, sharp, &mut self.values);
            }
        }
        self.sample(&swarm.position, flow)
    }

    /// Fills `flow` at points of this rank's slab, from the particles last filtered.
    pub fn sample(&mut self, points: &[DVec3], flow: &mut Flow) -> Result<()> {
        let Flow {
            velocity,
            gradient,
            density,
        } = flow;
        velocity.resize(points.len(), DVec3::ZERO);
        gradient.resize(points.len(), DMat3::ZERO);
        density.resize(points.len(), 0.0);
        let Some((cloud, ..)) = &mut self.index else {
            return Ok(());
        };
        (cloud.gradients(&self.values, points, velocity, gradient, density)).map_err(filter_failure)
    }
}
