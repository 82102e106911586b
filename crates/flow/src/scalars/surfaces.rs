//! The scalars on the faces of the box, and how much of what passes there a level counts.

use crate::boundary::Side;
use crate::faces::inlets::Inlets;
use crate::faces::walls::Reach;
use crate::grid::vectors::of_blocks;
use crate::grid::{Grid, as_vector, share_of};
use crate::stages::weights::Weights;
use crate::{Condition, DVec3, Setup};
use rles_lattice::{Field, Region, each_block};

/// The faces come first among the surfaces, and then the bodies.
pub(super) const FACES: usize = 6;

pub(crate) struct Surfaces<'a> {
    pub setup: &'a Setup,
    pub grid: &'a Grid,
    inlets: &'a Inlets,
    reach: Reach,
    /// The level's share of each node, unless it is the only one.
    shares: Option<&'a Field<f32>>,
    /// Of the open faces, in cells.
    corners: [DVec3; 2],
}

/// A node on a wall that is held at a value, or gains so much in a unit of time.
struct WallNode {
    place: usize,
    face: usize,
    is_held: bool,
    value: f64,
    weight: f64,
}

/// Those of one scalar at one time, by block.
pub(super) struct WallNodes(Vec<(usize, Vec<WallNode>)>);

impl<'a> Surfaces<'a> {
    pub fn new(
        setup: &'a Setup,
        (grid, weights): (&'a Grid, Option<&'a Weights>),
        inlets: &'a Inlets,
        stream: DVec3,
    ) -> Self {
        Self {
            setup,
            grid,
            inlets,
            reach: Reach::new(setup, grid, stream),
            shares: weights.map(|of| match setup.is_refined() || setup.is_unbounded() {
                true => of.shares(),
                false => of.counted(),
            }),
            corners: setup.limits().map(|corner| grid.tier.lattice.cells(corner)),
        }
    }

    /// The share of a cell that a node counts for. Open faces cut it, but along the axis `across`.
    pub(super) fn weight(&self, number: usize, place: usize, across: Option<usize>) -> f64 {
        let node = self.grid.block(number).node_at(place);
        let cells = as_vector(node);
        let mut inside = ((cells + 0.5).min(self.corners[1]) - (cells - 0.5).max(self.corners[0]))
            .max(DVec3::ZERO);
        across.inspect(|&axis| inside[axis] = 1.0);
        let of_cell = || share_of(&self.grid.within(1, Side::is_wall), node);
        inside.element_product()
            * self
                .shares
                .map_or_else(of_cell, |of| of.block(number)[place].into())
    }

    /// The layers of a block through which fluid passes the faces across an axis: each with its
    /// end, and what its flux along the axis counts for as a flux into the box.
    pub(super) fn crossings(&self, block: &Region, axis: usize) -> Vec<(usize, usize, f64)> {
        let mut layers = Vec::new();
        for (end, sign) in [(0, 1.0), (1, -1.0)] {
            let (at, share) = match self.inlets.on(axis, end) {
                Some(_) => (self.grid.face(axis, end).low[axis] as f64, 2.0),
                None => (self.corners[end][axis], 1.0),
            };
            for index in [at.floor(), at.floor() + 1.0] {
                let share = share * (1.0 - (index - at).abs());
                if (block.low[axis] as f64..block.high[axis] as f64).contains(&index)
                    && share > 1e-9
                {
                    layers.push((end, (index as i64 - block.low[axis]) as usize, sign * share));
                }
            }
        }
        layers
    }

    /// Whether fluid enters at a place in a block, which lies in this face.
    pub(super) fn enters(&self, axis: usize, end: usize, block: &Region, place: usize) -> bool {
        let inlet = self.inlets.on(axis, end);
        inlet.is_some_and(|inlet| inlet.brought(0, block.node_at(place)).is_some())
    }

    /// `fluid` has the share of each node that no body covers, if there are any.
    pub(super) fn on_walls(
        &self,
        scalar: usize,
        time: f64,
        fluid: Option<&Field<f32>>,
    ) -> WallNodes {
        let (grid, of, [low, high]) = (self.grid, &self.setup.scalars[scalar], self.setup.limits());
        let is_set = |&(axis, end, side): &(usize, usize, Side)| {
            side.is_wall() && (of.faces[axis][end].is_some() || self.inlets.on(axis, end).is_some())
        };
        let (walls, offset) = (
            Vec::from_iter(grid.sides.each().filter(is_set)),
            of.offset(&self.setup.lattice),
        );
        let of_block = |number: usize| {
            let (block, mut nodes) = (grid.block(number), Vec::new());
            let condition = |axis: usize, end: usize, node| {
                let brought = self
                    .inlets
                    .on(axis, end)
                    .and_then(|inlet| inlet.brought(scalar, node));
                let place = grid.tier.lattice.position_at(node).clamp(low, high);
                match (brought, &of.faces[axis][end]) {
                    (Some(value), _) => Some((true, value - offset)),
                    _ if !self.reach.has_wall(node) => None,
                    (_, Some(Condition::Value(value))) => {
                        Some((true, value.at_place(place, time) - offset))
                    }
                    (_, Some(Condition::Flux(flux))) => Some((
                        false,
                        2.0 * flux.at_place(place, time) / grid.tier.lattice.spacing[axis],
                    )),
                    (_, None) => None,
                }
            };
            for (order, &(axis, end, _)) in walls.iter().enumerate() {
                for node in grid.face(axis, end).meet(&block).iter() {
                    let is_taken = |&(axis, end, _): &(usize, usize, Side)| {
                        grid.face(axis, end).contains(node)
                            && condition(axis, end, node).is_some_and(|of| of.0)
                    };
                    let place = block.offset(node);
                    let wet = fluid.map_or(1.0, |of| of.block(number)[place]);
                    if let Some((is_held, value)) = condition(axis, end, node)
                        && wet >= 0.5
                        && !(is_held && walls[..order].iter().any(is_taken))
                    {
                        let weight = f64::from(wet) * self.weight(number, place, None);
                        nodes.push(WallNode {
                            place,
                            face: 2 * axis + end,
                            is_held,
                            value,
                            weight,
                        });
                    }
                }
            }
            nodes.sort_by_key(|node| node.is_held);
            (number, nodes)
        };
        WallNodes(if walls.is_empty() {
            Vec::new()
        } else {
            of_blocks(grid, of_block)
        })
    }
}

impl WallNodes {
    /// Feeds them for a span of time, and takes those that are held this share of the way to their
    /// values. Adds what that gives the fluid to `gains`.
    pub fn apply(&self, [span, share]: [f64; 2], field: &mut Field<f32>, gains: &mut [f64]) {
        if self.0.is_empty() {
            return;
        }
        let parts = each_block([field], |number, _, [values]| {
            let (mut gains, place) = ([0.0; FACES], self.0.partition_point(|of| of.0 < number));
            for node in &self.0[place].1 {
                let old = f64::from(values[node.place]);
                let gain = if node.is_held {
                    f64::from((node.value + (1.0 - share) * (old - node.value)) as f32) - old
                } else {
                    span * node.value
                };
                values[node.place] = (old + gain) as f32;
                gains[node.face] += node.weight * gain;
            }
            gains
        });
        parts
            .iter()
            .for_each(|part| std::iter::zip(&mut *gains, part).for_each(|(sum, of)| *sum += of));
    }
}
