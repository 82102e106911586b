//! From charges to an expansion, and from an expansion to points, a point a lane.
//!
//! The harmonics that decay are those that grow, taken at `x/|x|²` and divided by `|x|` (Kelvin's
//! inversion). So one recurrence serves P2M and P2L, and one serves L2P and M2P.

use super::{Basis, pair};
use crate::law::{Form, Outputs};
use crate::simd::{Real, Vector};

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

    /// The degrees of a derivative of an expansion.
    #[inline(always)]
    pub(super) fn degrees(self, order: usize, derivatives: usize) -> usize {
        match self {
            Self::Inside => order - derivatives,
            Self::Outside => order + derivatives,
        }
    }
}

pub(super) struct Recurrence<T> {
    /// `R(m, m) = diagonal[m] (x + iy) R(m − 1, m − 1)`
    diagonal: Vec<T>,
    /// `R(n + 1, m) = a z R(n, m) + b r² R(n − 1, m)`, with `[a, b] = steps[m][n − m]`
    steps: Vec<Vec<[T; 2]>>,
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
        Self {
            diagonal: (0..order + 3).map(|m| T::of(diagonal(m))).collect(),
            steps: (0..order + 2)
                .map(|m| (m..order + 2).map(|n| step(n, m)).collect())
                .collect(),
        }
    }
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

    /// Adds charges to `sums`, an expansion a lane.
    #[inline(always)]
    pub(super) fn add_charges<V: Vector<Real = T>>(
        &self,
        sums: &mut [V],
        degrees: usize,
        points: [V; 3],
        charges: V,
        side: Side,
    ) {
        let ([x, y, z], squared, weight) = seen_from(points, charges, side);
        let (sums, _) = sums.as_chunks_mut::<2>();
        let mut diagonal = [weight, V::zeroed()];
        for m in 0..degrees {
            let (mut before, mut now, mut at) = (V::zeroed(), V::of(1.0), pair(m, m));
            for (n, &[a, b]) in (m..degrees).zip(&self.recurrence.steps[m]) {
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

    /// The outputs of a prepared expansion at points, times `factor`.
    #[inline(always)]
    pub(crate) fn evaluate<V: Vector<Real = T>>(
        &self,
        form: Form,
        prepared: &[T],
        points: [V; 3],
        factor: V,
        side: Side,
    ) -> Outputs<V> {
        let (degrees, mut outputs) = (side.degrees(self.order, form.derivatives), [factor; 9]);
        let seen = seen_from(points, factor, side);
        if form.derivatives == 0 {
            [outputs[0]] = self.series::<V, 1>(prepared, degrees, seen);
        }
        for (group, into) in outputs[..form.outputs()]
            .as_chunks_mut()
            .0
            .iter_mut()
            .enumerate()
        {
            *into = self.series::<V, 3>(&prepared[6 * group * pair(degrees, 0)..], degrees, seen);
        }
        outputs
    }

    /// `K` series, whose pairs of coefficients take turns.
    #[inline(always)]
    fn series<V: Vector<Real = T>, const K: usize>(
        &self,
        prepared: &[T],
        degrees: usize,
        ([x, y, z], squared, factor): ([V; 3], V, V),
    ) -> [V; K] {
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
