//! Re-seeding of particles that may lie anywhere: a box of nodes, and what is spread over it.

use crate::weights::{Footprints, LANES, LEAD, LONGEST_JUMP, RADIUS};
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::{Level, dispatch, f32x4, f32x8, f32x16, prelude::*};
use rles_lattice::{Region, Tile};

/// The most vectors along a row that two particles are added in at once.
const WIDEST_PAIR: usize = 5;

/// Up to eight particles, each entry by axis or channel and then by particle.
///
/// Particles that follow each other along x are spread fastest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Group {
    /// How many there are.
    pub count: usize,
    /// A node near each.
    pub nodes: [[i32; LANES]; 3],
    /// Where each is, in cells from that node.
    pub offsets: [[f32; LANES]; 3],
    /// A jump that each makes both ways, as in [`Jumps::Mirrored`](crate::Jumps::Mirrored).
    pub jumps: [[f32; LANES]; 3],
    /// What each carries.
    pub values: [[f32; LANES]; 3],
}

impl Group {
    /// The most particles in a group.
    pub const SIZE: usize = LANES;

    /// The first node, and one past the last, that is reached from these offsets with such a jump.
    pub fn reach([low, high]: [f32; 2], jump: f32) -> [i64; 2] {
        let jump = jump.abs().min(LONGEST_JUMP);
        let [low, high] = [low - jump, high + jump].map(|end| end.floor() as i32);
        [i64::from(low) - 2, i64::from(high) + RADIUS as i64 + 1]
    }
}

/// The sums of two nodes, which is one vector.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct TwoNodes([f32; 8]);

/// `Σ W value` in three channels, and `Σ W` in the fourth, on a box of nodes.
///
/// Each node adds its particles in the order given, whatever the box.
#[derive(Default)]
pub(crate) struct Patch {
    region: Option<Region>,
    sums: Vec<TwoNodes>,
}

impl Patch {
    /// Grows, if need be, to hold these nodes.
    pub fn make_room(&mut self, nodes: Region) {
        let mut region = self.region.map_or(nodes, |held| held.hull(&nodes));
        if Some(region) == self.region {
            return;
        }
        region.high[0] += region.counts()[0] as i64 % 2;
        // Rows of a round length would crowd a footprint into few sets of the cache.
        region.high[0] += 2 * i64::from(region.counts()[0].is_multiple_of(32));
        let held = self
            .region
            .map(|held| (held, std::mem::take(&mut self.sums)));
        // Whole vectors run past a footprint's end, adding zeros.
        let length = region.nodes() / 2 + WIDEST_PAIR + 1;
        if self.sums.capacity() < length {
            self.sums = Vec::with_capacity(length + length / 16);
        }
        self.sums.clear();
        self.sums.resize(length, TwoNodes::zeroed());
        if let Some((held, sums)) = held {
            let sums: &[[f32; 4]] = cast_slice(&sums);
            Tile::new(held, sums).copy_to(&region, cast_slice_mut(&mut self.sums));
        }
        self.region = Some(region);
    }

    /// The sums so far.
    pub fn tile(&self) -> Tile<'_, [f32; 4]> {
        let region = self.region.unwrap_or(Region::of_counts([0; 3]));
        Tile::new(region, &cast_slice(&self.sums)[..region.nodes()])
    }

    /// Adds particles, for all of whose [reach](Group::reach) room has been made.
    pub fn add(&mut self, groups: &[Group]) {
        let Some(region) = self.region else { return };
        let mut rows = Rows {
            low: region.low.map(|index| index as i32),
            row: region.counts()[0] / 2,
            plane: region.plane(0).nodes() / 2,
            sums: &mut self.sums,
        };
        dispatch!(Level::new(), simd => rows.add_all(simd, groups));
    }
}

struct Rows<'a> {
    low: [i32; 3],
    /// The vectors in a row, and in a plane.
    row: usize,
    plane: usize,
    sums: &'a mut [TwoNodes],
}

/// The nodes that some particles of a group reach between them.
#[derive(Clone, Copy)]
struct Window {
    first: [i32; 3],
    end: [i32; 3],
}

impl Rows<'_> {
    #[inline(always)]
    fn add_all<S: Simd>(&mut self, simd: S, groups: &[Group]) {
        let mut prints = [Footprints::default(); 3];
        for group in groups {
            for (axis, prints) in prints.iter_mut().enumerate() {
                let (offsets, jumps) = (&group.offsets[axis], &group.jumps[axis]);
                prints.weigh(simd, &group.nodes[axis], offsets, jumps);
            }
            let (mut next, count) = (0, group.count.min(LANES));
            while next < count {
                let pair = [next, (next + 1) % LANES];
                let (window, is_close) = self.window(&prints, pair);
                let vectors = (window.end[0] - window.first[0] + 1) as usize / 2;
                let is_pair = is_close && next + 1 < count && vectors <= WIDEST_PAIR;
                if !is_pair {
                    let (mut window, _) = self.window(&prints, [next; 2]);
                    while window.first[0] < window.end[0] {
                        self.add::<S, f32x8<S>, 1, 4>(simd, group, &prints, [next], window);
                        window.first[0] += 8;
                    }
                } else {
                    match (S::f32s::LEN, vectors < WIDEST_PAIR) {
                        (16, true) => {
                            self.add::<S, f32x16<S>, 2, 2>(simd, group, &prints, pair, window)
                        }
                        (16, false) => {
                            self.add::<S, f32x16<S>, 2, 3>(simd, group, &prints, pair, window)
                        }
                        (_, true) => {
                            self.add::<S, f32x8<S>, 2, 4>(simd, group, &prints, pair, window)
                        }
                        (_, false) => self
                            .add::<S, f32x8<S>, 2, WIDEST_PAIR>(simd, group, &prints, pair, window),
                    }
                }
                next += 1 + usize::from(is_pair);
            }
        }
    }

    /// The window of two particles, from the start of a vector, and whether they nearly share it.
    #[inline(always)]
    fn window(&self, prints: &[Footprints; 3], [a, b]: [usize; 2]) -> (Window, bool) {
        let (mut first, mut end, mut is_close) = ([0; 3], [0; 3], true);
        for (axis, prints) in prints.iter().enumerate() {
            first[axis] = prints.first[a].min(prints.first[b]);
            end[axis] = prints.end[a].max(prints.end[b]);
            is_close &= prints.first[a].abs_diff(prints.first[b]) < LEAD as u32;
        }
        first[0] -= (first[0] - self.low[0]) & 1;
        (Window { first, end }, is_close)
    }

    /// Adds `P` particles to the first `V` vectors of each row of a window.
    ///
    /// The stores set the pace, so neighbours that share them go nearly twice as fast.
    #[inline(always)]
    fn add<S: Simd, W: Nodes<S>, const P: usize, const V: usize>(
        &mut self,
        simd: S,
        group: &Group,
        [along_x, along_y, along_z]: &[Footprints; 3],
        particles: [usize; P],
        Window { first, end }: Window,
    ) {
        let particles = particles.map(|particle| particle % LANES);
        let [rows, planes] = [1, 2].map(|axis| (end[axis] - first[axis]) as usize);
        let mut lines = [[W::splat(simd, 0.0); V]; P];
        let (mut by_row, mut by_plane) = ([&[][..]; P], [&[][..]; P]);
        for (i, particle) in particles.into_iter().enumerate() {
            let [x, y, z] = &group.values;
            let value = [x[particle], y[particle], z[particle], 1.0];
            let value = W::block_splat(f32x4::from_slice(simd, &value));
            let weights = along_x.from(particle, first[0], W::LEN / 4 * V);
            for (vector, weights) in lines[i].iter_mut().zip(weights.chunks_exact(W::LEN / 4)) {
                *vector = value * W::of_each(simd, weights, particle);
            }
            by_row[i] = along_y.from(particle, first[1], rows);
            by_plane[i] = along_z.from(particle, first[2], planes);
        }
        let corner = (first[0] - self.low[0]) as usize / 2
            + (first[1] - self.low[1]) as usize * self.row
            + (first[2] - self.low[2]) as usize * self.plane;
        let footprint = Footprint {
            lines,
            particles,
            by_row,
            by_plane,
        };
        let (sums, strides) = (&mut self.sums[corner..], [self.row, self.plane]);
        // Nearly all footprints have these few rows, which a known count unrolls.
        match rows {
            6 if P == 2 => footprint.add_to(simd, sums, strides, [6, planes]),
            7 if P == 2 => footprint.add_to(simd, sums, strides, [7, planes]),
            _ => footprint.add_to(simd, sums, strides, [rows, planes]),
        }
    }
}

/// What `P` particles add to `V` vectors of each row, and their weights by row and by plane.
struct Footprint<'a, W, const P: usize, const V: usize> {
    lines: [[W; V]; P],
    particles: [usize; P],
    by_row: [&'a [[f32; LANES]]; P],
    by_plane: [&'a [[f32; LANES]]; P],
}

/// A vector of the four sums of each of some nodes.
trait Nodes<S: Simd>: SimdFloat<S, Element = f32, Block = f32x4<S>> {
    /// With a particle's weight on each node in all its sums.
    fn of_each(simd: S, weights: &[[f32; LANES]], particle: usize) -> Self;
}

impl<S: Simd> Nodes<S> for f32x8<S> {
    #[inline(always)]
    fn of_each(simd: S, weights: &[[f32; LANES]], particle: usize) -> Self {
        f32x4::splat(simd, weights[0][particle]).combine(f32x4::splat(simd, weights[1][particle]))
    }
}

impl<S: Simd> Nodes<S> for f32x16<S> {
    #[inline(always)]
    fn of_each(simd: S, weights: &[[f32; LANES]], particle: usize) -> Self {
        f32x8::of_each(simd, weights, particle).combine(f32x8::of_each(
            simd,
            &weights[2..],
            particle,
        ))
    }
}

impl<W, const P: usize, const V: usize> Footprint<'_, W, P, V> {
    #[inline(always)]
    fn add_to<S: Simd>(
        &self,
        simd: S,
        sums: &mut [TwoNodes],
        strides: [usize; 2],
        [rows, planes]: [usize; 2],
    ) where
        W: Nodes<S>,
    {
        let last = rows.saturating_sub(1) * strides[0] + planes.saturating_sub(1) * strides[1];
        let length = V * W::LEN / 8;
        let sums = &mut sums[..last + length];
        let weight = |of: &[&[[f32; LANES]]; P], i: usize, place: usize| {
            of[i][place][self.particles[i] % LANES]
        };
        for plane in 0..planes {
            let mut scaled = self.lines;
            for (i, line) in scaled.iter_mut().enumerate() {
                let weight = W::splat(simd, weight(&self.by_plane, i, plane));
                for vector in line {
                    *vector *= weight;
                }
            }
            for row in 0..rows {
                let mut weights = [W::splat(simd, 0.0); P];
                for (i, splat) in weights.iter_mut().enumerate() {
                    *splat = W::splat(simd, weight(&self.by_row, i, row));
                }
                let start = row * strides[0] + plane * strides[1];
                // SAFETY: `start` is at most `last`. A check here would be a third of the loop.
                #[expect(unsafe_code)]
                let sums = unsafe { sums.get_unchecked_mut(start..start + length) };
                for (vector, sums) in cast_slice_mut(sums).chunks_exact_mut(W::LEN).enumerate() {
                    let mut sum = W::from_slice(simd, sums);
                    for (line, &weight) in scaled.iter().zip(&weights) {
                        sum = line[vector].mul_add(weight, sum);
                    }
                    sum.store_slice(sums);
                }
            }
        }
    }
}
