//! Nested levels around a flow that is known on the finest alone.

use super::Levels;
use super::cadence::Cadence;
use super::needs::{Needs, check_count, check_reach, count_levels, nodes_of};
use crate::context::Context;
use crate::faces::link::Link;
use crate::globals::Globals;
use crate::grid::poisson::Poisson;
use crate::grid::surround::Kind;
use crate::grid::tier::Tier;
use crate::grid::{Grid, Vectors, vectors};
use crate::level::{Kept, Level};
use crate::measures::Measures;
use crate::{DVec3, Result, Setup};
use rles_lattice::{Face, Region};

/// The times that the first blocks are fitted to the flow.
const FITTINGS: usize = 2;

/// A flow on some nodes of the finest level, in the grid's units.
pub(crate) struct Origin {
    /// The nodes that the level must have.
    pub nodes: Vec<Region>,
    pub velocity: Option<Vectors>,
    /// What induces the velocity elsewhere; none in a closed box.
    pub vorticity: Option<Vectors>,
    pub unit: f64,
}

/// The boxes of each level, for a flow on some nodes of the finest, and with vorticity in some boxes.
pub(crate) fn first_boxes(
    (setup, globals): (&Setup, &Globals),
    nodes: &[Region],
    vortices: &[[DVec3; 2]],
) -> Result<Vec<Vec<Region>>> {
    let needs = |number, is_top| Needs {
        setup,
        globals,
        tier: Tier::new(setup, number),
        is_top,
        horizon: 0.0,
    };
    let finest = needs(0, false);
    let around = |corners| finest.tier.nodes_within(corners).grown([1; 3]);
    let mut tagged = Vec::from_iter(vortices.iter().copied().map(around));
    if setup.scalars.iter().any(|of| of.initial.varies_in_space()) {
        tagged.push(Region::of_counts(setup.lattice.counts));
    }
    // Until the coarser levels have their part of it, all of a start must lie on the finest.
    let mut plain = setup.clone();
    plain.zones.retain(|zone| zone.finest.is_none());
    let of_start = Needs {
        setup: &plain,
        ..finest
    }
    .wanted(&tagged, &[], 0);
    let mut all = vec![finest.boxes(&[&of_start, &finest.wanted(&[], &[], 0), nodes].concat())];
    check_count(setup, nodes_of(&all[0]))?;
    check_reach(&all[0])?;
    let count = count_levels(setup, &all[0]);
    for number in 1..count {
        let needs = needs(number, number + 1 == count);
        all.push(needs.boxes(&needs.wanted(&[], &all[number - 1], 0)));
    }
    check_count(setup, all.iter().map(|boxes| nodes_of(boxes)).sum())?;
    Ok(all)
}

impl Levels {
    /// Each level has the velocity that its part of the vorticity induces.
    fn around(cx: &mut Context, origin: Origin) -> Result<Self> {
        let (setup, ranks) = (cx.setup, cx.ranks);
        let is_some = |v: &Vectors| vectors::largest_component(ranks, v) > 0.0;
        let source = origin.vorticity.as_ref().or(origin.velocity.as_ref());
        cx.globals.ledger.initial_vortices = source.is_some_and(is_some).into();
        let (mut vorticity, mut all) = (origin.vorticity.filter(is_some), Vec::<Level>::new());
        let mut known = origin.velocity;
        for (number, boxes) in first_boxes((setup, cx.globals), &origin.nodes, &[])?
            .into_iter()
            .enumerate()
        {
            let grid = Grid::nested(Tier::new(setup, number), boxes, ranks);
            let mut w = grid.vectors();
            if let Some(finer) = vorticity.take() {
                let mut own = grid.vectors();
                let link = all
                    .last()
                    .map(|child| (Link::new(child.grid(), &grid), child.grid().spacing()));
                for (axis, (finer, own)) in std::iter::zip(finer, &mut own).enumerate() {
                    match &link {
                        Some((link, h)) => link.up(
                            ranks,
                            Kind::StreamFunction(axis),
                            (grid.spacing() / h, &finer),
                            own,
                        ),
                        None => finer.overlay(ranks, Face::Zero, own),
                    }
                }
                let mut poisson = Poisson::new(&grid, setup.pressure.by_lattice());
                poisson.induce(ranks, &grid, &mut own.clone(), &mut w)?;
                vorticity = Some(own);
            }
            for (known, w) in known.take().iter().flatten().zip(&mut w) {
                known.overlay(ranks, Face::Zero, w);
            }
            let mut level = Level::new(cx, grid, w, origin.unit)?;
            level.start_scalars(cx)?;
            (all.last_mut().into_iter()).for_each(|child| child.attach(cx, &level));
            all.push(level);
        }
        let mut this = Self::new(all);
        (0..this.all.len()).for_each(|number| this.weigh(cx, number));
        Ok(this)
    }

    /// A flow at its start.
    pub fn start(cx: &mut Context, origin: Origin) -> Result<(Self, Measures)> {
        let mut this = Self::around(cx, origin)?;
        let mut change = None;
        for level in this
            .all
            .iter_mut()
            .rev()
            .filter(|_| cx.setup.openings().next().is_some())
        {
            change = Some(level.let_in(cx, change.as_ref())?);
        }
        this.all[0].fit(cx)?;
        this.hand_all_up(cx)?;
        this.derive_from_top(cx, 0)?;
        for _ in 0..FITTINGS * usize::from(this.all.len() > 1) {
            let (measures, before) = (this.measures(cx), this.boxes());
            cx.globals.ledger.peak_gradient = measures.maxima.gradient;
            let measured = &mut Context {
                before: &measures,
                globals: cx.globals,
                notes: cx.notes,
                timings: cx.timings,
                ..*cx
            };
            let anchor = std::mem::replace(
                &mut measured.globals.frame.anchor,
                measures.centroid(cx.setup).unwrap_or_default(),
            );
            this.catch_up(measured, &Cadence::at_rest())?;
            measured.globals.frame.anchor = anchor;
            check_count(measured.setup, measured.globals.ledger.nodes_needed)?;
            if this.boxes() == before {
                break;
            }
            this.derive_from_top(measured, 0)?;
        }
        let measures = this.measures(cx);
        Ok((this, measures))
    }

    /// A flow that was saved when it had one level, on whose `old` blocks a carried pressure lies.
    pub fn migrate(
        cx: &mut Context,
        origin: Origin,
        (old, mut kept): (&Grid, Kept),
    ) -> Result<(Self, Measures)> {
        let mut this = Self::around(cx, origin)?;
        this.all[0].evaluate_force(cx)?;
        this.hand_all_up(cx)?;
        this.derive_from_top(cx, 1)?;
        this.descend(cx, 0);
        if let Some(pressure) = &mut kept.kick_pressure {
            this.all[0].continue_pressure(cx.ranks, old, pressure, None)?;
            *pressure = this.all[0].kick_pressure().clone();
        }
        this.all[0].resume(cx, kept)?;
        let measures = this.measures(cx);
        Ok((this, measures))
    }

    fn boxes(&self) -> Vec<Vec<Region>> {
        self.all.iter().map(|of| of.grid().boxes.clone()).collect()
    }

    fn hand_all_up(&mut self, cx: &mut Context) -> Result<()> {
        for number in 1..self.all.len() {
            self.hand_up(cx, number - 1, false)?;
            self.on_level(cx, self.present(cx, number), |cx, level, _, _| {
                level.evaluate_force(cx)
            })?;
        }
        Ok(())
    }

    /// The first pressure of each level down to this one, within its parent's.
    fn derive_from_top(&mut self, cx: &mut Context, finest: usize) -> Result<()> {
        for number in (finest..self.all.len()).rev() {
            self.descend(cx, number);
            self.on_level(cx, self.present(cx, number), |cx, level, _, _| {
                level.derive_fields(cx)
            })?;
        }
        Ok(())
    }
}
