//! How much each node of a level counts in the sums over a flow.

use crate::grid::depth::EDGE_LAYERS;
use crate::grid::vectors::combine;
use crate::grid::{Grid, Vectors};
use rles_lattice::{Field, Region, each_block};

/// The part of a flow that its means are over.
#[derive(Clone, Copy)]
pub(crate) enum Counted {
    /// These nodes of this level, whatever other levels hold there.
    Nodes(Region),
    /// This level's share of these nodes.
    Share(Region),
}

/// With half of each node on a wall.
pub(crate) struct Weights {
    counted: Field<f32>,
    counts_nothing: bool,
    /// The shares of all levels add up to one everywhere.
    share: Field<f32>,
    /// What a finer level takes, if there is one.
    covered: Option<Field<f32>>,
}

impl Weights {
    pub fn new(grid: &Grid, covered: Option<Field<f32>>, counted: Counted) -> Self {
        let mut share = (grid.own.clone()).unwrap_or_else(|| inner_nodes(grid));
        (covered.iter()).for_each(|of| combine(&mut share, [of], |own, [covered]| own - covered));
        let mut weights = grid.scalars();
        let (Counted::Nodes(nodes) | Counted::Share(nodes)) = counted;
        each_block([&mut weights, &mut share], |_, block, [weights, share]| {
            let nodes = nodes.meet(block);
            for first in nodes.rows() {
                let row = block.offset(first)..block.offset(first) + nodes.counts()[0];
                match counted {
                    Counted::Nodes(_) => weights[row].fill(1.0),
                    Counted::Share(_) => weights[row.clone()].copy_from_slice(&share[row]),
                }
            }
            for (node, of_cell) in grid.on_walls(block) {
                weights[block.offset(node)] *= of_cell as f32;
                share[block.offset(node)] *= of_cell as f32;
            }
        });
        Self {
            counted: weights,
            counts_nothing: nodes.is_empty(),
            share,
            covered,
        }
    }

    /// In the flow's means.
    pub fn counted(&self) -> &Field<f32> {
        &self.counted
    }

    /// As on the levels that only carry a box's flow on beyond it.
    pub fn counts_nothing(&self) -> bool {
        self.counts_nothing
    }

    /// Of all space.
    pub fn shares(&self) -> &Field<f32> {
        &self.share
    }

    pub fn covered(&self) -> Option<&Field<f32>> {
        self.covered.as_ref()
    }

    /// On a block: those in the means, and its shares of all space.
    pub fn on(&self, number: usize) -> [&[f32]; 2] {
        [&self.counted, &self.share].map(|of| of.block(number))
    }

    /// Takes from some vectors the part that a finer level covers.
    pub fn keep_exposed(&self, v: &mut Vectors) {
        for (v, covered) in v.iter_mut().zip(self.covered.iter().cycle()) {
            combine(v, [covered], |v, [covered]| v * (1.0 - covered));
        }
    }
}

fn inner_nodes(grid: &Grid) -> Field<f32> {
    let mut ones = grid.scalars();
    each_block([&mut ones], |number, block, [ones]| {
        ones.fill(1.0);
        (grid.depths(number)).inspect(|of| of.keep_deeper(EDGE_LAYERS as i8, block, ones));
    });
    ones
}
