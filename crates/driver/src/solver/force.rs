//! The body force at the particles.

use super::domain::{Domain, is_at_edge};
use super::measures::mean_where;
use super::particles::Particles;
use crate::input::formula::{Formula, vector_at};
use crate::{Error, Result};
use glam::DVec3;
use rayon::prelude::*;

/// The half-width of the difference that gives `∇·F`, in spacings.
const DIFFERENCE: f64 = 1e-3;

pub(super) struct Force {
    formulas: [Formula; 3],
    /// The force and its divergence at each particle; empty for a uniform force.
    values: Vec<(DVec3, f64)>,
    /// The origin of the lattice on whose nodes a steady force was last evaluated.
    evaluated_on: Option<DVec3>,
    /// What accelerates the stream: the mean over a periodic box, or over an open box's edge.
    pub mean: DVec3,
    /// The root mean square of what the force has beyond that.
    pub stirring: f64,
}

impl Force {
    pub fn new(formulas: [Formula; 3]) -> Self {
        Self {
            formulas,
            values: Vec::new(),
            evaluated_on: None,
            mean: DVec3::ZERO,
            stirring: 0.0,
        }
    }

    pub fn varies_in_time(&self) -> bool {
        self.formulas.iter().any(Formula::varies_in_time)
    }

    pub fn at(&self, point: DVec3, time: f64) -> DVec3 {
        vector_at(&self.formulas, point, time)
    }

    /// A bound on the root mean square over the particles.
    pub fn size(&self) -> f64 {
        self.mean.length() + self.stirring
    }

    /// The force on a particle, and its divergence there.
    pub fn on(&self, particle: usize) -> (DVec3, f64) {
        self.values
            .get(particle)
            .copied()
            .unwrap_or((self.mean, 0.0))
    }

    pub fn evaluate(&mut self, domain: &Domain, particles: &Particles, time: f64) -> Result<()> {
        let lattice = domain.lattice();
        let steady_on = (particles.on_lattice && !self.varies_in_time()).then_some(lattice.origin);
        if steady_on.is_some() && steady_on == self.evaluated_on {
            return Ok(());
        }
        self.evaluated_on = steady_on;
        if self.formulas.iter().any(Formula::varies_in_space) {
            let (formulas, positions) = (&self.formulas, &particles.position);
            let evaluate = |&x: &DVec3| {
                (
                    vector_at(formulas, x, time),
                    divergence(formulas, x, time, DIFFERENCE * lattice.spacing),
                )
            };
            positions
                .par_iter()
                .map(evaluate)
                .collect_into_vec(&mut self.values);
            let (team, values) = (&domain.team, &self.values);
            let drives_stream = |i: usize| lattice.periodic || is_at_edge(&lattice, positions[i]);
            self.mean = mean_where(team, values.len(), &|i| {
                drives_stream(i).then(|| values[i].0)
            });
            let square = |i: usize| Some((values[i].0 - self.mean).map(|f| f * f));
            self.stirring = mean_where(team, values.len(), &square).element_sum().sqrt();
        } else {
            self.mean = self.at(DVec3::ZERO, time);
        }
        if self.size().is_finite() {
            return Ok(());
        }
        Err(Error::Failed(format!(
            "`force` is not finite everywhere in the box at t = {time}"
        )))
    }
}

/// A kink or a pole beside a particle counts as no divergence; the step's own control takes it up.
fn divergence(formulas: &[Formula; 3], point: DVec3, time: f64, half_width: DVec3) -> f64 {
    let slope = |axis: usize| {
        let (formula, offset) = (&formulas[axis], DVec3::AXES[axis] * half_width);
        let [behind, here, ahead] =
            [-1.0, 0.0, 1.0].map(|side| formula.at(point + side * offset, time));
        let is_smooth = (ahead - 2.0 * here + behind).abs() <= 0.5 * (ahead - behind).abs();
        let slope = (ahead - behind) / (2.0 * half_width[axis]);
        if is_smooth && slope.is_finite() {
            slope
        } else {
            0.0
        }
    };
    (0..3)
        .filter(|&axis| formulas[axis].varies_along(axis))
        .map(slope)
        .sum()
}
