//! The direct method: every pair in free space, Ewald's sum in a periodic box.

use crate::simd::Level;
use crate::{Error, Options, Ranks, direct, oracle};
use glam::DVec3;

pub(crate) struct AllPairs {
    options: Options,
    sources: Vec<DVec3>,
    targets: Option<Vec<DVec3>>,
}

impl AllPairs {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            options: *options,
            sources: Vec::new(),
            targets: None,
        }
    }

    pub(crate) fn rebuild(&mut self, sources: &[DVec3], targets: Option<&[DVec3]>) {
        sources.clone_into(&mut self.sources);
        self.targets = targets.map(<[DVec3]>::to_vec);
    }

    /// The potential (`K = 1`) or the field (`K = 3`). The ranks show their sources one at a time,
    /// so that none holds them all.
    pub(crate) fn sum<const K: usize>(
        &self,
        ranks: &dyn Ranks,
        charges: &[f64],
        results: &mut [[f64; K]],
    ) -> Result<(), Error> {
        results.fill([0.0; K]);
        let targets = self.targets.as_ref().unwrap_or(&self.sources);
        for rank in 0..ranks.count() {
            let (sources, charges) = (
                from_one(ranks, rank, &self.sources),
                from_one(ranks, rank, charges),
            );
            let part = exact::<K>(&self.options, 0.0, &sources, &charges, targets)?;
            for (result, part) in results.iter_mut().zip(part) {
                *result = std::array::from_fn(|k| result[k] + part[k]);
            }
        }
        Ok(())
    }
}

/// The field, or the potential as its x. Ewald's sum may stop at `accuracy`.
pub(crate) fn exact<const K: usize>(
    options: &Options,
    accuracy: f64,
    sources: &[DVec3],
    charges: &[f64],
    targets: &[DVec3],
) -> Result<Vec<DVec3>, Error> {
    let core = options.core.unwrap_or(0.0);
    match (options.period, K) {
        (None, _) => Ok(direct::sum::<K>(
            Level::chosen(),
            core,
            sources,
            charges,
            targets,
        )),
        (Some(_), 3) => oracle::field_within(options, accuracy, sources, charges, targets),
        (Some(_), _) => {
            let potentials = oracle::potential(options, sources, charges, targets)?;
            Ok(potentials
                .into_iter()
                .map(|value| DVec3::X * value)
                .collect())
        }
    }
}

fn from_one<T: bytemuck::Pod>(ranks: &dyn Ranks, rank: usize, own: &[T]) -> Vec<T> {
    crate::ranks::from_all(ranks, if ranks.rank() == rank { own } else { &[] })
}
