//! Values on a slab of the lattice, and separable convolutions of them.

use crate::error::{Error, check_length};
use crate::stencil::Stencil;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use glam::{DMat3, DVec3};
use rayon::prelude::*;
use rles_lattice::{Slab, Stencil as Pass, with_scratch};
use std::marker::PhantomData;

/// A task takes this many rows of one plane through all three passes, so that they stay in cache.
const ROWS_A_TASK: usize = 32;

/// Values on a slab's nodes, with the neighbouring planes that a stencil needs.
///
/// `T` is an `f64` or a vector of them. Beyond the face of an open box the field keeps the face's
/// value.
pub struct Field<'a, T> {
    rows: Rows<'a>,
    item: PhantomData<T>,
}

impl<'a, T: Pod + Send + Sync> Field<'a, T> {
    /// `own` covers the slab, and `halo` the planes of [`Slab::halo`]`(reach)`.
    pub fn new(slab: &'a Slab, own: &'a [T], halo: &'a [T], reach: usize) -> Result<Self, Error> {
        const { assert!(size_of::<T>().is_multiple_of(8) && align_of::<T>() == 8) };
        let borrowed = slab.halo(reach);
        check_length("nodes", slab.nodes().len(), own.len())?;
        check_length(
            "halo nodes",
            borrowed.len() * slab.lattice.plane_nodes(),
            halo.len(),
        )?;
        let width = size_of::<T>() / 8;
        let length = slab.lattice.plane_nodes() * width;
        let plane = |z: isize| -> &'a [f64] {
            let z = slab.lattice.nearest_index(2, z);
            match borrowed.binary_search(&z) {
                Ok(place) => &cast_slice(halo)[place * length..][..length],
                Err(_) => &cast_slice(own)[(z - slab.planes.start) * length..][..length],
            }
        };
        let planes =
            slab.planes.start as isize - reach as isize..(slab.planes.end + reach) as isize;
        let rows = Rows {
            slab,
            planes: planes.map(plane).collect(),
            reach,
            width,
        };
        Ok(Self {
            rows,
            item: PhantomData,
        })
    }

    /// Applies one stencil along each axis. `finish` may then change each stretch of `out` while it
    /// is in cache; it is given the stretch's place in `out`.
    pub fn convolve(
        &self,
        stencils: [&Stencil; 3],
        out: &mut [T],
        finish: &(dyn Fn(usize, &mut [T]) + Sync),
    ) -> Result<(), Error> {
        self.rows.check(&stencils, out.len())?;
        let rows = &self.rows;
        rows.tasks(out).into_par_iter().for_each(|(start, out)| {
            rows.smooth(stencils.map(Stencil::on_blocks), start, cast_slice_mut(out));
            finish(start, out);
        });
        Ok(())
    }
}

impl Field<'_, DVec3> {
    /// The field smoothed by `stencil` along each axis, and the gradient of that.
    pub fn gradients(
        &self,
        stencil: &Stencil,
        value: &mut [DVec3],
        gradient: &mut [DMat3],
    ) -> Result<(), Error> {
        self.rows.check(&[stencil], value.len())?;
        check_length("gradients", value.len(), gradient.len())?;
        let tasks = (self.rows.tasks(value), self.rows.tasks(gradient));
        tasks
            .into_par_iter()
            .for_each(|((start, value), (_, gradient))| {
                self.rows.differentiate(stencil, start, value, gradient);
            });
        Ok(())
    }
}

/// A field as rows of plain numbers, `width` to a node.
struct Rows<'a> {
    slab: &'a Slab,
    /// The slab's planes, and `reach` more on each side.
    planes: Vec<&'a [f64]>,
    reach: usize,
    width: usize,
}

impl Rows<'_> {
    fn check(&self, stencils: &[&Stencil], results: usize) -> Result<(), Error> {
        let needed = stencils
            .iter()
            .map(|stencil| stencil.reach())
            .fold(self.reach, usize::max);
        check_length("halo planes a side", needed, self.reach)?;
        check_length("results", self.slab.nodes().len(), results)
    }

    fn tasks<'b, T>(&self, out: &'b mut [T]) -> Vec<(usize, &'b mut [T])> {
        let [nx, ny, _] = self.slab.lattice.counts;
        let rows = ny.div_ceil(ny.div_ceil(ROWS_A_TASK));
        let mut start = 0;
        let placed = |task: &'b mut [T]| {
            start += task.len();
            (start - task.len(), task)
        };
        let planes = out.chunks_mut(nx * ny);
        planes
            .flat_map(|plane| plane.chunks_mut(rows * nx))
            .map(placed)
            .collect()
    }

    /// The numbers in a row, and in a row with its margins along x.
    fn lengths(&self) -> (usize, usize) {
        let row = self.slab.lattice.counts[0] * self.width;
        (row, row + 2 * self.reach * self.width)
    }

    fn smooth(&self, [along_x, along_y, along_z]: [&Pass; 3], start: usize, out: &mut [f64]) {
        let (row, padded) = self.lengths();
        let block = out.len() + 2 * self.reach * row;
        with_scratch([block, padded], |[block, padded]| {
            self.along_z(along_z, start, block);
            for (j, out) in out.chunks_mut(row).enumerate() {
                self.along_y(along_y, block, j, padded);
                self.along_x(along_x, padded, out);
            }
        });
    }

    fn differentiate(
        &self,
        stencil: &Stencil,
        start: usize,
        value: &mut [DVec3],
        gradient: &mut [DMat3],
    ) {
        let (row, padded) = self.lengths();
        let nx = self.slab.lattice.counts[0];
        let block = (value.len() / nx + 2 * self.reach) * row;
        let [by_x, by_y, by_z] = self
            .slab
            .lattice
            .spacing
            .to_array()
            .map(|h| stencil.slope(h));
        let plain = stencil.on_blocks();
        let lengths = [block, block, padded, row, row, row];
        with_scratch(lengths, |[smooth, sloped, padded, dx, dy, dz]| {
            self.along_z(plain, start, smooth);
            self.along_z(&by_z, start, sloped);
            for (j, (value, gradient)) in value
                .chunks_mut(nx)
                .zip(gradient.chunks_mut(nx))
                .enumerate()
            {
                self.along_y(plain, smooth, j, padded);
                self.along_x(plain, padded, cast_slice_mut(value));
                self.along_x(&by_x, padded, dx);
                self.along_y(&by_y, smooth, j, padded);
                self.along_x(plain, padded, dy);
                self.along_y(plain, sloped, j, padded);
                self.along_x(plain, padded, dz);
                let [dx, dy, dz] = [&*dx, dy, dz].map(cast_slice::<f64, DVec3>);
                for (i, gradient) in gradient.iter_mut().enumerate() {
                    *gradient = DMat3::from_cols(dx[i], dy[i], dz[i]);
                }
            }
        });
    }

    /// Fills `block` with the task's rows, which begin at node `start`, and `reach` more each side.
    fn along_z(&self, pass: &Pass, start: usize, block: &mut [f64]) {
        let lattice = &self.slab.lattice;
        let [_, first_row, plane] = lattice.indices(start);
        let (row, _) = self.lengths();
        for (j, out) in block.chunks_mut(row).enumerate() {
            let y = lattice.nearest_index(1, (first_row + j) as isize - self.reach as isize);
            let neighbour =
                |k| &self.planes[(plane + self.reach).wrapping_add_signed(k)][y * row..];
            pass.across(&neighbour, out);
        }
    }

    /// Fills `padded` with row `j` of the task, and its margins along x.
    fn along_y(&self, pass: &Pass, block: &[f64], j: usize, padded: &mut [f64]) {
        let (row, _) = self.lengths();
        let neighbour = |k| &block[(j + self.reach).wrapping_add_signed(k) * row..];
        pass.across(&neighbour, &mut padded[self.reach * self.width..][..row]);
        let lattice = &self.slab.lattice;
        let place = |x: isize| self.reach.wrapping_add_signed(x) * self.width;
        for k in 0..self.reach as isize {
            for x in [-1 - k, lattice.counts[0] as isize + k] {
                let source = place(lattice.nearest_index(0, x) as isize);
                padded.copy_within(source..source + self.width, place(x));
            }
        }
    }

    fn along_x(&self, pass: &Pass, padded: &[f64], out: &mut [f64]) {
        pass.across(
            &|k| &padded[self.reach.wrapping_add_signed(k) * self.width..],
            out,
        );
    }
}
