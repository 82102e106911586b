//! Sets the results of all sets beside their estimated noise, at the sampled targets.

use bytemuck::Zeroable;

use super::error_model::ErrorModel;
use super::estimate::Estimate;
use super::layout::Layout;
use super::near_sums::NearSums;
use super::noise::Sample;
use super::powers::Powers;
use super::sampling::Target;
use super::subject::Subject;
use crate::law::{Form, MOST_OUTPUTS};
use crate::sets::MOST_SETS;
use crate::simd::Real;

/// Samples of the error, for each set of each quantity.
pub(super) type Samples = Vec<Vec<Sample>>;

/// The results of one quantity so far.
pub(super) enum Found<'a, T> {
    /// The near sums alone, beside which the truncation error is forecast.
    Near(&'a NearSums<'a, T>),
    /// The whole sums by slot, and then by set. They have all errors.
    Whole(&'a [T]),
}

#[derive(Default)]
pub(super) struct Review {
    /// Those of the present multipoles.
    pub(super) powers: Powers,
    /// For each set.
    estimates: [Estimate; MOST_SETS],
}

impl Review {
    /// The [`Estimate::exposure`] of some sets together, for the quantity that was sampled last.
    pub(super) fn exposure(&self, sets: usize, cell: usize) -> f64 {
        (self.estimates[..sets].iter().map(|set| set.exposure(cell))).sum()
    }

    /// The samples of each set.
    pub(super) fn samples<T: Real>(
        &mut self,
        layout: &Layout,
        strengths: &[Vec<T>],
        (form, model): (Form, &ErrorModel),
        found: Found<T>,
    ) -> Samples {
        let columns = strengths.chunks(form.carried.inputs());
        let scenes: Vec<_> = columns.map(|columns| layout.scene(columns)).collect();
        let subject = |(set, scene)| Subject {
            scene,
            form,
            model,
            powers: &self.powers,
            set,
            tasks: &layout.tasks,
            with_rounding: matches!(found, Found::Whole(_)),
        };
        let subjects: Vec<_> = scenes.iter().enumerate().map(subject).collect();
        for (subject, estimate) in subjects.iter().zip(&mut self.estimates) {
            estimate.measure(subject, &layout.source_tops);
        }
        // All sets at once, while a target's surroundings are in the cache.
        let all = layout.sampled(|target, width| {
            let outputs = found.at(target, subjects.len() * form.outputs());
            let crowding = |level: u8| layout.crowding.at(level, width);
            let mut samples = [Sample::zeroed(); MOST_SETS];
            for (set, subject) in subjects.iter().enumerate() {
                samples[set].noise = self.estimates[set].at(subject, target, crowding);
                for (entry, &output) in samples[set].entries.iter_mut().zip(form.entries()) {
                    *entry = outputs[set * form.outputs() + output];
                }
            }
            samples
        });
        let of_set = |set: usize| all.iter().map(|samples| samples[set]).collect();
        (0..subjects.len()).map(of_set).collect()
    }
}

impl<T: Real> Found<'_, T> {
    /// The outputs of all sets, which are `width`, and then zeros.
    fn at(&self, target: &Target, width: usize) -> [f64; MOST_SETS * MOST_OUTPUTS] {
        let mut outputs = [0.0; _];
        match self {
            Self::Near(near) => near.add_at(target.task, target.slot, &mut outputs[..width]),
            Self::Whole(all) => {
                for (output, sum) in outputs[..width].iter_mut().zip(&all[target.slot * width..]) {
                    *output = sum.wide();
                }
            }
        }
        outputs
    }
}
