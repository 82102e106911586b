//! The scalars on one level, and their step: half of the sources and the diffusion, the passage
//! with the particles, and the other half.

mod advect;
mod diffuse;
mod lines;
mod nesting;
mod surfaces;

use crate::context::Context;
use crate::grid::vectors::{combine, sum_over_blocks};
use crate::grid::{Grid, Vectors};
use crate::noise::Noise;
use crate::saved::incomplete;
use crate::solids::Bodies;
use crate::space::flat_length;
use crate::stages::feedback::State;
use crate::{Error, Result, Saved, Setup, rounded};
pub(crate) use advect::Passage;
use advect::Sweep;
use diffuse::{DIFFUSION_A_ROUND, Round};
use rles_lattice::{Field, Ranks, add_up, each_block, rows, share};
use surfaces::FACES;
pub(crate) use surfaces::Surfaces;

/// The closure's viscosity over its diffusivity; Moin et al. (1991) find 0.4 to 0.7 away from walls.
pub(crate) const TURBULENT_PRANDTL: f64 = 0.6;

/// With less `κ δ / h²` than this, a step's diffusion is not split in halves, which saves a round.
const LEAST_TO_SPLIT: f64 = 0.05;

pub(crate) struct Scalars {
    /// Each less its offset.
    pub values: Vec<Field<f32>>,
    /// The same before the level's step, while its child catches up.
    pub earlier: Vec<Field<f32>>,
    /// The least and the most that each has been.
    pub ranges: Vec<[f32; 2]>,
    /// For each and for each surface, the mean rate into the fluid over the last step. Within a
    /// step it is this rank's amount so far, in cells.
    pub fluxes: Vec<f64>,
    /// For each, what the parent cannot resolve of the fluid at rest, if that is stratified.
    unresolved: Vec<Option<Field<f32>>>,
    /// What each amounts to as the particles set out, in a lone box.
    totals: Vec<f64>,
}

/// What the scalars' step reads.
pub(crate) struct Surroundings<'a> {
    pub state: State<'a>,
    pub surfaces: Surfaces<'a>,
    pub bodies: Option<&'a Bodies>,
    /// The share of each node that lies under a finer level.
    pub covered: Option<&'a Field<f32>>,
}

impl Scalars {
    /// With zeros.
    pub fn new(setup: &Setup, grid: &Grid) -> Self {
        let count = setup.scalars.len();
        Self {
            values: (0..count).map(|_| grid.scalars()).collect(),
            earlier: Vec::new(),
            ranges: vec![[0.0; 2]; count],
            fluxes: vec![0.0; count * (FACES + setup.bodies.len())],
            unresolved: Vec::new(),
            totals: vec![0.0; count],
        }
    }

    /// Gives each its initial value.
    pub fn start(&mut self, cx: &Context, grid: &Grid) -> Result<()> {
        let [low, high] = cx.setup.limits();
        for (field, scalar) in self
            .values
            .iter_mut()
            .zip(&cx.setup.scalars)
            .filter(|of| of.1.initial.varies_in_space())
        {
            let offset = scalar.offset(&cx.setup.lattice);
            let at = |node| {
                scalar
                    .initial
                    .at_place(grid.tier.lattice.position_at(node).clamp(low, high), 0.0)
            };
            *field = Field::from_fn(&grid.layout, |node| (at(node) - offset) as f32);
        }
        self.widen_ranges(cx)
    }

    /// Gives them their values on walls and bodies at the start.
    pub fn fit(
        &mut self,
        cx: &Context,
        around: &Surroundings,
        scratch: &mut Vectors,
    ) -> Result<()> {
        for number in 0..self.values.len() {
            self.spread(cx, around, number, (0.0, 0), None, scratch);
        }
        self.fluxes.fill(0.0);
        self.widen_ranges(cx)
    }

    /// Adds all but their fields to a checkpoint, under their level's number.
    pub fn save(&self, level: usize, saved: &mut Saved) {
        let ranges = Vec::from_iter(self.ranges.as_flattened().iter().map(|&end| f64::from(end)));
        saved.add_numbers(&format!("level_{level}_ranges"), &ranges);
        saved.add_numbers(&format!("level_{level}_fluxes"), &self.fluxes);
    }

    pub fn restore(&mut self, level: usize, saved: &Saved) -> Result<()> {
        let [ranges, fluxes] =
            ["ranges", "fluxes"].map(|what| saved.numbers(&format!("level_{level}_{what}")));
        if ranges.len() != 2 * self.ranges.len() || fluxes.len() != self.fluxes.len() {
            return Err(incomplete("a scalar"));
        }
        self.ranges = ranges
            .as_chunks()
            .0
            .iter()
            .map(|ends| ends.map(|end| end as f32))
            .collect();
        self.fluxes = fluxes;
        Ok(())
    }

    /// The range of each.
    pub fn spans(&self) -> Vec<f64> {
        self.ranges
            .iter()
            .map(|&[low, high]| f64::from(high) - f64::from(low))
            .collect()
    }

    /// Before the particles move, with the bodies where they were.
    pub fn set_out(&mut self, cx: &Context, around: &Surroundings, scratch: &mut Vectors) {
        let dt = cx.globals.clock.dt;
        self.fluxes.fill(0.0);
        around
            .state
            .add_sources(&mut self.values, around.covered, dt / 2.0, false);
        for number in 0..self.values.len() {
            let rounds = rounds(cx, around.state.grid, number)[0];
            self.spread(
                cx,
                around,
                number,
                (dt / 2.0 * rounds.min(1) as f64, rounds),
                None,
                scratch,
            );
            self.totals[number] = self.total(cx.ranks, around, number, &scratch[0], |value| value);
        }
    }

    /// The rest of the step. `eddies` has what the closure adds to `κ δ / h²`.
    pub fn arrive(
        &mut self,
        cx: &Context,
        around: &Surroundings,
        passage: Passage,
        eddies: Option<&Field<f32>>,
        scratch: &mut Vectors,
    ) -> Result<()> {
        let (grid, dt) = (around.state.grid, cx.globals.clock.dt);
        self.hold_halfway(cx, around, scratch);
        self.widen_ranges(cx)?;
        let sweeps = passage.sweeps(cx.ranks, grid);
        for number in 0..self.values.len() {
            self.advect(cx, around, number, &sweeps, scratch);
            let [before, after] = rounds(cx, grid, number);
            self.spread(
                cx,
                around,
                number,
                (dt / (1 + before.min(1)) as f64, after),
                eddies,
                scratch,
            );
        }
        around
            .state
            .add_sources(&mut self.values, around.covered, dt / 2.0, true);
        for number in (0..self.values.len()).filter(|&n| cx.setup.scalars[n].source.is_some()) {
            self.spread(cx, around, number, (0.0, 0), None, scratch);
        }
        add_up(cx.ranks, &mut self.fluxes);
        let given = &cx.setup.lattice;
        let volume = grid.tier.node_volume * given.cell_volume() / flat_length(given);
        self.fluxes
            .iter_mut()
            .for_each(|amount| *amount *= volume / dt);
        self.widen_ranges(cx)
    }

    /// Gives the walls of a box with an inflow the values that they have at the middle of the step.
    fn hold_halfway(
        &mut self,
        cx: &Context,
        around: &Surroundings,
        [capacity, fluid, _]: &mut Vectors,
    ) {
        if cx.setup.openings().next().is_none() {
            return;
        }
        for (number, scalar) in cx.setup.scalars.iter().enumerate() {
            (around.bodies).inspect(|bodies| bodies.capacities(scalar, [capacity, fluid]));
            let fluid = around.bodies.map(|_| &*fluid);
            let walls = around.surfaces.on_walls(number, around.state.time, fluid);
            let before = self.total(cx.ranks, around, number, capacity, |value| value);
            let (field, gains) = self.lend(number);
            walls.apply([0.0, 0.5], field, gains);
            self.totals[number] +=
                self.total(cx.ranks, around, number, capacity, |value| value) - before;
        }
    }

    /// One scalar's field, and its amounts by surface.
    fn lend(&mut self, number: usize) -> (&mut Field<f32>, &mut [f64]) {
        let surfaces = self.fluxes.len() / self.values.len();
        (
            &mut self.values[number],
            &mut self.fluxes[number * surfaces..][..surfaces],
        )
    }

    /// Diffuses one over a span of time, in some rounds, and keeps to its conditions. Its capacity
    /// is left in the first scratch field.
    fn spread(
        &mut self,
        cx: &Context,
        around: &Surroundings,
        number: usize,
        (span, rounds): (f64, u32),
        eddies: Option<&Field<f32>>,
        [capacity, fluid, spare]: &mut Vectors,
    ) {
        let (State { grid, time, .. }, scalar) = (around.state, &cx.setup.scalars[number]);
        around
            .bodies
            .inspect(|bodies| bodies.capacities(scalar, [capacity, fluid]));
        let walls = around
            .surfaces
            .on_walls(number, time, around.bodies.map(|_| &*fluid));
        let ((field, gains), span) = (self.lend(number), span / f64::from(rounds.max(1)));
        walls.apply([0.0, 1.0], field, gains);
        for count in 0..rounds.max(1) {
            let is_later = u32::from(time == cx.globals.clock.time);
            let noise = Noise::new(cx.setup, cx.globals.clock.step, 2 * count + is_later, 0.0);
            let round = Round {
                grid,
                diffusion: scalar.diffusivity * span,
                noise: cx
                    .setup
                    .is_brownian()
                    .then(|| noise.on_level(grid.tier.number).of_scalar(number)),
                eddies: eddies.filter(|_| count == 0),
                capacity: around.bodies.map(|_| &*capacity),
                is_sloped: scalar
                    .faces
                    .each_ref()
                    .map(|ends| ends.each_ref().map(Option::is_some)),
            };
            for axis in grid
                .varying_axes()
                .filter(|_| rounds > 0 && (round.diffusion > 0.0 || round.eddies.is_some()))
            {
                round.along(cx.ranks, axis, field, spare);
                std::mem::swap(field, spare);
            }
            if let Some(bodies) = around.bodies {
                let given = bodies.apply(
                    cx.ranks,
                    grid,
                    (scalar, scalar.offset(&cx.setup.lattice)),
                    [time, span],
                    field,
                );
                std::iter::zip(&mut gains[FACES..], given).for_each(|(sum, of)| *sum += of);
            }
            walls.apply([span, 1.0], field, gains);
        }
    }

    fn advect(
        &mut self,
        cx: &Context,
        around: &Surroundings,
        number: usize,
        sweeps: &[(usize, Passage)],
        scratch: &mut Vectors,
    ) {
        let (grid, scalar, range) = (
            around.state.grid,
            &cx.setup.scalars[number],
            self.ranges[number],
        );
        let ([mass, new_mass, spare], mut entered) = (scratch.each_mut(), [0.0]);
        each_block([&mut *mass], |_, _, [mass]| mass.fill(1.0));
        // Through a face that has no end, only what the far fluid lacks is finite.
        let is_counted = !cx.setup.is_unbounded();
        let (field, gains) = self.lend(number);
        for &(axis, passage) in sweeps {
            let sweep = Sweep {
                grid,
                passage,
                axis,
                range,
                offset: scalar.offset(&cx.setup.lattice) * f64::from(is_counted),
                surfaces: &around.surfaces,
            };
            for through in sweep.run(cx.ranks, [mass, field], [new_mass, spare]) {
                (0..2).for_each(|end| gains[2 * axis + end] += through[end]);
                entered[0] += through[2];
            }
            std::mem::swap(mass, new_mass);
            std::mem::swap(field, spare);
        }
        if !grid.is_nested() {
            add_up(cx.ranks, &mut entered);
            around
                .bodies
                .inspect(|bodies| bodies.capacities(scalar, [mass, new_mass]));
            self.keep_total(cx.ranks, around, number, entered[0], mass);
        }
    }

    /// The fluxes' small divergence leaves each cell with nearly its mass, not quite. What that
    /// makes or loses of a scalar is taken from the nodes that lie furthest from its bounds.
    fn keep_total(
        &mut self,
        ranks: &dyn Ranks,
        around: &Surroundings,
        number: usize,
        entered: f64,
        capacity: &Field<f32>,
    ) {
        let [low, high] = self.ranges[number];
        let over = (high - low).max(f32::MIN_POSITIVE).recip();
        let room = move |value: f32| (high - value) * over * (value - low);
        let lack = self.totals[number] + entered
            - self.total(ranks, around, number, capacity, |value| value);
        let share = lack / self.total(ranks, around, number, capacity, room);
        if share.is_finite() {
            let share = share.clamp(-1.0, 1.0) as f32;
            combine(&mut self.values[number], [], |value, []| {
                value + share * room(value)
            });
        }
    }

    /// The sum of a function of a scalar over the fluid of a lone box.
    fn total(
        &self,
        ranks: &dyn Ranks,
        around: &Surroundings,
        number: usize,
        capacity: &Field<f32>,
        of: impl Fn(f32) -> f32 + Sync,
    ) -> f64 {
        let (grid, field) = (around.state.grid, &self.values[number]);
        if grid.is_nested() {
            return 0.0;
        }
        let [total] =
            sum_over_blocks(ranks, grid, |number| {
                let (block, capacity) = (
                    grid.block(number),
                    around.bodies.map(|_| capacity.block(number)),
                );
                rles_lattice::with_scratch([block.nodes()], |[terms]| {
                    rows::update(terms, [field.block(number)], |_, [value]| of(value));
                    (grid.on_walls(&block))
                        .for_each(|(node, share)| terms[block.offset(node)] *= share as f32);
                    [capacity
                        .map_or_else(|| rows::sum(terms), |capacity| rows::dot(terms, capacity))]
                })
            });
        total
    }

    fn widen_ranges(&mut self, cx: &Context) -> Result<()> {
        for ((field, range), scalar) in self
            .values
            .iter()
            .zip(&mut self.ranges)
            .zip(&cx.setup.scalars)
        {
            let own = Some(field.values())
                .filter(|of| !of.is_empty())
                .map_or(*range, rows::range);
            *range = share(cx.ranks, &[own])
                .concat()
                .into_iter()
                .fold(*range, hull);
            if !(f64::from(range[1] - range[0]) + scalar.offset(&cx.setup.lattice)).is_finite() {
                return Err(Error::Failed(format!(
                    "the scalar `{}` is not finite at t = {}; check its initial value, its source and its conditions",
                    scalar.name,
                    rounded(cx.globals.clock.time)
                )));
            }
        }
        Ok(())
    }
}

fn hull(a: [f32; 2], b: [f32; 2]) -> [f32; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// Those of a scalar's diffusion before the particles move, and after.
fn rounds(cx: &Context, grid: &Grid, number: usize) -> [u32; 2] {
    let diffusion =
        cx.setup.scalars[number].diffusivity * cx.globals.clock.dt / grid.spacing().powi(2);
    match diffusion < LEAST_TO_SPLIT {
        true => [0, 1],
        false => [(0.5 * diffusion / DIFFUSION_A_ROUND).ceil() as u32; 2],
    }
}
