//! The smooth part of Ewald's splitting, `erf(αr)/r`, from a table of Boys functions.
//!
//! With `F_n(u) = ∫₀¹ t²ⁿ exp(−ut²) dt`, `erf(x)/x = 2 F₀(x²)/√π` and `F_n′ = −F_{n+1}`.

use super::value::Radial;
use glam::DVec4;
use std::f64::consts::FRAC_2_SQRT_PI;
use std::sync::LazyLock;

const ROWS_A_UNIT: f64 = 16.0;
/// Past this `u`, `erf(√u)` is 1 to rounding.
const LAST: f64 = 42.0;
/// Taylor terms about the nearest row: (1/32)⁸/8! is below rounding.
const TERMS: usize = 8;

/// Taylor coefficients of `F₀` to `F₃`, side by side.
type Row = [[f64; 4]; TERMS];

static TABLE: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let rows = 0..=(LAST * ROWS_A_UNIT) as u32;
    rows.map(|i| row(f64::from(i) / ROWS_A_UNIT)).collect()
});

fn row(u: f64) -> Row {
    let mut boys = [0.0; TERMS + 3];
    if u < 1.0 {
        for (n, value) in boys.iter_mut().enumerate() {
            let term = |k: usize| 1.0 / (2 * (n + k) + 1) as f64;
            let horner = |tail: f64, k: usize| term(k) - u * tail / (k + 1) as f64;
            *value = (0..20).rev().fold(0.0, horner);
        }
    } else {
        // What the recurrence loses at high orders, their small Taylor factors hide.
        boys[0] = libm::erf(u.sqrt()) / (FRAC_2_SQRT_PI * u.sqrt());
        for n in 0..TERMS + 2 {
            boys[n + 1] = ((2 * n + 1) as f64 * boys[n] - (-u).exp()) / (2.0 * u);
        }
    }
    std::array::from_fn(|k| {
        let factorial = (1..=k).product::<usize>() as f64;
        [0, 1, 2, 3].map(|n| boys[k + n] / factorial)
    })
}

/// A Gaussian screen of inverse width `alpha`, taken as complete beyond `cutoff`.
#[derive(Clone, Copy)]
pub(super) struct Screen {
    pub alpha: f64,
    pub cutoff: f64,
    table: &'static [Row],
}

impl Screen {
    pub fn new(alpha: f64, cutoff: f64) -> Self {
        let table = TABLE.as_slice();
        Self {
            alpha,
            cutoff,
            table,
        }
    }

    /// `erf(αr)/r`, with its derivatives.
    #[inline(always)]
    pub fn smooth_part(&self, r2: f64) -> Radial {
        let alpha2 = self.alpha * self.alpha;
        let u = alpha2 * r2;
        let nearest = (u * ROWS_A_UNIT + 0.5) as u32;
        let Some(row) = self.table.get(nearest as usize) else {
            let inverse = 1.0 / r2.sqrt();
            return [(1.0, 1), (1.0, 3), (3.0, 5), (15.0, 7)].map(|(c, n)| c * inverse.powi(n));
        };
        let back = f64::from(nearest) / ROWS_A_UNIT - u;
        let mut boys = DVec4::ZERO;
        for &term in row.iter().rev() {
            boys = boys * back + DVec4::from(term);
        }
        let step = 2.0 * alpha2;
        let powers = DVec4::new(1.0, step, step * step, step * step * step);
        (FRAC_2_SQRT_PI * self.alpha * powers * boys).to_array()
    }
}
