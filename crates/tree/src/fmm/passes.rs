//! The passes of one sum, in order, and the buffers that they keep from sum to sum.

use super::accuracy::Effort;
use super::downward::{across_pass, downward_pass};
use super::estimate::{Estimate, Subject};
use super::evaluate::{Evaluate, NearSums, Parts};
use super::near::{NearField, column_length};
use super::noise::Sample;
use super::operators::Operators;
use super::task::Task;
use super::upward::upward_pass;
use super::{Layout, Scene};
use crate::Ranks;
use crate::law::Form;
use crate::parallel;
use crate::periodic::Background;
use crate::quantity::Output;
use crate::ranks::from_all;
use crate::sets::Sets;
use crate::simd::Real;
use crate::slices::{make_room, pieces};
use crate::timings::Timings;

#[derive(Default)]
pub(super) struct Passes<T> {
    operators: Vec<Operators<T>>,
    /// For each input of each set.
    strengths: Vec<Vec<T>>,
    /// For each potential of each set.
    multipoles: Vec<Vec<T>>,
    locals: Vec<Vec<T>>,
    /// For each quantity.
    near: [Vec<T>; 3],
    results: Vec<T>,
    estimate: Estimate,
    #[cfg(test)]
    pub(super) tries: usize,
}

/// One call for a sum. Its quantities share their expansions, and its sets their distances.
pub(super) struct Job<'a, 'b> {
    pub(super) ranks: &'a dyn Ranks,
    pub(super) layout: &'a Layout,
    pub(super) sets: &'a Sets<'a>,
    pub(super) outputs: &'a mut [Output<'b>],
    pub(super) timings: &'a mut Timings,
}

/// All ranks' samples of the error, for each set of each quantity.
pub(super) type Samples = Vec<Vec<Sample>>;

impl Job<'_, '_> {
    pub(super) fn forms(&self) -> Vec<Form> {
        let form = |(quantity, _): &Output| quantity.form(self.sets.carried());
        self.outputs.iter().map(form).collect()
    }
}

impl Layout {
    fn scene<'a, T: Real>(&'a self, strengths: &'a [Vec<T>]) -> Scene<'a, T> {
        Scene {
            grid: &self.grid,
            sources: &self.sources,
            targets: self.targets(),
            strengths,
            core: self.core(),
            tolerance: self.options.tolerance,
            simd: self.simd,
        }
    }

    fn near_sums<'a, T>(&'a self, near: &'a mut [T], width: usize) -> NearSums<'a, T> {
        let lengths = self.tasks.iter().map(|task| near_length(task, width));
        NearSums {
            tasks: &self.tasks,
            kept: pieces(near, lengths).collect(),
            width,
        }
    }
}

fn near_length(task: &Task, width: usize) -> usize {
    task.parts * width * column_length(task)
}

impl<T: Real> Passes<T> {
    /// Sums. A first try may lower the effort's order.
    pub(super) fn sum(
        &mut self,
        job: &mut Job,
        effort: &mut Effort,
        last: Option<Effort>,
    ) -> Samples {
        #[cfg(test)]
        (self.tries += 1);
        let (ranks, layout, sets, forms) = (job.ranks, job.layout, job.sets, job.forms());
        let timings = &mut *job.timings;
        // A higher order alone leaves the near field as it is.
        let has_near_field =
            last.is_some_and(|last| (last.double, last.fine) == (effort.double, effort.fine));
        let mut operators = timings.time("operators", || self.operators_for(layout, effort.order));
        timings.time("charges", || {
            sets.load(&layout.sources, &mut self.strengths)
        });
        timings.time("upward", || self.upward(layout, sets, operators));
        timings.time("exchange", || self.share(ranks, layout, operators));
        for (quantity, &form) in forms.iter().enumerate().filter(|_| !has_near_field) {
            timings.time("near", || {
                self.near_field(layout, form, quantity, effort.fine)
            });
        }
        if last.is_none() && layout.can_forecast {
            let forecast = timings.time("estimate", || self.forecast(layout, &forms, operators));
            let forecast = timings.time("exchange", || of_all_ranks(ranks, forecast));
            *effort = effort.lowered(&layout.options, &forecast);
            operators = timings.time("operators", || self.cut_to(layout, operators, effort.order));
        }
        timings.time("operators", || self.operators[operators].prepare(layout));
        timings.time("across", || self.across(layout, operators));
        let backgrounds = timings.time("images", || {
            self.far_images(ranks, layout, &forms, operators)
        });
        timings.time("downward", || self.downward(layout, operators));
        let mut samples = Vec::new();
        for (quantity, (&form, (_, places))) in forms.iter().zip(&mut *job.outputs).enumerate() {
            timings.time("downward", || {
                self.evaluate(layout, form, quantity, operators, &backgrounds)
            });
            let is_finite = timings.time("results", || {
                sets.store(form, layout.targets(), &self.results, places)
            });
            for mut own in timings.time("estimate", || self.review(layout, form, operators)) {
                own.extend((!is_finite).then_some(Sample::OVERFLOW));
                samples.push(own);
            }
        }
        timings.time("exchange", || of_all_ranks(ranks, samples))
    }

    /// The outputs of all sets.
    fn width(&self, form: Form) -> usize {
        self.strengths.len() / form.carried.inputs() * form.outputs()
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
            self.operators.push(Operators::new(layout, order));
            self.operators.len() - 1
        })
    }

    /// Drops the multipoles' degrees past a lower order, and returns the index of its operators.
    fn cut_to(&mut self, layout: &Layout, operators: usize, order: usize) -> usize {
        let (before, lower) = (
            self.operators[operators].basis.stride,
            self.operators_for(layout, order),
        );
        let (after, cells) = (
            self.operators[lower].basis.stride,
            layout.sources.cells.len(),
        );
        for multipoles in self.multipoles.iter_mut().filter(|_| after < before) {
            for cell in 0..cells {
                multipoles.copy_within(cell * before..cell * before + after, cell * after);
            }
            multipoles.truncate(cells * after);
        }
        lower
    }

    fn upward(&mut self, layout: &Layout, sets: &Sets, operators: usize) {
        let (operators, count) = (
            &self.operators[operators],
            sets.count() * sets.carried().potentials(),
        );
        self.multipoles.resize_with(count, Vec::new);
        let columns = self.strengths.chunks(self.strengths.len() / count);
        for (multipoles, columns) in self.multipoles.iter_mut().zip(columns) {
            make_room(
                multipoles,
                layout.sources.cells.len() * operators.basis.stride,
            );
            upward_pass(&layout.scene(columns), operators, multipoles);
        }
    }

    fn share(&mut self, ranks: &dyn Ranks, layout: &Layout, operators: usize) {
        let stride = self.operators[operators].basis.stride;
        let (multipoles, strengths) = (&mut self.multipoles, &mut self.strengths);
        layout.essential.share(ranks, stride, multipoles, strengths);
    }

    fn near_field(&mut self, layout: &Layout, form: Form, quantity: usize, fine: bool) {
        let (width, near) = (self.width(form), &mut self.near[quantity]);
        let scene = &layout.scene(&self.strengths);
        let lengths = layout.tasks.iter().map(|task| near_length(task, width));
        make_room(near, lengths.sum());
        let kept = layout.tasks.iter().zip(layout.near_sums(near, width).kept);
        let parts = kept.flat_map(|(task, sums)| {
            let parts = sums.chunks_mut(width * column_length(task)).enumerate();
            parts.map(move |(part, sums)| NearField {
                scene,
                form,
                task,
                part,
                fine,
                sums,
            })
        });
        let parts: Vec<_> = parts.collect();
        parallel::each(parts.into_iter(), |part| scene.simd.run(part));
    }

    fn across(&mut self, layout: &Layout, operators: usize) {
        let (operators, count) = (&self.operators[operators], self.multipoles.len());
        self.locals.resize_with(count, Vec::new);
        let columns = self.strengths.chunks(self.strengths.len() / count);
        for ((locals, multipoles), columns) in
            self.locals.iter_mut().zip(&self.multipoles).zip(columns)
        {
            make_room(
                locals,
                layout.targets().own_cells() * operators.basis.stride,
            );
            let scene = &layout.scene(columns);
            across_pass(scene, operators, &layout.tasks, multipoles, locals);
        }
    }

    /// Adds the far images of a periodic box to the top cells, and returns what is left to add.
    fn far_images(
        &mut self,
        ranks: &dyn Ranks,
        layout: &Layout,
        forms: &[Form],
        operators: usize,
    ) -> Vec<Background> {
        let operators = &mut self.operators[operators];
        let (Some(images), stride) = (&mut operators.far_images, operators.basis.stride) else {
            return Vec::new();
        };
        let (grid, sources, targets) = (&layout.grid, &layout.sources, layout.targets());
        let convolve = |(multipoles, locals): (&Vec<T>, &mut Vec<T>)| {
            let tops = layout.source_tops.iter().map(|&cell| cell as usize);
            let tops = tops.map(|cell| (sources.cells[cell].top, &multipoles[cell * stride..]));
            let net_charge = images.convolve(layout.simd, tops);
            let tops = targets.cells[targets.top_cells()].iter();
            for (cell, local) in tops.zip(locals.chunks_mut(stride)) {
                images.add_local(cell.top, local);
            }
            net_charge
        };
        let potentials = self.multipoles.iter().zip(&mut self.locals);
        let (net_charges, carried): (Vec<f64>, _) =
            (potentials.map(convolve).collect(), forms[0].carried);
        let background = |(net_charges, columns)| {
            let mut spread = 0.0;
            if forms.iter().any(|form| form.derivatives == 0) {
                let own = Background::spread(grid, sources, carried, columns, 1.0);
                spread = from_all(ranks, &[own]).iter().sum();
            }
            Background::new(grid, net_charges, spread)
        };
        let sets = net_charges.chunks(carried.potentials());
        let sets = sets.zip(self.strengths.chunks(carried.inputs()));
        sets.filter_map(background).collect()
    }

    fn downward(&mut self, layout: &Layout, operators: usize) {
        for locals in &mut self.locals {
            let operators = &self.operators[operators];
            downward_pass(&layout.scene(&[]), operators, &layout.tasks, locals);
        }
    }

    fn evaluate(
        &mut self,
        layout: &Layout,
        form: Form,
        quantity: usize,
        operators: usize,
        backgrounds: &[Background],
    ) {
        let (scene, width) = (&layout.scene(&self.strengths), self.width(form));
        make_room(&mut self.results, width * layout.targets().rows.len());
        let parts = &Parts {
            scene,
            form,
            basis: &self.operators[operators].basis,
            near: layout.near_sums(&mut self.near[quantity], width),
            multipoles: &self.multipoles,
            locals: &self.locals,
            backgrounds,
        };
        let lengths = layout.tasks.iter().map(|task| width * task.slots.len());
        let results = pieces(&mut self.results, lengths);
        parallel::each(layout.tasks.iter().zip(results), |(task, results)| {
            scene.simd.run(Evaluate {
                parts,
                task,
                results,
            });
        });
    }

    /// The truncation error that is to come, beside the near sums alone.
    fn forecast(&mut self, layout: &Layout, forms: &[Form], operators: usize) -> Samples {
        let mut near = std::mem::take(&mut self.near);
        let of_quantity = |(&form, near): (&Form, &mut Vec<T>)| {
            let near = layout.near_sums(near, self.width(form));
            let result = |task: &Task, slot, output| near.at(task, slot, output);
            self.samples(layout, form, operators, false, &result)
        };
        let samples = forms.iter().zip(&mut near).flat_map(of_quantity).collect();
        self.near = near;
        samples
    }

    /// All errors of the results in hand.
    fn review(&mut self, layout: &Layout, form: Form, operators: usize) -> Samples {
        let (results, width) = (std::mem::take(&mut self.results), self.width(form));
        let result = |_: &Task, slot, output| T::wide(results[slot * width + output]);
        let samples = self.samples(layout, form, operators, true, &result);
        self.results = results;
        samples
    }

    fn samples(
        &mut self,
        layout: &Layout,
        form: Form,
        operators: usize,
        with_rounding: bool,
        result: &(dyn Fn(&Task, usize, usize) -> f64 + Sync),
    ) -> Samples {
        let columns = self.strengths.chunks(form.carried.inputs());
        let sets = columns.zip(self.multipoles.chunks(form.carried.potentials()));
        let of_set = |(set, (columns, multipoles))| {
            let subject = Subject {
                scene: &layout.scene(columns),
                form,
                model: self.operators[operators].error_model(form.derivatives),
                multipoles,
                tasks: &layout.tasks,
                with_rounding,
            };
            let square = |task: &Task, slot: usize| {
                let entry = |output: &usize| result(task, slot, set * form.outputs() + output);
                form.entries().iter().map(|at| entry(at).powi(2)).sum()
            };
            self.estimate.measure(&subject, &layout.source_tops);
            self.estimate
                .samples(&subject, layout.sample_stride, &square)
        };
        sets.enumerate().map(of_set).collect()
    }
}

fn of_all_ranks(ranks: &dyn Ranks, own: Samples) -> Samples {
    own.iter().map(|own| from_all(ranks, own)).collect()
}
