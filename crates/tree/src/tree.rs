//! The public face of a sum: points go in once, charges as often as wanted.

use glam::DVec3;
use rayon::prelude::*;

use crate::error::{check_charges, check_length, check_points};
use crate::{Error, OneRank, Options, Ranks};

/// Points prepared for summing any number of sets of charges.
pub struct Tree {
    options: Options,
    own_sources: usize,
    sources: Vec<DVec3>,
    targets: Vec<DVec3>,
}

impl Tree {
    /// Prepares a sum whose targets are its sources.
    pub fn new(options: &Options, sources: &[DVec3]) -> Result<Self, Error> {
        Self::built(options, sources, None)
    }

    /// Prepares a sum at targets apart from its sources.
    pub fn with_targets(
        options: &Options,
        sources: &[DVec3],
        targets: &[DVec3],
    ) -> Result<Self, Error> {
        Self::built(options, sources, Some(targets))
    }

    fn built(
        options: &Options,
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
    ) -> Result<Self, Error> {
        options.check()?;
        let mut tree = Self {
            options: *options,
            own_sources: 0,
            sources: Vec::new(),
            targets: Vec::new(),
        };
        tree.rebuild(sources, targets)?;
        Ok(tree)
    }

    /// Takes new points, and keeps the operators and buffers. With `None` the targets are the sources.
    pub fn rebuild(&mut self, sources: &[DVec3], targets: Option<&[DVec3]>) -> Result<(), Error> {
        self.rebuild_across(&OneRank, sources, targets)
    }

    /// Like [`Tree::rebuild`], where each rank passes its own share of the points.
    pub fn rebuild_across(
        &mut self,
        ranks: &dyn Ranks,
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
    ) -> Result<(), Error> {
        check_points("source", sources)?;
        check_points("target", targets.unwrap_or_default())?;
        self.own_sources = sources.len();
        self.sources = gathered(ranks, sources);
        self.targets = targets.unwrap_or(sources).to_vec();
        Ok(())
    }

    /// The field `Σ q (x − t) k(|x − t|) / 4π` at each target `t`, in input order.
    pub fn field(&mut self, charges: &[f64]) -> Result<Vec<DVec3>, Error> {
        let mut field = vec![DVec3::ZERO; self.targets.len()];
        self.field_into(charges, &mut field)?;
        Ok(field)
    }

    /// Like [`Tree::field`], into the caller's buffer.
    pub fn field_into(&mut self, charges: &[f64], field: &mut [DVec3]) -> Result<(), Error> {
        self.field_across(&OneRank, charges, field)
    }

    /// Like [`Tree::field_into`], from the charges of all ranks at this rank's targets.
    pub fn field_across(
        &mut self,
        ranks: &dyn Ranks,
        charges: &[f64],
        field: &mut [DVec3],
    ) -> Result<(), Error> {
        self.sum(ranks, charges, field, |_, field| field)
    }

    /// The potential `Σ q / 4π|x − t|` at each target `t`, whose gradient is the field.
    pub fn potentials(&mut self, charges: &[f64]) -> Result<Vec<f64>, Error> {
        let mut potentials = vec![0.0; self.targets.len()];
        self.potentials_into(charges, &mut potentials)?;
        Ok(potentials)
    }

    /// Like [`Tree::potentials`], into the caller's buffer.
    pub fn potentials_into(
        &mut self,
        charges: &[f64],
        potentials: &mut [f64],
    ) -> Result<(), Error> {
        self.potentials_across(&OneRank, charges, potentials)
    }

    /// Like [`Tree::potentials_into`], from the charges of all ranks at this rank's targets.
    pub fn potentials_across(
        &mut self,
        ranks: &dyn Ranks,
        charges: &[f64],
        potentials: &mut [f64],
    ) -> Result<(), Error> {
        self.sum(ranks, charges, potentials, |potential, _| potential)
    }

    fn sum<T: Send>(
        &self,
        ranks: &dyn Ranks,
        charges: &[f64],
        results: &mut [T],
        pick: fn(f64, DVec3) -> T,
    ) -> Result<(), Error> {
        check_charges(charges, self.own_sources)?;
        check_length("places for results", results.len(), self.targets.len())?;
        let charges = gathered(ranks, charges);
        let core = self.options.core.unwrap_or(0.0);
        let (sources, period) = (&self.sources, self.options.period);
        results
            .par_iter_mut()
            .zip(&self.targets)
            .for_each(|(result, &target)| {
                let (mut potential, mut field) = (0.0, DVec3::ZERO);
                for (&source, &charge) in sources.iter().zip(&charges) {
                    let apart = source - target;
                    let apart =
                        period.map_or(apart, |sides| apart - sides * (apart / sides).round());
                    let r = apart.length();
                    if r >= core && r > 0.0 {
                        potential += charge / r;
                        field += apart * (charge / (r * r * r));
                    } else if r > 0.0 {
                        let s = (r / core).powi(2);
                        potential += charge
                            * (315.0 + s * (-420.0 + s * (378.0 + s * (-180.0 + s * 35.0))))
                            / (128.0 * core);
                        field += apart * charge * (105.0 + s * (-189.0 + s * (135.0 - s * 35.0)))
                            / (16.0 * core.powi(3));
                    }
                }
                let scale = 0.25 * std::f64::consts::FRAC_1_PI;
                *result = pick(potential * scale, field * scale);
            });
        Ok(())
    }
}

fn gathered<T: bytemuck::Pod>(ranks: &dyn Ranks, own: &[T]) -> Vec<T> {
    let parts = ranks.exchange(vec![bytemuck::cast_slice(own).to_vec(); ranks.count()]);
    bytemuck::pod_collect_to_vec(&parts.concat())
}
