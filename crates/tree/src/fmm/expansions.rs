//! The expansions of a tree's cells, in a buffer for each potential of each set.
//!
//! Fresh memory is dear, so the local expansions of a potential take the buffer of the multipoles
//! before it, which M2L is done with. The few multipoles that later passes read are copied first.

use crate::parallel;
use crate::simd::Real;
use crate::slices::{at_least, make_room};

const COPIES_A_TASK: usize = 256;

#[derive(Default)]
pub(super) struct Expansions<T> {
    /// Multipoles from the second on, and then local expansions from the first on.
    buffers: Vec<Vec<T>>,
    pub(super) potentials: usize,
    /// The reals of a multipole expansion. A lower order reads the start of each.
    pub(super) stride: usize,
    local_stride: usize,
    /// The source cells whose multipoles outlast M2L, in order.
    copied_cells: Vec<u32>,
    /// By cell, and then by potential.
    copies: Vec<T>,
}

impl<T: Real> Expansions<T> {
    /// Starts a sum.
    pub(super) fn make_room(&mut self, cells: usize, potentials: usize, stride: usize) {
        (self.potentials, self.stride) = (potentials, stride);
        let count = self.buffers.len().max(potentials + 1);
        self.buffers.resize_with(count, Vec::new);
        for buffer in self.multipoles() {
            at_least(buffer, cells * stride);
        }
    }

    /// Those of each potential, until M2L.
    pub(super) fn multipoles(&mut self) -> &mut [Vec<T>] {
        &mut self.buffers[1..=self.potentials]
    }

    /// Keeps the multipoles of some cells, which are in order, for [`Self::multipole`].
    pub(super) fn keep(&mut self, cells: &[u32]) {
        let (stride, all) = (self.stride, &self.buffers[1..=self.potentials]);
        cells.clone_into(&mut self.copied_cells);
        make_room(&mut self.copies, cells.len() * all.len() * stride);
        let copies = self.copies.chunks_mut(COPIES_A_TASK * all.len() * stride);
        let tasks = cells.chunks(COPIES_A_TASK).zip(copies);
        parallel::each(tasks, |(cells, copies)| {
            let starts = cells.iter().map(|&cell| cell as usize * stride);
            let own = starts.flat_map(|at| all.iter().map(move |all| &all[at..][..stride]));
            for (own, copy) in own.zip(copies.chunks_exact_mut(stride)) {
                copy.copy_from_slice(own);
            }
        });
    }

    /// The multipoles of a potential, and room for its local expansions. Each takes its turn.
    pub(super) fn turn(
        &mut self,
        potential: usize,
        cells: usize,
        stride: usize,
    ) -> ((&[T], usize), &mut [T]) {
        self.local_stride = stride;
        let (before, rest) = self.buffers.split_at_mut(potential + 1);
        let locals = at_least(&mut before[potential], cells * stride);
        ((&rest[0], self.stride), locals)
    }

    /// Those of each potential, after M2L.
    pub(super) fn locals(&mut self) -> &mut [Vec<T>] {
        &mut self.buffers[..self.potentials]
    }

    #[inline]
    pub(super) fn local(&self, cell: usize, potential: usize) -> &[T] {
        &self.buffers[potential][cell * self.local_stride..][..self.local_stride]
    }

    pub(super) fn local_mut(&mut self, cell: usize, potential: usize) -> &mut [T] {
        &mut self.buffers[potential][cell * self.local_stride..][..self.local_stride]
    }

    /// One of those that are kept.
    #[inline]
    pub(super) fn multipole(&self, cell: usize, potential: usize) -> &[T] {
        let place = self
            .copied_cells
            .partition_point(|&at| (at as usize) < cell);
        &self.copies[(place * self.potentials + potential) * self.stride..][..self.stride]
    }
}
