//! The passes of one sum, in order, and the buffers that they keep from sum to sum.

use std::f64::consts::PI;

use super::accuracy::Effort;
use super::downward::{across_pass, downward_pass};
use super::estimate::{Estimate, Sample};
use super::evaluate::{Background, Evaluate, Parts};
use super::near::{NearField, column_length};
use super::operators::Operators;
use super::upward::upward_pass;
use super::{Layout, Scene};
use crate::Ranks;
use crate::octree::Cell;
use crate::parallel;
use crate::periodic::background_curvature;
use crate::ranks::from_all;
use crate::rounding::careful_sum;
use crate::simd::Real;
use crate::slices::{make_room, pieces};
use crate::timings::Timings;

const POINTS_A_TASK: usize = 1 << 13;
/// Smaller shares of the largest charge count as none, since subnormal numbers are slow.
const NEGLIGIBLE_IN_SINGLE: f64 = 1e-25;

#[derive(Default)]
pub(super) struct Passes<T> {
    operators: Vec<Operators<T>>,
    charges: Vec<T>,
    multipoles: Vec<T>,
    locals: Vec<T>,
    near: Vec<T>,
    results: Vec<T>,
    estimate: Estimate,
}

/// One call for a sum.
pub(super) struct Job<'a, const K: usize> {
    pub(super) ranks: &'a dyn Ranks,
    pub(super) layout: &'a Layout,
    pub(super) charges: &'a [f64],
    /// The largest charge of all ranks.
    pub(super) largest: f64,
    pub(super) results: &'a mut [[f64; K]],
    pub(super) timings: &'a mut Timings,
}

impl Layout {
    fn scene<'a, T: Real>(&'a self, charges: &'a [T]) -> Scene<'a, T> {
        Scene {
            grid: &self.grid,
            sources: &self.sources,
            targets: self.targets(),
            charges,
            core: self.core(),
            close: (T::EPSILON / self.options.tolerance).clamp(1e-6, 0.125),
            simd: self.simd,
        }
    }

    /// The near sums of each task.
    fn near_sums<'a, T>(
        &self,
        near: &'a mut [T],
        components: usize,
    ) -> impl ExactSizeIterator<Item = &'a mut [T]> {
        pieces(
            near,
            self.tasks
                .iter()
                .map(move |task| components * column_length(task)),
        )
    }
}

impl<T: Real> Passes<T> {
    /// Sums, and returns all ranks' samples of the error.
    pub(super) fn sum<const K: usize>(
        &mut self,
        job: &mut Job<K>,
        effort: Effort,
        last: Option<Effort>,
    ) -> Vec<Sample> {
        let (ranks, layout, timings) = (job.ranks, job.layout, &mut *job.timings);
        // A higher order alone leaves the near field as it is.
        let has_near_field =
            last.is_some_and(|last| (last.double, last.fine) == (effort.double, effort.fine));
        let operators = timings.time("operators", || self.operators_for(layout, effort.order));
        timings.time("charges", || {
            self.load_charges(layout, job.charges, job.largest)
        });
        timings.time("upward", || self.upward(layout, operators));
        timings.time("exchange", || {
            let stride = self.operators[operators].basis.stride;
            layout
                .essential
                .share(ranks, stride, &mut self.multipoles, &mut self.charges);
        });
        if !has_near_field {
            timings.time("near", || self.near_field::<K>(layout, effort.fine));
        }
        timings.time("across", || self.across(layout, operators));
        let background = timings.time("images", || self.far_images::<K>(ranks, layout, operators));
        timings.time("downward", || {
            self.downward::<K>(layout, operators, background)
        });
        let is_finite = timings.time("results", || {
            self.store_results(layout, job.largest, job.results)
        });
        let mut samples = timings.time("estimate", || self.samples::<K>(layout, operators));
        if !is_finite {
            samples.push(Sample::OVERFLOW);
        }
        timings.time("exchange", || from_all(ranks, &samples))
    }

    #[cfg(test)]
    pub(super) fn orders_used(&self) -> usize {
        self.operators.len()
    }

    fn load_charges(&mut self, layout: &Layout, charges: &[f64], largest: f64) {
        let sources = &layout.sources;
        make_room(&mut self.charges, sources.coordinates[0].len());
        let negligible = if T::IS_DOUBLE {
            0.0
        } else {
            NEGLIGIBLE_IN_SINGLE
        };
        let share = |row: u32| charges[row as usize] / largest;
        let chunks = self
            .charges
            .chunks_mut(POINTS_A_TASK)
            .zip(sources.rows.chunks(POINTS_A_TASK));
        parallel::each(chunks, |(charges, rows)| {
            for (charge, &row) in charges.iter_mut().zip(rows) {
                let share = share(row);
                *charge = T::of(if share.abs() < negligible { 0.0 } else { share });
            }
        });
        for (slot, rows) in &sources.copies {
            let rows = rows.iter().chain([&sources.rows[*slot as usize]]);
            self.charges[*slot as usize] = T::of(rows.map(|&row| share(row)).sum());
        }
    }

    /// The index of the operators of an order, which are built if they are new.
    fn operators_for(&mut self, layout: &Layout, order: usize) -> usize {
        self.operators
            .retain(|operators| operators.suits(&layout.grid));
        let known = self
            .operators
            .iter()
            .position(|operators| operators.nominal_order == order);
        let index = known.unwrap_or_else(|| {
            self.operators.push(Operators::new(&layout.grid, order));
            self.operators.len() - 1
        });
        if layout
            .tasks
            .iter()
            .any(|task| !task.family_pairs.is_empty())
        {
            self.operators[index].prepare_across();
        }
        index
    }

    fn upward(&mut self, layout: &Layout, operators: usize) {
        let operators = &self.operators[operators];
        let stride = operators.basis.stride;
        make_room(&mut self.multipoles, layout.sources.cells.len() * stride);
        upward_pass(
            &layout.scene(&self.charges),
            operators,
            &mut self.multipoles,
        );
    }

    fn near_field<const K: usize>(&mut self, layout: &Layout, fine: bool) {
        let scene = &layout.scene(&self.charges);
        make_room(
            &mut self.near,
            K * layout.tasks.iter().map(column_length).sum::<usize>(),
        );
        let work = layout.tasks.iter().zip(layout.near_sums(&mut self.near, K));
        // The potential is seldom wanted, so it has no coarser kernel.
        let fine = fine || K == 1;
        parallel::each(work, |(task, sums)| {
            scene.simd.run(NearField::<T, K> {
                scene,
                task,
                fine,
                sums,
            })
        });
    }

    fn across(&mut self, layout: &Layout, operators: usize) {
        let operators = &self.operators[operators];
        make_room(
            &mut self.locals,
            layout.targets().own_cells() * operators.basis.stride,
        );
        across_pass(
            &layout.scene(&self.charges),
            operators,
            &layout.tasks,
            &self.multipoles,
            &mut self.locals,
        );
    }

    /// Adds the far images of a periodic box to the top cells, and returns what is left to add.
    fn far_images<const K: usize>(
        &mut self,
        ranks: &dyn Ranks,
        layout: &Layout,
        operators: usize,
    ) -> Option<Background> {
        let operators = &mut self.operators[operators];
        let (images, stride) = (operators.far_images.as_mut()?, operators.basis.stride);
        let tops = layout.source_tops.iter().map(|&cell| cell as usize);
        let net_charge = images.convolve(
            layout.simd,
            tops.map(|cell| {
                (
                    layout.sources.cells[cell].top,
                    &self.multipoles[cell * stride..],
                )
            }),
        );
        let targets = layout.targets();
        for (cell, local) in targets.cells[targets.top_cells()]
            .iter()
            .zip(self.locals.chunks_mut(stride))
        {
            images.add_local(cell.top, local);
        }
        let spread = if K == 1 {
            from_all(ranks, &[self.spread(layout)]).iter().sum()
        } else {
            0.0
        };
        let curvature = background_curvature(&layout.grid);
        Some(Background {
            constant: curvature * spread,
            curvature: curvature * net_charge,
        })
    }

    /// `Σ q |s|²` over this rank's sources, each from the centre of its top cell.
    fn spread(&self, layout: &Layout) -> f64 {
        let (grid, sources) = (&layout.grid, &layout.sources);
        let of_cell = |cell: &Cell| -> f64 {
            let centre = grid.top_centre(cell.top);
            let term = |slot: usize| {
                self.charges[slot].wide()
                    * (centre.to(sources.point(slot)) / grid.unit(0)).length_squared()
            };
            careful_sum(cell.slots().map(term))
        };
        let chunks = sources.cells[..sources.own_cells()].chunks(256);
        careful_sum(parallel::map(chunks, |cells| {
            careful_sum(cells.iter().map(of_cell))
        }))
    }

    fn downward<const K: usize>(
        &mut self,
        layout: &Layout,
        operators: usize,
        background: Option<Background>,
    ) {
        let (scene, operators, tasks) = (
            &layout.scene(&self.charges),
            &self.operators[operators],
            &layout.tasks,
        );
        downward_pass(scene, operators, tasks, &mut self.locals);
        make_room(&mut self.results, K * layout.targets().rows.len());
        let near = &layout.near_sums(&mut self.near, K).collect::<Vec<_>>();
        let parts = &Parts {
            scene,
            basis: &operators.basis,
            tasks,
            near,
            multipoles: &self.multipoles,
            locals: &self.locals,
            background,
        };
        let results = pieces(
            self.results.as_chunks_mut::<K>().0,
            tasks.iter().map(|task| task.slots.len()),
        );
        parallel::each(tasks.iter().zip(results), |(task, results)| {
            scene.simd.run(Evaluate {
                parts,
                task,
                results,
            });
        });
    }

    fn samples<const K: usize>(&mut self, layout: &Layout, operators: usize) -> Vec<Sample> {
        let (scene, model) = (
            &layout.scene(&self.charges),
            self.operators[operators].error_model::<K>(),
        );
        self.estimate.measure::<T, K>(
            scene,
            model,
            &self.multipoles,
            &layout.tasks,
            &layout.source_tops,
        );
        self.estimate.samples(
            scene,
            model,
            &self.multipoles,
            &layout.tasks,
            self.results.as_chunks::<K>().0,
            layout.sample_stride,
        )
    }

    /// Puts the results in the caller's order and units, and returns whether all fitted the type.
    fn store_results<const K: usize>(
        &self,
        layout: &Layout,
        largest: f64,
        results: &mut [[f64; K]],
    ) -> bool {
        let (targets, (sorted, _)) = (layout.targets(), self.results.as_chunks::<K>());
        let per_length = 1.0 / layout.grid.unit(0);
        // In two factors, of which neither overflows unless the result does.
        let (first, second) = (
            if K == 1 { 1.0 } else { per_length },
            largest * per_length / (4.0 * PI),
        );
        let chunks = results.chunks_mut(POINTS_A_TASK).enumerate();
        let store = |(chunk, results): (usize, &mut [[f64; K]])| {
            let mut is_finite = true;
            for (row, result) in (chunk * POINTS_A_TASK..).zip(results) {
                let values = sorted[targets.slot_of(row)].map(T::wide);
                is_finite &= values.iter().sum::<f64>().is_finite();
                *result = values.map(|value| value * first * second);
            }
            is_finite
        };
        !parallel::map(chunks, store).contains(&false)
    }
}
