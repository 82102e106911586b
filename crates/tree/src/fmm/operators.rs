//! The translations of one order, which are built once and kept.

use std::sync::OnceLock;

use glam::{DVec3, I8Vec3};

use super::Layout;
use super::accuracy::order_at;
use super::error_model::{ErrorModel, Step};
use crate::harmonics::{Basis, Translation};
use crate::octree::{Grid, sides_of};
use crate::parallel;
use crate::periodic::FarImages;
use crate::simd::Real;

/// Mirrored so that the source's parent is on no low side, a source is −1 to 3 cells away.
const STEPS: usize = 5;
/// On one axis, the pairs of children of neighbouring parents that are each of those steps apart.
const PAIRS_AT_STEP: [f64; STEPS] = [1.0, 2.0, 3.0, 4.0, 2.0];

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
    /// By the number of derivatives.
    error_models: [OnceLock<ErrorModel>; 3],
}

/// The way from the source at a place to the target, unless they touch.
fn step(index: usize, nominal_order: usize, shape: DVec3) -> Option<(DVec3, Step)> {
    let digits = [index, index / STEPS, index / STEPS.pow(2)].map(|digit| digit % STEPS);
    let place = DVec3::from(digits.map(|digit| digit as f64 - 1.0));
    let distance = (place * shape).length();
    let share = digits
        .map(|digit| PAIRS_AT_STEP[digit] / 12.0)
        .iter()
        .product();
    (place.max_element() > 1.0).then(|| {
        let order = order_at(nominal_order, distance, shape);
        (
            -place * shape,
            Step {
                distance,
                order,
                share,
            },
        )
    })
}

impl<T: Real> Operators<T> {
    pub(super) fn new(layout: &Layout, nominal_order: usize) -> Self {
        let (shape, simd) = (layout.grid.shape(), layout.simd);
        let order = order_at(nominal_order, 2.0, shape);
        Self {
            nominal_order,
            shape,
            basis: Basis::new(order),
            upward: Translation::multipole_to_multipole(order, 0.5 * shape, simd),
            downward: Translation::local_to_local(order, -0.25 * shape, simd),
            across: Vec::new(),
            far_images: None,
            error_models: Default::default(),
        }
    }

    /// Builds M2L and the far images, if the layout has a use for them.
    pub(super) fn prepare(&mut self, layout: &Layout) {
        if self.far_images.is_none() && layout.grid.period.is_some() {
            self.far_images = Some(FarImages::new(&layout.grid, self.basis.order));
        }
        let mut tasks = layout.tasks.iter();
        if self.across.is_empty() && tasks.any(|task| !task.family_pairs.is_empty()) {
            let steps = (0..STEPS.pow(3)).map(|index| step(index, self.nominal_order, self.shape));
            let build = |(vector, step): (DVec3, Step)| {
                let face_each_other = (vector / self.shape).abs().element_sum() < 2.5;
                Translation::multipole_to_local(step.order, vector, face_each_other, layout.simd)
            };
            self.across = parallel::map(steps, |step| step.map(build));
        }
    }

    pub(super) fn suits(&self, grid: &Grid) -> bool {
        self.shape == grid.shape()
            && self
                .far_images
                .as_ref()
                .is_none_or(|images| images.suits(grid))
    }

    pub(super) fn error_model(&self, derivatives: usize) -> &ErrorModel {
        self.error_models[derivatives].get_or_init(|| {
            let steps = (0..STEPS.pow(3)).filter_map(|at| step(at, self.nominal_order, self.shape));
            let steps: Vec<_> = steps.map(|(_, step)| step).collect();
            ErrorModel::new(self.basis.order, self.shape, &steps, derivatives)
        })
    }

    /// M2L between children of parents whose `side` is nowhere negative, unless they touch.
    #[inline]
    pub(super) fn across(&self, side: I8Vec3, target: u8, source: u8) -> Option<&Translation<T>> {
        let place = (side * 2 + sides_of(source) - sides_of(target) + 1).as_usizevec3();
        self.across[place.x + STEPS * (place.y + STEPS * place.z)].as_ref()
    }
}
