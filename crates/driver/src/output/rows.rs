//! The columns of a run's tables, and the rows that a flow gives them.

use super::table::{cell, text_cell};
use crate::settings::{FaceKind, SIDES};
use crate::{Result, Settings};
use glam::DVec3;
use rles_flow::{Diagnostics, Simulation};

pub(super) const HISTORY: &str = "step,time,dt,particles,energy,filtered_energy,enstrophy,divergence,\
    pressure_error,momentum_x,momentum_y,momentum_z,impulse_x,impulse_y,impulse_z,\
    centroid_x,centroid_y,centroid_z,work,viscous_loss,subgrid_loss";
pub(super) const FORCES: &str = "step,time,body,force_x,force_y,force_z,torque_x,torque_y,torque_z,\
    pressure_x,pressure_y,pressure_z,coefficient_x,coefficient_y,coefficient_z,\
    position_x,position_y,position_z,velocity_x,velocity_y,velocity_z,spin_x,spin_y,spin_z";
pub(super) const FLUXES: &str = "step,time,scalar,surface,flux";
pub(super) const SPECTRA: &str = "step,time,k,energy,filtered_energy";

pub(super) fn probe_columns(settings: &Settings) -> String {
    let scalars = settings
        .scalars
        .iter()
        .map(|of| format!(",{}", text_cell(&of.name)));
    format!(
        "step,time,probe,x,y,z,velocity_x,velocity_y,velocity_z,pressure{}",
        String::from_iter(scalars)
    )
}

/// A flow's row of `history.csv`, by column. An empty cell is NaN.
pub fn history_of(now: &Diagnostics) -> Vec<(&'static str, f64)> {
    let values = std::iter::once(now.step as f64).chain(history(now));
    HISTORY.split(',').zip(values).collect()
}

pub(super) fn history(now: &Diagnostics) -> Vec<f64> {
    let mut row = vec![
        now.time,
        now.dt,
        now.particles as f64,
        now.energy,
        now.filtered_energy,
        now.enstrophy,
        now.divergence,
        now.pressure_error.unwrap_or(f64::NAN),
    ];
    for vector in [Some(now.momentum), now.impulse, now.centroid] {
        row.extend(vector.unwrap_or(DVec3::NAN).to_array());
    }
    row.extend([now.work, now.viscous_loss, now.subgrid_loss]);
    row
}

pub(super) fn probes(settings: &Settings, simulation: &mut Simulation) -> Result<Vec<Vec<f64>>> {
    let places = &settings.output.probes;
    if places.is_empty() {
        return Ok(Vec::new());
    }
    let (found, scalars) = (simulation.probe(places)?, simulation.probe_scalars(places));
    let row = |(probe, at): (usize, &DVec3)| {
        let (u, p) = (found[probe].velocity, found[probe].pressure);
        let own = [
            simulation.time(),
            probe as f64,
            at.x,
            at.y,
            at.z,
            u.x,
            u.y,
            u.z,
            p,
        ];
        own.into_iter()
            .chain(scalars.iter().map(|of| of[probe]))
            .collect()
    };
    Ok(places.iter().enumerate().map(row).collect())
}

/// `factors` make coefficients of the forces.
pub(super) fn forces(
    settings: &Settings,
    simulation: &Simulation,
    factors: &[f64],
) -> Vec<Vec<String>> {
    let row = |(number, (name, [position, velocity, spin])): (usize, (&str, [DVec3; 3]))| {
        let load = simulation.loads()[number];
        let vectors = [
            load.force,
            load.torque,
            load.pressure,
            factors[number] * load.force,
            position,
            velocity,
            spin,
        ];
        let numbers = vectors.map(|of| of.to_array().map(cell));
        [
            &[cell(simulation.time()), text_cell(name)],
            numbers.as_flattened(),
        ]
        .concat()
    };
    settings
        .body_names()
        .zip(settings.motions(simulation))
        .enumerate()
        .map(row)
        .collect()
}

impl Settings {
    /// The faces and bodies through which a scalar may pass, each with its place among a flow's fluxes.
    pub(crate) fn surfaces(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_end = |&(number, _): &(usize, &str)| {
            matches!(
                self.faces[number / 2][number % 2].kind,
                FaceKind::Wall | FaceKind::Slip | FaceKind::Open
            )
        };
        (SIDES.into_iter().enumerate().filter(is_end)).chain((SIDES.len()..).zip(self.body_names()))
    }
}

/// They are means over a step, so the start has none.
pub(super) fn fluxes(settings: &Settings, simulation: &Simulation) -> Vec<Vec<String>> {
    let (time, mut rows) = (cell(simulation.time()), Vec::new());
    for (scalar, fluxes) in settings
        .scalars
        .iter()
        .zip(simulation.fluxes())
        .filter(|_| simulation.steps() > 0)
    {
        let row = |(place, name): (usize, &str)| {
            vec![
                time.clone(),
                text_cell(&scalar.name),
                text_cell(name),
                cell(fluxes[place] + 0.0),
            ]
        };
        rows.extend(settings.surfaces().map(row));
    }
    rows
}
