//! A flow in progress.

use crate::books::Books;
use crate::context::Context;
use crate::grid::listing::Listing;
use crate::level::views::View;
use crate::levels::needs::check_count;
use crate::levels::{Levels, NextStep};
use crate::measures::Measures;
use crate::notes::Notes;
use crate::particles::Particles;
use crate::scattered::domain::Domain;
use crate::space::is_inside;
use crate::start::too_large;
use crate::timings::{Part, Timings};
use crate::tracers::Tracers;
use crate::watch::Watch;
use crate::{Column, Diagnostics, Error, Lattice, Layout, Load, Note, ParticleView, Probe, Result};
use crate::{Initial, LevelCells, OneRank, Ranks, Saved, Setup, Snapshot, Tracer, agree};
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
    books: Books,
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
        let mut this = Self::empty(setup, ranks, Books::default())?;
        if let Initial::Velocity(field) | Initial::Vorticity(field) = &initial {
            let nodes = this.domain().slab.nodes().len();
            agree(&*this.ranks, check_field(field, nodes))?;
        }
        this.renew(|cx| Particles::start(cx, initial))?;
        if !this.measures.is_finite() {
            return Err(too_large());
        }
        this.move_tracers();
        this.timings = Timings::default();
        let centre = setup.lattice.origin + setup.lattice.sides() / 2.0;
        this.books.frame.anchor = this.measures.centroid(setup).unwrap_or(centre);
        this.books.ledger.initial_speed = this.measures.rms_speed();
        let (watch, notes) = this.watch();
        watch.after_step(notes)?;
        this.books.clock.free_step = watch.pace().free_step();
        Ok(this)
    }

    /// The flow that [`Simulation::saved`] was taken from, on any number of ranks.
    pub fn restore(setup: &Setup, ranks: Rc<dyn Ranks>, saved: Saved) -> Result<Self> {
        let mut this = Self::empty(setup, ranks, saved.books()?)?;
        this.tracers = Tracers::restore(setup, &saved)?;
        this.books.ledger.tracer_slip = this.tracers.top_slip();
        this.renew(|cx| Particles::restore(cx, saved))?;
        Ok(this)
    }

    fn empty(setup: &Setup, ranks: Rc<dyn Ranks>, books: Books) -> Result<Self> {
        setup.check()?;
        Ok(Self {
            setup: setup.clone(),
            ranks,
            particles: Err(interrupted()),
            tracers: Tracers::default(),
            books,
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

        let before = self.measures;
        let mut particles = std::mem::replace(&mut self.particles, Err(interrupted()))?;
        self.renew(|cx| {
            if let Particles::OnNodes(levels) = &mut particles {
                levels.prepare(cx, next)?;
            }
            let Books { clock, ledger, .. } = cx.books;
            clock.time = if dt == stop - now { stop } else { now + dt };
            (clock.step, clock.dt) = (clock.step + 1, dt);
            (clock.free_step, clock.parts) = (free_step, parts);
            (ledger.subgrid_loss, ledger.driving) = (0.0, 0.0);
            particles.step(cx)
        })?;
        self.move_tracers();
        self.close_books(before);
        let (watch, notes) = self.watch();
        watch.after_step(notes)
    }

    /// Fails once the flow needs more than [`Setup::most_particles`]. The flow is still
    /// whole then, and can be saved, but takes no further step.
    pub fn check_room(&self) -> Result<()> {
        check_count(&self.setup, self.books.ledger.nodes_needed)
    }

    fn move_tracers(&mut self) {
        if let (Ok(Particles::OnNodes(levels)), false) =
            (&self.particles, self.setup.tracers.is_empty())
        {
            let Books { clock, frame, .. } = self.books;
            self.tracers.step(&self.setup, &clock, |places| {
                let found = levels
                    .velocity_at(&*self.ranks, clock.time, places)
                    .into_iter();
                found.map(|own| frame.stream + DVec3::from(own)).collect()
            });
            self.books.ledger.tracer_slip = self.tracers.top_slip();
            self.timings.lap(Part::Tracers);
        }
    }

    fn close_books(&mut self, before: Measures) {
        let Books { clock, ledger, .. } = &mut self.books;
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
            books: &mut self.books,
            notes: &mut self.notes,
            timings: &mut self.timings,
        });
        self.particles = made.map(|(particles, measures)| {
            self.measures = measures;
            particles
        });
        self.particles.as_ref().map(drop).map_err(Error::clone)
    }

    fn watch(&mut self) -> (Watch<'_>, &mut Notes) {
        let watch = Watch {
            setup: &self.setup,
            books: &self.books,
            measures: &self.measures,
        };
        (watch, &mut self.notes)
    }

    fn domain(&self) -> Domain<'_> {
        Domain::new(&*self.ranks, self.lattice())
    }

    /// What some work makes of the finest level, or other work of scattered particles.
    fn look<R>(
        &mut self,
        on_nodes: impl FnOnce(View, &Listing) -> R,
        scattered: impl FnOnce(crate::scattered::views::View) -> Result<R>,
    ) -> Result<R> {
        let (setup, books, ranks) = (&self.setup, &self.books, &*self.ranks);
        match self.particles.as_mut().map_err(|error| error.clone())? {
            Particles::OnNodes(levels) => {
                let view = levels.view(0, levels.viewpoint(setup, books, ranks));
                Ok(on_nodes(view, &levels.listing(setup, books, ranks)))
            }
            Particles::Scattered(all) => {
                scattered(all.view(Domain::new(ranks, books.frame.lattice(setup))))
            }
        }
    }

    /// The same for the cells of any level.
    fn look_at<R>(&self, shown: &LevelCells, work: impl FnOnce(View, &Listing) -> R) -> Result<R> {
        let levels = self.nested().filter(|levels| shown.number < levels.count());
        let levels = levels.ok_or_else(|| Error::Input("the flow has no such level".to_owned()))?;
        let from = levels.viewpoint(&self.setup, &self.books, &*self.ranks);
        Ok(work(
            levels.view(shown.number, from),
            &levels.listing_of(shown),
        ))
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
        self.books.clock.time
    }

    /// The mean velocity along periodic axes, or the stream far away.
    pub fn stream(&self) -> DVec3 {
        self.books.frame.stream
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.books.clock.step
    }

    /// The nodes, where they stand now: a following box moves.
    pub fn lattice(&self) -> Lattice {
        self.books.frame.lattice(&self.setup)
    }

    /// The nodes on which fields are read. A rank gets its own blocks one after another, each with x
    /// fastest. They are the planes of a box, or the blocks that an unbounded flow has now.
    /// Where the spacing varies they are those of the finest of the [levels](Simulation::levels).
    pub fn nodes(&self) -> Arc<Layout> {
        match self.nested() {
            Some(levels) => levels.listing(&self.setup, &self.books, &*self.ranks).nodes,
            None => self.domain().listing(),
        }
    }

    /// The cells of each level as they are now, from the finest; none unless the spacing varies.
    pub fn levels(&self) -> Vec<LevelCells> {
        let levels = self.nested().filter(|_| self.setup.is_refined());
        levels.map_or_else(Vec::new, |levels| levels.shown(&*self.ranks))
    }

    /// What the fluid does to each body; along a flat axis, on a unit of length.
    pub fn loads(&self) -> &[Load] {
        self.nested().map_or(&[], |levels| &levels.loads().whole)
    }

    /// The flow in a few numbers.
    pub fn diagnostics(&self) -> Diagnostics {
        self.measures.diagnostics(&self.setup, &self.books)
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

    /// The filtered velocity on this rank's [nodes](Simulation::nodes).
    pub fn velocity(&mut self) -> Result<Vec<DVec3>> {
        Ok(Column::vectors(&self.velocity_columns()?))
    }

    /// The same by component, in less memory.
    pub fn velocity_columns(&mut self) -> Result<[Column; 3]> {
        self.look(|view, on| view.velocity(on), |mut view| view.velocity())
    }

    /// The same on this rank's nodes of one of the [levels](Simulation::levels), or of some of its cells.
    pub fn velocity_on(&self, level: &LevelCells) -> Result<[Column; 3]> {
        self.look_at(level, |view, on| view.velocity(on))
    }

    /// The velocity that the particles carry there. Between re-seedings no particle is on a node,
    /// so it is the filtered velocity too.
    pub fn carried_columns(&mut self) -> Result<[Column; 3]> {
        let is_seeded = self.setup.scheme.is_seeded_at(self.steps());
        self.look(
            |view, on| view.carried(on),
            |mut view| {
                if is_seeded {
                    Ok(view.carried())
                } else {
                    view.velocity()
                }
            },
        )
    }

    /// The pressure over the density on the same nodes.
    pub fn pressure(&mut self) -> Result<Vec<f64>> {
        Ok(self
            .look(|view, on| view.pressure(on), |view| view.pressure())?
            .to_vec())
    }

    /// All fields on the same nodes.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.make_room();
        self.look(|view, on| view.snapshot(on), |mut view| view.snapshot())
    }

    /// The same on one of the [levels](Simulation::levels).
    pub fn snapshot_on(&mut self, level: &LevelCells) -> Result<Snapshot> {
        self.make_room();
        self.look_at(level, |view, on| view.snapshot(on))
    }

    fn make_room(&mut self) {
        if let Ok(Particles::OnNodes(levels)) = &mut self.particles {
            levels.make_room();
        }
    }

    /// This rank's particles.
    pub fn particles(&mut self) -> Result<ParticleView> {
        let (scheme, home) = (self.setup.scheme, self.setup.lattice);
        let unwritten = match scheme.is_seeded_at(self.steps()) {
            true => scheme.copies,
            false => 1,
        };
        let view = self.look(|view, on| view.particles(on), |view| Ok(view.particles()))?;
        Ok(view.with_copies(unwritten, |copy, id| crate::noise::of_copy(&home, copy, id)))
    }

    /// The flow at these places, on every rank.
    pub fn probe(&mut self, places: &[DVec3]) -> Result<Vec<Probe>> {
        if !places.iter().all(|place| place.is_finite()) {
            return Err(Error::Input("a probe's place is not finite".to_owned()));
        }
        let (lattice, sides) = (self.lattice(), self.setup.sides());
        let is_inside = |place: &DVec3| is_inside(&lattice, sides, *place);
        let inside = Vec::from_iter(places.iter().copied().filter(is_inside));
        let (mut values, stream) = match self.nested() {
            Some(levels) => {
                let from = levels.viewpoint(&self.setup, &self.books, &*self.ranks);
                (levels.probe(from, &inside), from.stream)
            }
            None => (
                self.look(|_, _| Vec::new(), |mut view| view.probe(&inside))?,
                DVec3::ZERO,
            ),
        };
        rles_lattice::add_up(&*self.ranks, values.as_flattened_mut());
        let mut values = values.into_iter();
        let probe = |place| {
            let found = is_inside(place).then(|| values.next()).flatten();
            let [velocity @ .., pressure] = found.unwrap_or([f64::NAN; 4]);
            let velocity = stream + DVec3::from(velocity);
            Probe { velocity, pressure }
        };
        Ok(places.iter().map(probe).collect())
    }

    /// Each scalar at these places, on every rank; NaN beyond an open face or a wall.
    pub fn probe_scalars(&self, places: &[DVec3]) -> Vec<Vec<f64>> {
        let (setup, levels) = (&self.setup, self.nested());
        let of_scalar = |number| {
            let mut found = levels?.scalar_at(&*self.ranks, (setup, self.time()), number, places);
            let outside = found
                .iter_mut()
                .zip(places)
                .filter(|of| !is_inside(&setup.lattice, setup.sides(), *of.1));
            outside.for_each(|(value, _)| *value = f64::NAN);
            Some(found)
        };
        (0..setup.scalars.len()).filter_map(of_scalar).collect()
    }

    /// Each scalar on this rank's [nodes](Simulation::nodes), or on one of the [levels](Simulation::levels).
    pub fn scalars(&self, level: Option<&LevelCells>) -> Vec<Column> {
        let (setup, books, ranks) = (&self.setup, &self.books, &*self.ranks);
        self.nested().map_or_else(Vec::new, |levels| {
            let on = level.map_or_else(
                || levels.listing(setup, books, ranks),
                |of| levels.listing_of(of),
            );
            let from = levels.viewpoint(setup, books, ranks);
            levels
                .level(level.map_or(0, |of| of.number))
                .scalar_columns(from, &on)
        })
    }

    /// For each scalar, the mean rate over the last step at which it entered the fluid through the
    /// low and the high face of each axis, and then from each body.
    pub fn fluxes(&self) -> Vec<Vec<f64>> {
        let all = self.nested().map_or_else(Vec::new, Levels::fluxes);
        all.chunks(6 + self.setup.bodies.len())
            .map(Vec::from)
            .collect()
    }

    /// Those still in the flow, by their ids, on every rank.
    pub fn tracers(&self) -> Vec<Tracer> {
        self.tracers.shown(&self.setup, self.time())
    }

    /// All that the next step depends on.
    pub fn saved(&mut self) -> Result<Saved> {
        let particles = self.particles.as_mut().map_err(|error| error.clone())?;
        let mut saved = particles.saved(&self.setup, &self.books, &*self.ranks);
        saved.add_books(self.books);
        if !self.setup.tracers.is_empty() {
            self.tracers.save(&mut saved);
        }
        Ok(saved)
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
