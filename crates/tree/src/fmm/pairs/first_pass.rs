//! The radial functions of a tile's pairs, and the pairs that are too close for them.
#![expect(clippy::needless_range_loop, reason = "counted loops unroll")]

use std::ops::Range;

use bytemuck::cast_slice_mut;

use super::rows::{SumRow, TILE, vectors};
use crate::law::{Form, Law, Radial, SERIES, core_series, series};
use crate::simd::{Real, Vector, take};

/// The terms of the series that an estimate of `1/r` needs.
pub(super) const fn terms<V: Vector>(form: Form, fine: bool) -> usize {
    let wanted = match (V::Real::IS_DOUBLE, fine || !form.has_coarse_kernel()) {
        (false, false) => 10,
        // Higher powers magnify what the series leaves out.
        (false, true) if form.last_radial() < 2 => 20,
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

/// The factor that the loops leave out of their sums, which saves them a product.
pub(in crate::fmm) const fn gain<V: Vector>(form: Form, fine: bool) -> f64 {
    if terms::<V>(form, fine) == 2 && form.radials() == 1 {
        SERIES[form.first_radial()][1]
    } else {
        1.0
    }
}

/// The radial functions over the gain, from `r²` and some terms of the series.
#[inline(always)]
fn radial<V: Vector, L: Law>(squared: V, terms: usize) -> Radial<V> {
    if terms == 1 && V::RSQRT_BITS < V::Real::BITS && L::FORM.last_radial() == 1 {
        // The cube of an estimate would have three times its error.
        return [(squared * squared * squared).rsqrt_estimate(); 4];
    }
    let estimate = squared.rsqrt_estimate();
    let twice = estimate * estimate;
    let (mut g, mut rough) = ([estimate; 4], estimate);
    for n in 0..L::FORM.last_radial() + 1 {
        g[n] = match terms {
            1 if n < 2 => rough,
            2 if L::FORM.radials() == 1 => {
                rough * squared.neg_mul_add(twice, V::of(1.0 + 1.0 / SERIES[n][1]))
            }
            _ => rough * series(n, terms, squared.neg_mul_add(twice, V::of(1.0))),
        };
        rough = rough * twice;
    }
    g
}

/// The distances, squared, within which a pair leaves the plain formula.
pub(super) struct Limits<V> {
    /// Within this, rounded coordinates no longer give the distance well enough.
    close: V,
    /// The core, or the above if that is farther.
    core: V,
    per_core: V,
    /// The factor of each radial function within the core.
    scales: Radial<V>,
}

impl<V: Vector> Limits<V> {
    #[inline(always)]
    pub(super) fn new<L: Law>(close: f64, core: f64, gain: f64) -> Self {
        let per_core = 1.0 / core.max(close);
        let (mut scales, mut scale) = ([V::zeroed(); 4], per_core / gain);
        for into in &mut scales[..L::FORM.last_radial() + 1] {
            *into = V::of(scale);
            scale *= per_core * per_core;
        }
        Self {
            close: V::of(close * close),
            core: V::of(core.max(close).powi(2)),
            per_core: V::of(per_core * per_core),
            scales,
        }
    }

    /// `gₙ` within the core. Beyond it, that at its edge, which is more than the plain one.
    #[inline(always)]
    fn ceiling(&self, n: usize, squared: V) -> V {
        let depth = squared
            .min(self.core)
            .neg_mul_add(self.per_core, V::of(1.0));
        core_series(n, depth) * self.scales[n]
    }
}

impl<T: Real, L: Law> SumRow<'_, '_, T, L> {
    /// Returns the number of vectors that it has flagged.
    #[inline(always)]
    pub(super) fn store_radials<V: Vector<Real = T>, const FINE: bool>(
        &mut self,
        first: usize,
        span: Range<usize>,
        limits: &Limits<V>,
    ) -> usize {
        let (row, tile, length) = (&mut *self.row, TILE.min(V::LANES), span.end - span.start);
        let (lowest, count) = const { (L::FORM.first_radial(), L::FORM.radials()) };
        let x = vectors::<V>(&row.sources, 0, &span);
        let y = vectors::<V>(&row.sources, 1, &span);
        let z = vectors::<V>(&row.sources, 2, &span);
        let mut targets = [[V::zeroed(); 3]; TILE];
        for (i, target) in targets[..tile].iter_mut().enumerate() {
            for (axis, value) in target.iter_mut().enumerate() {
                *value = V::splat(row.targets.from(axis, first)[i]);
            }
        }
        let mut radials: [&mut [[V; TILE]]; 3] = [&mut [], &mut [], &mut []];
        let mut rest = &mut *row.radials.values;
        for into in &mut radials[..count] {
            let column = take(&mut rest, row.radials.stride);
            *into = &mut cast_slice_mut::<T, V>(column).as_chunks_mut().0[span.start..][..length];
        }
        let mut flagged = 0;
        for at in 0..length {
            let ([x, y, z], mut squared) = ([x[at], y[at], z[at]], [V::zeroed(); TILE]);
            for i in 0..tile {
                let [tx, ty, tz] = targets[i];
                let [dx, dy, dz] = [x - tx, y - ty, z - tz];
                squared[i] = dz.mul_add(dz, dy.mul_add(dy, dx * dx));
                let g = radial::<V, L>(squared[i], const { terms::<V>(L::FORM, FINE) });
                for n in 0..count {
                    radials[n][at][i] = g[lowest + n];
                }
            }
            let mut least = squared[0];
            for &squared in &squared[1..tile] {
                least = least.min(squared);
            }
            if least.lanes_below(limits.core) == 0 {
                continue;
            }
            std::hint::cold_path();
            let mut entry = [(span.start + at) as u32; TILE + 1];
            for i in 0..tile {
                for n in 0..count {
                    let g = radials[n][at][i].min(limits.ceiling(lowest + n, squared[i]));
                    radials[n][at][i] = squared[i].select_below(limits.close, V::zeroed(), g);
                }
                entry[i] = squared[i].lanes_below(limits.close);
            }
            row.flagged[flagged] = entry;
            flagged += usize::from(least.lanes_below(limits.close) != 0);
        }
        flagged
    }

    /// `fellows` lanes of vector `start` are the targets themselves, whose pairs are listed once.
    #[inline(always)]
    pub(super) fn list_close_pairs<V: Vector>(
        &mut self,
        targets: Range<usize>,
        start: usize,
        fellows: usize,
        flagged: usize,
    ) {
        for (i, target) in targets.enumerate() {
            let listed = fellows.min(target % V::LANES + 1);
            for entry in &self.row.flagged[..flagged] {
                let (vector, mut lanes) = (entry[TILE], entry[i]);
                lanes &= u32::MAX << if vector as usize == start { listed } else { 0 };
                while lanes != 0 {
                    let place = vector * V::LANES as u32 + lanes.trailing_zeros();
                    self.row.left_out.push([target as u32, place]);
                    lanes &= lanes - 1;
                }
            }
        }
    }

    /// Pairs within one vector of targets are met from both their ends.
    #[inline(always)]
    pub(super) fn halve<V: Vector<Real = T>>(&mut self, vector: usize, fellows: usize) {
        let weights = V::of(0.5).first(fellows, V::of(1.0));
        for n in 0..L::FORM.radials() {
            let tile = &mut self.row.radials.from(n, vector * TILE * V::LANES)[..TILE * V::LANES];
            for g in &mut cast_slice_mut::<T, V>(tile)[..TILE.min(V::LANES)] {
                *g = *g * weights;
            }
        }
    }
}
