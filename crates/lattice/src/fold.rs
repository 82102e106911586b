//! The reverse of a halo: boxes of values that overlap the blocks are added into them.

use crate::lanes::prefetch_after;
use crate::layout::images;
use crate::{Face, Field, Layout, Ranks, Region, each_block, exchange, parallel};
use fearless_simd::{Level, dispatch, f32x4, prelude::*};
use std::array::from_fn;
use std::collections::BTreeMap;

/// Several values on each of a box of nodes, with x fastest.
#[derive(Clone, Copy)]
pub struct Channels<'a> {
    /// The nodes.
    pub region: Region,
    /// The values, and perhaps padding between them.
    pub values: &'a [f32],
    strides: [usize; 3],
}

impl<'a> Channels<'a> {
    /// With these distances from one row to the next, from one plane and from one channel.
    pub fn new(region: Region, values: &'a [f32], strides: [usize; 3]) -> Self {
        Self {
            region,
            values,
            strides,
        }
    }

    /// With one channel after another, and no padding.
    pub fn packed(region: Region, values: &'a [f32]) -> Self {
        let [nx, ny, nz] = region.counts();
        Self::new(region, values, [nx, nx * ny, nx * ny * nz])
    }

    /// The place of a node's value in a channel.
    #[inline]
    pub fn offset(&self, channel: usize, node: [i64; 3]) -> usize {
        let [x, y, z] = from_fn(|axis| (node[axis] - self.region.low[axis]) as usize);
        x + y * self.strides[0] + z * self.strides[1] + channel * self.strides[2]
    }
}

/// The part of a tile that falls on a block, where the block has it.
#[derive(Clone, Copy)]
struct Piece<'a> {
    /// The whole tile, moved to this image.
    tile: Channels<'a>,
    /// How far it was moved.
    shift: [i64; 3],
    nodes: Region,
}

/// Sets each field to the sum of one channel of all ranks' tiles. Every rank makes the call.
///
/// A tile may lie anywhere: it wraps round periodic axes, and what meets no block is dropped.
/// Each node adds its tiles in their order, and then those of other ranks.
pub fn fold<const N: usize>(ranks: &dyn Ranks, tiles: &[Channels], fields: [&mut Field<f32>; N]) {
    let layout = fields[0].layout().clone();
    let mut pieces = pieces_by_block(&layout, tiles);
    let received = hand_over::<N>(ranks, &layout, &pieces);
    for (block, nodes, values) in received.iter().flat_map(|words| parcels::<N>(words)) {
        let (tile, shift) = (Channels::packed(nodes, values), [0; 3]);
        pieces[block].push(Piece { tile, shift, nodes });
    }
    each_block(fields, |number, block, mut channels| {
        let area = block.plane(0).nodes();
        for (plane, z) in (block.low[2]..block.high[2]).enumerate() {
            let sums = channels
                .each_mut()
                .map(|all| &mut all[plane * area..][..area]);
            add_up(&pieces[number], &block.plane(z), sums);
        }
    });
}

fn pieces_by_block<'a>(layout: &Layout, tiles: &[Channels<'a>]) -> Vec<Vec<Piece<'a>>> {
    let mut pieces = vec![Vec::new(); layout.blocks().len()];
    for tile in tiles {
        for image in images(layout, &Face::Zero.all(), &tile.region) {
            let shift = image.0.map(|span| span.source - span.start);
            let tile = Channels {
                region: tile.region.shifted(shift),
                ..*tile
            };
            for block in layout.meeting(&image.sources()) {
                let nodes = layout.blocks()[block].region.meet(&image.sources());
                pieces[block].push(Piece { tile, shift, nodes });
            }
        }
    }
    pieces
}

fn add_up<const N: usize>(pieces: &[Piece], to: &Region, mut sums: [&mut [f32]; N]) {
    sums.iter_mut().for_each(|sums| sums.fill(0.0));
    dispatch!(Level::new(), simd => {
        for Piece { tile, nodes, .. } in pieces {
            let common = nodes.meet(to);
            let length = common.counts()[0];
            for first in common.rows() {
                let (from, to) = (tile.offset(0, first), to.offset(first));
                for (channel, sums) in sums.iter_mut().enumerate() {
                    let row = &tile.values[from + channel * tile.strides[2]..][..length];
                    if length > 16 {
                        prefetch_after(row, tile.strides[1]);
                        prefetch_after(&sums[to..][..length], sums.len());
                    }
                    add_row(simd, &mut sums[to..][..length], row);
                }
            }
        }
    });
}

/// In vectors of falling widths, since most rows are too short for a loop's set-up to pay.
#[inline(always)]
fn add_row<S: Simd>(simd: S, sums: &mut [f32], row: &[f32]) {
    let done = add_vectors::<S, S::f32s>(simd, sums, row, 0);
    let done = add_vectors::<S, f32x4<S>>(simd, sums, row, done);
    for place in done..row.len().min(done + 3) {
        sums[place] += row[place];
    }
}

#[inline(always)]
fn add_vectors<S: Simd, V: SimdFloat<S, Element = f32>>(
    simd: S,
    sums: &mut [f32],
    row: &[f32],
    mut done: usize,
) -> usize {
    while done + V::LEN <= row.len() {
        let (sums, row) = (&mut sums[done..done + V::LEN], &row[done..done + V::LEN]);
        (V::from_slice(simd, sums) + V::from_slice(simd, row)).store_slice(sums);
        done += V::LEN;
    }
    done
}

/// The words before a parcel's values: its block and its corners, as 64-bit numbers.
const HEADER: usize = 14;

/// Sends other ranks what falls on their blocks, added up for each image of this rank's tiles.
fn hand_over<const N: usize>(
    ranks: &dyn Ranks,
    layout: &Layout,
    pieces: &[Vec<Piece>],
) -> Vec<Vec<f32>> {
    let mut bundles: BTreeMap<_, Vec<Piece>> = BTreeMap::new();
    for (block, pieces) in pieces.iter().enumerate() {
        for piece in pieces.iter().filter(|_| layout.place_of(block).is_none()) {
            bundles
                .entry((block, piece.shift))
                .or_default()
                .push(*piece);
        }
    }
    let parcels = parallel::map(bundles.iter(), |(&(block, _), pieces)| {
        let corners = pieces.iter().map(|piece| piece.nodes);
        let hull = corners.fold(pieces[0].nodes, |hull, nodes| hull.hull(&nodes));
        let header = [&[block as i64][..], &hull.low, &hull.high].concat();
        let mut words = bytemuck::cast_slice::<_, f32>(&header).to_vec();
        words.resize(HEADER + N * hull.nodes(), 0.0);
        let mut channels = words[HEADER..].chunks_mut(hull.nodes());
        add_up::<N>(
            pieces,
            &hull,
            from_fn(|_| channels.next().unwrap_or_default()),
        );
        (layout.blocks()[block].owner, words)
    });
    let mut outgoing = vec![Vec::new(); ranks.count()];
    for (owner, words) in parcels {
        outgoing[owner].extend(words);
    }
    exchange(ranks, outgoing)
}

fn parcels<const N: usize>(mut words: &[f32]) -> impl Iterator<Item = (usize, Region, &[f32])> {
    std::iter::from_fn(move || {
        let (header, rest) = words.split_at_checked(HEADER)?;
        let header: [i64; 7] = bytemuck::pod_read_unaligned(bytemuck::cast_slice(header));
        let nodes = Region::new(from_fn(|a| header[1 + a]), from_fn(|a| header[4 + a]));
        let (values, rest) = rest.split_at(N * nodes.nodes());
        words = rest;
        Some((header[0] as usize, nodes, values))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::on_ranks;

    #[test]
    fn tiles_wrap_round_periodic_axes_and_reach_their_owners() {
        let tile_of = |rank: i64| Region::new([-20, rank - 3, 5 * rank], [4, 9, 5 * rank + 8]);
        let value = |[x, y, z]: [i64; 3]| [(x + 3 * y - 5 * z) as f32, 1.0];
        on_ranks(4, |ranks| {
            let extent = Region::of_counts([7, 8, 9]);
            let layout = Layout::dense(extent, [true, false, true], &*ranks);
            let own = tile_of(ranks.rank() as i64);
            let values =
                Vec::from_iter((0..2).flat_map(|n| own.iter().map(move |at| value(at)[n])));
            let mut fields = [(); 2].map(|()| Field::from_fn(&layout, |_| 9.0));
            fold(
                &*ranks,
                &[Channels::packed(own, &values)],
                fields.each_mut(),
            );
            for (channel, found) in fields.iter().enumerate() {
                let exact = Field::from_fn(&layout, |node| {
                    let all = (0..4).flat_map(|rank| tile_of(rank).iter());
                    let here = all.filter(|&[x, y, z]| [x.rem_euclid(7), y, z % 9] == node);
                    here.map(|place| value(place)[channel]).sum::<f32>()
                });
                assert_eq!(found.values(), exact.values());
            }
        });
    }
}
