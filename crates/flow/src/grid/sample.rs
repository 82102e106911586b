//! A level's fields at many places, by cubics through the nearest nodes.

use super::Grid;
use super::depth::PARENTS_LAYERS;
use super::surround::Kind;
use glam::{DVec3, I64Vec3, Mat4, Vec4};
use rles_lattice::lanes::*;
use rles_lattice::{Field, Ranks, Region, parallel, with_scratch};
use std::array::from_fn;

/// Of the nodes at −1, 0, 1 and 2, for a place at `f`.
#[inline(always)]
fn cubic(f: f32) -> Vec4 {
    let others = [
        [0.0, 1.0, 1.0, 1.0],
        [-1.0, -1.0, 0.0, 0.0],
        [-2.0, -2.0, -2.0, -1.0],
    ];
    let scales = Vec4::new(-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0);
    (others.iter()).fold(scales, |product, to| product * (f + Vec4::from(*to)))
}

/// From the four nodes along each axis that start with the first of these.
#[inline(always)]
fn interpolated<S: Simd>(
    simd: S,
    nodes: &[[f32; 4]],
    [row, plane]: [usize; 2],
    within: [f32; 3],
) -> Vec4 {
    let (x, y, z) = (cubic(within[0]), cubic(within[1]), cubic(within[2]));
    let mut sums = f32x16::splat(simd, 0.0);
    for k in 0..4 {
        let mut of_plane = f32x16::splat(simd, 0.0);
        for j in 0..4 {
            let four = f32x16::from_slice(simd, nodes[k * plane + j * row..][..4].as_flattened());
            of_plane = four.mul_add(y[j], of_plane);
        }
        sums = of_plane.mul_add(z[k], sums);
    }
    Mat4::from_cols_array(&sums.into()) * x
}

/// A build for any x86 would call a function for each component.
fn floor(v: DVec3) -> I64Vec3 {
    let whole = v.as_i64vec3();
    whole - I64Vec3::from(whole.as_dvec3().cmpgt(v))
}

impl Grid {
    /// The values at those of some places that lie on this rank's blocks, each with its number.
    /// One in the parent's layers is left out, unless the level `is_last` and serves all space.
    pub fn sample<const N: usize>(
        &self,
        ranks: &dyn Ranks,
        (fields, kinds): ([&Field<f32>; N], [Kind; N]),
        places: &[DVec3],
        is_last: bool,
    ) -> Vec<(usize, [f32; N])> {
        let (halo, layout) = (self.around(2), &self.layout);
        let views = self.gather(ranks, &halo, fields, kinds);
        let mut by_block = vec![Vec::new(); layout.blocks().len()];
        let (mut last, cell_of) = (0, self.cell_finder(is_last));
        for (number, &place) in places.iter().enumerate() {
            let (node, within) = cell_of(place);
            if !self.block(last).contains(node) {
                let Some(block) = layout.block_at(node) else {
                    continue;
                };
                last = block;
            }
            by_block[last].push((number, node.map(|of| of as i32), within));
        }
        let own = layout
            .own_numbers()
            .filter(|&number| !by_block[number].is_empty());
        let of_block = |number: usize| {
            let is_deep = |node| {
                (self.depths(number))
                    .is_none_or(|of| is_last || of.at(node) >= PARENTS_LAYERS as i8)
            };
            let wanted = || {
                by_block[number]
                    .iter()
                    .filter(|of| is_deep(of.1.map(i64::from)))
            };
            // Rows are read four nodes at a time, so x is padded even where it is flat.
            let around = self.padded(&self.block(number), 2);
            let around = around.hull(&self.block(number).grown_along(0, 2));
            // Four of a node's values lie side by side, so that four nodes fill a vector.
            with_scratch(
                [N.div_ceil(4) * around.nodes()],
                |[nodes]: [&mut [[f32; 4]]; 1]| {
                    with_scratch([around.nodes(); N], |mut tiles| {
                        std::iter::zip(&views, &mut tiles)
                            .for_each(|(view, tile)| view.read(number, &around, tile));
                        for (nodes, tiles) in nodes.chunks_mut(around.nodes()).zip(tiles.chunks(4))
                        {
                            let [a, b, c, d] =
                                from_fn(|n| &tiles[n.min(tiles.len() - 1)][..nodes.len()]);
                            for (place, node) in nodes.iter_mut().enumerate() {
                                *node = [a[place], b[place], c[place], d[place]];
                            }
                        }
                    });
                    // Along a flat axis the four nodes are one.
                    let [_, row, plane] = around.steps();
                    let (count, mut found) =
                        (around.nodes(), Vec::with_capacity(by_block[number].len()));
                    dispatch!(Level::new(), simd => {
                        for &(number, node, within) in wanted() {
                            let first = around.offset(node.map(i64::from)) - 1 - row - plane;
                            let mut values = [0.0; N];
                            for (group, values) in values.chunks_mut(4).enumerate() {
                                let four = interpolated(simd, &nodes[group * count + first..], [row, plane], within);
                                values.copy_from_slice(&four.to_array()[..values.len()]);
                            }
                            found.push((number, values));
                        }
                    });
                    found
                },
            )
        };
        parallel::map(Vec::from_iter(own).into_iter(), of_block).concat()
    }

    /// What gives the lowest node of a place's cell, and where it lies in that.
    fn cell_finder(&self, is_last: bool) -> impl Fn(DVec3) -> ([i64; 3], [f32; 3]) {
        let (lattice, extent) = (self.tier.lattice, self.layout.extent());
        let room: Region = if is_last {
            extent
        } else {
            self.tier.cubes.bounds
        };
        let [low, high] = [room.low, room.high].map(super::as_vector);
        let (periodic, flat) = (
            self.layout.periodic().into(),
            self.layout.flat_axes().into(),
        );
        move |place| {
            let cells = DVec3::select(flat, DVec3::ZERO, lattice.cells(place));
            let cells = match (cells.cmpge(low) & cells.cmple(high - 1.0)).all() {
                true => cells,
                false => DVec3::select(
                    periodic,
                    cells - floor(cells / high).as_dvec3() * high,
                    cells.clamp(low, high - 1.0),
                ),
            };
            let node = floor(cells).min(I64Vec3::from(room.high) - 1);
            (
                node.to_array(),
                (cells - node.as_dvec3()).as_vec3().to_array(),
            )
        }
    }
}
