//! From a tolerance to an order, a precision and a leaf size, by fixed rules.

use glam::DVec3;

use crate::octree::{Extent, Grid};

/// How hard a sum works.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Effort {
    pub(super) order: usize,
    /// Whether it works in `f64`.
    pub(super) double: bool,
    /// Whether `1/r` is refined to the last digit of the type.
    pub(super) fine: bool,
}

impl Effort {
    pub(super) fn first(tolerance: f64) -> Self {
        let digits = -tolerance.log10();
        let double = f64::from(tolerance < 1e-6) == 1.0;
        let fine = tolerance < if double { 1e-10 } else { 5e-4 };
        Self {
            order: (3.6 * digits - 2.0).ceil().max(4.0) as usize,
            double,
            fine,
        }
    }

    /// The points a leaf at which the near and the far field cost the same.
    pub(super) fn occupancy(&self) -> f64 {
        10.0 + 0.9 * (self.order as f64).powf(1.5)
    }

    /// The most points in a leaf: halfway, by ratio, to the parent of the best ones.
    pub(super) fn capacity(&self) -> usize {
        (2.6 * self.occupancy()) as usize
    }

    /// The points for which summing each costs as much as P2L and M2P together.
    pub(super) fn few_points(&self) -> u32 {
        (0.8 * (self.order * self.order) as f64) as u32
    }

    /// The tiling of a periodic box that should take the least time.
    pub(super) fn cheapest(
        &self,
        grids: impl Iterator<Item = Grid>,
        extent: &Extent,
    ) -> Option<Grid> {
        let (best, points) = (self.occupancy(), extent.count as f64);
        let cycles = |grid: &Grid| {
            let (order, tops) = (
                order_at(self.order, 2.0, grid.shape()) as f64,
                grid.top_count() as f64,
            );
            let mut occupancy = points / tops;
            for _ in 0..grid.deepest {
                occupancy /= if occupancy > self.capacity() as f64 {
                    8.0
                } else {
                    1.0
                };
            }
            let neighbours = f64::from(2 * grid.reach + 1).powi(3);
            let near = neighbours * (occupancy + 8.0).min(points);
            let far = 27.0 * best * best / occupancy.max(1.0) * (order / self.order as f64).powi(3);
            let images = tops * order * order * (order * order + 600.0);
            0.5 * points * (near + far) + images
        };
        grids.min_by(|a, b| cycles(a).total_cmp(&cycles(b)))
    }
}

/// The order of M2L over `distance` units that errs as little as `nominal` does between cubes
/// two apart.
pub(super) fn order_at(nominal: usize, distance: f64, shape: DVec3) -> usize {
    let (radius, offset) = (0.9, 1.0);
    let stretch = (shape.length_squared() / 3.0).sqrt();
    let rate = |distance: f64| (distance / radius).ln();
    (offset + (nominal as f64 - offset) * rate(2.0) / rate(distance / stretch) + 0.7) as usize
}
