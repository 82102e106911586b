//! The body force at the particles.

use super::domain::Domain;
use crate::force::{ForceSummary, varies_in_space};
use crate::space::is_at_edge;
use crate::{Force, Result};
use glam::DVec3;
use rayon::prelude::*;

/// The half-width of the difference that gives `∇·F`, in spacings.
const DIFFERENCE: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Forces {
    /// The force and its divergence at each particle; empty for a uniform force.
    values: Vec<(DVec3, f64)>,
    forces: ForceSummary,
}

impl Forces {
    pub fn summary(&self) -> ForceSummary {
        self.forces
    }

    /// The force on a particle, and its divergence there.
    pub fn on(&self, particle: usize) -> (DVec3, f64) {
        (self.values.get(particle).copied()).unwrap_or((self.forces.mean, 0.0))
    }

    pub fn evaluate(
        &mut self,
        domain: &Domain,
        force: &dyn Force,
        positions: &[DVec3],
        time: f64,
    ) -> Result<()> {
        let (lattice, values) = (domain.lattice(), &mut self.values);
        if varies_in_space(force) {
            let half_width = DIFFERENCE * lattice.spacing;
            let at = |&x: &DVec3| (force.at(x, time), divergence(force, x, time, half_width));
            positions.par_iter().map(at).collect_into_vec(values);
            let drives_stream =
                |i: usize| lattice.is_periodic() || is_at_edge(&lattice, positions[i]);
            let mean = domain.mean_where(values.len(), |i| drives_stream(i).then(|| values[i].0));
            let square = |i: usize| Some((values[i].0 - mean).map(|f| f * f));
            let uneven = domain.mean_where(values.len(), square).element_sum().sqrt();
            self.forces = ForceSummary { mean, uneven };
        } else {
            self.forces.mean = force.at(DVec3::ZERO, time);
        }
        self.forces.checked(time).map(drop)
    }
}

/// A kink or a pole beside a particle counts as no divergence; the step's own control takes it up.
fn divergence(force: &dyn Force, point: DVec3, time: f64, half_width: DVec3) -> f64 {
    let slope = |axis: usize| {
        let offset = DVec3::AXES[axis] * half_width;
        let [behind, here, ahead] =
            [-1.0, 0.0, 1.0].map(|side| force.component(axis, point + side * offset, time));
        let is_smooth = (ahead - 2.0 * here + behind).abs() <= 0.5 * (ahead - behind).abs();
        let slope = (ahead - behind) / (2.0 * half_width[axis]);
        if is_smooth && slope.is_finite() {
            slope
        } else {
            0.0
        }
    };
    (0..3)
        .filter(|&axis| force.varies_along(axis))
        .map(slope)
        .sum()
}
