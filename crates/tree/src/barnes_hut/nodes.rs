//! The cells of an octree as Barnes-Hut walks them: depth first, each shrunk onto its points.

use crate::octree::{Cell, Grid, Octree};
use glam::DVec3;
use rayon::prelude::*;
use std::ops::Range;

/// A node's spread over its radius, if points fill a cube evenly. No node counts as less.
const EVEN_SPREAD: f64 = 0.75;
/// In a node with more descendants, no few points count for much.
const SMALL_FAMILY: usize = 1 + 8 + 64;

/// The box around some points.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    fn with(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    #[inline]
    pub fn centre(&self) -> DVec3 {
        self.min.midpoint(self.max)
    }

    #[inline]
    pub fn radius(&self) -> f64 {
        0.5 * self.min.distance(self.max)
    }

    #[inline(always)]
    pub fn distance_squared(&self, point: DVec3) -> f64 {
        (self.min - point)
            .max(point - self.max)
            .max(DVec3::ZERO)
            .length_squared()
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    pub centre: DVec3,
    /// Of a ball that holds the points. It is the unit of the node's expansion.
    pub radius: f64,
    /// The distance of the points that the expansion's error comes from. It is larger on a
    /// lattice, which has points in the very corners.
    pub spread: f64,
    /// The points of a leaf; empty for a parent.
    pub slots: Range<usize>,
    /// Its descendants are the nodes between it and this one.
    pub next: usize,
}

pub(super) struct Leaf {
    pub slots: Range<usize>,
    pub bounds: Bounds,
    /// The index of the top cell that holds it.
    pub top: u32,
}

/// A cloud in an octree, with lengths in a unit that is a power of two.
#[derive(Default)]
pub(super) struct Cloud {
    pub octree: Octree,
    /// By slot.
    pub points: Vec<DVec3>,
    /// In the order of their slots.
    pub leaves: Vec<Leaf>,
    pub nodes: Vec<Node>,
    /// The index and the first node of each top cell that holds points.
    pub tops: Vec<(u32, usize)>,
}

impl Cloud {
    pub fn rebuild(&mut self, grid: &Grid, points: &[DVec3], capacity: usize, scale: f64) {
        self.octree.rebuild(grid, points, capacity);
        let octree = &self.octree;
        let slots = (0..octree.rows.len()).into_par_iter().with_min_len(1 << 12);
        slots
            .map(|slot| octree.point(slot) * scale)
            .collect_into_vec(&mut self.points);
        let around = |slots: Range<usize>| {
            let each = self.points[slots].iter().map(|&point| Bounds {
                min: point,
                max: point,
            });
            each.reduce(Bounds::with).unwrap_or_default()
        };
        let of_cell = |cell: &Cell| match cell.is_leaf() {
            true => around(cell.slots()),
            false => Bounds::default(),
        };
        let bounds: Vec<Bounds> = octree.cells.par_iter().map(of_cell).collect();
        let leaves = octree
            .cells
            .iter()
            .zip(&bounds)
            .filter(|(cell, _)| cell.is_leaf());
        self.leaves = leaves
            .map(|(cell, bounds)| Leaf {
                slots: cell.slots(),
                bounds: *bounds,
                top: cell.top,
            })
            .collect();
        self.nodes.clear();
        self.tops.clear();
        for cell in octree.top_cells() {
            self.tops.push((octree.cells[cell].top, self.nodes.len()));
            add_nodes(octree, &bounds, cell, &mut self.nodes);
        }
        let nodes = (0..self.nodes.len()).into_par_iter();
        let spreads: Vec<f64> = nodes.map(|node| self.spread(node)).collect();
        for (node, spread) in self.nodes.iter_mut().zip(spreads) {
            node.spread = spread;
        }
    }

    /// The mean distance from the centre by the 16th power, which is how a squared error grows.
    fn spread(&self, node: usize) -> f64 {
        let (family, Node { centre, radius, .. }) = (self.family(node), &self.nodes[node]);
        if family.len() > SMALL_FAMILY || *radius == 0.0 {
            return EVEN_SPREAD * radius;
        }
        let (mut sum, mut count) = (0.0, 0.0);
        for point in family
            .iter()
            .flat_map(|leaf| &self.points[leaf.slots.clone()])
        {
            sum += ((point - centre) / radius).length_squared().powi(8);
            count += 1.0;
        }
        (sum / count).powf(1.0 / 16.0).max(EVEN_SPREAD) * radius
    }

    /// A node and its descendants.
    pub fn family(&self, node: usize) -> &[Node] {
        &self.nodes[node..self.nodes[node].next]
    }

    pub fn leaf_of(&self, slot: usize) -> &Leaf {
        &self.leaves[self.leaves.partition_point(|leaf| leaf.slots.end <= slot)]
    }
}

/// A cell with one child gets no node, so a far outlier adds no depth.
fn add_nodes(octree: &Octree, leaves: &[Bounds], index: usize, nodes: &mut Vec<Node>) -> Bounds {
    let cell = &octree.cells[index];
    if cell.octants.count_ones() == 1 {
        return add_nodes(octree, leaves, cell.first as usize, nodes);
    }
    let place = nodes.len();
    nodes.push(Node::default());
    let children = cell
        .children()
        .map(|(_, child)| add_nodes(octree, leaves, child, nodes));
    let bounds = children.reduce(Bounds::with).unwrap_or(leaves[index]);
    let centre = bounds.centre();
    nodes[place] = Node {
        centre,
        // The centre is rounded, and so may be off the middle of a box a few digits wide.
        radius: (bounds.max - centre).max(centre - bounds.min).length(),
        spread: 0.0,
        slots: cell.slots(),
        next: nodes.len(),
    };
    bounds
}
