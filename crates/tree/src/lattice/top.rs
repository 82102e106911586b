//! The last level, a few nodes wide, where every node acts on every other.
//!
//! That is a convolution, so it is a product in a basis of cosines and sines that is long enough
//! for no image to come near.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

use rles_lattice::{Field, Region, Value, View, with_scratch};

use super::axis::Axis;
use super::grid::{Grid, region_of, span};
use super::octant::Octant;
use super::taps::{Separable, Taps, padded};
use super::tiles::with_values;
use crate::simd::{Level, Real};

/// The cosines and then the sines of one axis.
struct Basis {
    /// Of each part of a turn.
    cos_sin: Vec<[f64; 2]>,
    waves: usize,
}

impl Basis {
    fn new(axis: &Axis) -> Self {
        let period = axis.period().unwrap_or(2 * axis.reach() + 1);
        let angles = (0..period).map(|n| (TAU * n as f64 / period as f64).sin_cos());
        Self {
            cos_sin: angles.map(|(sin, cos)| [cos, sin]).collect(),
            waves: axis.reach() as usize + 1,
        }
    }

    fn at(&self, wave: usize, node: i64) -> [f64; 2] {
        self.cos_sin[(wave as i64 * node).rem_euclid(self.cos_sin.len() as i64) as usize]
    }

    fn analysis<W: Real>(&self, nodes: Range<i64>) -> Taps<W> {
        Taps::new((0..2 * self.waves).map(|n| {
            let value = move |node| self.at(n % self.waves, node)[n / self.waves];
            nodes.clone().map(value).enumerate()
        }))
    }

    /// An odd kernel turns each wave by a quarter.
    fn synthesis<W: Real>(&self, nodes: Range<i64>, is_odd: bool) -> Taps<W> {
        Taps::new(nodes.map(|node| {
            let value = move |n: usize| {
                let [cos, sin] = self.at(n % self.waves, node);
                (if is_odd { [-sin, cos] } else { [cos, sin] })[n / self.waves]
            };
            (0..2 * self.waves).map(value).enumerate()
        }))
    }

    /// From an octant's weights to the factor of each wave.
    fn spectrum(&self, is_odd: bool) -> Taps<f64> {
        let period = self.cos_sin.len();
        Taps::new((0..self.waves).map(|wave| {
            let copies = if (2 * wave).is_multiple_of(period) {
                1.0
            } else {
                2.0
            };
            let scale = 2.0 * copies / period as f64;
            let value = move |n| scale * self.at(wave, n as i64)[usize::from(is_odd)];
            (0..self.waves).map(value).enumerate()
        }))
    }
}

/// The convolution for one part of a sum.
#[derive(Debug)]
pub(super) struct Top<W> {
    sources: Region,
    targets: Region,
    analysis: [Taps<W>; 3],
    synthesis: [Taps<W>; 3],
    waves: [usize; 3],
    /// One for each wave, with x fastest.
    factors: Vec<W>,
}

/// The nodes that the last level reads.
pub(super) fn sources(grid: &Grid) -> Region {
    region_of(grid.axes.each_ref().map(Axis::sources))
}

impl<W: Real + Value> Top<W> {
    pub fn new(grid: &Grid, octant: &Octant, simd: Level) -> Self {
        let bases = grid.axes.each_ref().map(Basis::new);
        let is_odd = |axis| octant.derivative == Some(axis);
        let (sources, waves) = (sources(grid), octant.counts);
        let targets = region_of(from_fn(|axis| grid.axes[axis].nodes.clone()));

        let spectra: [_; 3] = from_fn(|axis| bases[axis].spectrum(is_odd(axis)));
        let (row, mut factors) = (padded::<f64>(waves[0]), Vec::new());
        with_scratch([row * waves[1] * waves[2]], |[weights]| {
            weights.fill(0.0);
            for (padded, row) in weights.chunks_mut(row).zip(octant.weights.chunks(waves[0])) {
                padded[..row.len()].copy_from_slice(row);
            }
            Separable(spectra.each_ref().map(Taps::whole)).expand(simd, weights, |_, plane| {
                let values = plane.chunks(row).flat_map(|row| &row[..waves[0]]);
                factors.extend(values.map(|&factor| W::of(factor)));
            });
        });
        Self {
            sources,
            targets,
            analysis: from_fn(|axis| bases[axis].analysis(span(&sources, axis))),
            synthesis: from_fn(|axis| bases[axis].synthesis(span(&targets, axis), is_odd(axis))),
            waves,
            factors,
        }
    }

    pub fn sum<T: Real + Value>(&self, simd: Level, charges: &View<W>, sums: &mut Field<T>) {
        let analysis = Separable(self.analysis.each_ref().map(Taps::whole));
        let synthesis = Separable(self.synthesis.each_ref().map(Taps::whole));
        let ([row, rows, planes], [nx, ny, nz]) = (analysis.after(), self.waves);
        let after = synthesis.after();
        with_scratch(
            [row * rows * planes, after.iter().product()],
            |[waves, all]| {
                with_values(charges, &self.sources, |charges| {
                    analysis.expand(simd, charges, |z, plane| {
                        for (y, plane_row) in plane.chunks_mut(row).enumerate() {
                            let factors = &self.factors[(z % nz * ny + y % ny) * nx..][..nx];
                            for half in plane_row.chunks_exact_mut(nx).take(2) {
                                half.iter_mut().zip(factors).for_each(|(a, &b)| *a = *a * b);
                            }
                        }
                        waves[z * plane.len()..][..plane.len()].copy_from_slice(plane);
                    });
                });
                synthesis.reduce(simd, waves, all);
                let low = self.targets.low;
                let stored = Region::of_counts(after).shifted(low);
                let blocks = sums.layout().own().to_vec();
                for (block, sums) in blocks.iter().zip(sums.blocks_mut()) {
                    for (first, sums) in block.rows().zip(sums.chunks_mut(block.counts()[0])) {
                        let row = &all[stored.offset(first)..];
                        sums.iter_mut()
                            .zip(row)
                            .for_each(|(a, b)| *a = T::of(b.wide()));
                    }
                }
            },
        );
    }
}
