//! The nodes that bodies touch.

use super::profile::{REACH, SKIN, solid};
use crate::body::Pose;
use crate::nodes::grid::{Grid, as_vector, nodes_around};
use crate::{Body, Lattice, Shape};
use glam::{DVec3, Vec3};
use rles_lattice::{Region, parallel};

/// A part of a block with no more nodes than this is measured node by node.
const FEW_NODES: usize = 64;

/// A node in or near a body. Lengths are in spacings.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    /// Among its block's nodes.
    pub place: u32,
    pub body: u32,
    pub distance: f32,
    pub solid: f32,
    /// From the body's pivot.
    pub lever: Vec3,
}

#[derive(Default)]
pub(super) struct Cover {
    /// In the order of the block's nodes, each with its nearest body.
    pub touches: Vec<Touch>,
    /// A region that holds all that are partly solid.
    pub solid: Option<Region>,
}

/// A body, or one of its images along periodic axes.
struct Image<'a> {
    number: usize,
    body: &'a Body,
    pose: Pose,
    lattice: &'a Lattice,
    nodes: Region,
}

/// For each block by its number; empty on those of other ranks.
pub(super) fn cover(grid: &Grid, bodies: &[Body], poses: &[Pose], time: f64) -> Vec<Cover> {
    let images = (0..bodies.len()).flat_map(|n| images(&grid.home, n, &bodies[n], poses[n], time));
    let images = Vec::from_iter(images);
    parallel::map(0..grid.layout.blocks().len(), |number| {
        let (block, mut touches) = (grid.block(number), Vec::new());
        for image in images
            .iter()
            .filter(|_| grid.layout.place_of(number).is_some())
        {
            image.touch(&block, image.nodes.meet(&block), &mut touches);
        }
        touches.sort_by(|a, b| {
            a.place
                .cmp(&b.place)
                .then(a.distance.total_cmp(&b.distance))
        });
        touches.dedup_by_key(|touch| touch.place);
        let solid = touches.iter().filter(|touch| touch.solid > 0.0);
        let solid =
            solid.map(|touch| crate::nodes::cells::one(block.node_at(touch.place as usize)));
        Cover {
            solid: solid.reduce(|all, next| all.hull(&next)),
            touches,
        }
    })
}

/// The images that reach into the box. A body with no end along a periodic axis has one there.
fn images<'a>(
    lattice: &'a Lattice,
    number: usize,
    body: &'a Body,
    pose: Pose,
    time: f64,
) -> impl Iterator<Item = Image<'a>> {
    let (bounds, periods) = (body.bounds(time), lattice.sides());
    let reach = REACH * lattice.spacing;
    let mut turns = Region::of_counts([1; 3]);
    for n in (0..3).filter(|&axis| lattice.periodic_axes()[axis]) {
        let [first, last] = match (bounds[1] - bounds[0])[n].is_finite() {
            true => [
                ((lattice.origin - bounds[1] - reach)[n] / periods[n]).ceil(),
                ((lattice.origin - bounds[0] + reach)[n] / periods[n]).floor() + 1.0,
            ],
            false => [((body.pivot - pose.pivot)[n] / periods[n]).round(); 2],
        };
        turns = turns.with_ends(n, first as i64, (last as i64).saturating_add(1));
    }
    turns.iter().map(move |turns| {
        let offset = as_vector(turns) * periods;
        let pivot = pose.pivot + offset;
        Image {
            number,
            body,
            pose: Pose { pivot, ..pose },
            lattice,
            nodes: nodes_around(lattice, bounds.map(|of| of + offset), REACH.ceil() as usize),
        }
    })
}

impl Image<'_> {
    fn lever(&self, cells: DVec3) -> DVec3 {
        self.lattice.origin + cells * self.lattice.spacing - self.pose.pivot
    }

    fn in_shape(&self, lever: DVec3) -> DVec3 {
        self.body.pivot + self.pose.rotation.transpose() * lever
    }

    /// Halves the part of a block until it is small, or clear of the surface.
    fn touch(&self, block: &Region, part: Region, touches: &mut Vec<Touch>) {
        if part.is_empty() {
            return;
        }
        let (shape, h): (&dyn Shape, _) = (&*self.body.shape, self.lattice.mean_spacing());
        let [low, high] = [as_vector(part.low), as_vector(part.high) - 1.0].map(|x| self.lever(x));
        let (centre, radius) = (self.in_shape(low.midpoint(high)), 0.5 * low.distance(high));
        if shape.holds_ball(centre, radius + REACH * h) == Some(false) {
            return;
        }
        let is_inside = shape.holds_ball(centre, radius + SKIN * h) == Some(true);
        if !is_inside && part.nodes() > FEW_NODES {
            let axis = (0..3).max_by_key(|&axis| part.counts()[axis]).unwrap_or(0);
            let ends = [
                part.low[axis],
                part.low[axis].midpoint(part.high[axis]),
                part.high[axis],
            ];
            for [low, high] in ends.array_windows() {
                self.touch(block, part.with_ends(axis, *low, *high), touches);
            }
            return;
        }
        for node in part.iter() {
            let lever = self.lever(as_vector(node));
            let distance = match is_inside {
                true => -SKIN,
                false => shape.distance(self.in_shape(lever)) / h,
            };
            if distance < REACH {
                touches.push(Touch {
                    place: block.offset(node) as u32,
                    body: self.number as u32,
                    distance: distance as f32,
                    solid: solid(distance) as f32,
                    lever: (lever / h).as_vec3(),
                });
            }
        }
    }
}
