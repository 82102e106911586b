//! A solid as filled cells, to find its separate parts.

use glam::{DVec3, IVec3};
use rles_shapes::Solid;

/// A larger solid gets cells that are coarser than the lattice's.
const MOST_CELLS: f64 = 4e6;

/// The layers of a ground plate have this share of the cells of the fullest layer.
const PLATE_SHARE: f64 = 0.9;
/// What stands on it covers no more than this share. A hill or a dome narrows by degrees.
const MOST_COVER: f64 = 0.8;
/// It is at least this many times as long as it is thick.
const PLATE_ASPECT: usize = 8;

/// The cells of a box whose centres lie in a solid.
pub(super) struct Voxels {
    pub corner: DVec3,
    pub cell: DVec3,
    counts: IVec3,
    filled: Vec<bool>,
}

impl Voxels {
    pub fn of(solid: &Solid, [low, high]: [DVec3; 2], spacing: f64) -> Self {
        let counts_at = |side: f64| ((high - low) / side).round().max(DVec3::ONE);
        let mut side = spacing;
        while counts_at(side).element_product() > MOST_CELLS {
            side *= 1.1;
        }
        let counts = counts_at(side);
        let mut voxels = Self {
            corner: low,
            cell: (high - low) / counts,
            counts: counts.as_ivec3(),
            filled: vec![false; counts.element_product() as usize],
        };
        voxels.fill(solid, [IVec3::ZERO, voxels.counts]);
        voxels
    }

    fn index(&self, cell: IVec3) -> usize {
        (cell.x + self.counts.x * (cell.y + self.counts.y * cell.z)) as usize
    }

    /// Halves a block until it lies on one side of the surface.
    fn fill(&mut self, solid: &Solid, [low, high]: [IVec3; 2]) {
        let centre = self.corner + 0.5 * (low + high).as_dvec3() * self.cell;
        let radius = 0.5 * ((high - low - 1).as_dvec3() * self.cell).length();
        let at_centre = || (high - low == IVec3::ONE).then(|| solid.distance(centre) < 0.0);
        match solid.holds_ball(centre, radius).or_else(at_centre) {
            Some(true) => self.set([low, high], true),
            Some(false) => {}
            None => {
                let axis = (high - low).max_position();
                let middle = low[axis].midpoint(high[axis]);
                let mut halves = [[low, high]; 2];
                (halves[0][1][axis], halves[1][0][axis]) = (middle, middle);
                halves.into_iter().for_each(|half| self.fill(solid, half));
            }
        }
    }

    fn set(&mut self, block: [IVec3; 2], is_filled: bool) {
        for cell in cells_in(block) {
            let index = self.index(cell);
            self.filled[index] = is_filled;
        }
    }

    /// Removes a thin plate at the low (0) or high (1) end of an axis, if something stands on it.
    pub fn remove_plate(&mut self, axis: usize, end: usize) -> bool {
        let mut layers = vec![0.0; self.counts[axis] as usize];
        for cell in cells_in([IVec3::ZERO, self.counts]) {
            layers[cell[axis] as usize] += f64::from(self.filled[self.index(cell)]);
        }
        if end == 1 {
            layers.reverse();
        }
        let fullest = layers.iter().copied().fold(0.0, f64::max);
        let is_full = |cells: &&f64| **cells >= PLATE_SHARE * fullest;
        let thickness = layers.iter().take_while(is_full).count();
        let length = self.counts[(axis + 1) % 3].max(self.counts[(axis + 2) % 3]);
        let cover = layers.get(thickness).map_or(0.0, |cells| cells / fullest);
        let is_thin = (1..=length as usize / PLATE_ASPECT).contains(&thickness);
        let is_plate = is_thin && cover > 0.0 && cover <= MOST_COVER;
        if is_plate {
            let mut plate = [IVec3::ZERO, self.counts];
            plate[1 - end][axis] = [thickness, layers.len() - thickness][end] as i32;
            self.set(plate, false);
        }
        is_plate
    }

    /// The cells of each part. Those that touch at a corner are of one part, as in a thin sheet.
    pub fn into_parts(mut self) -> Vec<Vec<IVec3>> {
        let mut parts = Vec::new();
        for seed in cells_in([IVec3::ZERO, self.counts]) {
            let (mut part, mut done) = (Vec::from_iter(self.take(seed)), 0);
            while let Some(&cell) = part.get(done) {
                let around = [(cell - 1).max(IVec3::ZERO), (cell + 2).min(self.counts)];
                part.extend(cells_in(around).filter_map(|other| self.take(other)));
                done += 1;
            }
            parts.extend((done > 0).then_some(part));
        }
        parts
    }

    /// Empties a cell, and gives it back if it was filled.
    fn take(&mut self, cell: IVec3) -> Option<IVec3> {
        let index = self.index(cell);
        std::mem::take(&mut self.filled[index]).then_some(cell)
    }
}

/// From `low` up to `high`, which is left out.
pub(super) fn cells_in([low, high]: [IVec3; 2]) -> impl Iterator<Item = IVec3> {
    let row = move |y, z| (low.x..high.x).map(move |x| IVec3::new(x, y, z));
    (low.z..high.z).flat_map(move |z| (low.y..high.y).flat_map(move |y| row(y, z)))
}
