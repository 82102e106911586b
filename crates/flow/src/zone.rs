//! Where a flow is to have which spacing.

use crate::boundary::Side;
use crate::{DVec3, Setup};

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
    pub(crate) fn levels(&self, setup: &Setup) -> [usize; 2] {
        let doublings = |spacing: f64| (spacing / setup.lattice.mean_spacing()).log2();
        let coarsest = self
            .coarsest
            .map_or(usize::MAX, |of| (doublings(of) + 0.01) as usize);
        let finest = self
            .finest
            .map_or(0, |of| (doublings(of) - 0.01).ceil() as usize);
        [finest.min(coarsest), coarsest]
    }

    /// Why it cannot be kept to in a flow, if it cannot.
    pub(crate) fn fault(&self, setup: &Setup) -> Option<&'static str> {
        let ([low, high], flat) = (self.corners, setup.lattice.flat_axes());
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
            } else if coarsest.is_some_and(|of| of < 0.99 * setup.lattice.mean_spacing()) {
                "`coarsest` is below domain.spacing, which is the finest that there is"
            } else if finest
                .zip(coarsest)
                .is_some_and(|(finest, coarsest)| finest > coarsest)
            {
                "`finest` is above `coarsest`"
            } else if coarsest.is_some() && setup.sides().each().any(is_endless) {
                "with `coarsest` it must end where the domain is unbounded, or it needs endless particles"
            } else {
                return None;
            },
        )
    }
}

impl Setup {
    /// Whether the spacing varies within the box.
    pub fn is_refined(&self) -> bool {
        self.adapt.is_some() || !self.zones.is_empty()
    }

    /// Whether it runs on nested levels, as every flow that goes on beyond its box does.
    pub(crate) fn is_nested(&self) -> bool {
        self.scheme.stays_on_nodes() && (self.is_refined() || self.sides().has_edge())
    }

    /// Whether the finest level goes wherever there is vorticity.
    pub(crate) fn keeps_vorticity_on_finest(&self) -> bool {
        !self.is_refined() && !self.sides().has(Side::Open)
    }

    /// Whether the energy that is counted is that of the disturbance to the stream, in all space.
    pub(crate) fn counts_disturbance(&self) -> bool {
        let sides = self.sides();
        sides.is_sparse() && sides.ways_out() > 1 && !sides.has(Side::NoSlip)
    }

    /// If a level goes wherever the flow needs it, the tolerance for that.
    pub(crate) fn tolerance_on(&self, level: usize) -> Option<f64> {
        let fixed = self.zones.iter().map(|zone| zone.levels(self)[1]).min();
        let follows = match fixed {
            None => level > 0 && self.sides().has(Side::Open),
            Some(finest) => level > finest || finest == usize::MAX,
        };
        self.adapt.or(follows.then_some(USUAL_TOLERANCE))
    }
}
