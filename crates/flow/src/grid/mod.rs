//! The blocks that hold a flow, and differences across them.
//!
//! Lengths are in mean spacings, and speeds in a [unit](unit_for) near the flow's own, so that
//! single precision has range enough for any flow.

pub(crate) mod check;
pub(crate) mod depth;
pub(crate) mod gauge;
pub(crate) mod listing;
mod outline;
pub(crate) mod poisson;
mod sample;
pub(crate) mod surround;
pub(crate) mod tier;
pub(crate) mod vectors;

use crate::Lattice;
use crate::boundary::{Side, Sides};
use glam::DVec3;
use outline::Outline;
pub(crate) use outline::share_of;
use rles_lattice::{Block, Face, Faces, Field, Halo, Layout, Ranks, Region, Stencil, Tile};
use rles_lattice::{SLAB, each_block, hull_of, with_scratch};
use std::sync::{Arc, Mutex, PoisonError};
use surround::{Kind, MIRRORED, Surround};
use tier::Tier;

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

/// A halo's layers along each axis, whether it has edges and corners, and how it leaves the box.
type Shape = ([usize; 3], bool, Faces);

pub(crate) struct Grid {
    pub tier: Tier,
    /// What the blocks were cut from.
    pub boxes: Vec<Region>,
    /// The derivative along each axis.
    pub slopes: [Stencil; 3],
    /// On one of nested levels, the share of each node that is its own and not its parent's.
    pub own: Option<Field<f32>>,
    spacing: f64,
    outline: Outline,
    halos: Mutex<Vec<(Shape, Arc<Halo>)>>,
}

impl std::ops::Deref for Grid {
    type Target = Outline;

    fn deref(&self) -> &Outline {
        &self.outline
    }
}

impl Grid {
    /// A whole box as the only level. It is open where the flow is unbounded.
    pub fn dense(lattice: Lattice, sides: Sides, ranks: &dyn Ranks) -> Self {
        let whole = Region::of_counts(lattice.counts);
        let layout = Layout::dense(whole, sides.periodic(), ranks);
        Self::new(Tier::alone(lattice, sides), vec![whole], layout)
    }

    /// One of nested levels, on some boxes that do not overlap.
    pub fn nested(tier: Tier, boxes: Vec<Region>, ranks: &dyn Ranks) -> Self {
        let bounds = tier.cubes.bounds;
        let mut extent = hull_of(boxes.iter().copied()).unwrap_or(Region::of_counts([0; 3]));
        for (axis, end, _) in tier.sides.each().filter(|face| face.2 != Side::Unbounded) {
            [&mut extent.low, &mut extent.high][end][axis] = [bounds.low, bounds.high][end][axis];
        }
        let layout = Layout::of_boxes(extent, tier.cubes.periodic, &boxes, ranks);
        let mut this = Self::new(tier, boxes, layout);
        let mut own = this.scalars();
        each_block([&mut own], |number, _, [own]| match this.depths(number) {
            Some(depths) => depths.own_shares(own),
            None => own.fill(1.0),
        });
        this.own = Some(own);
        this
    }

    /// Some of its nodes, with the same faces.
    pub fn part(&self, blocks: Vec<Block>) -> Self {
        let boxes = blocks.iter().map(|block| block.region).collect();
        let layout = self.layout.with_blocks(self.layout.extent(), blocks);
        Self::new(self.tier, boxes, layout)
    }

    fn new(tier: Tier, boxes: Vec<Region>, layout: Arc<Layout>) -> Self {
        let spacing = tier.lattice.mean_spacing();
        let slope = |side: f64| Stencil::slope().scaled(spacing / side);
        Self {
            spacing,
            slopes: tier.lattice.spacing.to_array().map(slope),
            halos: Mutex::default(),
            own: None,
            outline: Outline::new(tier.sides, layout),
            tier,
            boxes,
        }
    }

    pub fn is_nested(&self) -> bool {
        self.own.is_some()
    }

    /// The mean spacing, which is the unit of length.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The sides of a cell in that unit.
    pub fn cell(&self) -> DVec3 {
        self.tier.lattice.spacing / self.spacing()
    }

    /// Those that are not flat.
    pub fn varying_axes(&self) -> impl Iterator<Item = usize> + use<> {
        let flat = self.layout.flat_axes();
        (0..3).filter(move |&axis| !flat[axis])
    }

    pub fn scalars(&self) -> Field<f32> {
        Field::zeros(&self.layout)
    }

    pub fn vectors(&self) -> Vectors {
        [(); 3].map(|()| self.scalars())
    }

    /// A drift in cells that does the same as this one, and is no longer than a few boxes.
    pub fn wrapped(&self, drift: DVec3) -> DVec3 {
        let counts = DVec3::from(self.layout.extent().counts().map(|count| count as f64));
        DVec3::select(
            self.layout.periodic().into(),
            drift - (drift / counts).round() * counts,
            drift.clamp(-4.0 * counts - 64.0, 4.0 * counts + 64.0),
        )
    }

    /// Fetches the halo of some fields, which are of these kinds.
    pub fn gather<'a, const N: usize>(
        &'a self,
        ranks: &dyn Ranks,
        halo: &'a Halo,
        fields: [&'a Field<f32>; N],
        kinds: [Kind; N],
    ) -> [Surround<'a>; N] {
        let mut kinds = kinds.into_iter();
        halo.gather(ranks, fields).map(|view| Surround {
            outline: self,
            view,
            kind: kinds.next().unwrap_or(Kind::Scalar),
        })
    }

    /// The plan for reading this many layers all round each block.
    pub fn around(&self, layers: usize) -> Arc<Halo> {
        self.halo(([layers; 3], true, Face::Nearest.all()))
    }

    /// The plan for differences along one axis, or along each in turn.
    pub fn for_slopes(&self, axis: Option<usize>) -> Arc<Halo> {
        let layers = [0, 1, 2].map(|a| REACH * usize::from(axis.is_none_or(|axis| axis == a)));
        self.halo((layers, false, Face::Nearest.all()))
    }

    pub fn halo(&self, shape @ (layers, has_corners, faces): Shape) -> Arc<Halo> {
        let plan = if has_corners {
            Halo::around
        } else {
            Halo::along_axes
        };
        let mut halos = self.halos.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, halo)) = halos.iter().find(|(known, _)| *known == shape) {
            return Arc::clone(halo);
        }
        let halo = Arc::new(plan(&self.layout, layers, faces));
        halos.push((shape, Arc::clone(&halo)));
        halo
    }

    /// Applies a stencil along all three axes.
    pub fn convolve<const N: usize>(
        &self,
        ranks: &dyn Ranks,
        stencil: &Stencil,
        (from, kinds): (&[Field<f32>; N], [Kind; N]),
        to: &mut [Field<f32>; N],
    ) {
        let halo = self.around(stencil.reach());
        let views = self.gather(ranks, &halo, from.each_ref(), kinds);
        each_block(to.each_mut(), |number, _, out| {
            for (view, out) in views.iter().zip(out) {
                convolve(stencil, view, number, out);
            }
        });
    }

    /// `out = factor · ∇·v`
    pub fn divergence(&self, ranks: &dyn Ranks, factor: f64, v: &Vectors, out: &mut Field<f32>) {
        let halos = [0, 1, 2].map(|axis| self.for_slopes(Some(axis)));
        let views = [0, 1, 2].map(|n| self.gather(ranks, &halos[n], [&v[n]], [MIRRORED[n]]));
        let flat = self.layout.flat_axes();
        each_block([out], |number, block, [out]| {
            for (axis, [view]) in views
                .iter()
                .enumerate()
                .filter(|(axis, _)| *axis == 0 || !flat[*axis])
            {
                let layers = REACH * usize::from(!flat[axis]);
                view.with_tile(number, block.grown_along(axis, layers), |tile| {
                    let pass = if axis == 0 {
                        Stencil::along
                    } else {
                        Stencil::add_along
                    };
                    pass(&self.slopes[axis].scaled(factor), axis, tile, block, out);
                });
            }
        });
    }

    /// Shows `work` each plane of some nodes of a block, the gradient there, of which `[a][b]` is
    /// `∂v_a/∂x_b`, and the vectors around it.
    pub fn each_gradient(
        &self,
        views: &[Surround; 3],
        (number, block): (usize, &Region),
        mut work: impl FnMut(Plane, [[&[f32]; 3]; 3], [Tile<f32>; 3]),
    ) {
        let around = self.padded(block, REACH);
        with_scratch([around.nodes(); 3], |mut tiles| {
            for (view, tile) in views.iter().zip(&mut tiles) {
                view.read(number, &around, tile);
            }
            let (area, tiles) = (
                block.plane(0).nodes(),
                tiles.map(|of| Tile::new(around, &*of)),
            );
            let room = [1, 1, SLAB.min(block.counts()[2])].map(|planes| planes * area);
            with_scratch(
                std::array::from_fn::<_, 9, _>(|entry| room[entry % 3]),
                |mut slopes| {
                    for slab in block.slabs(SLAB) {
                        for (tile, out) in tiles.iter().zip(slopes.iter_mut().skip(2).step_by(3)) {
                            self.slopes[2].along(2, *tile, &slab, out);
                        }
                        for (done, nodes) in slab.slabs(1).enumerate() {
                            for (tile, out) in tiles.iter().zip(slopes.chunks_mut(3)) {
                                for axis in [1, 0] {
                                    self.slopes[axis].along(axis, *tile, &nodes, out[axis]);
                                }
                            }
                            let starts = [0, 0, done * area];
                            let gradient = [0, 3, 6]
                                .map(|a| [0, 1, 2].map(|b| &slopes[a + b][starts[b]..][..area]));
                            let start = block.offset(nodes.low);
                            work(Plane { nodes, start }, gradient, tiles);
                        }
                    }
                },
            );
        });
    }
}

/// Applies a stencil along all three axes, on one block.
pub(crate) fn convolve(stencil: &Stencil, view: &Surround, number: usize, out: &mut [f32]) {
    let block = view.outline.block(number);
    view.with_tile(
        number,
        view.outline.padded(&block, stencil.reach()),
        |tile| {
            stencil.along_all(tile, &block, out);
        },
    );
}

/// Adds what a stencil for each axis makes of a tile, a slab at a time so that it stays in cache.
pub(crate) fn add_along_each(
    stencils: [&Stencil; 3],
    tile: Tile<f32>,
    block: &Region,
    out: &mut [f32],
) {
    for slab in block.slabs(SLAB) {
        for (axis, stencil) in stencils.iter().enumerate() {
            stencil.add_along(axis, tile, &slab, &mut out[block.offset(slab.low)..]);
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

/// The values of three fields on one block.
pub(crate) fn on_block(vectors: &Vectors, number: usize) -> [&[f32]; 3] {
    vectors.each_ref().map(|field| field.block(number))
}

pub(crate) fn as_vector(node: [i64; 3]) -> DVec3 {
    DVec3::from(node.map(|index| index as f64))
}

/// The vector that three fields have at one place in a block.
pub(crate) fn vector_at(v: [&[f32]; 3], place: usize) -> DVec3 {
    DVec3::from(v.map(|v| f64::from(v[place])))
}
