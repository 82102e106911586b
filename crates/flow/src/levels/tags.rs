//! The cubes of nodes in which a flow asks for particles.

use super::pinned::is_endless;
use crate::boundary::Side;
use crate::context::Context;
use crate::faces::margin::RIPPLES;
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::vectors::{largest_over_blocks, of_blocks};
use crate::grid::{Grid, REACH, on_block};
use crate::level::Level;
use crate::stages::gradients::{curl, fine_scale, fine_squared};
use crate::{Error, Result, rounded};
use glam::{DVec3, Vec3};
use rles_lattice::{
    Cubes, Field, Ranks, Region, Tile, each_block, joined, rows, share, with_scratch,
};
use std::ops::Range;

/// Vorticity is judged by its mean over cubes of this many nodes a side. That of noise, which is
/// the curl of a rough velocity, nearly cancels there.
const CUBE: usize = Cubes::SIDE as usize;

/// A mean below this share of the cube's rms is taken for what is left of noise.
const COHERENCE: f32 = 0.5;

/// A cube whose rms is above this share of the peak counts, however little its mean.
const STRONG: f32 = 0.01;

/// Those of all ranks.
fn pooled(ranks: &dyn Ranks, own: Vec<Vec<Region>>) -> Vec<Region> {
    let own = Vec::from_iter(own.iter().flatten().map(|of| [of.low, of.high]));
    let all = share(ranks, &own).concat().into_iter();
    joined(all.map(|[low, high]| Region::new(low, high)).collect())
}

/// Where a level's shortest waves have more than this share of the flow's speed, or of a scalar's span.
pub(super) fn rough(cx: &Context, level: &Level, share: f64, spans: &[f64]) -> Vec<Region> {
    let (grid, (w, unit)) = (level.grid(), level.carried());
    let mut rough = above(
        cx.ranks,
        grid,
        (w.each_ref(), VELOCITY),
        share * cx.before.maxima.speed / unit,
    );
    for (field, span) in level.scalars().values.iter().zip(spans) {
        rough.extend(above(
            cx.ranks,
            grid,
            ([field], [Kind::Straight]),
            share * span,
        ));
    }
    rough
}

/// Where a scalar differs unevenly from the far fluid's, which is as along the box's edges.
pub(super) fn marked(cx: &Context, level: &Level) -> Vec<Region> {
    let (grid, scalars, lattice) = (level.grid(), level.scalars(), &cx.setup.lattice);
    let (mut marked, share) = (Vec::new(), cx.setup.threshold.max(RIPPLES));
    for ((field, span), scalar) in scalars
        .values
        .iter()
        .zip(scalars.spans())
        .zip(&cx.setup.scalars)
    {
        // A sharp start may jump just between two cubes.
        if cx.globals.clock.step == 0 {
            marked.extend(above(
                cx.ranks,
                grid,
                ([field], [Kind::Straight]),
                share * span,
            ));
        }
        let of_block = |number| {
            let (block, [low, high]) = (grid.block(number), cx.setup.limits());
            let far = [0, 1, 2].map(|axis| {
                let at = |index: i64| {
                    lattice
                        .position_at([0, 1, 2].map(|n| index * i64::from(n == axis)))
                        .clamp(low, high)
                };
                Vec::from_iter(
                    (block.low[axis]..block.high[axis])
                        .map(|index| scalar.initial.at_place(at(index), 0.0)),
                )
            });
            let excess = |node: [i64; 3]| {
                f64::from(field.block(number)[block.offset(node)])
                    - (0..3)
                        .map(|n| far[n][(node[n] - block.low[n]) as usize])
                        .sum::<f64>()
            };
            let is_uneven = |cube: &Region| {
                let first = excess(cube.low);
                cube.iter()
                    .any(|node| (excess(node) - first).abs() > share * span && span > 0.0)
            };
            joined(
                beams(&block)
                    .flat_map(|beam| Vec::from_iter(cubes(&beam)))
                    .map(|of| of.0)
                    .filter(is_uneven)
                    .collect(),
            )
        };
        marked.extend(pooled(cx.ranks, of_blocks(grid, of_block)));
    }
    marked
}

/// Where the shortest waves of some fields exceed a limit.
fn above<const N: usize>(
    ranks: &dyn Ranks,
    grid: &Grid,
    (fields, kinds): ([&Field<f32>; N], [Kind; N]),
    limit: f64,
) -> Vec<Region> {
    if limit < f32::MIN_POSITIVE.into() {
        return Vec::new();
    }
    let (halo, stencil, limit) = (
        grid.for_slopes(None),
        fine_scale().scaled(limit.recip()),
        1.0,
    );
    let views = grid.gather(ranks, &halo, fields, kinds);
    let of_block = |number| {
        let (block, mut found) = (grid.block(number), Vec::new());
        let around = grid.padded(&block, stencil.reach());
        with_scratch([around.nodes(); N], |mut tiles| {
            std::iter::zip(&views, &mut tiles)
                .for_each(|(view, tile)| view.read(number, &around, tile));
            let tiles = tiles.map(|of| Tile::new(around, &*of));
            for beam in beams(&block) {
                with_scratch([beam.nodes()], |[squares]| {
                    fine_squared(&stencil, tiles, &beam, squares);
                    grid.keep_inner(number, &beam, squares);
                    if rows::largest(squares) as f32 > limit {
                        let above = |of| hull_above(&beam, of, squares, limit);
                        found.extend(cubes(&beam).filter_map(above));
                    }
                });
            }
        });
        joined(found)
    };
    pooled(ranks, of_blocks(grid, of_block))
}

/// The hull of the nodes in one of a beam's cubes whose values exceed a limit.
fn hull_above(
    beam: &Region,
    (cube, along): (Region, Range<usize>),
    values: &[f32],
    limit: f32,
) -> Option<Region> {
    // A bit for each layer of the cube that has any.
    let (mut layers, [length, height, _]) = ([0u32; 3], beam.counts());
    for (z, plane) in values.chunks(length * height).enumerate() {
        for (y, row) in plane.chunks(length).enumerate() {
            let row = row[along.clone()]
                .iter()
                .rev()
                .fold(0, |bits, &of| bits << 1 | u32::from(of > limit));
            let any = u32::from(row > 0);
            layers = [layers[0] | row, layers[1] | any << y, layers[2] | any << z];
        }
    }
    let ends = [u32::trailing_zeros, |bits: u32| {
        u32::BITS - bits.leading_zeros()
    }];
    let [low, high] = ends.map(|end| layers.map(|bits| i64::from(end(bits))));
    (layers[0] > 0).then(|| Region::new(low, high).shifted(cube.low))
}

/// The rows of cubes along x in a block.
fn beams(block: &Region) -> impl Iterator<Item = Region> {
    let starts = |axis: usize| (block.low[axis]..block.high[axis]).step_by(CUBE);
    let cut =
        |of: Region, axis: usize, at: i64| of.with_ends(axis, at, at + CUBE as i64).meet(block);
    starts(2).flat_map(move |z| starts(1).map(move |y| cut(cut(*block, 2, z), 1, y)))
}

/// The cubes of such a row, each with its places along it.
fn cubes(beam: &Region) -> impl Iterator<Item = (Region, Range<usize>)> {
    (0..beam.counts()[0]).step_by(CUBE).map(|first| {
        let along = first..beam.counts()[0].min(first + CUBE);
        let [low, high] = [along.start, along.end].map(|place| beam.low[0] + place as i64);
        (beam.with_ends(0, low, high), along)
    })
}

/// Where a level has vorticity above the setup's threshold.
pub(super) fn vortical(cx: &Context, level: &Level) -> Result<Vec<Region>> {
    let (grid, (w, unit), setup) = (level.grid(), level.carried(), cx.setup);
    let (mut vorticity, halo) = (grid.vectors(), grid.for_slopes(None));
    let views = grid.gather(cx.ranks, &halo, w.each_ref(), VELOCITY);
    each_block(vorticity.each_mut(), |number, block, mut omega| {
        grid.each_gradient(&views, (number, block), |plane, a, _| {
            (0..3).for_each(|axis| curl(a, axis, plane.of_mut(omega[axis])));
        });
        keep_sound(grid, number, omega);
    });
    let rate = unit / grid.spacing();
    let peak = largest_over_blocks(cx.ranks, grid, |number| peak(on_block(&vorticity, number)));
    // What has left by an open face still counts, or the errors behind it would become the flow.
    let elsewhere = cx.before.maxima.gradient / rate * f64::from(setup.sides().has(Side::Open));
    let test = Test {
        peak: peak.max(elsewhere) as f32,
        threshold: setup.threshold.max(RIPPLES) as f32,
        tolerance: setup.pressure.tolerance as f32,
    };
    let of_block = |number| {
        test.cubes(
            &grid.block(number),
            [w, &vorticity].map(|of| on_block(of, number)),
        )
    };
    Ok(pooled(cx.ranks, of_blocks(grid, of_block)))
}

/// Sets to zero the differences that saw beyond the level.
fn keep_sound(grid: &Grid, number: usize, fields: [&mut [f32]; 3]) {
    for (field, depths) in fields
        .into_iter()
        .zip(grid.depths(number).into_iter().cycle())
    {
        depths.keep_deeper(REACH as i8, &grid.block(number), field);
    }
}

fn peak(vorticity: [&[f32]; 3]) -> f64 {
    with_scratch([vorticity[0].len()], |[squares]| {
        rows::squares(squares, vorticity);
        rows::largest(squares).sqrt()
    })
}

/// What tells a cube with vorticity from one with errors alone. All is in the grid's units.
#[derive(Clone, Copy)]
struct Test {
    peak: f32,
    threshold: f32,
    /// Of the sums, which leave ripples of about this share of the speed.
    tolerance: f32,
}

impl Test {
    fn passes(self, mean: f32, rms: f32, speed: f32) -> bool {
        let least = (self.threshold * self.peak).max(self.tolerance * speed);
        mean > least.max(COHERENCE * rms) || rms > STRONG.max(self.threshold) * self.peak
    }

    /// Those of a block that pass it.
    fn cubes(self, block: &Region, [w, vorticity]: [[&[f32]; 3]; 2]) -> Vec<Region> {
        let mut found = Vec::new();
        with_scratch([block.counts()[0]; 4], |mut sums| {
            for beam in beams(block) {
                sums.iter_mut().for_each(|sums| sums.fill(0.0));
                for first in beam.rows() {
                    let row = vorticity.map(|of| &of[block.offset(first)..]);
                    (0..3).for_each(|axis| rows::add(sums[axis], 1.0, row[axis]));
                    rows::update(sums[3], row, |sum, [x, y, z]| sum + x * x + y * y + z * z);
                }
                for (cube, along) in cubes(&beam) {
                    let mean = |of: &&mut [f32]| {
                        of[along.clone()].iter().sum::<f32>() / cube.nodes() as f32
                    };
                    let [mean @ .., square] = sums.each_ref().map(mean);
                    let speed = Vec3::from(w.map(|w| w[block.offset(cube.low)])).length();
                    if self.passes(Vec3::from(mean).length(), square.sqrt(), speed) {
                        found.push(cube);
                    }
                }
            }
        });
        joined(found)
    }
}

/// Far fluid that moves along a wall with no end would need particles all along it.
pub(super) fn check_endless_walls(cx: &Context) -> Result<()> {
    let (setup, time) = (cx.setup, cx.globals.clock.time);
    for (axis, end, _) in setup.sides().each().filter(|face| face.2 == Side::NoSlip) {
        let far = setup.lattice.origin + 1e6 * setup.lattice.spacing * (1.0 - DVec3::AXES[axis]);
        let wall =
            (setup.boundaries[axis][end].velocity()).map_or(DVec3::ZERO, |of| of.at(far, time));
        let slip = ((wall - cx.globals.frame.stream) * (1.0 - DVec3::AXES[axis])).length();
        let least = setup.threshold * cx.before.maxima.speed;
        if is_endless(setup, axis) && slip > least.max(1e-9 * wall.length()) {
            return Err(Error::Input(format!(
                "domain.boundary: at t = {} the far fluid moves at {} past a wall that has no end, \
                 so its boundary layer would need endless particles; make the axes along the wall \
                 open or periodic, or let the wall slip, or slide with the stream",
                rounded(time),
                rounded(slip)
            )));
        }
    }
    Ok(())
}
