//! What passes between a level and its parent.

use super::Level;
use crate::boundary::Side;
use crate::context::Context;
use crate::faces::link::Link;
use crate::faces::margin::{Margin, Outer, own_part};
use crate::faces::walls;
use crate::force::varies_in_space;
use crate::grid::Vectors;
use crate::grid::surround::{Kind, MIRRORED, VELOCITY};
use crate::grid::vectors::{self, combine};
use crate::measures::Tally;
use crate::space::faces_of;
use crate::stages::damping;
use crate::stages::projection::project;
use crate::stages::weights::{Counted, Weights};
use crate::timings::Part;
use crate::{Result, Setup};
use bytemuck::{Pod, Zeroable};
use rles_lattice::{Field, Ranks, Region};

/// The groups of six fields that a level's state is stored in.
pub(crate) fn slots(setup: &Setup) -> usize {
    3 + setup.scalars.len().div_ceil(3)
}

pub(crate) type Slot<'a> = [Option<&'a mut Field<f32>>; 6];

/// A step that a level has taken ahead of its child.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Lead {
    pub from: f64,
    pub to: f64,
    /// The rate at which it took energy from the smallest scales.
    pub loss: f64,
    /// At its two ends.
    tallies: [Tally; 2],
}

impl Lead {
    /// How much of it has passed by a time.
    fn share(&self, time: f64) -> f64 {
        (time - self.from) / (self.to - self.from)
    }
}

/// The square of a ratio of units, as far as single precision can take it.
fn squared(ratio: f64) -> f64 {
    ratio.powi(2).min(1e30)
}

impl Level {
    pub fn lead(&self) -> Option<&Lead> {
        self.lead.as_ref()
    }

    /// Of the level's share of the flow at a time within its last step.
    pub fn tally_at(&self, time: f64) -> Tally {
        let Some(lead) = self.lead() else {
            return self.tally.unwrap_or_default();
        };
        let ([before, after], share) = (lead.tallies, lead.share(time));
        Tally {
            sums: before.sums.times(1.0 - share).plus(after.sums.times(share)),
            ..before.merge(after)
        }
    }

    /// How much of that step has passed by such a time.
    pub(super) fn share_of_step(&self, time: f64) -> f64 {
        self.lead().map_or(1.0, |lead| lead.share(time))
    }

    /// Its velocity then, in another unit.
    pub(super) fn velocity_at(&self, time: f64, unit: f64) -> Outer<'_> {
        let (before, share) = (
            (self.lead.and(self.earlier.as_ref())).map_or(&self.w, |of| &of.0),
            self.share_of_step(time),
        );
        let factor = (self.unit / unit).min(1e30);
        [(factor * (1.0 - share), before), (factor * share, &self.w)]
    }

    /// Makes it the child of a level, or follows that to new blocks.
    pub fn attach(&mut self, cx: &Context, parent: &Self) {
        match &mut self.margin {
            Some(margin) => margin.link = Link::new(&self.grid, &parent.grid),
            None => self.margin = Some(Margin::new(&self.grid, &parent.grid)),
        }
        if let Some(margin) = &self.margin {
            (self.scalars).attach(cx, [&self.grid, &parent.grid], &margin.link);
        }
        if self.grid.tier.number == 0 && !cx.setup.bodies.is_empty() {
            self.impulses.get_or_insert_with(|| self.grid.vectors());
        }
    }

    /// Works out how much each node counts, given the level below.
    pub fn weigh(&mut self, cx: &Context, child: Option<&Self>) {
        let (setup, grid) = (cx.setup, &self.grid);
        let covered = child.and_then(|child| {
            let (link, mut covered) = (&child.margin.as_ref()?.link, grid.scalars());
            link.up(
                cx.ranks,
                Kind::Scalar,
                (1.0, child.grid.own.as_ref()?),
                &mut covered,
            );
            Some(covered)
        });
        let lattice = cx.globals.frame.lattice(setup);
        let is_end = |side| side == Side::Open && !setup.is_unbounded();
        let within = grid
            .tier
            .nodes_within(faces_of(&lattice, setup.sides(), is_end));
        let counted = match grid.tier.number {
            _ if setup.is_refined() || setup.counts_disturbance() => Counted::Share(within),
            0 => Counted::Nodes(within),
            _ => Counted::Nodes(Region::of_counts([0; 3])),
        };
        self.weights = Some(Weights::new(grid, covered, counted));
        let is_forced = varies_in_space(&*setup.force)
            || setup.has_local_feedback()
            || !setup.bodies.is_empty();
        let handed = self.force.handed_mut();
        if is_forced && child.is_some() {
            handed.get_or_insert_with(|| grid.vectors());
        }
    }

    /// Takes the parent's mean pressure over its last step.
    pub fn inherit(&mut self, ranks: &dyn Ranks, parent: &Self) {
        if let Some((margin, mean)) = self.margin.as_mut().zip(parent.mean_pressure.as_ref()) {
            margin.inherit(ranks, (squared(parent.unit / self.unit), mean));
        }
    }

    /// Takes the step at whose end the clock stands, and keeps what the child needs of its start.
    pub fn step_ahead(&mut self, cx: &mut Context, parent: Option<&Self>) -> Result<()> {
        let (clock, before) = (cx.globals.clock, self.tally.unwrap_or_default());
        let mut lead = Lead {
            from: clock.seeded_at,
            to: clock.time,
            loss: 0.0,
            tallies: [before; 2],
        };
        self.begin_lead(lead);
        self.advance(cx, parent)?;
        let tallies = self.filter(cx);
        (lead.loss, lead.tallies[1]) = (cx.globals.ledger.subgrid_loss, self.total(cx, tallies));
        self.lead = Some(lead);
        Ok(())
    }

    /// Ends its last step at the clock's time, where the child stands, and takes in what that
    /// has beyond it. Next comes [`Level::derive_fields`].
    pub fn take_from(&mut self, cx: &mut Context, child: &mut Self) -> Result<()> {
        let (ranks, time) = (cx.ranks, cx.globals.clock.time);
        self.change_unit(child.unit);
        let lead = self.return_to(time);
        let mut scratch =
            (child.sums.take()).unwrap_or_else(|| [(); 4].map(|()| child.grid.scalars()));
        let (Some(margin), Some(detail)) = (&mut child.margin, scratch.first_chunk_mut::<3>())
        else {
            return Ok(());
        };
        if Self::shares_scalars_with(self) {
            let scratch = [&mut detail[0], &mut self.g[0]];
            (self.scalars).take_from(ranks, (&child.grid, &margin.link), &child.scalars, scratch);
        }
        margin.detail(ranks, &child.grid, [&child.w, &self.w], detail);
        for axis in 0..3 {
            (margin.link).up(
                ranks,
                MIRRORED[axis],
                (1.0, &detail[axis]),
                &mut self.g[axis],
            );
        }
        self.smooth_under_child(ranks);
        walls::zero_normal_velocity(&self.grid, &mut self.g);
        project(ranks, &self.grid, &mut self.pressure, &mut self.g)?;
        vectors::add(&mut self.w, 1.0, &self.g);
        self.book_potential();
        margin.hand_over(ranks, &child.grid, &self.pressure.potential, &mut detail[0]);
        self.inlets.evaluate(cx.setup, &self.grid, time)?;
        self.hold_walls(cx, time)?;
        if let Some(lead) = lead.filter(|_| cx.setup.has_solids()) {
            let over = self.in_units(lead.to - lead.from).recip();
            vectors::add_scalars(&mut self.kick_pressure, over, &self.pressure.potential);
            if let Some(handed) = &mut self.handed_pressure {
                combine(handed, [&self.pressure.potential], |_, [of]| {
                    over as f32 * of
                });
            }
        }
        self.take_force(
            cx,
            child,
            lead.map(|of| [time - of.from, of.share(time)]),
            detail,
        );
        child.sums = Some(scratch);
        cx.timings.lap(Part::Levels);
        Ok(())
    }

    /// Adds to the change in `g` what leaves none of the shortest waves under the child. They would
    /// ripple out from there, and into the child's margin.
    fn smooth_under_child(&mut self, ranks: &dyn Ranks) {
        let Some(covered) = self.weights.as_ref().and_then(Weights::covered) else {
            return;
        };
        let [changed @ .., _] =
            (self.sums).get_or_insert_with(|| [(); 4].map(|()| self.grid.scalars()));
        for (changed, (w, g)) in changed.iter_mut().zip(self.w.iter().zip(&self.g)) {
            combine(changed, [w, g], |_, [w, g]| w + g);
        }
        (self.grid).convolve(
            ranks,
            &damping::smoothing(),
            (changed, VELOCITY),
            &mut self.u,
        );
        for ((g, smooth), rough) in self.g.iter_mut().zip(&self.u).zip(&*changed) {
            combine(
                g,
                [smooth, rough, covered],
                |g, [smooth, rough, covered]| g + covered * (smooth - rough),
            );
        }
    }

    /// Cuts its last step short, or draws it out a little, so that it ends at this time.
    fn return_to(&mut self, time: f64) -> Option<Lead> {
        let (lead, (w, potential)) = self.lead.take().zip(self.earlier.as_ref())?;
        let back = (1.0 - lead.share(time)) as f32;
        let margin = self
            .margin
            .iter_mut()
            .map(|of| (&mut of.potential, potential));
        if back.abs() > f32::EPSILON {
            for (now, before) in self.w.iter_mut().zip(w).chain(margin) {
                combine(now, [before], |now, [before]| now + back * (before - now));
            }
        }
        self.scalars.go_back(back);
        Some(lead)
    }

    /// Takes the child's mean force for its own next step. `passed` is the time since the last
    /// such call, and the share of a step that this is.
    fn take_force(
        &mut self,
        cx: &Context,
        child: &mut Self,
        passed: Option<[f64; 2]>,
        force: &mut Vectors,
    ) {
        let (Some(margin), Some(handed)) = (&child.margin, self.force.handed_mut()) else {
            return;
        };
        let ranks = cx.ranks;
        let of_bodies = child.impulses.as_ref().zip(passed);
        let terms = [
            child.force.to_hand_up(cx.setup).map(|of| (1.0, of)),
            of_bodies.map(|(impulses, [time, _])| (child.unit / time, impulses)),
        ];
        own_part(&child.grid, terms, force);
        (child.impulses.iter_mut().filter(|_| passed.is_some())).for_each(vectors::clear);
        let share = passed.map_or(1.0, |[_, share]| share.min(1.0)) as f32;
        for axis in 0..3 {
            (margin.link).up(
                ranks,
                MIRRORED[axis],
                (1.0, &force[axis]),
                &mut self.g[axis],
            );
        }
        (self.grid).convolve(
            ranks,
            &damping::smoothing(),
            (&self.g, MIRRORED),
            &mut self.u,
        );
        for (handed, new) in handed.iter_mut().zip(&self.u) {
            combine(handed, [new], |old, [new]| old + share * (new - old));
        }
    }

    /// Keeps the fields as those at the start of a step ahead of the child.
    pub fn begin_lead(&mut self, lead: Lead) {
        let new = || (self.grid.vectors(), self.grid.scalars());
        let (w, potential) = self.earlier.get_or_insert_with(new);
        vectors::copy(w.each_mut(), self.w.each_ref());
        if let Some(margin) = &self.margin {
            vectors::copy([potential], [&margin.potential]);
        }
        self.lead = Some(lead);
        self.scalars.earlier.clone_from(&self.scalars.values);
    }

    /// All the fields that its next step depends on, in their slots.
    pub fn stored(&mut self) -> Vec<Slot<'_>> {
        fn slot<'a>(
            vectors: Option<&'a mut Vectors>,
            [a, b, c]: [Option<&'a mut Field<f32>>; 3],
        ) -> Slot<'a> {
            let [x, y, z] = vectors.map_or([None, None, None], |of| of.each_mut().map(Some));
            [x, y, z, a, b, c]
        }
        let margin = self
            .margin
            .as_mut()
            .map(|of| (&mut of.potential, &mut of.reference));
        let (potential, reference) = margin.unzip();
        let earlier = self.lead.and(self.earlier.as_mut());
        let (w, earlier_potential) = earlier.map(|of| (&mut of.0, &mut of.1)).unzip();
        let force = self.impulses.as_mut().or(self.force.handed_mut().as_mut());
        let mut all = vec![
            slot(
                Some(&mut self.w),
                [Some(&mut self.kick_pressure), potential, reference],
            ),
            slot(
                w,
                [
                    self.mean_pressure.as_mut(),
                    earlier_potential,
                    self.handed_pressure.as_mut(),
                ],
            ),
            slot(force, [self.pressure_gain.as_mut(), None, None]),
        ];
        let mut earlier = self.scalars.earlier.iter_mut();
        for group in self.scalars.values.chunks_mut(3) {
            let mut now = group.iter_mut();
            all.push(std::array::from_fn(|place| {
                if place < 3 {
                    now.next()
                } else {
                    earlier.next()
                }
            }));
        }
        all
    }
}
