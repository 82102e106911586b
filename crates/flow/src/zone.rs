//! Where a flow is to have which spacing.

use crate::boundary::{Side, Sides};
use crate::{DVec3, Lattice};

/// The share of the flow's speed that a level's shortest waves may have before a finer one is added.
pub const USUAL_TOLERANCE: f64 = 1e-3;

/// Bounds on the spacing within a box.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// They may be infinite.
    pub corners: [DVec3; 2],
    /// The flow gets no finer spacing there, though a body does.
    pub finest: Option<f64>,
    /// It gets no coarser one.
    pub coarsest: Option<f64>,
}

impl Zone {
    /// A box with no bounds yet.
    pub fn new(corners: [DVec3; 2]) -> Self {
        Self {
            corners,
            finest: None,
            coarsest: None,
        }
    }

    /// The finest and the coarsest level that it allows. A spacing that was snapped still counts.
    pub(crate) fn levels(&self, lattice: &Lattice) -> [usize; 2] {
        let doublings = |spacing: f64| (spacing / lattice.mean_spacing()).log2();
        let coarsest = self
            .coarsest
            .map_or(usize::MAX, |of| (doublings(of) + 0.01) as usize);
        let finest = self
            .finest
            .map_or(0, |of| (doublings(of) - 0.01).ceil() as usize);
        [finest.min(coarsest), coarsest]
    }

    /// Why it cannot be kept to in a flow, if it cannot.
    pub(crate) fn fault(&self, lattice: &Lattice, sides: Sides) -> Option<&'static str> {
        let ([low, high], flat) = (self.corners, lattice.flat_axes());
        let is_endless = |(axis, end, side): (usize, usize, Side)| {
            side == Side::Unbounded && self.corners[end][axis].is_infinite()
        };
        let [finest, coarsest] = [self.finest, self.coarsest];
        Some(
            if !(0..3).all(|axis| flat[axis] || low[axis] < high[axis]) {
                "`max` must exceed `min` along each axis"
            } else if finest.or(coarsest).is_none() {
                "give `finest`, `coarsest` or both"
            } else if !finest
                .iter()
                .chain(&coarsest)
                .all(|&of| of > 0.0 && of.is_finite())
            {
                "a spacing must be positive and finite"
            } else if coarsest.is_some_and(|of| of < 0.99 * lattice.mean_spacing()) {
                "`coarsest` is below domain.spacing, which is the finest that there is"
            } else if finest
                .zip(coarsest)
                .is_some_and(|(finest, coarsest)| finest > coarsest)
            {
                "`finest` is above `coarsest`"
            } else if coarsest.is_some() && sides.each().any(is_endless) {
                "with `coarsest` it must end where the domain is unbounded, or it needs endless particles"
            } else {
                return None;
            },
        )
    }
}
