//! A flow in progress.

use crate::books::Books;
use crate::context::Context;
use crate::measures::Measures;
use crate::nodes::space::{TOLERANCE_OVER_THRESHOLD, check_count};
use crate::nodes::start::too_large;
use crate::notes::Notes;
use crate::particles::Particles;
use crate::scattered::domain::Domain;
use crate::timings::Timings;
use crate::watch::Watch;
use crate::{Column, Diagnostics, Error, Lattice, Layout, Load, Note, ParticleView, Probe, Result};
use crate::{OneRank, Ranks, Saved, Setup, Snapshot, agree};
use glam::DVec3;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

/// The field that a flow starts from, on a rank's [planes](Simulation::planes_of), with x fastest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Initial {
    /// Its part that is a gradient is removed.
    Velocity(Vec<DVec3>),
    /// The flow is what it induces.
    Vorticity(Vec<DVec3>),
    /// The same from a function, which every rank gives. It needs no box.
    Vortices(Vortices),
}

/// A vorticity that fills little of space, in a uniform stream.
#[derive(Clone)]
pub struct Vortices {
    /// The corners of boxes outside which there is none to speak of.
    pub boxes: Vec<[DVec3; 2]>,
    /// Its value at a place.
    pub vorticity: Arc<dyn Fn(DVec3) -> DVec3 + Send + Sync>,
    /// The velocity far away.
    pub stream: DVec3,
}

impl std::fmt::Debug for Vortices {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = out.debug_struct("Vortices");
        out.field("stream", &self.stream).finish_non_exhaustive()
    }
}

/// A flow in progress. Where ranks share it, each makes the same calls.
///
/// A step that fails part of the way leaves no flow, and later calls give its error again.
pub struct Simulation {
    setup: Setup,
    ranks: Rc<dyn Ranks>,
    particles: Result<Particles>,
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
        this.renew(|cx| Particles::restore(cx, saved))?;
        Ok(this)
    }

    fn empty(setup: &Setup, ranks: Rc<dyn Ranks>, books: Books) -> Result<Self> {
        setup.check()?;
        let mut setup = setup.clone();
        if setup.is_unbounded() {
            let loosest = TOLERANCE_OVER_THRESHOLD * setup.threshold;
            setup.pressure.tolerance = setup.pressure.tolerance.min(loosest);
        }
        Ok(Self {
            setup,
            ranks,
            particles: Err(interrupted()),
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
        let clock = &mut self.books.clock;
        clock.parts = parts;
        clock.time = if dt == stop - now { stop } else { now + dt };
        (clock.step, clock.dt, clock.free_step) = (clock.step + 1, dt, free_step);

        let before = self.measures;
        (self.books.ledger.subgrid_loss, self.books.ledger.driving) = (0.0, 0.0);
        let particles = std::mem::replace(&mut self.particles, Err(interrupted()))?;
        self.renew(|cx| particles.step(cx))?;
        self.close_books(before);
        let (watch, notes) = self.watch();
        watch.after_step(notes)
    }

    /// Fails once an unbounded flow needs more than [`Setup::most_particles`]. The flow is still
    /// whole then, and can be saved, but takes no further step.
    pub fn check_room(&self) -> Result<()> {
        check_count(&self.setup, self.books.ledger.nodes_needed)
    }

    fn close_books(&mut self, before: Measures) {
        let Books { clock, ledger, .. } = &mut self.books;
        let (viscosity, now) = (self.setup.viscosity, &self.measures);
        let viscous_loss = (now.viscous_loss(viscosity)).midpoint(before.viscous_loss(viscosity));
        if self.setup.scheme.stays_on_nodes() {
            // What the re-seeding took includes the work of the Brownian jumps, and of walls.
            let wall_work = now
                .wall_work(viscosity)
                .midpoint(before.wall_work(viscosity));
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

    /// The particles, the box where it stands, and the stream.
    fn parts(&mut self) -> Result<(&mut Particles, Domain<'_>, DVec3)> {
        let domain = Domain::new(&*self.ranks, self.books.frame.lattice(&self.setup));
        let particles = self.particles.as_mut().map_err(|error| error.clone())?;
        Ok((particles, domain, self.books.frame.stream))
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
    pub fn nodes(&self) -> Arc<Layout> {
        match &self.particles {
            Ok(Particles::OnNodes(nodes)) => nodes.view().listing(),
            _ => self.domain().listing(),
        }
    }

    /// What the fluid does to each body.
    pub fn loads(&self) -> &[Load] {
        match &self.particles {
            Ok(Particles::OnNodes(nodes)) => &nodes.loads().whole,
            _ => &[],
        }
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
        match self.parts()? {
            (Particles::OnNodes(nodes), at, stream) => Ok(nodes.view().velocity(at.ranks, stream)),
            (Particles::Scattered(particles), at, _) => particles.view(at).velocity(),
        }
    }

    /// The velocity that the particles carry there. Between re-seedings no particle is on a node,
    /// so it is the filtered velocity too.
    pub fn carried_columns(&mut self) -> Result<[Column; 3]> {
        let is_seeded = self.setup.scheme.is_seeded_at(self.steps());
        match self.parts()? {
            (Particles::OnNodes(nodes), at, stream) => Ok(nodes.view().carried(at.ranks, stream)),
            (Particles::Scattered(all), at, _) if is_seeded => Ok(all.view(at).carried()),
            (Particles::Scattered(all), at, _) => all.view(at).velocity(),
        }
    }

    /// The pressure over the density on the same nodes.
    pub fn pressure(&mut self) -> Result<Vec<f64>> {
        let column = match self.parts()? {
            (Particles::OnNodes(nodes), at, _) => nodes.view().pressure(at.ranks),
            (Particles::Scattered(particles), at, _) => particles.view(at).pressure()?,
        };
        Ok(column.to_vec())
    }

    /// All fields on the same nodes.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        match self.parts()? {
            (Particles::OnNodes(nodes), at, stream) => {
                nodes.make_room();
                Ok(nodes.view().snapshot(at.ranks, at.lattice(), stream))
            }
            (Particles::Scattered(particles), at, _) => particles.view(at).snapshot(),
        }
    }

    /// This rank's particles.
    pub fn particles(&mut self) -> Result<ParticleView> {
        let (scheme, home) = (self.setup.scheme, self.setup.lattice);
        let unwritten = match scheme.is_seeded_at(self.steps()) {
            true => scheme.copies,
            false => 1,
        };
        let view = match self.parts()? {
            (Particles::OnNodes(nodes), at, stream) => {
                nodes.view().particles(at.ranks, at.lattice(), stream)
            }
            (Particles::Scattered(particles), at, _) => particles.view(at).particles(),
        };
        Ok(view.with_copies(unwritten, |copy, id| crate::noise::of_copy(&home, copy, id)))
    }

    /// The flow at these places, on every rank.
    pub fn probe(&mut self, places: &[DVec3]) -> Result<Vec<Probe>> {
        if !places.iter().all(|place| place.is_finite()) {
            return Err(Error::Input("a probe's place is not finite".to_owned()));
        }
        let (lattice, sides, settings) = (self.lattice(), self.setup.sides(), self.setup.pressure);
        let is_inside = |place: &DVec3| crate::space::is_inside(&lattice, sides, *place);
        let inside = Vec::from_iter(places.iter().copied().filter(is_inside));
        let (mut values, stream) = match self.parts()? {
            (Particles::OnNodes(nodes), at, stream) => (
                nodes
                    .view()
                    .probe(at.ranks, (&lattice, settings), &inside)?,
                stream,
            ),
            (Particles::Scattered(all), at, _) => (all.view(at).probe(&inside)?, DVec3::ZERO),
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

    /// All that the next step depends on.
    pub fn saved(&mut self) -> Result<Saved> {
        let particles = self.particles.as_mut().map_err(|error| error.clone())?;
        let mut saved = particles.saved(&self.setup, &*self.ranks);
        saved.add_books(self.books);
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
