//! The nodes on which a user gets a level's fields.

use crate::Lattice;
use crate::noise::hashed_id;
use glam::DVec3;
use rles_lattice::{Block, Faces, Field, Layout, Ranks, Region, Scale, Transfer, planes_of};
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Listing {
    pub lattice: Lattice,
    pub nodes: Arc<Layout>,
    /// This rank's planes, if the nodes are a whole box.
    pub planes: Range<usize>,
    source: Source,
}

/// Where the nodes lie among the level's.
enum Source {
    /// They are a box of them, from this one on.
    Box([i64; 3]),
    Same,
    Between([Scale; 3]),
}

impl Listing {
    /// The planes of a box, whose first node is this one of the level.
    pub fn of_box(lattice: Lattice, first: [i64; 3], ranks: &dyn Ranks) -> Self {
        let whole = Region::of_counts(lattice.counts);
        Self {
            nodes: Layout::dense(whole, lattice.periodic_axes(), ranks).slabs(),
            planes: planes_of(ranks.rank(), ranks.count(), lattice.counts[2]),
            source: Source::Box(first),
            lattice,
        }
    }

    /// Whether its nodes lie between the level's.
    pub fn is_interpolated(&self) -> bool {
        matches!(self.source, Source::Between(_))
    }

    /// Some of the level's own nodes, or with `scales` some that lie between them.
    pub fn of_blocks(lattice: Lattice, nodes: Arc<Layout>, scales: Option<[Scale; 3]>) -> Self {
        Self {
            lattice,
            nodes,
            planes: 0..0,
            source: scales.map_or(Source::Same, Source::Between),
        }
    }

    /// A field's values on this rank's nodes. Every rank makes the call.
    pub fn values(&self, ranks: &dyn Ranks, field: &Field<f32>, faces: Faces) -> Vec<f32> {
        let listed = match self.source {
            Source::Same | Source::Box([0, 0, 0]) => field.onto(ranks, &self.nodes),
            Source::Box(first) => {
                let shifted = |block: &Block| Block {
                    region: block.region.shifted(first),
                    ..*block
                };
                let blocks = self.nodes.blocks().iter().map(shifted).collect();
                field.onto(
                    ranks,
                    &self
                        .nodes
                        .with_blocks(self.nodes.extent().shifted(first), blocks),
                )
            }
            Source::Between(scales) => {
                let mut listed = Field::zeros(&self.nodes);
                let plan = Transfer::interpolation(field.layout(), &self.nodes, scales, faces);
                plan.apply(ranks, [(1.0, field)], |_| true, &mut listed);
                listed
            }
        };
        listed.into_values()
    }

    fn own(&self) -> impl Iterator<Item = [i64; 3]> {
        self.nodes.own().iter().flat_map(Region::iter)
    }

    pub fn places(&self) -> impl Iterator<Item = DVec3> {
        self.own().map(|node| self.lattice.position_at(node))
    }

    /// What tells the particle from each node from all others.
    pub fn ids(&self) -> Vec<u64> {
        match self.source {
            Source::Box(_) => (self.lattice.nodes_in(&self.planes).map(|id| id as u64)).collect(),
            _ => self.own().map(hashed_id).collect(),
        }
    }
}
