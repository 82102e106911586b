//! Transfer between particles and the lattice.

use crate::error::{Error, check_length};
use crate::patch::{Group, Patch};
use crate::weights::{LONGEST_JUMP, RADIUS};
use glam::{DVec3, DVec4};
use rayon::prelude::*;
use rles_lattice::{Lattice, Region, Slab};
use std::array::from_fn;
use std::ops::Range;

/// Particles are found by the bounds of groups of this many, which lie close when they come in
/// lattice order.
const GROUP: usize = 64;

/// A particle further than this many cells from the origin has lost its place among the nodes.
const FURTHEST: f64 = 1e15;

/// The planes that one task spreads over.
const PLANES_A_TASK: usize = 16;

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
                (jumps[particle].abs() * cells_a_unit).min(DVec3::splat(LONGEST_JUMP.into())),
            ),
        }
    }

    /// The numbers of the particles in a group.
    fn group(&self, group: usize) -> Range<usize> {
        group * GROUP..self.positions.len().min((group + 1) * GROUP)
    }

    /// The bounds of the nodes that a group reaches, in cells along z; NaN if one is lost.
    fn reach(&self, group: usize, lattice: &Lattice) -> [f64; 2] {
        let (mut low, mut high) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        let cells_a_unit = lattice.spacing.recip();
        for particle in self.group(group) {
            let (cells, jump) = self.place(particle, lattice.origin, cells_a_unit);
            if is_lost(cells) {
                return [f64::NAN; 2];
            }
            (low, high) = (low.min(cells - jump), high.max(cells + jump));
        }
        let (low, high) = (low - RADIUS as f64, high + RADIUS as f64);
        [low.z, high.z]
    }

    fn reaches(&self, lattice: &Lattice) -> Result<Vec<[f64; 2]>, Error> {
        let groups = (0..self.positions.len().div_ceil(GROUP)).into_par_iter();
        let reaches: Vec<_> = groups.map(|group| self.reach(group, lattice)).collect();
        let suspects = reaches
            .iter()
            .position(|reach| reach[0].is_nan())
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
    let lattice = &slab.lattice;
    let tasks = sums.par_chunks_mut(PLANES_A_TASK * lattice.plane_nodes());
    tasks.enumerate().for_each(|(task, sums)| {
        let first = slab.planes.start + task * PLANES_A_TASK;
        let planes = first..first + sums.len() / lattice.plane_nodes();
        let nodes = Region::of_counts(lattice.counts);
        let nodes = nodes.with_ends(2, planes.start as i64, planes.end as i64);
        let (mut patch, mut groups) = (Patch::default(), Vec::new());
        patch.make_room(nodes.grown([3 * RADIUS; 3]));
        for (batch, reaches) in batches.iter().zip(&reaches) {
            let meets = |&group: &usize| lattice.overlaps(2, reaches[group], &planes);
            for group in (0..reaches.len()).filter(meets) {
                groups.clear();
                let reached = batch.gather(group, lattice, &nodes, reference, &mut groups);
                patch.make_room(reached);
                patch.add(&groups);
            }
        }
        store(&patch, lattice, &nodes, sums);
    });
    Ok(())
}

impl Batch<'_> {
    /// Lists each image of a group's particles that reaches some planes, and gives their reach.
    fn gather(
        &self,
        group: usize,
        lattice: &Lattice,
        planes: &Region,
        reference: DVec3,
        groups: &mut Vec<Group>,
    ) -> Region {
        let (mut reached, counts) = (*planes, lattice.counts.map(|count| count as i64));
        for particle in self.group(group) {
            let (cells, jump) = self.place(particle, lattice.origin, lattice.spacing.recip());
            let (offset, jump) = ((cells - cells.floor()).as_vec3(), jump.as_vec3());
            let ends: [_; 3] = from_fn(|axis| Group::reach([offset[axis]; 2], jump[axis]));
            let around = Region::new(ends.map(|ends| ends[0]), ends.map(|ends| ends[1]));
            let mut node = cells.floor().as_i64vec3().to_array();
            let mut images = 0..=0;
            if lattice.is_periodic() {
                node = from_fn(|axis| node[axis].rem_euclid(counts[axis]));
                let most = 3 * RADIUS as i64 / counts[2] + 1;
                images = -most..=most;
            }
            for node in images.map(|image| [node[0], node[1], node[2] + image * counts[2]]) {
                if around.shifted(node).meet(planes).is_empty() {
                    continue;
                }
                reached = reached.hull(&around.shifted(node));
                if groups.last().is_none_or(|last| last.count == Group::SIZE) {
                    groups.push(Group::default());
                }
                let last = groups.len() - 1;
                let (last, value) = (&mut groups[last], self.values[particle] - reference);
                for axis in 0..3 {
                    last.nodes[axis][last.count] = node[axis] as i32;
                    last.offsets[axis][last.count] = offset[axis];
                    last.jumps[axis][last.count] = jump[axis];
                    last.values[axis][last.count] = value[axis] as f32;
                }
                last.count += 1;
            }
        }
        reached
    }
}

/// Writes a patch's sums on some planes, wrapped along x and y in a periodic box.
fn store(patch: &Patch, lattice: &Lattice, planes: &Region, sums: &mut [DVec4]) {
    let tile = patch.tile();
    let taken = match lattice.is_periodic() {
        true => tile.region.with_ends(2, planes.low[2], planes.high[2]),
        false => *planes,
    };
    let wrap = |axis: usize, index: i64| lattice.nearest_index(axis, index as isize) as i64;
    sums.fill(DVec4::ZERO);
    for [first, y, z] in taken.rows() {
        let row = &tile.values[tile.region.offset([first, y, z])..];
        let sums = &mut sums[planes.offset([0, wrap(1, y), z])..];
        for (x, sum) in (first..taken.high[0]).zip(row) {
            sums[wrap(0, x) as usize] += DVec4::from(sum.map(f64::from));
        }
    }
}
