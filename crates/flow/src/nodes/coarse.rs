//! Means over neighbourhoods, kept on a lattice of wider cells.

use super::grid::Grid;
use glam::DVec3;
use rles_lattice::{Face, Field, Halo, Layout, Ranks, Region, Stencil, Tile, View, fold, rows};
use rles_lattice::{each_block, with_scratch};
use std::array::from_fn;

/// The nodes along a cell's side, or as near as divides a period.
const SIDE: usize = 4;

pub(super) struct Coarse {
    grid: Grid,
    /// The cells to a node along each axis.
    density: [f64; 3],
}

/// The sums of three numbers over the cells that a block touches, and the count of their nodes.
pub(super) struct CellSums {
    cells: Region,
    block: Region,
    /// For each of the three, a row of nodes for each row of cells.
    rows: [Vec<f32>; 3],
    sums: Vec<[f32; 4]>,
}

impl Coarse {
    pub fn new(fine: &Grid, ranks: &dyn Ranks) -> Self {
        let nodes = fine.layout.extent().counts();
        let cells = nodes.map(|count| ((count + SIDE / 2) / SIDE).max(1));
        let layout = Layout::dense(Region::of_counts(cells), fine.layout.periodic(), ranks);
        Self {
            grid: Grid::on(fine.home, layout),
            density: from_fn(|axis| cells[axis] as f64 / nodes[axis] as f64),
        }
    }

    /// Where a place among the nodes is among the cells, each of which is one long.
    fn place(&self, axis: usize, node: f64) -> f64 {
        (node + 0.5) * self.density[axis]
    }

    fn cell(&self, axis: usize, node: i64) -> i64 {
        self.place(axis, node as f64).floor() as i64
    }

    pub fn begin(&self, block: &Region) -> CellSums {
        let cells = Region::new(
            from_fn(|axis| self.cell(axis, block.low[axis])),
            from_fn(|axis| self.cell(axis, block.high[axis] - 1) + 1),
        );
        let lines = cells.with_ends(0, block.low[0], block.high[0]);
        CellSums {
            cells,
            block: *block,
            rows: from_fn(|_| vec![0.0; lines.nodes()]),
            sums: Vec::new(),
        }
    }

    /// Takes in one plane of one of the three numbers.
    pub fn add(&self, sums: &mut CellSums, channel: usize, plane: &Region, values: &[f32]) {
        let lines = sums.cells.with_ends(0, plane.low[0], plane.high[0]);
        let (length, z) = (plane.counts()[0], self.cell(2, plane.low[2]));
        for (y, row) in (plane.low[1]..).zip(values.chunks(length)) {
            let start = lines.offset([plane.low[0], self.cell(1, y), z]);
            rows::add(&mut sums.rows[channel][start..][..length], 1.0, row);
        }
    }

    pub fn finish(&self, mut all: CellSums) -> CellSums {
        let (cells, block) = (all.cells, all.block);
        let [along_x, along_y, along_z]: [Vec<usize>; 3] = from_fn(|axis| {
            let own = |node| (self.cell(axis, node) - cells.low[axis]) as usize;
            (block.low[axis]..block.high[axis]).map(own).collect()
        });
        let count = |places: &[usize], cell| places.iter().filter(|&&of| of == cell).count();
        let ([width, height, _], rows) = (cells.counts(), std::mem::take(&mut all.rows));
        all.sums = vec![[0.0; 4]; cells.nodes()];
        for (line, sums) in all.sums.chunks_mut(width).enumerate() {
            let nodes = (count(&along_y, line % height) * count(&along_z, line / height)) as f32;
            for (place, &cell) in (line * along_x.len()..).zip(&along_x) {
                let terms = [rows[0][place], rows[1][place], rows[2][place], nodes];
                sums[cell] = from_fn(|channel| sums[cell][channel] + terms[channel]);
            }
        }
        all
    }

    /// A function of the three numbers' means, which the window takes along each axis.
    pub fn of_means(
        &self,
        ranks: &dyn Ranks,
        blocks: &[CellSums],
        window: &Stencil,
        rule: impl Fn([f32; 3]) -> f32 + Sync,
    ) -> Field<f32> {
        let mut sums = [(); 4].map(|()| self.grid.scalars());
        let tiles = blocks
            .iter()
            .map(|block| Tile::new(block.cells, &block.sums));
        fold(ranks, &Vec::from_iter(tiles), sums.each_mut());
        let (halo, mut out) = (self.grid.around(window.reach()), self.grid.scalars());
        let views = halo.gather(ranks, sums.each_ref());
        each_block([&mut out], |_, block, [out]| {
            with_scratch([block.nodes(); 4], |mut means| {
                for (view, means) in views.iter().zip(&mut means) {
                    super::grid::convolve(window, view, block, means);
                }
                rows::update(out, means.map(|of| &*of), |_, [a, b, c, nodes]| {
                    rule([a, b, c].map(|sum| sum / nodes.max(f32::MIN_POSITIVE)))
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
        let place = self.place(axis, node as f64 - drift[axis]) - 0.5;
        (place.floor() as i64, (place - place.floor()) as f32)
    }

    /// The plan for [interpolating](Coarse::interpolate) on each block with this many layers.
    pub fn halo(&self, fine: &Grid, layers: usize, drift: DVec3) -> Halo {
        Halo::new(&self.grid.layout, Face::Nearest.all(), |rank| {
            let blocks = fine.layout.owned_by(rank);
            (blocks.map(|block| self.around(&block.grown([layers; 3]), drift))).collect()
        })
    }

    /// Fills `out` on some nodes, by straight lines between the cells' middles.
    pub fn interpolate(&self, view: &View<f32>, nodes: &Region, drift: DVec3, out: &mut [f32]) {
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
            for ([x, y, z], out) in nodes.rows().zip(out.chunks_mut(length)) {
                let [(y, s), (z, t)] = [self.between(1, y, drift), self.between(2, z, drift)];
                let line = |[j, k]: [i64; 2]| &wide[lines.offset([x, y + j, z + k])..];
                rows::update(
                    out,
                    [[0, 0], [1, 0], [0, 1], [1, 1]].map(line),
                    |_, [a, b, c, d]| (1.0 - t) * (a + s * (b - a)) + t * (c + s * (d - c)),
                );
            }
        });
    }
}
