//! The innermost loops: a leaf's targets against a row of sources.
//!
//! A tile of targets passes over the row twice. The first pass stores the radial functions of its
//! pairs, and the second, once for each set, adds their terms. Two short loops keep their values in
//! registers and their units busy, where one long loop does neither.
#![expect(clippy::needless_range_loop, reason = "counted loops unroll")]

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use crate::law::{Form, Law, Radial, SERIES, core_series, series};
use crate::simd::{Kernel, Real, Vector, sum_each};

/// The targets that share the first pass, unless a vector has fewer lanes.
pub(super) const TILE: usize = 4;

/// The terms of the series that an estimate of `1/r` needs.
const fn terms<V: Vector>(form: Form, fine: bool) -> usize {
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
pub(super) const fn gain<V: Vector>(form: Form, fine: bool) -> f64 {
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
struct Limits<V> {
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
    fn new<L: Law>(close: f64, core: f64, gain: f64) -> Self {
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

/// Columns of reals, one after another. Each starts on a whole vector.
pub(super) struct Columns<'a, T> {
    pub(super) values: &'a mut [T],
    pub(super) stride: usize,
}

impl<T> Columns<'_, T> {
    #[inline(always)]
    pub(super) fn each(&mut self) -> impl Iterator<Item = &mut [T]> {
        self.values.chunks_exact_mut(self.stride)
    }

    #[inline(always)]
    pub(super) fn from(&mut self, column: usize, row: usize) -> &mut [T] {
        &mut self.values[column * self.stride + row..]
    }
}

/// What the loops read and write. Sources and targets are x, y, z and the inputs of each set.
pub(super) struct Row<'a, T> {
    pub(super) sources: Columns<'a, T>,
    pub(super) targets: Columns<'a, T>,
    /// What the sources take in return, over the gain.
    pub(super) returns: Columns<'a, T>,
    /// For each radial function, a tile of values for each vector of sources.
    pub(super) radials: Columns<'a, T>,
    /// For each output, the sums of a vector of targets, each still spread over lanes.
    pub(super) totals: &'a mut [T],
    /// The vectors with pairs that a tile left out, after their lanes for each target.
    pub(super) flagged: &'a mut [[u32; TILE + 1]],
    /// The pairs that were too close and are left to the caller: a target, and a place in the row.
    pub(super) left_out: Vec<[u32; 2]>,
}

/// Some of a leaf's targets, and how they meet the row.
pub(super) struct Visit {
    /// Counted within the leaf, from a whole vector on.
    pub(super) targets: Range<usize>,
    pub(super) vectors: usize,
    pub(super) sets: usize,
    /// The leaf's own points with which the row starts, up to the leaf's end.
    pub(super) own: Option<Range<usize>>,
    /// Whether the sources also take the targets' terms.
    pub(super) mutual: bool,
    /// Whether `1/r` is refined to the last digit of the type.
    pub(super) fine: bool,
    pub(super) close: f64,
    pub(super) core: f64,
    /// The factor of the sums, with the gain.
    pub(super) scale: f64,
}

/// Adds a row's terms to the sums of a leaf's targets, and theirs to the row's returns.
pub(super) struct SumRow<'a, 'r, T, L> {
    pub(super) row: &'a mut Row<'r, T>,
    pub(super) visit: &'a Visit,
    pub(super) sums: Columns<'a, T>,
    pub(super) law: PhantomData<L>,
}

impl<T: Real, L: Law> Kernel<T> for SumRow<'_, '_, T, L> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(mut self) {
        let (visit, tile) = (self.visit, TILE.min(V::LANES));
        let limits = Limits::new::<L>(visit.close, visit.core, gain::<V>(L::FORM, visit.fine));
        for block in visit.targets.clone().step_by(V::LANES) {
            let end = visit.targets.end.min(block + V::LANES);
            // Earlier points of the leaf have summed their pairs with these already.
            let own = visit.own.as_ref().filter(|own| own.start <= block);
            let span = own.map_or(0, |own| (block - own.start) / V::LANES)..visit.vectors;
            if span.is_empty() {
                return;
            }
            let fellows = own.map_or(0, |own| V::LANES.min(own.end - block));
            for first in (block..end).step_by(tile) {
                let has_coarse = const { terms::<V>(L::FORM, false) < terms::<V>(L::FORM, true) };
                let flagged = match has_coarse && !visit.fine {
                    true => self.store_radials::<V, false>(first, span.clone(), &limits),
                    false => self.store_radials::<V, true>(first, span.clone(), &limits),
                };
                let targets = first..end.min(first + tile);
                self.list_close_pairs::<V>(targets.clone(), span.start, fellows, flagged);
                if fellows > 0 {
                    self.halve::<V>(span.start, fellows);
                }
                for set in 0..visit.sets {
                    for first in targets.clone().step_by(const { together::<V>(L::FORM) }) {
                        match visit.mutual {
                            true => self.add_terms::<V, true>(set, first, span.clone()),
                            false => self.add_terms::<V, false>(set, first, span.clone()),
                        }
                    }
                }
            }
            let totals = cast_slice::<T, V>(self.row.totals).chunks_exact(V::LANES);
            for (column, totals) in totals.enumerate() {
                let sums = sum_each(totals).first(end - block, V::zeroed());
                (sums * V::of(visit.scale)).add_to(self.sums.from(column, block));
            }
        }
    }
}

/// The targets whose sums fit in the registers together.
const fn together<V: Vector>(form: Form) -> usize {
    match (form.carried.inputs(), form.outputs()) {
        (1, 1) if V::LANES >= TILE => TILE,
        (_, 1) => 2,
        (_, 3) if size_of::<V>() == 64 => 2,
        _ => 1,
    }
}

/// A span of one column's vectors.
#[inline(always)]
fn vectors<'a, V: Vector>(of: &'a Columns<V::Real>, column: usize, span: &Range<usize>) -> &'a [V] {
    &cast_slice(of.values)[column * of.stride / V::LANES + span.start..][..span.end - span.start]
}

impl<T: Real, L: Law> SumRow<'_, '_, T, L> {
    /// The first pass. Returns the number of vectors that it has flagged.
    #[inline(always)]
    fn store_radials<V: Vector<Real = T>, const FINE: bool>(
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
            let column = crate::simd::take(&mut rest, row.radials.stride);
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
    fn list_close_pairs<V: Vector>(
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
    fn halve<V: Vector<Real = T>>(&mut self, vector: usize, fellows: usize) {
        let weights = V::of(0.5).first(fellows, V::of(1.0));
        for n in 0..L::FORM.radials() {
            let tile = &mut self.row.radials.from(n, vector * TILE * V::LANES)[..TILE * V::LANES];
            for g in &mut cast_slice_mut::<T, V>(tile)[..TILE.min(V::LANES)] {
                *g = *g * weights;
            }
        }
    }

    /// The second pass, for one set and the targets that go together.
    #[inline(always)]
    fn add_terms<V: Vector<Real = T>, const MUTUAL: bool>(
        &mut self,
        set: usize,
        first: usize,
        span: Range<usize>,
    ) {
        let (row, length, zero) = (&mut *self.row, span.end - span.start, V::zeroed());
        let (inputs, outputs) = const { (L::FORM.carried.inputs(), L::FORM.outputs()) };
        let (lowest, count) = const { (L::FORM.first_radial(), L::FORM.radials()) };
        let together = const { together::<V>(L::FORM) };
        let mut sources: [&[V]; 7] = [&[]; 7];
        let mut targets = [[zero; 7]; TILE];
        for k in 0..3 + inputs {
            let column = if k < 3 { k } else { k + set * inputs };
            sources[k] = vectors(&row.sources, column, &span);
            for i in 0..together {
                targets[i][k] = V::splat(row.targets.from(column, first)[i]);
            }
        }
        let mut radials: [&[[V; TILE]]; 3] = [&[]; 3];
        for n in 0..count {
            let all = cast_slice::<T, V>(&row.radials.values[n * row.radials.stride..]);
            radials[n] = &all.as_chunks().0[span.start..][..length];
        }
        let mut returns: [&mut [V]; 9] = Default::default();
        let stride = row.returns.stride / V::LANES;
        let mut rest = &mut cast_slice_mut::<T, V>(row.returns.values)[set * outputs * stride..];
        for into in &mut returns[..outputs] {
            *into = &mut crate::simd::take(&mut rest, stride)[span.start..][..length];
        }
        let (mut sums, place) = ([[zero; 9]; TILE], first % TILE.min(V::LANES));
        for at in 0..length {
            let (mut source, mut back) = ([zero; 4], [zero; 9]);
            for k in 0..inputs {
                source[k] = sources[3 + k][at];
            }
            for k in 0..outputs {
                back[k] = returns[k][at];
            }
            for i in 0..together {
                let ([x, y, z, target @ ..], mut g) = (targets[i], [zero; 4]);
                let apart = [sources[0][at] - x, sources[1][at] - y, sources[2][at] - z];
                for n in 0..count {
                    g[lowest + n] = radials[n][at][(place + i) % TILE];
                }
                L::add::<V, false>(apart, &g, &source, &mut sums[i]);
                L::add::<V, true>(apart, &g, &target, &mut back);
            }
            for k in 0..if MUTUAL { outputs } else { 0 } {
                returns[k][at] = back[k];
            }
        }
        let totals = &mut cast_slice_mut::<T, V>(row.totals)[set * outputs * V::LANES..];
        for i in 0..together {
            for k in 0..outputs {
                totals[k * V::LANES + first % V::LANES + i] = sums[i][k];
            }
        }
    }
}
