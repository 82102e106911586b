//! The Fourier part of Ewald's sum over a lattice, whose waves are summed one axis at a time.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

use glam::DVec3;
use rles_lattice::{Field, Layout, Region, parallel};

use super::add_pairwise;
use super::cell::Cell;
use super::node_pairs::dot;
use crate::Error;
use crate::simd::{Kernel, Level, Vector};

/// A thread holds a few times this many amplitudes.
const MOST_WAVES: f64 = 3e7;
/// The blocks are summed in this many groups, whatever the threads.
const GROUPS: usize = 8;
/// Rows of amplitudes are padded to a multiple of the widest vector.
const LANES: usize = 8;
/// The rows of a product that are summed at once in registers.
const ROWS: usize = 8;

pub(super) struct NodeWaves {
    origin: [i64; 3],
    spacing: DVec3,
    cell: Cell,
    alpha: f64,
    /// Along each axis: a constant, then the cosine and the sine of each wavenumber in turn.
    counts: [usize; 3],
}

impl NodeWaves {
    pub fn new(
        layout: &Layout,
        spacing: DVec3,
        cell: Cell,
        alpha: f64,
        largest: f64,
    ) -> Result<Self, Error> {
        let counts = 2.0 * (largest * cell.sides / TAU).floor() + 1.0;
        let (given, limit) = (counts.element_product(), MOST_WAVES);
        if given > limit {
            let what = "the number of waves in Ewald's sum for a box of this shape";
            return Err(Error::Limit { what, given, limit });
        }
        let [nx, ny, nz] = counts.to_array().map(|count| count as usize);
        Ok(Self {
            origin: layout.extent().low,
            spacing,
            cell,
            alpha,
            counts: [nx.next_multiple_of(LANES), ny, nz],
        })
    }

    /// The value of each function of an axis at a node.
    fn basis(&self, axis: usize, node: i64) -> impl Iterator<Item = f64> {
        let turns = (node - self.origin[axis]) as f64 * self.spacing[axis] / self.cell.sides[axis];
        let wave = move |number: u32| {
            let (sin, cos) = (TAU * (f64::from(number) * turns).fract()).sin_cos();
            [cos, sin]
        };
        [1.0]
            .into_iter()
            .chain((1..).flat_map(wave))
            .take(self.counts[axis])
    }

    /// The sums of the charges of some of this rank's blocks with each product of functions.
    fn amplitudes(&self, charges: &Field<f64>, blocks: Range<usize>) -> Vec<f64> {
        let ([mx, my, mz], layout) = (self.counts, charges.layout());
        let mut amplitudes = vec![0.0; mx * my * mz];
        let numbers = layout.own_numbers().skip(blocks.start);
        for (number, block) in numbers.zip(&layout.own()[blocks]) {
            let [nx, ny, nz] = block.counts();
            let [along_x, along_y, along_z] = from_fn(|axis| {
                let nodes = block.low[axis]..block.high[axis];
                Vec::from_iter(nodes.flat_map(|node| self.basis(axis, node)))
            });
            let (mut rows, mut planes) = (vec![0.0; ny * mx], vec![0.0; nz * my * mx]);
            for (charges, plane) in charges
                .block(number)
                .chunks(nx * ny)
                .zip(planes.chunks_mut(my * mx))
            {
                rows.fill(0.0);
                add_product((charges, [nx, 1]), &along_x, mx, &mut rows);
                add_product((&along_y, [1, my]), &rows, mx, plane);
            }
            add_product((&along_z, [1, mz]), &planes, my * mx, &mut amplitudes);
        }
        amplitudes
    }

    pub fn sum(&self, charges: &Field<f64>, nodes: &[[i64; 3]]) -> Vec<f64> {
        let ([mx, my, _], blocks) = (self.counts, charges.layout().own().len());
        let add = |mut a: Vec<f64>, b: Vec<f64>| {
            a.iter_mut().zip(b).for_each(|(a, b)| *a += b);
            a
        };
        let of_blocks = |blocks| self.amplitudes(charges, blocks);
        let mut amplitudes = add_pairwise(0..blocks, blocks.div_ceil(GROUPS), &of_blocks, &add);

        let waves = Region::of_counts(self.counts.map(|count| count / 2 + 1));
        let weight = |wave: [i64; 3]| {
            let k = TAU * DVec3::from(wave.map(|number| number as f64)) / self.cell.sides;
            let signs = 1 << wave.iter().filter(|&&number| number > 0).count();
            f64::from(signs) * self.cell.weight(k, self.alpha)
        };
        let weights = Vec::from_iter(waves.iter().map(weight));
        for (row, amplitudes) in amplitudes.chunks_mut(mx).enumerate() {
            let first = waves.offset([0, row % my, row / my].map(|n| n.div_ceil(2) as i64));
            for (function, amplitude) in amplitudes.iter_mut().enumerate() {
                *amplitude *= weights[first + function.div_ceil(2)];
            }
        }
        parallel::map(nodes.iter(), |node| {
            let contract = |values: &[f64], axis: usize| {
                let basis = Vec::from_iter(self.basis(axis, node[axis]));
                Vec::from_iter(values.chunks(basis.len()).map(|row| dot(row, &basis)))
            };
            contract(&contract(&contract(&amplitudes, 0), 1), 2)[0]
        })
    }
}

/// Adds `left × right` to `sums`. The left has the given steps between its rows and its columns,
/// and the rows of the other two have this width.
fn add_product(left: (&[f64], [usize; 2]), right: &[f64], width: usize, sums: &mut [f64]) {
    Level::chosen().run(Product {
        left,
        right,
        width,
        sums,
    });
}

struct Product<'a> {
    left: (&'a [f64], [usize; 2]),
    right: &'a [f64],
    width: usize,
    sums: &'a mut [f64],
}

impl Kernel<f64> for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) {
        let ((left, [down, across]), width) = (self.left, self.width);
        let (rows, terms) = (self.sums.len() / width, self.right.len() / width);
        let mut factors = vec![[0.0; ROWS]; terms];
        for (group, sums) in self.sums.chunks_mut(ROWS * width).enumerate() {
            for (term, factors) in factors.iter_mut().enumerate() {
                *factors =
                    from_fn(|n| left[(group * ROWS + n).min(rows - 1) * down + term * across]);
            }
            for column in (0..width).step_by(V::LANES) {
                let mut products = [V::zeroed(); ROWS];
                for (term, factors) in factors.iter().enumerate() {
                    let right = V::load(&self.right[term * width + column..]);
                    for (product, &factor) in products.iter_mut().zip(factors) {
                        *product = right.mul_add(V::splat(factor), *product);
                    }
                }
                for (product, sums) in products.into_iter().zip(sums.chunks_mut(width)) {
                    product.add_to(&mut sums[column..]);
                }
            }
        }
    }
}
