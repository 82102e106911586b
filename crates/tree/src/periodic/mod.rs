//! The field of all images of the top cells, beyond their neighbours.
//!
//! It depends only on the step between two cells, so it is a convolution over the grid: one dense
//! M2L for each Fourier mode. Complex numbers are `DVec2`, whose `rotate` is their product.
//! Along an open axis the grid is padded, so that the convolution does not wrap around.

mod background;
mod lattice_sums;
mod mode;
mod open_axes;

use lattice_sums::{LatticeSums, volume};
use mode::{CONJUGATE, ModeProduct};
use std::f64::consts::{PI, TAU};

use glam::{DVec2, IVec3};

use crate::harmonics::{alternating, each_pair, folding, norm, pair, taper};
use crate::octree::Grid;
use crate::parallel;
use crate::simd::{Level, Real};
pub(crate) use background::Background;

/// The far images of a grid, for expansions of one order.
pub(crate) struct FarImages {
    tops: Grid,
    /// The same, padded.
    grid: Grid,
    order: usize,
    /// For each mode, the lattice sums up to twice the order.
    spectrum: Vec<DVec2>,
    /// For each top cell, its multipoles and then its local expansion.
    expansions: Vec<DVec2>,
    spare: Vec<DVec2>,
    /// From normalised coefficients to plain ones, and back.
    scales: Vec<[f64; 2]>,
}

/// The background that cancels a unit charge adds this times `r²` to its potential.
fn background_curvature(grid: &Grid) -> Option<f64> {
    (!grid.open().any()).then(|| 2.0 * PI / (3.0 * volume(grid)))
}

impl FarImages {
    pub(crate) fn new(tops: &Grid, order: usize) -> Self {
        let grid = &tops.padded();
        let sums = LatticeSums::new(grid, 2 * order - 1);
        let size = pair(2 * order - 1, 0);
        let mut spectrum = vec![DVec2::ZERO; grid.top_count() * size];
        for_each_place(grid, &mut spectrum, |place, row| {
            sums.add_images(place, row)
        });
        transform(grid, -1.0, &mut spectrum, &mut Vec::new());
        if !grid.open().any() {
            for_each_place(grid, &mut spectrum, |place, row| sums.add_waves(place, row));
        }
        let scales = each_pair(order).map(|(n, m)| {
            let norm = norm(n, m) / taper(order, n);
            [
                1.0 / (folding(m) * norm),
                alternating(n) * folding(m) / (norm * grid.top_count() as f64),
            ]
        });
        let expansions = vec![DVec2::ZERO; grid.top_count() * pair(order, 0)];
        Self {
            tops: *tops,
            grid: *grid,
            order,
            spectrum,
            expansions,
            spare: Vec::new(),
            scales: scales.collect(),
        }
    }

    /// Whether it was made for a grid of this shape.
    pub(crate) fn suits(&self, grid: &Grid) -> bool {
        (self.tops.counts, self.tops.shape(), self.tops.reach)
            == (grid.counts, grid.shape(), grid.reach)
    }

    /// Turns multipoles, each with the index of its top cell, into the top cells' local expansions.
    /// Returns the net charge.
    ///
    /// The background's potential is `background_curvature × Σ q |t − s|²`, with each target `t` and
    /// source `s` measured from the centre of its own top cell. Its cross term is included here;
    /// the two squares are no harmonics and are left to the caller.
    pub(crate) fn convolve<'a, T: Real>(
        &mut self,
        simd: Level,
        multipoles: impl Iterator<Item = (u32, &'a [T])>,
    ) -> f64 {
        self.expansions.fill(DVec2::ZERO);
        for (top, multipole) in multipoles {
            let start = self.start_of(top);
            let row = self.expansions[start..].iter_mut();
            for ((into, [cos, sin]), scale) in
                row.zip(multipole.as_chunks::<2>().0).zip(&self.scales)
            {
                *into += DVec2::new(cos.wide(), -sin.wide()) * scale[0];
            }
        }
        transform(&self.grid, -1.0, &mut self.expansions, &mut self.spare);
        let (grid, order, spectrum, moments) =
            (&self.grid, self.order, &self.spectrum, &self.expansions);
        for_each_place(grid, &mut self.spare, |mode, locals| {
            let modes = [mode, (grid.counts - mode) % grid.counts]
                .map(|mode| grid.top_index(mode) as usize);
            simd.run(ModeProduct {
                order,
                modes,
                spectrum,
                moments,
                locals,
            });
        });
        // Mode 0 holds the sums over the box.
        let cross = 2.0 * background_curvature(grid).unwrap_or(0.0) * grid.top_count() as f64;
        self.spare[pair(1, 0)] += cross * moments[pair(1, 0)];
        self.spare[pair(1, 1)] += 2.0 * cross * moments[pair(1, 1)] * CONJUGATE;
        let net_charge = moments[0].x;
        std::mem::swap(&mut self.expansions, &mut self.spare);
        transform(grid, 1.0, &mut self.expansions, &mut self.spare);
        net_charge
    }

    /// Where a top cell's expansion is.
    fn start_of(&self, top: u32) -> usize {
        self.grid.top_index(self.tops.top_place(top)) as usize * pair(self.order, 0)
    }

    /// Adds the local expansion that the last convolution gave a top cell.
    pub(crate) fn add_local<T: Real>(&self, top: u32, local: &mut [T]) {
        let row = &self.expansions[self.start_of(top)..];
        for ((into, value), scale) in local
            .as_chunks_mut::<2>()
            .0
            .iter_mut()
            .zip(row)
            .zip(&self.scales)
        {
            into[0] += T::of(value.x * scale[1]);
            into[1] += T::of(value.y * scale[1]);
        }
    }
}

/// Works on the row of each top cell, or of each mode.
fn for_each_place(grid: &Grid, rows: &mut [DVec2], work: impl Fn(IVec3, &mut [DVec2]) + Sync) {
    let rows = rows.chunks_mut(rows.len() / grid.top_count()).enumerate();
    parallel::each(rows, |(index, row)| work(grid.top_place(index as u32), row));
}

/// The discrete Fourier transform over the top cells, an axis at a time. Axes are short.
fn transform(grid: &Grid, sign: f64, rows: &mut Vec<DVec2>, spare: &mut Vec<DVec2>) {
    spare.resize(rows.len(), DVec2::ZERO);
    for axis in (0..3).filter(|&axis| grid.counts[axis] > 1) {
        let count = grid.counts[axis];
        let phase = |step: i32| DVec2::from_angle(sign * TAU * f64::from(step) / f64::from(count));
        let phases: Vec<_> = (0..count).map(phase).collect();
        for_each_place(grid, spare, |mode, sums| {
            sums.fill(DVec2::ZERO);
            let mut place = mode;
            for step in 0..count {
                place[axis] = step;
                let phase = phases[(step * mode[axis] % count) as usize];
                let row = &rows[grid.top_index(place) as usize * sums.len()..];
                for (sum, value) in sums.iter_mut().zip(row) {
                    *sum += value.x * phase + value.y * phase.perp();
                }
            }
        });
        std::mem::swap(rows, spare);
    }
}
