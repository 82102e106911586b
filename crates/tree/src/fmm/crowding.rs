//! How far the error of some targets may lie above the model's.
//!
//! The model gives the mean square over all places around a source cell. Targets that take up a
//! share of those places can have that mean over their share, if all the error is there.

use glam::DVec3;

use crate::octree::{Extent, Grid};

/// The cells across the places around a source: those of one parent at least, and of M2L at most.
const CELLS_ACROSS: [f64; 2] = [2.0, 6.0];
/// This keeps products finite.
pub(super) const MOST_DOUBT: f64 = 1e60;

#[derive(Default)]
pub(super) struct Crowding {
    /// For each level, the side of a cube that holds the places at which targets could be.
    rooms: Vec<f64>,
}

impl Crowding {
    /// `extent` is that of all ranks.
    pub(super) fn new(grid: &Grid, levels: usize, extent: &Extent) -> Self {
        let room = |level: usize| {
            let unit = grid.unit(level as u8);
            let [fewest, most] = CELLS_ACROSS.map(|cells| cells * unit * grid.shape());
            let (open, period) = (extent.span().max(fewest), grid.period.unwrap_or_default());
            let sides = DVec3::select(grid.open(), open, period).min(most);
            unit * (sides / unit).element_product().cbrt()
        };
        Self {
            rooms: (0..levels).map(room).collect(),
        }
    }

    /// The factor on the squared error of a level, for targets in a bunch of this width.
    pub(super) fn at(&self, level: u8, width: f64) -> f64 {
        let ratio = self.rooms[usize::from(level)] / width;
        ratio.powi(3).clamp(1.0, MOST_DOUBT)
    }
}
