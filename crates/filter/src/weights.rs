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

/// The fifth difference over those nodes, which is all that kernels exact for quartics differ by.
const FIFTH_DIFFERENCE: [f32; 2 * RADIUS] = [-1.0, 5.0, -10.0, 10.0, -5.0, 1.0];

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
        let low = halves(simd, low - low_cell, 1.0);
        let makes_jumps = jumps.reduce_max() > 0.0;
        for (row, weight) in self.weights[LEAD..].iter_mut().zip(low) {
            (if makes_jumps { weight } else { weight + weight }).store_slice(row);
        }
        if !makes_jumps {
            return;
        }
        let high = halves(simd, high - high_cell, 1.0);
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
pub(crate) fn halves<S: Simd, V: SimdFloat<S, Element = f32>>(
    simd: S,
    fraction: V,
    sharpness: f32,
) -> [V; 2 * RADIUS] {
    let mut weights = [fraction; 2 * RADIUS];
    for (node, weight) in weights.iter_mut().enumerate() {
        *weight = V::splat(simd, f32::from(POLYNOMIALS[5][node]) / 48.0);
        for row in POLYNOMIALS[..5].iter().rev() {
            *weight = weight.mul_add(fraction, f32::from(row[node]) / 48.0);
        }
    }
    if sharpness > 1.0 {
        let off = fraction - (fraction + 0.5).floor();
        // This grows `sharpness` times as fast from a node, and still ends at a half.
        let stretched =
            off * sharpness / (off * off * (4.0 * (sharpness * sharpness - 1.0)) + 1.0).sqrt();
        let change = rounding(stretched) * sharpness.recip() - rounding(off);
        for (weight, factor) in weights.iter_mut().zip(FIFTH_DIFFERENCE) {
            *weight = change.mul_add(0.5 * factor, *weight);
        }
    }
    weights
}

/// The multiple of the fifth difference by which Λ₄,₂ differs from Lagrange's interpolation, for a
/// particle this far off its nearest node. It rounds off that kernel's kink.
#[inline(always)]
fn rounding<S: Simd, V: SimdFloat<S, Element = f32>>(off: V) -> V {
    let size = off.abs();
    let cubic = size
        .mul_add(6.0 / 30.0, -15.0 / 30.0)
        .mul_add(size, 10.0 / 30.0);
    off * (off * off).mul_add(cubic, -1.0 / 30.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_sharpness_reproduces_quartics_and_leads_to_lagrange() {
        let fractions = [0.0, 0.01, 0.2, 0.49, 0.5, 0.73, 0.9, 0.999];
        for sharpness in [1.0, 1.01, 2.25, 1e4] {
            let halves = fearless_simd::dispatch!(fearless_simd::Level::new(), simd => {
                halves(simd, f32x8::from_slice(simd, &fractions), sharpness).map(<[f32; LANES]>::from)
            });
            for (lane, fraction) in fractions.into_iter().enumerate() {
                for degree in 0..=if sharpness > 1e3 { 5 } else { 4 } {
                    let terms = (-2..).zip(halves);
                    let terms = terms.map(|(node, w)| 2.0 * w[lane] * (node as f32).powi(degree));
                    let miss = terms.sum::<f32>() - fraction.powi(degree);
                    assert!(miss.abs() < 3e-4, "{sharpness} {fraction} {degree}: {miss}");
                }
            }
        }
    }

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
