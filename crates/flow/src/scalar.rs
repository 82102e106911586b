//! What a flow carries beside its momentum, such as heat or dye.

use crate::boundary::Side;
use crate::space::faces_of;
use crate::{DVec3, Rule, Setup};
use std::sync::Arc;

/// What holds for a scalar on a wall, an inflow or a body. Its rule reads place and time.
#[derive(Clone)]
#[non_exhaustive]
pub enum Condition {
    /// The scalar has this value there.
    Value(Arc<dyn Rule>),
    /// So much of it diffuses into the fluid, for each unit of area and time.
    Flux(Arc<dyn Rule>),
}

impl Condition {
    pub(crate) fn rule(&self) -> &dyn Rule {
        let (Self::Value(rule) | Self::Flux(rule)) = self;
        &**rule
    }
}

/// A quantity that the fluid carries, and that diffuses.
#[derive(Clone)]
#[non_exhaustive]
pub struct Scalar {
    /// For messages.
    pub name: String,
    /// The molecular one.
    pub diffusivity: f64,
    /// Its value at the start, and what an inflow brings unless a condition says otherwise.
    pub initial: Arc<dyn Rule>,
    /// The rate at which it is made.
    pub source: Option<Arc<dyn Rule>>,
    /// On the low and the high face of each axis. With none, nothing passes through a wall.
    pub faces: [[Option<Condition>; 2]; 3],
    /// The same on each body, as far as the list goes.
    pub bodies: Vec<Option<Condition>>,
}

impl Scalar {
    /// One with no source, which no solid lets through.
    pub fn new(name: &str, diffusivity: f64, initial: Arc<dyn Rule>) -> Self {
        Self {
            name: name.to_owned(),
            diffusivity,
            initial,
            source: None,
            faces: Default::default(),
            bodies: Vec::new(),
        }
    }

    /// What its field is measured from, so that a large uniform part takes none of the digits.
    pub(crate) fn offset(&self, setup: &Setup) -> f64 {
        self.initial.at_place(setup.lattice.origin, 0.0)
    }

    /// What the fluid that comes in through a face has.
    pub(crate) fn brought(&self, axis: usize, end: usize) -> &dyn Rule {
        match &self.faces[axis][end] {
            Some(Condition::Value(value)) => &**value,
            _ => &*self.initial,
        }
    }

    pub(crate) fn on_body(&self, body: usize) -> Option<&Condition> {
        self.bodies.get(body)?.as_ref()
    }

    pub(crate) fn conditions(&self) -> impl Iterator<Item = &Condition> {
        (self.faces.as_flattened().iter().chain(&self.bodies)).flatten()
    }
}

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
