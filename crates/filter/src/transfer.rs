//! Transfer between particles and the lattice.

use crate::error::{Error, check_length};
use crate::tile::Tile;
use crate::weights::{LONGEST_JUMP, RADIUS, weights};
use fearless_simd::{Level, dispatch};
use glam::{DVec3, DVec4};
use rayon::prelude::*;
use rles_lattice::{Lattice, Slab};
use std::cell::RefCell;
use std::ops::Range;

/// Particles are found by the bounds of groups of this many, which lie close when they come in
/// lattice order.
const GROUP: usize = 64;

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
    pub(crate) values: &'a [DVec3],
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
    pub(crate) fn place(
        &self,
        particle: usize,
        origin: DVec3,
        cells_a_unit: DVec3,
    ) -> (DVec3, DVec3) {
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

    /// The numbers of the particles in a group.
    pub(crate) fn group(&self, group: usize) -> Range<usize> {
        group * GROUP..self.positions.len().min((group + 1) * GROUP)
    }

    /// The bounds of the nodes that a group reaches, in cells along y and z; NaN if one is lost.
    fn reach(&self, group: usize, lattice: &Lattice) -> [[f64; 2]; 2] {
        let (mut low, mut high) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        let cells_a_unit = lattice.spacing.recip();
        for particle in self.group(group) {
            let (cells, jump) = self.place(particle, lattice.origin, cells_a_unit);
            if is_lost(cells) {
                return [[f64::NAN; 2]; 2];
            }
            (low, high) = (low.min(cells - jump), high.max(cells + jump));
        }
        let (low, high) = (low - RADIUS as f64, high + RADIUS as f64);
        [[low.y, high.y], [low.z, high.z]]
    }

    fn reaches(&self, lattice: &Lattice) -> Result<Vec<[[f64; 2]; 2]>, Error> {
        let groups = (0..self.positions.len().div_ceil(GROUP)).into_par_iter();
        let reaches: Vec<_> = groups.map(|group| self.reach(group, lattice)).collect();
        let suspects = reaches
            .iter()
            .position(|reach| reach[0][0].is_nan())
            .map_or(0..0, |group| self.group(group));
        let is_culprit = |&particle: &usize| {
            is_lost(
                self.place(particle, lattice.origin, lattice.spacing.recip())
                    .0,
            )
        };
        suspects
            .into_iter()
            .find(is_culprit)
            .map_or(Ok(reaches), |particle| Err(Error::NotFinite(particle)))
    }
}

fn is_lost(cells: DVec3) -> bool {
    !cells.abs().cmplt(DVec3::splat(FURTHEST)).all()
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
    let reaches = batches.iter().map(|batch| batch.reaches(&slab.lattice));
    let reaches = reaches.collect::<Result<Vec<_>, _>>()?;
    Tile::cover(slab, sums)
        .into_par_iter()
        .with_max_len(1)
        .for_each(|mut tile| {
            SUMS.with_borrow_mut(|sums| {
                sums.clear();
                sums.resize(tile.length(), 0.0);
for (batch, reaches) in batches.iter().zip(&reaches) {
 for group in (0..reaches.len()).filter(|&group| tile.meets(reaches[group])) {
 dispatch!(Level::new(), simd => tile.add(simd, batch, group, reference, sums));
 }}
                tile.store(sums);
            });
        });
    Ok(())
}

/// This slab's part of the field interpolated at `point`; the parts of all slabs add up to it.
pub fn interpolate(slab: &Slab, field: &[DVec3], point: DVec3) -> Result<DVec3, Error> {
    check_length("nodes", slab.nodes().len(), field.len())?;
    let lattice = &slab.lattice;
    let cells = lattice.cells(point);
    if is_lost(cells) {
        return Err(Error::NotFinite(0));
    }
    let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| {
        let (first, weights) = weights(cells[axis]);
        let nodes = (first..).map(|node| lattice.nearest_index(axis, node));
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
