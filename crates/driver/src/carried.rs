//! From the scalars of a config, and its other expressions of the flow, to those of a flow.

use crate::input::formula::Formula;
use crate::settings::{Condition, Scalar};
use glam::DVec3;
use rles_flow::{Bounds, Rule};
use std::sync::Arc;

impl Rule for Formula {
    fn reads(&self, variable: usize) -> bool {
        Formula::reads(self, variable)
    }

    fn at(&self, variables: &[f64]) -> f64 {
        self.of_all(variables)
    }

    fn at_each(&self, variables: &[Vec<f64>], out: &mut [f64]) {
        self.of_columns(variables, out);
    }

    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2], state: &[f64]) -> Bounds {
        self.bounds_at(low, high, times, state)
    }
}

pub(crate) fn rule(formula: &Formula) -> Arc<dyn Rule> {
    Arc::new(formula.clone())
}

fn condition(given: &Option<Condition>) -> Option<rles_flow::Condition> {
    given.as_ref().map(|of| match of.is_flux {
        true => rles_flow::Condition::Flux(rule(&of.formula)),
        false => rles_flow::Condition::Value(rule(&of.formula)),
    })
}

impl Scalar {
    pub fn carried(&self) -> rles_flow::Scalar {
        let mut scalar = rles_flow::Scalar::new(&self.name, self.diffusivity, rule(&self.initial));
        scalar.source = self.source.as_ref().map(rule);
        scalar.faces = self
            .faces
            .each_ref()
            .map(|ends| ends.each_ref().map(condition));
        scalar.bodies = self.bodies.iter().map(condition).collect();
        scalar
    }
}
