//! Morton keys, and their sort.
//!
//! An item is a point's key in the high bits of a `u64` and its index in the low ones. A key holds
//! 14 levels at most; a cell that needs more gives its points new keys, relative to itself.

use glam::{DVec3, IVec3};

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
        let (per_length, packing) = (self.finest.recip(), self.packing);
        parallel::each(items.chunks_mut(CHUNK), |chunk| {
            let mut fetched = [DVec3::ZERO; BLOCK];
            for block in chunk.chunks_mut(BLOCK) {
                // A loop of loads alone keeps many cache misses in flight.
                for (point, &item) in fetched.iter_mut().zip(&*block) {
                    *point = points[packing.index_of(item)];
                }
                for (item, &point) in block.iter_mut().zip(&fetched) {
                    let place = self.place(self.grid.wrap(point), per_length);
                    let within = place & ((1 << self.levels) - 1);
                    let octants = spread(within.x) | spread(within.y) << 1 | spread(within.z) << 2;
                    let cell = u64::from(self.grid.top_index(place >> self.levels));
                    let key = cell << self.shift | octants << (self.shift - 3 * self.levels);
                    *item = key | packing.index_of(*item) as u64;
                }
            }
        });
        sort(items, spare, 63, packing);
    }

    #[inline]
    fn place(&self, point: DVec3, per_length: DVec3) -> IVec3 {
        const DOUBT: f64 = 1e-7;
        let scaled = self.corner.to(point) * per_length;
        let mut place = (scaled + DOUBT).as_ivec3();
        // Rounding must not decide a point's side of a face: cells may get far smaller than it.
        if (scaled - place.as_dvec3()).min_element() < DOUBT {
            let faces = self.corner.plus_times(self.finest, place.as_dvec3());
            place -= IVec3::from(faces.to(point).cmplt(DVec3::ZERO));
        }
        place.max(IVec3::ZERO).min(self.last)
    }
}

/// Puts two zeros between each two of 14 bits.
#[inline]
fn spread(bits: i32) -> u64 {
    const SPREAD: [u32; 128] = {
        let mut table = [0; 128];
        let mut bits = 1;
        while bits < 128 {
            table[bits] = table[bits / 2] << 3 | (bits as u32 & 1);
            bits += 1;
        }
        table
    };
    let half = |bits: i32| u64::from(SPREAD[bits as usize % 128]);
    half(bits >> 7) << 21 | half(bits)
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
