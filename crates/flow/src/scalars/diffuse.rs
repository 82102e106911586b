//! Spreading a scalar by the particles' jumps and the closure, one axis at a time.

use super::advect::within;
use super::lines::Sheaves;
use crate::grid::Grid;
use crate::grid::surround::Kind;
use crate::noise::Noise;
use rles_lattice::{Face, Field, Ranks, each_block, rows, with_scratch};

/// The largest `κ δ / h²` of a round. With the longest jumps it still makes no new extremes.
pub(super) const DIFFUSION_A_ROUND: f64 = 1.0 / 6.0;

pub(super) struct Round<'a> {
    pub grid: &'a Grid,
    /// `κ δ`
    pub diffusion: f64,
    /// Of the jumps, unless their expectation is taken.
    pub noise: Option<Noise>,
    /// What the closure adds to `κ δ / h²`.
    pub eddies: Option<&'a Field<f32>>,
    /// The share of each node that holds the scalar, if there are bodies.
    pub capacity: Option<&'a Field<f32>>,
    /// The faces at which the scalar has a slope.
    pub is_sloped: [[bool; 2]; 3],
}

impl Round<'_> {
    pub fn along(&self, ranks: &dyn Ranks, axis: usize, from: &Field<f32>, to: &mut Field<f32>) {
        let grid = self.grid;
        let halo = grid.halo((
            [0, 1, 2].map(|n| 2 * usize::from(n == axis)),
            false,
            Face::Nearest.all(),
        ));
        let views = [Some(from), self.eddies, self.capacity]
            .map(|of| Some(grid.gather(ranks, &halo, [of?], [Kind::Scalar])));
        let expected = self.diffusion / grid.tier.lattice.spacing[axis].powi(2);
        let jumps = (self.noise).map(|noise| (noise.draws(axis, 0), Noise::variances()));
        each_block([to], |number, block, [out]| {
            let sheaves = Sheaves::new(grid, block, axis);
            let (around, stride) = (sheaves.around(2), sheaves.stride);
            with_scratch(
                [
                    around.nodes(),
                    around.nodes(),
                    around.nodes(),
                    sheaves.faces(),
                    stride,
                ],
                |[values, eddies, capacity, fluxes, of_lines]| {
                    for (view, tile) in
                        views
                            .iter()
                            .zip([&mut *values, &mut *eddies, &mut *capacity])
                    {
                        view.iter()
                            .for_each(|[view]| view.read(number, &around, tile));
                    }
                    let mut lines = block.with_ends(axis, 0, 1).iter();
                    for (sheaf, out) in out.chunks_mut(sheaves.nodes()).enumerate() {
                        for (end, layer) in
                            sheaves.walls(1).filter(|wall| self.is_sloped[axis][wall.0])
                        {
                            let outwards = 2 * end as i64 - 1;
                            let [beyond, wall, inside] = [outwards, 0, -outwards]
                                .map(|by| sheaves.start(2, sheaf, layer + by));
                            (0..stride).for_each(|line| {
                                values[beyond + line] =
                                    2.0 * values[wall + line] - values[inside + line]
                            });
                        }
                        for (of_line, line) in of_lines.iter_mut().zip(&mut lines) {
                            let drawn = jumps.as_ref().map(|(draw, all)| all[draw(line)]);
                            *of_line = (expected * drawn.unwrap_or(1.0)) as f32;
                        }
                        match stride {
                            1 => fluxes.fill(of_lines[0]),
                            _ => fluxes
                                .chunks_mut(stride)
                                .for_each(|layer| layer.copy_from_slice(of_lines)),
                        }
                        if self.eddies.is_some() {
                            rows::update(
                                fluxes,
                                sheaves.from((eddies, 2), sheaf, -1),
                                |own, [a, b]| own + 0.5 * (a + b),
                            );
                        }
                        let [a, b, c, d] = sheaves.from((values, 2), sheaf, -2);
                        rows::update(fluxes, [a, b, c, d], flux);
                        let [before, own] = sheaves.from((capacity, 2), sheaf, -1);
                        if self.capacity.is_some() {
                            rows::update(fluxes, [b, c, before, own], through_solids);
                        }
                        for (end, _) in sheaves.walls(0) {
                            let [beyond, inside] = sheaves.at_wall(end);
                            beyond
                                .zip(inside)
                                .for_each(|(beyond, inside)| fluxes[beyond] = -fluxes[inside]);
                        }
                        rows::update(out, [fluxes, &fluxes[stride..]], |_, [behind, ahead]| {
                            ahead - behind
                        });
                        match self.capacity {
                            Some(_) => rows::update(out, [c, own], |gain, [value, share]| {
                                value + gain / share
                            }),
                            None => rows::add(out, 1.0, c),
                        }
                    }
                },
            );
        });
    }
}

/// From `c` to `b`, for jumps whose variance is `2r` cells squared. It is of fourth order, as far
/// as that makes no new extremes.
#[inline(always)]
fn flux(r: f32, [a, b, c, d]: [f32; 4]) -> f32 {
    let (step, most) = (c - b, 0.5 * (c - b).abs());
    let higher = (0.5 * r - 1.0 / 12.0) * ((d - a) - 3.0 * step);
    within(r * (step + within(higher, -most, most)), -most, most)
}

/// What passes of that between nodes that are partly solid.
#[inline(always)]
fn through_solids(flux: f32, [b, c, of_b, of_c]: [f32; 4]) -> f32 {
    let most = 0.5 * (c - b).abs() * within(of_b, 0.0, of_c);
    within(2.0 * of_b * of_c / (of_b + of_c) * flux, -most, most)
}
