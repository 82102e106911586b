//! Re-seeding of particles that have just left a box of nodes, one from each.
//!
//! The particles of a row take the lanes of a vector. Each node adds its particles in the order of
//! the nodes that they left, whatever the width of the vectors.

mod add;
mod weigh;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::{Level, dispatch};
use rles_lattice::{Channels, Region, with_scratch};
use std::array::from_fn;
use weigh::Weighed;

use crate::weights::RADIUS;

/// The numbers in the widest vector, which is a cache line.
const LINE: usize = 16;

/// The three that a particle carries, and its weight.
const CHANNELS: usize = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f32; LINE]);

/// One particle from each of some nodes.
#[derive(Clone, Copy)]
pub struct Departures<'a> {
    /// Those nodes.
    pub nodes: Region,
    /// The nodes that the arrays have values for, which hold those.
    pub held: Region,
    /// What each carries.
    pub values: [&'a [f32]; 3],
    /// The cells that each has moved.
    pub offsets: [&'a [f32]; 3],
    /// The least and the most of those along each axis.
    pub ranges: [[f32; 2]; 3],
    /// The cells that all have moved besides: whole ones, and the rest.
    pub common: ([i64; 3], [f32; 3]),
    /// The axes along which they stay on their nodes.
    pub flat: [bool; 3],
}

impl Departures<'_> {
    /// The first node that any reaches, and one past the last, from its own after the whole cells.
    fn span(&self, axis: usize) -> [i64; 2] {
        let [low, high] = self.ranges[axis].map(|end| (end + self.common.1[axis]).floor() as i64);
        match self.flat[axis] {
            true => [0, 1],
            false => [low + 1 - RADIUS as i64, high + 1 + RADIUS as i64],
        }
    }

    /// The nodes that they reach.
    fn reach(&self) -> Region {
        let end = |nodes: [i64; 3], end: usize| {
            from_fn(|axis| nodes[axis] + self.common.0[axis] + self.span(axis)[end] - end as i64)
        };
        Region::new(end(self.nodes.low, 0), end(self.nodes.high, 1))
    }
}

/// `Σ W value` in three channels, and `Σ W` in the fourth, on a box of nodes.
#[derive(Default)]
pub struct NodalSums {
    region: Option<Region>,
    lines: Vec<Line>,
}

/// From one row to the next, one plane and one channel. Odd numbers of lines keep the rows that a
/// particle reaches out of each other's cache sets.
fn strides(region: &Region) -> [usize; 3] {
    let [nx, ny, _] = region.counts();
    let channel = nx.div_ceil(LINE);
    let row = (CHANNELS * channel) | 1;
    [row, (row * ny) | 1, channel].map(|lines| LINE * lines)
}

impl NodalSums {
    /// Drops the sums and the nodes, but keeps their memory.
    pub fn clear(&mut self) {
        self.region = None;
    }

    /// The sums so far.
    pub fn channels(&self) -> Channels<'_> {
        let region = self.region.unwrap_or(Region::of_counts([0; 3]));
        Channels::new(region, cast_slice(&self.lines), strides(&region))
    }

    /// Adds particles, on as many more nodes as they reach.
    ///
    /// With a `sharpness` of one the kernel is Λ₄,₂. That is Lagrange's with its kinks rounded off,
    /// and more sharpness rounds them over so much less of a cell. All are exact for quartics.
    pub fn add(&mut self, particles: &Departures, sharpness: f32) {
        let reach = particles.reach();
        let (region, mut cleared) = self.make_room(reach);
        let steps @ [row, plane, _] = strides(&region);
        let [x, y, z] = from_fn(|axis| (reach.low[axis] - region.low[axis]) as usize);
        let (sums, nodes): (&mut [f32], _) = (cast_slice_mut(&mut self.lines), particles.nodes);
        with_scratch([Weighed::room(particles)], |[room]| {
            let mut weighed = Weighed::new(particles, room);
            for (done, from) in nodes.slabs(1).enumerate() {
                // Planes are cleared as they are reached, and are then in the cache.
                let reached = cleared.max(plane * (z + done + weighed.spans[2]));
                sums[std::mem::replace(&mut cleared, reached)..reached].fill(0.0);
                for first in (0..nodes.counts()[1]).step_by(weigh::ROWS) {
                    let sums = &mut sums[(y + first) * row + (z + done) * plane..];
                    let rows = from.with_ends(1, from.low[1] + first as i64, from.high[1]);
                    dispatch!(Level::new(), simd => weighed.weigh(simd, rows, sharpness));
                    dispatch!(Level::new(), simd => add::rows(simd, &weighed, (x, steps), sums));
                }
            }
        });
    }

    /// Grows, if need be, to hold these nodes. Gives all that it holds, and how many of its numbers
    /// are sums. The rest are still to be cleared.
    fn make_room(&mut self, nodes: Region) -> (Region, usize) {
        let region = self.region.map_or(nodes, |held| held.hull(&nodes));
        let length = strides(&region)[1] / LINE * region.counts()[2];
        let before = self
            .region
            .is_some_and(|held| held != region)
            .then(|| std::mem::take(self));
        if self.lines.len() < length {
            self.lines = bytemuck::zeroed_vec(length + length / 16);
        }
        if let Some(before) = before.as_ref().map(Self::channels) {
            let (sums, length) = (cast_slice_mut(&mut self.lines), before.region.counts()[0]);
            let after = Channels::new(region, &[], strides(&region));
            for (first, channel) in
                (before.region.rows()).flat_map(|of| [0, 1, 2, 3].map(|n| (of, n)))
            {
                sums[after.offset(channel, first)..][..length]
                    .copy_from_slice(&before.values[before.offset(channel, first)..][..length]);
            }
        }
        let has_sums = self.region.replace(region).is_some() || before.is_some();
        (region, LINE * length * usize::from(has_sums))
    }
}
