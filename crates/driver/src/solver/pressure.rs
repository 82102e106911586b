//! The Biot-Savart sum over the particles: the pressure gradient, and velocity from vorticity.

use super::domain::{Domain, depths, place_nodes, taper};
use super::filter::Flow;
use super::measures::{mean_where, root_ratio};
use super::particles::Particles;
use super::recipe::Recipe;
use super::scratch::Scratch;
use crate::{Error, Result, Settings};
use glam::DVec3;
use rayon::prelude::*;
use rles_filter::{Slab, Stencil};
use rles_tree::{Options, Tree, oracle};

/// On a lattice the cored sum smooths the field as `1 + 0.103 D + …` does along each axis, `D`
/// being the second difference. This series undoes that.
const UNSMOOTHING: [f64; 4] = [-0.103, 0.02, -0.004, 0.001];

/// The particles at which a sum is held to the oracle.
const SAMPLES: u64 = 32;

pub(super) fn tree_options(settings: &Settings, recipe: &Recipe) -> Options {
    let (lattice, pressure) = (settings.lattice, settings.pressure);
    let options = Options::new()
        .method(pressure.method)
        .tolerance(pressure.tolerance)
        .l2_only();
    let options = recipe
        .core
        .map_or(options, |core| options.core(core * lattice.mean_spacing()));
    if lattice.periodic {
        options.periodic(lattice.sides())
    } else {
        options
    }
}

pub(super) fn tree_failure(error: rles_tree::Error) -> Error {
    match error {
        rles_tree::Error::OneProcessOnly => Error::Input(format!("pressure.method: {error}")),
        _ => Error::Failed(format!("the pressure sum failed: {error}")),
    }
}

pub(super) struct Pressure {
    options: Options,
    tolerance: f64,
    recipe: Recipe,
    tree: Tree,
    /// A tree over the nodes serves every seeding, wherever a following box has gone.
    tree_is_on_lattice: bool,
    /// The charges of the last sum.
    charges: Vec<f64>,
}

impl Pressure {
    pub fn new(settings: &Settings, recipe: &Recipe) -> Result<Self> {
        let options = tree_options(settings, recipe);
        let tree =
            Tree::new(&options, &[]).map_err(|error| Error::Input(format!("pressure: {error}")))?;
        Ok(Self {
            options,
            tolerance: settings.pressure.tolerance,
            recipe: *recipe,
            tree,
            tree_is_on_lattice: false,
            charges: Vec::new(),
        })
    }

    /// Takes note of where the particles now are.
    pub fn locate(
        &mut self,
        domain: &Domain,
        particles: &Particles,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let sources = match (particles.on_lattice, self.tree_is_on_lattice) {
            (true, true) => return Ok(()),
            (true, false) => {
                let (nodes, _) = scratch.pair::<DVec3, f64>(particles.len());
                place_nodes(&Slab::new(domain.home, domain.slab.planes.clone()), nodes);
                nodes
            }
            (false, _) => &particles.position[..],
        };
        self.tree_is_on_lattice = particles.on_lattice;
        self.tree
            .rebuild_across(domain.team.ranks(), sources, None)
            .map_err(tree_failure)
    }

    /// Sets the charges to `source`, a density given at each particle, times the particle's volume.
    pub fn charge(
        &mut self,
        domain: &Domain,
        particles: &Particles,
        flow: &Flow,
        scratch: &mut Scratch,
        source: impl Fn(usize) -> f64 + Sync,
    ) -> Result<()> {
        let (
            lattice,
            Recipe {
                stabilised, copies, ..
            },
        ) = (domain.lattice(), self.recipe);
        let share = lattice.cell_volume()
            / if particles.on_lattice {
                1.0
            } else {
                copies as f64
            };
        let charge = |i: usize| {
            if !stabilised {
                return source(i) * share;
            }
            let volume = if particles.on_lattice {
                share
            } else {
                flow.density[i].recip()
            };
            source(i) * volume * taper(&lattice, particles.position[i])
        };
        self.charges.resize(particles.len(), 0.0);
        let unsmooths = stabilised && particles.on_lattice;
        let (plain, _) = scratch.pair::<f64, f64>(particles.len());
        let first = if unsmooths {
            &mut *plain
        } else {
            &mut self.charges
        };
        first
            .par_iter_mut()
            .enumerate()
            .for_each(|(i, q)| *q = charge(i));
        if unsmooths {
            domain.convolve(
                &Stencil::differences(&UNSMOOTHING),
                plain,
                &mut self.charges,
                &|_, _| (),
            )?;
        }
        Ok(())
    }

    /// Adds the source of all that lies in and beyond an open edge.
    ///
    /// The flow there is irrotational, so `tr A² = ∇²K` with `K = ½|u − stream|²`. By Green's
    /// identity, cutting `K` to zero at the faces changes nothing inside, and puts the whole source
    /// on the lattice.
    pub fn charge_outside(
        &mut self,
        domain: &Domain,
        particles: &Particles,
        flow: &Flow,
        scratch: &mut Scratch,
        stream: DVec3,
    ) -> Result<()> {
        // So small a share of `D` along each axis in turn is their sum, `h²∇²`.
        const SHARE: f64 = 1e-3;
        let lattice = domain.lattice();
        let (energy, nudged) = scratch.pair::<f64, f64>(particles.len());
        (&mut *energy, &particles.position, &flow.velocity)
            .into_par_iter()
            .for_each(|(energy, &x, &u)| {
                *energy = if depths(&lattice, x).min_element() < 0.5 {
                    0.0
                } else {
                    0.5 * u.distance_squared(stream)
                };
            });
        domain.convolve(&Stencil::differences(&[SHARE]), energy, nudged, &|_, _| ())?;
        let scale = lattice.mean_spacing() / SHARE;
        let each = (&mut self.charges, &particles.position, &*energy, &*nudged).into_par_iter();
        each.for_each(|(q, &x, energy, nudged)| {
            *q += (1.0 - taper(&lattice, x)) * scale * (nudged - energy)
        });
        Ok(())
    }

    /// `Σ q (X − x) k / 4π` at each particle.
    pub fn sum(&mut self, domain: &Domain, field: &mut [DVec3]) -> Result<()> {
        self.tree
            .field_across(domain.team.ranks(), &self.charges, field)
            .map_err(tree_failure)
    }

    /// The relative L2 error of the last sum, `field`, at particles that change with `step`.
    pub fn error(
        &self,
        domain: &Domain,
        particles: &Particles,
        field: &[DVec3],
        step: u64,
    ) -> Result<f64> {
        let copies = if particles.on_lattice {
            1
        } else {
            self.recipe.copies
        };
        let ids = (domain.home.nodes() * copies) as u64;
        let held: Vec<[DVec3; 2]> = (0..SAMPLES)
            .map(|sample| rand_philox::splitmix64(step * SAMPLES + sample) % ids)
            .filter_map(|id| particles.id.binary_search(&id).ok())
            .map(|i| [particles.position[i], field[i]])
            .collect();
        let samples = domain.team.share(&held).concat();
        let targets: Vec<DVec3> = samples.iter().map(|[position, _]| *position).collect();
        let accuracy = (self.tolerance / 10.0).max(1e-14);
        let exact = oracle::field_within(
            &self.options,
            accuracy,
            &particles.position,
            &self.charges,
            &targets,
        );
        let mut exact = domain.team.agree(exact.map_err(tree_failure))?;
        domain.team.add_up(bytemuck::cast_slice_mut(&mut exact));
        let missed: f64 = samples
            .iter()
            .zip(&exact)
            .map(|([_, found], exact)| found.distance_squared(*exact))
            .sum();
        let sampled: f64 = exact.iter().map(|exact| exact.length_squared()).sum();
        // Samples that all miss a compact source would make a sound sum look wrong.
        let overall = mean_where(&domain.team, field.len(), &|i| Some(field[i] * field[i]));
        Ok(root_ratio(
            missed,
            sampled.max(overall.element_sum() * samples.len() as f64),
        ))
    }
}
