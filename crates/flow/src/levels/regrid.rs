//! Handing the levels' detail up, and moving them to the blocks that the flow needs.

use super::cadence::Cadence;
use super::needs::{Needs, check_count, check_reach, nodes_of};
use super::{Levels, tags};
use crate::Result;
use crate::boundary::Side;
use crate::context::Context;
use crate::grid::Grid;
use crate::grid::tier::{Tier, spanning};
use crate::level::Level;
use crate::timings::Part;
use rles_lattice::Region;

/// New blocks cost about as much as a step, so what moves gets this many layers more than it needs.
const SPARE: usize = 2;

/// Nodes are dropped once this share of them is not needed, so that none comes and goes each step.
const SURPLUS: f64 = 0.2;

/// A level looks for those once in this many of its parent's steps.
const STEPS_A_LOOK: u64 = 8;

/// The layers around its child that a level must have to fill that one's margin.
const FOR_INTERPOLATION: usize = 4;

/// The coarsest level gets a parent once the flow makes it wider than this many nodes.
const WIDEST_TOP: usize = 72;

/// For each level from the finest, its new boxes if it is to have any.
type Plans = Vec<Option<Vec<Region>>>;

fn holds(grid: &Grid, wanted: impl IntoIterator<Item = Region>) -> bool {
    let mut parts = wanted
        .into_iter()
        .flat_map(|of| grid.tier.cubes.wrapped(&of));
    parts.all(|part| grid.layout.gaps(&part).is_empty())
}

impl Levels {
    /// From the finest on, hands each level's detail to a parent whose step is spent, or that must
    /// move. Then those levels take new blocks. Returns the coarsest that stands at the present.
    pub(super) fn catch_up(&mut self, cx: &mut Context, cadence: &Cadence) -> Result<usize> {
        let (mut plans, mut rough, mut must_move) = (Plans::new(), None, true);
        tags::check_endless_walls(cx)?;
        let mut has_moved = self.follow(cx, cadence);
        for number in 0..self.all.len() {
            if let Some(parent) = self.all.get(number + 1) {
                if !must_move && !cadence.is_spent(cx, number, parent.lead()) {
                    break;
                }
                if parent.lead().is_some() {
                    self.hand_up(cx, number, true)?;
                }
            }
            let tagged = self.tagged(cx, number, &mut rough)?;
            plans.push(self.plan(cx, (number, cadence.horizon(cx, number)), &tagged, &plans));
            must_move = (plans[number].as_ref().zip(self.all.get(number + 1))).is_some_and(
                |(boxes, parent)| {
                    let scales = self.all[number].grid().tier.scales_to(&parent.grid().tier);
                    let around = |of| spanning(scales, of).grown([FOR_INTERPOLATION; 3]);
                    !holds(parent.grid(), boxes.iter().map(around))
                },
            );
            cx.timings.lap(Part::Blocks);
        }
        let (planned, is_all) = (plans.len(), plans.len() == self.all.len());
        has_moved |= self.move_to(cx, plans)?;
        if has_moved && cx.setup.follow {
            self.reweigh(cx, 0)?;
        }
        if is_all {
            self.widen(cx)?;
        }
        cx.timings.lap(Part::Blocks);
        Ok(if is_all { self.all.len() - 1 } else { planned })
    }

    /// Gives a level's detail to its parent, which `derives` its fields then or later.
    pub(super) fn hand_up(&mut self, cx: &mut Context, number: usize, derives: bool) -> Result<()> {
        self.on_level(cx, self.present(cx, number + 1), |cx, parent, child, _| {
            child.map_or(Ok(()), |child| parent.take_from(cx, child))?;
            if derives {
                parent.derive_fields(cx)
            } else {
                Ok(())
            }
        })
    }

    /// Moves a following box. Returns whether it has moved.
    fn follow(&self, cx: &mut Context, cadence: &Cadence) -> bool {
        let (centroid, ahead) = (cx.before.centroid(cx.setup), cadence.horizon(cx, 0) / 2.0);
        cx.globals.frame.follow(cx.setup, centroid, ahead) != glam::DVec3::ZERO
    }

    fn needs<'a>(&self, cx: &'a Context, number: usize, horizon: f64) -> Needs<'a> {
        Needs {
            setup: cx.setup,
            globals: cx.globals,
            tier: self.all[number].grid().tier,
            is_top: number + 1 == self.all.len(),
            horizon,
        }
    }

    /// The nodes at which the flow asks for a level: where it is rough, or its parent is. `rough`
    /// passes the parent's on to the next call.
    fn tagged(
        &self,
        cx: &Context,
        number: usize,
        rough: &mut Option<Vec<Region>>,
    ) -> Result<Vec<Region>> {
        let (setup, level) = (cx.setup, &self.all[number]);
        if number == 0 && setup.is_unbounded() && !setup.is_refined() {
            let mut tagged = tags::vortical(cx, level)?;
            tagged.extend(tags::marked(cx, level));
            return Ok(tagged);
        }
        let Some(tolerance) = setup.tolerance_on(number) else {
            return Ok(Vec::new());
        };
        let spans = self.all[0].scalars().spans();
        let rough_on = |level| tags::rough(cx, level, tolerance, &spans);
        let mut tagged = rough.take().unwrap_or_else(|| rough_on(level));
        if let Some(parent) = self.all.get(number + 1) {
            let (tier, coarser) = (&level.grid().tier, &parent.grid().tier);
            let scales = tier.scales_to(coarser).map(|scale| scale.reversed());
            let flat = coarser.lattice.flat_axes();
            let whole = |of: Region, n| {
                of.with_ends(n, tier.cubes.bounds.low[n], tier.cubes.bounds.high[n])
            };
            let refined = |of| {
                (0..3)
                    .filter(|&n| flat[n])
                    .fold(spanning(scales, of), whole)
            };
            tagged.extend(rough.insert(rough_on(parent)).iter().map(refined));
        }
        if let Some(wake) = self.needs(cx, number, 0.0).wake() {
            let parts = level.grid().tier.cubes.wrapped(&wake);
            tagged = (tagged
                .iter()
                .flat_map(|of| parts.iter().map(|part| of.meet(part))))
            .collect();
            tagged.retain(|of| !of.is_empty());
        }
        Ok(tagged)
    }

    /// New boxes for a level, if its present ones lack some nodes or have many to spare.
    fn plan(
        &self,
        cx: &Context,
        (number, horizon): (usize, f64),
        tagged: &[Region],
        plans: &Plans,
    ) -> Option<Vec<Region>> {
        let (needs, grid) = (self.needs(cx, number, horizon), self.all[number].grid());
        let child = number.checked_sub(1).map(|finer| {
            plans[finer]
                .as_ref()
                .unwrap_or(&self.all[finer].grid().boxes)
        });
        let wanted = |spare| needs.wanted(tagged, child.map_or(&[], |of| of), spare);
        let suffices = holds(grid, wanted(0));
        if suffices
            && !self.steps[(number + 1).min(self.all.len() - 1)].is_multiple_of(STEPS_A_LOOK)
        {
            return None;
        }
        let wanted = wanted(SPARE);
        let least = needs.boxes(&wanted);
        let both = (!suffices).then(|| needs.boxes(&[&wanted[..], &grid.boxes].concat()));
        match nodes_of(&least) < (1.0 - SURPLUS) * nodes_of(both.as_ref().unwrap_or(&grid.boxes)) {
            true => Some(least),
            false => both,
        }
    }

    /// Where memory has no room for the new blocks, the levels stay, and the next step is refused.
    /// Returns whether any has moved.
    fn move_to(&mut self, cx: &mut Context, mut plans: Plans) -> Result<bool> {
        if plans.iter().all(Option::is_none) {
            return Ok(false);
        }
        plans.resize(self.all.len(), None);
        let boxes = std::iter::zip(&plans, &self.all)
            .map(|(new, old)| new.as_ref().unwrap_or(&old.grid().boxes));
        cx.globals.ledger.nodes_needed = boxes.map(|boxes| nodes_of(boxes)).sum();
        if check_count(cx.setup, cx.globals.ledger.nodes_needed).is_err() {
            return Ok(false);
        }
        let moves = Vec::from_iter(plans.iter().map(Option::is_some));
        for (number, plan) in plans.into_iter().enumerate().rev() {
            if let Some(boxes) = plan {
                check_reach(&boxes)?;
                let old = self.all.remove(number);
                let grid = Grid::nested(old.grid().tier, boxes, cx.ranks);
                let moved = old.moved(cx, grid, self.all.get(number))?;
                self.all.insert(number, moved);
            } else if moves.get(number + 1) == Some(&true) {
                let (own, coarser) = self.all.split_at_mut(number + 1);
                own[number].attach(cx, &coarser[0]);
            }
        }
        let is_changed = |&number: &usize| moves[number.saturating_sub(1)..=number].contains(&true);
        for number in (0..self.all.len()).filter(is_changed) {
            self.reweigh(cx, number)?;
        }
        Ok(true)
    }

    fn reweigh(&mut self, cx: &mut Context, number: usize) -> Result<()> {
        self.on_level(cx, self.present(cx, number), |cx, level, child, _| {
            level.weigh(cx, child.as_deref());
            level.refresh(cx)
        })
    }

    /// Adds a level above the coarsest, once the flow has spread over that.
    fn widen(&mut self, cx: &mut Context) -> Result<()> {
        let (number, top) = (self.all.len(), &self.all[self.all.len() - 1]);
        let counts = top.grid().layout.extent().counts();
        let mut ways_out = top
            .grid()
            .sides
            .each()
            .filter(|face| face.2 == Side::Unbounded);
        if cx.setup.sides().ways_out() < 2 || ways_out.all(|face| counts[face.0] <= WIDEST_TOP) {
            return Ok(());
        }
        let needs = Needs {
            tier: Tier::new(cx.setup, number),
            ..self.needs(cx, number - 1, 0.0)
        };
        let boxes = needs.boxes(&needs.wanted(&[], &top.grid().boxes, 0));
        let (grid, unit) = (Grid::nested(needs.tier, boxes, cx.ranks), top.carried().1);
        let w = grid.vectors();
        let mut parent = Level::new(cx, grid, w, unit)?;
        parent.start_scalars(cx)?;
        self.all[number - 1].attach(cx, &parent);
        self.all.push(parent);
        self.steps.push(0);
        self.weigh(cx, number);
        self.hand_up(cx, number - 1, true)?;
        self.descend(cx, number - 1);
        self.all[number - 1].adopt_pressure(cx.ranks)?;
        self.reweigh(cx, number - 1)
    }

    pub(super) fn weigh(&mut self, cx: &Context, number: usize) {
        let (finer, rest) = self.all.split_at_mut(number);
        rest[0].weigh(cx, finer.last());
    }

    /// Gives a level its parent's pressure.
    pub(super) fn descend(&mut self, cx: &Context, number: usize) {
        if let [level, parent, ..] = &mut self.all[number..] {
            level.inherit(cx.ranks, parent);
        }
    }
}
