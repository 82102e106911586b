//! Barnes-Hut: each leaf of targets walks the tree, and takes every node that is far enough as a
//! multipole expansion of the lowest order that will do.
//!
//! No opening angle suits all charges, since their field may nearly cancel. So a sum first tries
//! its rule at a few targets, against the direct sum, and tightens it until the error there is
//! well within the tolerance.

mod images;
mod moments;
mod nodes;
mod rule;
#[cfg(test)]
mod tests;
mod walk;

use crate::Strengths;
use crate::all_pairs::exact;
use crate::octree::{Extent, Grid};
use crate::periodic::FarImages;
use crate::quantity::Output;
use crate::simd::{Level, Real};
use crate::slices::split_into;
use crate::{Error, Options};
use glam::DVec3;
use images::{FarField, near_images};
use nodes::{Cloud, Leaf};
use rayon::prelude::*;
use rule::Rule;
use std::f64::consts::PI;
use walk::{Lists, Walker};

/// The targets at which a rule is tried.
const TRIALS: usize = 128;
/// The share of the tolerance that the trial may use: so few targets tell the error only roughly.
const TRIAL_MARGIN: f64 = 0.35;
/// The most digits that tightening adds, which bounds the cost where the field cancels to nothing.
const MOST_ADDED_DIGITS: f64 = 6.0;
/// `f32` is not used on lengths below this share of the whole cloud.
const FINEST_IN_SINGLE: f64 = 1e-7;

pub(crate) struct BarnesHut {
    options: Options,
    level: Level,
    grid: Grid,
    /// The power of two that makes a top cell about 1 wide.
    scale: f64,
    sources: Cloud,
    /// `None` when the targets are the sources.
    targets: Option<Cloud>,
    /// Each with the order that it was made for.
    far_images: Vec<(FarImages, usize)>,
}

/// Charges over the largest, by slot, and the exact sums of the trial.
struct Problem {
    charges: Vec<f64>,
    trial_slots: Vec<usize>,
    trial_sums: Vec<DVec3>,
}

/// The relative error of the trial, and the sum by slot unless a tighter rule is to be tried.
type Attempt = (f64, Option<Vec<DVec3>>);

impl BarnesHut {
    pub(crate) fn new(options: &Options, level: Level) -> Self {
        Self {
            options: *options,
            level,
            grid: Grid::free(&Extent::EMPTY, 1.0, 0.0),
            scale: 1.0,
            sources: Cloud::default(),
            targets: None,
            far_images: Vec::new(),
        }
    }

    fn first_rule(&self) -> Rule {
        let digits = -self.options.tolerance.log10();
        Rule { digits }
    }

    fn targets(&self) -> &Cloud {
        self.targets.as_ref().unwrap_or(&self.sources)
    }

    pub(crate) fn rebuild(
        &mut self,
        extent: &Extent,
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
    ) {
        let (rule, core) = (self.first_rule(), self.options.core.unwrap_or(0.0));
        let tiling = self
            .options
            .period
            .and_then(|period| Grid::periodic(extent, period, core, 1.0).next());
        self.grid = tiling.unwrap_or_else(|| Grid::free(extent, rule.occupancy(), core));
        self.scale = (-self.grid.unit(0).log2().round()).exp2();
        self.far_images
            .retain(|(images, _)| images.suits(&self.grid));
        self.sources
            .rebuild(&self.grid, sources, rule.capacity(), self.scale);
        self.targets = targets.map(|points| {
            let mut cloud = self.targets.take().unwrap_or_default();
            cloud.rebuild(&self.grid, points, rule.capacity(), self.scale);
            cloud
        });
    }

    /// Sums each set and output by itself, and returns the largest relative error of a last trial.
    pub(crate) fn sum_sets(
        &mut self,
        strengths: Strengths,
        largest: &[[f64; 2]],
        outputs: &mut [Output],
    ) -> Result<f64, Error> {
        if let Some(what) = strengths.beyond_charges(outputs) {
            return Err(Error::Unsupported { what });
        }
        let mut worst: f64 = 0.0;
        for (quantity, places) in outputs {
            let width = quantity.width();
            for (set, &[largest, _]) in largest.iter().enumerate() {
                let mut values = vec![0.0; places.len() / strengths.sets];
                let charges = strengths.charges_of(set);
                worst = worst.max(match width {
                    _ if largest == 0.0 => 0.0,
                    1 => self.sum::<1>(&charges, largest, values.as_chunks_mut().0)?,
                    _ => self.sum::<3>(&charges, largest, values.as_chunks_mut().0)?,
                });
                let rows = places.chunks_mut(width).skip(set).step_by(strengths.sets);
                rows.zip(values.chunks(width))
                    .for_each(|(row, value)| row.copy_from_slice(value));
            }
        }
        Ok(worst)
    }

    /// The potential (`K = 1`) or the field (`K = 3`). `largest` is the largest charge.
    /// Returns the relative error of the last trial.
    pub(crate) fn sum<const K: usize>(
        &mut self,
        charges: &[f64],
        largest: f64,
        results: &mut [[f64; K]],
    ) -> Result<f64, Error> {
        let problem = self.problem::<K>(self.sources.by_slot(charges, largest), results.len())?;
        let too_fine = |node: &nodes::Node| node.radius > 0.0 && node.radius < FINEST_IN_SINGLE;
        let is_fine = self.sources.nodes.iter().any(too_fine);
        let mut rule = self.first_rule();
        let most_digits = rule.digits + MOST_ADDED_DIGITS;
        let (error, sums) = loop {
            let far_field = self.far_field::<K>(&rule, &problem.charges);
            let is_last = rule.digits >= most_digits;
            let attempt = match is_fine || rule.needs_double() {
                true => self.attempt::<f64, K>(&rule, &problem, far_field, is_last),
                false => self.attempt::<f32, K>(&rule, &problem, far_field, is_last),
            };
            match attempt {
                (error, Some(sums)) => break (error, sums),
                (error, None) => {
                    let missing = (error / self.allowed_in_trial()).log10();
                    rule.digits = most_digits.min(rule.digits + missing + 0.1);
                }
            }
        };
        let (octree, length) = (
            &self.targets().octree,
            if K == 1 { 1.0 } else { self.scale },
        );
        let rows = results.par_iter_mut().enumerate().with_min_len(1 << 12);
        rows.for_each(|(row, result)| {
            let sum = sums[octree.slot_of(row)] * (0.25 / PI * self.scale) * largest * length;
            *result = std::array::from_fn(|k| sum[k]);
        });
        Ok(error)
    }

    fn allowed_in_trial(&self) -> f64 {
        TRIAL_MARGIN * self.options.tolerance
    }

    fn problem<const K: usize>(&self, charges: Vec<f64>, rows: usize) -> Result<Problem, Error> {
        let targets = self.targets();
        // Steps of the golden ratio follow no pattern of the input.
        let spread = |i: usize| ((i as f64 * 0.618_033_988_749_895).fract() * rows as f64) as usize;
        let row = |i: usize| if rows <= TRIALS { i } else { spread(i + 1) };
        let slots = (0..rows.min(TRIALS)).map(|i| targets.octree.slot_of(row(i)));
        let trial_slots: Vec<usize> = slots.collect();
        let at: Vec<DVec3> = trial_slots
            .iter()
            .map(|&slot| targets.points[slot])
            .collect();
        let options = Options {
            core: self.options.core.map(|core| core * self.scale),
            period: self.options.period.map(|sides| sides * self.scale),
            ..self.options
        };
        let accuracy = 0.01 * self.options.tolerance;
        let sums = exact::<K>(&options, accuracy, &self.sources.points, &charges, &at)?;
        Ok(Problem {
            charges,
            trial_slots,
            trial_sums: sums.into_iter().map(|sum| sum * (4.0 * PI)).collect(),
        })
    }

    fn far_field<const K: usize>(&mut self, rule: &Rule, charges: &[f64]) -> Option<FarField<K>> {
        self.grid.period?;
        let order = rule.periodic_order();
        let known = self
            .far_images
            .iter()
            .position(|(_, known)| *known == order);
        let place = known.unwrap_or_else(|| {
            self.far_images
                .push((FarImages::new(&self.grid, order), order));
            self.far_images.len() - 1
        });
        let (grid, images) = (
            (&self.grid, self.scale),
            (&mut self.far_images[place].0, order),
        );
        Some(FarField::new(
            self.level,
            grid,
            images,
            &self.sources,
            charges,
        ))
    }

    fn attempt<T: Real, const K: usize>(
        &self,
        rule: &Rule,
        problem: &Problem,
        far_field: Option<FarField<K>>,
        is_last: bool,
    ) -> Attempt {
        let (targets, core) = (
            self.targets(),
            self.options.core.unwrap_or(0.0) * self.scale,
        );
        let walker = Walker::<T, K>::new(self.level, &self.sources, &problem.charges, core, rule);
        let add = |leaf: &Leaf, points: &[DVec3], lists: &mut Lists<T>, sums: &mut [DVec3]| {
            let images = near_images(&self.grid, self.scale, &self.sources, leaf.top);
            walker.add(images, &leaf.bounds, points, lists, sums);
            if let Some(far_field) = &far_field {
                far_field.add(self.level, leaf.top, points, sums);
            }
        };
        let trial = problem
            .trial_slots
            .par_iter()
            .map_init(Lists::default, |lists, &slot| {
                let mut sum = [DVec3::ZERO];
                add(
                    targets.leaf_of(slot),
                    &targets.points[slot..=slot],
                    lists,
                    &mut sum,
                );
                sum[0]
            });
        let error = trial_error(&trial.collect::<Vec<_>>(), &problem.trial_sums);
        if error > self.allowed_in_trial() && !is_last {
            return (error, None);
        }
        let mut sums = vec![DVec3::ZERO; targets.points.len()];
        let by_leaf = split_into(
            &mut sums,
            targets.leaves.iter().map(|leaf| leaf.slots.len()),
        );
        let work = targets.leaves.par_iter().zip(by_leaf).with_max_len(64);
        work.for_each_init(Lists::default, |lists, (leaf, sums)| {
            add(leaf, &targets.points[leaf.slots.clone()], lists, sums);
        });
        (error, Some(sums))
    }
}

/// The relative L2 error, or the error that two targets in three stay within, whichever is larger.
fn trial_error(found: &[DVec3], exact: &[DVec3]) -> f64 {
    let share = |error: f64, of: f64| if error == 0.0 { 0.0 } else { error / of };
    let errors = || {
        found
            .iter()
            .zip(exact)
            .map(|(found, exact)| found.distance(*exact))
    };
    let sizes = || exact.iter().map(|exact| exact.length());
    let mut each: Vec<f64> = errors()
        .zip(sizes())
        .map(|(error, size)| share(error, size))
        .collect();
    each.sort_by(f64::total_cmp);
    let l2 = share(
        errors().fold(0.0, f64::hypot),
        sizes().fold(0.0, f64::hypot),
    );
    each.get(2 * each.len() / 3)
        .map_or(0.0, |&usual| l2.max(usual))
}
