//! Every pair, in f64 on the widest vectors, and the pair kernel that Barnes-Hut shares.

use crate::simd::{Kernel, Level, MOST_LANES, Real, Vector};
use glam::DVec3;
use rayon::prelude::*;
use std::f64::consts::PI;

/// Sources that are added in one run, which bounds the growth of rounding.
const BLOCK: usize = 512;
/// Targets that share a block of sources while it is in cache.
const GROUP: usize = 4 * MOST_LANES;

/// The three components of the field, or the potential and two zeros; before the division by 4π.
pub(crate) type Sums<V> = [V; 3];

/// The kernel of the potential (`K = 1`) or of the field (`K = 3`), spread over the lanes.
#[derive(Clone, Copy)]
pub(crate) struct PairKernel<V, const K: usize> {
    core_squared: V,
    inverse_core_squared: V,
    /// The polynomial in `r²/R²` within the core, highest power first.
    inside: [V; 5],
}

impl<V: Vector, const K: usize> PairKernel<V, K> {
    #[inline(always)]
    pub(crate) fn new(core: f64) -> Self {
        let (numerators, denominator) = match K == 1 {
            true => ([35.0, -180.0, 378.0, -420.0, 315.0], 128.0 * core),
            false => ([0.0, -35.0, 135.0, -189.0, 105.0], 16.0 * core.powi(3)),
        };
        let mut inside = [V::zeroed(); 5];
        for (coefficient, numerator) in inside.iter_mut().zip(numerators) {
            *coefficient = V::of(numerator / denominator);
        }
        Self {
            core_squared: V::of(core * core),
            inverse_core_squared: V::of(1.0 / (core * core)),
            inside,
        }
    }

    /// The potential of a unit charge, or the factor `k` of its field; 0 at no distance.
    #[inline(always)]
    pub(crate) fn at<const CORE: bool>(&self, r2: V) -> V {
        let inverse = r2.rsqrt();
        let mut value = if K == 1 {
            inverse
        } else {
            inverse * inverse * inverse
        };
        if CORE {
            let s = r2 * self.inverse_core_squared;
            let mut inside = self.inside[0];
            for &coefficient in &self.inside[1..] {
                inside = inside.mul_add(s, coefficient);
            }
            value = r2.select_below(self.core_squared, inside, value);
        }
        V::zeroed().select_below(r2, value, V::zeroed())
    }

    /// The sums at a vector of targets over sources given as `[x, y, z, q]`.
    #[inline(always)]
    fn sum<const CORE: bool>(&self, [x, y, z]: [V; 3], sources: &[[V::Real; 4]]) -> Sums<V> {
        let mut sums = [V::zeroed(); 3];
        for &[sx, sy, sz, charge] in sources {
            let (dx, dy, dz) = (V::splat(sx) - x, V::splat(sy) - y, V::splat(sz) - z);
            let r2 = dx.mul_add(dx, dy.mul_add(dy, dz * dz));
            let strength = self.at::<CORE>(r2) * V::splat(charge);
            sums = match K == 1 {
                true => [sums[0] + strength, sums[1], sums[2]],
                false => [
                    strength.mul_add(dx, sums[0]),
                    strength.mul_add(dy, sums[1]),
                    strength.mul_add(dz, sums[2]),
                ],
            };
        }
        sums
    }
}

/// The free-space field at each target, or the potential as its x.
pub(crate) fn sum<const K: usize>(
    level: Level,
    core: f64,
    sources: &[DVec3],
    charges: &[f64],
    targets: &[DVec3],
) -> Vec<DVec3> {
    let row = |(source, &charge): (&DVec3, &f64)| source.extend(charge).to_array();
    let sources: Vec<[f64; 4]> = sources.par_iter().zip(charges).map(row).collect();
    let mut results = vec![DVec3::ZERO; targets.len()];
    let groups = results.par_chunks_mut(GROUP).zip(targets.par_chunks(GROUP));
    groups.for_each(|(results, targets)| {
        let (sources, origin) = (&sources[..], DVec3::ZERO);
        level.run(Pairs::<f64, K> {
            sources,
            core,
            origin,
            targets,
            results,
        });
        results.iter_mut().for_each(|result| *result *= 0.25 / PI);
    });
    results
}

/// Adds the sums over all pairs to `results`.
pub(crate) struct Pairs<'a, T, const K: usize> {
    /// `[x, y, z, q]`, with the position taken from `origin`.
    pub(crate) sources: &'a [[T; 4]],
    pub(crate) core: f64,
    pub(crate) origin: DVec3,
    pub(crate) targets: &'a [DVec3],
    pub(crate) results: &'a mut [DVec3],
}

impl<T: Real, const K: usize> Kernel<T> for Pairs<'_, T, K> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let kernel = PairKernel::<V, K>::new(self.core);
        for block in self.sources.chunks(BLOCK) {
            for (targets, results) in self
                .targets
                .chunks(V::LANES)
                .zip(self.results.chunks_mut(V::LANES))
            {
                let targets = across_lanes(targets, self.origin, 1.0);
                let sums = match self.core > 0.0 {
                    true => kernel.sum::<true>(targets, block),
                    false => kernel.sum::<false>(targets, block),
                };
                add_lanes(sums, results);
            }
        }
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

#[inline(always)]
pub(crate) fn add_lanes<V: Vector>([x, y, z]: Sums<V>, results: &mut [DVec3]) {
    for (lane, result) in results.iter_mut().enumerate() {
        *result += DVec3::new(
            x.lanes()[lane].wide(),
            y.lanes()[lane].wide(),
            z.lanes()[lane].wide(),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, oracle};

    #[test]
    fn every_level_agrees_with_the_oracle() {
        let point =
            |i: u32| DVec3::from([2.0, 3.0, 5.0].map(|p: f64| (f64::from(i) * p.sqrt()).fract()));
        let sources: Vec<DVec3> = (0..1111).map(point).collect();
        let charges: Vec<f64> = sources.iter().map(|source| source.x - 0.2).collect();
        let targets = &sources[..77];
        for (level, core) in Level::available()
            .into_iter()
            .flat_map(|l| [(l, 0.0), (l, 0.3)])
        {
            let options = Options::new().core(core);
            let field = oracle::field(&options, &sources, &charges, targets).unwrap();
            let potential = oracle::potential(&options, &sources, &charges, targets).unwrap();
            let exact = field
                .into_iter()
                .chain(potential.into_iter().map(|p| DVec3::X * p));
            let found =
                [sum::<3>, sum::<1>].map(|sum| sum(level, core, &sources, &charges, targets));
            for (found, exact) in found.concat().into_iter().zip(exact) {
                assert!(found.distance(exact) < 1e-13 * exact.length(), "{level:?}");
            }
        }
    }
}
