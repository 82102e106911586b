//! The translations of one order, which are built once and kept.

use std::sync::OnceLock;

use glam::DVec3;

use super::accuracy::{decay_of_waves, order_for};
use super::error_model::ErrorModel;
use super::layout::Layout;
use crate::harmonics::{Basis, FamilyShifts, PlaneWaves, Turn};
use crate::octree::Grid;
use crate::parallel;
use crate::periodic::FarImages;
use crate::simd::Real;

pub(super) struct Operators<T> {
    /// The order for cubic cells, from which the others follow.
    pub(super) nominal_order: usize,
    shape: DVec3,
    pub(super) basis: Basis<T>,
    turn: Turn<T>,
    /// M2M and L2L.
    pub(super) families: FamilyShifts<T>,
    /// M2L along each axis.
    pub(super) across: Vec<PlaneWaves<T>>,
    pub(super) far_images: Option<FarImages>,
    /// By the number of derivatives.
    error_models: [OnceLock<ErrorModel>; 3],
}

impl<T: Real> Operators<T> {
    pub(super) fn new(layout: &Layout, nominal_order: usize) -> Self {
        let (shape, simd) = (layout.grid.shape(), layout.simd);
        let basis = Basis::new(order_for(nominal_order, shape));
        let turn = Turn::new(basis.order, simd);
        Self {
            nominal_order,
            shape,
            families: FamilyShifts::new(&basis, &turn, shape, simd),
            basis,
            turn,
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
        if self.across.is_empty() && !layout.routes.senders.is_empty() {
            let (basis, decay) = (&self.basis, decay_of_waves(self.nominal_order));
            let build =
                |axis| PlaneWaves::new(basis, &self.turn, decay, self.shape, axis, layout.simd);
            self.across = parallel::map(0..3, build);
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
            let decay = decay_of_waves(self.nominal_order);
            ErrorModel::new(self.basis.order, decay, self.shape, derivatives)
        })
    }
}
