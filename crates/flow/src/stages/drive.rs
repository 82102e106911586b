//! A steady input of power at the largest scales.

use crate::grid::vectors::{of_blocks, total_of};
use crate::grid::{Grid, Vectors, on_block};
use crate::{Error, Result};
use glam::DVec3;
use rles_lattice::{Ranks, Region, each_block, rows, with_scratch};
use std::f64::consts::TAU;

/// Energy below this share of the flow's is rounding.
const ROUNDING: f64 = 1e-12;

/// The waves below a wavenumber, as products of sines and cosines along the axes.
pub(crate) struct LongWaves {
    /// For each axis, `1, √2 cos, √2 sin, √2 cos 2·, …` at each of its nodes.
    shapes: [Vec<Vec<f32>>; 3],
    /// Whether each product is one of the waves, with the shape along x fastest.
    is_fed: Vec<bool>,
}

impl LongWaves {
    pub fn new(grid: &Grid, below: f64) -> Self {
        let (counts, longest) = (grid.tier.lattice.counts, TAU / grid.tier.lattice.sides());
        let waves = [0, 1, 2].map(|axis| {
            let fitting = (below / longest[axis]).ceil() as usize;
            fitting.saturating_sub(1).min((counts[axis] - 1) / 2)
        });
        let shapes = [0, 1, 2].map(|axis| {
            let shape = |shape: usize| {
                let (turns, count) = (shape.div_ceil(2) as f64, counts[axis]);
                let at = |node: usize| match (TAU * turns * node as f64 / count as f64).sin_cos() {
                    _ if shape == 0 => 1.0,
                    (sin, cos) => (2f64.sqrt() * if shape % 2 == 1 { cos } else { sin }) as f32,
                };
                (0..count).map(at).collect()
            };
            (0..=2 * waves[axis]).map(shape).collect::<Vec<_>>()
        });
        let is_fed = |shape: [i64; 3]| {
            let k = (DVec3::from(shape.map(|i| ((i + 1) / 2) as f64)) * longest).length();
            k > 0.0 && k < below * (1.0 - 1e-12)
        };
        let products = Region::of_counts(shapes.each_ref().map(Vec::len));
        let is_fed: Vec<bool> = products.iter().map(is_fed).collect();
        Self { shapes, is_fed }
    }

    /// Scales these waves of `w` so that its mean energy, which is about `whole`, rises by `energy`.
    pub fn feed(
        &self,
        ranks: &dyn Ranks,
        grid: &Grid,
        [energy, whole]: [f64; 2],
        w: &mut Vectors,
    ) -> Result<()> {
        let count = self.is_fed.len();
        let parts = of_blocks(grid, |number| {
            let block = grid.layout.blocks()[number].region;
            on_block(w, number)
                .map(|w| self.analyse(&block, w))
                .concat()
        });
        let mut amplitudes = total_of(ranks, 3 * count, parts);
        for (amplitude, &is_fed) in amplitudes.iter_mut().zip(self.is_fed.iter().cycle()) {
            *amplitude *= f64::from(is_fed) / grid.layout.nodes() as f64;
        }
        let held = 0.5 * amplitudes.iter().map(|a| a * a).sum::<f64>();
        if held <= ROUNDING * whole {
            return Err(Error::Input(
                "drive: the flow has no energy below drive.below for the drive to amplify; start \
                 from one that has, such as initial.spectrum"
                    .to_owned(),
            ));
        }
        let gain = (1.0 + energy / held).sqrt() - 1.0;
        each_block(w.each_mut(), |_, block, w| {
            for (w, amplitudes) in w.into_iter().zip(amplitudes.chunks(count)) {
                self.add(block, gain, amplitudes, w);
            }
        });
        Ok(())
    }

    fn along_x(&self, block: &Region) -> impl Iterator<Item = &[f32]> {
        let nodes = block.low[0] as usize..block.high[0] as usize;
        self.shapes[0]
            .iter()
            .map(move |shape| &shape[nodes.clone()])
    }

    /// The sum of a block's values times each product.
    fn analyse(&self, block: &Region, values: &[f32]) -> Vec<f64> {
        let ([nx, ny, _], [_, along_y, along_z]) = (block.counts(), &self.shapes);
        let mut sums = vec![0.0; self.is_fed.len()];
        with_scratch([nx], |[line]| {
            for (z, plane) in (block.low[2] as usize..).zip(values.chunks(nx * ny)) {
                let mut in_plane = Vec::new();
                for shape in along_y {
                    line.fill(0.0);
                    rows::weighted_sum(plane, &shape[block.low[1] as usize..], line);
                    in_plane.extend(self.along_x(block).map(|shape| rows::dot(line, shape)));
                }
                for (sums, shape) in sums.chunks_mut(in_plane.len()).zip(along_z) {
                    let weight = f64::from(shape[z]);
                    std::iter::zip(sums, &in_plane).for_each(|(sum, of)| *sum += weight * of);
                }
            }
        });
        sums
    }

    /// Adds `gain` times the products with these amplitudes to a block's values.
    fn add(&self, block: &Region, gain: f64, amplitudes: &[f64], values: &mut [f32]) {
        let ([nx, ny, _], [along_x, along_y, along_z]) = (block.counts(), &self.shapes);
        let in_plane = along_x.len() * along_y.len();
        with_scratch([nx * along_y.len()], |[lines]| {
            for (z, plane) in (block.low[2] as usize..).zip(values.chunks_mut(nx * ny)) {
                lines.fill(0.0);
                for (j, line) in lines.chunks_mut(nx).enumerate() {
                    for (i, shape) in self.along_x(block).enumerate() {
                        let column = amplitudes[j * along_x.len() + i..].iter().step_by(in_plane);
                        let terms = column.zip(along_z).map(|(a, of)| a * f64::from(of[z]));
                        rows::add(line, (gain * terms.sum::<f64>()) as f32, shape);
                    }
                }
                for (y, row) in (block.low[1] as usize..).zip(plane.chunks_mut(nx)) {
                    let weights = Vec::from_iter(along_y.iter().map(|shape| shape[y]));
                    rows::weighted_sum(lines, &weights, row);
                }
            }
        });
    }
}
