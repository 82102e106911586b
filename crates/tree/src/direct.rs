//! Every pair, in f64 on the widest vectors, and the pair kernel that Barnes-Hut shares.

use crate::law::{Form, Law, Outputs, Radial, SERIES, core_series, with_law};
use crate::simd::{Kernel, Level, MOST_LANES, Real, Vector};
use glam::DVec3;
use rayon::prelude::*;
use std::marker::PhantomData;

/// Sources that are added in one run, which bounds the growth of rounding.
const BLOCK: usize = 512;
/// Targets that share a block of sources while it is in cache.
const GROUP: usize = 4 * MOST_LANES;

/// The sums over all pairs, before the division by 4π: the outputs of one target after another.
/// A source is its x, y, z and inputs.
pub(crate) fn sum(
    level: Level,
    form: Form,
    core: f64,
    sources: &[f64],
    targets: &[DVec3],
) -> Vec<f64> {
    let mut results = vec![0.0; targets.len() * form.outputs()];
    let groups = results.par_chunks_mut(GROUP * form.outputs());
    groups
        .zip(targets.par_chunks(GROUP))
        .for_each(|(results, targets)| {
            let origin = DVec3::ZERO;
            let pairs = Pairs {
                sources,
                core,
                origin,
                targets,
            };
            pairs.add(level, form, results);
        });
    results
}

/// Every source against every target.
#[derive(Clone, Copy)]
pub(crate) struct Pairs<'a, T> {
    /// The x, y, z and inputs of one after another, with the position taken from `origin`.
    pub(crate) sources: &'a [T],
    pub(crate) core: f64,
    pub(crate) origin: DVec3,
    pub(crate) targets: &'a [DVec3],
}

impl<T: Real> Pairs<'_, T> {
    /// Adds the outputs of one target after another.
    pub(crate) fn add(self, level: Level, form: Form, results: &mut [f64]) {
        with_law!(form, L => level.run(AddPairs::<T, L>(self, results, PhantomData)));
    }
}

struct AddPairs<'a, T, L>(Pairs<'a, T>, &'a mut [f64], PhantomData<L>);

impl<T: Real, L: Law> Kernel<T> for AddPairs<'_, T, L> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (Self(pairs, results, _), form, zero) = (self, L::FORM, V::zeroed());
        let (core, width) = (Core::new::<L>(pairs.core), 3 + form.carried.inputs());
        for block in pairs.sources.chunks(BLOCK * width) {
            let results = results.chunks_mut(V::LANES * form.outputs());
            for (targets, results) in pairs.targets.chunks(V::LANES).zip(results) {
                let ([x, y, z], mut sums) = (across_lanes(targets, pairs.origin, 1.0), [zero; 9]);
                for source in block.chunks_exact(width) {
                    let mut values = [zero; 7];
                    for k in 0..width {
                        values[k] = V::splat(source[k]);
                    }
                    let [sx, sy, sz, inputs @ ..] = values;
                    let apart @ [dx, dy, dz] = [sx - x, sy - y, sz - z];
                    let g = core.radial::<L>(dx.mul_add(dx, dy.mul_add(dy, dz * dz)));
                    L::add::<V, false>(apart, &g, &inputs, &mut sums);
                }
                add_lanes(&sums, form, results);
            }
        }
    }
}

/// A core's radius, spread over the lanes.
pub(crate) struct Core<V> {
    is_some: bool,
    squared: V,
    per_squared: V,
    /// The factor of each radial function within it.
    scales: Radial<V>,
}

impl<V: Vector> Core<V> {
    #[inline(always)]
    pub(crate) fn new<L: Law>(radius: f64) -> Self {
        let mut scales = [V::zeroed(); 4];
        for (n, scale) in scales[..=L::FORM.last_radial()].iter_mut().enumerate() {
            *scale = V::of(1.0 / radius.powi(2 * n as i32 + 1));
        }
        Self {
            is_some: radius > 0.0,
            squared: V::of(radius * radius),
            per_squared: V::of(1.0 / (radius * radius)),
            scales,
        }
    }

    /// The radial functions at a squared distance; 0 at no distance.
    #[inline(always)]
    pub(crate) fn radial<L: Law>(&self, squared: V) -> Radial<V> {
        let (inverse, zero) = (squared.rsqrt(), V::zeroed());
        let (mut g, mut power) = ([zero; 4], inverse);
        for n in 0..L::FORM.last_radial() + 1 {
            g[n] = power * V::of(SERIES[n][0]);
            power = power * (inverse * inverse);
            if self.is_some {
                let depth = squared.neg_mul_add(self.per_squared, V::of(1.0));
                let inside = core_series(n, depth) * self.scales[n];
                g[n] = squared.select_below(self.squared, inside, g[n]);
            }
            g[n] = zero.select_below(squared, g[n], zero);
        }
        g
    }
}

/// `(point − origin) × scale` for up to a vector of points; the last fills the spare lanes.
#[inline(always)]
pub(crate) fn across_lanes<V: Vector>(points: &[DVec3], origin: DVec3, scale: f64) -> [V; 3] {
    let mut axes = [[V::Real::ZERO; MOST_LANES]; 3];
    for lane in 0..V::LANES {
        let point = (points[lane.min(points.len() - 1)] - origin) * scale;
        for (axis, values) in axes.iter_mut().enumerate() {
            values[lane] = Real::of(point[axis]);
        }
    }
    [V::load(&axes[0]), V::load(&axes[1]), V::load(&axes[2])]
}

/// Adds the outputs of one lane after another.
#[inline(always)]
pub(crate) fn add_lanes<V: Vector>(sums: &Outputs<V>, form: Form, results: &mut [f64]) {
    for (lane, results) in results.chunks_exact_mut(form.outputs()).enumerate() {
        for (result, sums) in results.iter_mut().zip(sums) {
            *result += sums.lanes()[lane].wide();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::law::Carried;
    use crate::quantity::Quantity;
    use crate::{Options, Strengths, oracle};

    #[test]
    fn every_level_agrees_with_the_oracle() {
        let point =
            |i: u32| DVec3::from([2.0, 3.0, 5.0].map(|p: f64| (f64::from(i) * p.sqrt()).fract()));
        let sources: Vec<DVec3> = (0..1111).map(point).collect();
        let charges: Vec<f64> = sources.iter().map(|source| source.x - 0.2).collect();
        let (targets, dipoles) = (&sources[..77], &sources);
        let strengths = Strengths::charges(&charges).with_dipoles(dipoles);
        let row = |(at, &q): (&DVec3, &f64)| [at.x, at.y, at.z, q, at.x, at.y, at.z];
        let rows: Vec<f64> = sources.iter().zip(&charges).flat_map(row).collect();
        for quantity in [Quantity::Potential, Quantity::Field, Quantity::Hessian] {
            let (form, width) = (quantity.form(Carried::Dipoles), quantity.width());
            for core in [0.0, 0.3] {
                let mut exact = vec![0.0; targets.len() * width];
                let (options, outputs) =
                    (Options::new().core(core), &mut [(quantity, &mut exact[..])]);
                oracle::add(&options, 0.0, &sources, strengths, targets, outputs).unwrap();
                let size = exact.iter().copied().fold(0.0, f64::hypot);
                for level in Level::available() {
                    let found = sum(level, form, core, &rows, targets);
                    for (found, exact) in found.chunks(form.outputs()).zip(exact.chunks(width)) {
                        for (&output, exact) in form.entries().iter().zip(exact) {
                            let miss = found[output] / (4.0 * std::f64::consts::PI) - exact;
                            assert!(miss.abs() < 1e-14 * size, "{quantity:?} at {level:?}");
                        }
                    }
                }
            }
        }
    }
}
