//! Derivatives of expansions: the field and its gradient at targets, and dipoles at sources.
//!
//! A derivative of a harmonic is a sum of three harmonics of the next degree. So it is taken once,
//! of the coefficients, and costs the points nothing.

use super::{Basis, Side, folding, pair};
use crate::law::{Carried, Form};
use crate::simd::{Real, Vector};

/// How one pair of a gradient is made.
pub(super) struct Rule<T> {
    /// Its place in an expansion.
    place: u32,
    /// Whether `m > 0`. The rule gives order 0 a sine part, which stands for nothing.
    has_sine: bool,
    /// The pairs of orders `m`, `m − 1` and `m + 1`, with their weights.
    terms: [(u32, T); 3],
}

/// The rules for a gradient of some degrees, in the order in which the recurrence visits the pairs.
pub(super) fn rules<T: Real>(degrees: usize, side: Side) -> Vec<Rule<T>> {
    let pairs = (0..degrees).flat_map(|m| (m..degrees).map(move |n| (n, m)));
    pairs.map(|(n, m)| Rule::new(n, m, side)).collect()
}

impl<T: Real> Rule<T> {
    /// The ladder relations for `∂z` and `∂x ± i∂y`, read from the side of the result.
    fn new(n: usize, m: usize, side: Side) -> Self {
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
        Self {
            place: pair(n, m) as u32,
            has_sine: m > 0,
            terms: [
                term(Some(m), sign, same),
                term(m.checked_sub(1), if m == 1 { 1.0 } else { 0.5 }, lower),
                term(Some(m + 1), 0.5, upper),
            ],
        }
    }

    /// The pair along x, y and z.
    #[inline(always)]
    fn gradient(&self, expansion: &[T]) -> [[T; 2]; 3] {
        let term = |(from, weight): (u32, T)| {
            let [cos, sin] = expansion.as_chunks().0[from as usize];
            [cos * weight, sin * weight]
        };
        let [same, lower, upper] = self.terms;
        let (z, lower, upper) = (term(same), term(lower), term(upper));
        [
            [upper[0] - lower[0], upper[1] - lower[1]],
            [upper[1] + lower[1], T::ZERO - upper[0] - lower[0]],
            z,
        ]
    }

    /// The gradient of one potential, or the curl of three.
    #[inline(always)]
    fn vector(&self, potentials: &[&[T]]) -> [[T; 2]; 3] {
        let &[x, y, z] = potentials else {
            return self.gradient(potentials[0]);
        };
        let (x, y, z) = (self.gradient(x), self.gradient(y), self.gradient(z));
        let less = |a: [T; 2], b: [T; 2]| [a[0] - b[0], a[1] - b[1]];
        [less(z[1], y[2]), less(x[2], z[0]), less(y[0], x[1])]
    }
}

impl<T: Real> Basis<T> {
    /// The room of a kernel's prepared expansions, and of the work on the way.
    pub(crate) fn prepared_length(&self, form: Form) -> usize {
        let work = if form.derivatives == 2 { 3 } else { 0 };
        2 * (form.outputs() + work) * pair(self.order + form.derivatives, 0)
    }

    /// Where the prepared expansions of a set end, and those of the next start.
    #[inline(always)]
    pub(crate) fn prepared_stride(&self, form: Form, side: Side) -> usize {
        2 * form.outputs() * pair(side.degrees(self.order, form.derivatives), 0)
    }

    /// Lays out each output of a kernel for [`Basis::evaluate`], from the expansions of its
    /// potentials.
    #[inline(always)]
    pub(crate) fn prepare(&self, form: Form, potentials: &[&[T]], side: Side, prepared: &mut [T]) {
        let [first, second] = &self.gradients[side as usize];
        let (prepared, _) = prepared.as_chunks_mut::<2>();
        if form.derivatives == 0 {
            let pairs = (0..self.order).flat_map(|m| (m..self.order).map(move |n| pair(n, m)));
            for (into, from) in prepared.iter_mut().zip(pairs) {
                *into = potentials[0].as_chunks().0[from];
            }
        } else if form.derivatives == 1 {
            for (into, rule) in prepared.as_chunks_mut().0.iter_mut().zip(first) {
                *into = rule.vector(potentials);
            }
        } else {
            prepare_matrix(form, potentials, [first, second], prepared);
        }
    }

    /// Adds dipoles to `sums`, given the expansions of their components as if those were charges.
    /// This is the transpose of the gradient.
    #[inline(always)]
    pub(super) fn add_dipoles<V: Vector<Real = T>>(
        &self,
        components: [&[V]; 3],
        side: Side,
        sums: &mut [V],
    ) {
        let sums = sums.as_chunks_mut::<2>().0;
        for rule in &self.gradients[side as usize][0] {
            let (at, zero) = (rule.place as usize, V::zeroed());
            let [x, y, z]: [[V; 2]; 3] = [
                components[0].as_chunks().0[at],
                components[1].as_chunks().0[at],
                components[2].as_chunks().0[at],
            ];
            let lower = [zero - x[0] - y[1], y[0] - x[1]];
            let upper = [x[0] - y[1], x[1] + y[0]];
            for (&(into, weight), [cos, sin]) in rule.terms.iter().zip([z, lower, upper]) {
                let (into, weight) = (&mut sums[into as usize], V::splat(weight));
                *into = [cos.mul_add(weight, into[0]), sin.mul_add(weight, into[1])];
            }
        }
        for n in 0..self.order {
            sums[pair(n, 0)][1] = V::zeroed();
        }
    }
}

/// The gradient of each component of the field or the velocity, in groups of three outputs.
fn prepare_matrix<T: Real>(
    form: Form,
    potentials: &[&[T]],
    [first, second]: [&[Rule<T>]; 2],
    prepared: &mut [[T; 2]],
) {
    let (prepared, vector) = prepared.split_at_mut(form.outputs() * second.len());
    for rule in first {
        for (axis, [cos, sin]) in rule.vector(potentials).into_iter().enumerate() {
            let sin = if rule.has_sine { sin } else { T::ZERO };
            vector[axis * first.len() + rule.place as usize] = [cos, sin];
        }
    }
    let (prepared, _) = prepared.as_chunks_mut::<3>();
    let rows = prepared.chunks_exact_mut(second.len().max(1));
    for (row, component) in rows.zip(vector.chunks_exact(first.len())) {
        for (into, rule) in row.iter_mut().zip(second) {
            *into = rule.gradient(component.as_flattened());
        }
    }
    if form.carried != Carried::Vortices {
        // The matrix is symmetric and has no trace, so two rows give all of it.
        let (top, middle) = prepared.split_at_mut(second.len());
        for ([xx, ..], row) in top.iter().zip(middle) {
            let [_, yy, yz] = *row;
            *row = [yy, yz, [0, 1].map(|k| T::ZERO - xx[k] - yy[k])];
        }
    }
}
