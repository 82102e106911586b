//! 1-D stencils, and their application along the axes of a box of values.

use crate::lines::Lines;
use crate::sweep::{Real, Sweep};
use crate::{Region, Tile, with_scratch};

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

/// The planes that a pass along z makes at once. More would load fewer, but overflow the cache.
pub const SLAB: usize = 8;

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

    /// Fills `out` on the nodes `to`. The tile holds them, with the reach along the axis. If it has
    /// just one layer across the axis, it stands for a field that is uniform along that.
    pub fn along<T: Real>(&self, axis: usize, tile: Tile<T>, to: &Region, out: &mut [T]) {
        self.run(false, axis, tile, to, (to, out));
    }

    /// The same, added to what `out` holds.
    pub fn add_along<T: Real>(&self, axis: usize, tile: Tile<T>, to: &Region, out: &mut [T]) {
        self.run(true, axis, tile, to, (to, out));
    }

    /// Applies it along all three axes in turn. The tile holds `to`, with the reach all round.
    pub fn along_all<T: Real>(&self, tile: Tile<T>, to: &Region, out: &mut [T]) {
        let [x, y, z] = (tile.region.counts()).map(|count| self.reach() * usize::from(count > 1));
        let is_first_pass_a_copy = z == 0 && self.total == 1.0;
        // Rows that fill whole cache lines are stored twice as fast.
        let padded = |of: &Region| match of.counts()[0] {
            1 => *of,
            row => of.with_ends(0, of.low[0], of.low[0] + row.next_multiple_of(16) as i64),
        };
        let most = padded(&to.plane(0).grown([x, y, 0])).nodes();
        with_scratch(
            [SLAB.min(to.counts()[2]) * most, most + 16],
            |[first, second]| {
                for slab in to.slabs(SLAB) {
                    let (wide, mut from) = (slab.grown([x, y, 0]), tile);
                    if !is_first_pass_a_copy {
                        self.run(false, 2, tile, &wide, (&padded(&wide), first));
                        from = Tile::new(padded(&wide), first);
                    }
                    for plane in slab.slabs(1) {
                        let long = plane.grown([x, 0, 0]);
                        self.run(false, 1, from, &long, (&padded(&long), second));
                        self.run(
                            false,
                            0,
                            Tile::new(padded(&long), second),
                            &plane,
                            (to, out),
                        );
                    }
                }
            },
        );
    }

    /// `out` has values for the nodes `held`.
    fn run<T: Real>(
        &self,
        adds: bool,
        axis: usize,
        tile: Tile<T>,
        to: &Region,
        (held, out): (&Region, &mut [T]),
    ) {
        let is_uniform = tile.region.counts()[axis] == 1;
        if to.is_empty() || is_uniform && adds && self.total == 0.0 {
            return;
        }
        let sweep = Sweep {
            weights: if is_uniform { &[] } else { &self.weights },
            total: self.total,
            is_odd: self.is_odd,
            adds,
        };
        let needed = to.grown_along(axis, sweep.weights.len());
        debug_assert!(tile.region.meet(&needed) == needed);
        T::sweep(
            &sweep,
            Lines::new(axis, to, [&tile.region, held]),
            tile.values,
            out,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value([x, y, z]: [i64; 3]) -> f64 {
        ((x * x + 3 * y - 7 * z * x) as f64).sin()
    }

    fn assert_plain_sums<T: Real>(bound: f64) {
        let lengths = [1, 7, 8, 16, 21, 32, 53];
        for [reach, length, axis] in Region::of_counts([8, lengths.len(), 3]).iter() {
            let (reach, axis) = (reach as usize, axis as usize);
            let weights: Vec<f64> = (1..=reach).map(|k| (k as f64).cos()).collect();
            let to = Region::new([-2, 1, 0], [lengths[length as usize] - 2, 4, 2]);
            let from = to
                .grown_along(axis, reach)
                .grown_along(0, length as usize % 2);
            let values = Vec::from_iter(from.iter().map(value).map(T::nearest));
            for (stencil, sign) in [
                (Stencil::smoothing(weights.clone()), 1.0),
                (Stencil::odd(weights.clone()), -1.0),
            ] {
                let [mut added, mut set] = [(); 2].map(|()| vec![T::nearest(2.0); to.nodes()]);
                stencil.add_along(axis, Tile::new(from, &values), &to, &mut added);
                stencil.along(axis, Tile::new(from, &values), &to, &mut set);
                for (place, node) in to.iter().enumerate() {
                    let at = |k: i64| value([0, 1, 2].map(|a| node[a] + k * i64::from(a == axis)));
                    let centre = (1.0 - 2.0 * weights.iter().sum::<f64>()) * at(0);
                    let sides = (1..)
                        .zip(&weights)
                        .map(|(k, w)| w * (at(k) + sign * at(-k)));
                    let exact = sides.sum::<f64>() + centre * f64::from(sign > 0.0);
                    for found in [added[place].widened() - 2.0, set[place].widened()] {
                        assert!((found - exact).abs() < bound, "{reach} {axis} {to:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn every_reach_length_and_axis_gives_the_plain_sum() {
        assert_plain_sums::<f32>(1e-5);
        assert_plain_sums::<f64>(1e-13);
    }

    #[test]
    fn each_line_is_smoothed_by_its_own_weights() {
        for (axis, length) in (0..3).flat_map(|axis| [1, 5, 16, 37].map(|length| (axis, length))) {
            let to = Region::of_counts([length, 3, 4]).shifted([5, -1, 2]);
            let (from, lines) = (to.grown_along(axis, 2), to.with_ends(axis, 0, 1));
            let weight = |pair: i64, node: [i64; 3]| {
                value([0, 1, 2].map(|n| pair + node[n] * i64::from(n != axis)))
            };
            let weights =
                [1, 2].map(|pair| Vec::from_iter(lines.iter().map(|of| weight(pair, of) as f32)));
            let values = Vec::from_iter(from.iter().map(|node| value(node) as f32));
            let (weights, mut out) = (weights.each_ref().map(Vec::as_slice), vec![9.0; to.nodes()]);
            crate::smooth_lines::<2, 5>(axis, weights, Tile::new(from, &values), (&to, &mut out));
            for (node, found) in to.iter().zip(out) {
                let at = |k: i64| value([0, 1, 2].map(|a| node[a] + k * i64::from(a == axis)));
                let changes = [1, 2].map(|k| weight(k, node) * (at(k) + at(-k) - 2.0 * at(0)));
                assert!((f64::from(found) - at(0) - changes[0] - changes[1]).abs() < 1e-5);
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
