//! A cell list: particles sorted into columns along x, so that neighbours come in a few long runs.

use glam::DVec3;
use std::ops::Range;

/// Cells to a cutoff along each axis. Thin cells along x cost no extra runs.
const CELLS_A_CUTOFF: DVec3 = DVec3::new(8.0, 2.0, 2.0);

/// A grid with more cells than this for each particle is mostly empty, and a k-d tree serves better.
const MOST_CELLS_A_PARTICLE: f64 = 16.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Cells {
    corner: DVec3,
    cutoff: f64,
    counts: [usize; 3],
    /// The place in sorted order of each cell's first particle, and the total.
    starts: Vec<u32>,
}

impl Cells {
    /// Lays a grid over the points and fills `order` with their indices, cell by cell.
    /// Returns false, and sorts nothing, for a cloud that a grid does not suit.
    pub fn sort(&mut self, points: &[DVec3], cutoff: f64, order: &mut Vec<u32>) -> bool {
        let first = points.first().copied().unwrap_or_default();
        let widen = |(low, high): (DVec3, DVec3), &x: &DVec3| (low.min(x), high.max(x));
        let (low, high) = points.iter().fold((first, first), widen);
        (self.corner, self.cutoff) = (low, cutoff);
        let counts = self.in_cells(high).floor() + 1.0;
        if counts.element_product() > MOST_CELLS_A_PARTICLE * (points.len() + 64) as f64 {
            return false;
        }
        self.counts = counts.to_array().map(|count| count as usize);
        let mut starts = std::mem::take(&mut self.starts);
        starts.clear();
        starts.resize(self.counts.iter().product::<usize>() + 2, 0);
        for &x in points {
            starts[self.cell_of(x) + 2] += 1;
        }
        for cell in 2..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        order.resize(points.len(), 0);
        for (index, &x) in points.iter().enumerate() {
            let next = &mut starts[self.cell_of(x) + 1];
            order[*next as usize] = index as u32;
            *next += 1;
        }
        self.starts = starts;
        true
    }

    #[inline(always)]
    fn in_cells(&self, x: DVec3) -> DVec3 {
        (x - self.corner) * (CELLS_A_CUTOFF / self.cutoff)
    }

    fn cell_of(&self, x: DVec3) -> usize {
        let [i, j, k] = self.in_cells(x).to_array().map(|cells| cells as usize);
        (k * self.counts[1] + j) * self.counts[0] + i
    }

    /// Fills `runs` with ranges of the sorted particles that hold all within the cutoff of `target`.
    #[inline(always)]
    pub fn runs_near(&self, target: DVec3, runs: &mut Vec<Range<usize>>) {
        let at = self.in_cells(target);
        // The margin keeps a particle right on the cutoff from being lost to rounding.
        let radius = CELLS_A_CUTOFF * (1.0 + 1e-9);
        let span = |axis: usize, half: f64| {
            let cell = |cells: f64| (cells as u32 as usize).min(self.counts[axis]);
            cell(at[axis] - half)..cell(at[axis] + half + 1.0)
        };
        let gap = |axis: usize, cell: usize| {
            ((f64::from(cell as u32) + 0.5 - at[axis]).abs() - 0.5).max(0.0) * radius[axis].recip()
        };
        runs.clear();
        for k in span(2, radius.z) {
            for j in span(1, radius.y) {
                let chord = 1.0 - gap(1, j).powi(2) - gap(2, k).powi(2);
                if chord >= 0.0 {
                    let cells = span(0, radius.x * chord.sqrt());
                    let row = &self.starts[(k * self.counts[1] + j) * self.counts[0]..];
                    runs.push(row[cells.start] as usize..row[cells.end] as usize);
                }
            }
        }
    }
}
