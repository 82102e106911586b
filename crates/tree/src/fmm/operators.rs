//! The translations of one order, which are built once and kept.

use glam::{DVec3, I8Vec3};
use rayon::prelude::*;

use super::accuracy::order_at;
use crate::harmonics::{Basis, Translation};
use crate::octree::{Grid, sides_of};
use crate::periodic::FarImages;
use crate::simd::Real;

/// Mirrored so that the source's parent is on no low side, a source is −1 to 3 cells away.
const STEPS: usize = 5;

pub(super) struct Operators<T> {
    /// The order for cubic cells, from which the others follow.
    pub(super) nominal_order: usize,
    shape: DVec3,
    pub(super) basis: Basis<T>,
    /// M2M from the child in octant 0.
    pub(super) upward: Translation<T>,
    /// L2L to the child in octant 0.
    pub(super) downward: Translation<T>,
    /// M2L by the source's place, for those that do not touch.
    across: Vec<Option<Translation<T>>>,
    pub(super) far_images: Option<FarImages>,
}

impl<T: Real> Operators<T> {
    pub(super) fn new(grid: &Grid, nominal_order: usize) -> Self {
        let shape = grid.shape();
        let order = order_at(nominal_order, 2.0, shape);
        let across = (0..STEPS.pow(3)).into_par_iter().map(|index| {
            let place = [index, index / STEPS, index / STEPS.pow(2)]
                .map(|digit| (digit % STEPS) as f64 - 1.0);
            let (place, step) = (DVec3::from(place), -DVec3::from(place) * shape);
            let order = order_at(nominal_order, step.length().max(2.0), shape);
            (place.max_element() > 1.0).then(|| Translation::multipole_to_local(order, step))
        });
        Self {
            nominal_order,
            shape,
            basis: Basis::new(order),
            upward: Translation::multipole_to_multipole(order, 0.5 * shape),
            downward: Translation::local_to_local(order, -0.25 * shape),
            across: across.collect(),
            far_images: grid.period.map(|_| FarImages::new(grid, order)),
        }
    }

    pub(super) fn suits(&self, grid: &Grid) -> bool {
        self.shape == grid.shape()
            && self
                .far_images
                .as_ref()
                .is_none_or(|images| images.suits(grid))
    }

    /// M2L between children of parents whose `side` is nowhere negative, unless they touch.
    #[inline]
    pub(super) fn across(&self, side: I8Vec3, target: u8, source: u8) -> Option<&Translation<T>> {
        let place = (side * 2 + sides_of(source) - sides_of(target) + 1).as_usizevec3();
        self.across[place.x + STEPS * (place.y + STEPS * place.z)].as_ref()
    }
}
