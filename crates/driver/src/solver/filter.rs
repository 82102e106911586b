//! The filtered flow `u` and its gradient, from what the particles carry.

use super::domain::Domain;
use super::exchange::Routes;
use super::filter_failure;
use super::particles::Particles;
use super::recipe::Recipe;
use super::scratch::Scratch;
use crate::Result;
use glam::{DMat3, DVec3};
use rayon::prelude::*;
use rles_filter::{Cloud, Field, Gaussian, Stencil};

/// Van Cittert passes before the sum that gives `u`; each raises the filter's order by two.
const SHARPENINGS_ON_LATTICE: usize = 3;

/// Further passes would sharpen the disorder of scattered particles along with the flow.
const SHARPENINGS_SCATTERED: usize = 1;

/// The filtered flow at some points.
#[derive(Default)]
pub(super) struct Flow {
    pub velocity: Vec<DVec3>,
    pub gradient: Vec<DMat3>,
    /// The particles in a unit of volume; empty on the lattice.
    pub density: Vec<f64>,
}

impl Flow {
    fn resize(&mut self, points: usize, scattered: bool) {
        self.velocity.resize(points, DVec3::ZERO);
        self.gradient.resize(points, DMat3::ZERO);
        self.density.resize(if scattered { points } else { 0 }, 0.0);
    }
}

pub(super) struct Filter {
    recipe: Recipe,
    /// The Gaussian along one axis of the lattice.
    stencil: Stencil,
    /// The particles last indexed, with their neighbours on other ranks.
    scattered: Option<(Cloud, Routes)>,
    /// Whether the cloud's filter counts each copy as a particle of its own.
    counts_copies: bool,
    /// The sharpened values of the cloud's particles.
    values: Vec<DVec3>,
}

impl Filter {
    pub fn new(recipe: &Recipe) -> Result<Self> {
        Ok(Self {
            recipe: *recipe,
            stencil: Stencil::gaussian(recipe.filter_width).map_err(filter_failure)?,
            scattered: None,
            counts_copies: false,
            values: Vec::new(),
        })
    }

    /// Whether the sums over these particles are three 1-D passes.
    pub fn is_separable(&self, particles: &Particles) -> bool {
        self.recipe.stabilised && particles.on_lattice
    }

    /// Takes note of where the particles now are.
    pub fn locate(&mut self, domain: &Domain, particles: &Particles) -> Result<()> {
        if self.is_separable(particles) {
            return Ok(());
        }
        let counts_copies = !particles.on_lattice;
        let gaussian = self.gaussian(domain, counts_copies)?;
        let mut cloud = match self.scattered.take() {
            Some((cloud, _)) if counts_copies == self.counts_copies => cloud,
            _ => Cloud::new(gaussian, domain.period()).map_err(filter_failure)?,
        };
        let routes = Routes::new(domain, particles.len(), |i| {
            (particles.position[i].z, gaussian.cutoff())
        });
        routes.join(&domain.team, &particles.position, &mut self.values);
        domain
            .team
            .agree(cloud.rebuild(&self.values).map_err(filter_failure))?;
        (self.scattered, self.counts_copies) = (Some((cloud, routes)), counts_copies);
        Ok(())
    }

    fn gaussian(&self, domain: &Domain, counts_copies: bool) -> Result<Gaussian> {
        let Recipe {
            filter_width,
            filter_cutoff,
            copies,
            ..
        } = self.recipe;
        let width = filter_width * domain.home.mean_spacing();
        let volume = domain.home.cell_volume() / if counts_copies { copies as f64 } else { 1.0 };
        Ok(match self.recipe.stabilised {
            true => Gaussian::normalised(width, filter_cutoff).map_err(filter_failure)?,
            false => Gaussian::quadrature(width, filter_cutoff, volume).map_err(filter_failure)?,
        })
    }

    /// Fills `flow` with the filtered flow at the particles.
    pub fn apply(
        &mut self,
        domain: &Domain,
        particles: &Particles,
        scratch: &mut Scratch,
        flow: &mut Flow,
    ) -> Result<()> {
        let carried = &particles.carried[..];
        let (mut sharp, mut next) = scratch.pair::<DVec3, DVec3>(particles.len());
        if self.is_separable(particles) {
            for pass in 0..SHARPENINGS_ON_LATTICE {
                let last = if pass == 0 { carried } else { &*sharp };
                domain.convolve(&self.stencil, last, next, &|start, smooth| {
                    for ((smooth, &v), &w) in
                        smooth.iter_mut().zip(&last[start..]).zip(&carried[start..])
                    {
                        *smooth = v + (w - *smooth);
                    }
                })?;
                std::mem::swap(&mut sharp, &mut next);
            }
            flow.resize(particles.len(), false);
            let reach = self.stencil.reach();
            let halo = domain.halo(sharp, reach);
            let field = Field::new(&domain.slab, sharp, &halo, reach).map_err(filter_failure)?;
            return field
                .gradients(&self.stencil, &mut flow.velocity, &mut flow.gradient)
                .map_err(filter_failure);
        }
        if let Some((cloud, routes)) = &mut self.scattered {
            routes.join(&domain.team, carried, &mut self.values);
            for _ in 0..if self.recipe.stabilised {
                SHARPENINGS_SCATTERED
            } else {
                0
            } {
                cloud
                    .values(&self.values, &particles.position, next)
                    .map_err(filter_failure)?;
                let each = (&mut *next, &self.values, carried).into_par_iter();
                each.for_each(|(smooth, &v, &w)| *smooth = v + (w - *smooth));
                routes.join(&domain.team, next, &mut self.values);
            }
        }
        self.sample(&particles.position, flow)
    }

    /// Fills `flow` at points of this rank's slab, from the scattered particles last filtered.
    pub fn sample(&mut self, points: &[DVec3], flow: &mut Flow) -> Result<()> {
        flow.resize(points.len(), true);
        if let Some((cloud, _)) = &mut self.scattered {
            cloud
                .gradients(
                    &self.values,
                    points,
                    &mut flow.velocity,
                    &mut flow.gradient,
                    &mut flow.density,
                )
                .map_err(filter_failure)?;
        }
        Ok(())
    }
}
