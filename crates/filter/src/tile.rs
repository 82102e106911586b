//! The SIMD kernel of spreading: one task's share of the nodes, and the particles added to it.

use crate::transfer::Batch;
use crate::weights::{Footprint, WINDOW, footprint};
use fearless_simd::{f32x4, f32x16, prelude::*};
use glam::{DVec3, DVec4};
use rles_lattice::{Lattice, Slab};
use std::ops::Range;

/// The most planes, and rows, in the tile that one task owns.
const TILE: usize = 32;

/// Whole rows of nodes that one task adds up.
pub(crate) struct Tile<'a> {
    lattice: Lattice,
    rows: Range<usize>,
    planes: Range<usize>,
    /// The tile's part of each of its planes.
    out: Vec<&'a mut [DVec4]>,
}

impl<'a> Tile<'a> {
    pub(crate) fn cover(slab: &Slab, sums: &'a mut [DVec4]) -> Vec<Self> {
        let [nx, ny, _] = slab.lattice.counts;
        let nz = slab.planes.len().max(1);
        // A particle is weighed again for each tile that it reaches, so tiles shrink only as far
        // as the threads need them to.
        let mut side = TILE;
        while side > 8 && ny.div_ceil(side) * nz.div_ceil(side) < 2 * rayon::current_num_threads() {
            side /= 2;
        }
        let [rows, planes] = [ny, nz].map(|count| count.div_ceil(count.div_ceil(side)));
        let mut tiles = Vec::new();
        for (k, layer) in sums.chunks_mut(planes * nx * ny).enumerate() {
            let (first, z) = (tiles.len(), slab.planes.start + k * planes);
            tiles.extend((0..ny).step_by(rows).map(|y| Self {
                lattice: slab.lattice,
                rows: y..ny.min(y + rows),
                planes: z..z + layer.len() / (nx * ny),
                out: Vec::new(),
            }));
            for plane in layer.chunks_mut(nx * ny) {
                for (tile, part) in tiles[first..].iter_mut().zip(plane.chunks_mut(rows * nx)) {
                    tile.out.push(part);
                }
            }
        }
        tiles
    }

    /// The numbers in the tile's sums.
    pub(crate) fn length(&self) -> usize {
        self.planes.len() * self.rows.len() * self.row_length()
    }

    /// The numbers in a row of sums: four a node, with a window's margin at each end.
    fn row_length(&self) -> usize {
        // An odd number of cache lines keeps the rows of a footprint out of each other's sets.
        16 * ((self.lattice.counts[0] + 2 * WINDOW).div_ceil(4) | 1)
    }

    pub(crate) fn meets(&self, [y, z]: [[f64; 2]; 2]) -> bool {
        self.lattice.overlaps(2, z, &self.planes) && self.lattice.overlaps(1, y, &self.rows)
    }

    /// The first node of a footprint, brought into a periodic box.
    #[inline(always)]
    fn first_node(&self, axis: usize, footprint: &Footprint) -> isize {
        let count = self.lattice.counts[axis] as isize;
        if self.lattice.periodic && !(0..count).contains(&footprint.first) {
            return footprint.first.rem_euclid(count);
        }
        footprint.first
    }

    /// Fills `hits` with the offset and weight of each of a footprint's nodes in `owned`.
    #[inline(always)]
    fn hits<'b>(
        &self,
        axis: usize,
        footprint: &Footprint,
        stride: usize,
        hits: &'b mut [(usize, f32); WINDOW],
    ) -> &'b [(usize, f32)] {
        let owned = if axis == 1 { &self.rows } else { &self.planes };
        let wrap_at = if self.lattice.periodic {
            self.lattice.counts[axis] as isize
        } else {
            isize::MAX
        };
        let (mut node, mut found) = (self.first_node(axis, footprint), 0);
        for &weight in &footprint.weights[..footprint.length] {
            let place = (node as usize).wrapping_sub(owned.start);
            hits[found % WINDOW] = (place.wrapping_mul(stride), weight);
            found += usize::from(place < owned.len());
            node = if node + 1 == wrap_at { 0 } else { node + 1 };
        }
        &hits[..found]
    }

    #[inline(always)]
    pub(crate) fn add<S: Simd>(
        &self,
        simd: S,
        batch: &Batch,
        group: usize,
        reference: DVec3,
        sums: &mut [f32],
    ) {
        let (origin, cells_a_unit) = (self.lattice.origin, self.lattice.spacing.recip());
        let row = self.row_length();
        let (mut rows, mut planes) = ([(0, 0.0); WINDOW], [(0, 0.0); WINDOW]);
        for particle in batch.group(group) {
            let (cells, jump) = batch.place(particle, origin, cells_a_unit);
            let along_x = footprint(simd, cells.x, jump.x);
            let rows = self.hits(1, &footprint(simd, cells.y, jump.y), row, &mut rows);
            let planes = self.hits(
                2,
                &footprint(simd, cells.z, jump.z),
                row * self.rows.len(),
                &mut planes,
            );
            let x = (self.first_node(0, &along_x) + WINDOW as isize) as usize;
            if x >= self.lattice.counts[0] + WINDOW {
                continue;
            }
            let value = (batch.values[particle] - reference).as_vec3();
            let value =
                f32x16::block_splat(f32x4::from_slice(simd, &[value.x, value.y, value.z, 1.0]));
            // Eight nodes along x at a time, which nearly always is all of them.
            for (part, eight) in along_x
                .weights
                .chunks_exact(8)
                .enumerate()
                .take(along_x.length.div_ceil(8))
            {
                let near = value
                    * f32x16::from_fn(
                        simd,
                        #[inline(always)]
                        |lane| eight[lane / 4],
                    );
                let far = value
                    * f32x16::from_fn(
                        simd,
                        #[inline(always)]
                        |lane| eight[4 + lane / 4],
                    );
                for &(plane, plane_weight) in planes {
                    let (near, far) = (near * plane_weight, far * plane_weight);
                    let start = plane + 4 * (x + 8 * part);
                    for &(row, weight) in rows {
                        let (first, second) = sums[start + row..start + row + 32].split_at_mut(16);
                        near.mul_add(weight, f32x16::from_slice(simd, first))
                            .store_slice(first);
                        far.mul_add(weight, f32x16::from_slice(simd, second))
                            .store_slice(second);
                    }
                }
            }
        }
    }

    pub(crate) fn store(&mut self, sums: &[f32]) {
        let (nx, row) = (self.lattice.counts[0], self.row_length());
        let widen = |sum: &[f32; 4]| DVec4::from(sum.map(f64::from));
        let rows = self.out.iter_mut().flat_map(|part| part.chunks_mut(nx));
        for (out, sums) in rows.zip(sums.chunks(row)) {
            let (inside, beyond) = sums.as_chunks().0[WINDOW..].split_at(nx);
            for (out, sum) in out.iter_mut().zip(inside) {
                *out = widen(sum);
            }
            if self.lattice.periodic {
                for (x, sum) in (0..nx).cycle().zip(beyond) {
                    out[x] += widen(sum);
                }
            }
        }
    }
}
