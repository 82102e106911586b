//! The field that a run starts from, on the nodes of a slab of planes.

mod checks;
mod file;
mod rings;
pub(crate) mod spectrum;
#[cfg(test)]
mod tests;

use crate::input::formula::vector_at;
use crate::settings::Initial;
use crate::{Error, Result, Settings};
use glam::DVec3;
use rayon::prelude::*;
use rles_filter::Lattice;
use std::ops::Range;

pub(crate) struct Sampled {
    pub field: Vec<DVec3>,
    /// Whether `field` is the vorticity, not the velocity.
    pub is_vorticity: bool,
    pub warnings: Vec<String>,
}

/// Samples the initial field, and checks that it and the force are finite on these planes.
pub(crate) fn sample(settings: &Settings, planes: Range<usize>) -> Result<Sampled> {
    let (lattice, given) = (&settings.lattice, &settings.given);
    let mut warnings = Vec::new();
    let field = match &settings.initial {
        Initial::Velocity(formulas) | Initial::Vorticity(formulas) => {
            warnings.extend(checks::jump(lattice, formulas));
            Ok(on_nodes(lattice, &planes, |x| vector_at(formulas, x, 0.0)))
        }
        Initial::Rings(rings) => Ok(on_nodes(lattice, &planes, |x| {
            rings::vorticity(rings, lattice, x)
        })),
        Initial::Spectrum(energy) => {
            let seed = settings.scheme.seed;
            spectrum::synthesize(energy, lattice, seed, &planes, &mut warnings)
        }
        Initial::File(source) => file::read(source, lattice, &planes, &mut warnings),
    };
    let blame = |label: &str, text: String| format!("{label}: {text}");
    let field = field
        .and_then(|field| checks::finite(lattice, &planes, |i, _| field[i]).map(|()| field))
        .map_err(|cause| Error::Input(blame(&given.initial_label, cause)))?;
    let labelled = |text| blame(&given.initial_label, text);
    let mut warnings: Vec<_> = warnings.into_iter().map(labelled).collect();

    checks::finite(lattice, &planes, |_, x| vector_at(&settings.force, x, 0.0))
        .map_err(|cause| Error::Input(blame(&given.force_label, cause)))?;
    let force_jump = checks::jump(lattice, &settings.force);
    warnings.extend(force_jump.map(|text| blame(&given.force_label, text)));
    Ok(Sampled {
        field,
        is_vorticity: matches!(settings.initial, Initial::Vorticity(_) | Initial::Rings(_)),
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
