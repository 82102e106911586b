//! A flow in progress.

mod bodies;
mod fields;

use crate::context::Context;
use crate::free::Movers;
use crate::globals::Globals;
use crate::levels::needs::check_count;
use crate::levels::{Levels, NextStep};
use crate::measures::Measures;
use crate::notes::Notes;
use crate::particles::Particles;
use crate::scattered::domain::Domain;
use crate::start::too_large;
use crate::timings::{Part, Timings};
use crate::tracers::Tracers;
use crate::watch::Watch;
use crate::{Diagnostics, Error, Lattice, Layout, Note, Result};
use crate::{Initial, LevelCells, LevelRows, OneRank, Ranks, Saved, Setup, agree};
use glam::DVec3;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

/// A flow in progress. Where ranks share it, each makes the same calls.
///
/// A step that fails part of the way leaves no flow, and later calls give its error again.
pub struct Simulation {
    setup: Setup,
    ranks: Rc<dyn Ranks>,
    particles: Result<Particles>,
    tracers: Tracers,
    movers: Movers,
    globals: Globals,
    measures: Measures,
    notes: Notes,
    timings: Timings,
}

impl Simulation {
    /// A flow in one process, from its velocity at each place.
    pub fn from_fn(setup: &Setup, velocity: impl Fn(DVec3) -> DVec3) -> Result<Self> {
        setup.check()?;
        let nodes = Domain::new(&OneRank, setup.lattice).nodes().into_iter();
        let initial = Initial::Velocity(nodes.map(velocity).collect());
        Self::start(setup, Rc::new(OneRank), initial)
    }

    /// The planes of constant z on which a rank gives and reads fields.
    pub fn planes_of(lattice: &Lattice, ranks: &dyn Ranks) -> std::ops::Range<usize> {
        Domain::new(ranks, *lattice).slab.planes
    }

    /// A flow that some ranks share.
    pub fn start(setup: &Setup, ranks: Rc<dyn Ranks>, initial: Initial) -> Result<Self> {
        let mut this = Self::empty(setup, ranks, Globals::default())?;
        if let Initial::Velocity(field) | Initial::Vorticity(field) = &initial {
            let nodes = this.domain().slab.nodes().len();
            agree(&*this.ranks, check_field(field, nodes))?;
        }
        this.renew(|cx| Particles::start(cx, initial))?;
        if !this.measures.is_finite() {
            return Err(too_large());
        }
        this.let_bodies_go()?;
        this.move_tracers();
        this.timings = Timings::default();
        let centre = setup.lattice.origin + setup.lattice.sides() / 2.0;
        this.globals.frame.anchor = this.measures.centroid(setup).unwrap_or(centre);
        this.globals.ledger.initial_speed = this.measures.rms_speed();
        let (watch, notes) = this.watch();
        watch.after_step(notes)?;
        this.globals.clock.free_step = watch.pace().free_step();
        Ok(this)
    }

    /// The flow that [`Simulation::saved`] was taken from, on any number of ranks.
    pub fn restore(setup: &Setup, ranks: Rc<dyn Ranks>, saved: Saved) -> Result<Self> {
        let mut this = Self::empty(setup, ranks, saved.globals()?)?;
        this.movers.restore(&mut this.setup, &saved)?;
        this.tracers = Tracers::restore(setup, &saved)?;
        this.globals.ledger.tracer_slip = this.tracers.top_slip();
        this.renew(|cx| Particles::restore(cx, saved))?;
        Ok(this)
    }

    fn empty(setup: &Setup, ranks: Rc<dyn Ranks>, globals: Globals) -> Result<Self> {
        setup.check()?;
        let mut setup = setup.clone();
        Ok(Self {
            movers: Movers::new(&mut setup),
            setup,
            ranks,
            particles: Err(interrupted()),
            tracers: Tracers::default(),
            globals,
            measures: Measures::default(),
            notes: Notes::default(),
            timings: Timings::default(),
        })
    }

    /// Takes one step of the flow's own choosing, or of the setup's length.
    pub fn step(&mut self) -> Result<()> {
        self.step_towards(f64::INFINITY)
    }

    /// Takes steps up to this time, and none if it has passed.
    pub fn advance(&mut self, stop: f64) -> Result<()> {
        if !stop.is_finite() {
            return Err(Error::Input(format!("cannot advance to t = {stop}")));
        }
        while self.time() < stop {
            self.step_towards(stop)?;
        }
        Ok(())
    }

    /// Takes one of the equal steps that end on `stop`.
    pub fn step_towards(&mut self, stop: f64) -> Result<()> {
        let now = self.particles.as_ref().map(|_| self.time());
        let now = now.map_err(Error::clone)?;
        if stop.is_nan() || stop <= now {
            return Err(Error::Input(format!(
                "t = {stop} is not ahead of t = {now}"
            )));
        }
        self.check_room()?;
        let (watch, notes) = self.watch();
        let [free_step, dt] = watch.pace().towards(stop);
        watch.before_step(dt, stop, notes)?;
        let parts = watch.pace().parts(dt);
        let next = NextStep {
            dt,
            free: free_step,
            parts,
            stop,
        };

        let (before, end) = (
            self.measures,
            if dt == stop - now { stop } else { now + dt },
        );
        self.move_bodies([now, end], dt);
        let mut particles = std::mem::replace(&mut self.particles, Err(interrupted()))?;
        self.renew(|cx| {
            if let Particles::OnNodes(levels) = &mut particles {
                levels.prepare(cx, next)?;
            }
            let Globals { clock, ledger, .. } = cx.globals;
            clock.time = end;
            (clock.step, clock.dt) = (clock.step + 1, dt);
            (clock.free_step, clock.parts) = (free_step, parts);
            (ledger.subgrid_loss, ledger.driving) = (0.0, 0.0);
            particles.step(cx)
        })?;
        self.move_tracers();
        self.close_budget(before);
        let (watch, notes) = self.watch();
        watch.after_step(notes)
    }

    /// Fails once the flow needs more than [`Setup::most_particles`]. The flow is still
    /// whole then, and can be saved, but takes no further step.
    pub fn check_room(&self) -> Result<()> {
        check_count(&self.setup, self.globals.ledger.nodes_needed)
    }

    fn move_tracers(&mut self) {
        if let (Ok(Particles::OnNodes(levels)), false) =
            (&self.particles, self.setup.tracers.is_empty())
        {
            let Globals { clock, frame, .. } = self.globals;
            self.tracers.step(&self.setup, &clock, |places| {
                let found = levels
                    .velocity_at(&*self.ranks, clock.time, places)
                    .into_iter();
                found.map(|own| frame.stream + DVec3::from(own)).collect()
            });
            self.globals.ledger.tracer_slip = self.tracers.top_slip();
            self.timings.lap(Part::Tracers);
        }
    }

    fn close_budget(&mut self, before: Measures) {
        let Globals { clock, ledger, .. } = &mut self.globals;
        let (viscosity, now) = (self.setup.viscosity, &self.measures);
        let is_on_nodes = self.setup.scheme.stays_on_nodes();
        let [volume, change] = match is_on_nodes {
            true => [
                now.sums.particles,
                before.sums.particles / now.sums.particles,
            ],
            false => [self.setup.lattice.nodes() as f64, 1.0],
        };
        (ledger.subgrid_loss, ledger.driving) =
            (ledger.subgrid_loss / volume, ledger.driving / volume);
        // The same motion in fewer nodes has a higher rms speed.
        ledger.initial_speed *= if self.setup.is_unbounded() {
            change.sqrt().max(1.0)
        } else {
            1.0
        };
        let viscous_loss =
            (now.viscous_loss(viscosity)).midpoint(change * before.viscous_loss(viscosity));
        if is_on_nodes {
            // What the re-seeding took includes the work of the Brownian jumps, and of walls.
            let wall_work = now
                .wall_work(viscosity)
                .midpoint(change * before.wall_work(viscosity));
            ledger.subgrid_loss += wall_work - viscous_loss;
        }
        ledger.viscous_total += clock.dt * viscous_loss;
        ledger.subgrid_total += clock.dt * ledger.subgrid_loss;
        if self.setup.scheme.is_seeded_at(clock.step) {
            clock.seeded_at = clock.time;
        }
    }

    /// Takes over the particles that some work makes, or its failure.
    fn renew(
        &mut self,
        work: impl FnOnce(&mut Context) -> Result<(Particles, Measures)>,
    ) -> Result<()> {
        self.timings.resume();
        let made = work(&mut Context {
            setup: &self.setup,
            ranks: &*self.ranks,
            before: &self.measures,
            globals: &mut self.globals,
            notes: &mut self.notes,
            timings: &mut self.timings,
        });
        self.particles = made.map(|(particles, measures)| {
            self.measures = measures;
            particles
        });
        self.particles.as_ref().map(drop).map_err(Error::clone)
    }

    /// Does some work on the levels between two steps, and measures the flow again.
    fn rework(&mut self, work: impl FnOnce(&mut Context, &mut Levels) -> Result<()>) -> Result<()> {
        let (mut particles, measures) = (
            std::mem::replace(&mut self.particles, Err(interrupted()))?,
            self.measures,
        );
        self.renew(|cx| {
            let Particles::OnNodes(levels) = &mut particles else {
                return Ok((particles, measures));
            };
            work(cx, levels)?;
            let measures = levels.measures(cx);
            Ok((particles, measures))
        })
    }

    /// Goes on with the formulas of a setup that differs from its own in their numbers alone: those
    /// of the force, the faces, the scalars and the bodies' motions. A change that cannot be made
    /// leaves the flow as it was.
    pub fn amend(&mut self, changed: &Setup) -> Result<()> {
        let (mut setup, now) = (self.setup.clone(), self.time());
        (setup.force, setup.feedback) = (changed.force.clone(), changed.feedback.clone());
        (setup.boundaries, setup.scalars) = (changed.boundaries.clone(), changed.scalars.clone());
        for (number, (body, new)) in setup.bodies.iter_mut().zip(&changed.bodies).enumerate() {
            let before = body.standing(now);
            *body = crate::Body {
                track: body.track,
                ..new.clone()
            };
            if body.leap(&setup.lattice, [before, body.standing(now)])
                > 0.01 * setup.lattice.mean_spacing()
            {
                return Err(Error::Input(format!(
                    "bodies[{number}] would leap to another place; steer it instead"
                )));
            }
        }
        if setup.sides() != self.setup.sides() || setup.scalars.len() != self.setup.scalars.len() {
            return Err(Error::Input(
                "a flow cannot change its faces or its scalars".to_owned(),
            ));
        }
        setup.check()?;
        setup
            .imbalance(now)
            .map_or(Ok(()), |fault| Err(Error::Input(fault)))?;
        self.setup = setup;
        self.rework(|cx, levels| levels.amend(cx))
    }

    fn watch(&mut self) -> (Watch<'_>, &mut Notes) {
        let watch = Watch {
            setup: &self.setup,
            globals: &self.globals,
            measures: &self.measures,
        };
        (watch, &mut self.notes)
    }

    fn domain(&self) -> Domain<'_> {
        Domain::new(&*self.ranks, self.lattice())
    }

    fn nested(&self) -> Option<&Levels> {
        match &self.particles {
            Ok(Particles::OnNodes(levels)) => Some(levels),
            _ => None,
        }
    }

    /// What defines the flow.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.globals.clock.time
    }

    /// The mean velocity along periodic axes, or the stream far away.
    pub fn stream(&self) -> DVec3 {
        self.globals.frame.stream
    }

    /// The length of a whole step of the flow as it stands. The first ones may be shorter.
    pub fn whole_step(&self) -> f64 {
        self.setup.time_step.unwrap_or(self.globals.clock.free_step)
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.globals.clock.step
    }

    /// The nodes, where they stand now: a following box moves.
    pub fn lattice(&self) -> Lattice {
        self.globals.frame.lattice(&self.setup)
    }

    /// The nodes on which fields are read. A rank gets its own blocks one after another, each with x
    /// fastest. They are the planes of a box, or the blocks that an unbounded flow has now.
    /// Where the spacing varies they are those of the finest of the [levels](Simulation::levels).
    pub fn nodes(&self) -> Arc<Layout> {
        match self.nested() {
            Some(levels) => {
                levels
                    .listing(&self.setup, &self.globals, &*self.ranks)
                    .nodes
            }
            None => self.domain().listing(),
        }
    }

    /// The cells of each level as they are now, from the finest; none unless the spacing varies.
    pub fn levels(&self) -> Vec<LevelCells> {
        let levels = self.nested().filter(|_| self.setup.is_refined());
        levels.map_or_else(Vec::new, |levels| levels.shown(&*self.ranks))
    }

    /// The flow in a few numbers.
    pub fn diagnostics(&self) -> Diagnostics {
        self.measures.diagnostics(&self.setup, &self.globals)
    }

    /// What the user should be told since the last call.
    pub fn take_notes(&mut self) -> Vec<Note> {
        self.notes.take()
    }

    /// Puts the caller's own warnings, such as those about the initial field, before the notes.
    pub fn warn_first(&mut self, warnings: Vec<String>) {
        self.notes.warn_first(warnings);
    }

    /// The wall time of each part of the step so far.
    pub fn timings(&self) -> Vec<(&'static str, Duration)> {
        self.timings.totals()
    }

    /// All that the next step depends on.
    pub fn saved(&mut self) -> Result<Saved> {
        let (mut saved, rows) = self.saving()?;
        if let Some(rows) = rows {
            saved.id = rows.ids().collect();
            saved
                .columns
                .push((LevelRows::NAME.into(), rows.values().collect()));
        }
        Ok(saved)
    }

    /// The same in less memory: the rows of nested levels come apart, and are not copied.
    pub fn saving(&mut self) -> Result<(Saved, Option<LevelRows<'_>>)> {
        let particles = self.particles.as_mut().map_err(|error| error.clone())?;
        let mut saved = particles.saved(&self.setup, &self.globals, &*self.ranks);
        saved.add_globals(self.globals);
        self.movers.save(&self.setup, &mut saved);
        if !self.setup.tracers.is_empty() {
            self.tracers.save(&mut saved);
        }
        let rows = match particles {
            Particles::OnNodes(levels) if self.setup.is_nested() => Some(levels.rows()),
            _ => None,
        };
        Ok((saved, rows))
    }
}

fn interrupted() -> Error {
    Error::Failed("a step was interrupted".to_owned())
}

fn check_field(field: &[DVec3], nodes: usize) -> Result<()> {
    let fault = if field.len() != nodes {
        format!("has {} vectors for {nodes} nodes", field.len())
    } else if let Some(node) = field.iter().position(|vector| !vector.is_finite()) {
        format!("is not finite at node {node}")
    } else {
        return Ok(());
    };
    Err(Error::Input(format!("the initial field {fault}")))
}
