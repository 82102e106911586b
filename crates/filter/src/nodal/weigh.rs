//! The weights of some rows of particles, laid out for vectors that start at any of them.

use super::{Departures, LINE};
use crate::weights::{RADIUS, halves};
use fearless_simd::prelude::*;
use rles_lattice::{Region, lanes};
use std::array::from_fn;

/// For each row of particles, tracks with a number for each particle and zeros at both ends.
///
/// There is a track for each value, one for each axis with the first node that a particle reaches,
/// and one for each axis and node with its weight there. Nodes count from the start of the span.
pub(super) struct Weighed<'a> {
    particles: &'a Departures<'a>,
    tracks: &'a mut [f32],
    /// The particles in a row, and the rows.
    pub counts: [usize; 2],
    /// The nodes in the span along each axis.
    pub spans: [usize; 3],
    /// The length of a track, and the zeros that it starts with.
    pub length: usize,
    pub lead: usize,
}

/// The rows that are weighed at once, whose tracks stay in the cache.
pub(super) const ROWS: usize = 8;

const FIRST_NODES: usize = 3;
const WEIGHTS: usize = 6;

impl<'a> Weighed<'a> {
    pub fn room(particles: &Departures) -> usize {
        let this = Weighed::new(particles, &mut []);
        this.counts[1] * this.track(3) * this.length
    }

    pub fn new(particles: &'a Departures, room: &'a mut [f32]) -> Self {
        let spans: [_; 3] =
            from_fn(|axis| (particles.span(axis)[1] - particles.span(axis)[0]) as usize);
        let ([nx, ny, _], lead) = (
            particles.nodes.counts(),
            (spans[0] + LINE).next_multiple_of(LINE),
        );
        room.fill(0.0);
        Self {
            particles,
            tracks: room,
            counts: [nx, ny.min(ROWS)],
            spans,
            length: (2 * lead + LINE + nx.next_multiple_of(LINE)) | LINE,
            lead,
        }
    }

    /// The first track of the weights along an axis.
    #[inline(always)]
    pub fn track(&self, axis: usize) -> usize {
        WEIGHTS + self.spans[..axis].iter().sum::<usize>()
    }

    /// The tracks of a row, which start with those of the values.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        let size = self.track(3) * self.length;
        &self.tracks[row * size..][..size]
    }

    /// The nodes along each axis that some particles of a row reach. They are up to two vectors.
    #[inline(always)]
    pub fn window<S: Simd>(&self, simd: S, row: usize, [from, to]: [usize; 2]) -> [[usize; 2]; 3] {
        let lanes = S::f32s::LEN;
        // Past the last particle, the tracks repeat it.
        let last = to.saturating_sub(lanes).max(from);
        let mut window = [[0, 1]; 3];
        for (axis, window) in window.iter_mut().enumerate() {
            if self.spans[axis] <= 2 * RADIUS {
                *window = [0, self.spans[axis]];
                continue;
            }
            let firsts = &self.row(row)[(FIRST_NODES + axis) * self.length + self.lead..];
            let mut low = S::f32s::from_slice(simd, &firsts[last..][..lanes]);
            let (mut high, mut at) = (low, from);
            while at < last {
                let next = S::f32s::from_slice(simd, &firsts[at..][..lanes]);
                (low, high, at) = (low.min(next), high.max(next), at + lanes);
            }
            *window = [
                low.reduce_min() as i32 as usize,
                high.reduce_max() as i32 as usize + 2 * RADIUS,
            ];
        }
        window
    }

    /// Fills the tracks from the particles of the first rows of a plane.
    #[inline(always)]
    pub fn weigh<S: Simd>(&mut self, simd: S, nodes: Region, sharpness: f32) {
        self.counts[1] = nodes.counts()[1].min(ROWS);
        let (particles, [nx, _], length) = (self.particles, self.counts, self.length);
        let (starts, size) = (
            [0, 1, 2].map(|axis| self.track(axis)),
            self.track(3) * length,
        );
        let (lanes, rests, spans) = (S::f32s::LEN, particles.common.1, self.spans);
        let lowest = [0, 1, 2].map(|axis| (particles.span(axis)[0] + RADIUS as i64 - 1) as f32);
        for (first, tracks) in nodes.rows().zip(self.tracks.chunks_mut(size)) {
            let (start, tracks) = (particles.held.offset(first), &mut tracks[self.lead..]);
            for axis in 0..3 {
                let [values, offsets] =
                    [particles.values, particles.offsets].map(|of| &of[axis][start..][..nx]);
                tracks[axis * length..][..nx].copy_from_slice(values);
                for of in [values, offsets] {
                    lanes::prefetch_after(of, ROWS * particles.held.counts()[0]);
                }
                let (firsts, weights) = tracks.split_at_mut(starts[axis] * length);
                if particles.flat[axis] {
                    weights[..nx].fill(1.0);
                    continue;
                }
                let firsts = &mut firsts[(FIRST_NODES + axis) * length..][..nx + LINE];
                let (offsets, lowest) = (&particles.offsets[axis][start..], lowest[axis]);
                for at in (0..nx).step_by(lanes) {
                    let offsets = lanes::load::<S, S::f32s>(simd, offsets, at) + rests[axis];
                    let (cells, weights) = (offsets.floor(), &mut weights[at..]);
                    (cells - lowest).store_slice(&mut firsts[at..at + lanes]);
                    // Whole weights, and none for the lanes beyond the row.
                    let [twice, none] = [2.0, 0.0].map(|of| S::f32s::splat(simd, of));
                    let twice = lanes::first::<S, S::f32s>(simd, nx - at).select(twice, none);
                    let mut whole = halves::<S, S::f32s>(simd, offsets - cells, sharpness);
                    for weight in &mut whole {
                        *weight *= twice;
                    }
                    lay_out(simd, cells - lowest, whole, [spans[axis], length], weights);
                }
                let last = (offsets[nx - 1] + rests[axis]).floor() - lowest;
                firsts[nx..][..LINE].fill(last);
            }
        }
    }
}

/// Writes each particle's weights to the tracks from its first node on, and zero to the others.
#[inline(always)]
fn lay_out<S: Simd>(
    simd: S,
    firsts: S::f32s,
    weights: [S::f32s; 2 * RADIUS],
    [span, length]: [usize; 2],
    tracks: &mut [f32],
) {
    let (zero, lanes) = (S::f32s::splat(simd, 0.0), S::f32s::LEN);
    let (mut ahead, mut node) = ([zero; 2 * RADIUS], firsts);
    for track in 0..span + 1 - 2 * RADIUS {
        let starts_here = node.simd_eq(zero);
        starts_here
            .select(weights[0], ahead[0])
            .store_slice(&mut tracks[track * length..][..lanes]);
        for place in 1..2 * RADIUS {
            ahead[place - 1] = starts_here.select(weights[place], ahead[place]);
        }
        node -= 1.0;
    }
    for (track, weight) in (span + 1 - 2 * RADIUS..).zip(&ahead[..2 * RADIUS - 1]) {
        weight.store_slice(&mut tracks[track * length..][..lanes]);
    }
}
