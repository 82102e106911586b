//! The passes of one sum, in order, and the buffers that they keep from sum to sum.

use super::accuracy::Effort;
use super::across::{across_pass, room_for_waves};
use super::downward::{add_coarser_leaves, downward_pass};
use super::evaluate::{Evaluate, Parts};
use super::expansions::Expansions;
use super::layout::{Layout, Scene};
use super::near::NearField;
use super::near_sums::NearSums;
use super::noise::Sample;
use super::operators::Operators;
use super::review::{Found, Review, Samples};
use super::upward::upward_pass;
use crate::Ranks;
use crate::law::Form;
use crate::parallel;
use crate::periodic::Background;
use crate::quantity::Output;
use crate::ranks::from_all;
use crate::sets::Sets;
use crate::simd::Real;
use crate::slices::{aligned_room, at_least, pieces};
use crate::timings::Timings;

#[derive(Default)]
pub(super) struct Passes<T> {
    operators: Vec<Operators<T>>,
    /// For each input of each set.
    pub(super) strengths: Vec<Vec<T>>,
    expansions: Expansions<T>,
    /// For each quantity.
    near: [Vec<T>; 3],
    pub(super) results: [Vec<T>; 3],
    pub(super) review: Review,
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

impl Job<'_, '_> {
    pub(super) fn forms(&self) -> Vec<Form> {
        let form = |(quantity, _): &Output| quantity.form(self.sets.carried());
        self.outputs.iter().map(form).collect()
    }
}

impl Layout {
    pub(super) fn scene<'a, T: Real>(&'a self, strengths: &'a [Vec<T>]) -> Scene<'a, T> {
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
}

impl<T: Real> Passes<T> {
    /// Sums, and returns the samples of all ranks. A first try may lower the effort's order.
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
        timings.time("exchange", || {
            (layout.essential).share(ranks, &mut self.expansions, &mut self.strengths)
        });
        let (order, powers) = (
            self.operators[operators].basis.order,
            &mut self.review.powers,
        );
        timings.time("estimate", || {
            powers.measure(&mut self.expansions, layout.sources.cells.len(), order)
        });
        let mut own = std::mem::take(&mut self.near);
        let rooms = forms.iter().zip(&mut *job.outputs).zip(&mut own);
        let mut near: Vec<_> = rooms
            .map(|((form, (_, places)), own)| {
                let width = sets.count() * form.outputs();
                NearSums::new(&layout.tasks, width, sets.spare(places), own)
            })
            .collect();
        for (&form, near) in forms.iter().zip(&mut near).filter(|_| !has_near_field) {
            timings.time("near", || self.near_field(layout, form, near, effort.fine));
        }
        if last.is_none() && layout.can_forecast() {
            let forecast = (forms.iter().zip(&near))
                .flat_map(|(&form, near)| self.samples(layout, form, operators, Found::Near(near)));
            let forecast = timings.time("estimate", || forecast.collect());
            let forecast = timings.time("exchange", || of_all_ranks(ranks, forecast));
            *effort = effort.lowered(&layout.options, &forecast);
            operators = timings.time("operators", || self.operators_for(layout, effort.order));
        }
        timings.time("operators", || self.operators[operators].prepare(layout));
        let results = near[0].width * layout.targets().rows.len();
        timings.time("across", || self.across(layout, operators, results));
        let backgrounds = timings.time("images", || {
            self.far_images(ranks, layout, &forms, operators)
        });
        timings.time("downward", || self.downward(layout, operators));
        let (mut samples, mut results) = (Vec::new(), std::mem::take(&mut self.results));
        for ((&form, near), results) in forms.iter().zip(&near).zip(&mut results) {
            let is_finite = timings.time("downward", || {
                self.evaluate(layout, form, near, operators, &backgrounds, results)
            });
            let review = || self.samples(layout, form, operators, Found::Whole(results));
            for mut own in timings.time("estimate", review) {
                own.extend((!is_finite).then_some(Sample::OVERFLOW));
                samples.push(own);
            }
        }
        (self.near, self.results) = (own, results);
        timings.time("exchange", || of_all_ranks(ranks, samples))
    }

    /// Hands out the results of the last try, in place of its near sums.
    pub(super) fn store(&self, job: &mut Job) {
        let (forms, targets) = (job.forms(), job.layout.targets());
        for ((form, (_, places)), results) in
            forms.into_iter().zip(&mut *job.outputs).zip(&self.results)
        {
            (job.timings).time("results", || job.sets.store(form, targets, results, places));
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
            self.operators.push(Operators::new(layout, order));
            self.operators.len() - 1
        })
    }

    fn upward(&mut self, layout: &Layout, sets: &Sets, operators: usize) {
        let (operators, cells) = (&self.operators[operators], layout.sources.cells.len());
        let potentials = sets.count() * sets.carried().potentials();
        (self.expansions).make_room(cells, potentials, operators.basis.stride);
        upward_pass(
            &layout.scene(&self.strengths),
            operators,
            self.expansions.multipoles(),
        );
    }

    fn near_field(&self, layout: &Layout, form: Form, near: &mut NearSums<T>, fine: bool) {
        let scene = &layout.scene(&self.strengths);
        let parts = near.parts().map(|(task, part, sums)| NearField {
            scene,
            form,
            task,
            part,
            fine,
            sums,
        });
        let parts: Vec<_> = parts.collect();
        parallel::each(parts.into_iter(), |part| scene.simd.run(part));
    }

    /// Fresh memory is dear, so the waves take the room of the first `results`, which come later.
    fn across(&mut self, layout: &Layout, operators: usize, results: usize) {
        let (operators, cells) = (&self.operators[operators], layout.targets().own_cells());
        let length = room_for_waves(layout, operators).max(results);
        let room = aligned_room(&mut self.results[0], length);
        let (expansions, basis) = (&mut self.expansions, &operators.basis);
        expansions.keep(&layout.read_later);
        for potential in 0..expansions.potentials {
            let (multipoles, locals) = expansions.turn(potential, cells, basis.stride);
            across_pass(layout, operators, multipoles, locals, room);
        }
        let scene = &layout.scene(&self.strengths);
        add_coarser_leaves(scene, basis, &layout.tasks, expansions.locals());
    }

    /// Adds the far images of a periodic box to the top cells, and returns what is left to add.
    fn far_images(
        &mut self,
        ranks: &dyn Ranks,
        layout: &Layout,
        forms: &[Form],
        operators: usize,
    ) -> Vec<Background> {
        let Some(images) = &mut self.operators[operators].far_images else {
            return Vec::new();
        };
        let (grid, sources, targets) = (&layout.grid, &layout.sources, layout.targets());
        let (expansions, carried) = (&mut self.expansions, forms[0].carried);
        let potentials = 0..expansions.potentials;
        let convolve = |potential: usize| {
            let tops = layout.source_tops.iter().map(|&cell| cell as usize);
            let tops = tops.map(|cell| {
                (
                    sources.cells[cell].top,
                    expansions.multipole(cell, potential),
                )
            });
            let net_charge = images.convolve(layout.simd, tops);
            for cell in targets.top_cells() {
                images.add_local(
                    targets.cells[cell].top,
                    expansions.local_mut(cell, potential),
                );
            }
            net_charge
        };
        let net_charges: Vec<f64> = potentials.map(convolve).collect();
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
        let operators = &self.operators[operators];
        for locals in self.expansions.locals() {
            downward_pass(&layout.scene(&[]), operators, &layout.tasks, locals);
        }
    }

    /// Returns whether all results fitted their type.
    fn evaluate(
        &self,
        layout: &Layout,
        form: Form,
        near: &NearSums<T>,
        operators: usize,
        backgrounds: &[Background],
        results: &mut Vec<T>,
    ) -> bool {
        let scene = &layout.scene(&self.strengths);
        let results = at_least(results, near.width * layout.targets().rows.len());
        let parts = &Parts {
            scene,
            form,
            basis: &self.operators[operators].basis,
            near,
            expansions: &self.expansions,
            backgrounds,
        };
        let lengths = layout
            .tasks
            .iter()
            .map(|task| near.width * task.slots.len());
        let tasks = layout.tasks.iter().zip(pieces(results, lengths));
        let are_finite = parallel::map(tasks, |(task, results)| {
            scene.simd.run(Evaluate {
                parts,
                task,
                results,
            })
        });
        !are_finite.contains(&false)
    }

    fn samples(
        &mut self,
        layout: &Layout,
        form: Form,
        operators: usize,
        found: Found<T>,
    ) -> Samples {
        let model = self.operators[operators].error_model(form.derivatives);
        (self.review).samples(layout, &self.strengths, (form, model), found)
    }
}

fn of_all_ranks(ranks: &dyn Ranks, own: Samples) -> Samples {
    own.iter().map(|own| from_all(ranks, own)).collect()
}
