//! Carrying the scalars with the particles, one axis at a time.
//!
//! Re-seeding along a line is written as fluxes between its nodes, which lets a limiter keep the
//! values within their bounds. The fluid's own mass is swept too, so a uniform value stays as it is.

use super::lines::Sheaves;
use super::surfaces::Surfaces;
use crate::grid::surround::{Kind, MIRRORED};
use crate::grid::{Grid, REACH, Vectors};
use glam::DVec3;
use rles_lattice::{Face, Field, Ranks, Stencil, each_block, largest, rows, with_scratch};

/// The most cells that the fluid crosses in a sweep. Faces may be faster than nodes, and a cell may
/// have been thinned by the sweep before.
const CELLS_A_SWEEP: f64 = 0.8;

/// The least mass that a cell counts as having, which only a step far too long can reach.
const LEAST_MASS: f32 = 0.05;

/// How the fluid moves in one step, in cells: the factors times the velocity, plus the common part.
#[derive(Clone, Copy)]
pub(crate) struct Passage<'a> {
    pub velocity: &'a Vectors,
    pub factors: DVec3,
    pub common: DVec3,
}

impl Passage<'_> {
    /// The sweeps that make it, each as its axis and its part. The axes are taken in one order and
    /// then in the other, and two sweeps along one axis are made at once if they are short enough.
    pub(super) fn sweeps(self, ranks: &dyn Ranks, grid: &Grid) -> Vec<(usize, Self)> {
        let furthest_along = |axis: usize| {
            let ends = Some(self.velocity[axis].values())
                .filter(|of| !of.is_empty())
                .map_or([0.0; 2], rows::range)
                .map(|end| (self.factors[axis] * f64::from(end) + self.common[axis]).abs());
            let finite = ends.into_iter().filter(|of| of.is_finite());
            (axis, largest(ranks, finite.fold(0.0, f64::max)))
        };
        let mut axes = Vec::from_iter(grid.varying_axes().map(furthest_along));
        let furthest = axes.iter().map(|of| of.1).fold(0.0, f64::max);
        let parts = 2.0 * (0.5 * furthest / CELLS_A_SWEEP).ceil();
        let mut sweeps: Vec<(usize, f64)> = Vec::new();
        for _ in 0..parts as usize {
            for &(axis, cells) in &axes {
                match sweeps.last_mut() {
                    Some(last)
                        if last.0 == axis && (last.1 + 1.0) * cells <= parts * CELLS_A_SWEEP =>
                    {
                        last.1 += 1.0
                    }
                    _ => sweeps.push((axis, 1.0)),
                }
            }
            axes.reverse();
        }
        let part = |count: f64| Self {
            factors: self.factors * (count / parts),
            common: self.common * (count / parts),
            ..self
        };
        Vec::from_iter(sweeps.into_iter().map(|(axis, count)| (axis, part(count))))
    }
}

#[inline(always)]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn most(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn within(value: f32, low: f32, high: f32) -> f32 {
    least(most(value, low), high)
}

/// What passes a face beyond the upwind value `c`, for a unit of that cell's mass, when the share
/// `s` of it does. It is of fifth order, but for the limits.
#[inline(always)]
fn excess(s: f32, [a, b, c, d, e]: [f32; 5], [low, high]: [f32; 2]) -> f32 {
    let ([behind, ahead], rest) = ([c - b, d - c], 1.0 - s);
    let bends = [behind - (b - a), ahead - behind, (e - d) - ahead];
    let (third, fourth) = (bends[2] - bends[1], bends[2] - 2.0 * bends[1] + bends[0]);
    let higher = bends[1] - (s - 2.0) * 0.25 * (third - (s + 2.0) * 0.2 * fourth);
    let wanted = 0.5 * s * rest * (ahead - (1.0 + s) * (1.0 / 3.0) * higher);
    // No new extreme arises, unless the curvature is of one sign, as at a smooth peak.
    let [rise, fall] = [
        most(least(s * ahead, rest * behind), 0.0),
        least(most(s * ahead, rest * behind), 0.0),
    ];
    let smooth = most(
        most(
            least(least(bends[0], bends[1]), bends[2]),
            -most(most(bends[0], bends[1]), bends[2]),
        ),
        0.0,
    );
    let limited = within(wanted, fall - s * rest * smooth, rise + s * rest * smooth);
    within(
        limited,
        most(rest * (c - high), s * (low - c)),
        least(rest * (c - low), s * (high - c)),
    )
}

/// One scalar in one sweep.
pub(super) struct Sweep<'a> {
    pub grid: &'a Grid,
    pub passage: Passage<'a>,
    pub axis: usize,
    /// The scalar's bounds, and what its field is measured from.
    pub range: [f32; 2],
    pub offset: f64,
    pub surfaces: &'a Surfaces<'a>,
}

impl Sweep<'_> {
    /// From the mass and the scalar at each node to those after it. Returns what came in through
    /// the low and the high face, and through both less the offset, on each of this rank's blocks.
    pub fn run(
        &self,
        ranks: &dyn Ranks,
        from: [&Field<f32>; 2],
        to: [&mut Field<f32>; 2],
    ) -> Vec<[f64; 3]> {
        let (grid, axis) = (self.grid, self.axis);
        let halo = |reach: usize| {
            grid.halo((
                [0, 1, 2].map(|n| reach * usize::from(n == axis)),
                false,
                Face::Nearest.all(),
            ))
        };
        let halos = [REACH, 1, 3].map(halo);
        let [velocity] = grid.gather(
            ranks,
            &halos[0],
            [&self.passage.velocity[axis]],
            [MIRRORED[axis]],
        );
        let [mass] = grid.gather(ranks, &halos[1], [from[0]], [Kind::Scalar]);
        let [values] = grid.gather(ranks, &halos[2], [from[1]], [Kind::Scalar]);
        each_block(to, |number, block, out| {
            let sheaves = Sheaves::new(grid, block, axis);
            let around = [REACH, 1, 3].map(|reach| sheaves.around(reach));
            with_scratch(around.map(|of| of.nodes()), |mut tiles| {
                for ((view, around), tile) in [&velocity, &mass, &values]
                    .into_iter()
                    .zip(&around)
                    .zip(&mut tiles)
                {
                    view.read(number, around, tile);
                }
                self.on_block(number, &sheaves, tiles.map(|of| &*of), out)
            })
        })
    }

    fn on_block(
        &self,
        number: usize,
        sheaves: &Sheaves,
        [velocity, mass, values]: [&[f32]; 3],
        [new_mass, out]: [&mut [f32]; 2],
    ) -> [f64; 3] {
        let (axis, range, stride) = (self.axis, self.range, sheaves.stride);
        let [factor, common] =
            [self.passage.factors, self.passage.common].map(|of| of[axis] as f32);
        // With these the fluxes have the divergence that the projection has removed.
        let slope = Stencil::slope();
        let weights: [_; REACH] =
            std::array::from_fn(|n| factor * slope.weights()[n..].iter().sum::<f64>() as f32);
        let (crossings, mut gains) = (self.surfaces.crossings(&sheaves.block, axis), [0.0; 3]);
        with_scratch([sheaves.faces(); 2], |[fluid, carried]| {
            for sheaf in 0..sheaves.count() {
                let around =
                    sheaves.from::<{ 2 * REACH }>((velocity, REACH), sheaf, -(REACH as i64));
                rows::update(
                    fluid,
                    around,
                    #[inline(always)]
                    |_, v| {
                        let mut sum = common;
                        for n in 0..REACH {
                            sum += weights[n] * (v[REACH - 1 - n] + v[REACH + n]);
                        }
                        sum
                    },
                );
                let ([a, b, c, d, e, f], [before, after]) = (
                    sheaves.from((values, 3), sheaf, -3),
                    sheaves.from((mass, 1), sheaf, -1),
                );
                rows::update(
                    carried,
                    [fluid, before, after, a, b, c, d, e, f],
                    #[inline(always)]
                    |_, [flux, before, after, a, b, c, d, e, f]| {
                        let pick = |forth: f32, back: f32| if flux > 0.0 { forth } else { back };
                        let upwind = [pick(a, f), pick(b, e), pick(c, d), pick(d, c), pick(e, b)];
                        let mass = pick(before, after);
                        let more = excess(least(flux.abs() / mass, 1.0), upwind, range);
                        flux * upwind[2] + pick(mass, -mass) * more
                    },
                );
                // A node on a wall has half a cell, whose outer face is the wall.
                for (end, layer) in sheaves.walls(0) {
                    let [[on_wall], [value], [inside]] = [
                        ((velocity, REACH), layer),
                        ((values, 3), layer),
                        ((values, 3), layer + 1 - 2 * end as i64),
                    ]
                    .map(|(tile, layer)| sheaves.from(tile, sheaf, layer));
                    let first = sheaf * sheaves.nodes() + layer as usize * stride;
                    let [beyond, within] = sheaves.at_wall(end);
                    for (line, (beyond, within)) in beyond.zip(within).enumerate() {
                        let (through, value) =
                            (2.0 * (factor * on_wall[line] + common), value[line]);
                        fluid[beyond] = through - fluid[within];
                        carried[beyond] = through * value - carried[within];
                        // An inflow keeps its value, which is that at the middle of the step.
                        if self
                            .surfaces
                            .enters(axis, end, &sheaves.block, first + line)
                        {
                            let passed = fluid[within];
                            let more = passed * (inside[line] - value) / (2.0 + passed.abs());
                            carried[within] = passed * value + more;
                            carried[beyond] = fluid[beyond] * value + more;
                        }
                    }
                }
                let places = sheaf * sheaves.nodes()..(sheaf + 1) * sheaves.nodes();
                let new_mass = &mut new_mass[places.clone()];
                rows::update(
                    new_mass,
                    [after, fluid, &fluid[stride..]],
                    |_, [mass, enters, leaves]| most(mass + (enters - leaves), LEAST_MASS),
                );
                let inputs = [
                    d,
                    new_mass,
                    fluid,
                    &fluid[stride..],
                    carried,
                    &carried[stride..],
                ];
                rows::update(
                    &mut out[places.clone()],
                    inputs,
                    #[inline(always)]
                    |_, [value, mass, enters, leaves, brought, taken]| {
                        let gain = (brought - enters * value) - (taken - leaves * value);
                        within(value + gain / mass, range[0], range[1])
                    },
                );
                for &(end, layer, share) in &crossings {
                    for place in layer * stride..(layer + 1) * stride {
                        let [fluid, carried] = [&fluid, &carried]
                            .map(|of| f64::from(of[place] + of[place + stride]) / 2.0);
                        if fluid != 0.0 || carried != 0.0 {
                            let weight =
                                self.surfaces
                                    .weight(number, places.start + place, Some(axis));
                            gains[end] += share * weight * (carried + self.offset * fluid);
                            gains[2] += share * weight * carried;
                        }
                    }
                }
            }
        });
        gains
    }
}
