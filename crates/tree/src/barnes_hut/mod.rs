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
use crate::all_pairs::add_exact;
use crate::law::{Carried, Form};
use crate::octree::{Extent, Grid};
use crate::periodic::FarImages;
use crate::quantity::{Output, Quantity};
use crate::sets::Sets;
use crate::simd::{Level, Real};
use crate::slices::split_into;
use crate::{Error, Options};
use glam::DVec3;
use images::{FarField, near_images};
use nodes::{Cloud, Leaf};
use rayon::prelude::*;
use rule::Rule;
use std::f64::consts::PI;
use walk::{FINEST_IN_SINGLE, Lists, Walker};

/// The targets at which a rule is tried.
const TRIALS: usize = 128;
/// The share of the tolerance that the trial may use: so few targets tell the error only roughly.
const TRIAL_MARGIN: f64 = 0.35;
/// The most digits that tightening adds, which bounds the cost where the field cancels to nothing.
const MOST_ADDED_DIGITS: f64 = 6.0;
/// A leaf that a wide core has left with more targets is shared among threads.
const TARGETS_A_WALK: usize = 512;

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

/// One quantity of one set, and the exact sums of its trial.
struct Problem<'a> {
    form: Form,
    /// Each input by slot, over the largest.
    strengths: &'a [Vec<f64>],
    trial_slots: Vec<usize>,
    trial_sums: Vec<f64>,
}

/// The relative error of the trial, and the outputs by slot unless a tighter rule is to be tried.
type Attempt = (f64, Option<Vec<f64>>);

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
    pub(crate) fn sum(
        &mut self,
        strengths: Strengths,
        largest: &[[f64; 2]],
        outputs: &mut [Output],
    ) -> Result<f64, Error> {
        let (mut worst, mut columns) = (0.0_f64, Vec::new());
        for set in Sets::groups(strengths, largest, 1.0 / self.scale, 1) {
            if set.cleared(outputs) {
                continue;
            }
            set.load(&self.sources.octree, &mut columns);
            for (quantity, places) in outputs.iter_mut() {
                let rows = places.len() / (strengths.results() * quantity.width());
                let problem = self.problem(*quantity, set.carried(), &columns, rows)?;
                let (error, sums) = self.converge(&problem);
                set.store(problem.form, &self.targets().octree, &sums, places);
                worst = worst.max(error);
            }
        }
        Ok(worst)
    }

    /// The relative error of the last trial, and the outputs by slot.
    fn converge(&mut self, problem: &Problem) -> (f64, Vec<f64>) {
        let finest = FINEST_IN_SINGLE[problem.form.last_radial()];
        let too_fine = |node: &nodes::Node| node.radius > 0.0 && node.radius < finest;
        let is_fine = self.sources.nodes.iter().any(too_fine);
        let mut rule = self.first_rule();
        let most_digits = rule.digits + MOST_ADDED_DIGITS;
        loop {
            let far_field = self.far_field(&rule, problem);
            let is_last = rule.digits >= most_digits;
            let attempt = match is_fine || rule.needs_double() {
                true => self.attempt::<f64>(&rule, problem, far_field, is_last),
                false => self.attempt::<f32>(&rule, problem, far_field, is_last),
            };
            match attempt {
                (error, Some(sums)) => return (error, sums),
                (error, None) => {
                    let missing = (error / self.allowed_in_trial()).log10();
                    rule.digits = most_digits.min(rule.digits + missing + 0.1);
                }
            }
        }
    }

    fn allowed_in_trial(&self) -> f64 {
        TRIAL_MARGIN * self.options.tolerance
    }

    fn problem<'a>(
        &self,
        quantity: Quantity,
        carried: Carried,
        strengths: &'a [Vec<f64>],
        rows: usize,
    ) -> Result<Problem<'a>, Error> {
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
        let points = &self.sources.points;
        let vectors = |columns: &[Vec<f64>]| -> Vec<DVec3> {
            let vector = |slot: usize| DVec3::from([0, 1, 2].map(|k| columns[k][slot]));
            (0..points.len()).map(vector).collect()
        };
        let (charges, held) = (
            Strengths::charges(&strengths[0][..points.len()]),
            strengths
                .last_chunk::<3>()
                .map(|last| vectors(last))
                .unwrap_or_default(),
        );
        let given = match carried {
            Carried::Charges => charges,
            Carried::Dipoles => charges.with_dipoles(&held),
            Carried::Vortices => Strengths::vortices(&held),
        };
        let mut sums = vec![0.0; at.len() * quantity.width()];
        let outputs = &mut [(quantity, &mut sums[..])];
        add_exact(
            &options,
            0.01 * self.options.tolerance,
            points,
            given,
            &at,
            outputs,
        )?;
        Ok(Problem {
            form: quantity.form(carried),
            strengths,
            trial_slots,
            trial_sums: sums.into_iter().map(|sum| sum * (4.0 * PI)).collect(),
        })
    }

    fn far_field(&mut self, rule: &Rule, problem: &Problem) -> Option<FarField> {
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
            problem.form,
            grid,
            images,
            &self.sources,
            problem.strengths,
        ))
    }

    fn attempt<T: Real>(
        &self,
        rule: &Rule,
        problem: &Problem,
        far_field: Option<FarField>,
        is_last: bool,
    ) -> Attempt {
        let (targets, core) = (
            self.targets(),
            self.options.core.unwrap_or(0.0) * self.scale,
        );
        let (form, strengths) = (problem.form, problem.strengths);
        let walker = Walker::<T>::new(self.level, form, &self.sources, strengths, core, rule);
        let add = |leaf: &Leaf, points: &[DVec3], lists: &mut Lists<T>, sums: &mut [f64]| {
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
                let (mut sums, point) = ([0.0; 9], &targets.points[slot..=slot]);
                add(
                    targets.leaf_of(slot),
                    point,
                    lists,
                    &mut sums[..form.outputs()],
                );
                form.entries().iter().map(move |&output| sums[output])
            });
        let found: Vec<f64> = trial.flatten_iter().collect();
        let error = trial_error(&found, &problem.trial_sums, form.entries().len());
        if error > self.allowed_in_trial() && !is_last {
            return (error, None);
        }
        let mut sums = vec![0.0; targets.points.len() * form.outputs()];
        let walks = targets.leaves.iter().flat_map(|leaf| {
            let groups = targets.points[leaf.slots.clone()].chunks(TARGETS_A_WALK);
            groups.map(move |points| (leaf, points))
        });
        let walks: Vec<_> = walks.collect();
        let lengths = walks
            .iter()
            .map(|(_, points)| points.len() * form.outputs());
        let work = walks.par_iter().zip(split_into(&mut sums, lengths));
        work.with_max_len(64)
            .for_each_init(Lists::default, |lists, (&(leaf, points), sums)| {
                add(leaf, points, lists, sums);
            });
        (error, Some(sums))
    }
}

/// The relative L2 error, or the error that two targets in three stay within, whichever is larger.
fn trial_error(found: &[f64], exact: &[f64], width: usize) -> f64 {
    let share = |error: f64, of: f64| if error == 0.0 { 0.0 } else { error / of };
    let misses: Vec<f64> = found.iter().zip(exact).map(|(a, b)| a - b).collect();
    let length = |value: &[f64]| value.iter().copied().fold(0.0, f64::hypot);
    let errors = || misses.chunks(width).map(length);
    let sizes = || exact.chunks(width).map(length);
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
