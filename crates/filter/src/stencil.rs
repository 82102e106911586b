//! Symmetric 1-D stencils.

use crate::error::{Error, check_positive};

/// A symmetric 1-D convolution whose weights add up to one.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil(rles_lattice::Stencil);

impl Stencil {
    /// The Gaussian filter of this width in cells, cut off at 4.5 standard deviations.
    pub fn gaussian(width: f64) -> Result<Self, Error> {
        check_positive("filter width", width)?;
        let reach = ((4.5 * width / 12f64.sqrt()) as usize).max(1);
        let bell = |k: usize| (-6.0 * (k as f64 / width).powi(2)).exp().max(f64::EPSILON);
        let total = 1.0 + 2.0 * (1..=reach).map(bell).sum::<f64>();
        let weights = (1..=reach).map(|k| bell(k) / total).collect();
        Ok(Self(rles_lattice::Stencil::smoothing(weights)))
    }

    /// `1 + c₁ D + c₂ D² + …`, where `D` is the second difference `[1, −2, 1]`.
    pub fn differences(coefficients: &[f64]) -> Self {
        Self(rles_lattice::Stencil::differences(coefficients))
    }

    /// The number of neighbours used on each side.
    pub fn reach(&self) -> usize {
        self.0.reach()
    }

    /// The same stencil, for blocks of nodes.
    pub fn on_blocks(&self) -> &rles_lattice::Stencil {
        &self.0
    }

    /// The smoothed derivative on a lattice of this spacing, exact for a straight line.
    pub(crate) fn slope(&self, spacing: f64) -> rles_lattice::Stencil {
        let levers = (1..).zip(self.0.weights()).map(|(k, w)| f64::from(k) * w);
        let moments = (1..).zip(levers.clone()).map(|(k, l)| f64::from(k) * l);
        let variance = 2.0 * moments.sum::<f64>();
        rles_lattice::Stencil::odd(levers.map(|lever| lever / (variance * spacing)).collect())
    }
}
