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
    pub(super) steps: Vec<Vec<[T; 2]>>,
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
pub(super) fn seen_from<V: Vector>([x, y, z]: [V; 3], factor: V, side: Side) -> ([V; 3], V, V) {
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

/// One of [`Recurrence::steps`], from the two degrees before.
#[inline(always)]
pub(super) fn next_degree<V: Vector>(
    [a, b]: [V::Real; 2],
    z: V,
    squared: V,
    before: V,
    now: V,
) -> V {
    (V::splat(a) * z).mul_add(now, V::splat(b) * squared * before)
}

impl<T: Real> Basis<T> {
    /// The cosine and sine parts of `R(m + 1, m + 1)`, from those of `R(m, m)`.
    #[inline(always)]
    pub(super) fn next_diagonal<V: Vector<Real = T>>(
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

    /// The outputs of prepared expansions at points, times `factor`: those of each set in turn.
    #[inline(always)]
    pub(crate) fn evaluate<V: Vector<Real = T>>(
        &self,
        (form, sets): (Form, usize),
        prepared: &[T],
        points: [V; 3],
        factor: V,
        side: Side,
    ) -> Outputs<V> {
        let (degrees, mut outputs) = (side.degrees(self.order, form.derivatives), [factor; 9]);
        let (seen, into) = (seen_from(points, factor, side), &mut outputs[..]);
        match (form.derivatives, sets * form.outputs()) {
            (0, 1) => self.series::<V, 1, 1>(prepared, degrees, seen, into),
            (0, 2) => self.series::<V, 1, 2>(prepared, degrees, seen, into),
            (0, 3) => self.series::<V, 1, 3>(prepared, degrees, seen, into),
            (0, _) => self.series::<V, 1, 4>(prepared, degrees, seen, into),
            // Only the widest vectors have the registers for more than three.
            (_, 6) if size_of::<V>() == 64 => self.series::<V, 3, 2>(prepared, degrees, seen, into),
            (_, 9) if size_of::<V>() == 64 => self.series::<V, 3, 3>(prepared, degrees, seen, into),
            (_, count) => {
                for first in (0..count).step_by(3) {
                    let prepared = &prepared[2 * first * pair(degrees, 0)..];
                    self.series::<V, 3, 1>(prepared, degrees, seen, &mut into[first..]);
                }
            }
        }
        outputs
    }

    /// Some groups of `K` series. Within a group, their pairs of coefficients take turns.
    #[inline(always)]
    fn series<V: Vector<Real = T>, const K: usize, const GROUPS: usize>(
        &self,
        prepared: &[T],
        degrees: usize,
        ([x, y, z], squared, factor): ([V; 3], V, V),
        into: &mut [V],
    ) {
        let (all, _) = prepared.as_chunks::<2>().0.as_chunks::<K>();
        let (mut diagonal, mut first) = ([V::of(1.0), V::zeroed()], 0);
        let mut totals = [[V::zeroed(); K]; GROUPS];
        for m in 0..degrees {
            let (steps, mut columns) = (&self.recurrence.steps[m][..degrees - m], [all; GROUPS]);
            for group in 0..GROUPS {
                columns[group] = &all[group * pair(degrees, 0) + first..][..steps.len()];
            }
            let (mut before, mut now) = (V::zeroed(), V::of(1.0));
            let mut sums = [[[V::zeroed(); 2]; K]; GROUPS];
            for at in 0..steps.len() {
                for group in 0..GROUPS {
                    for k in 0..K {
                        let ([cos, sin], sums) = (columns[group][at][k], &mut sums[group][k]);
                        sums[0] = V::splat(cos).mul_add(now, sums[0]);
                        sums[1] = V::splat(sin).mul_add(now, sums[1]);
                    }
                }
                (before, now) = (now, next_degree(steps[at], z, squared, before, now));
            }
            for group in 0..GROUPS {
                for k in 0..K {
                    let ([cos, sin], total) = (sums[group][k], &mut totals[group][k]);
                    *total = cos.mul_add(diagonal[0], sin.mul_add(diagonal[1], *total));
                }
            }
            (diagonal, first) = (self.next_diagonal(m, x, y, diagonal), first + steps.len());
        }
        for at in 0..K * GROUPS {
            into[at] = totals[at / K][at % K] * factor;
        }
    }
}
