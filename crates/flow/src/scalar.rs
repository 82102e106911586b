//! What a flow carries beside its momentum, such as heat or dye.

use crate::{Lattice, Rule};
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
    pub(crate) fn offset(&self, lattice: &Lattice) -> f64 {
        self.initial.at_place(lattice.origin, 0.0)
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
