//! The fast multipole method.

mod accuracy;
mod downward;
mod error_model;
mod essential;
mod estimate;
mod evaluate;
mod near;
mod near_noise;
mod operators;
mod pairs;
mod passes;
mod plan;
mod task;
#[cfg(test)]
mod tests;
mod upward;

use glam::DVec3;

use crate::octree::{Cell, Extent, Grid, Octree};
use crate::quantity::Output;
use crate::simd::Level;
use crate::timings::Timings;
use crate::{Error, Options, Ranks, Strengths};
use accuracy::Effort;
use essential::Essential;
use passes::{Job, Passes};
use plan::Planner;
use task::Task;

/// Past this level, fields in the unit of the top cells leave the range of `f32`.
const MOST_LEVELS_IN_SINGLE: usize = 30;
/// What each point of a leaf may add to the relative rounding error in `f32`, if all are alike.
const ROUNDING_A_POINT: f64 = 5e-10;
/// So few points cost nothing, so they get every digit.
const FEW_POINTS: u64 = 256;

const MOST_TRIES: usize = 4;

/// The points of a sum, and all that follows from them alone.
struct Layout {
    grid: Grid,
    sources: Octree,
    /// `None` when the targets are the sources.
    targets: Option<Octree>,
    /// The top cells of all ranks' sources.
    source_tops: Vec<u32>,
    essential: Essential,
    tasks: Vec<Task>,
    options: Options,
    /// The error is estimated at one target in this many.
    sample_stride: usize,
    simd: Level,
}

/// What the kernels read.
struct Scene<'a, T> {
    grid: &'a Grid,
    sources: &'a Octree,
    targets: &'a Octree,
    /// The charge of each source slot over the largest, padded like the coordinates.
    charges: &'a [T],
    core: f64,
    /// Pairs closer than this, in the unit of their leaf, are summed from the points as given.
    close: f64,
    simd: Level,
}

pub(crate) struct Fmm {
    layout: Layout,
    effort: Effort,
    single: Passes<f32>,
    double: Passes<f64>,
}

impl<T> Scene<'_, T> {
    fn targets_are_sources(&self) -> bool {
        std::ptr::eq(self.sources, self.targets)
    }
}

impl Layout {
    fn core(&self) -> f64 {
        self.options.core.unwrap_or(0.0)
    }

    fn targets(&self) -> &Octree {
        self.targets.as_ref().unwrap_or(&self.sources)
    }
}

/// Whether `f32` can hold a tree's deepest cells, and add up its fullest leaf.
fn fits_single(tree: &Octree, tolerance: f64) -> bool {
    // Only the last level can have leaves that are too full.
    let last = &tree.cells[tree.levels.last().cloned().unwrap_or_default()];
    let can_add = |cell: &Cell| f64::from(cell.count) * ROUNDING_A_POINT < tolerance;
    tree.levels.len() <= MOST_LEVELS_IN_SINGLE && last.iter().all(can_add)
}

impl Fmm {
    pub(crate) fn new(options: &Options, simd: Level) -> Self {
        let layout = Layout {
            grid: Grid::free(&Extent::EMPTY, 1.0, 0.0),
            sources: Octree::default(),
            targets: None,
            source_tops: Vec::new(),
            essential: Essential::default(),
            tasks: Vec::new(),
            options: *options,
            sample_stride: 1,
            simd,
        };
        let effort = Effort::first(options);
        Self {
            layout,
            effort,
            single: Passes::default(),
            double: Passes::default(),
        }
    }

    /// Takes this rank's points. `extent` and `all_targets` are those of all ranks.
    pub(crate) fn rebuild(
        &mut self,
        ranks: &dyn Ranks,
        (extent, all_targets): (Extent, u64),
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
        timings: &mut Timings,
    ) {
        let layout = &mut self.layout;
        if layout.options.period.is_some() && layout.options.open.any() {
            return;
        }
        let effort = Effort::first(&layout.options);
        layout.grid = effort.grid(&extent, &layout.options);
        let samples = (all_targets / 64).clamp((all_targets / 8).clamp(128, 512), 2048);
        layout.sample_stride = (all_targets / samples).max(1) as usize;
        layout.tasks = Vec::new();
        timings.time("octree", || {
            layout
                .sources
                .rebuild(&layout.grid, sources, effort.capacity());
            layout.targets = targets.map(|points| {
                let mut tree = layout.targets.take().unwrap_or_default();
                tree.rebuild(&layout.grid, points, effort.capacity());
                tree
            });
        });
        layout.source_tops = layout.sources.top_cells().map(|cell| cell as u32).collect();
        layout.essential = timings.time("exchange", || {
            Essential::exchange(
                ranks,
                &layout.grid,
                &mut layout.sources,
                layout.targets.as_ref(),
                &mut layout.source_tops,
            )
        });
        let planner = Planner {
            grid: &layout.grid,
            sources: &layout.sources,
            targets: layout.targets(),
            source_tops: &layout.source_tops,
            mutual_cells: if targets.is_none() {
                layout.sources.own_cells()
            } else {
                0
            },
            few_points: effort.few_points(),
        };
        layout.tasks = timings.time("plan", || planner.tasks());

        let is_too_much = [Some(&layout.sources), layout.targets.as_ref()]
            .into_iter()
            .flatten()
            .any(|tree| !fits_single(tree, layout.options.tolerance));
        let needs_double = crate::ranks::from_all(ranks, &[u8::from(is_too_much)]).contains(&1);
        self.effort = match (extent.count <= FEW_POINTS, needs_double && !effort.double) {
            (true, _) => Effort {
                double: true,
                fine: true,
                ..effort
            },
            (false, true) => Effort {
                double: true,
                fine: false,
                ..effort
            },
            (false, false) => effort,
        };
    }

    /// Sums each set and output by itself, and returns the largest estimated relative error.
    pub(crate) fn sum_sets(
        &mut self,
        ranks: &dyn Ranks,
        strengths: Strengths,
        largest: &[[f64; 2]],
        outputs: &mut [Output],
        timings: &mut Timings,
    ) -> Result<f64, Error> {
        let options = &self.layout.options;
        let open = (options.period.is_some() && options.open.any()).then_some("open axes");
        if let Some(what) = strengths.beyond_charges(outputs).or(open) {
            return Err(Error::Unsupported { what });
        }
        let mut worst: f64 = 0.0;
        for (quantity, places) in outputs {
            let width = quantity.width();
            for (set, &[largest, _]) in largest.iter().enumerate() {
                let mut sum = |charges: &[f64], values: &mut [f64]| match width {
                    _ if largest == 0.0 => {
                        values.fill(0.0);
                        0.0
                    }
                    1 => self.sum::<1>(ranks, charges, largest, values.as_chunks_mut().0, timings),
                    _ => self.sum::<3>(ranks, charges, largest, values.as_chunks_mut().0, timings),
                };
                if strengths.sets == 1 {
                    worst = worst.max(sum(strengths.charges.unwrap_or_default(), places));
                    continue;
                }
                let mut values = vec![0.0; places.len() / strengths.sets];
                worst = worst.max(sum(&strengths.charges_of(set), &mut values));
                let rows = places.chunks_mut(width).skip(set).step_by(strengths.sets);
                rows.zip(values.chunks(width))
                    .for_each(|(row, value)| row.copy_from_slice(value));
            }
        }
        Ok(worst)
    }

    /// The potential (`K = 1`) or the field (`K = 3`). `largest` is the largest charge of all ranks.
    /// Returns the estimated relative error.
    ///
    /// Every sum starts from the same effort, so that its bits do not depend on earlier sums.
    pub(crate) fn sum<const K: usize>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &[f64],
        largest: f64,
        results: &mut [[f64; K]],
        timings: &mut Timings,
    ) -> f64 {
        let mut job = Job {
            ranks,
            layout: &self.layout,
            charges,
            largest,
            results,
            timings,
        };
        let options = &self.layout.options;
        let (mut effort, mut last, mut tries) = (self.effort, None, 1);
        loop {
            let samples = if effort.double {
                self.double.sum(&mut job, effort, last)
            } else {
                self.single.sum(&mut job, effort, last)
            };
            match effort.raised(options, &samples) {
                Some(raised) if tries < MOST_TRIES => {
                    (effort, last, tries) = (raised, Some(effort), tries + 1);
                }
                _ => return effort.error(options, self.layout.grid.shape(), &samples),
            }
        }
    }
}
