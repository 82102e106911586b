//! The reverse of a halo: boxes of values that overlap the blocks are added into them.

use crate::layout::images;
use crate::{Face, Field, Layout, Ranks, Region, Tile, each_block, exchange, parallel, vectorised};
use std::array::from_fn;
use std::collections::BTreeMap;

/// The part of a tile that falls on a block, where the block has it.
#[derive(Clone, Copy)]
struct Piece<'a, const N: usize> {
    /// The whole tile, moved to this image.
    tile: Tile<'a, [f32; N]>,
    /// How far it was moved.
    shift: [i64; 3],
    nodes: Region,
}

/// Sets each field to the sum of one channel of all ranks' tiles. Every rank makes the call.
///
/// A tile may lie anywhere: it wraps round periodic axes, and what meets no block is dropped.
/// Each node adds its tiles in their order, and then those of other ranks.
pub fn fold<const N: usize>(
    ranks: &dyn Ranks,
    tiles: &[Tile<[f32; N]>],
    fields: [&mut Field<f32>; N],
) {
    let layout = fields[0].layout().clone();
    let mut pieces = pieces_by_block(&layout, tiles);
    let received = hand_over(ranks, &layout, &pieces);
    for (block, nodes, values) in received.iter().flat_map(|words| parcels::<N>(words)) {
        let (tile, shift) = (Tile::new(nodes, values), [0; 3]);
        pieces[block].push(Piece { tile, shift, nodes });
    }
    each_block(fields, |number, block, mut channels| {
        let area = block.plane(0).nodes();
        let mut sums = vec![[0.0; N]; area];
        for (plane, z) in (block.low[2]..block.high[2]).enumerate() {
            add_up(&pieces[number], &block.plane(z), &mut sums);
            let channels = channels.each_mut().map(|all| &mut all[plane * area..]);
            vectorised(
                #[inline(always)]
                || separate(&sums, channels),
            );
        }
    });
}

#[inline(always)]
fn separate<const N: usize>(sums: &[[f32; N]], channels: [&mut [f32]; N]) {
    for (channel, out) in channels.into_iter().enumerate() {
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = sum[channel];
        }
    }
}

fn pieces_by_block<'a, const N: usize>(
    layout: &Layout,
    tiles: &[Tile<'a, [f32; N]>],
) -> Vec<Vec<Piece<'a, N>>> {
    let mut pieces = vec![Vec::new(); layout.blocks().len()];
    for tile in tiles {
        for image in images(layout, &Face::Zero.all(), &tile.region) {
            let shift = image.0.map(|span| span.source - span.start);
            let tile = Tile::new(tile.region.shifted(shift), tile.values);
            for block in layout.meeting(&image.sources()) {
                let nodes = layout.blocks()[block].region.meet(&image.sources());
                pieces[block].push(Piece { tile, shift, nodes });
            }
        }
    }
    pieces
}

fn add_up<const N: usize>(pieces: &[Piece<N>], to: &Region, sums: &mut [[f32; N]]) {
    sums.fill([0.0; N]);
    vectorised(
        #[inline(always)]
        || {
            for Piece { tile, nodes, .. } in pieces {
                let common = nodes.meet(to);
                let length = common.counts()[0];
                for first in common.rows() {
                    let row = tile.values[tile.region.offset(first)..][..length].as_flattened();
                    let sums = sums[to.offset(first)..][..length].as_flattened_mut();
                    sums.iter_mut()
                        .zip(row)
                        .for_each(|(sum, value)| *sum += value);
                }
            }
        },
    );
}

/// The words before a parcel's values: its block and its corners, as 64-bit numbers.
const HEADER: usize = 14;

/// Sends other ranks what falls on their blocks, added up for each image of this rank's tiles.
fn hand_over<const N: usize>(
    ranks: &dyn Ranks,
    layout: &Layout,
    pieces: &[Vec<Piece<N>>],
) -> Vec<Vec<f32>> {
    let mut bundles: BTreeMap<_, Vec<Piece<N>>> = BTreeMap::new();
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
        add_up(pieces, &hull, words[HEADER..].as_chunks_mut().0);
        (layout.blocks()[block].owner, words)
    });
    let mut outgoing = vec![Vec::new(); ranks.count()];
    for (owner, words) in parcels {
        outgoing[owner].extend(words);
    }
    exchange(ranks, outgoing)
}

fn parcels<const N: usize>(
    mut words: &[f32],
) -> impl Iterator<Item = (usize, Region, &[[f32; N]])> {
    std::iter::from_fn(move || {
        let (header, rest) = words.split_at_checked(HEADER)?;
        let header: [i64; 7] = bytemuck::pod_read_unaligned(bytemuck::cast_slice(header));
        let nodes = Region::new(from_fn(|a| header[1 + a]), from_fn(|a| header[4 + a]));
        let (values, rest) = rest.split_at(N * nodes.nodes());
        words = rest;
        Some((header[0] as usize, nodes, values.as_chunks().0))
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
            let values: Vec<_> = own.iter().map(value).collect();
            let mut fields = [(); 2].map(|()| Field::from_fn(&layout, |_| 9.0));
            fold(&*ranks, &[Tile::new(own, &values)], fields.each_mut());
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
