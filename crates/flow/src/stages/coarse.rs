//! Means over neighbourhoods, kept on a lattice of wider cells.

use crate::boundary::Side;
use crate::grid::Grid;
use glam::DVec3;
use rles_lattice::{Block, Face, Faces, Field, Halo, Layout, Ranks, Region, Stencil, View};
use rles_lattice::{Channels, each_block, fold, rows, with_scratch};
use std::array::from_fn;
use std::sync::Arc;

/// The nodes along a cell's side, or as near as divides the box.
const SIDE: i64 = 4;

/// The middle of cell zero is on node zero, and that of another on a far wall, so that a flow's
/// mirror symmetries are the cells' too.
pub(crate) struct Coarse {
    layout: Arc<Layout>,
    /// Along each axis, so many cells to so many nodes.
    ratios: [[i64; 2]; 3],
    faces: Faces,
}

/// Three weighted numbers, their weight, and the share of a node that is a parent's.
pub(crate) const CHANNELS: usize = 5;

/// The sums of each channel over the cells that a block touches.
pub(crate) struct CellSums {
    cells: Region,
    block: Region,
    /// For each node along each axis, its first cell and the share of it that lies in the next.
    shares: [Vec<(usize, f32)>; 3],
    /// The layer of cells that is being summed, and for each channel a plane of nodes with its sums.
    layer: usize,
    planes: [Vec<f32>; CHANNELS],
    /// One channel after another.
    sums: Vec<f32>,
}

/// The one or two cells of a node, with its share in each.
fn parts(&(cell, beyond): &(usize, f32)) -> impl Iterator<Item = (usize, f32)> + use<> {
    let parts = [(cell, 1.0 - beyond), (cell + 1, beyond)];
    parts.into_iter().filter(|part| part.1 > 0.0)
}

impl CellSums {
    /// Takes in a block's planes in turn: `add` adds a share of this one to each channel's sums.
    pub fn add(&mut self, plane: &Region, add: impl Fn(f32, [&mut [f32]; CHANNELS])) {
        for (layer, share) in parts(&self.shares[2][(plane.low[2] - self.block.low[2]) as usize]) {
            if layer != self.layer {
                self.end_layer();
                self.layer = layer;
            }
            add(share, self.planes.each_mut().map(|of| &mut of[..]));
        }
    }

    fn end_layer(&mut self) {
        let ([width, height, _], [along_x, along_y, _]) = (self.cells.counts(), &self.shares);
        let (length, sums) = (along_x.len(), self.sums.chunks_mut(self.cells.nodes()));
        with_scratch([length * height], |[lines]| {
            for (plane, sums) in self.planes.iter_mut().zip(sums) {
                lines.fill(0.0);
                for (shares, row) in along_y.iter().zip(plane.chunks(length)) {
                    parts(shares).for_each(|(y, share)| {
                        rows::add(&mut lines[y * length..][..length], share, row)
                    });
                }
                plane.fill(0.0);
                for (line, sums) in lines
                    .chunks(length)
                    .zip(sums[self.layer * width * height..].chunks_mut(width))
                {
                    for (value, &(cell, beyond)) in line.iter().zip(along_x) {
                        sums[cell] += (1.0 - beyond) * value;
                        if beyond > 0.0 {
                            sums[cell + 1] += beyond * value;
                        }
                    }
                }
            }
        });
    }

    pub fn finish(mut self) -> Self {
        self.end_layer();
        self.planes = Default::default();
        self
    }
}

impl Coarse {
    pub fn new(fine: &Grid) -> Self {
        let ratios: [_; 3] = from_fn(|axis| {
            let faces = fine.sides.0[axis];
            let nodes =
                fine.tier.lattice.counts[axis] as i64 - i64::from(faces[0] != Side::Periodic);
            match faces.contains(&Side::Unbounded) {
                true => [1, SIDE],
                false => [((nodes + SIDE / 2) / SIDE).max(1), nodes],
            }
        });
        let cells = |nodes: Region| {
            let [low, high] = [nodes.low, nodes.high].map(|corner| {
                from_fn(|n| ((corner[n] - 1) * ratios[n][0]).div_euclid(ratios[n][1]) + 1)
            });
            Region::new(low, high)
        };
        let block = |of: &Block| Block {
            region: cells(of.region),
            ..*of
        };
        let blocks = fine.layout.blocks().iter().map(block).collect();
        let face = |side: Side| {
            if side.is_wall() {
                Face::Mirror
            } else {
                Face::Nearest
            }
        };
        Self {
            layout: fine.layout.with_blocks(cells(fine.layout.extent()), blocks),
            ratios,
            faces: fine.sides.0.map(|sides| sides.map(face)),
        }
    }

    /// Where a place among the nodes is among the cells' middles.
    fn place(&self, axis: usize, node: f64) -> f64 {
        node * self.ratios[axis][0] as f64 / self.ratios[axis][1] as f64
    }

    pub fn begin(&self, block: &Region) -> CellSums {
        let shares: [Vec<_>; 3] = from_fn(|axis| {
            let share = |node: i64| {
                let [low, high] = [-0.5, 0.5].map(|by| self.place(axis, node as f64 + by) + 0.5);
                let beyond = (high - low.floor() - 1.0).max(0.0) / (high - low);
                (low.floor() as i64, beyond as f32)
            };
            (block.low[axis]..block.high[axis]).map(share).collect()
        });
        let cells = Region::new(
            from_fn(|axis| shares[axis][0].0),
            from_fn(|axis| shares[axis][shares[axis].len() - 1].0 + 2),
        );
        let from_first =
            |axis: usize, &(cell, share): &(i64, f32)| ((cell - cells.low[axis]) as usize, share);
        CellSums {
            cells,
            block: *block,
            shares: from_fn(|axis| shares[axis].iter().map(|of| from_first(axis, of)).collect()),
            layer: 0,
            planes: from_fn(|_| vec![0.0; block.plane(0).nodes()]),
            sums: vec![0.0; CHANNELS * cells.nodes()],
        }
    }

    /// A function of the three numbers' means, which the window takes along each axis, and of
    /// the parent's share of the nodes there that no child covers.
    pub fn of_means(
        &self,
        ranks: &dyn Ranks,
        blocks: &[CellSums],
        window: &Stencil,
        rule: impl Fn([f32; 3], f32) -> f32 + Sync,
    ) -> Field<f32> {
        let mut sums = [(); CHANNELS].map(|()| Field::zeros(&self.layout));
        let tiles = blocks
            .iter()
            .map(|block| Channels::packed(block.cells, &block.sums));
        fold(ranks, &Vec::from_iter(tiles), sums.each_mut());
        let halo = Halo::around(&self.layout, [window.reach(); 3], self.faces);
        let mut out = Field::zeros(&self.layout);
        let views = halo.gather(ranks, sums.each_ref());
        each_block([&mut out], |_, block, [out]| {
            with_scratch([block.nodes(); CHANNELS], |mut means| {
                for (view, means) in views.iter().zip(&mut means) {
                    let around = self.layout.grown(block, window.reach());
                    view.with_tile(around, |tile| window.along_all(tile, block, means));
                }
                rows::update(out, means.map(|of| &*of), |_, [a, b, c, own, parents]| {
                    let own = own.max(f32::MIN_POSITIVE);
                    rule([a, b, c].map(|sum| sum / own), parents / (own + parents))
                });
            });
        });
        out
    }

    /// The cells around some nodes, for values that have since moved by `drift`.
    fn around(&self, nodes: &Region, drift: DVec3) -> Region {
        let below = |axis: usize, node: i64| self.between(axis, node, drift).0;
        Region::new(
            from_fn(|axis| below(axis, nodes.low[axis])),
            from_fn(|axis| below(axis, nodes.high[axis] - 1) + 2),
        )
    }

    /// The cell whose middle is next below a node, and the weight of the one above.
    fn between(&self, axis: usize, node: i64, drift: DVec3) -> (i64, f32) {
        let place = self.place(axis, node as f64 - drift[axis]);
        (place.floor() as i64, (place - place.floor()) as f32)
    }

    /// The plan for [interpolating](Coarse::interpolate) on each block with this many layers.
    pub fn halo(&self, fine: &Grid, layers: usize, drift: DVec3) -> Halo {
        Halo::new(&self.layout, self.faces, |rank| {
            let blocks = fine.layout.owned_by(rank);
            (blocks.map(|block| self.around(&fine.padded(&block, layers), drift))).collect()
        })
    }

    /// Fills `out` on some nodes with what `then` makes of the values there, by straight lines between the cells' middles.
    pub fn interpolate(
        &self,
        view: &View<f32>,
        nodes: &Region,
        drift: DVec3,
        then: impl Fn(f32) -> f32,
        out: &mut [f32],
    ) {
        let cells = self.around(nodes, drift);
        let lines = cells.with_ends(0, nodes.low[0], nodes.high[0]);
        let ([width, ..], length) = (cells.counts(), nodes.counts()[0]);
        let along_x = (nodes.low[0]..nodes.high[0]).map(|x| self.between(0, x, drift));
        let along_x = Vec::from_iter(along_x.map(|(cell, s)| ((cell - cells.low[0]) as usize, s)));
        with_scratch([lines.nodes()], |[wide]| {
            view.with_tile(cells, |tile| {
                for (wide, row) in wide.chunks_mut(length).zip(tile.values.chunks(width)) {
                    for (wide, &(cell, share)) in wide.iter_mut().zip(&along_x) {
                        *wide = row[cell] + share * (row[cell + 1] - row[cell]);
                    }
                }
            });
            let along_y = (nodes.low[1]..nodes.high[1]).map(|y| self.between(1, y, drift));
            let along_y =
                Vec::from_iter(along_y.map(|(cell, s)| ((cell - cells.low[1]) as usize, s)));
            let (area, coarse_area) = (nodes.plane(0).nodes(), lines.plane(0).nodes());
            with_scratch([area * cells.counts()[2]], |[planes]| {
                for (plane, wide) in planes.chunks_mut(area).zip(wide.chunks(coarse_area)) {
                    for (row, &(cell, share)) in plane.chunks_mut(length).zip(&along_y) {
                        let ends = [cell, cell + 1].map(|cell| &wide[cell * length..]);
                        rows::update(row, ends, |_, [a, b]| a + share * (b - a));
                    }
                }
                for (z, out) in (nodes.low[2]..nodes.high[2]).zip(out.chunks_mut(area)) {
                    let (cell, share) = self.between(2, z, drift);
                    let ends =
                        [0, 1].map(|next| &planes[(cell + next - cells.low[2]) as usize * area..]);
                    rows::update(out, ends, |_, [a, b]| then(a + share * (b - a)));
                }
            });
        });
    }
}
