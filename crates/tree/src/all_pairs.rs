//! The direct method: every pair in free space, Ewald's sum in a periodic box.

use crate::quantity::Output;
use crate::simd::Level;
use crate::{Error, Options, Ranks, Strengths, direct, oracle};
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

    /// The ranks show their sources one at a time, so that none holds them all.
    pub(crate) fn sum(
        &self,
        ranks: &dyn Ranks,
        strengths: Strengths,
        outputs: &mut [Output],
    ) -> Result<(), Error> {
        outputs.iter_mut().for_each(|(_, places)| places.fill(0.0));
        let targets = self.targets.as_ref().unwrap_or(&self.sources);
        for rank in 0..ranks.count() {
            let sources = from_one(ranks, rank, &self.sources);
            let charges = strengths.charges.map(|own| from_one(ranks, rank, own));
            let dipoles = strengths.dipoles.map(|own| from_one(ranks, rank, own));
            let strengths = Strengths {
                charges: charges.as_deref(),
                dipoles: dipoles.as_deref(),
                ..strengths
            };
            if self.options.period.is_some() || strengths.beyond_charges(outputs).is_some() {
                oracle::add(&self.options, 0.0, &sources, strengths, targets, outputs)?;
                continue;
            }
            for (quantity, places) in outputs.iter_mut() {
                let width = quantity.width();
                let exact = if width == 1 { exact::<1> } else { exact::<3> };
                for set in 0..strengths.sets {
                    let part = exact(
                        &self.options,
                        0.0,
                        &sources,
                        &strengths.charges_of(set),
                        targets,
                    )?;
                    for (row, part) in places.chunks_mut(strengths.sets * width).zip(part) {
                        (0..width).for_each(|k| row[set * width + k] += part[k]);
                    }
                }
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
