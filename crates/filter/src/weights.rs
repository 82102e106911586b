//! The interpolating kernel Λ₄,₂ of Cottet, Etancelin, Pérignon and Picard (2014): six nodes wide,
//! twice differentiable, and exact for polynomials up to the fourth degree.

use fearless_simd::{f32x16, prelude::*};

/// The distance in cells from which [`spread`](crate::spread) gives a particle no weight.
pub const RADIUS: usize = 3;

/// The most nodes along an axis that a particle and its mirror image cover between them.
pub(crate) const WINDOW: usize = 16;

/// The longest mirrored jump, in cells, that fits the window.
pub(crate) const LONGEST_JUMP: f64 = (WINDOW / 2 - RADIUS) as f64 - 0.5;

/// 24 times the weights of the nodes −2 to 3 for a particle at `f`: a row for each power of `f`.
const POLYNOMIALS: [[i8; 2 * RADIUS]; 6] = [
    [0, 0, 24, 0, 0, 0],
    [2, -16, 0, 16, -2, 0],
    [-1, 16, -30, 16, -1, 0],
    [-9, 39, -70, 66, -33, 7],
    [13, -64, 126, -124, 61, -12],
    [-5, 25, -50, 50, -25, 5],
];

/// Half the polynomials, between zeros, so that a load from an earlier place shifts them along.
static HALVES: [[f32; 2 * WINDOW]; 6] = {
    let mut table = [[0.0; 2 * WINDOW]; 6];
    let mut entry = 0;
    while entry < 36 {
        let (power, node) = (entry / 6, entry % 6);
        table[power][WINDOW + node] = POLYNOMIALS[power][node] as f32 / 48.0;
        entry += 1;
    }
    table
};

/// The first node that a particle at `cell` reaches, and the weights from there on.
pub(crate) fn weights(cell: f64) -> (isize, [f64; 2 * RADIUS]) {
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

/// The nodes along one axis that a particle reaches.
#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    pub first: isize,
    pub length: usize,
    /// Zero from `length` on.
    pub weights: [f32; WINDOW],
}

/// The mean of the weights of particles at `cell − jump` and `cell + jump`, for `jump` ≥ 0.
#[inline(always)]
pub(crate) fn footprint<S: Simd>(simd: S, cell: f64, jump: f64) -> Footprint {
    let (low, high) = (cell - jump, cell + jump);
    let apart = ((high.floor() - low.floor()) as usize).min(WINDOW - 2 * RADIUS);
    let weights = half_weights(simd, low, 0) + half_weights(simd, high, apart);
    Footprint {
        first: low.floor() as isize - 2,
        length: 2 * RADIUS + apart,
        weights: weights.to_array(),
    }
}

#[inline(always)]
fn half_weights<S: Simd>(simd: S, cell: f64, shift: usize) -> f32x16<S> {
    let fraction = (cell - cell.floor()) as f32;
    let mut sum = f32x16::from_slice(simd, &HALVES[5][WINDOW - shift..][..WINDOW]);
    for row in HALVES[..5].iter().rev() {
        sum = sum.mul_add(
            fraction,
            f32x16::from_slice(simd, &row[WINDOW - shift..][..WINDOW]),
        );
    }
    sum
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
