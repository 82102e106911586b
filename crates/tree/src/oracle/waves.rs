//! The smooth part of Ewald's sum, as a Fourier series.
//!
//! Over the eight sign choices of a wave vector, `cos k·(x − t)` adds up to a product of one factor
//! an axis, `cos kx cos kt + sin kx sin kt`. So the series is real and separable: along each axis
//! the basis is 1, cos, sin, cos 2, sin 2, …, and basis function `i` has `⌈i/2⌉` waves a period.

use super::add_pairwise;
use super::cell::Cell;
use super::value::{Set, Value};
use crate::direct::across_lanes;
use crate::simd::{Kernel, Level, MOST_LANES, Scratch, Vector, take};
use glam::{DMat3, DVec3};
use rayon::prelude::*;
use std::f64::consts::TAU;
use std::ops::Range;

/// Sources that are added in one run.
const BLOCK: usize = 256;
/// Basis functions along z that are summed side by side, in registers.
const LANES: usize = 8;

type Lanes = [f64; LANES];

/// The terms with basis functions `x` and `y`, and `LANES` of them from `z * LANES` on.
struct Strip {
    x: usize,
    y: usize,
    z: usize,
    weights: Lanes,
}

/// The waves within a sphere of wavenumbers.
pub(super) struct Waves {
    /// The lowest wavenumber along each axis.
    unit: DVec3,
    /// Basis functions along each axis.
    counts: [usize; 3],
    strips: Vec<Strip>,
}

impl Waves {
    pub fn new(cell: &Cell, alpha: f64, largest: f64) -> Self {
        let unit = TAU / cell.sides;
        let mut counts = (largest / unit).to_array().map(|n| 2 * n as usize + 1);
        counts[2] = counts[2].next_multiple_of(LANES);
        let wave = |basis: [usize; 3]| DVec3::from(basis.map(|i| i.div_ceil(2) as f64)) * unit;
        let square = |basis: [usize; 3]| wave(basis).length_squared();
        let weight = |basis: [usize; 3]| {
            let signs = basis.map(|i| if i == 0 { 1.0 } else { 2.0 });
            signs.iter().product::<f64>() * cell.weight(wave(basis), alpha)
        };
        let mut strips = Vec::new();
        for x in 0..counts[0] {
            for y in 0..counts[1] {
                let within = |z: &usize| square([x, y, z * LANES]) <= largest * largest;
                for z in (0..counts[2] / LANES).take_while(within) {
                    let weights = std::array::from_fn(|lane| weight([x, y, z * LANES + lane]));
                    strips.push(Strip { x, y, z, weights });
                }
            }
        }
        Self {
            unit,
            counts,
            strips,
        }
    }

    /// Unless `FULL`, dipoles and the hessian are left out.
    pub fn sum<const FULL: bool>(&self, level: Level, set: Set, targets: &[DVec3]) -> Vec<Value> {
        let amplitudes = self.amplitudes(level, set.points, set.charges);
        let at = |&target: &DVec3| self.evaluate::<FULL>(&amplitudes, target, None);
        let mut values: Vec<Value> = targets.par_iter().map(at).collect();
        // A dipole is minus the derivative of a charge's potential, taken at the target.
        for axis in (0..3).filter(|_| FULL && !set.dipoles.is_empty()) {
            let moments: Vec<f64> = set.dipoles.iter().map(|dipole| -dipole[axis]).collect();
            let amplitudes = self.amplitudes(level, set.points, &moments);
            values
                .par_iter_mut()
                .zip(targets)
                .for_each(|(value, &target)| {
                    *value = *value + self.evaluate::<FULL>(&amplitudes, target, Some(axis));
                });
        }
        values
    }

    fn amplitudes(&self, level: Level, sources: &[DVec3], charges: &[f64]) -> Vec<Lanes> {
        let leaf = |block: Range<usize>| {
            level.run(Projection {
                waves: self,
                sources: &sources[block.clone()],
                charges: &charges[block],
            })
        };
        let add = |mut total: Vec<Lanes>, part: Vec<Lanes>| {
            let pairs = total.as_flattened_mut().iter_mut().zip(part.as_flattened());
            pairs.for_each(|(total, part)| *total += part);
            total
        };
        let mut amplitudes = add_pairwise(0..sources.len(), BLOCK, &leaf, &add);
        for (amplitudes, strip) in amplitudes.iter_mut().zip(&self.strips) {
            *amplitudes = std::array::from_fn(|lane| amplitudes[lane] * strip.weights[lane]);
        }
        amplitudes
    }

    /// The series at a target, or its derivative `along` an axis.
    fn evaluate<const FULL: bool>(
        &self,
        amplitudes: &[Lanes],
        target: DVec3,
        along: Option<usize>,
    ) -> Value {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            // An odd number, since the slope of the last cosine needs its sine.
            let mut basis = vec![0.0; self.counts[axis] | 1];
            fill_basis(target[axis] * self.unit[axis], &mut basis);
            if along == Some(axis) {
                basis = slopes(&basis, self.unit[axis]);
            }
            let first = slopes(&basis, self.unit[axis]);
            let second = slopes(&first, self.unit[axis]);
            [basis, first, second]
        });
        let z = z.each_ref().map(|basis| basis.as_chunks::<LANES>().0);
        let dot = |a: &Lanes, b: &Lanes| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        // The small terms come last in the list, and are added first.
        let terms = self.strips.iter().zip(amplitudes).rev();
        terms.fold(Value::default(), |total, (strip, amplitudes)| {
            let along_z = |order: usize| dot(amplitudes, &z[order][strip.z]);
            let z = [along_z(0), along_z(1), if FULL { along_z(2) } else { 0.0 }];
            let d = |i: usize, j: usize, k: usize| x[i][strip.x] * y[j][strip.y] * z[k];
            let hessian = match FULL {
                true => DMat3::from_cols_array_2d(&[
                    [d(2, 0, 0), d(1, 1, 0), d(1, 0, 1)],
                    [d(1, 1, 0), d(0, 2, 0), d(0, 1, 1)],
                    [d(1, 0, 1), d(0, 1, 1), d(0, 0, 2)],
                ]),
                false => DMat3::ZERO,
            };
            let field = DVec3::new(d(1, 0, 0), d(0, 1, 0), d(0, 0, 1));
            total
                + Value {
                    potential: d(0, 0, 0),
                    field,
                    hessian,
                }
        })
    }
}

/// The derivatives of a basis whose lowest wavenumber is `unit`.
fn slopes(basis: &[f64], unit: f64) -> Vec<f64> {
    let slope = |i: usize| {
        let partner = if i % 2 == 1 {
            -basis[i + 1]
        } else {
            basis[i.saturating_sub(1)]
        };
        partner * i.div_ceil(2) as f64 * unit
    };
    (0..basis.len()).map(slope).collect()
}

/// `Σ q X(x) Y(y) Z(z)` over a block of sources, for each strip.
struct Projection<'a> {
    waves: &'a Waves,
    sources: &'a [DVec3],
    charges: &'a [f64],
}

impl Kernel<f64> for Projection<'_> {
    type Output = Vec<Lanes>;

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) -> Vec<Lanes> {
        let Waves {
            unit,
            counts,
            strips,
        } = self.waves;
        let vectors = self.sources.len().div_ceil(V::LANES);
        let mut scratch = Scratch::borrow();
        let mut room = scratch.room::<V>(vectors * counts.iter().sum::<usize>());
        let mut bases = counts.map(|count| take(&mut room, vectors * count));
        let chunks = self
            .sources
            .chunks(V::LANES)
            .zip(self.charges.chunks(V::LANES));
        for (vector, (sources, charges)) in chunks.enumerate() {
            let mut padded = [0.0; MOST_LANES];
            padded[..charges.len()].copy_from_slice(charges);
            let positions = across_lanes::<V>(sources, DVec3::ZERO, 1.0);
            for (axis, basis) in bases.iter_mut().enumerate() {
                let (mut sines, mut cosines) = ([0.0; MOST_LANES], [0.0; MOST_LANES]);
                for (lane, x) in positions[axis].lanes().iter().enumerate() {
                    (sines[lane], cosines[lane]) = (x * unit[axis]).sin_cos();
                }
                let (sin, cos) = (V::load(&sines), V::load(&cosines));
                // The charge rides on the basis along x.
                let mut wave = [
                    if axis == 0 {
                        V::load(&padded)
                    } else {
                        V::of(1.0)
                    },
                    V::zeroed(),
                ];
                let basis = &mut basis[vector * counts[axis]..][..counts[axis]];
                basis[0] = wave[0];
                for pair in basis[1..].chunks_mut(2) {
                    wave = [wave[0] * cos - wave[1] * sin, wave[1] * cos + wave[0] * sin];
                    pair[0] = wave[0];
                    if let Some(sine) = pair.get_mut(1) {
                        *sine = wave[1];
                    }
                }
            }
        }
        let mut amplitudes = vec![[0.0; LANES]; strips.len()];
        for (amplitudes, strip) in amplitudes.iter_mut().zip(strips) {
            let mut totals = [V::zeroed(); LANES];
            for vector in 0..vectors {
                let factor =
                    bases[0][vector * counts[0] + strip.x] * bases[1][vector * counts[1] + strip.y];
                let along_z = &bases[2][vector * counts[2] + strip.z * LANES..][..LANES];
                for (total, &z) in totals.iter_mut().zip(along_z) {
                    *total = factor.mul_add(z, *total);
                }
            }
            for (amplitude, total) in amplitudes.iter_mut().zip(totals) {
                *amplitude = total.sum();
            }
        }
        amplitudes
    }
}

/// 1, cos θ, sin θ, cos 2θ, sin 2θ, …
fn fill_basis(angle: f64, basis: &mut [f64]) {
    let (sin, cos) = angle.sin_cos();
    let mut wave = [1.0, 0.0];
    basis[0] = 1.0;
    for pair in basis[1..].chunks_mut(2) {
        wave = [wave[0] * cos - wave[1] * sin, wave[1] * cos + wave[0] * sin];
        pair.iter_mut()
            .zip(wave)
            .for_each(|(slot, value)| *slot = value);
    }
}
