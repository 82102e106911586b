//! The blocks that hold a flow, and differences across them.
//!
//! Lengths are in mean spacings, and speeds in a [unit](unit_for) near the flow's own, so that
//! single precision has range enough for any flow.

use crate::Lattice;
use crate::measures::EDGE_LAYERS;
use glam::DVec3;
use rles_lattice::{Face, Field, Halo, Layout, Ranks, Region, Stencil, Tile, View};
use rles_lattice::{each_block, with_scratch};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The reach of the differences.
pub(crate) const REACH: usize = 5;

/// The three components of a vector at each node.
pub(crate) type Vectors = [Field<f32>; 3];

/// The power of two near a speed. Changing to it alters no digit.
pub(crate) fn unit_for(speed: f64) -> f64 {
    match speed.is_normal() {
        true => f64::from_bits(speed.to_bits() & f64::INFINITY.to_bits()),
        false => 1.0,
    }
}

/// A halo's layers along each axis, and whether it has edges and corners.
type Shape = ([usize; 3], bool);

pub(crate) struct Grid {
    /// Where the box began.
    pub home: Lattice,
    pub layout: Arc<Layout>,
    /// The derivative along each axis.
    pub slopes: [Stencil; 3],
    halos: Mutex<HashMap<Shape, Arc<Halo>>>,
}

impl Grid {
    pub fn new(home: Lattice, ranks: &dyn Ranks) -> Self {
        let layout = Layout::dense(Region::of_counts(home.counts), [home.periodic; 3], ranks);
        Self::on(home, layout)
    }

    pub fn on(home: Lattice, layout: Arc<Layout>) -> Self {
        let slope = |side: f64| Stencil::slope().scaled(home.mean_spacing() / side);
        Self {
            slopes: home.spacing.to_array().map(slope),
            halos: Mutex::default(),
            home,
            layout,
        }
    }

    /// The mean spacing, which is the unit of length.
    pub fn spacing(&self) -> f64 {
        self.home.mean_spacing()
    }

    /// The sides of a cell in that unit.
    pub fn cell(&self) -> DVec3 {
        self.home.spacing / self.spacing()
    }

    pub fn is_open(&self) -> bool {
        !self.home.periodic
    }

    pub fn scalars(&self) -> Field<f32> {
        Field::zeros(&self.layout)
    }

    pub fn vectors(&self) -> Vectors {
        [(); 3].map(|()| self.scalars())
    }

    /// The nodes at least this deep inside every open face.
    pub fn deeper_than(&self, layers: usize) -> Region {
        (self.layout.extent()).shrunk(if self.is_open() { layers } else { 0 })
    }

    /// The nodes that are not in an open edge.
    pub fn inner(&self) -> Region {
        self.deeper_than(EDGE_LAYERS)
    }

    /// A drift in cells that does the same as this one, and is no longer than a few boxes.
    pub fn wrapped(&self, drift: DVec3) -> DVec3 {
        let counts = DVec3::from(self.layout.extent().counts().map(|count| count as f64));
        match self.is_open() {
            true => drift.clamp(-4.0 * counts - 64.0, 4.0 * counts + 64.0),
            false => drift - (drift / counts).round() * counts,
        }
    }

    /// The plan for reading this many layers all round each block.
    pub fn around(&self, layers: usize) -> Arc<Halo> {
        self.halo(([layers; 3], true))
    }

    /// The plan for differences along one axis, or along each in turn.
    pub fn for_slopes(&self, axis: Option<usize>) -> Arc<Halo> {
        let layers = [0, 1, 2].map(|a| REACH * usize::from(axis.is_none_or(|axis| axis == a)));
        self.halo((layers, false))
    }

    fn halo(&self, shape @ (layers, has_corners): Shape) -> Arc<Halo> {
        let plan = if has_corners {
            Halo::around
        } else {
            Halo::along_axes
        };
        let mut halos = self.halos.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Arc::new(plan(&self.layout, layers, Face::Nearest.all()));
        Arc::clone(halos.entry(shape).or_insert_with(new))
    }

    /// Applies a stencil along all three axes.
    pub fn convolve(&self, ranks: &dyn Ranks, stencil: &Stencil, from: &Vectors, to: &mut Vectors) {
        let halo = self.around(stencil.reach());
        let views = halo.gather(ranks, from.each_ref());
        each_block(to.each_mut(), |_, block, out| {
            for (view, out) in views.iter().zip(out) {
                convolve(stencil, view, block, out);
            }
        });
    }

    /// `out = factor · ∇·v`
    pub fn divergence(&self, ranks: &dyn Ranks, factor: f64, v: &Vectors, out: &mut Field<f32>) {
        let halos = [0, 1, 2].map(|axis| self.for_slopes(Some(axis)));
        let views = [0, 1, 2].map(|axis| halos[axis].gather(ranks, [&v[axis]]));
        each_block([out], |_, block, [out]| {
            out.fill(0.0);
            for (axis, [view]) in views.iter().enumerate() {
                view.with_tile(block.grown_along(axis, REACH), |tile| {
                    (self.slopes[axis].scaled(factor)).add_along(axis, tile, block, out);
                });
            }
        });
    }

    /// Shows `work` each plane of a block, the gradient there, of which `[a][b]` is `∂v_a/∂x_b`,
    /// and the vectors around it.
    pub fn each_gradient(
        &self,
        views: &[View<f32>; 3],
        block: &Region,
        mut work: impl FnMut(Plane, [[&[f32]; 3]; 3], [Tile<f32>; 3]),
    ) {
        let around = block.grown([REACH; 3]);
        with_scratch([around.nodes(); 3], |mut tiles| {
            for (view, tile) in views.iter().zip(&mut tiles) {
                view.read(&around, tile);
            }
            with_scratch([block.plane(0).nodes(); 9], |mut slopes| {
                for plane in planes(block) {
                    for (entry, out) in slopes.iter_mut().enumerate() {
                        let (tile, axis) = (Tile::new(around, tiles[entry / 3]), entry % 3);
                        self.slopes[axis].along(axis, tile, &plane.nodes, out);
                    }
                    let gradient = [0, 3, 6].map(|a| [0, 1, 2].map(|b| &*slopes[a + b]));
                    work(
                        plane,
                        gradient,
                        tiles.each_ref().map(|of| Tile::new(around, of)),
                    );
                }
            });
        });
    }
}

/// Applies a stencil along all three axes, on one block.
pub(crate) fn convolve(stencil: &Stencil, view: &View<f32>, block: &Region, out: &mut [f32]) {
    view.with_tile(block.grown([stencil.reach(); 3]), |tile| {
        stencil.along_all(tile, block, out);
    });
}

/// Adds what a stencil for each axis makes of a tile, a plane at a time so that it stays in cache.
pub(crate) fn add_along_each(
    stencils: [&Stencil; 3],
    tile: Tile<f32>,
    block: &Region,
    out: &mut [f32],
) {
    for plane in planes(block) {
        for (axis, stencil) in stencils.iter().enumerate() {
            stencil.add_along(axis, tile, &plane.nodes, plane.of_mut(out));
        }
    }
}

/// A plane of a block.
#[derive(Clone, Copy)]
pub(crate) struct Plane {
    pub nodes: Region,
    start: usize,
}

impl Plane {
    /// Its part of the block's values.
    pub fn of<'a>(&self, block: &'a [f32]) -> &'a [f32] {
        &block[self.start..][..self.nodes.nodes()]
    }

    pub fn of_mut<'a>(&self, block: &'a mut [f32]) -> &'a mut [f32] {
        &mut block[self.start..][..self.nodes.nodes()]
    }
}

pub(crate) fn planes(block: &Region) -> impl Iterator<Item = Plane> {
    (block.low[2]..block.high[2]).map(|z| Plane {
        nodes: block.plane(z),
        start: block.offset([block.low[0], block.low[1], z]),
    })
}

/// Sets the values of a block's nodes outside `kept` to zero.
pub(crate) fn clear_outside(kept: &Region, block: &Region, values: &mut [f32]) {
    for part in block.without(kept) {
        for first in part.rows() {
            values[block.offset(first)..][..part.counts()[0]].fill(0.0);
        }
    }
}

/// The values of three fields on one block.
pub(crate) fn on_block(vectors: &Vectors, number: usize) -> [&[f32]; 3] {
    vectors.each_ref().map(|field| field.block(number))
}

pub(crate) fn as_vector(node: [i64; 3]) -> DVec3 {
    DVec3::from(node.map(|index| index as f64))
}
