//! The box as slabs of planes, and which rank holds a particle.

use crate::Lattice;
use glam::{DVec3, DVec4};
use rayon::prelude::*;
use rles_lattice::{Layout, Ranks, Region, Slab, add_up, planes_of};
use std::ops::Range;
use std::sync::Arc;

const CHUNK: usize = 4096;

pub(crate) struct Domain<'a> {
    pub ranks: &'a dyn Ranks,
    /// This rank's planes, where the box stands now.
    pub slab: Slab,
}

impl<'a> Domain<'a> {
    pub fn new(ranks: &'a dyn Ranks, lattice: Lattice) -> Self {
        let planes = planes_of(ranks.rank(), ranks.count(), lattice.counts[2]);
        let slab = Slab::new(lattice, planes);
        Self { ranks, slab }
    }

    pub fn lattice(&self) -> Lattice {
        self.slab.lattice
    }

    /// Its planes as blocks.
    pub fn listing(&self) -> Arc<Layout> {
        let whole = Region::of_counts(self.lattice().counts);
        Layout::dense(whole, self.lattice().periodic_axes(), self.ranks).slabs()
    }

    /// The positions of this rank's nodes.
    pub fn nodes(&self) -> Vec<DVec3> {
        let (lattice, nodes) = (self.lattice(), self.slab.nodes().into_par_iter());
        nodes.map(|node| lattice.position(node)).collect()
    }

    /// The rank that holds a plane, or its image.
    pub fn owner_of_plane(&self, plane: i64) -> usize {
        let planes = self.lattice().counts[2];
        ((plane.rem_euclid(planes as i64) as usize + 1) * self.ranks.count() - 1) / planes
    }

    /// The rank that holds a point.
    pub fn owner_of(&self, point: DVec3) -> usize {
        self.owner_of_plane(nearest_plane(&self.slab.lattice, point.z))
    }

    /// The mean over all ranks of the terms that are there; zero if none is.
    pub fn mean_where(&self, count: usize, term: impl Fn(usize) -> Option<DVec3> + Sync) -> DVec3 {
        let of_chunk = |chunk: Range<usize>| chunk.filter_map(&term).map(|v| v.extend(1.0)).sum();
        let sums = by_chunks::<DVec4>(count, of_chunk);
        let mut sums = sums.iter().sum::<DVec4>().to_array();
        add_up(self.ranks, &mut sums);
        DVec3::from_slice(&sums) / sums[3].max(1.0)
    }
}

/// One result for each fixed chunk of `0..count`, so that no thread count changes their sum.
pub(super) fn by_chunks<T: Send>(count: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    let chunks = (0..count.div_ceil(CHUNK)).into_par_iter();
    chunks
        .map(|chunk| work(chunk * CHUNK..count.min((chunk + 1) * CHUNK)))
        .collect()
}

/// The plane nearest to height `z`, counted on through the images of a periodic box.
#[inline]
pub(super) fn nearest_plane(lattice: &Lattice, z: f64) -> i64 {
    let above = (z - lattice.origin.z) / lattice.spacing.z + 0.5;
    // Rounds down without a call to `floor`, which the baseline instruction set lacks.
    let plane = (above as i64).saturating_sub(i64::from(above < 0.0));
    if lattice.is_periodic() {
        plane
    } else {
        plane.clamp(0, lattice.counts[2] as i64 - 1)
    }
}
