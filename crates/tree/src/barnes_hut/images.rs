//! A periodic box: the images that a walk visits, and one local expansion for all the others.

use super::moments::{multipoles, potentials};
use super::nodes::Cloud;
use super::walk::Image;
use crate::direct::{across_lanes, add_lanes};
use crate::harmonics::{Basis, Side};
use crate::law::Form;
use crate::octree::Grid;
use crate::periodic::{Background, FarImages};
use crate::simd::{Kernel, Level, Vector};
use glam::DVec3;
use rayon::prelude::*;

/// The top cells that neighbour `top`, itself included. `scale` turns lengths into the cloud's.
pub(super) fn near_images<'a>(
    grid: &'a Grid,
    scale: f64,
    sources: &'a Cloud,
    top: u32,
) -> impl Iterator<Item = Image> + 'a {
    grid.neighbours(top).filter_map(move |(_, home, image)| {
        let found = sources
            .tops
            .binary_search_by_key(&home, |&(top, _)| top)
            .ok()?;
        Some((
            sources.tops[found].1,
            image.as_dvec3() * grid.period.unwrap_or_default() * scale,
        ))
    })
}

/// What the far images and the background add to one quantity.
pub(super) struct FarField {
    form: Form,
    basis: Basis<f64>,
    /// The unit of the top cells' expansions.
    unit: f64,
    /// The centre and the prepared local expansion of each top cell.
    tops: Vec<(DVec3, Vec<f64>)>,
    background: Option<Background>,
}

impl FarField {
    pub fn new(
        level: Level,
        form: Form,
        (grid, scale): (&Grid, f64),
        (images, order): (&mut FarImages, usize),
        sources: &Cloud,
        strengths: &[Vec<f64>],
    ) -> Self {
        let (basis, unit) = (Basis::new(order), grid.unit(0) * scale);
        let centre = |top: u32| grid.top_centre(top).high * scale;
        let convolve = |columns| {
            let expand = |&(top, node): &(u32, usize)| {
                multipoles(level, &basis, sources, columns, node, (centre(top), unit))
            };
            let expansions: Vec<Vec<f64>> = sources.tops.par_iter().map(expand).collect();
            let tops = sources.tops.iter().zip(&expansions);
            let net_charge = images.convolve(level, tops.map(|(top, own)| (top.0, &own[..])));
            let mut locals = vec![0.0; grid.top_count() * basis.stride];
            for (top, local) in (0..).zip(locals.chunks_mut(basis.stride)) {
                images.add_local(top, local);
            }
            (net_charge, locals)
        };
        let (net_charges, locals): (Vec<_>, Vec<_>) =
            potentials(form, strengths).map(convolve).unzip();
        let prepared = |top: usize| {
            let own: Vec<_> = locals
                .iter()
                .map(|all| &all[top * basis.stride..])
                .collect();
            let mut prepared = vec![0.0; basis.prepared_length(form)];
            basis.prepare(form, &own, Side::Inside, &mut prepared);
            (centre(top as u32), prepared)
        };
        let spread = Background::spread(grid, &sources.octree, form.carried, strengths, 1.0 / unit);
        Self {
            tops: (0..grid.top_count()).map(prepared).collect(),
            form,
            basis,
            unit,
            background: Background::new(grid, &net_charges, spread),
        }
    }

    pub fn add(&self, level: Level, top: u32, targets: &[DVec3], results: &mut [f64]) {
        level.run(Local {
            field: self,
            top,
            targets,
            results,
        });
    }
}

struct Local<'a> {
    field: &'a FarField,
    top: u32,
    targets: &'a [DVec3],
    results: &'a mut [f64],
}

impl Kernel<f64> for Local<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) {
        let (field, form) = (self.field, self.field.form);
        let (centre, local) = &field.tops[self.top as usize];
        let factor = V::of(form.rescaling(1.0 / field.unit));
        let results = self.results.chunks_mut(V::LANES * form.outputs());
        for (targets, results) in self.targets.chunks(V::LANES).zip(results) {
            let at = across_lanes::<V>(targets, *centre, 1.0 / field.unit);
            let mut sums = field
                .basis
                .evaluate((form, 1), local, at, factor, Side::Inside);
            if let Some(background) = &field.background {
                for (sum, value) in sums.iter_mut().zip(background.at(form, at)) {
                    *sum = value.mul_add(factor, *sum);
                }
            }
            add_lanes(&sums, form, results);
        }
    }
}
