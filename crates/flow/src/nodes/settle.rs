//! The end of a step: the filtered velocity, the pressure and the acceleration that the particles
//! on the nodes give.

use super::grid::Vectors;
use super::poisson::{Outside, add_gradient_to};
use super::surround::VELOCITY;
use super::{Nodes, check, survey, vectors};
use crate::context::Context;
use crate::load::Loads;
use crate::measures::{Measures, Tally};
use crate::timings::Part;
use crate::{Drive, Result};
use rles_lattice::{Field, each_block, rows, with_scratch};

/// The share of what the projection removed beyond the pressure that the next kick adds back.
///
/// The projection removes up to 1.065 times a short wave, and that times `1 + REFLECTION` must stay
/// under 2, or the wave grows from step to step.
const REFLECTION: f64 = 0.8;

/// What a checkpoint holds beside the carried velocity.
pub(crate) struct Kept {
    pub g: Vectors,
    /// The pressure and the loads of a flow that solids hold.
    pub held: Option<(Field<f32>, Loads)>,
}

impl Nodes {
    /// Fits an initial flow to its walls and bodies, and to unbounded space.
    pub fn begin(&mut self, cx: &mut Context) -> Result<Measures> {
        if cx.setup.sides().is_sparse() {
            self.reset_edge(cx)?;
        }
        self.evaluate_force(cx)?;
        if let Some(Drive::MeanVelocity(wanted)) = cx.setup.drive {
            cx.books.frame.stream = wanted;
        }
        self.place_bodies(cx)?;
        if let Some((scene, work, _)) = self.scene(cx) {
            scene.fit(cx.ranks, work)?;
        }
        self.hold_walls(cx, 0.0)?;
        if cx.setup.holds_fluid() || self.grid.sides.has_walls() {
            self.centre(cx);
        }
        if let Some(Drive::MeanVelocity(wanted)) = cx.setup.drive {
            cx.books.frame.stream = wanted;
        }
        self.hold_walls(cx, 0.0)?;
        self.settle(cx)
    }

    /// Works out `u` and `g` from `w`, and measures the flow.
    pub(super) fn settle(&mut self, cx: &mut Context) -> Result<Measures> {
        let clock = cx.books.clock;
        let tallies = self.filter_and_survey(cx)?;
        if !cx.setup.holds_fluid() {
            cx.books.ledger.pressure_error = self.sum_pressure(cx, check::due_at(clock.step))?;
            self.reflect(clock.dt, REFLECTION * clock.fullness());
        } else if clock.step == 0 {
            self.first_pressure(cx)?;
        }
        self.accelerate(cx);
        Ok(self.measure(cx, tallies))
    }

    /// The same with what was saved. The first format has none of that.
    pub fn resume(&mut self, cx: &mut Context, kept: Option<Kept>) -> Result<Measures> {
        let tallies = self.filter_and_survey(cx)?;
        let (g, held) = kept.map_or((None, None), |kept| (Some(kept.g), kept.held));
        match held {
            Some(held) => (self.kick_pressure, self.loads) = held,
            None => {
                self.sum_pressure(cx, None)?;
                self.reflect(0.0, 0.0);
            }
        }
        match g {
            Some(g) => self.g = g,
            None => self.accelerate(cx),
        }
        Ok(self.measure(cx, tallies))
    }

    /// `u`, and the pressure's source `q = tr A² − ∇·F`. Returns each block's tally.
    fn filter_and_survey(&mut self, cx: &mut Context) -> Result<Vec<Tally>> {
        let (lattice, time) = (cx.books.frame.lattice(cx.setup), cx.books.clock.time);
        (self.force).evaluate(cx.ranks, &self.grid, &*cx.setup.force, &lattice, time)?;
        let tallies = self.filter(cx);
        let force_unit = self.force_unit();
        (self.force).take_divergence(&mut self.pressure.source, force_unit);
        if self.bodies.is_none() {
            self.place_bodies(cx)?;
        }
        self.move_with_bodies(cx);
        Ok(tallies)
    }

    /// `u` and all that is made of its gradient. Returns each block's tally.
    pub(super) fn filter(&mut self, cx: &mut Context) -> Vec<Tally> {
        let (ranks, grid, source) = (cx.ranks, &self.grid, &mut self.pressure.source);
        grid.convolve(ranks, &self.filter, (&self.w, VELOCITY), &mut self.u);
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

    pub(super) fn sum_pressure(
        &mut self,
        cx: &mut Context,
        check: Option<u64>,
    ) -> Result<Option<f64>> {
        let (outside, checked) = (
            Outside::of_pressure(&self.u),
            check.zip(Some(&mut *cx.timings)),
        );
        (self.pressure).solve(cx.ranks, &self.grid, Some(outside), checked)
    }

    /// The next kick's pressure: `p`, and a share of what the projection removed beyond it.
    fn reflect(&mut self, dt: f64, share: f64) {
        let of_removed = if share > 0.0 {
            2.0 * share / self.in_units(dt)
        } else {
            0.0
        };
        let ([a, b], p) = (
            [of_removed, 1.0 - share].map(|of| of as f32),
            &self.pressure.potential,
        );
        each_block([&mut self.kick_pressure], |number, _, [kick]| {
            rows::update(kick, [p.block(number)], |removed, [p]| a * removed + b * p);
        });
    }

    /// `g = F − ∇p`
    pub(super) fn accelerate(&mut self, cx: &mut Context) {
        let skin = (self.scene(cx))
            .map(|(scene, work, _)| scene.skin_acceleration(cx.ranks, work.w, work.scratch[1]));
        let unit = self.force_unit();
        let force = |number, g: &mut [&mut [f32]; 3]| self.force.write_to(number, g, unit);
        add_gradient_to(
            cx.ranks,
            &self.grid,
            (-1.0, &self.kick_pressure),
            &mut self.g,
            force,
        );
        if let Some(((scene, work, _), skin)) = self.scene(cx).zip(skin) {
            scene.accelerate(&skin, work.scratch[1]);
        }
        cx.timings.lap(Part::Pressure);
    }

    fn measure(&self, cx: &Context, mut tallies: Vec<Tally>) -> Measures {
        let (lattice, stream) = (cx.books.frame.lattice(cx.setup), cx.books.frame.stream);
        let pushes = |number| tally_of_pushes(super::grid::on_block(&self.g, number));
        tallies.extend(vectors::of_blocks(&self.grid, pushes));
        let mut tally = survey::in_own_units(Tally::of_all(cx.ranks, tallies), &lattice, self.unit);
        tally.sums.uneven_work =
            (self.force).work(cx.ranks, &self.grid, &self.w, self.unit, stream);
        Measures::new(tally, stream, self.force.push())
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
