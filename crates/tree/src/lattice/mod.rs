//! Sums whose sources and targets are the nodes of a lattice.

mod as_points;

use std::sync::Arc;

use glam::DVec3;
use rles_lattice::{Field, Layout, Ranks, Value};

use crate::{Error, Options};
use as_points::AsPoints;

/// What the charges and results of a [`LatticeSum`] can be: `f32` or `f64`.
pub trait Float: Value + Into<f64> {
    /// The nearest value.
    fn rounded(value: f64) -> Self;
}

impl Float for f32 {
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

impl Float for f64 {
    fn rounded(value: f64) -> Self {
        value
    }
}

/// The nodes of a lattice, prepared for summing any number of sets of charges on them.
#[derive(Debug)]
pub struct LatticeSum {
    points: AsPoints,
}

impl LatticeSum {
    /// Prepares a sum over the nodes of a layout, which says what axes are periodic.
    pub fn new(options: &Options, layout: &Arc<Layout>, spacing: DVec3) -> Result<Self, Error> {
        let counts = layout.extent().counts();
        let side =
            |axis: usize| layout.periodic()[axis].then(|| counts[axis] as f64 * spacing[axis]);
        let options = options.periodic_along([0, 1, 2].map(side));
        let points = AsPoints::new(&options, layout, spacing)?;
        Ok(Self { points })
    }

    /// The potential `Σ q / 4π|x − t|` at each of this rank's nodes. Every rank makes the call.
    pub fn potentials_across<T: Float>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        potentials: &mut Field<T>,
    ) -> Result<(), Error> {
        self.points.sum(ranks, charges, [potentials])
    }

    /// The gradient of that potential at each of this rank's nodes. Every rank makes the call.
    pub fn field_across<T: Float>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        field: &mut [Field<T>; 3],
    ) -> Result<(), Error> {
        self.points.sum(ranks, charges, field.each_mut())
    }
}
