//! From charges to an expansion, and from an expansion to points, a point a lane.
//!
//! The harmonics that decay are those that grow, taken at `x/|x|²` and divided by `|x|` (Kelvin's
//! inversion). So one recurrence serves P2M and P2L, and one serves L2P and M2P.

use super::{Basis, folding, pair};
use crate::simd::{MOST_LANES, Real, Vector};

/// Where the points are, as seen from the cell of the expansion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    /// Sources of a multipole expansion, targets of a local one.
    Inside,
    /// Sources of a local expansion, targets of a multipole one.
    Outside,
}

impl Side {
    /// A coordinate for unused lanes, at which no harmonic overflows.
    #[inline(always)]
    pub(crate) fn harmless_coordinate(self) -> f64 {
        if self == Self::Inside { 0.0 } else { 1.0 }
    }
}

/// The pairs of orders `m`, `m − 1` and `m + 1` that make one pair of a gradient, with weights.
type GradientRule<T> = [(u32, T); 3];

pub(super) struct Recurrence<T> {
    /// `R(m, m) = diagonal[m] (x + iy) R(m − 1, m − 1)`
    diagonal: Vec<T>,
    /// `R(n + 1, m) = a z R(n, m) + b r² R(n − 1, m)`, with `[a, b] = steps[m][n − m]`
    steps: Vec<Vec<[T; 2]>>,
    /// For each side, in the order in which the recurrence visits the pairs.
    gradients: [Vec<GradientRule<T>>; 2],
}

impl<T: Real> Recurrence<T> {
    pub(super) fn new(order: usize) -> Self {
        let diagonal = |m: usize| {
            if m < 2 {
                1.0
            } else {
                (1.0 - 0.5 / m as f64).sqrt()
            }
        };
        let step = |n: usize, m: usize| {
            let below = (((n + 1).pow(2) - m * m) as f64).sqrt();
            [(2 * n + 1) as f64, -((n * n - m * m) as f64).sqrt()].map(|above| T::of(above / below))
        };
        let rules = |side| {
            let degrees = degrees::<3>(order, side);
            let pairs = (0..degrees).flat_map(|m| (m..degrees).map(move |n| (n, m)));
            pairs.map(|(n, m)| gradient_rule(n, m, side)).collect()
        };
        Self {
            diagonal: (0..order + 2).map(|m| T::of(diagonal(m))).collect(),
            steps: (0..=order)
                .map(|m| (m..=order).map(|n| step(n, m)).collect())
                .collect(),
            gradients: [rules(Side::Inside), rules(Side::Outside)],
        }
    }
}

/// The degrees of a potential (one component) or of its gradient (three).
#[inline(always)]
fn degrees<const K: usize>(order: usize, side: Side) -> usize {
    match (K, side) {
        (1, _) => order,
        (_, Side::Inside) => order - 1,
        (_, Side::Outside) => order + 1,
    }
}

/// The ladder relations for `∂z` and `∂x ± i∂y`, read from the side of the result.
fn gradient_rule<T: Real>(n: usize, m: usize, side: Side) -> GradientRule<T> {
    let from = if side == Side::Inside {
        Some(n + 1)
    } else {
        n.checked_sub(1)
    };
    let term = |from_m: Option<usize>, factor: f64, squared: f64| match from.zip(from_m) {
        Some((from, from_m)) if from_m <= from => {
            let weight = factor * squared.sqrt() * folding(from_m) / folding(m);
            (pair(from, from_m) as u32, T::of(weight))
        }
        _ => (0, T::ZERO),
    };
    let (sum, difference) = ((n + m) as f64, (n - m) as f64);
    let (sign, same, lower, upper) = match side {
        Side::Inside => (
            1.0,
            (sum + 1.0) * (difference + 1.0),
            (difference + 1.0) * (difference + 2.0),
            (sum + 1.0) * (sum + 2.0),
        ),
        Side::Outside => (
            -1.0,
            sum * difference,
            sum * (sum - 1.0),
            difference * (difference - 1.0),
        ),
    };
    [
        term(Some(m), sign, same),
        term(m.checked_sub(1), if m == 1 { 1.0 } else { 0.5 }, lower),
        term(Some(m + 1), 0.5, upper),
    ]
}

/// The point at which to take the growing harmonics, its squared length, and their factor.
#[inline(always)]
fn seen_from<V: Vector>([x, y, z]: [V; 3], factor: V, side: Side) -> ([V; 3], V, V) {
    let squared = x.mul_add(x, y.mul_add(y, z * z));
    if side == Side::Inside {
        return ([x, y, z], squared, factor);
    }
    let inverse = squared.rsqrt();
    let shrink = inverse * inverse;
    (
        [x * shrink, y * shrink, z * shrink],
        shrink,
        factor * inverse,
    )
}

impl<T: Real> Basis<T> {
    /// The cosine and sine parts of `R(m + 1, m + 1)`, from those of `R(m, m)`.
    #[inline(always)]
    fn next_diagonal<V: Vector<Real = T>>(
        &self,
        m: usize,
        x: V,
        y: V,
        [cos, sin]: [V; 2],
    ) -> [V; 2] {
        let factor = V::splat(self.recurrence.diagonal[m + 1]);
        [
            y.neg_mul_add(sin, x * cos) * factor,
            y.mul_add(cos, x * sin) * factor,
        ]
    }

    /// Adds charges to `sums`, an expansion a lane, of `stride` vectors.
    #[inline(always)]
    pub(crate) fn add_charges<V: Vector<Real = T>>(
        &self,
        sums: &mut [V],
        points: [V; 3],
        charges: V,
        side: Side,
    ) {
        let ([x, y, z], squared, weight) = seen_from(points, charges, side);
        let (sums, _) = sums.as_chunks_mut::<2>();
        let mut diagonal = [weight, V::zeroed()];
        for m in 0..self.order {
            let (mut before, mut now, mut at) = (V::zeroed(), V::of(1.0), pair(m, m));
            for (n, &[a, b]) in (m..self.order).zip(&self.recurrence.steps[m]) {
                let [cos, sin] = &mut sums[at];
                (*cos, *sin) = (
                    now.mul_add(diagonal[0], *cos),
                    now.mul_add(diagonal[1], *sin),
                );
                (before, now) = (
                    now,
                    (V::splat(a) * z).mul_add(now, V::splat(b) * squared * before),
                );
                at += n + 1;
            }
            diagonal = self.next_diagonal(m, x, y, diagonal);
        }
    }

    /// Adds the expansions of all lanes to `expansion`.
    #[inline(always)]
    pub(crate) fn add_lanes<V: Vector<Real = T>>(&self, sums: &[V], expansion: &mut [T]) {
        #[inline(always)]
        fn fold<V: Vector>(rows: &mut [V; MOST_LANES], half: usize) {
            for row in 0..half {
                let [low, high] = rows[row].zip(rows[row + half]);
                rows[row] = low + high;
            }
        }
        for (block, into) in sums
            .chunks_exact(V::LANES)
            .zip(expansion.chunks_exact_mut(V::LANES))
        {
            let mut rows = [V::zeroed(); MOST_LANES];
            rows[..V::LANES].copy_from_slice(block);
            fold(&mut rows, V::LANES / 2);
            fold(&mut rows, V::LANES / 4);
            fold(&mut rows, V::LANES / 8);
            fold(&mut rows, V::LANES / 16);
            rows[0].add_to(into);
        }
    }

    /// The room that [`Basis::prepare`] needs.
    pub(crate) fn prepared_length(&self) -> usize {
        6 * pair(self.order + 1, 0)
    }

    /// Lays out the potential (`K = 1`) or the gradient (`K = 3`) of an expansion for evaluation.
    #[inline(always)]
    pub(crate) fn prepare<const K: usize>(&self, expansion: &[T], side: Side, prepared: &mut [T]) {
        let (expansion, _) = expansion.as_chunks::<2>();
        if K == 1 {
            let pairs = (0..self.order).flat_map(|m| (m..self.order).map(move |n| pair(n, m)));
            for (into, from) in prepared.as_chunks_mut::<2>().0.iter_mut().zip(pairs) {
                *into = expansion[from];
            }
            return;
        }
        let rules = &self.recurrence.gradients[side as usize];
        for (into, &[same, lower, upper]) in prepared.as_chunks_mut::<6>().0.iter_mut().zip(rules) {
            let term = |(from, weight): (u32, T)| {
                let [cos, sin] = expansion[from as usize];
                [cos * weight, sin * weight]
            };
            let (z, lower, upper) = (term(same), term(lower), term(upper));
            let (x, y) = (
                [upper[0] - lower[0], upper[1] - lower[1]],
                [upper[1] + lower[1], T::ZERO - upper[0] - lower[0]],
            );
            *into = [x[0], x[1], y[0], y[1], z[0], z[1]];
        }
    }

    /// The value of a prepared expansion at points, times `factor`.
    #[inline(always)]
    pub(crate) fn evaluate<V: Vector<Real = T>, const K: usize>(
        &self,
        prepared: &[T],
        points: [V; 3],
        factor: V,
        side: Side,
    ) -> [V; K] {
        let ([x, y, z], squared, factor) = seen_from(points, factor, side);
        let degrees = degrees::<K>(self.order, side);
        let (mut rest, _) = prepared.as_chunks::<2>().0.as_chunks::<K>();
        let mut diagonal = [V::of(1.0), V::zeroed()];
        let mut total = [V::zeroed(); K];
        for m in 0..degrees {
            let column;
            (column, rest) = rest.split_at(degrees - m);
            let (mut before, mut now) = (V::zeroed(), V::of(1.0));
            let mut sums = [[V::zeroed(); 2]; K];
            for (pairs, &[a, b]) in column.iter().zip(&self.recurrence.steps[m]) {
                for k in 0..K {
                    sums[k][0] = V::splat(pairs[k][0]).mul_add(now, sums[k][0]);
                    sums[k][1] = V::splat(pairs[k][1]).mul_add(now, sums[k][1]);
                }
                (before, now) = (
                    now,
                    (V::splat(a) * z).mul_add(now, V::splat(b) * squared * before),
                );
            }
            for k in 0..K {
                total[k] =
                    sums[k][0].mul_add(diagonal[0], sums[k][1].mul_add(diagonal[1], total[k]));
            }
            diagonal = self.next_diagonal(m, x, y, diagonal);
        }
        for component in &mut total {
            *component = *component * factor;
        }
        total
    }
}
