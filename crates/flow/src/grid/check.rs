//! The pressure sum against its oracle.
//!
//! A difference of the potential is the potential of the charges' difference. So one direct or
//! Ewald sum gives the exact slope along a diagonal, which sees a third of the gradient's square.

use super::Grid;
use super::surround::Kind;
use super::vectors::sum_over_blocks;
use crate::boundary::Side;
use crate::error::tree_failure;
use crate::measures::root_ratio;
use crate::{Pressure, Result, agree};
use rand_philox::splitmix64;
use rles_lattice::{Block, Face, Field, Halo, Layout, Ranks, Real, Region, Stencil, Tile, View};
use rles_lattice::{add_up, each_block, with_scratch};
use rles_tree::oracle;
use std::sync::Arc;

/// Central differences of sixth order. They reach no further than an edge is deep, so the charges'
/// difference lies on nodes that exist.
const SLOPE: [f64; 3] = [3.0 / 4.0, -3.0 / 20.0, 1.0 / 60.0];

/// The particles at which a sum is held to the oracle.
pub(crate) const SAMPLES: u64 = 32;

/// The steps between checks at the start.
const EVERY: u64 = 20;

/// The step, if its sum is to be checked. The gap doubles every eight checks, three times: all
/// sums are the same linear map, and on a small lattice the oracle costs many steps.
pub(crate) fn due_at(step: u64) -> Option<u64> {
    let doublings = (1 + step / (8 * EVERY)).ilog2().min(3);
    step.is_multiple_of(EVERY << doublings).then_some(step)
}

/// Numbers below `count` that change with the step.
pub(crate) fn samples(step: u64, count: usize) -> impl Iterator<Item = u64> {
    (0..SAMPLES).map(move |sample| splitmix64(step * SAMPLES + sample) % count as u64)
}

/// How closely the oracle sums.
pub(crate) fn accuracy(settings: Pressure) -> f64 {
    (settings.tolerance / 100.0).max(1e-14)
}

/// The rms error at the samples, over the rms there or over all nodes if that is larger: samples
/// that all miss a compact source would make a sound sum look wrong.
pub(crate) fn relative(missed: f64, sampled: f64, overall_mean: f64) -> f64 {
    root_ratio(missed, sampled.max(overall_mean * SAMPLES as f64))
}

/// One comparison, at nodes and along a diagonal that change with the step.
pub(crate) struct Check<'a> {
    grid: &'a Grid,
    settings: Pressure,
    signs: [f64; 3],
    nodes: Vec<[i64; 3]>,
}

impl<'a> Check<'a> {
    pub fn new(grid: &'a Grid, settings: Pressure, step: u64) -> Self {
        let mut blocks = grid.boxes.clone();
        blocks.sort_by_key(|block| [2, 1, 0].map(|axis| block.low[axis]));
        let node = |mut id: usize| {
            blocks.iter().find_map(|block| {
                let found = (id < block.nodes()).then(|| block.node_at(id));
                id = id.saturating_sub(block.nodes());
                found
            })
        };
        let ids = samples(step, grid.layout.nodes());
        Self {
            grid,
            settings,
            signs: [0, 1, 2].map(|axis| [1.0, -1.0][(splitmix64(step) >> axis & 1) as usize]),
            nodes: ids.filter_map(|id| node(id as usize)).collect(),
        }
    }

    /// The sum over the samples of the squared error of a plain sum's slope.
    pub fn missed<T: Real>(
        &self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        potential: &Field<T>,
    ) -> Result<f64> {
        let (grid, unfolded) = (self.grid, unfolded(self.grid));
        let wanted = |rank| Vec::from_iter(unfolded.owned_by(rank).map(around));
        let halo = Halo::new(&grid.layout, Kind::Potential.faces(grid.sides), wanted);
        let ([charges], mut slopes) = (halo.gather(ranks, [charges]), Field::zeros(&unfolded));
        each_block([&mut slopes], |_, block, [slopes]| {
            self.differences(&charges, block, slopes, |_, _| ());
        });
        let accuracy = accuracy(self.settings);
        let exact = oracle::potentials_at_nodes(grid.cell(), accuracy, &slopes, &self.nodes);
        let mut exact = agree(ranks, exact.map_err(tree_failure))?;
        add_up(ranks, &mut exact);
        let found = self.at_samples(ranks, potential).into_iter().zip(exact);
        let missed = found.filter_map(|(found, exact)| Some((found? - exact).powi(2)));
        Ok(missed.sum())
    }

    /// That as a share of the finished potential's gradient, in the L2 norm.
    pub fn relative(&self, ranks: &dyn Ranks, missed: f64, potential: &Field<f32>) -> f64 {
        let sampled = self.at_samples(ranks, potential).into_iter().flatten();
        let (grid, halo) = (self.grid, self.halo());
        let [view] = halo.gather(ranks, [potential]);
        let [squares] = sum_over_blocks(ranks, grid, |number| {
            let (block, mut squares) = (grid.block(number), 0.0);
            with_scratch([block.nodes()], |[unused]| {
                self.differences(&view, &block, unused, |plane, slopes| {
                    let counts = |&(node, _): &([i64; 3], _)| grid.is_inner(number, node);
                    let inner = plane.iter().zip(slopes).filter(counts);
                    squares += inner.map(|(_, slope)| slope * slope).sum::<f64>();
                });
            });
            [squares]
        });
        let sampled = sampled.map(|slope| slope * slope).sum();
        relative(missed, sampled, squares / grid.layout.nodes() as f64)
    }

    fn halo(&self) -> Arc<Halo> {
        let faces = Kind::Potential.faces(self.grid.sides);
        self.grid.halo(([SLOPE.len(); 3], false, faces))
    }

    /// The slope along the diagonal at each sample, or none in an edge.
    fn at_samples<T: Real>(&self, ranks: &dyn Ranks, potential: &Field<T>) -> Vec<Option<f64>> {
        let (grid, halo) = (self.grid, self.halo());
        let [view] = halo.gather(ranks, [potential]);
        let own = |&node: &[i64; 3]| {
            let (at, mut slope) = (Region::of_node(node), [0.0]);
            let mut numbers = grid.layout.meeting(&at).into_iter();
            if !numbers.any(|n| grid.layout.place_of(n).is_some() && grid.is_inner(n, node)) {
                return [0.0; 2];
            }
            self.differences(&view, &at, &mut slope, |_, _| ());
            [1.0, slope[0]]
        };
        let mut found = Vec::from_iter(self.nodes.iter().map(own));
        add_up(ranks, found.as_flattened_mut());
        let counted = |&[count, slope]: &[f64; 2]| (count > 0.0).then_some(slope);
        found.iter().map(counted).collect()
    }

    /// Fills `out` with the slope along the diagonal, and shows `look` that along each axis.
    fn differences<T: Real>(
        &self,
        view: &View<T>,
        block: &Region,
        out: &mut [f64],
        mut look: impl FnMut(&Region, &[f64]),
    ) {
        let (around, area) = (around(*block), block.plane(0).nodes());
        let stencil = |side: f64| Stencil::odd(SLOPE.into()).scaled(side.recip());
        let stencils = self.grid.cell().to_array().map(stencil);
        out.fill(0.0);
        with_scratch([around.nodes(), area], |[wide, slopes]| {
            view.with_tile(around, |tile| {
                std::iter::zip(&mut *wide, tile.values).for_each(|(to, of)| *to = of.widened());
            });
            for (z, out) in (block.low[2]..).zip(out.chunks_mut(area)) {
                for (axis, sign) in self.signs.into_iter().enumerate() {
                    stencils[axis].along(axis, Tile::new(around, wide), &block.plane(z), slopes);
                    look(&block.plane(z), slopes);
                    std::iter::zip(&mut *out, &*slopes).for_each(|(sum, of)| *sum += sign * of);
                }
            }
        });
    }
}

fn around(block: Region) -> Region {
    block.grown([SLOPE.len(); 3])
}

/// The blocks and their images in the walls, since the oracle knows no mirrors. Between two walls
/// they repeat.
fn unfolded(grid: &Grid) -> Arc<Layout> {
    let layout = &grid.layout;
    let (mut extent, mut periodic) = (layout.extent(), layout.periodic());
    let mut blocks = layout.blocks().to_vec();
    for (axis, faces) in Kind::Potential.faces(grid.sides).into_iter().enumerate() {
        let Some(end) = faces.iter().position(|&face| face == Face::Mirror) else {
            continue;
        };
        let twice = 2 * grid.face(axis, end).low[axis] + 1;
        let image = |of: Region| of.with_ends(axis, twice - of.high[axis], twice - of.low[axis]);
        periodic[axis] = faces[0] == faces[1];
        let fluid = grid.within(1, Side::is_wall).meet(&layout.extent());
        let room = image(extent.with_ends(axis, fluid.low[axis], fluid.high[axis]));
        let mirrored = |block: &Block| Block {
            region: image(block.region).meet(&room),
            ..*block
        };
        blocks.extend(Vec::from_iter(blocks.iter().map(mirrored)));
        blocks.retain(|block| !block.region.is_empty());
        extent = extent.hull(&room);
    }
    Layout::new(extent, periodic, blocks, layout.rank(), layout.ranks())
}
