//! 1-D stencils, and their application along the axes of a box of values.

use crate::sweep::{Lines, Real, Sweep};
use crate::{Region, with_scratch};

/// Central differences of sixth order, whose other two weights are fitted by least squares to waves
/// up to 0.7π. Plain ones of this reach would be 17% off there, and these are 2% off.
const FIRST_DERIVATIVE: [f64; 5] = [
    0.910_227_182_488_184_9,
    -0.343_002_239_865_659_8,
    0.134_498_045_227_815_55,
    -0.038_757_346_563_718_605,
    0.005_462_509_562_912_513,
];

/// Central differences of eighth order.
const SECOND_DERIVATIVE: [f64; 4] = [8.0 / 5.0, -1.0 / 5.0, 8.0 / 315.0, -1.0 / 560.0];

/// A symmetric or antisymmetric convolution along one axis.
///
/// It is worked out in differences, so a uniform field passes through without rounding.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil {
    /// At distances 1, 2, … ahead.
    weights: Vec<f64>,
    /// What it makes of a uniform field of ones.
    total: f64,
    is_odd: bool,
}

/// Values on a box of nodes, with x fastest.
#[derive(Clone, Copy, Debug)]
pub struct Tile<'a, T> {
    /// The nodes.
    pub region: Region,
    /// One for each node.
    pub values: &'a [T],
}

impl<'a, T: Copy> Tile<'a, T> {
    /// These values on these nodes.
    pub fn new(region: Region, values: &'a [T]) -> Self {
        Self { region, values }
    }

    /// Copies the nodes that it has of `to` into their places in `out`.
    pub fn copy_to(&self, to: &Region, out: &mut [T]) {
        let common = self.region.meet(to);
        let length = common.counts()[0];
        for first in common.rows() {
            let row = &self.values[self.region.offset(first)..][..length];
            out[to.offset(first)..][..length].copy_from_slice(row);
        }
    }
}

impl Stencil {
    /// These weights at distances 1, 2, … on both sides, and what is left of one at the centre.
    pub fn smoothing(weights: Vec<f64>) -> Self {
        Self {
            weights,
            total: 1.0,
            is_odd: false,
        }
    }

    /// These weights ahead, and their negatives behind.
    pub fn odd(weights: Vec<f64>) -> Self {
        Self {
            weights,
            total: 0.0,
            is_odd: true,
        }
    }

    /// `1 + c₁ D + c₂ D² + …`, where `D` is the second difference `[1, −2, 1]`.
    pub fn differences(coefficients: &[f64]) -> Self {
        let mut weights = vec![0.0; coefficients.len()];
        for (power, coefficient) in (1..).zip(coefficients) {
            // The weight of Dᵐ at distance k is (−1)^(m−k) C(2m, m − k).
            let mut binomial = 1.0;
            for (taken, weight) in weights[..power].iter_mut().rev().enumerate() {
                *weight += coefficient * binomial;
                binomial *= -((2 * power - taken) as f64) / (taken + 1) as f64;
            }
        }
        Self::smoothing(weights)
    }

    /// The first derivative on a lattice of unit spacing, to sixth order. Its reach is five.
    pub fn slope() -> Self {
        Self::odd(FIRST_DERIVATIVE.into())
    }

    /// The second derivative on a lattice of unit spacing, to eighth order.
    pub fn curvature() -> Self {
        Self::smoothing(SECOND_DERIVATIVE.into()).change()
    }

    /// What this stencil adds to a field.
    pub fn change(mut self) -> Self {
        self.total -= 1.0;
        self
    }

    /// This stencil times a number.
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            weights: self.weights.iter().map(|weight| factor * weight).collect(),
            total: factor * self.total,
            is_odd: self.is_odd,
        }
    }

    /// The weights at distances 1, 2, … ahead.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The number of neighbours used on each side.
    pub fn reach(&self) -> usize {
        self.weights.len()
    }

    /// Fills a row from the rows `neighbour(k)` that lie `k` nodes along the axis.
    pub fn across<'a, T: Real>(&self, neighbour: &dyn Fn(isize) -> &'a [T], out: &mut [T]) {
        let lines = Lines {
            length: out.len(),
            stride: 0,
        };
        T::sweep(&self.sweep(false), neighbour, lines, out);
    }

    /// Fills `out` on the nodes `to`. The tile holds them, with the reach along the axis. If it has
    /// just one layer across the axis, it stands for a field that is uniform along that.
    pub fn along<T: Real>(&self, axis: usize, tile: Tile<T>, to: &Region, out: &mut [T]) {
        self.run(false, axis, tile, to, out);
    }

    /// The same, added to what `out` holds.
    pub fn add_along<T: Real>(&self, axis: usize, tile: Tile<T>, to: &Region, out: &mut [T]) {
        self.run(true, axis, tile, to, out);
    }

    /// Applies it along all three axes in turn. The tile holds `to`, with the reach all round.
    pub fn along_all<T: Real>(&self, tile: Tile<T>, to: &Region, out: &mut [T]) {
        let [x, y, z] = (tile.region.counts()).map(|count| self.reach() * usize::from(count > 1));
        let is_first_pass_a_copy = z == 0 && self.total == 1.0;
        let area = to.plane(0).nodes();
        let most = to.plane(0).grown([x, y, 0]).nodes();
        with_scratch([most; 2], |[first, second]| {
            for (z, out) in (to.low[2]..).zip(out[..to.nodes()].chunks_mut(area.max(1))) {
                let plane = to.plane(z);
                let [wide, long] = [y, 0].map(|rows| plane.grown([x, rows, 0]));
                if is_first_pass_a_copy {
                    self.along(1, tile, &long, second);
                } else {
                    self.along(2, tile, &wide, first);
                    self.along(1, Tile::new(wide, first), &long, second);
                }
                self.along(0, Tile::new(long, second), &plane, out);
            }
        });
    }

    fn sweep(&self, adds: bool) -> Sweep<'_> {
        Sweep {
            weights: &self.weights,
            total: self.total,
            is_odd: self.is_odd,
            adds,
        }
    }

    fn run<T: Real>(&self, adds: bool, axis: usize, tile: Tile<T>, to: &Region, out: &mut [T]) {
        let mut sweep = self.sweep(adds);
        if tile.region.counts()[axis] == 1 {
            if adds && self.total == 0.0 {
                return;
            }
            sweep.weights = &[];
        }
        let needed = to.grown_along(axis, sweep.weights.len());
        debug_assert!(to.is_empty() || tile.region.meet(&needed) == needed);
        let ([row, rows, _], [nx, ny, _]) = (tile.region.counts(), to.counts());
        let step = [1, row, row * rows][axis] as isize;
        let lines = Lines {
            // Rows that follow each other in both arrays are one long row.
            length: if nx == row { nx * ny } else { nx },
            stride: row,
        };
        for (z, out) in (to.low[2]..).zip(out[..to.nodes()].chunks_mut((nx * ny).max(1))) {
            let first = tile.region.offset([to.low[0], to.low[1], z]);
            let neighbour = |k: isize| &tile.values[first.wrapping_add_signed(k * step)..];
            T::sweep(&sweep, &neighbour, lines, out);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reach_and_length_gives_the_plain_sum() {
        for (reach, length) in (0..13).flat_map(|r| [1, 7, 8, 9, 21].map(|length| (r, length))) {
            let weights: Vec<f64> = (1..=reach).map(|k| (k as f64).cos()).collect();
            let to = Region::new([-2, 1, 0], [length - 2, 4, 2]);
            let axis = (reach + length as usize) % 3;
            let from = to.grown_along(axis, reach).grown_along(1, reach % 2);
            let value = |[x, y, z]: [i64; 3]| ((x * x + 3 * y - 7 * z * x) as f64).sin();
            let values: Vec<f64> = from.iter().map(value).collect();
            for (stencil, sign) in [
                (Stencil::smoothing(weights.clone()), 1.0),
                (Stencil::odd(weights.clone()), -1.0),
            ] {
                let mut out = vec![2.0; to.nodes()];
                stencil.add_along(axis, Tile::new(from, &values), &to, &mut out);
                for (node, found) in to.iter().zip(out) {
                    let at = |k: i64| value([0, 1, 2].map(|a| node[a] + k * i64::from(a == axis)));
                    let centre = (1.0 - 2.0 * weights.iter().sum::<f64>()) * at(0);
                    let sides = (1..)
                        .zip(&weights)
                        .map(|(k, w)| w * (at(k) + sign * at(-k)));
                    let exact = 2.0 + sides.sum::<f64>() + centre * f64::from(sign > 0.0);
                    assert!((found - exact).abs() < 1e-13, "{reach} {length}");
                }
            }
        }
    }

    #[test]
    fn the_derivatives_are_exact_for_the_sixth_degree() {
        let line = Region::new([-4, 0, 0], [7, 1, 1]);
        let values: Vec<f64> = line.iter().map(|[x, ..]| (x as f64).powi(6)).collect();
        for (stencil, exact) in [(Stencil::slope(), 6.0), (Stencil::curvature(), 30.0)] {
            let (at_one, mut out) = (line.with_ends(0, 1, 2), [0.0]);
            stencil.along(0, Tile::new(line, &values), &at_one, &mut out);
            assert!((out[0] - exact).abs() < 1e-9);
        }
    }
}
