//! The nodes that an unbounded flow has had since its averages began.

use crate::Team;
use glam::DVec3;
use rles_flow::{Column, Layout, Region};
use rles_lattice::{Block, Field};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Visited {
    /// Later blocks follow earlier ones, so a node keeps its place among a rank's.
    pub nodes: Arc<Layout>,
    /// At each: the latest velocity that it had, and the time for which it has existed.
    pub rows: Vec<[f64; 4]>,
}

impl Visited {
    /// These blocks, each on the rank that has the most of the nodes around it in their order.
    pub fn shared(like: &Layout, regions: &[Region]) -> Arc<Layout> {
        let (all, mut before) = (regions.iter().map(Region::nodes).sum::<usize>(), 0);
        let block = |&region: &Region| {
            let owner = before * like.ranks() / all.max(1);
            before += region.nodes();
            Block { region, owner }
        };
        layout_of(like, regions.iter().map(block).collect())
    }

    pub fn none(like: &Layout) -> Self {
        Self {
            nodes: layout_of(like, Vec::new()),
            rows: Vec::new(),
        }
    }

    /// Takes in a velocity that has held on some nodes for a time. Those that are gone keep their last.
    pub fn follow(&mut self, team: &Team, nodes: &Arc<Layout>, velocity: &[Column; 3], span: f64) {
        let mut blocks = self.nodes.blocks().to_vec();
        for &Block { region, owner } in nodes.blocks() {
            let known = self
                .nodes
                .meeting(&region)
                .into_iter()
                .map(|n| self.nodes.blocks()[n].region);
            let without = |parts: Vec<Region>, known| {
                parts.iter().flat_map(|of| of.without(&known)).collect()
            };
            blocks.extend(
                known
                    .fold(vec![region], without)
                    .into_iter()
                    .map(|region| Block { region, owner }),
            );
        }
        self.nodes = layout_of(nodes, blocks);
        self.rows.resize(self.nodes.own_nodes(), [0.0; 4]);
        let values = (0..nodes.own_nodes()).map(|node| Column::vector(velocity, node).extend(1.0));
        let field =
            Field::from_values(nodes, values.collect()).unwrap_or_else(|| Field::zeros(nodes));
        for (row, now) in self
            .rows
            .iter_mut()
            .zip(field.onto(team.ranks(), &self.nodes).values())
        {
            if now.w > 0.0 {
                *row = [now.x, now.y, now.z, row[3] + span];
            }
        }
    }

    pub fn velocity(&self) -> [Column; 3] {
        Column::components(&Vec::from_iter(
            self.rows.iter().map(|row| DVec3::from_slice(row)),
        ))
    }
}

fn layout_of(like: &Layout, blocks: Vec<Block>) -> Arc<Layout> {
    let extent = blocks
        .iter()
        .fold(like.extent(), |all, block| all.hull(&block.region));
    like.with_blocks(extent, blocks)
}
