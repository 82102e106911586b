//! The particles of one level, which start every step on its nodes.
//!
//! Its fields are open to these files alone, which lend them to the stages.

mod bodies;
mod carried;
mod moving;
mod nesting;
mod pressure;
mod probe;
mod shown_pressure;
mod solids;
mod step;
pub(crate) mod views;

use crate::context::Context;
use crate::faces::inlets::Inlets;
use crate::faces::margin::Margin;
use crate::force::ForceSummary;
use crate::grid::gauge::{Ambient, Hydrostatic};
use crate::grid::poisson::Poisson;
use crate::grid::{Grid, Vectors, unit_for, vectors};
use crate::load::Loads;
use crate::measures::Tally;
use crate::scalars::Scalars;
use crate::solids::Bodies;
use crate::solids::window::Window;
use crate::stages::closure::EddyViscosity;
use crate::stages::drive::LongWaves;
use crate::stages::filter;
use crate::stages::force::NodalForce;
use crate::stages::reseed::Spread;
use crate::stages::weights::{Counted, Weights};
use crate::{Closure, Drive, Result, Setup};
pub(crate) use nesting::{Lead, Slot, slots};
pub(crate) use pressure::Kept;
use rles_filter::NodalSums;
use rles_lattice::{Field, Stencil};

/// The unit of speed is changed once the flow's own is this many times larger or smaller.
const UNIT_SLACK: f64 = 256.0;

/// A flow at rest is measured in this share of the speed that its force gives it over a cell.
const SPEED_AT_REST: f64 = 1e-4;

/// A solid that barely moves is measured in this many cells a step, or its pressure would overflow.
const CRAWL: f64 = 1e-9;

pub(crate) struct Level {
    grid: Grid,
    /// Of speed, in which the fields are held.
    unit: f64,
    /// The carried velocity less the stream.
    w: Vectors,
    /// The filtered velocity less the stream. Within a step it is the drift, and then scratch.
    u: Vectors,
    /// `F − ∇p`, less the stream's acceleration. Scratch from the drift to the end of the step.
    g: Vectors,
    scalars: Scalars,
    /// Scratch for the velocity that carries those.
    passage: Option<Vectors>,
    inlets: Inlets,
    force: NodalForce,
    filter: Stencil,
    pressure: Poisson,
    /// The lattice sum, if `pressure` sums another way.
    projector: Option<Poisson>,
    /// The pressure of the next kick. Where that is summed anew, it first holds the potential that
    /// the projection removed.
    kick_pressure: Field<f32>,
    closure: Option<EddyViscosity>,
    bodies: Option<Bodies>,
    window: Option<Window>,
    loads: Loads,
    long_waves: Option<LongWaves>,
    patches: Vec<NodalSums>,
    /// Re-seeding's, and scratch between steps.
    sums: Option<Spread>,
    /// None for a whole closed box, whose nodes all count alike.
    weights: Option<Weights>,
    /// Of the flow as it was last measured.
    tally: Option<Tally>,
    /// If it has a parent.
    margin: Option<Margin>,
    /// What its bodies have given the fluid since it last handed that up.
    impulses: Option<Vectors>,
    /// If it has a child: the mean over its last step, and that step while the child catches up.
    mean_pressure: Option<Field<f32>>,
    /// By how much that exceeds the one before, if the level is shown.
    pressure_gain: Option<Field<f32>>,
    /// The pressure by which it last took in its child's detail, where solids make that a steady one.
    handed_pressure: Option<Field<f32>>,
    lead: Option<Lead>,
    /// The carried velocity and the margin's potential at the start of that step.
    earlier: Option<(Vectors, Field<f32>)>,
}

impl Level {
    /// Particles that carry the stream plus `unit · w`. Next comes [`Level::fit`], [`Level::resume`]
    /// or [`Level::complete_step`].
    pub fn new(cx: &Context, grid: Grid, w: Vectors, unit: f64) -> Result<Self> {
        let (setup, by_lattice) = (cx.setup, cx.setup.pressure.by_lattice());
        let is_finest = grid.tier.number == 0;
        let settings = if is_finest {
            setup.pressure
        } else {
            by_lattice
        };
        let long_waves = match setup.drive {
            Some(Drive::Power { below, .. }) => Some(LongWaves::new(&grid, below)),
            _ => None,
        };
        let mut force = NodalForce::default();
        force.holding = cx.globals.ledger.holding;
        let whole = Counted::Nodes(grid.layout.extent());
        let is_lone_open_box = grid.sides.has_edge() && !grid.is_nested();
        Ok(Self {
            unit,
            w,
            u: grid.vectors(),
            g: grid.vectors(),
            scalars: Scalars::new(setup, &grid),
            passage: None,
            inlets: Inlets::default(),
            force,
            filter: filter::sharpened(setup.scheme.filter_width)?,
            kick_pressure: grid.scalars(),
            pressure: Poisson::new(&grid, settings),
            projector: (settings != by_lattice).then(|| Poisson::new(&grid, by_lattice)),
            closure: (setup.scheme.closure == Closure::Auto).then(|| EddyViscosity::new(&grid)),
            bodies: None,
            window: None,
            loads: Loads::default(),
            long_waves,
            patches: Vec::new(),
            sums: None,
            weights: is_lone_open_box.then(|| Weights::new(&grid, None, whole)),
            tally: None,
            margin: None,
            impulses: None,
            mean_pressure: (!is_finest).then(|| grid.scalars()),
            pressure_gain: (!is_finest && setup.is_refined()).then(|| grid.scalars()),
            handed_pressure: (!is_finest && setup.has_solids()).then(|| grid.scalars()),
            lead: None,
            earlier: None,
            grid,
        })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The carried velocity less the stream, and its unit.
    pub fn carried(&self) -> (&Vectors, f64) {
        (&self.w, self.unit)
    }

    pub fn kick_pressure(&self) -> &Field<f32> {
        &self.kick_pressure
    }

    pub fn scalars(&self) -> &Scalars {
        &self.scalars
    }

    pub fn scalars_mut(&mut self) -> &mut Scalars {
        &mut self.scalars
    }

    /// What bears the force at the clock's time.
    pub fn hydrostatic<'a>(&self, setup: &'a Setup, time: f64) -> Hydrostatic<'a> {
        Hydrostatic {
            weight: self.force.weight(),
            ambient: Ambient::new(setup, time),
        }
    }

    /// On each body.
    pub fn loads(&self) -> &Loads {
        &self.loads
    }

    pub fn force_summary(&self) -> ForceSummary {
        self.force.summary()
    }

    /// Gives back the memory that only a step needs.
    pub fn make_room(&mut self) {
        (self.patches, self.sums, self.passage, self.window) = Default::default();
    }

    /// A force of one in the grid's units.
    fn force_unit(&self) -> f64 {
        self.grid.spacing() / self.unit.powi(2)
    }

    /// The cells that the unit of speed crosses in this time.
    fn in_units(&self, time: f64) -> f64 {
        time * self.unit / self.grid.spacing()
    }

    /// An energy in the flow's own units and in cells of the finest level, from one in the grid's.
    fn energy_unit(&self) -> f64 {
        self.unit.powi(2) * self.grid.tier.node_volume
    }

    /// Keeps the unit of speed near what the flow, the force and the solids make. Returns the old
    /// one over the new.
    fn fit_unit(&mut self, cx: &mut Context) -> Result<f64> {
        let (old, clock) = (self.unit, cx.globals.clock);
        let [of_solids, acceleration] = match self.grid.tier.number {
            0 => solids::fastest(cx)?,
            _ => [cx.globals.ledger.solid_speed, 0.0],
        };
        // A force that answers the flow leaves the rounding of its mean, and of the stream, on the nodes.
        let (forces, answers) = (self.force.summary(), f64::from(cx.setup.feedback.is_some()));
        let acceleration = acceleration
            .max(forces.uneven)
            .max(answers * forces.mean.length());
        let stream = answers * cx.globals.frame.stream.length();
        let forced = SPEED_AT_REST * (acceleration * self.grid.spacing()).sqrt().max(stream);
        let speed = match clock.step {
            0 => vectors::largest_component(cx.ranks, &self.w) * self.unit,
            _ => cx.before.maxima.speed.max(cx.before.rms_own_speed()),
        };
        let crawl = CRAWL * self.grid.spacing() / clock.free_step.max(clock.dt);
        let crawl = Some(crawl).filter(|of| of_solids > 0.0 && of.is_finite());
        let speed = speed.max(forced).max(of_solids).max(crawl.unwrap_or(0.0));
        // A coarser level sees too little of a flow's start to lower its unit, and takes its child's.
        let least = f64::from(self.grid.tier.number == 0) / UNIT_SLACK;
        if speed > 0.0 && !(least..UNIT_SLACK).contains(&(speed / self.unit)) {
            self.change_unit(unit_for(speed));
        }
        Ok(old / self.unit)
    }

    fn change_unit(&mut self, unit: f64) {
        let factor = std::mem::replace(&mut self.unit, unit) / unit;
        if factor == 1.0 {
            return;
        }
        let (mut speeds, mut pressures) =
            (Vec::from(self.w.each_mut()), vec![&mut self.kick_pressure]);
        speeds.extend(self.impulses.iter_mut().flatten());
        pressures.extend(
            self.mean_pressure
                .iter_mut()
                .chain(&mut self.pressure_gain)
                .chain(&mut self.handed_pressure),
        );
        if let Some((w, potential)) = &mut self.earlier {
            speeds.extend(w.iter_mut().chain([potential]));
        }
        if let Some(margin) = &mut self.margin {
            speeds.push(&mut margin.potential);
            pressures.extend([&mut margin.inherited, &mut margin.reference]);
        }
        for (fields, factor) in [(speeds, factor), (pressures, factor.powi(2))] {
            (fields.into_iter()).for_each(|of| vectors::rescale(std::array::from_mut(of), factor));
        }
    }
}
