//! The tracers' paths. Every rank has all tracers, and finds the flow at those on its own blocks.

mod point;
mod solids;

use crate::globals::Clock;
use crate::noise::Noise;
use crate::saved::{TracerRow, incomplete};
use crate::space::wrapped;
use crate::{DVec3, Lattice, Result, Saved, Setup, Tracer};
use glam::Vec3Swizzles;
use point::Point;
use rayon::prelude::*;
use solids::Obstacles;
use std::sync::Arc;

/// Tracers are sorted by cubes of this many cells once in so many steps, and moved in batches. That
/// keeps the nodes that they read in the cache, and changes no result.
const CUBE: f64 = 8.0;
const STEPS_A_SORT: u64 = 16;
const BATCH: usize = 1 << 17;

/// Times that differ by this share of the time between releases are one.
const SAME_RELEASE: f64 = 1e-9;

fn points(rows: &[TracerRow]) -> &[Point] {
    bytemuck::cast_slice(rows)
}

fn points_mut(rows: &mut Arc<Vec<TracerRow>>) -> &mut [Point] {
    bytemuck::cast_slice_mut(Arc::make_mut(rows).as_mut_slice())
}

#[derive(Default)]
pub(crate) struct Tracers {
    /// A checkpoint borrows them as they are.
    rows: Arc<Vec<TracerRow>>,
    /// The ids used so far.
    released: u64,
}

impl Tracers {
    /// Takes the step at whose end the clock stands, and makes the releases that were due in it.
    /// `flow` gives the velocity at some places, at that end.
    pub fn step(&mut self, setup: &Setup, clock: &Clock, flow: impl Fn(&[DVec3]) -> Vec<DVec3>) {
        let obstacles = Obstacles::new(setup, clock.time);
        let since = if clock.step == 0 {
            f64::NEG_INFINITY
        } else {
            clock.time - clock.dt
        };
        self.release(setup, clock, &obstacles, &flow);
        let span = |point: &Point| (clock.time - point.born.max(since)).max(0.0);
        let jump = |point: &Point| match setup.tracers[point.kind as usize].diffusivity {
            0.0 => DVec3::ZERO,
            diffusivity => Noise::new(setup, clock.step, 0, 2.0 * diffusivity * span(point))
                .of_tracers()
                .of(point.id as u64),
        };
        let flat = setup.lattice.flat_axes().into();
        let guess = |point: &Point| {
            point.after(setup, span(point), point.fluid + span(point) * point.rate)[0] + jump(point)
        };
        let advance = |(point, fluid): (&mut Point, DVec3)| {
            let (dt, before, jump) = (span(point), point.position, jump(point));
            [point.position, point.velocity] = point.after(setup, dt, fluid);
            point.position = DVec3::select(flat, before, point.position);
            // Over a short step the change is mostly rounding, and after a jump it is the jump's.
            if jump == DVec3::ZERO && dt > 0.0 {
                point.rate +=
                    (fluid - point.fluid - dt * point.rate) / dt.max(0.25 * clock.free_step);
            }
            point.fluid = fluid;
            let (stays, way) = (
                obstacles.keep_out(point, false),
                DVec3::select(flat, DVec3::ZERO, jump),
            );
            if !(stays && (way == DVec3::ZERO || obstacles.jump(point, way))) {
                point.id = f64::NAN;
            }
            usize::from(point.id.is_nan())
        };
        if clock.step.is_multiple_of(STEPS_A_SORT) {
            let cube = |point: &Point| {
                (setup.lattice.cells(wrapped(&setup.lattice, point.position)) / CUBE)
                    .as_ivec3()
                    .zyx()
                    .to_array()
            };
            points_mut(&mut self.rows).sort_by_cached_key(cube);
        }
        let mut gone = 0;
        for batch in points_mut(&mut self.rows).chunks_mut(BATCH) {
            let found = flow(&batch.par_iter().map(guess).collect::<Vec<_>>());
            gone += batch.par_iter_mut().zip(found).map(advance).sum::<usize>();
        }
        if gone > 0 {
            Arc::make_mut(&mut self.rows).retain(|[id, ..]| !id.is_nan());
        }
    }

    fn release(
        &mut self,
        setup: &Setup,
        clock: &Clock,
        obstacles: &Obstacles,
        flow: impl Fn(&[DVec3]) -> Vec<DVec3>,
    ) {
        let mut due = Vec::new();
        for (number, kind) in setup.tracers.iter().enumerate() {
            let every = kind.every.unwrap_or(f64::MAX);
            let made_by = |time: f64| (time / every + SAME_RELEASE) as u64 + 1;
            let first = if clock.step == 0 {
                0
            } else {
                made_by(clock.seeded_at)
            };
            due.extend(
                (first..made_by(clock.time))
                    .map(|count| ((count as f64 * every).min(clock.time), number)),
            );
        }
        due.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (first, rows) = (self.rows.len(), Arc::make_mut(&mut self.rows));
        for (born, kind) in due {
            let places = &setup.tracers[kind].places;
            let free = (places.iter().zip(self.released..)).filter(|of| obstacles.is_free(*of.0));
            rows.reserve(places.len());
            rows.extend(free.map(|(&position, id)| -> TracerRow {
                bytemuck::cast(Point {
                    id: id as f64,
                    kind: kind as f64,
                    born,
                    position,
                    ..Point::default()
                })
            }));
            self.released += places.len() as u64;
        }
        for new in points_mut(&mut self.rows)[first..].chunks_mut(BATCH) {
            let found = flow(&Vec::from_iter(new.iter().map(|point| point.position)));
            std::iter::zip(new, found)
                .for_each(|(point, fluid)| (point.velocity, point.fluid) = (fluid, fluid));
        }
    }

    /// The highest speed of one through the fluid.
    pub fn top_slip(&self) -> f64 {
        let slips = points(&self.rows)
            .par_iter()
            .map(|of| of.velocity.distance_squared(of.fluid));
        slips.reduce(|| 0.0, f64::max).sqrt()
    }

    pub fn shown<'a>(&'a self, setup: &'a Setup, time: f64) -> ShownTracers<'a> {
        let points = points(&self.rows);
        let mut order = Vec::from_iter(0..points.len());
        order.par_sort_unstable_by_key(|&place| points[place].id as u64);
        ShownTracers {
            lattice: &setup.lattice,
            time,
            points,
            order,
        }
    }

    pub fn save(&self, saved: &mut Saved) {
        saved.add_numbers("tracers_released", &[self.released as f64]);
        saved.tracers = Arc::clone(&self.rows);
    }

    pub fn restore(setup: &Setup, saved: &Saved) -> Result<Self> {
        let is_known = |of: &Point| (0.0..setup.tracers.len() as f64).contains(&of.kind);
        if !points(&saved.tracers).iter().all(is_known) {
            return Err(incomplete("a tracer"));
        }
        Ok(Self {
            rows: Arc::clone(&saved.tracers),
            released: saved.scalar("tracers_released").unwrap_or(0.0) as u64,
        })
    }
}

/// The tracers that are still in a flow, in the order of their ids.
pub struct ShownTracers<'a> {
    lattice: &'a Lattice,
    time: f64,
    points: &'a [Point],
    order: Vec<usize>,
}

impl ShownTracers<'_> {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.order.len()
    }

    /// The one in this place of the order.
    pub fn at(&self, place: usize) -> Tracer {
        let (point, lattice) = (&self.points[self.order[place]], self.lattice);
        let position = wrapped(lattice, point.position);
        Tracer {
            id: point.id as u64,
            kind: point.kind as usize,
            age: self.time - point.born,
            position: DVec3::select(lattice.flat_axes().into(), lattice.origin, position),
            velocity: point.velocity,
        }
    }

    /// Each in turn.
    pub fn iter(&self) -> impl Iterator<Item = Tracer> + Clone {
        (0..self.count()).map(|place| self.at(place))
    }
}
