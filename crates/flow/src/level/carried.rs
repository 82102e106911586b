//! The parts of a step that serve the scalars, the inflows, and forces that answer the flow.

use super::Level;
use crate::Result;
use crate::context::Context;
use crate::faces::wall_shift::{FLUX, WallShift};
use crate::grid::poisson::add_gradient_to;
use crate::grid::surround::VELOCITY;
use crate::grid::{Vectors, unit_for, vectors};
use crate::scalars::{Passage, Surfaces, Surroundings, TURBULENT_PRANDTL};
use crate::stages::feedback::State;
use crate::stages::weights::Weights;
use crate::timings::Part;
use glam::DVec3;

/// The projections by which the start makes way for an inflow.
const PASSES: usize = 4;

/// Borrows these parts of a level alone, so that its scalars and its scratch stay free.
macro_rules! surroundings {
    ($level:ident, $cx:ident, $time:expr) => {
        Surroundings {
            state: State {
                setup: $cx.setup,
                grid: &$level.grid,
                time: $time,
                w: &$level.w,
                unit: $level.unit,
                stream: $cx.globals.frame.stream,
            },
            surfaces: Surfaces::new(
                $cx.setup,
                (&$level.grid, $level.weights.as_ref()),
                &$level.inlets,
                $cx.globals.frame.stream,
            ),
            bodies: $level.bodies.as_ref(),
            covered: $level.weights.as_ref().and_then(Weights::covered),
        }
    };
}

impl Level {
    /// Whether its scalars meet those of this parent. One that holds just the mean between two
    /// walls would undo their layers, so the level before lets them flow out freely.
    pub(super) fn shares_scalars_with(parent: &Self) -> bool {
        parent.grid.tier.is_between_walls == [false; 3]
    }

    pub fn start_scalars(&mut self, cx: &Context) -> Result<()> {
        self.scalars.start(cx, &self.grid)
    }

    pub(super) fn fit_scalars(&mut self, cx: &Context) -> Result<()> {
        self.scalars
            .fit(cx, &surroundings!(self, cx, 0.0), &mut self.g)
    }

    /// Adds to a start the potential flow that lets the inflows in, after the parent's `change`.
    /// Returns its own.
    pub fn let_in(
        &mut self,
        cx: &mut Context,
        change: Option<&(Vectors, f64)>,
    ) -> Result<(Vectors, f64)> {
        self.inlets.evaluate(cx.setup, &self.grid, 0.0)?;
        let fastest =
            (self.unit * vectors::largest_component(cx.ranks, &self.w)).max(self.inlets.speed);
        self.change_unit(unit_for(fastest));
        let mut own = self.w.clone();
        if let Some((margin, (change, unit))) = self.margin.as_ref().zip(change) {
            for axis in 0..3 {
                margin.link.down(
                    cx.ranks,
                    VELOCITY[axis],
                    (unit / self.unit, &change[axis]),
                    &mut self.g[axis],
                );
            }
            vectors::add(&mut self.w, 1.0, &self.g);
        }
        for _ in 0..PASSES {
            self.inlets.open(&self.grid, self.unit, &mut self.w);
            self.project(cx, None)?;
            self.book_potential();
        }
        vectors::add(&mut own, -1.0, &self.w);
        Ok((own, -self.unit))
    }

    /// After the first kick. The velocity is kept, since its mean with the next carries the scalars.
    pub(super) fn set_scalars_out(&mut self, cx: &mut Context) -> Result<()> {
        if self.scalars.values.is_empty() {
            return Ok(());
        }
        let time = cx.globals.clock.seeded_at;
        self.hold_walls(cx, time)?;
        self.scalars
            .set_out(cx, &surroundings!(self, cx, time), &mut self.g);
        match &mut self.passage {
            Some(passage) => {
                (0..3).for_each(|n| passage[n].values_mut().copy_from_slice(self.w[n].values()))
            }
            none => *none = Some(self.w.clone()),
        }
        cx.timings.lap(Part::Scalars);
        Ok(())
    }

    /// Before the second kick. The stream has carried the particles by `common`.
    pub(super) fn carry_scalars(
        &mut self,
        cx: &mut Context,
        parent: Option<&Self>,
        common: DVec3,
    ) -> Result<()> {
        let Some(mut velocity) = self.passage.take() else {
            return Ok(());
        };
        let (clock, tau) = (cx.globals.clock, self.in_units(cx.globals.clock.dt));
        self.hold_walls(cx, clock.time)?;
        vectors::add(&mut velocity, 1.0, &self.w);
        WallShift::apply(cx.ranks, &self.grid, FLUX, &mut velocity);
        let (eddies, moves) = (&mut self.u[0], |body: usize| cx.setup.bodies[body].moves());
        match &self.closure {
            Some(closure) => closure.on_nodes(
                cx.ranks,
                &self.grid,
                (tau / TURBULENT_PRANDTL, self.grid.wrapped(common)),
                eddies,
            ),
            None => eddies.values_mut().fill(0.0),
        }
        (self.bodies.iter()).for_each(|bodies| bodies.stir_cores(moves, eddies));
        let passage = Passage {
            velocity: &velocity,
            factors: 0.5 * tau / self.grid.cell(),
            common,
        };
        let eddies = Some(&*eddies).filter(|_| self.closure.is_some() || self.bodies.is_some());
        self.scalars.arrive(
            cx,
            &surroundings!(self, cx, clock.time),
            passage,
            eddies,
            &mut self.g,
        )?;
        if let Some((margin, parent)) = self
            .margin
            .as_ref()
            .zip(parent.filter(|of| Self::shares_scalars_with(of)))
        {
            let outer = (&parent.scalars, parent.share_of_step(clock.time));
            self.scalars.follow(
                cx.ranks,
                (&self.grid, &margin.link),
                outer,
                clock.fullness() as f32,
                &mut self.g[0],
            );
        }
        self.passage = Some(velocity);
        cx.timings.lap(Part::Scalars);
        Ok(())
    }

    pub fn forget_formulas(&mut self) {
        self.force.handed_mut();
        self.inlets = Default::default();
    }

    /// For the flow as it stands.
    pub fn evaluate_force(&mut self, cx: &Context) -> Result<()> {
        let state = surroundings!(self, cx, cx.globals.clock.time).state;
        let lattice = cx.globals.frame.lattice(cx.setup);
        self.force.evaluate(
            cx.ranks,
            (state, &self.scalars.values),
            self.weights.as_ref(),
            &lattice,
        )
    }

    /// For the flow as the second kick will leave it, if that is like the first.
    pub(super) fn foresee_force(&mut self, cx: &Context) -> Result<()> {
        if cx.setup.feedback.is_none() {
            return self.evaluate_force(cx);
        }
        let (half, unit) = (cx.globals.clock.dt / 2.0, self.unit);
        let kicked = |number, v: &mut [&mut [f32]; 3]| self.force.write_to(number, v, half / unit);
        add_gradient_to(
            cx.ranks,
            &self.grid,
            (-self.in_units(half), &self.kick_pressure),
            &mut self.g,
            kicked,
        );
        vectors::add(&mut self.g, 1.0, &self.w);
        let state = State {
            w: &self.g,
            stream: cx.globals.frame.stream + half * self.force.summary().mean,
            ..surroundings!(self, cx, cx.globals.clock.time).state
        };
        self.force.evaluate(
            cx.ranks,
            (state, &self.scalars.values),
            self.weights.as_ref(),
            &cx.setup.lattice,
        )
    }

    /// The highest rate at which forces and sources change a flow of this speed.
    pub(super) fn response(&self, cx: &Context, speed: f64) -> f64 {
        let state = surroundings!(self, cx, cx.globals.clock.time).state;
        state.response(cx.ranks, &self.scalars.values, speed, &self.scalars.spans())
    }
}
