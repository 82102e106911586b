//! Particles between re-seedings, and all of the `paper` preset's.

pub(crate) mod domain;
mod filter;
mod force;
mod gradient;
mod pressure;
mod routes;
mod spread;
mod swarm;
mod tally;
pub(crate) mod views;

use crate::context::Context;
use crate::grid::check;
use crate::grid::{Grid, Vectors};
use crate::measures::Measures;
use crate::noise::Noise;
use crate::saved::incomplete;
use crate::space::taper;
use crate::stages::reseed;
use crate::timings::Part;
use crate::{Result, Saved, Setup, agree};
use domain::Domain;
use filter::{Filter, Flow};
use force::Forces;
use glam::DVec3;
use gradient::{controlled_source, trace_of_square};
use pressure::PressureSum;
use spread::Gathered;
use swarm::Swarm;
use views::View;

pub(crate) struct Scattered {
    swarm: Swarm,
    /// The filtered flow at the particles.
    flow: Flow,
    filter: Filter,
    forces: Forces,
    pressure: PressureSum,
}

fn domain<'a>(cx: &Context<'a>) -> Domain<'a> {
    Domain::new(cx.ranks, cx.globals.frame.lattice(cx.setup))
}

/// The part of a step's acceleration that comes after the drift: half in Verlet's step, and none
/// in Euler's.
fn second_kick(cx: &Context) -> f64 {
    f64::from(cx.setup.scheme.is_stable()) * cx.globals.clock.dt / 2.0
}

impl Scattered {
    fn new(setup: &Setup, swarm: Swarm) -> Result<Self> {
        Ok(Self {
            swarm,
            flow: Flow::default(),
            filter: Filter::new(setup.scheme),
            forces: Forces::default(),
            pressure: PressureSum::new(setup)?,
        })
    }

    /// Particles on the nodes that carry these velocities. Next comes [`Scattered::derive_fields`].
    pub fn seeded(cx: &Context, carried: Vec<DVec3>) -> Result<Self> {
        Self::new(cx.setup, Swarm::seeded(&domain(cx), carried))
    }

    /// Particles on the nodes with their `w`, `u` and `g`, ready to [depart](Scattered::depart).
    pub fn leaving_nodes(cx: &Context, [w, u, g]: [Vec<DVec3>; 3]) -> Result<Self> {
        let mut this = Self::seeded(cx, w)?;
        (this.flow.velocity, this.swarm.acceleration) = (u, g);
        Ok(this)
    }

    /// The first kick and the drift. The Brownian jumps are drawn, but not yet made.
    pub fn depart(&mut self, cx: &mut Context) {
        let (setup, clock, after) = (cx.setup, cx.globals.clock, second_kick(cx));
        self.swarm.kick(clock.dt - after);
        cx.globals.kick(cx.before.forces, clock.dt - after);
        self.swarm.drift(clock.dt, &self.flow.velocity, after);
        if setup.scheme.is_seeded_at(clock.step) {
            (cx.globals.frame).follow(setup, cx.before.centroid(setup), clock.dt);
        }
        self.swarm
            .release(setup.scheme.copies, setup.lattice.nodes());
        if let Some(increments) = setup.increments() {
            let noise = Noise::new(setup, clock.step, 0, 2.0 * setup.viscosity * clock.dt);
            self.swarm.draw_jumps(noise, increments, &setup.lattice);
        }
        cx.timings.lap(Part::Motion);
    }

    /// The rest of a step that does not re-seed.
    pub fn complete_step(&mut self, cx: &mut Context) -> Result<Measures> {
        self.swarm.make_jumps(&domain(cx));
        self.swarm.migrate(&domain(cx));
        self.derive_fields(cx, second_kick(cx))
    }

    /// What new particles on the nodes carry less the stream, in this unit.
    pub fn reseed(&self, cx: &mut Context, grid: &Grid, unit: f64) -> Result<Vectors> {
        let (domain, has_jumps) = (domain(cx), cx.setup.increments().is_some());
        let mut all = Gathered::new(
            &domain,
            &self.swarm,
            has_jumps,
            cx.globals.frame.stream,
            unit,
        );
        let (mut sums, mut w) = ([(); 4].map(|()| grid.scalars()), grid.vectors());
        let jumps = (cx.setup.increments(), cx.setup.scheme.copies);
        reseed::reseed(cx.ranks, grid, jumps, &mut all, &mut sums, &mut w)?;
        cx.timings.lap(Part::Reseeding);
        Ok(w)
    }

    /// Works out `u` and `g` where the particles are, and gives them the `lag` of acceleration
    /// that they lack.
    pub fn derive_fields(&mut self, cx: &mut Context, lag: f64) -> Result<Measures> {
        self.locate(cx)?;
        self.accelerate(cx, lag)?;
        if lag > 0.0 {
            self.swarm.kick(lag);
            cx.globals.kick(self.forces.summary(), lag);
            self.filter(cx)?;
        }
        Ok(self.measure(cx))
    }

    /// Evaluates the force and the filtered flow for particles that have moved.
    fn locate(&mut self, cx: &mut Context) -> Result<()> {
        let (domain, time) = (domain(cx), cx.globals.clock.time);
        (self.forces).evaluate(&domain, &*cx.setup.force, &self.swarm.position, time)?;
        cx.timings.lap(Part::Motion);
        self.filter.locate(&domain, &self.swarm)?;
        self.filter(cx)
    }

    fn filter(&mut self, cx: &mut Context) -> Result<()> {
        self.filter
            .apply(&domain(cx), &self.swarm, &mut self.flow)?;
        cx.timings.lap(Part::Filter);
        Ok(())
    }

    /// The pressure's source times each particle's volume.
    fn charge(&mut self, cx: &Context, lag: f64) {
        let (clock, is_stable) = (cx.globals.clock, cx.setup.scheme.is_stable());
        let lattice = cx.globals.frame.lattice(cx.setup);
        let (swarm, flow, forces) = (&self.swarm, &self.flow, &self.forces);
        self.pressure.charge(swarm.len(), |i| {
            let (a, of_force) = (&flow.gradient[i], forces.on(i).1);
            if !is_stable {
                return (trace_of_square(a) - of_force) * lattice.cell_volume()
                    / swarm.copies as f64;
            }
            let source = controlled_source(a, lag, clock.free_step) - of_force;
            source / flow.density[i] * taper(&lattice, swarm.position[i])
        });
    }

    /// `g = F − ∇p`
    fn accelerate(&mut self, cx: &mut Context, lag: f64) -> Result<()> {
        let (domain, clock) = (domain(cx), cx.globals.clock);
        self.charge(cx, lag);
        self.pressure.sum(&domain, &mut self.swarm)?;
        cx.timings.lap(Part::Pressure);
        let error = |step| self.pressure.error(&domain, &self.swarm, step);
        cx.globals.ledger.pressure_error = check::due_at(clock.step).map(error).transpose()?;
        cx.timings.lap(Part::Check);
        self.swarm
            .set_accelerations(|i, gradient| self.forces.on(i).0 - gradient);
        Ok(())
    }

    fn measure(&self, cx: &mut Context) -> Measures {
        let stream = cx.globals.frame.stream;
        let measures = tally::measure(&domain(cx), &self.swarm, &self.flow, &self.forces, stream);
        cx.timings.lap(Part::Measures);
        measures
    }

    pub fn view<'a>(&'a mut self, domain: Domain<'a>) -> View<'a> {
        View {
            domain,
            swarm: &self.swarm,
            flow: &self.flow,
            filter: &mut self.filter,
            forces: &self.forces,
            pressure: &self.pressure,
        }
    }

    pub fn saved(&self) -> Saved {
        let swarm = &self.swarm;
        let columns = [
            ("carried", swarm.carried.clone()),
            ("acceleration", swarm.acceleration.clone()),
            ("position", swarm.position.clone()),
        ];
        Saved {
            id: swarm.id.clone(),
            columns: columns.map(|(name, values)| (name.into(), values)).into(),
            ..Saved::default()
        }
    }

    pub fn restore(cx: &mut Context, mut saved: Saved) -> Result<(Self, Measures)> {
        let (domain, scheme) = (domain(cx), cx.setup.scheme);
        let is_seeded = scheme.is_seeded_at(cx.globals.clock.step);
        let copies = if is_seeded { 1 } else { scheme.copies };
        let mut swarm = agree(
            cx.ranks,
            Swarm::restore(&mut saved, &domain, is_seeded, copies),
        )?;
        swarm.migrate(&domain);
        let mut count = [swarm.len() as f64];
        rles_lattice::add_up(cx.ranks, &mut count);
        if count[0] != (copies * domain.lattice().nodes()) as f64 {
            return Err(incomplete("a particle"));
        }
        let mut this = Self::new(cx.setup, swarm)?;
        this.locate(cx)?;
        this.charge(cx, 0.0);
        let measures = this.measure(cx);
        Ok((this, measures))
    }
}
