//! The methods that need every source on every rank.

use glam::DVec3;

use crate::ranks::from_all;
use crate::{Error, Options, Ranks, oracle};

pub(crate) struct Gathered {
    options: Options,
    sources: Vec<DVec3>,
    targets: Vec<DVec3>,
}

impl Gathered {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            options: *options,
            sources: Vec::new(),
            targets: Vec::new(),
        }
    }

    pub(crate) fn rebuild(
        &mut self,
        ranks: &dyn Ranks,
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
    ) {
        self.sources = from_all(ranks, sources);
        self.targets = targets.unwrap_or(sources).to_vec();
    }

    /// The potential (`K = 1`) or the field (`K = 3`).
    pub(crate) fn sum<const K: usize>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &[f64],
        results: &mut [[f64; K]],
    ) -> Result<(), Error> {
        let (options, charges) = (&self.options, from_all(ranks, charges));
        let results = results.as_flattened_mut();
        if K == 1 {
            results.copy_from_slice(&oracle::potential(
                options,
                &self.sources,
                &charges,
                &self.targets,
            )?);
        } else {
            let field = oracle::field(options, &self.sources, &charges, &self.targets)?;
            results.copy_from_slice(bytemuck::cast_slice(&field));
        }
        Ok(())
    }
}
