//! Morton keys, and their sort.
//!
//! An item is a point's key in the high bits of a `u64` and its index in the low ones. A key holds
//! 14 levels at most; a cell that needs more gives its points new keys, relative to itself.

use glam::{DVec3, IVec3, uvec3};
use rles_lattice::vectorised;

use super::{Exact, Grid};
use crate::parallel;
use crate::slices::pieces;

/// An index takes at least these, since longer keys would ask too many digits of a coordinate.
const FEWEST_INDEX_BITS: u32 = 20;
/// The items that one thread handles at a time.
const CHUNK: usize = 1 << 15;
/// The points that are fetched together.
const BLOCK: usize = 64;
const BUCKETS: usize = 256;

/// How the items of one cloud share their bits.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    /// The lowest bit of the key.
    pub(super) key_start: u32,
}

impl Packing {
    pub(super) fn of(points: &[DVec3]) -> Self {
        let key_start = points
            .len()
            .next_power_of_two()
            .ilog2()
            .max(FEWEST_INDEX_BITS);
        Self { key_start }
    }

    #[inline]
    pub(super) fn index_of(self, item: u64) -> usize {
        (item & ((1 << self.key_start) - 1)) as usize
    }
}

/// A box of equal cells, each to be halved as often as the key has room for.
pub(super) struct KeyFrame<'a> {
    grid: &'a Grid,
    packing: Packing,
    corner: Exact,
    finest: DVec3,
    last: IVec3,
    levels: u32,
    /// The lowest bit of the cell's index, which the octants follow.
    pub(super) shift: u32,
}

impl<'a> KeyFrame<'a> {
    pub(super) fn new(
        grid: &'a Grid,
        packing: Packing,
        corner: Exact,
        width: DVec3,
        counts: IVec3,
    ) -> Self {
        let shift = 63
            - (counts.element_product() as u32)
                .next_power_of_two()
                .ilog2();
        let levels = (shift - packing.key_start) / 3;
        let (finest, last) = (width / f64::from(1 << levels), (counts << levels) - 1);
        Self {
            grid,
            packing,
            corner,
            finest,
            last,
            levels,
            shift,
        }
    }

    /// Gives the items the keys of their points, and sorts them.
    pub(super) fn sort(&self, items: &mut [u64], spare: &mut [u64], points: &[DVec3]) {
        parallel::each(items.chunks_mut(CHUNK), |chunk| {
            vectorised(
                #[inline(always)]
                || {
                    for block in chunk.chunks_mut(BLOCK) {
                        self.give_keys(block, points);
                    }
                },
            );
        });
        sort(items, spare, 63, self.packing);
    }

    #[inline(always)]
    fn give_keys(&self, items: &mut [u64], points: &[DVec3]) {
        let mut columns = [[0.0; BLOCK]; 3];
        let [x, y, z] = &mut columns;
        // A loop of loads alone keeps many cache misses in flight.
        for (((&item, x), y), z) in items.iter().zip(&mut *x).zip(&mut *y).zip(&mut *z) {
            (*x, *y, *z) = points[self.packing.index_of(item)].into();
        }
        self.grid.wrap_all([x, y, z]);
        let mut places = [[0; BLOCK]; 3];
        for (axis, places) in places.iter_mut().enumerate() {
            self.place(axis, &columns[axis][..items.len()], places);
        }
        let [x, y, z] = places;
        for (((item, x), y), z) in items.iter_mut().zip(x).zip(y).zip(z) {
            let (levels, within) = (self.levels, (1 << self.levels) - 1);
            let octants = spread(x & within) | spread(y & within) << 1 | spread(z & within) << 2;
            let cell = self.grid.top_index((uvec3(x, y, z) >> levels).as_ivec3());
            let key = u64::from(cell) << self.shift | octants << (self.shift - 3 * levels);
            *item = key | self.packing.index_of(*item) as u64;
        }
    }

    /// The finest cell of each coordinate along an axis.
    #[inline(always)]
    fn place(&self, axis: usize, coordinates: &[f64], places: &mut [u32; BLOCK]) {
        const DOUBT: f64 = 1e-7;
        /// Leaves a number's nearest whole one in the low bits, which a cast does not do in vectors.
        const TO_WHOLE: f64 = (3_u64 << 51) as f64;
        let (high, low) = (self.corner.high[axis], self.corner.low[axis]);
        let (per_length, last) = (self.finest[axis].recip(), f64::from(self.last[axis]));
        let scaled = |coordinate: f64| ((coordinate - high) - low) * per_length;
        let is_in_doubt = |scaled: f64, place: u32| scaled - f64::from(place) < DOUBT;
        let mut has_doubt = false;
        for (place, &coordinate) in places.iter_mut().zip(coordinates) {
            let middle = (scaled(coordinate) + (DOUBT - 0.5)).clamp(0.0, last);
            *place = (middle + TO_WHOLE).to_bits() as u32;
            has_doubt |= is_in_doubt(scaled(coordinate), *place);
        }
        // Rounding must not decide a point's side of a face: cells may get far smaller than it.
        for (place, &coordinate) in places.iter_mut().zip(coordinates).filter(|_| has_doubt) {
            if *place > 0 && is_in_doubt(scaled(coordinate), *place) {
                let face = (self.corner).plus_times(self.finest, DVec3::splat(f64::from(*place)));
                *place -= u32::from(face.to(DVec3::splat(coordinate))[axis] < 0.0);
            }
        }
    }
}

/// Puts two zeros between each two of 14 bits.
#[inline(always)]
fn spread(bits: u32) -> u64 {
    let mut bits = u64::from(bits);
    bits = (bits | bits << 16) & 0xFF00_00FF;
    bits = (bits | bits << 8) & 0xF0_0F00_F00F;
    bits = (bits | bits << 4) & 0xC30_C30C_30C3;
    (bits | bits << 2) & 0x2492_4924_9249
}

/// A radix sort of items that agree from bit `settled` up.
fn sort(items: &mut [u64], spare: &mut [u64], settled: u32, packing: Packing) {
    if items.len() <= BUCKETS || settled <= packing.key_start {
        return items.sort_unstable();
    }
    let shift = settled - BUCKETS.ilog2();
    if items.len() <= CHUNK {
        let bounds = deal(items, spare, shift);
        items.copy_from_slice(spare);
        for bucket in bounds.windows(2).filter(|bucket| bucket[1] - bucket[0] > 1) {
            let range = bucket[0] as usize..bucket[1] as usize;
            sort(&mut items[range.clone()], &mut spare[range], shift, packing);
        }
        return;
    }
    let chunks = items.chunks(CHUNK).zip(spare.chunks_mut(CHUNK));
    let bounds = parallel::map(chunks, |(from, to)| deal(from, to, shift));
    let size = |bucket: usize| {
        bounds
            .iter()
            .map(|at| (at[bucket + 1] - at[bucket]) as usize)
            .sum()
    };
    let sizes: Vec<usize> = (0..BUCKETS).map(size).collect();
    let buckets = pieces(items, sizes.iter().copied());
    parallel::each(buckets.enumerate(), |(bucket, into)| {
        let mut filled = 0;
        for (chunk, at) in spare.chunks(CHUNK).zip(&bounds) {
            let part = &chunk[at[bucket] as usize..at[bucket + 1] as usize];
            into[filled..][..part.len()].copy_from_slice(part);
            filled += part.len();
        }
    });
    let buckets = pieces(items, sizes.iter().copied()).zip(pieces(spare, sizes.iter().copied()));
    parallel::each(buckets, |(items, spare)| sort(items, spare, shift, packing));
}

/// Deals items into buckets by one digit, and returns the buckets' bounds.
fn deal(from: &[u64], to: &mut [u64], shift: u32) -> [u32; BUCKETS + 1] {
    let digit = |item: u64| (item >> shift) as usize % BUCKETS;
    let mut bounds = [0; BUCKETS + 1];
    for &item in from {
        bounds[digit(item) + 1] += 1;
    }
    for bucket in 0..BUCKETS {
        bounds[bucket + 1] += bounds[bucket];
    }
    let mut next = bounds;
    for &item in from {
        to[next[digit(item)] as usize] = item;
        next[digit(item)] += 1;
    }
    bounds
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bit_is_spread_to_three_times_its_place() {
        for bits in 0..1 << 14 {
            let expected: u64 = (0..14)
                .map(|bit| u64::from(bits >> bit & 1) << (3 * bit))
                .sum();
            assert_eq!(spread(bits), expected);
        }
    }
}
