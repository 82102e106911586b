//! The blocks that hold a flow, and differences across them.
//!
//! Lengths are in mean spacings, and speeds in a [unit](unit_for) near the flow's own, so that
//! single precision has range enough for any flow.

use super::cells::Cells;
use super::depth::{DEEP, Depths, MARGIN};
use super::surround::{Kind, MIRRORED, Surround};
use crate::Lattice;
use crate::boundary::{Side, Sides};
use crate::measures::EDGE_LAYERS;
use glam::DVec3;
use rles_lattice::{Face, Faces, Field, Halo, Layout, Ranks, Region, Stencil, Tile};
use rles_lattice::{each_block, parallel, with_scratch};
use std::sync::{Arc, Mutex, PoisonError};

/// No stencil or depth looks further beyond a block of an unbounded flow.
pub(super) const HORIZON: usize = 16;

/// Stands for a side with no end.
const ENDLESS: i64 = 1 << 40;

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
    /// Where the box began.
    pub home: Lattice,
    pub sides: Sides,
    pub layout: Arc<Layout>,
    /// The derivative along each axis.
    pub slopes: [Stencil; 3],
    /// What the blocks of an unbounded flow are made of.
    pub(super) cells: Option<Cells>,
    /// For each of this rank's blocks that lies near some, the nodes that do not exist.
    outskirts: Vec<Option<(Vec<Region>, Depths)>>,
    halos: Mutex<Vec<(Shape, Arc<Halo>)>>,
}

impl Grid {
    /// The whole box, which is open where the flow is unbounded.
    pub fn dense(home: Lattice, sides: Sides, ranks: &dyn Ranks) -> Self {
        let layout = Layout::dense(Region::of_counts(home.counts), sides.periodic(), ranks);
        Self::new(home, sides.boxed(), layout, None)
    }

    pub fn sparse(home: Lattice, sides: Sides, cells: Cells, ranks: &dyn Ranks) -> Self {
        Self::new(home, sides, cells.layout(ranks), Some(cells))
    }

    fn new(home: Lattice, sides: Sides, layout: Arc<Layout>, cells: Option<Cells>) -> Self {
        let slope = |side: f64| Stencil::slope().scaled(home.mean_spacing() / side);
        let mut this = Self {
            slopes: home.spacing.to_array().map(slope),
            halos: Mutex::default(),
            outskirts: Vec::new(),
            home,
            sides,
            layout,
            cells,
        };
        let outskirts = |number: usize| {
            let block = this.layout.place_of(number).map(|_| this.block(number))?;
            let gaps = this.gaps_around(&block);
            let depths =
                (!gaps.is_empty()).then(|| Depths::new(block.grown([MARGIN; 3]), &gaps))?;
            Some((gaps, depths))
        };
        this.outskirts = parallel::map(0..this.layout.blocks().len(), outskirts);
        this
    }

    fn gaps_around(&self, block: &Region) -> Vec<Region> {
        if let Some(cells) = &self.cells {
            return cells.gaps(block, HORIZON);
        }
        let (all, near) = (
            Region::new([-ENDLESS; 3], [ENDLESS; 3]),
            block.grown([DEEP as usize + MARGIN; 3]),
        );
        let mut gaps = all.without(&self.within(0, |side| side == Side::Open));
        gaps.retain(|gap| !gap.meet(&near).is_empty());
        gaps
    }

    /// The nodes at least this deep within the faces of one kind.
    pub fn within(&self, layers: i64, is_of_kind: impl Fn(Side) -> bool) -> Region {
        let (extent, mut nodes) = (
            self.layout.extent(),
            Region::new([-ENDLESS; 3], [ENDLESS; 3]),
        );
        for (axis, end, _) in self.sides.each().filter(|face| is_of_kind(face.2)) {
            match end {
                0 => nodes.low[axis] = extent.low[axis] + layers,
                _ => nodes.high[axis] = extent.high[axis] - layers,
            }
        }
        nodes
    }

    pub fn block(&self, number: usize) -> Region {
        self.layout.blocks()[number].region
    }

    /// The blocks in whose order a user gets the nodes: planes of a box, or else those that exist.
    pub fn listing(&self) -> Arc<Layout> {
        match self.cells {
            Some(_) => Arc::clone(&self.layout),
            None => self.layout.slabs(),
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

    /// The cells that the nodes stand for, of which those on a wall are cut in half.
    pub fn volume(&self) -> f64 {
        let cells = |block: &rles_lattice::Block| {
            let side = |axis: usize| {
                let on_walls = (0..2).filter(|&end| self.meets_wall(&block.region, axis, end));
                block.region.counts()[axis] as f64 - 0.5 * on_walls.count() as f64
            };
            side(0) * side(1) * side(2)
        };
        self.layout.blocks().iter().map(cells).sum()
    }

    /// The layer of nodes in a face of the box.
    pub fn face(&self, axis: usize, end: usize) -> Region {
        let extent = self.layout.extent();
        let at = [extent.low[axis], extent.high[axis] - 1][end];
        extent.with_ends(axis, at, at + 1)
    }

    /// The axis of each open face, and those of some nodes that lie this deep behind it.
    pub fn behind_open_faces(
        &self,
        depth: i8,
        nodes: &Region,
    ) -> impl Iterator<Item = (usize, Region)> {
        let open = self.sides.each().filter(|face| face.2 == Side::Open);
        open.map(move |(axis, end, _)| {
            let at = [
                depth.into(),
                self.home.counts[axis] as i64 - 1 - i64::from(depth),
            ][end];
            (axis, nodes.with_ends(axis, at, at + 1).meet(nodes))
        })
    }

    pub fn meets_wall(&self, nodes: &Region, axis: usize, end: usize) -> bool {
        self.sides.0[axis][end].is_wall() && !self.face(axis, end).meet(nodes).is_empty()
    }

    /// Those of some nodes that lie on walls, each with the share of a cell that it stands for.
    pub fn on_walls(&self, nodes: &Region) -> impl Iterator<Item = ([i64; 3], f64)> + use<> {
        let fluid = self.within(1, Side::is_wall);
        let parts = nodes.without(&fluid).into_iter();
        (parts.flat_map(|part| part.iter())).map(move |node| (node, share_of(&fluid, node)))
    }

    pub fn scalars(&self) -> Field<f32> {
        Field::zeros(&self.layout)
    }

    pub fn vectors(&self) -> Vectors {
        [(); 3].map(|()| self.scalars())
    }

    /// The outer layers, which the flow inside dictates. Where vorticity decides how far an
    /// unbounded flow reaches, no difference may see beyond them.
    pub(super) fn edge_layers(&self) -> i8 {
        (if self.cells.is_some() {
            REACH
        } else {
            EDGE_LAYERS
        }) as i8
    }

    pub fn gaps(&self, number: usize) -> &[Region] {
        self.outskirts[number].as_ref().map_or(&[], |of| &of.0)
    }

    /// Of one of this rank's blocks, unless all its nodes are deep.
    pub(super) fn depths(&self, number: usize) -> Option<&Depths> {
        self.outskirts[number].as_ref().map(|of| &of.1)
    }

    /// Sets to zero the values in the edge, on some nodes of a block.
    pub fn keep_inner(&self, number: usize, nodes: &Region, values: &mut [f32]) {
        if let Some(depths) = self.depths(number) {
            depths.keep_deeper(self.edge_layers(), nodes, values);
        }
    }

    /// Whether a node of a block lies within the edge.
    pub fn is_inner(&self, number: usize, node: [i64; 3]) -> bool {
        (self.depths(number)).is_none_or(|depths| depths.at(node) >= self.edge_layers())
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
            grid: self,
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
        each_block([out], |number, block, [out]| {
            out.fill(0.0);
            for (axis, [view]) in views.iter().enumerate() {
                view.with_tile(number, block.grown_along(axis, REACH), |tile| {
                    (self.slopes[axis].scaled(factor)).add_along(axis, tile, block, out);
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
        let around = block.grown([REACH; 3]);
        with_scratch([around.nodes(); 3], |mut tiles| {
            for (view, tile) in views.iter().zip(&mut tiles) {
                view.read(number, &around, tile);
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
pub(crate) fn convolve(stencil: &Stencil, view: &Surround, number: usize, out: &mut [f32]) {
    let block = view.grid.block(number);
    view.with_tile(number, block.grown([stencil.reach(); 3]), |tile| {
        stencil.along_all(tile, &block, out);
    });
}

/// The share of a cell that a node stands for, given the nodes that lie on no wall.
pub(crate) fn share_of(fluid: &Region, node: [i64; 3]) -> f64 {
    let is_on_wall = |&axis: &usize| !(fluid.low[axis]..fluid.high[axis]).contains(&node[axis]);
    [1.0, 0.5, 0.25, 0.125][(0..3).filter(is_on_wall).count()]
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

/// The nodes within a box of places, and this many layers around them.
pub(crate) fn nodes_around(lattice: &Lattice, corners: [DVec3; 2], layers: usize) -> Region {
    let limit = DVec3::splat(2.0 * super::cells::FURTHEST as f64);
    let [low, high] = corners.map(|corner| lattice.cells(corner).clamp(-limit, limit));
    let [low, high] = [low.ceil(), high.floor() + 1.0].map(|of| of.as_i64vec3().to_array());
    Region::new(low, high).grown([layers; 3])
}
