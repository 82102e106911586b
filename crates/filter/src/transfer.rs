//! Transfer between particles and the lattice.

use crate::error::{Error, check_length};
use crate::lattice::{Lattice, Slab};
use crate::weights::{Footprint, LONGEST_JUMP, RADIUS, WINDOW, footprint, weights};
use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use glam::{DVec3, DVec4};
use rayon::prelude::*;
use std::cell::RefCell;
use std::ops::Range;

/// Particles are found by the bounds of groups of this many, which lie close when they come in
/// lattice order.
const GROUP: usize = 64;

/// The most planes, and rows, in the tile that one task owns.
const TILE: usize = 32;

/// A particle further than this many cells from the origin has lost its place among the nodes.
const FURTHEST: f64 = 1e15;

thread_local! {
    static SUMS: RefCell<Vec<f32>> = const { RefCell::new(Vec::new()) };
}

/// A last displacement of each particle, made as it is spread.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Jumps<'a> {
    /// The particles stay where they are.
    None,
    /// Each moves by its jump.
    Plain(&'a [DVec3]),
    /// Each is spread with the mean of the weights of its jump and of the jump's mirror image,
    /// axis by axis. Jumps are cut to 4.5 cells.
    Mirrored(&'a [DVec3]),
}

/// Particles to spread.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    positions: &'a [DVec3],
    values: &'a [DVec3],
    jumps: Jumps<'a>,
}

impl<'a> Batch<'a> {
    /// Particles at `positions` that carry `values`.
    pub fn new(
        positions: &'a [DVec3],
        values: &'a [DVec3],
        jumps: Jumps<'a>,
    ) -> Result<Self, Error> {
        check_length("values", positions.len(), values.len())?;
        if let Jumps::Plain(jumps) | Jumps::Mirrored(jumps) = jumps {
            check_length("jumps", positions.len(), jumps.len())?;
        }
        Ok(Self {
            positions,
            values,
            jumps,
        })
    }

    /// The middle of a particle's mirror images and their distance from it, in cells.
    #[inline(always)]
    fn place(&self, particle: usize, origin: DVec3, cells_a_unit: DVec3) -> (DVec3, DVec3) {
        let cells = (self.positions[particle] - origin) * cells_a_unit;
        match self.jumps {
            Jumps::None => (cells, DVec3::ZERO),
            Jumps::Plain(jumps) => (cells + jumps[particle] * cells_a_unit, DVec3::ZERO),
            Jumps::Mirrored(jumps) => (
                cells,
                (jumps[particle].abs() * cells_a_unit).min(DVec3::splat(LONGEST_JUMP)),
            ),
        }
    }
}

/// Consecutive particles, and the bounds in cells of the nodes that they reach.
struct Group<'a> {
    batch: &'a Batch<'a>,
    first: usize,
    y: [f64; 2],
    z: [f64; 2],
}

impl<'a> Group<'a> {
    fn new(batch: &'a Batch, first: usize, lattice: &Lattice) -> Result<Self, Error> {
        let mut group = Self {
            batch,
            first,
            y: [0.0; 2],
            z: [0.0; 2],
        };
        let (mut low, mut high) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        let cells_a_unit = lattice.spacing.recip();
        for particle in group.particles() {
            let (cells, jump) = batch.place(particle, lattice.origin, cells_a_unit);
            if !cells.abs().cmplt(DVec3::splat(FURTHEST)).all() {
                return Err(Error::NotFinite(particle));
            }
            (low, high) = (low.min(cells - jump), high.max(cells + jump));
        }
        let (low, high) = (low - RADIUS as f64, high + RADIUS as f64);
        (group.y, group.z) = ([low.y, high.y], [low.z, high.z]);
        Ok(group)
    }

    fn particles(&self) -> Range<usize> {
        self.first..self.batch.positions.len().min(self.first + GROUP)
    }
}

/// Spreads particles over a slab's nodes: `sums` gets `Σ W (value − reference)` in x, y and z, and
/// `Σ W` in w. What falls outside the slab, or outside an open box, is dropped.
///
/// The sums run in single precision, so `reference` should be near the mean value. Each node adds
/// its particles in the order given, however the work is shared out.
pub fn spread(
    slab: &Slab,
    batches: &[Batch],
    reference: DVec3,
    sums: &mut [DVec4],
) -> Result<(), Error> {
    check_length("nodes", slab.nodes().len(), sums.len())?;
    let mut groups = Vec::new();
    for batch in batches {
        let firsts = (0..batch.positions.len()).into_par_iter().step_by(GROUP);
        let found = firsts.map(|first| Group::new(batch, first, &slab.lattice));
        groups.push(found.collect::<Result<Vec<_>, _>>()?);
    }
    Tile::cover(slab, sums)
        .into_par_iter()
        .with_max_len(1)
        .for_each(|mut tile| {
            SUMS.with_borrow_mut(|sums| {
                sums.clear();
                sums.resize(tile.planes.len() * tile.rows.len() * tile.row_length(), 0.0);
                for group in groups.iter().flatten().filter(|group| tile.meets(group)) {
                    dispatch!(Level::new(), simd => tile.add(simd, group, reference, sums));
                }
                tile.store(sums);
            });
        });
    Ok(())
}

/// Whole rows of nodes that one task adds up.
struct Tile<'a> {
    lattice: Lattice,
    rows: Range<usize>,
    planes: Range<usize>,
    /// The tile's part of each of its planes.
    out: Vec<&'a mut [DVec4]>,
}

impl<'a> Tile<'a> {
    fn cover(slab: &Slab, sums: &'a mut [DVec4]) -> Vec<Self> {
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

    /// The numbers in a row of sums: four a node, with a window's margin at each end.
    fn row_length(&self) -> usize {
        // An odd number of cache lines keeps the rows of a footprint out of each other's sets.
        16 * ((self.lattice.counts[0] + 2 * WINDOW).div_ceil(4) | 1)
    }

    fn meets(&self, group: &Group) -> bool {
        self.lattice.overlaps(2, group.z, &self.planes)
            && self.lattice.overlaps(1, group.y, &self.rows)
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
    fn add<S: Simd>(&self, simd: S, group: &Group, reference: DVec3, sums: &mut [f32]) {
        let (origin, cells_a_unit) = (self.lattice.origin, self.lattice.spacing.recip());
        let row = self.row_length();
        let (mut rows, mut planes) = ([(0, 0.0); WINDOW], [(0, 0.0); WINDOW]);
        for particle in group.particles() {
            let (cells, jump) = group.batch.place(particle, origin, cells_a_unit);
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
            let value = (group.batch.values[particle] - reference).as_vec3();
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

    fn store(&mut self, sums: &[f32]) {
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

/// This slab's part of the field interpolated at `point`; the parts of all slabs add up to it.
pub fn interpolate(slab: &Slab, field: &[DVec3], point: DVec3) -> Result<DVec3, Error> {
    check_length("nodes", slab.nodes().len(), field.len())?;
    let lattice = &slab.lattice;
    let cells = lattice.cells(point);
    if !cells.abs().cmplt(DVec3::splat(FURTHEST)).all() {
        return Err(Error::NotFinite(0));
    }
    let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| {
        let (first, weights) = weights(cells[axis]);
        let nodes = (first..).map(|node| lattice.stand_in(axis, node));
        nodes.zip(weights).collect::<Vec<_>>()
    });
    let mut sum = DVec3::ZERO;
    for &(z, wz) in along_z.iter().filter(|(z, _)| slab.planes.contains(z)) {
        for &(y, wy) in &along_y {
            let row = ((z - slab.planes.start) * lattice.counts[1] + y) * lattice.counts[0];
            sum += along_x
                .iter()
                .map(|&(x, wx)| wx * wy * wz * field[row + x])
                .sum::<DVec3>();
        }
    }
    Ok(sum)
}
