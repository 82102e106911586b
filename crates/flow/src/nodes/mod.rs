//! Particles that start every step on the nodes. `docs/method.md` can be read beside [`Nodes::step`].

pub(crate) mod check;
mod closure;
mod coarse;
mod damping;
mod drive;
mod edge;
mod filter;
mod force;
pub(crate) mod grid;
mod poisson;
mod projection;
pub(crate) mod reseed;
mod spread;
pub(crate) mod start;
mod survey;
pub(crate) mod vectors;
pub(crate) mod views;

use crate::context::Context;
use crate::measures::{Measures, Tally};
use crate::noise::{DIFFUSION_A_ROUND, Noise};
use crate::timings::Part;
use crate::{Closure, Drive, Method, Pressure, Result};
use closure::EddyViscosity;
use drive::LongWaves;
use force::NodalForce;
use glam::DVec3;
use grid::{Grid, Vectors, unit_for};
use poisson::{Outside, Poisson};
use reseed::Spread;
use rles_filter::Patch;
use rles_lattice::{Field, Stencil, each_block, rows, with_scratch};
use spread::{Cargo, Departed};
use views::View;

/// The share of what the projection removed beyond the pressure that the next kick adds back.
///
/// The projection removes up to 1.065 times a short wave, and that times `1 + REFLECTION` must stay
/// under 2, or the wave grows from step to step.
const REFLECTION: f64 = 0.8;

/// The unit of speed is changed once the flow's own is this many times larger or smaller.
const UNIT_SLACK: f64 = 256.0;

/// A flow at rest is measured in this share of the speed that its force gives it over a cell.
const SPEED_AT_REST: f64 = 1e-4;

pub(crate) struct Nodes {
    grid: Grid,
    /// Of speed, in which the fields are held.
    unit: f64,
    /// The carried velocity less the stream.
    w: Vectors,
    /// The filtered velocity less the stream.
    u: Vectors,
    /// `F − ∇p`, less the stream's acceleration. Spare from the drift to the pressure sum.
    g: Vectors,
    force: NodalForce,
    filter: Stencil,
    pressure: Poisson,
    /// The lattice sum, if `pressure` sums another way.
    projector: Option<Poisson>,
    /// The potential that the last projection removed, and then the pressure of the next kick.
    kick_pressure: Field<f32>,
    closure: Option<EddyViscosity>,
    long_waves: Option<LongWaves>,
    patches: Vec<Patch>,
    sums: Option<Spread>,
}

impl Nodes {
    /// Particles that carry the stream plus `unit · w`. Next comes [`Nodes::complete_step`] or
    /// [`Nodes::settle`].
    pub fn new(cx: &Context, grid: Grid, w: Vectors, unit: f64) -> Result<Self> {
        let setup = cx.setup;
        let by_lattice = Pressure {
            method: Method::Fmm,
            ..setup.pressure
        };
        let projector = (setup.pressure != by_lattice).then(|| Poisson::new(&grid, by_lattice));
        let long_waves = |Drive::Power { below, .. }| LongWaves::new(&grid, below);
        let pressure = Poisson::new(&grid, setup.pressure)?;
        Ok(Self {
            unit,
            w,
            u: grid.vectors(),
            g: grid.vectors(),
            force: NodalForce::default(),
            filter: filter::sharpened(setup.scheme.filter_width)?,
            kick_pressure: Field::zeros(pressure.potential().layout()),
            pressure,
            projector: projector.transpose()?,
            closure: (setup.scheme.closure == Closure::Auto)
                .then(|| EddyViscosity::new(&grid, cx.ranks)),
            long_waves: setup.drive.map(long_waves),
            patches: Vec::new(),
            sums: None,
            grid,
        })
    }

    /// Takes the step at whose end the clock stands.
    pub fn step(&mut self, cx: &mut Context) -> Result<Measures> {
        let dt = cx.books.clock.dt;
        let tau = self.in_units(dt);

        vectors::add(&mut self.w, tau / 2.0, &self.g);
        cx.books.kick(cx.before.push, dt / 2.0);
        let common_drift = self.follow(cx);
        reseed::drift(&self.grid, &mut self.u, &self.g, tau);
        cx.timings.lap(Part::Motion);
        let carried = self.energy_inside(cx, Some(common_drift));
        self.jump_and_reseed(cx, common_drift)?;
        self.diffuse(cx);
        cx.books.ledger.subgrid_loss = (carried - self.energy_inside(cx, None)) / dt;
        self.complete_step(cx, common_drift)
    }

    /// The rest of a step, once the particles are back on the nodes. `drift` is how far the stream
    /// has carried them since they were last surveyed there.
    pub fn complete_step(&mut self, cx: &mut Context, drift: DVec3) -> Result<Measures> {
        let clock = cx.books.clock;
        let (dt, elapsed) = (clock.dt, clock.time - clock.seeded_at);
        let drained = self.drain(cx, elapsed, drift);
        self.evaluate_force(cx)?;
        let kick = dt / 2.0 / self.unit;
        self.force.add_to(&mut self.w, kick);
        cx.books.kick(self.force.push(), dt / 2.0);
        cx.timings.lap(Part::Motion);
        self.project(cx, self.in_units(dt) / 2.0)?;
        let damped = self.damp(cx, elapsed);
        cx.books.ledger.subgrid_loss += (drained + damped) / dt;
        self.drive(cx)?;
        self.reset_edge(cx)?;
        // What a step cut short removed says little about a whole one.
        let reflection = REFLECTION * (1.5 * dt / clock.free_step).min(1.0);
        self.settle(cx, check::due_at(clock.step), reflection)
    }

    /// Works out `u` and `g` from `w`, and measures the flow.
    pub fn settle(
        &mut self,
        cx: &mut Context,
        check: Option<u64>,
        reflection: f64,
    ) -> Result<Measures> {
        let mut tallies = self.filter_and_sum(cx, check)?;
        let (tau, p) = (self.in_units(cx.books.clock.dt), self.pressure.potential());
        let of_potential = if reflection > 0.0 {
            2.0 * reflection / tau
        } else {
            0.0
        };
        let [a, b] = [of_potential, 1.0 - reflection].map(|share| share as f32);
        each_block([&mut self.kick_pressure], |number, _, [kick]| {
            rows::update(kick, [p.block(number)], |removed, [p]| a * removed + b * p);
        });
        let force_unit = self.force_unit();
        let force = |number, g: &mut [&mut [f32]; 3]| self.force.write_to(number, g, force_unit);
        let (pressure, g) = (Some(&self.kick_pressure), &mut self.g);
        tallies.extend((self.pressure).take_gradient(
            cx.ranks,
            pressure,
            g,
            force,
            tally_of_pushes,
        ));
        cx.timings.lap(Part::Pressure);
        Ok(self.measure(cx, tallies))
    }

    /// The same with the `g` that was saved.
    pub fn resume(&mut self, cx: &mut Context, g: Vectors) -> Result<Measures> {
        let mut tallies = self.filter_and_sum(cx, None)?;
        self.g = g;
        tallies.extend(each_block(self.g.each_mut(), |_, _, g| {
            tally_of_pushes(g.map(|g| &*g))
        }));
        Ok(self.measure(cx, tallies))
    }

    /// `u`, then the pressure from `q = tr A² − ∇·F`. Returns each block's tally.
    fn filter_and_sum(&mut self, cx: &mut Context, check: Option<u64>) -> Result<Vec<Tally>> {
        let (ranks, grid, lattice) = (cx.ranks, &self.grid, cx.books.frame.lattice(cx.setup));
        (self.force).evaluate(ranks, grid, &*cx.setup.force, &lattice, cx.books.clock.time)?;
        let tallies = self.filter(cx);
        let grid = &self.grid;
        let force_unit = self.force_unit();
        (self.force).take_divergence(&mut self.pressure.source, force_unit);
        let outside = Outside {
            velocity: &self.u,
            share: 1.0,
        };
        let error = (self.pressure).solve(ranks, grid, Some(outside), check, cx.timings)?;
        cx.books.ledger.pressure_error = error;
        Ok(tallies)
    }

    /// `u` and all that is made of its gradient. Returns each block's tally.
    fn filter(&mut self, cx: &mut Context) -> Vec<Tally> {
        let (ranks, grid, source) = (cx.ranks, &self.grid, &mut self.pressure.source);
        grid.convolve(ranks, &self.filter, &self.w, &mut self.u);
        cx.timings.lap(Part::Filter);
        let coarse = self.closure.as_ref().map(|closure| &closure.coarse);
        let (tallies, cells) = survey::survey(ranks, grid, [&self.w, &self.u], coarse, source);
        cx.timings.lap(Part::Measures);
        if let Some(closure) = &mut self.closure {
            let viscosity = cx.setup.viscosity / (self.unit * grid.spacing());
            closure.measure(ranks, &cells, viscosity.min(1e18) as f32);
            cx.timings.lap(Part::Closure);
        }
        tallies
    }

    fn measure(&self, cx: &Context, tallies: Vec<Tally>) -> Measures {
        let (lattice, stream) = (cx.books.frame.lattice(cx.setup), cx.books.frame.stream);
        let mut tally = survey::in_own_units(Tally::of_all(cx.ranks, tallies), &lattice, self.unit);
        tally.sums.uneven_work =
            (self.force).work(cx.ranks, &self.grid, &self.w, self.unit, stream);
        Measures::new(tally, stream, self.force.push())
    }

    /// A force of one in the grid's units.
    fn force_unit(&self) -> f64 {
        self.grid.spacing() / self.unit.powi(2)
    }

    /// The fields, for looking at.
    pub fn view(&self) -> View<'_> {
        View {
            grid: &self.grid,
            unit: self.unit,
            w: &self.w,
            u: &self.u,
            g: &self.g,
            force: &self.force,
            pressure: self.pressure.potential(),
        }
    }

    /// Gives back the memory that only a step needs.
    pub fn make_room(&mut self) {
        (self.patches, self.sums) = Default::default();
    }

    /// The cells that the unit of speed crosses in this time.
    fn in_units(&self, time: f64) -> f64 {
        time * self.unit / self.grid.spacing()
    }

    /// Moves a following box, and books the impulse that is about to leave an open one. Returns the
    /// cells that the stream carries all particles across the lattice.
    fn follow(&self, cx: &mut Context) -> DVec3 {
        let (dt, frame) = (cx.books.clock.dt, &mut cx.books.frame);
        let moved = frame.follow(cx.setup, cx.before.centroid(cx.setup), dt);
        let common_drift = dt * frame.stream / self.grid.home.spacing - moved;
        if self.grid.is_open() {
            let outflow = edge::Outflow {
                velocity: &self.u,
                top_gradient: self.in_rates(cx.before.tops.gradient),
                tau: self.in_units(dt),
                common_drift,
                lattice: frame.lattice(cx.setup),
            };
            let unit = 0.5 * self.unit * self.grid.spacing().powi(2);
            cx.books.ledger.shed += unit * outflow.impulse(cx.ranks, &self.grid);
            cx.timings.lap(Part::Edge);
        }
        common_drift
    }

    fn in_rates(&self, rate: f64) -> f64 {
        rate / self.in_units(1.0)
    }

    /// Re-seeds after the drift, which `u` now holds, and after each round of Brownian jumps.
    fn jump_and_reseed(&mut self, cx: &mut Context, common_drift: DVec3) -> Result<()> {
        let (setup, clock, grid) = (cx.setup, cx.books.clock, &self.grid);
        let variance = 2.0 * setup.viscosity * clock.dt;
        let rounds = setup.increments().map_or(1.0, |_| {
            (variance / (2.0 * DIFFUSION_A_ROUND * grid.spacing().powi(2))).ceil()
        });
        let sums = (self.sums).get_or_insert_with(|| [(); 4].map(|()| grid.scalars()));
        for round in 0..rounds.max(1.0) as u32 {
            let cargo = Cargo {
                carried: &self.w,
                drift: (round == 0).then_some(&self.u),
                common_drift: common_drift * f64::from(round == 0),
                noise: Noise::new(setup, clock.step, round, variance / rounds.max(1.0)),
                copies: setup.scheme.copies,
            };
            let mut particles = Departed {
                ranks: cx.ranks,
                grid,
                patches: &mut self.patches,
                cargo,
            };
            reseed::reseed(cx.ranks, grid, setup, &mut particles, sums, &mut self.g)?;
            if grid.is_open() {
                let drift = common_drift * f64::from(round == 0);
                edge::refill(cx.ranks, grid, drift, &self.w, &mut self.g);
            }
            std::mem::swap(&mut self.w, &mut self.g);
        }
        cx.timings.lap(Part::Reseeding);
        Ok(())
    }

    fn diffuse(&mut self, cx: &mut Context) {
        reseed::diffuse(cx, &self.grid, &mut self.w, &mut self.g);
    }

    /// The mean energy of the particles that are not in an open edge: on the nodes, or after the
    /// drift that `u` holds and this common one.
    fn energy_inside(&self, cx: &mut Context, drift: Option<DVec3>) -> f64 {
        let drift = drift.map(|common| (&self.u, common));
        let squares = edge::squares_inside(cx.ranks, &self.grid, &self.w, drift);
        cx.timings.lap(Part::Measures);
        0.5 * self.unit.powi(2) * squares / self.grid.layout.nodes() as f64
    }

    /// Evaluates the force now, and keeps the unit of speed near what it and the flow make.
    pub fn evaluate_force(&mut self, cx: &mut Context) -> Result<()> {
        let (lattice, time) = (cx.books.frame.lattice(cx.setup), cx.books.clock.time);
        (self.force).evaluate(cx.ranks, &self.grid, &*cx.setup.force, &lattice, time)?;
        let forced = SPEED_AT_REST * (self.force.push().uneven * self.grid.spacing()).sqrt();
        let speed = match cx.books.clock.step {
            0 => vectors::largest_component(cx.ranks, &self.w) * self.unit,
            _ => cx.before.tops.speed.max(cx.before.rms_own_speed()),
        };
        let speed = speed.max(forced);
        if speed > 0.0 && !(UNIT_SLACK.recip()..UNIT_SLACK).contains(&(speed / self.unit)) {
            vectors::rescale(&mut self.w, self.unit / unit_for(speed));
            self.unit = unit_for(speed);
        }
        Ok(())
    }

    /// Applies the closure, and returns the mean energy that it removed.
    fn drain(&mut self, cx: &mut Context, time: f64, drift: DVec3) -> f64 {
        if self.closure.as_ref().is_some_and(|of| !of.is_known()) {
            self.filter(cx);
        }
        let Some(closure) = &self.closure else {
            return 0.0;
        };
        let (motion, w) = ((self.in_units(time), self.grid.wrapped(drift)), &mut self.w);
        let lost = closure.drain(cx.ranks, &self.grid, motion, w, &mut self.g);
        cx.timings.lap(Part::Closure);
        lost * self.unit.powi(2)
    }

    /// The pressure's half of the second kick, which lasts `tau`: it leaves no divergence.
    fn project(&mut self, cx: &mut Context, tau: f64) -> Result<()> {
        let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
        projection::project(cx, &self.grid, poisson, tau, &mut self.w)?;
        poisson.swap_potential(&mut self.kick_pressure);
        Ok(())
    }

    /// Damps the grid scale, so that the step has made no energy beyond the most that the force
    /// could have put in. Returns the mean energy removed.
    fn damp(&mut self, cx: &mut Context, time: f64) -> f64 {
        let push = cx.books.clock.dt * (cx.before.push.uneven + self.force.push().uneven) / 2.0;
        let most = ((cx.before.rms_own_speed() + push) / self.unit).powi(2);
        let least =
            damping::RATE * f64::from(self.closure.is_none()) * time * cx.before.strain_rate();
        let lost = damping::damp(
            cx.ranks,
            &self.grid,
            [least, most],
            &mut self.w,
            &mut self.g,
        );
        cx.timings.lap(Part::Closure);
        lost * self.unit.powi(2)
    }

    fn drive(&mut self, cx: &mut Context) -> Result<()> {
        if let (Some(waves), Some(Drive::Power { power, .. })) = (&self.long_waves, cx.setup.drive)
        {
            let (dt, whole) = (cx.books.clock.dt, 0.5 * cx.before.rms_own_speed().powi(2));
            let energies = [power * dt, whole].map(|energy| energy / self.unit.powi(2));
            let before = vectors::sum_of_squares(cx.ranks, &self.grid, &self.w);
            waves.feed(cx.ranks, &self.grid, energies, &mut self.w)?;
            let gained = vectors::sum_of_squares(cx.ranks, &self.grid, &self.w) - before;
            let unit = 0.5 * self.unit.powi(2) / self.grid.layout.nodes() as f64;
            cx.books.ledger.driving = gained * unit / dt;
            cx.books.ledger.forcing += (2.0 * (whole + power * dt)).sqrt() - (2.0 * whole).sqrt();
            cx.timings.lap(Part::Motion);
        }
        Ok(())
    }

    fn reset_edge(&mut self, cx: &mut Context) -> Result<()> {
        if self.grid.is_open() {
            let top = self.in_rates(cx.before.tops.gradient);
            let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
            edge::reset(cx.ranks, &self.grid, poisson, top, &mut self.w, &mut self.g)?;
            cx.timings.lap(Part::Edge);
        }
        Ok(())
    }
}

fn tally_of_pushes(g: [&[f32]; 3]) -> Tally {
    let mut tally = Tally::default();
    with_scratch([g[0].len()], |[squares]| {
        rows::squares(squares, g);
        tally.sums.acceleration_squared = rows::sum(squares);
        tally.tops.acceleration = rows::largest(squares).sqrt();
    });
    tally
}
