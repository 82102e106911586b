//! Parameters that change while a flow runs.

use crate::input::formula::{Formula, STATE};
use crate::{Error, Result, Settings};
use rles_flow::Simulation;

impl Settings {
    /// The names and the values of `parameters`.
    pub fn parameters(&self) -> Vec<(String, f64)> {
        (self.parameters.iter().map(|of| (of.name.clone(), of.value))).collect()
    }

    /// Changes a parameter here and in a flow of these settings, from its next step on. A refusal
    /// changes neither.
    pub fn set_parameter(
        &mut self,
        simulation: &mut Simulation,
        name: &str,
        value: f64,
    ) -> Result<()> {
        let refuse =
            |cause: String| Error::Input(format!("cannot change parameters.{name}: {cause}"));
        let number = self.parameters.iter().position(|of| of.name == name);
        let number = number.ok_or_else(|| refuse("the config has no such parameter".into()))?;
        if value == self.parameters[number].value {
            return Ok(());
        }
        if !value.is_finite() || !self.scheme.stays_on_nodes() {
            return Err(refuse(
                "it must be finite, with scheme.preset stable and scheme.reseed_every 1".into(),
            ));
        }
        if let Some((_, key)) = self.given.fixed_uses.iter().find(|of| of.0 == number) {
            return Err(refuse(format!(
                "`{key}` names it, and is fixed once a flow has begun"
            )));
        }
        let mut changed = self.clone();
        changed.parameters[number].value = value;
        let (variables, parameters) = (
            Vec::from_iter(STATE.iter().copied().chain(self.scalar_names())),
            changed.parameters.clone(),
        );
        for formula in changed
            .live_formulas()
            .filter(|of| of.parameters().contains(&number))
        {
            *formula =
                Formula::parse_with(formula.text(), &variables, &parameters).map_err(refuse)?;
        }
        simulation
            .amend(&changed.setup())
            .map_err(|fault| refuse(fault.to_string()))?;
        *self = changed;
        Ok(())
    }

    fn live_formulas(&mut self) -> impl Iterator<Item = &mut Formula> {
        let faces = self
            .faces
            .iter_mut()
            .flatten()
            .flat_map(|face| &mut face.velocity);
        let scalars = self.scalars.iter_mut().flat_map(|of| {
            let conditions = of
                .faces
                .iter_mut()
                .flatten()
                .chain(&mut of.bodies)
                .flatten();
            conditions.map(|of| &mut of.formula).chain(&mut of.source)
        });
        let motions = self.bodies.iter_mut().flat_map(|body| {
            let angles = body.turns.iter_mut().map(|turn| &mut turn.angle);
            body.shift.iter_mut().flatten().chain(angles)
        });
        self.force
            .iter_mut()
            .chain(faces.flatten())
            .chain(scalars)
            .chain(motions)
    }
}
