//! Arithmetic on whole fields of vectors.

use super::grid::{Grid, Vectors, on_block};
use crate::Column;
use glam::DVec3;
use rayon::prelude::*;
use rles_lattice::{Field, Ranks, add_up, each_block, parallel, rows};

/// `v += factor · other`
pub(crate) fn add(v: &mut Vectors, factor: f64, other: &Vectors) {
    each_block(v.each_mut(), |number, _, v| {
        for (v, other) in v.into_iter().zip(on_block(other, number)) {
            rows::add(v, factor as f32, other);
        }
    });
}

/// `v *= factor`
pub(crate) fn rescale(v: &mut Vectors, factor: f64) {
    each_block(v.each_mut(), |_, _, v| {
        for v in v {
            rows::update(v, [], |v, []| (factor * f64::from(v)) as f32);
        }
    });
}

/// `v += offset`
pub(crate) fn shift(v: &mut Vectors, offset: DVec3) {
    each_block(v.each_mut(), |_, _, v| {
        for (v, offset) in v.into_iter().zip(offset.as_vec3().to_array()) {
            rows::update(v, [], |v, []| v + offset);
        }
    });
}

/// The sums over all ranks of what each block gave, added in an order that no thread count changes.
pub(crate) fn total<const N: usize>(ranks: &dyn Ranks, parts: Vec<[f64; N]>) -> [f64; N] {
    let mut sums = std::array::from_fn(|i| parts.iter().map(|part| part[i]).sum());
    add_up(ranks, &mut sums);
    sums
}

/// The same for work that changes no field.
pub(crate) fn sum_over_blocks<const N: usize>(
    ranks: &dyn Ranks,
    grid: &Grid,
    work: impl Fn(usize) -> [f64; N] + Sync,
) -> [f64; N] {
    let numbers = Vec::from_iter(grid.layout.own_numbers());
    total(ranks, parallel::map(numbers.into_iter(), work))
}

/// `Σ a · b` over some nodes.
pub(crate) fn dot(a: [&[f32]; 3], b: [&[f32]; 3]) -> f64 {
    std::iter::zip(a, b).map(|(a, b)| rows::dot(a, b)).sum()
}

/// `Σ |v|²` over all nodes.
pub(crate) fn sum_of_squares(ranks: &dyn Ranks, grid: &Grid, v: &Vectors) -> f64 {
    sum_over_blocks(ranks, grid, |n| [dot(on_block(v, n), on_block(v, n))])[0]
}

/// `(v − offset) / unit` on the blocks, from the vectors on this rank's planes.
pub(crate) fn from_planes(
    ranks: &dyn Ranks,
    grid: &Grid,
    vectors: &[DVec3],
    offset: DVec3,
    unit: f64,
) -> Vectors {
    let slabs = grid.layout.slabs();
    [0, 1, 2].map(|axis| {
        let mut field = Field::zeros(&slabs);
        let each = field.values_mut().par_iter_mut().zip(vectors);
        each.for_each(|(out, v)| *out = ((v[axis] - offset[axis]) / unit) as f32);
        field.onto(ranks, &grid.layout)
    })
}

/// `offset + unit · field` on this rank's planes.
pub(crate) fn column(
    ranks: &dyn Ranks,
    grid: &Grid,
    field: &Field<f32>,
    unit: f64,
    offset: f64,
) -> Column {
    let values = field.onto(ranks, &grid.layout.slabs()).into_values();
    Column::single(values, unit, offset)
}

/// The same for vectors.
pub(crate) fn columns(
    ranks: &dyn Ranks,
    grid: &Grid,
    v: &Vectors,
    unit: f64,
    offset: DVec3,
) -> [Column; 3] {
    [0, 1, 2].map(|axis| column(ranks, grid, &v[axis], unit, offset[axis]))
}

/// Like [`sum_over_blocks`], for this many sums.
pub(crate) fn sum_over_blocks_of(
    ranks: &dyn Ranks,
    grid: &Grid,
    count: usize,
    work: impl Fn(usize) -> Vec<f64> + Sync,
) -> Vec<f64> {
    let numbers = Vec::from_iter(grid.layout.own_numbers());
    let parts = parallel::map(numbers.into_iter(), work);
    let mut sums = Vec::from_iter((0..count).map(|i| parts.iter().map(|part| part[i]).sum()));
    add_up(ranks, &mut sums);
    sums
}

pub(crate) fn largest_component(ranks: &dyn Ranks, v: &Vectors) -> f64 {
    let tops = v.iter().map(|field| rows::largest(field.values()));
    rles_lattice::largest(ranks, tops.fold(0.0, f64::max))
}
