//! Particles that start every step on the nodes. `docs/method.md` can be read beside [`Nodes::step`].

mod beyond;
pub(crate) mod bodies;
pub(crate) mod cells;
pub(crate) mod check;
mod closure;
mod coarse;
mod damping;
mod depth;
mod drive;
mod edge;
mod filter;
mod force;
mod gauge;
pub(crate) mod grid;
mod outflow;
mod poisson;
mod projection;
pub(crate) mod reseed;
pub(crate) mod settle;
mod solids;
pub(crate) mod space;
mod spread;
pub(crate) mod start;
mod surround;
mod survey;
mod sweep;
pub(crate) mod vectors;
pub(crate) mod views;
mod wall_shift;
mod walls;

use crate::boundary::Side;
use crate::context::Context;
use crate::load::Loads;
use crate::measures::Measures;
use crate::noise::{DIFFUSION_A_ROUND, Noise};
use crate::timings::Part;
use crate::{Closure, Drive, Increments, Result};
use beyond::Continuation;
use bodies::Bodies;
use closure::EddyViscosity;
use drive::LongWaves;
use force::NodalForce;
use glam::DVec3;
use grid::{Grid, Vectors, unit_for};
use poisson::Poisson;
use reseed::Spread;
use rles_filter::Patch;
use rles_lattice::{Field, Stencil};
use solids::Outset;
use spread::{Cargo, Departed};
use views::View;
use wall_shift::{CURVATURE, WallShift};

/// The unit of speed is changed once the flow's own is this many times larger or smaller.
const UNIT_SLACK: f64 = 256.0;

/// A flow at rest is measured in this share of the speed that its force gives it over a cell.
const SPEED_AT_REST: f64 = 1e-4;

/// A solid that barely moves is measured in this many cells a step, or its pressure would overflow.
const CRAWL: f64 = 1e-9;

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
    bodies: Option<Bodies>,
    loads: Loads,
    long_waves: Option<LongWaves>,
    patches: Vec<Patch>,
    sums: Option<Spread>,
}

impl Nodes {
    /// Particles that carry the stream plus `unit · w`. Next comes [`Nodes::begin`],
    /// [`Nodes::resume`] or [`Nodes::complete_step`].
    pub fn new(cx: &Context, grid: Grid, w: Vectors, unit: f64) -> Result<Self> {
        let (setup, by_lattice) = (cx.setup, cx.setup.pressure.by_lattice());
        let long_waves = match setup.drive {
            Some(Drive::Power { below, .. }) => Some(LongWaves::new(&grid, below)),
            _ => None,
        };
        let mut force = NodalForce::default();
        force.holding = cx.books.ledger.holding;
        Ok(Self {
            unit,
            w,
            u: grid.vectors(),
            g: grid.vectors(),
            force,
            filter: filter::sharpened(setup.scheme.filter_width)?,
            kick_pressure: grid.scalars(),
            pressure: Poisson::new(&grid, setup.pressure),
            projector: (setup.pressure != by_lattice).then(|| Poisson::new(&grid, by_lattice)),
            closure: (setup.scheme.closure == Closure::Auto).then(|| EddyViscosity::new(&grid)),
            bodies: None,
            loads: Loads::default(),
            long_waves,
            patches: Vec::new(),
            sums: None,
            grid,
        })
    }

    /// Takes the step at whose end the clock stands.
    pub fn step(&mut self, cx: &mut Context) -> Result<Measures> {
        let outset = self.set_out(cx)?;
        let dt = cx.books.clock.dt;
        let tau = self.in_units(dt);

        vectors::add(&mut self.w, tau / 2.0, &self.g);
        cx.books.kick(cx.before.push, dt / 2.0);
        let common_drift = self.follow(cx);
        reseed::drift(&self.grid, &mut self.u, &self.g, tau);
        self.trip_wakes(cx);
        cx.timings.lap(Part::Motion);
        let carried = self.energy_inside(cx, Some(common_drift));
        self.jump_and_reseed(cx, common_drift)?;
        reseed::diffuse(cx, &self.grid, &mut self.w, &mut self.g);
        cx.books.ledger.subgrid_loss = (carried - self.energy_inside(cx, None)) / dt;
        self.complete_step(cx, common_drift, outset)
    }

    /// The rest of a step, once the particles are back on the nodes. `drift` is how far the stream
    /// has carried them since they were last surveyed there.
    pub fn complete_step(
        &mut self,
        cx: &mut Context,
        drift: DVec3,
        mut outset: Outset,
    ) -> Result<Measures> {
        let clock = cx.books.clock;
        let (dt, elapsed) = (clock.dt, clock.time - clock.seeded_at);
        let drained = self.drain(cx, elapsed, drift);
        let change = self.evaluate_force(cx)?;
        outset.rescale(change);
        self.force.add_to(&mut self.w, dt / 2.0 / self.unit);
        cx.books.kick(self.force.push(), dt / 2.0);
        cx.timings.lap(Part::Motion);
        self.place_bodies(cx)?;
        self.hold_walls(cx, clock.time)?;
        match cx.setup.holds_fluid() {
            true => self.project_among_solids(cx, outset)?,
            false => self.project(cx)?,
        }
        let damped = self.damp(cx, elapsed);
        cx.books.ledger.subgrid_loss += (drained + damped) / dt;
        self.drive(cx)?;
        self.reset_edge(cx)?;
        self.hold_walls(cx, clock.time)?;
        self.settle(cx)
    }

    /// A force of one in the grid's units.
    fn force_unit(&self) -> f64 {
        self.grid.spacing() / self.unit.powi(2)
    }

    /// The fields, for looking at.
    pub fn view(&self) -> View<'_> {
        let is_held = self.bodies.is_some() || self.grid.sides.has(Side::NoSlip);
        View {
            grid: &self.grid,
            unit: self.unit,
            w: &self.w,
            u: &self.u,
            g: &self.g,
            force: &self.force,
            pressure: match is_held {
                true => &self.kick_pressure,
                false => &self.pressure.potential,
            },
            filter: &self.filter,
            bodies: self.bodies.as_ref(),
        }
    }

    /// On each body.
    pub fn loads(&self) -> &Loads {
        &self.loads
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
        if self.grid.sides.has_edge() && !self.grid.sides.is_sparse() {
            let outflow = outflow::Outflow {
                velocity: &self.u,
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
        let (setup, clock) = (cx.setup, cx.books.clock);
        let variance = 2.0 * setup.viscosity * clock.dt;
        let rounds = setup.increments().map_or(1.0, |_| {
            let longest = 2.0 * DIFFUSION_A_ROUND * self.grid.spacing().powi(2);
            (variance / longest).ceil().max(1.0)
        });
        for round in 0..rounds as u32 {
            let ahead = 1.0 - (f64::from(round) + 0.5) / rounds;
            self.hold_walls(cx, clock.time - ahead * clock.dt)?;
            WallShift::apply(cx.ranks, &self.grid, CURVATURE, &mut self.w);
            let noise = Noise::new(setup, clock.step, round, variance / rounds);
            let own_jumps = (setup.increments() == Some(Increments::Independent)).then_some(noise);
            if round == 0 || own_jumps.is_some() {
                self.reseed(cx, (round == 0).then_some(common_drift), own_jumps)?;
            }
            if setup.increments() == Some(Increments::Antithetic) {
                let jumps = (noise, setup.scheme.copies);
                sweep::jump(cx.ranks, &self.grid, jumps, &mut self.w, &mut self.g);
            }
        }
        cx.timings.lap(Part::Reseeding);
        Ok(())
    }

    /// Once, after the drift if its common part is given, and after independent jumps if any.
    fn reseed(&mut self, cx: &Context, drift: Option<DVec3>, noise: Option<Noise>) -> Result<()> {
        let (grid, common_drift) = (&self.grid, drift.unwrap_or_default());
        let copies = noise.map_or(1, |_| cx.setup.scheme.copies);
        let mut particles = Departed {
            ranks: cx.ranks,
            grid,
            patches: &mut self.patches,
            cargo: Cargo {
                carried: &self.w,
                drift: drift.map(|_| &self.u),
                common_drift,
                noise,
                copies,
                sharpness: noise.map_or(reseed::sharpness(cx.books.clock.parts), |_| 1.0),
            },
        };
        let sums = (self.sums).get_or_insert_with(|| [(); 4].map(|()| grid.scalars()));
        let jumps = (noise.map(|_| Increments::Independent), copies);
        reseed::reseed(cx.ranks, grid, jumps, &mut particles, sums, &mut self.g)?;
        if grid.sides.has_edge() {
            edge::refill(cx.ranks, grid, common_drift, &self.w, &mut self.g);
        }
        std::mem::swap(&mut self.w, &mut self.g);
        Ok(())
    }

    /// The mean energy of the particles that are not in an open edge: on the nodes, or after the
    /// drift that `u` holds and this common one.
    fn energy_inside(&self, cx: &mut Context, drift: Option<DVec3>) -> f64 {
        let drift = drift.map(|common| (&self.u, common));
        let squares = edge::squares_inside(cx.ranks, &self.grid, &self.w, drift);
        cx.timings.lap(Part::Measures);
        0.5 * self.unit.powi(2) * squares / self.grid.volume() + self.energy_along_stream(cx)
    }

    /// Evaluates the force now, and [fits the unit](Nodes::fit_unit) to it.
    fn evaluate_force(&mut self, cx: &mut Context) -> Result<f64> {
        let (lattice, time) = (cx.books.frame.lattice(cx.setup), cx.books.clock.time);
        (self.force).evaluate(cx.ranks, &self.grid, &*cx.setup.force, &lattice, time)?;
        self.fit_unit(cx)
    }

    /// Keeps the unit of speed near what the flow, the force and the solids make. Returns the old
    /// one over the new.
    fn fit_unit(&mut self, cx: &mut Context) -> Result<f64> {
        let old = self.unit;
        let [of_solids, acceleration] = solids::fastest(cx)?;
        let acceleration = acceleration.max(self.force.push().uneven);
        let forced = SPEED_AT_REST * (acceleration * self.grid.spacing()).sqrt();
        let speed = match cx.books.clock.step {
            0 => vectors::largest_component(cx.ranks, &self.w) * self.unit,
            _ => cx.before.tops.speed.max(cx.before.rms_own_speed()),
        };
        let crawl = CRAWL * self.grid.spacing() / cx.books.clock.free_step.max(cx.books.clock.dt);
        let crawl = if of_solids > 0.0 && crawl.is_finite() {
            crawl
        } else {
            0.0
        };
        let speed = speed.max(forced).max(of_solids).max(crawl);
        if speed > 0.0 && !(UNIT_SLACK.recip()..UNIT_SLACK).contains(&(speed / self.unit)) {
            vectors::rescale(&mut self.w, self.unit / unit_for(speed));
            let pressure = std::array::from_mut(&mut self.kick_pressure);
            vectors::rescale(pressure, (self.unit / unit_for(speed)).powi(2).min(1e30));
            self.unit = unit_for(speed);
        }
        Ok(old / self.unit)
    }

    /// Applies the closure, and returns the mean energy that it removed.
    fn drain(&mut self, cx: &mut Context, time: f64, drift: DVec3) -> f64 {
        if self.closure.as_ref().is_some_and(|of| !of.is_known()) {
            self.filter(cx);
        }
        let Some(closure) = &self.closure else {
            return 0.0;
        };
        let along_stream = self.energy_along_stream(cx);
        let (motion, w) = ((self.in_units(time), self.grid.wrapped(drift)), &mut self.w);
        let lost = closure.drain(cx.ranks, &self.grid, motion, w, &mut self.g);
        cx.timings.lap(Part::Closure);
        lost * self.unit.powi(2) + along_stream - self.energy_along_stream(cx)
    }

    /// The pressure's half of the second kick: it leaves no divergence.
    fn project(&mut self, cx: &mut Context) -> Result<()> {
        let tau = self.in_units(cx.books.clock.dt) / 2.0;
        let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
        projection::project(cx.ranks, &self.grid, poisson, tau, &mut self.w)?;
        std::mem::swap(&mut poisson.potential, &mut self.kick_pressure);
        cx.timings.lap(Part::Projection);
        Ok(())
    }

    /// Damps the grid scale, so that the step has made no energy beyond the most that the force
    /// could have put in. Returns the mean energy removed.
    fn damp(&mut self, cx: &mut Context, time: f64) -> f64 {
        let push = cx.books.clock.dt * (cx.before.push.uneven + self.force.push().uneven) / 2.0;
        let most = ((cx.before.rms_own_speed() + push) / self.unit).powi(2);
        // No such bound is known on the work of walls and bodies.
        let excess = (self.centre(cx) - most) * f64::from(!cx.setup.holds_fluid());
        let least =
            damping::RATES[usize::from(self.closure.is_some())] * time * cx.before.strain_rate();
        let lost = damping::damp(
            cx.ranks,
            &self.grid,
            [least, excess],
            &mut self.w,
            &mut self.g,
        );
        cx.timings.lap(Part::Closure);
        lost * self.unit.powi(2)
    }

    /// In a box with no edge, takes from `w` its mean: the stream's gain from walls and bodies, or
    /// else an error. Returns the mean of `|w|²` before.
    fn centre(&mut self, cx: &mut Context) -> f64 {
        let (squares, mean) = vectors::means(cx.ranks, &self.grid, &self.w);
        if !self.grid.sides.has_edge() {
            let mean = mean * self.grid.sides.free_axes();
            vectors::shift(&mut self.w, -mean);
            if cx.setup.holds_fluid() || cx.books.clock.step == 0 && self.grid.sides.has_walls() {
                cx.books.frame.stream += self.unit * mean;
            }
        }
        squares
    }

    fn drive(&mut self, cx: &mut Context) -> Result<()> {
        let (clock, ledger) = (cx.books.clock, &mut cx.books.ledger);
        if let Some(Drive::MeanVelocity(wanted)) = cx.setup.drive {
            let lack = wanted - std::mem::replace(&mut cx.books.frame.stream, wanted);
            ledger.holding += clock.above_rounding() * lack / clock.dt;
            ledger.driving += lack.dot(wanted) * (1.0 - clock.above_rounding()) / clock.dt;
            ledger.forcing += lack.length();
            self.force.holding = ledger.holding;
        }
        if let (Some(waves), Some(Drive::Power { power, .. })) = (&self.long_waves, cx.setup.drive)
        {
            let (dt, whole) = (clock.dt, 0.5 * cx.before.rms_own_speed().powi(2));
            let energies = [power * dt, whole].map(|energy| energy / self.unit.powi(2));
            let before = vectors::sum_of_squares(cx.ranks, &self.grid, &self.w);
            waves.feed(cx.ranks, &self.grid, energies, &mut self.w)?;
            let gained = vectors::sum_of_squares(cx.ranks, &self.grid, &self.w) - before;
            let unit = 0.5 * self.unit.powi(2) / self.grid.layout.nodes() as f64;
            ledger.driving += gained * unit / dt;
            ledger.forcing += (2.0 * (whole + power * dt)).sqrt() - (2.0 * whole).sqrt();
            cx.timings.lap(Part::Motion);
        }
        Ok(())
    }

    /// Gives the edge the velocity that the vorticity inside induces. An unbounded flow first
    /// moves to other blocks, if that needs them.
    fn reset_edge(&mut self, cx: &mut Context) -> Result<()> {
        if !self.grid.sides.has_edge() {
            return Ok(());
        }
        let top = self.in_rates(cx.before.tops.gradient);
        edge::inner_vorticity(cx.ranks, &self.grid, top, &self.w, &mut self.g);
        let next = match cx.setup.sides().is_sparse() {
            true => space::next_grid(cx, &self.grid, [&self.w, &self.g], self.in_units(1.0))?,
            false => None,
        };
        if let Some(next) = next {
            self.move_to(cx, next)?;
            cx.timings.lap(Part::Blocks);
        } else {
            let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
            let fields = [&mut self.g, &mut self.u];
            edge::reset(cx.ranks, &self.grid, poisson, fields, &mut self.w)?;
            cx.timings.lap(Part::Edge);
        }
        Ok(())
    }

    /// Continues the flow, whose vorticity `g` holds, on other blocks.
    fn move_to(&mut self, cx: &mut Context, grid: Grid) -> Result<()> {
        self.make_room();
        let mut poisson = Poisson::new(&grid, cx.setup.pressure.by_lattice());
        let mut continued = Continuation {
            ranks: cx.ranks,
            from: &self.grid,
            to: &grid,
            poisson: &mut poisson,
        };
        let w = continued.velocity(&self.w, &self.g)?;
        let share = match cx.setup.holds_fluid() {
            true => 1.0,
            false => self.in_units(cx.books.clock.dt) / 2.0,
        };
        let pressure = continued.pressure(&self.kick_pressure, share, [&self.w, &w])?;
        // The same motion in fewer nodes has a higher rms speed.
        let gain = (self.grid.volume() / grid.volume()).sqrt().max(1.0);
        cx.books.ledger.initial_speed *= gain;
        let loads = std::mem::take(&mut self.loads);
        *self = Self::new(cx, grid, w, self.unit)?;
        *self.projector.as_mut().unwrap_or(&mut self.pressure) = poisson;
        (self.kick_pressure, self.loads) = (pressure, loads);
        Ok(())
    }
}
