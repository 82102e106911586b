//! The dry faces of bodies, which lie on a wall or on another body.

use super::covered::{Claim, Covered};
use crate::body::Pose;
use crate::boundary::Side;
use crate::grid::Grid;
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};
use rles_lattice::{Region, Tile};

/// The part of a body's dry face that the pressure at one node acts on.
pub(super) struct DryFace {
    pub node: [i64; 3],
    pub body: usize,
    pub lever: Vec3,
    /// Its area times its outward normal.
    pub area: Vec3,
    /// The share of that which is no padding of a thin body.
    pub fill: f32,
    way: Way,
}

/// The line of nodes that leads from a face through its node.
#[derive(Clone, Copy)]
struct Way {
    axis: usize,
    step: i64,
    /// The face goes through the node itself, and not midway to the one before.
    is_on_wall: bool,
}

impl DryFace {
    /// What a sum of central differences leaves of a pressure on it. That must be taken back
    /// exactly, since a film that was squeezed out leaves a great one there.
    pub fn pressure(&self, grid: &Grid, tile: Tile<f32>) -> f64 {
        let Way {
            axis,
            step,
            is_on_wall,
        } = self.way;
        let at = |layer: usize| {
            let mut node = self.node;
            node[axis] += step * layer as i64;
            f64::from(tile.values[tile.region.offset(node)])
        };
        let term = |(layer, weight)| weight * (at(layer) + at(layer + usize::from(is_on_wall)));
        grid.cell()[axis] * tails(grid, axis).map(term).sum::<f64>()
    }
}

/// The weight that a sum of central differences has left for each layer behind its end.
fn tails(grid: &Grid, axis: usize) -> impl Iterator<Item = (usize, f64)> {
    let weights = grid.slopes[axis].weights();
    (0..weights.len()).map(|layer| (layer, weights[layer..].iter().sum()))
}

/// A body's part in the change of the solids' velocity along an axis, from a node to the next.
struct Link {
    node: [i64; 3],
    axis: usize,
    claim: Claim,
    weight: f32,
}

#[derive(Default)]
pub(super) struct Contacts {
    pub faces: Vec<DryFace>,
    links: Vec<Link>,
}

type Owned<'a> = (&'a Covered, &'a [Claim]);

impl Contacts {
    /// Those of a block, from the covered nodes of a region around it.
    pub fn new(grid: &Grid, block: &Region, all: &Region, nodes: &[Owned]) -> Self {
        let (fluid, mut this) = (grid.within(1, Side::is_wall), Self::default());
        let mut listed = vec![None; all.nodes()];
        (nodes.iter()).for_each(|owned| listed[all.offset(owned.0.node)] = Some(owned));
        for &here @ (covered, _) in nodes.iter().filter(|of| block.contains(of.0.node)) {
            for (axis, side) in (0..6).map(|face| (face / 2, 2 * (face as i64 % 2) - 1)) {
                let is_on_wall = |at: i64| !(fluid.low[axis]..fluid.high[axis]).contains(&at);
                let mut next = covered.node;
                next[axis] += side;
                let towards = side as f32 * covered.volume * Vec3::AXES[axis];
                let way = Way {
                    axis,
                    step: -side,
                    is_on_wall: is_on_wall(covered.node[axis]),
                };
                if way.is_on_wall {
                    if is_on_wall(next[axis]) && covered.depth.solid > 0.0 {
                        this.add_faces(covered, way, here.1, 2.0 * covered.depth.solid * towards);
                    }
                    continue;
                }
                let there = (all.contains(next)).then(|| listed[all.offset(next)]);
                let Some(&(other, claims)) = there.flatten() else {
                    continue;
                };
                let is_seam = match (here.1, claims) {
                    ([a], [b]) => a.body != b.body,
                    _ => true,
                };
                if is_seam && other.depth.solid > 0.0 {
                    let area = 0.5 * other.depth.solid * towards;
                    this.add_faces(covered, way, here.1, area);
                    let lever = |of: &Claim| of.lever - side as f32 * Vec3::AXES[axis];
                    let theirs = claims.iter().map(|of| Claim {
                        lever: lever(of),
                        ..*of
                    });
                    this.add_faces(covered, way, &Vec::from_iter(theirs), -area);
                }
                let weight = -side as f32 * covered.depth.solid.min(other.depth.solid);
                if (is_seam || is_on_wall(next[axis])) && weight != 0.0 {
                    this.add_links(here, axis, side.min(0), weight);
                }
                if is_on_wall(next[axis]) && weight != 0.0 {
                    this.add_links(here, axis, side.min(0) + side, weight);
                }
            }
        }
        this
    }

    fn add_faces(&mut self, at: &Covered, way: Way, claims: &[Claim], area: Vec3) {
        self.faces.extend(claims.iter().map(|claim| DryFace {
            node: at.node,
            body: claim.body,
            lever: claim.lever,
            area: claim.part * area,
            fill: if at.depth.solid > 0.0 {
                at.real / at.depth.solid
            } else {
                1.0
            },
            way,
        }));
    }

    fn add_links(&mut self, (at, claims): Owned, axis: usize, offset: i64, weight: f32) {
        let mut node = at.node;
        node[axis] += offset;
        self.links.extend(claims.iter().map(|&claim| Link {
            node,
            axis,
            claim,
            weight,
        }));
    }

    /// The jumps of the solids' velocity, if they move so relative to a stream.
    pub fn jumps(&self, poses: &[Pose], stream: DVec3) -> impl Iterator<Item = Jump> {
        let jump = move |link: &Link| {
            let velocity = poses[link.claim.body].velocity(link.claim.lever.into()) + stream;
            Jump {
                node: link.node,
                axis: link.axis as u64,
                change: f64::from(link.weight * link.claim.part) * velocity[link.axis],
            }
        };
        self.links.iter().map(jump).filter(|of| of.change != 0.0)
    }
}

/// A change of the velocity along an axis, from a node to the next.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Jump {
    node: [i64; 3],
    axis: u64,
    change: f64,
}

impl Jump {
    /// The nodes at which a central difference makes a divergence of it, and how much.
    pub fn divergences(self, grid: &Grid) -> impl Iterator<Item = ([i64; 3], f64)> {
        let axis = self.axis as usize;
        tails(grid, axis).flat_map(move |(beyond, weight)| {
            [-(beyond as i64), 1 + beyond as i64].map(|offset| {
                let mut node = self.node;
                node[axis] += offset;
                if grid.sides.periodic()[axis] {
                    node[axis] = node[axis].rem_euclid(grid.tier.lattice.counts[axis] as i64);
                }
                (node, weight * self.change)
            })
        })
    }
}
