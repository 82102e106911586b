//! Expansions in real solid harmonics.
//!
//! `R(n, m)` is `rⁿ` times the Schmidt semi-normalised harmonic, in a cosine and a sine part, so
//! that `1/|x − y| = Σ R(y) · R(x) / |x|²ⁿ⁺¹`. Lengths are in the cell's unit. Rotations are then
//! orthogonal and coefficients stay near 1 on every level, which lets `f32` hold them.
//!
//! An expansion of order `p` has the degrees below `p`, as `[cosine, sine]` pairs in the order of
//! [`pair`]. A lower order is a prefix.

mod batch;
mod derivatives;
mod expander;
mod family;
mod points;
mod stage;
mod taper;
mod turn;
mod waves;

use crate::simd::{MOST_LANES, Real};

pub(crate) use batch::Batch;
pub(crate) use expander::{Expander, MOST_COLUMNS};
pub(crate) use family::{Children, FamilyRoom, FamilyShifts};
pub(crate) use points::Side;
pub(crate) use taper::taper;
pub(crate) use turn::Turn;
pub(crate) use waves::{Factors, PlaneWaves, Tile, Waves, as_classes, axes_across, of_classes};

/// Past this order, the lattice sums of a periodic box overflow.
pub(crate) const MOST_ORDER: usize = 64;

/// The place of degree `n` and order `m`. `pair(p, 0)` is the size of an expansion of order `p`.
#[inline(always)]
pub(crate) const fn pair(n: usize, m: usize) -> usize {
    n * (n + 1) / 2 + m
}

/// The reals of an expansion of an order, padded to whole vectors.
const fn padded(order: usize) -> usize {
    (2 * pair(order, 0)).next_multiple_of(MOST_LANES)
}

/// Every `(n, m)` below an order, as they are stored.
pub(crate) fn each_pair(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|n| (0..=n).map(move |m| (n, m)))
}

/// `(−1)ⁿ`
pub(crate) fn alternating(n: usize) -> f64 {
    if n.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// The factor by which a harmonic of order `m` also stands for `−m`.
pub(crate) fn folding(m: usize) -> f64 {
    if m == 0 {
        1.0
    } else {
        std::f64::consts::SQRT_2
    }
}

/// `√(n!)`, for `n` up to 255.
pub(crate) fn root_factorial(n: usize) -> f64 {
    static TABLE: std::sync::LazyLock<[f64; 256]> = std::sync::LazyLock::new(|| {
        let mut table = [1.0; 256];
        for n in 1..table.len() {
            table[n] = table[n - 1] * (n as f64).sqrt();
        }
        table
    });
    TABLE[n]
}

/// `√((n + m)! (n − m)!)`
pub(crate) fn norm(n: usize, m: usize) -> f64 {
    root_factorial(n + m) * root_factorial(n - m)
}

/// The tables that expansions of one order need.
pub(crate) struct Basis<T> {
    pub(crate) order: usize,
    /// The reals that an expansion takes, padded to whole vectors.
    pub(crate) stride: usize,
    recurrence: points::Recurrence<T>,
    /// For each side, the rules for a first and for a second derivative.
    gradients: [[Vec<derivatives::Rule<T>>; 2]; 2],
    /// The expansion of nothing.
    zeros: Vec<T>,
}

impl<T: Real> Basis<T> {
    pub(crate) fn new(order: usize) -> Self {
        let stride = padded(order);
        Self {
            order,
            stride,
            recurrence: points::Recurrence::new(order),
            gradients: [Side::Inside, Side::Outside]
                .map(|side| [1, 2].map(|n| derivatives::rules(side.degrees(order, n), side))),
            zeros: vec![T::ZERO; stride],
        }
    }
}
