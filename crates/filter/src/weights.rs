//! The interpolating kernel Λ₄,₂ of Cottet, Etancelin, Pérignon and Picard (2014): six nodes wide,
//! twice differentiable, and exact for polynomials up to the fourth degree.

use fearless_simd::{f32x8, i32x8, prelude::*};

/// The distance in cells from which [`spread`](crate::spread) gives a particle no weight.
pub const RADIUS: usize = 3;

/// The longest mirrored jump, in cells.
pub(crate) const LONGEST_JUMP: f32 = 4.5;

/// The particles that are weighed at once.
pub(crate) const LANES: usize = 8;

/// The zeros kept before a footprint's weights, so that it can be read from an earlier node.
pub(crate) const LEAD: usize = 4;

/// Room for the lead, the 16 nodes of the longest footprint, and zeros after them.
const ROWS: usize = 32;

/// 24 times the weights of the nodes −2 to 3 for a particle at `f`: a row for each power of `f`.
const POLYNOMIALS: [[i8; 2 * RADIUS]; 6] = [
    [0, 0, 24, 0, 0, 0],
    [2, -16, 0, 16, -2, 0],
    [-1, 16, -30, 16, -1, 0],
    [-9, 39, -70, 66, -33, 7],
    [13, -64, 126, -124, 61, -12],
    [-5, 25, -50, 50, -25, 5],
];

/// The first node that a particle at `cell` reaches, and the weights from there on.
pub fn weights(cell: f64) -> (isize, [f64; 2 * RADIUS]) {
    let fraction = cell - cell.floor();
    let weight = |node: usize| {
        let horner = |sum: f64, row: &[i8; 6]| sum * fraction + f64::from(row[node]);
        POLYNOMIALS.iter().rev().fold(0.0, horner) / 24.0
    };
    (
        (cell.floor() as isize).saturating_sub(2),
        std::array::from_fn(weight),
    )
}

/// The nodes that each of a few particles reaches along one axis, and their weights.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct Footprints {
    /// Row `LEAD + k` has each particle's weight on its node `first + k`; the rest are zero.
    weights: [[f32; LANES]; ROWS],
    pub first: [i32; LANES],
    /// One past the last node.
    pub end: [i32; LANES],
    longest: usize,
}

impl Footprints {
    /// Takes the mean of the weights at `node + offset − jump` and `node + offset + jump`.
    #[inline(always)]
    pub fn weigh<S: Simd>(
        &mut self,
        simd: S,
        nodes: &[i32; LANES],
        offsets: &[f32; LANES],
        jumps: &[f32; LANES],
    ) {
        let (nodes, offsets) = (
            i32x8::from_slice(simd, nodes),
            f32x8::from_slice(simd, offsets),
        );
        let jumps = f32x8::from_slice(simd, jumps).abs().min(LONGEST_JUMP);
        let (low, high) = (offsets - jumps, offsets + jumps);
        let (low_cell, high_cell) = (low.floor(), high.floor());
        (nodes + low_cell.to_int::<i32x8<S>>() - 2).store_slice(&mut self.first);
        (nodes + high_cell.to_int::<i32x8<S>>() + 4).store_slice(&mut self.end);

        let apart = high_cell - low_cell;
        let furthest = (apart.to_int::<i32x8<S>>().reduce_max() as usize).min(10);
        for row in &mut self.weights[LEAD + 2 * RADIUS..][..self.longest] {
            *row = [0.0; LANES];
        }
        self.longest = furthest;
        let (low, high) = (halves(low - low_cell), halves(high - high_cell));
        for (row, weight) in self.weights[LEAD..].iter_mut().zip(low) {
            weight.store_slice(row);
        }
        for shift in 0..furthest + 1 {
            let is_here = apart.simd_eq(shift as i32 as f32);
            for (row, weight) in self.weights[LEAD + shift..].iter_mut().zip(high) {
                let weight = is_here.select(weight, f32x8::splat(simd, 0.0));
                (f32x8::from_slice(simd, row) + weight).store_slice(row);
            }
        }
    }

    /// The rows that have a particle's weights from a node on, at most `LEAD` before its first.
    #[inline(always)]
    pub fn from(&self, particle: usize, node: i32, count: usize) -> &[[f32; LANES]] {
        &self.weights[(node - self.first[particle] + LEAD as i32) as usize..][..count]
    }
}

/// Half the six weights of particles at these fractions of a cell.
#[inline(always)]
fn halves<S: Simd>(fraction: f32x8<S>) -> [f32x8<S>; 2 * RADIUS] {
    let mut weights = [fraction; 2 * RADIUS];
    for (node, weight) in weights.iter_mut().enumerate() {
        *weight = f32x8::splat(fraction.simd, f32::from(POLYNOMIALS[5][node]) / 48.0);
        for row in POLYNOMIALS[..5].iter().rev() {
            *weight = weight.mul_add(fraction, f32::from(row[node]) / 48.0);
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernel_reproduces_quartics() {
        for cell in [0.0, 0.3, -1.75, 0.999] {
            let (first, weights) = weights(cell);
            for degree in 0..=4 {
                let terms = (first..)
                    .zip(weights)
                    .map(|(node, w)| w * (node as f64).powi(degree));
                assert!((terms.sum::<f64>() - cell.powi(degree)).abs() < 1e-12);
            }
        }
    }
}
