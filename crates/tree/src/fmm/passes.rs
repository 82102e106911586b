//! The passes of one sum, in order, and the buffers that they keep from sum to sum.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::accuracy::Effort;
use super::downward::{across_pass, downward_pass};
use super::evaluate::{Background, Evaluate, Parts};
use super::near::{NearField, column_length};
use super::operators::Operators;
use super::upward::upward_pass;
use super::{Layout, Scene};
use crate::Ranks;
use crate::periodic::background_curvature;
use crate::ranks::from_all;
use crate::simd::Real;
use crate::slices::{make_room, split_into};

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
}

impl Layout {
    fn scene<'a, T: Real>(&'a self, charges: &'a [T]) -> Scene<'a, T> {
        Scene {
            grid: &self.grid,
            sources: &self.sources,
            targets: self.targets(),
            charges,
            core: self.core,
            close: (T::EPSILON / self.tolerance).clamp(1e-6, 0.125),
            simd: self.simd,
        }
    }

    /// The near sums of each task.
    fn near_sums<'a, T>(&self, near: &'a mut [T], components: usize) -> Vec<&'a mut [T]> {
        split_into(
            near,
            self.tasks
                .iter()
                .map(|task| components * column_length(task)),
        )
    }
}

impl<T: Real> Passes<T> {
    pub(super) fn sum<const K: usize>(
        &mut self,
        ranks: &dyn Ranks,
        layout: &Layout,
        effort: Effort,
        charges: &[f64],
        largest: f64,
        results: &mut [[f64; K]],
    ) {
        self.load_charges(layout, charges, largest);
        let operators = self.operators_for(layout, effort.order);
        self.upward(ranks, layout, operators);
        self.near_field::<K>(layout, effort.fine);
        self.across(layout, operators);
        let background = self.far_images::<K>(ranks, layout, operators);
        self.downward::<K>(layout, operators, background);
        self.store_results(layout, largest, results);
    }

    fn load_charges(&mut self, layout: &Layout, charges: &[f64], largest: f64) {
        let sources = &layout.sources;
        make_room(&mut self.charges, sources.coordinates[0].len());
        let negligible = if T::BITS < 32 {
            NEGLIGIBLE_IN_SINGLE
        } else {
            0.0
        };
        let share = |row: u32| charges[row as usize] / largest;
        let slots = self
            .charges
            .par_iter_mut()
            .zip(&sources.rows)
            .with_min_len(POINTS_A_TASK);
        slots.for_each(|(charge, &row)| {
            let share = share(row);
            *charge = T::of(if share.abs() < negligible { 0.0 } else { share });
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
        known.unwrap_or_else(|| {
            self.operators.push(Operators::new(&layout.grid, order));
            self.operators.len() - 1
        })
    }

    fn upward(&mut self, ranks: &dyn Ranks, layout: &Layout, operators: usize) {
        let operators = &self.operators[operators];
        let stride = operators.basis.stride;
        make_room(&mut self.multipoles, layout.sources.cells.len() * stride);
        upward_pass(
            &layout.scene(&self.charges),
            operators,
            &mut self.multipoles,
        );
        layout
            .essential
            .share(ranks, stride, &mut self.multipoles, &mut self.charges);
    }

    fn near_field<const K: usize>(&mut self, layout: &Layout, fine: bool) {
        let scene = &layout.scene(&self.charges);
        make_room(
            &mut self.near,
            K * layout.tasks.iter().map(column_length).sum::<usize>(),
        );
        let work = layout
            .tasks
            .par_iter()
            .zip(layout.near_sums(&mut self.near, K));
        work.with_max_len(1).for_each(|(task, sums)| {
            if fine || K == 1 {
                scene
                    .simd
                    .run(NearField::<T, K, true> { scene, task, sums });
            } else {
                scene
                    .simd
                    .run(NearField::<T, 3, false> { scene, task, sums });
            }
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
        let net_charge = images.convolve(tops.map(|cell| {
            (
                layout.sources.cells[cell].top,
                &self.multipoles[cell * stride..],
            )
        }));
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
        let leaves = sources.cells[..sources.own_cells()].par_iter().map(|cell| {
            let centre = grid.top_centre(cell.top);
            let term = |slot: usize| {
                self.charges[slot].wide()
                    * (centre.to(sources.point(slot)) / grid.unit(0)).length_squared()
            };
            cell.slots().map(term).sum()
        });
        leaves.collect::<Vec<f64>>().iter().sum()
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
        let near = &layout.near_sums(&mut self.near, K);
        let parts = &Parts {
            scene,
            basis: &operators.basis,
            tasks,
            near,
            multipoles: &self.multipoles,
            locals: &self.locals,
            background,
        };
        let results = split_into(
            self.results.as_chunks_mut::<K>().0,
            tasks.iter().map(|task| task.slots.len()),
        );
        tasks
            .par_iter()
            .zip(results)
            .with_max_len(1)
            .for_each(|(task, results)| {
                scene.simd.run(Evaluate {
                    parts,
                    task,
                    results,
                });
            });
    }

    fn store_results<const K: usize>(
        &self,
        layout: &Layout,
        largest: f64,
        results: &mut [[f64; K]],
    ) {
        let (targets, (sorted, _)) = (layout.targets(), self.results.as_chunks::<K>());
        let per_length = 1.0 / layout.grid.unit(0);
        // In two factors, of which neither overflows unless the result does.
        let (first, second) = (
            if K == 1 { 1.0 } else { per_length },
            largest * per_length / (4.0 * PI),
        );
        results
            .par_iter_mut()
            .enumerate()
            .with_min_len(POINTS_A_TASK)
            .for_each(|(row, result)| {
                *result = sorted[targets.slot_of(row)].map(|value| value.wide() * first * second);
            });
    }
}
