//! From the scalars of a config, and its other expressions of the flow, to those of a flow.

use crate::input::formula::{Formula, vector_at};
use crate::settings::{Condition, Scalar};
use glam::DVec3;
use rles_flow::{Bounds, Force, Rule};
use std::sync::Arc;

/// In cells. It lies along no axis or diagonal, so that it crosses any edge.
const NUDGE: DVec3 = DVec3::new(1e-4, 0.7e-4, 0.4e-4);

/// An expression on the nodes. On an edge, as of `x < 1`, a node has the mean of its two sides, or
/// a region would gain or lose a whole cell by how its ends are written.
struct OnNodes {
    formula: Formula,
    nudge: Option<DVec3>,
}

/// A side beyond a face of the box may have no value.
fn mean(a: f64, b: f64) -> f64 {
    a.min(b).midpoint(a.max(b))
}

impl Rule for OnNodes {
    fn reads(&self, variable: usize) -> bool {
        self.formula.reads(variable)
    }

    fn at(&self, variables: &[f64]) -> f64 {
        let Some(nudge) = self.nudge else {
            return self.formula.of_all(variables);
        };
        let [ahead, behind] = [nudge, -nudge].map(|by| {
            let mut moved = variables.to_vec();
            (DVec3::from_slice(variables) + by).write_to_slice(&mut moved);
            self.formula.of_all(&moved)
        });
        mean(ahead, behind)
    }

    fn at_each(&self, variables: &[Vec<f64>], out: &mut [f64]) {
        let Some(nudge) = self.nudge else {
            return self.formula.of_columns(variables, out);
        };
        let (mut moved, mut behind) = (variables.to_vec(), out.to_vec());
        for (by, out) in [(nudge, &mut *out), (-2.0 * nudge, &mut behind)] {
            (0..3).for_each(|axis| moved[axis].iter_mut().for_each(|of| *of += by[axis]));
            self.formula.of_columns(&moved, out);
        }
        std::iter::zip(out, behind).for_each(|(ahead, behind)| *ahead = mean(*ahead, behind));
    }

    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2], state: &[f64]) -> Bounds {
        self.formula.bounds_at(low, high, times, state)
    }
}

/// The same for a force of place and time.
pub(crate) struct ForceOnNodes(pub Formulas, pub DVec3);

impl Force for ForceOnNodes {
    fn at(&self, place: DVec3, time: f64) -> DVec3 {
        let [a, b] = [NUDGE, -NUDGE].map(|by| self.0.at(place + by * self.1, time));
        DVec3::from([0, 1, 2].map(|axis| mean(a[axis], b[axis])))
    }

    fn varies_along(&self, axis: usize) -> bool {
        self.0.varies_along(axis)
    }

    fn varies_in_time(&self) -> bool {
        self.0.varies_in_time()
    }

    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2]) -> [Bounds; 3] {
        self.0.bounds(low, high, times)
    }
}

/// Its edges count along the axes that have a spacing.
pub(crate) fn rule(formula: &Formula, spacing: DVec3) -> Arc<dyn Rule> {
    Arc::new(OnNodes {
        formula: formula.clone(),
        nudge: (formula.has_edges() && spacing != DVec3::ZERO).then_some(NUDGE * spacing),
    })
}

fn condition(given: &Option<Condition>, spacing: DVec3) -> Option<rles_flow::Condition> {
    given.as_ref().map(|of| match of.is_flux {
        true => rles_flow::Condition::Flux(rule(&of.formula, spacing)),
        false => rles_flow::Condition::Value(rule(&of.formula, spacing)),
    })
}

impl Scalar {
    pub fn carried(&self, spacing: DVec3) -> rles_flow::Scalar {
        let mut scalar = rles_flow::Scalar::new(
            &self.name,
            self.diffusivity,
            rule(&self.initial, DVec3::ZERO),
        );
        scalar.source = self.source.as_ref().map(|of| rule(of, spacing));
        scalar.faces = [0, 1, 2].map(|axis| {
            self.faces[axis]
                .each_ref()
                .map(|of| condition(of, spacing * (1.0 - DVec3::AXES[axis])))
        });
        scalar.bodies = self
            .bodies
            .iter()
            .map(|of| condition(of, spacing))
            .collect();
        scalar
    }
}

pub(crate) struct Formulas(pub [Formula; 3]);

impl Force for Formulas {
    fn at(&self, place: DVec3, time: f64) -> DVec3 {
        vector_at(&self.0, place, time)
    }

    fn component(&self, axis: usize, place: DVec3, time: f64) -> f64 {
        self.0[axis].at(place, time)
    }

    fn varies_along(&self, axis: usize) -> bool {
        self.0.iter().any(|formula| formula.varies_along(axis))
    }

    fn varies_in_time(&self) -> bool {
        self.0.iter().any(Formula::varies_in_time)
    }

    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2]) -> [Bounds; 3] {
        self.0.each_ref().map(|of| of.bounds(low, high, times))
    }
}
