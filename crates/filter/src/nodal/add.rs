//! Adding some rows of weighed particles to the sums.

use super::CHANNELS;
use super::weigh::Weighed;
use fearless_simd::prelude::*;
use rles_lattice::lanes::{SLID, prefetch, slid};

/// `sums` starts with the first row that they can reach, and has these strides. The first node
/// that they can reach is `skipped` nodes along that row.
#[inline(always)]
pub(super) fn rows<S: Simd>(
    simd: S,
    weighed: &Weighed,
    (skipped, strides): (usize, [usize; 3]),
    sums: &mut [f32],
) {
    let (lanes, [nx, ny], span) = (S::f32s::LEN, weighed.counts, weighed.spans[0]);
    // Going down a column of vectors keeps the sums that it touches in the nearest cache.
    for column in (skipped / lanes * lanes..skipped + nx + span - 1).step_by(lanes) {
        let sources = [
            (column + 1).saturating_sub(skipped + span),
            (column + lanes - skipped).min(nx),
        ];
        let mut next = weighed.window(simd, 0, sources);
        for row in 0..ny {
            // Finding the next window early hides its delay.
            let [[mut node, end], rows, planes] = next;
            next = weighed.window(simd, (row + 1).min(ny - 1), sources);
            let ahead = weighed.row((row + 1).min(ny - 1));
            for track in ahead.chunks_exact(weighed.length) {
                prefetch(
                    track
                        .as_ptr()
                        .wrapping_add(weighed.lead + column + lanes - 1 - skipped),
                );
            }
            let mut vector = Vector {
                weighed,
                tracks: weighed.row(row),
                place: weighed.lead + column - skipped,
                rows,
                planes,
                strides,
                sums: &mut sums[row * strides[0] + column..],
            };
            while node < end {
                // The widest vectors come with registers enough for a whole window.
                node += match (lanes, end - node) {
                    (_, 1) => vector.add::<S, 1>(simd, node),
                    (16, 6 | 8) => vector.add::<S, 6>(simd, node),
                    (16, 7..) => vector.add::<S, 7>(simd, node),
                    (_, 2 | 4) => vector.add::<S, 2>(simd, node),
                    _ => vector.add::<S, 3>(simd, node),
                };
            }
        }
    }
}

/// A vector of nodes along x, in each row that one row of particles reaches.
struct Vector<'a> {
    weighed: &'a Weighed<'a>,
    tracks: &'a [f32],
    /// Where the tracks have the particles whose spans start on these nodes.
    place: usize,
    rows: [usize; 2],
    planes: [usize; 2],
    strides: [usize; 3],
    sums: &'a mut [f32],
}

impl Vector<'_> {
    /// Adds the particles that have these nodes at one of `N` places in their span, from `node` on.
    #[inline(always)]
    fn add<S: Simd, const N: usize>(&mut self, simd: S, node: usize) -> usize {
        let (lanes, length) = (S::f32s::LEN, self.weighed.length);
        let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| self.weighed.track(axis));
        let (tracks, first) = (self.tracks, self.place + 1 - node - N);
        let track = |track: usize| &tracks[track * length + first..][..SLID];

        let mut lines = [[S::f32s::splat(simd, 0.0); CHANNELS]; N];
        for (n, line) in lines.iter_mut().enumerate() {
            *line = [S::f32s::from_slice(simd, &track(along_x + node + n)[N - 1 - n..][..lanes]);
                CHANNELS];
        }
        for channel in 0..3 {
            for (line, value) in lines
                .iter_mut()
                .rev()
                .zip(slid::<S, S::f32s, N>(simd, track(channel)))
            {
                line[channel] *= value;
            }
        }
        let [next_row, next_plane, next_channel] = self.strides;
        let rows = self.rows[1] - self.rows[0];
        let of_rows =
            &tracks[(along_y + self.rows[0]) * length + first..][..(rows - 1) * length + SLID];
        for plane in self.planes[0]..self.planes[1] {
            let mut scaled = lines;
            for (line, weight) in scaled
                .iter_mut()
                .rev()
                .zip(slid::<S, S::f32s, N>(simd, track(along_z + plane)))
            {
                for line in line {
                    *line *= weight;
                }
            }
            let sums = &mut self.sums[plane * next_plane + self.rows[0] * next_row..];
            let sums = &mut sums[..(rows - 1) * next_row + (CHANNELS - 1) * next_channel + lanes];
            for channel in 0..CHANNELS {
                prefetch(
                    sums.as_ptr()
                        .wrapping_add(rows * next_row + channel * next_channel),
                );
            }
            // SAFETY: both slices were cut to end with the last row. Checks would outnumber the sums.
            #[expect(unsafe_code)]
            for row in 0..rows {
                let weights = unsafe { of_rows.get_unchecked(row * length..row * length + SLID) };
                let mut all = [S::f32s::splat(simd, 0.0); CHANNELS];
                for (channel, sum) in all.iter_mut().enumerate() {
                    let start = row * next_row + channel * next_channel;
                    *sum = S::f32s::from_slice(simd, unsafe {
                        sums.get_unchecked(start..start + lanes)
                    });
                }
                let weights = slid::<S, S::f32s, N>(simd, weights);
                for (line, &weight) in scaled.iter().zip(weights.iter().rev()) {
                    for (sum, line) in all.iter_mut().zip(line) {
                        *sum = line.mul_add(weight, *sum);
                    }
                }
                for (channel, sum) in all.iter().enumerate() {
                    let start = row * next_row + channel * next_channel;
                    sum.store_slice(unsafe { sums.get_unchecked_mut(start..start + lanes) });
                }
            }
        }
        N
    }
}
