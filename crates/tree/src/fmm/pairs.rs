//! The innermost loop: a few targets against a row of sources.
//!
//! `K` is the number of components: 1 for the potential and 3 for the field.

use glam::DVec3;

use crate::simd::{Real, Vector};

/// The targets that share one pass over the sources.
pub(super) const TILE: usize = 3;

/// The series of `(1 − e)^(−K/2)`. It refines an estimate of `1/r`, and cut short it is the core.
const fn series<const K: usize>() -> &'static [f64] {
    if K == 1 {
        &[1.0, 0.5, 0.375, 0.3125, 0.2734375]
    } else {
        &[1.0, 1.5, 1.875, 2.1875]
    }
}

/// What a unit source at `apart` adds, in `f64`: the scalar twin of the loop below.
pub(super) fn exact_pair<const K: usize>(apart: DVec3, core: f64) -> [f64; K] {
    let squared = apart.length_squared();
    if squared == 0.0 {
        return [0.0; K];
    }
    let inverse = 1.0 / squared.sqrt().max(core);
    let depth = if squared < core * core {
        1.0 - squared * inverse * inverse
    } else {
        0.0
    };
    let size = inverse
        * series::<K>()
            .iter()
            .rev()
            .fold(0.0, |sum, term| sum * depth + term);
    std::array::from_fn(|k| {
        if K == 1 {
            size
        } else {
            (apart[k] * inverse) * size * inverse
        }
    })
}

/// The terms of the series that an estimate of `1/r` needs.
const fn terms<V: Vector>(fine: bool) -> usize {
    let wanted = match (V::Real::IS_DOUBLE, fine) {
        (false, false) => 12,
        (false, true) => 23,
        (true, false) => 38,
        (true, true) => 50,
    };
    // An estimate that is as good as the type needs no more than itself.
    if V::RSQRT_BITS >= V::Real::BITS {
        1
    } else {
        u32::div_ceil(wanted, V::RSQRT_BITS - 1) as usize
    }
}

/// The factor that the loop leaves out of its sums, which saves it a product.
pub(super) const fn gain<V: Vector, const K: usize>(fine: bool) -> f64 {
    if terms::<V>(fine) == 2 {
        series::<K>()[1]
    } else {
        1.0
    }
}

/// `1/r` or `1/r³` over the gain, from `r²` and some terms of the series.
#[inline(always)]
fn strength<V: Vector, const K: usize>(squared: V, terms: usize) -> V {
    let (series, estimate) = (series::<K>(), squared.rsqrt_estimate());
    let twice = estimate * estimate;
    let rough = if K == 1 { estimate } else { twice * estimate };
    match terms {
        1 => rough,
        2 => rough * squared.neg_mul_add(twice, V::of(1.0 + 1.0 / series[1])),
        _ => {
            let miss = squared.neg_mul_add(twice, V::of(1.0));
            let mut sum = V::of(series[terms - 1]);
            for &term in series[..terms - 1].iter().rev() {
                sum = sum.mul_add(miss, V::of(term));
            }
            rough * sum
        }
    }
}

/// The distances, squared, within which a pair leaves the plain formula.
pub(super) struct Limits<V> {
    /// Within this, rounded coordinates no longer give the distance well enough.
    close: V,
    /// The core, or the above if that is farther.
    core: V,
    per_core: V,
    /// The strength within the core, as a series in `1 − r²/R²`.
    series: [V; 5],
}

impl<V: Vector> Limits<V> {
    #[inline(always)]
    pub(super) fn new<const K: usize>(close: f64, core: f64, gain: f64) -> Self {
        let core = core.max(close);
        let mut scaled = [V::zeroed(); 5];
        for (scaled, term) in scaled.iter_mut().zip(series::<K>()) {
            *scaled = V::of(term / (gain * core.powi(K as i32)));
        }
        Self {
            close: V::of(close * close),
            core: V::of(core * core),
            per_core: V::of(1.0 / (core * core)),
            series: scaled,
        }
    }

    /// The strength within the core. Beyond it, that at its edge, which is more than the plain one.
    #[inline(always)]
    fn ceiling<const K: usize>(&self, squared: V) -> V {
        let depth = squared
            .min(self.core)
            .neg_mul_add(self.per_core, V::of(1.0));
        let terms = series::<K>().len();
        let mut sum = self.series[terms - 1];
        for &term in self.series[..terms - 1].iter().rev() {
            sum = sum.mul_add(depth, term);
        }
        sum
    }
}

/// The sources of a pass, and the sums that they take in return.
pub(super) struct Row<'a, V, const K: usize> {
    /// x, y, z and charge.
    pub(super) sources: [&'a mut [V]; 4],
    pub(super) sums: [&'a mut [V]; K],
    /// The vectors with pairs that were too close and were left out, with their lanes for each target.
    pub(super) left_out: &'a mut [[u32; TILE + 1]],
}

impl<V: Vector, const K: usize> Row<'_, V, K> {
    #[inline(always)]
    pub(super) fn clear_sums(&mut self, vectors: usize) {
        for column in &mut self.sums {
            column[..vectors].fill(V::zeroed());
        }
    }
}

/// Sums the first `length` vectors of a row at a tile of targets, given as x, y, z and charge.
/// The first `mutual` vectors also take the targets' field.
///
/// Returns the sums over the gain, and the number of entries made in `left_out`.
#[inline(always)]
pub(super) fn sum_tile<V: Vector, const K: usize>(
    targets: &[[V; 4]; TILE],
    row: &mut Row<V, K>,
    [mutual, length]: [usize; 2],
    limits: &Limits<V>,
    fine: bool,
) -> ([[V::Real; K]; TILE], usize) {
    let mut tile = Tile {
        targets,
        limits,
        sums: [[V::zeroed(); K]; TILE],
        left_out: 0,
    };
    if const { K == 3 && terms::<V>(false) < terms::<V>(true) } && !fine {
        tile.pass::<false, true>(row, 0, mutual);
        tile.pass::<false, false>(row, mutual, length);
    } else {
        tile.pass::<true, true>(row, 0, mutual);
        tile.pass::<true, false>(row, mutual, length);
    }
    let mut totals = [[V::Real::ZERO; K]; TILE];
    for (total, sum) in totals
        .as_flattened_mut()
        .iter_mut()
        .zip(tile.sums.as_flattened())
    {
        *total = sum.sum();
    }
    (totals, tile.left_out)
}

struct Tile<'a, V, const K: usize> {
    targets: &'a [[V; 4]; TILE],
    limits: &'a Limits<V>,
    sums: [[V; K]; TILE],
    left_out: usize,
}

impl<V: Vector, const K: usize> Tile<'_, V, K> {
    #[inline(always)]
    fn pass<const FINE: bool, const MUTUAL: bool>(
        &mut self,
        row: &mut Row<V, K>,
        start: usize,
        end: usize,
    ) {
        let terms = const { terms::<V>(FINE) };
        let [x, y, z, charges] = row.sources.each_ref().map(|column| &column[..end]);
        let returns = row.sums.each_mut().map(|column| &mut column[..end]);
        for at in start..end {
            let mut apart = [[V::zeroed(); 3]; TILE];
            let (mut squared, mut size) = ([V::zeroed(); TILE], [V::zeroed(); TILE]);
            for (i, target) in self.targets.iter().enumerate() {
                let [dx, dy, dz] = [x[at] - target[0], y[at] - target[1], z[at] - target[2]];
                (apart[i], squared[i]) = ([dx, dy, dz], dz.mul_add(dz, dy.mul_add(dy, dx * dx)));
            }
            let mut least = squared[0];
            for &squared in &squared[1..] {
                least = least.min(squared);
            }
            for (size, &squared) in size.iter_mut().zip(&squared) {
                *size = strength::<V, K>(squared, terms);
            }
            if least.lanes_below(self.limits.core) != 0 {
                std::hint::cold_path();
                for (size, &squared) in size.iter_mut().zip(&squared) {
                    *size = size.min(self.limits.ceiling::<K>(squared));
                }
                if least.lanes_below(self.limits.close) != 0 {
                    self.leave_out_close_pairs(&squared, &mut size, at, row.left_out);
                }
            }
            let mut returned = [V::zeroed(); K];
            if MUTUAL {
                for k in 0..K {
                    returned[k] = returns[k][at];
                }
            }
            for (i, sums) in self.sums.iter_mut().enumerate() {
                if K == 1 {
                    sums[0] = size[i].mul_add(charges[at], sums[0]);
                    returned[0] = size[i].mul_add(self.targets[i][3], returned[0]);
                    continue;
                }
                let (there, here) = (size[i] * charges[at], size[i] * self.targets[i][3]);
                for k in 0..K {
                    sums[k] = there.mul_add(apart[i][k], sums[k]);
                    returned[k] = here.neg_mul_add(apart[i][k], returned[k]);
                }
            }
            if MUTUAL {
                for k in 0..K {
                    returns[k][at] = returned[k];
                }
            }
        }
    }

    #[inline(always)]
    fn leave_out_close_pairs(
        &mut self,
        squared: &[V; TILE],
        sizes: &mut [V; TILE],
        at: usize,
        left_out: &mut [[u32; TILE + 1]],
    ) {
        let mut entry = [at as u32; TILE + 1];
        for (i, &squared) in squared.iter().enumerate() {
            sizes[i] = squared.select_below(self.limits.close, V::zeroed(), sizes[i]);
            entry[i] = squared.lanes_below(self.limits.close);
        }
        left_out[self.left_out] = entry;
        self.left_out += 1;
    }
}
