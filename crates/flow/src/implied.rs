//! What follows from a setup: whether it has levels, and where its rules hold.

use crate::boundary::Side;
use crate::space::faces_of;
use crate::zone::USUAL_TOLERANCE;
use crate::{DVec3, Rule, Setup};

impl Setup {
    /// The force that answers the flow, and the sources: for each velocity and scalar, its rate.
    pub(crate) fn rates(&self) -> impl Iterator<Item = Option<&dyn Rule>> {
        let force = (0..3).map(|axis| Some(&*self.feedback.as_ref()?[axis]));
        force.chain(self.scalars.iter().map(|of| of.source.as_deref()))
    }

    /// Whether any of those names a place, and so may stir any part of the box.
    pub(crate) fn has_local_rates(&self) -> bool {
        self.rates().flatten().any(|rule| rule.varies_in_space())
    }

    /// Whether the force that answers the flow does. A coarse level's nodes would misjudge it.
    pub(crate) fn has_local_feedback(&self) -> bool {
        self.feedback
            .iter()
            .flatten()
            .any(|rule| rule.varies_in_space())
    }

    /// The corners within which rules are evaluated. Beyond an open face they go on as on it.
    pub(crate) fn limits(&self) -> [DVec3; 2] {
        faces_of(&self.lattice, self.sides(), |side| side == Side::Open)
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
        let fixed = self
            .zones
            .iter()
            .map(|zone| zone.levels(&self.lattice)[1])
            .min();
        let follows = match fixed {
            None => level > 0 && self.sides().has(Side::Open),
            Some(finest) => level > finest || finest == usize::MAX,
        };
        self.adapt.or(follows.then_some(USUAL_TOLERANCE))
    }
}
