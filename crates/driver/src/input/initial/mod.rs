//! The field that a run starts from, on the nodes of a slab of planes.

mod checks;
mod compact;
mod file;
mod rings;
pub(crate) mod spectrum;
#[cfg(test)]
mod tests;
pub(crate) mod tubes;

use crate::input::formula::{Formula, vector_at};
use crate::settings::{Initial, Label};
use crate::{Error, Result, Settings};
use glam::DVec3;
use rayon::prelude::*;
use rles_filter::Lattice;
use rles_flow::Vortices;
use std::ops::Range;

pub(crate) struct Sampled {
    pub field: Vec<DVec3>,
    /// Whether `field` is the vorticity, not the velocity.
    pub is_vorticity: bool,
    /// In place of `field`, for a flow that needs no box.
    pub vortices: Option<Vortices>,
    pub warnings: Vec<String>,
}

impl Sampled {
    /// The velocity far away, or the mean over the planes that were sampled.
    pub fn stream(&self) -> DVec3 {
        match &self.vortices {
            Some(vortices) => vortices.stream,
            None if self.is_vorticity => DVec3::ZERO,
            None => self.field.iter().sum::<DVec3>() / self.field.len().max(1) as f64,
        }
    }
}

/// Samples the initial field, and checks that it and the force are finite on these planes.
pub(crate) fn sample(settings: &Settings, planes: Range<usize>) -> Result<Sampled> {
    let (lattice, given) = (&settings.lattice, &settings.given);
    let mut warnings = Vec::new();
    let blame = |label: &Label, text: String| format!("{label}: {text}");
    let refuse = |cause| Error::Input(blame(&given.initial_label, cause));
    let vortices = compact::vortices(settings).map_err(refuse)?;
    let field = match &settings.initial {
        _ if vortices.is_some() && settings.is_sparse() => Ok(Vec::new()),
        Initial::Velocity(formulas) | Initial::Vorticity(formulas) => {
            warnings.extend(checks::jump(lattice, formulas));
            Ok(on_nodes(lattice, &planes, |x| vector_at(formulas, x, 0.0)))
        }
        Initial::Rings(_) | Initial::Tubes(_) => {
            let on_box = |of: &Vortices| on_nodes(lattice, &planes, &*of.vorticity);
            Ok(vortices.as_ref().map(on_box).unwrap_or_default())
        }
        Initial::Spectrum(energy) => {
            let seed = settings.scheme.seed;
            spectrum::synthesize(energy, lattice, seed, &planes, &mut warnings)
        }
        Initial::File(source) => file::read(source, lattice, &planes, &mut warnings),
    };
    let field = field.map_err(refuse)?;
    let at = |i: usize, _| field.get(i).copied().unwrap_or_default();
    checks::finite(
        lattice,
        if field.is_empty() { &(0..0) } else { &planes },
        at,
    )
    .map_err(refuse)?;
    let labelled = |text| blame(&given.initial_label, text);
    let mut warnings: Vec<_> = warnings.into_iter().map(labelled).collect();

    if !settings.force.iter().any(Formula::reads_flow) {
        let is_uniform = !settings.force.iter().any(Formula::varies_in_space);
        let first_plane = planes.start..planes.end.min(planes.start + 1);
        checks::finite(
            lattice,
            if is_uniform { &first_plane } else { &planes },
            |_, x| vector_at(&settings.force, x, 0.0),
        )
        .map_err(|cause| Error::Input(blame(&given.force_label, cause)))?;
        let force_jump = checks::jump(lattice, &settings.force);
        warnings.extend(force_jump.map(|text| blame(&given.force_label, text)));
    }
    for scalar in &settings.scalars {
        let at = |_, x| scalar.initial.at(x, 0.0) * DVec3::X;
        let varies = scalar.initial.varies_in_space();
        checks::finite(lattice, if varies { &planes } else { &(0..0) }, at).map_err(|cause| {
            Error::Input(format!("the initial value of `{}`: {cause}", scalar.name))
        })?;
    }
    let is_vorticity = matches!(
        settings.initial,
        Initial::Vorticity(_) | Initial::Rings(_) | Initial::Tubes(_)
    );
    Ok(Sampled {
        field,
        is_vorticity,
        vortices: vortices.filter(|_| settings.is_sparse()),
        warnings,
    })
}

fn on_nodes(
    lattice: &Lattice,
    planes: &Range<usize>,
    field: impl Fn(DVec3) -> DVec3 + Sync,
) -> Vec<DVec3> {
    let nodes = lattice.nodes_in(planes).into_par_iter();
    nodes.map(|node| field(lattice.position(node))).collect()
}
