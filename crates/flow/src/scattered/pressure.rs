//! The Biot-Savart sum over scattered particles.

use super::domain::Domain;
use super::swarm::Swarm;
use crate::error::tree_failure;
use crate::grid::check;
use crate::{Method, Pressure, Result, Setup, agree};
use glam::DVec3;
use rayon::prelude::*;
use rles_lattice::{add_up, share};
use rles_tree::{Options, Tree, oracle};

/// The radius of the kernel's core under `stable`, in spacings.
const CORE: f64 = 1.5;

pub(super) struct PressureSum {
    options: Options,
    settings: Pressure,
    tree: Tree,
    /// The charges of the last sum.
    charges: Vec<f64>,
}

impl PressureSum {
    pub fn new(setup: &Setup) -> Result<Self> {
        let (lattice, mut options) = (setup.lattice, setup.pressure.options());
        if setup.scheme.is_stable() {
            options = options.core(CORE * lattice.mean_spacing());
        }
        if lattice.is_periodic() {
            options = options.periodic(lattice.sides());
        }
        Ok(Self {
            options,
            settings: setup.pressure,
            tree: Tree::new(&options, &[]).map_err(tree_failure)?,
            charges: Vec::new(),
        })
    }

    pub fn charge(&mut self, count: usize, charge: impl Fn(usize) -> f64 + Send + Sync) {
        let charges = (0..count).into_par_iter().map(charge);
        charges.collect_into_vec(&mut self.charges);
    }

    /// Sets each particle's acceleration to `∇p = Σ q (X − x) k / 4π`.
    pub fn sum(&mut self, domain: &Domain, swarm: &mut Swarm) -> Result<()> {
        let (tree, ranks) = (&mut self.tree, domain.ranks);
        (tree.rebuild_across(ranks, &swarm.position, None)).map_err(tree_failure)?;
        (tree.field_across(ranks, &self.charges, &mut swarm.acceleration)).map_err(tree_failure)
    }

    /// The pressure at this rank's points. A few are summed directly.
    pub fn at(
        &self,
        domain: &Domain,
        swarm: &Swarm,
        points: &[DVec3],
        are_few: bool,
    ) -> Result<Vec<f64>> {
        let method = if are_few {
            Method::Direct
        } else {
            self.settings.method
        };
        let mut pressure = vec![0.0; points.len()];
        let summed = Tree::new(&self.options.method(method), &[]).and_then(|mut tree| {
            tree.rebuild_across(domain.ranks, &swarm.position, Some(points))?;
            tree.potentials_across(domain.ranks, &self.charges, &mut pressure)
        });
        summed.map(|()| pressure).map_err(tree_failure)
    }

    /// The relative L2 error of the last sum, at particles that change with `step`.
    pub fn error(&self, domain: &Domain, swarm: &Swarm, step: u64) -> Result<f64> {
        let field = &swarm.acceleration;
        let held: Vec<[DVec3; 2]> = check::samples(step, domain.lattice().nodes() * swarm.copies)
            .filter_map(|id| swarm.id.binary_search(&id).ok())
            .map(|i| [swarm.position[i], field[i]])
            .collect();
        let samples = share(domain.ranks, &held).concat();
        let targets: Vec<DVec3> = samples.iter().map(|[position, _]| *position).collect();
        let (accuracy, sources) = (10.0 * check::accuracy(self.settings), &swarm.position);
        let exact = oracle::field_within(&self.options, accuracy, sources, &self.charges, &targets);
        let mut exact = agree(domain.ranks, exact.map_err(tree_failure))?;
        add_up(domain.ranks, bytemuck::cast_slice_mut(&mut exact));
        let pairs = samples.iter().zip(&exact);
        let missed = pairs.map(|([_, found], exact)| found.distance_squared(*exact));
        let sampled = exact.iter().map(|exact| exact.length_squared());
        let overall = domain.mean_where(field.len(), |i| Some(field[i] * field[i]));
        Ok(check::relative(
            missed.sum(),
            sampled.sum(),
            overall.element_sum(),
        ))
    }
}
