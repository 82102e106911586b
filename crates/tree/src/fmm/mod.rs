//! The fast multipole method.

mod accuracy;
mod across;
mod bunches;
mod crowding;
mod downward;
mod error_model;
mod essential;
mod estimate;
mod evaluate;
mod expansions;
mod layout;
mod measurement;
mod near;
mod near_noise;
mod near_sums;
mod noise;
mod operators;
mod pairs;
mod passes;
mod plan;
mod powers;
mod probes;
mod reference;
mod review;
mod routes;
mod sampling;
mod subject;
mod task;
#[cfg(test)]
mod tests;
mod tries;
mod upward;

use glam::DVec3;
use layout::Layout;

use crate::law::Form;
use crate::octree::{Cell, Extent, Grid, Octree};
use crate::quantity::Output;
use crate::sets::{MOST_SETS, Sets};
use crate::simd::Level;
use crate::timings::Timings;
use crate::{Error, Options, Ranks, Strengths};
use accuracy::Effort;
use crowding::Crowding;
use essential::Essential;
use passes::Job;
use plan::Planner;
use routes::Routes;
use sampling::Sampling;
use tries::Tries;

/// The levels over which a kernel's powers of a distance stay in the range of `f32`, and of `f64`.
/// By how often `1/r` is differentiated.
const MOST_LEVELS: [[usize; 2]; 4] = [[30, 256], [30, 256], [21, 160], [15, 120]];
/// What each point of a leaf may add to the relative rounding error in `f32`, if all are alike.
const ROUNDING_A_POINT: f64 = 5e-10;
/// So few points cost nothing, so they get every digit.
const FEW_POINTS: u64 = 256;

pub(crate) struct Fmm {
    layout: Layout,
    effort: Effort,
    tries: Tries,
}

/// Whether `f32` can add up a tree's fullest leaf.
fn fits_single(tree: &Octree, tolerance: f64) -> bool {
    // Only the last level can have leaves that are too full.
    let last = &tree.cells[tree.levels.last().cloned().unwrap_or_default()];
    let can_add = |cell: &Cell| f64::from(cell.count) * ROUNDING_A_POINT < tolerance;
    last.iter().all(can_add)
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
            routes: Routes::default(),
            read_later: Vec::new(),
            options: *options,
            all_targets: 0,
            sampling: Sampling::default(),
            crowding: Crowding::default(),
            levels: 0,
            simd,
        };
        let effort = Effort::first(options);
        Self {
            layout,
            effort,
            tries: Tries::default(),
        }
    }

    /// Takes this rank's points. `extent` and the `counts` of sources and targets are those of all ranks.
    pub(crate) fn rebuild(
        &mut self,
        ranks: &dyn Ranks,
        (extent, counts @ [_, all_targets]): (Extent, [u64; 2]),
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
        timings: &mut Timings,
    ) {
        let layout = &mut self.layout;
        let effort = Effort::first(&layout.options);
        layout.grid = effort.grid(&extent, &layout.options);
        layout.all_targets = all_targets;
        layout.tasks = Vec::new();
        timings.time("octree", || {
            layout
                .sources
                .rebuild(&layout.grid, sources, effort.source_capacity(counts));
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
            capacity: effort.capacity(),
        };
        layout.tasks = timings.time("plan", || planner.tasks());
        let routes = || {
            Routes::new(
                &layout.sources.cells,
                &layout.targets().cells,
                &layout.tasks,
            )
        };
        layout.routes = timings.time("plan", routes);
        layout.read_later = timings.time("plan", || layout.cells_read_later());

        let trees = [&layout.sources, layout.targets()].map(|tree| {
            let is_crowded = !fits_single(tree, layout.options.tolerance);
            [tree.levels.len(), usize::from(is_crowded)]
        });
        let trees = crate::ranks::from_all(ranks, &trees);
        layout.levels = trees.iter().map(|tree| tree[0]).max().unwrap_or(0);
        layout.crowding = Crowding::new(&layout.grid, layout.levels, &extent);
        let sampling = || Sampling::new(ranks, layout.targets(), all_targets);
        layout.sampling = timings.time("plan", sampling);
        let needs_double = trees.iter().any(|tree| tree[1] == 1);
        self.effort = match (extent.count <= FEW_POINTS, needs_double) {
            (true, _) => Effort {
                double: true,
                fine: true,
                ..effort
            },
            (false, true) => effort.in_double(),
            (false, false) => effort,
        };
    }

    /// Returns the largest relative error. `largest` is that of all ranks.
    pub(crate) fn sum(
        &mut self,
        ranks: &dyn Ranks,
        strengths: Strengths,
        largest: &[[f64; 2]],
        outputs: &mut [Output],
        timings: &mut Timings,
    ) -> Result<f64, Error> {
        // Every sum starts from the same effort, so that its bits do not depend on earlier sums.
        let mut first = self.effort;
        for (quantity, _) in &*outputs {
            first = first.max(self.first_effort(quantity.form(strengths.carried()))?);
        }
        let mut worst: f64 = 0.0;
        for sets in Sets::groups(strengths, largest, self.layout.grid.unit(0), MOST_SETS) {
            if outputs.is_empty() || sets.cleared(outputs) {
                continue;
            }
            let job = &mut Job {
                ranks,
                layout: &self.layout,
                sets: &sets,
                outputs,
                timings,
            };
            worst = worst.max(self.tries.converge(job, first));
        }
        Ok(worst)
    }

    fn first_effort(&self, form: Form) -> Result<Effort, Error> {
        let (levels, [in_single, in_double]) =
            (self.layout.levels, MOST_LEVELS[form.last_radial()]);
        if levels > in_double {
            return Err(Error::Limit {
                what: "the number of levels of the tree, for dipoles or second derivatives,",
                given: levels as f64,
                limit: in_double as f64,
            });
        }
        let effort = self.effort.for_kernel(form, levels);
        Ok(if levels > in_single {
            effort.in_double()
        } else {
            effort
        })
    }
}
