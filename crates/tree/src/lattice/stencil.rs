//! The sum over the nodes near each node.
//!
//! The kernel is the same in all octants, and often when y and z change places. So the rows of
//! charges that share their weights are added first, as a ring around the x axis. The rings give a
//! line of partial sums for each distance along x, and the lines are shifted and added.

use std::array::from_fn;

use bytemuck::{cast_slice, cast_slice_mut};
use rles_lattice::with_scratch;

use super::octant::Octant;
use super::taps::padded;
use crate::simd::{Kernel, Level, MOST_LANES, Real, Vector};

/// The lines, and the vectors of each, that are summed at once in registers.
const LINES: usize = 2;
const STRIP: usize = 4;
/// Vectors as long as a cache line come with registers for this many lines.
const MOST_LINES: usize = 3 * LINES;
/// Strips of this many make up the rest, since a lone vector waits for each of its sums.
const NARROW: usize = STRIP - 1;

/// Rows of charges, folded in z, that have the same weights but for a factor.
#[derive(Clone, Copy, Debug)]
struct Ring<W> {
    /// A pair of rows at `+y` and `−y`, and its twin.
    rows: [u32; 4],
    /// That of the twin.
    factor: W,
    /// Those of the first lines.
    weights: [W; MOST_LINES],
}

/// How the rows of a ring are added.
#[derive(Clone, Copy, Debug)]
enum Shape {
    Pairs,
    EqualTwins,
    ScaledTwins,
}

/// What lies beyond the ends of a plane's rows. Rows that span their axis need no layers there, and
/// the lines beyond their ends need no sums.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ends {
    /// The charges go on for the stencil's layers.
    Given,
    Open,
    /// The rows are no shorter than the layers when those are padded.
    Periodic,
}

/// An octant's weights, arranged for the vector units.
#[derive(Debug)]
pub(super) struct Stencil<W> {
    layers: [usize; 3],
    /// Of a charge behind a node, along each axis.
    signs: [W; 3],
    shape: Shape,
    /// The longest along x come first.
    rings: Vec<Ring<W>>,
    /// For each further group of lines, the weights of the rings that reach it.
    outer: Vec<Vec<[W; LINES]>>,
}

impl<W: Real> Stencil<W> {
    pub fn new(octant: &Octant) -> Self {
        let layers = octant.counts.map(|count| count - 1);
        let [_, ny, nz] = octant.counts;
        let length = |&[y, z]: &[usize; 2]| {
            let last = octant.row(y, z).iter().rposition(|&weight| weight != 0.0);
            last.map_or(0, |last| last + 1)
        };
        let all = (0..ny * nz).map(|row| [row % ny, row / ny]);
        let mut rows: Vec<_> = all.filter(|row| length(row) > 0).collect();
        // Of two twins, the one that stands for both is never the zero of an odd kernel.
        let first_twin = |&[y, z]: &[usize; 2]| match octant.derivative {
            Some(2) => [y.min(z), y.max(z)],
            _ => [y.max(z), y.min(z)],
        };
        let factor = |&[y, z]: &[usize; 2]| match octant.derivative {
            Some(1) => z as f64 / y as f64,
            Some(2) => y as f64 / z as f64,
            _ => 1.0,
        };
        let largest = octant
            .weights
            .iter()
            .fold(0.0, |most, weight| weight.abs().max(most));
        let rounding = 64.0 * f64::EPSILON * largest;
        let has_twin = |row @ &[y, z]: &[usize; 2]| {
            let agrees = |(a, b): (&f64, &f64)| (factor(row) * a - b).abs() <= rounding;
            octant.row(y, z).iter().zip(octant.row(z, y)).all(agrees)
        };
        let shape = match octant.derivative {
            _ if ny != nz || !rows.iter().map(first_twin).all(|row| has_twin(&row)) => Shape::Pairs,
            None | Some(0) => Shape::EqualTwins,
            _ => Shape::ScaledTwins,
        };
        let has_twins = !matches!(shape, Shape::Pairs);
        rows.retain(|row| first_twin(row) == *row || !has_twins);
        rows.sort_by_key(|row| std::cmp::Reverse(length(row)));

        let weight = |&[y, z]: &[usize; 2], line: usize| {
            // A pair on the diagonal is its own twin.
            let share = if has_twins && y == z { 0.5 } else { 1.0 };
            W::of(share * octant.row(y, z).get(line).copied().unwrap_or(0.0))
        };
        let ring = |row @ &[y, z]: &[usize; 2]| {
            let pair = |y: usize, z: usize| [layers[1] + y, layers[1] - y].map(|y| y * nz + z);
            let ([a, b], [c, d]) = (pair(y, z), if has_twins { pair(z, y) } else { [0; 2] });
            Ring {
                rows: [a, b, c, d].map(|row| row as u32),
                factor: W::of(factor(row)),
                weights: from_fn(|line| weight(row, line)),
            }
        };
        let group = |first: usize| {
            let reaching = rows.iter().take_while(|row| length(row) > first);
            reaching
                .map(|row| from_fn(|line| weight(row, first + line)))
                .collect()
        };
        let sign = |axis| {
            if octant.derivative == Some(axis) {
                -1.0
            } else {
                1.0
            }
        };
        Self {
            layers,
            signs: [0, 1, 2].map(sign).map(W::of),
            shape,
            rings: rows.iter().map(ring).collect(),
            outer: (LINES..=layers[0]).step_by(LINES).map(group).collect(),
        }
    }

    /// Adds the sums to a plane of `nx` by `ny` nodes. The charges are those of the plane with the
    /// stencil's layers around it, and may go on after that. All rows are padded.
    pub fn add(
        &self,
        simd: Level,
        [nx, ny]: [usize; 2],
        ends: Ends,
        charges: &[W],
        sums: &mut [W],
    ) {
        let [rx, ry, rz] = self.layers;
        let (width, margin) = match ends {
            Ends::Given => (nx + 2 * rx, 0),
            Ends::Open | Ends::Periodic => (nx, padded::<W>(rx)),
        };
        let (line, strip) = (padded::<W>(width) + 2 * margin, STRIP * padded::<W>(1));
        let room = [
            (ny + 2 * ry) * (rz + 1) * strip,
            self.rings.len() * strip,
            ny * self.lines_a_row() * line + 2 * MOST_LANES,
        ];
        with_scratch(room, |[folded, rings, lines]| {
            simd.run(Plane {
                stencil: self,
                counts: [nx, ny],
                ends,
                width,
                margin,
                line,
                charges,
                folded,
                rings,
                lines,
                sums,
            });
        });
    }

    fn lines_a_row(&self) -> usize {
        LINES * (1 + self.outer.len())
    }
}

struct Plane<'a, W> {
    stencil: &'a Stencil<W>,
    counts: [usize; 2],
    ends: Ends,
    /// The charges in a row, the room before their part of a line, and the room for a whole line.
    width: usize,
    margin: usize,
    line: usize,
    charges: &'a [W],
    /// For each row of a strip, the sum of the two planes at each distance.
    folded: &'a mut [W],
    rings: &'a mut [W],
    /// For each row, its lines.
    lines: &'a mut [W],
    sums: &'a mut [W],
}

impl<W: Real> Kernel<W> for Plane<'_, W> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = W>>(mut self) {
        let vectors = self.width.div_ceil(V::LANES);
        let mut at = 0;
        while at < vectors {
            at = match vectors - at {
                left if left.is_multiple_of(STRIP) => self.strip::<V, STRIP>(at),
                _ if vectors < NARROW => self.strip::<V, 1>(at),
                _ => self.strip::<V, NARROW>(at.min(vectors - NARROW)),
            };
        }
        if self.ends != Ends::Given {
            self.extend_lines::<V>();
        }
        for y in 0..self.counts[1] {
            let at = self.shift_and_add::<V, 4>(y, 0);
            self.shift_and_add::<V, 1>(y, at);
        }
    }
}

impl<W: Real> Plane<'_, W> {
    /// Makes `N` vectors of every line of every row, and returns where they end.
    #[inline(always)]
    fn strip<V: Vector<Real = W>, const N: usize>(&mut self, at: usize) -> usize {
        let (stencil, [_, ny]) = (self.stencil, self.counts);
        let [_, ry, rz] = stencil.layers;
        let (row, line) = (padded::<W>(self.width) / V::LANES, self.line / V::LANES);
        let plane = row * (ny + 2 * ry);
        let charges: &[V] = &cast_slice(self.charges)[at..];
        let folded = cast_slice_mut::<W, V>(self.folded).as_chunks_mut::<N>().0;
        let rings = cast_slice_mut::<W, V>(self.rings).as_chunks_mut::<N>().0;
        let lines: &mut [V] = &mut cast_slice_mut(self.lines)[self.margin / V::LANES + at..];
        let sign = V::splat(stencil.signs[2]);

        for y in 0..ny + 2 * ry {
            let middle = rz * plane + y * row;
            for (z, folded) in folded[y * (rz + 1)..][..rz + 1].iter_mut().enumerate() {
                let ahead = &charges[middle + z * plane..][..N];
                let behind = &charges[middle - z * plane..][..N];
                for n in 0..N {
                    folded[n] = behind[n].mul_add(sign, ahead[n]);
                }
            }
            let Some(y) = y.checked_sub(2 * ry) else {
                continue;
            };
            let around = &folded[y * (rz + 1)..];
            let lines = &mut lines[y * stencil.lines_a_row() * line..];
            let done = match size_of::<V>() == 64 && stencil.lines_a_row() >= MOST_LINES {
                true => first_lines::<V, N, MOST_LINES>(stencil, around, rings, (lines, line)),
                false => first_lines::<V, N, LINES>(stencil, around, rings, (lines, line)),
            };
            for (group, weights) in stencil.outer.iter().enumerate().skip(done / LINES - 1) {
                let mut sums = [[V::zeroed(); N]; LINES];
                for (ring, weights) in rings.iter().zip(weights) {
                    add_weighted(&mut sums, *ring, weights);
                }
                store_lines(&sums, &mut lines[(group + 1) * LINES * line..], line);
            }
        }
        at + N
    }

    /// Fills the margins of all lines.
    #[inline(always)]
    fn extend_lines<V: Vector<Real = W>>(&mut self) {
        let (nx, layers) = (self.counts[0], self.stencil.layers[0]);
        let lines = self.counts[1] * self.stencil.lines_a_row();
        for done in (0..layers).step_by(V::LANES) {
            let (before, after) = (self.margin - done - V::LANES, self.margin + nx + done);
            for line in self.lines.chunks_exact_mut(self.line).take(lines) {
                let [low, high] = match self.ends {
                    Ends::Periodic => [V::load(&line[before + nx..]), V::load(&line[after - nx..])],
                    _ => [V::zeroed(); 2],
                };
                low.store(&mut line[before..]);
                high.store(&mut line[after..]);
            }
        }
    }

    /// Finishes runs of `N` vectors of a row from the node `x` on, and returns where it stopped.
    #[inline(always)]
    fn shift_and_add<V: Vector<Real = W>, const N: usize>(
        &mut self,
        y: usize,
        mut x: usize,
    ) -> usize {
        let (stencil, nx, run) = (self.stencil, self.counts[0], N * V::LANES);
        let rx = stencil.layers[0];
        let (row, first) = (self.line, self.margin.max(rx));
        let lines = &self.lines[y * stencil.lines_a_row() * row..];
        let sums = &mut self.sums[y * padded::<W>(nx)..];
        while x + run <= nx.next_multiple_of(V::LANES) {
            let (mut ahead, mut behind) = ([V::zeroed(); N], [V::zeroed(); N]);
            for line in (0..rx + 1).rev() {
                let from_ahead = &lines[line * row + first + x + line..][..run];
                let from_behind = &lines[line * row + first + x - line..][..run];
                for n in 0..N {
                    ahead[n] = ahead[n] + V::load(&from_ahead[n * V::LANES..]);
                    behind[n] = behind[n] + V::load(&from_behind[n * V::LANES..]);
                }
            }
            let sums = &mut sums[x..][..run];
            for n in 0..N {
                let sum = behind[n].mul_add(V::splat(stencil.signs[0]), ahead[n]);
                sum.add_to(&mut sums[n * V::LANES..]);
            }
            x += run;
        }
        x
    }
}

/// Stores the first `L` lines, which lie `line` apart, and says how many those are.
#[inline(always)]
fn first_lines<V: Vector, const N: usize, const L: usize>(
    stencil: &Stencil<V::Real>,
    around: &[[V; N]],
    rings: &mut [[V; N]],
    (lines, line): (&mut [V], usize),
) -> usize {
    let sums: [_; L] = match stencil.shape {
        Shape::Pairs => add_rings(stencil, Shape::Pairs, around, rings),
        Shape::EqualTwins => add_rings(stencil, Shape::EqualTwins, around, rings),
        Shape::ScaledTwins => add_rings(stencil, Shape::ScaledTwins, around, rings),
    };
    store_lines(&sums, lines, line);
    L
}

/// Sums the rings, keeps them, and returns the first lines. Each caller's shape is a constant.
#[inline(always)]
fn add_rings<V: Vector, const N: usize, const L: usize>(
    stencil: &Stencil<V::Real>,
    shape: Shape,
    around: &[[V; N]],
    kept: &mut [[V; N]],
) -> [[V; N]; L] {
    let mut sums = [[V::zeroed(); N]; L];
    let sign = V::splat(stencil.signs[1]);
    for (ring, kept) in stencil.rings.iter().zip(kept) {
        let row = |n: usize| &around[ring.rows[n] as usize];
        let mut sum = *row(0);
        for (n, sum) in sum.iter_mut().enumerate() {
            *sum = match shape {
                Shape::Pairs => row(1)[n].mul_add(sign, *sum),
                Shape::EqualTwins => *sum + row(1)[n] + row(2)[n] + row(3)[n],
                Shape::ScaledTwins => {
                    let twin = row(3)[n].mul_add(sign, row(2)[n]);
                    twin.mul_add(V::splat(ring.factor), row(1)[n].mul_add(sign, *sum))
                }
            };
        }
        *kept = sum;
        add_weighted(&mut sums, sum, &ring.weights);
    }
    sums
}

#[inline(always)]
fn add_weighted<V: Vector, const N: usize, const L: usize>(
    sums: &mut [[V; N]; L],
    ring: [V; N],
    weights: &[V::Real],
) {
    for (sums, &weight) in sums.iter_mut().zip(weights) {
        for n in 0..N {
            sums[n] = ring[n].mul_add(V::splat(weight), sums[n]);
        }
    }
}

#[inline(always)]
fn store_lines<V: Vector, const N: usize, const L: usize>(
    sums: &[[V; N]; L],
    lines: &mut [V],
    row: usize,
) {
    for (line, sums) in sums.iter().enumerate() {
        lines[line * row..][..N].copy_from_slice(sums);
    }
}
