//! The direct method: every pair in free space, Ewald's sum in a periodic box.

use crate::quantity::Output;
use crate::simd::Level;
use crate::{Error, Options, Ranks, Strengths, direct, oracle};
use glam::DVec3;
use std::f64::consts::PI;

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
            let accuracy = self.options.ewald_accuracy;
            add_exact(
                &self.options,
                accuracy,
                &sources,
                strengths,
                targets,
                outputs,
            )?;
        }
        Ok(())
    }
}

/// Adds the sums over all pairs to the outputs. Ewald's sum may stop at `accuracy`.
pub(crate) fn add_exact(
    options: &Options,
    accuracy: f64,
    sources: &[DVec3],
    strengths: Strengths,
    targets: &[DVec3],
    outputs: &mut [Output],
) -> Result<(), Error> {
    if options.period.is_some() {
        return oracle::add(options, accuracy, sources, strengths, targets, outputs);
    }
    let (carried, core) = (strengths.carried(), options.core.unwrap_or(0.0));
    for set in 0..strengths.results() {
        let mut rows = Vec::with_capacity(sources.len() * (3 + carried.inputs()));
        for (row, source) in sources.iter().enumerate() {
            rows.extend(source.to_array());
            rows.extend((0..carried.potentials()).map(|k| strengths.charge(row, set + k)));
            if strengths.dipoles.is_some() {
                rows.extend(strengths.dipole(row, set).to_array());
            }
        }
        for (quantity, places) in outputs.iter_mut() {
            let (form, width) = (quantity.form(carried), quantity.width());
            let sums = direct::sum(Level::chosen(), form, core, &rows, targets);
            let places = places.chunks_mut(strengths.results() * width);
            for (places, sums) in places.zip(sums.chunks(form.outputs())) {
                for (place, &output) in places[set * width..].iter_mut().zip(form.entries()) {
                    *place += sums[output] * (0.25 / PI);
                }
            }
        }
    }
    Ok(())
}

fn from_one<T: bytemuck::Pod>(ranks: &dyn Ranks, rank: usize, own: &[T]) -> Vec<T> {
    crate::ranks::from_all(ranks, if ranks.rank() == rank { own } else { &[] })
}
