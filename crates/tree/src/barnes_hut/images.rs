//! A periodic box: the images that a walk visits, and one local expansion for all the others.

use super::moments::multipoles;
use super::nodes::Cloud;
use super::walk::Image;
use crate::direct::{across_lanes, add_lanes};
use crate::harmonics::{Basis, Side};
use crate::octree::Grid;
use crate::periodic::{FarImages, background_curvature};
use crate::simd::{Kernel, Level, Vector};
use glam::{DVec3, IVec3};
use rayon::prelude::*;

/// The top cells that neighbour `top`, itself included. `scale` turns lengths into the cloud's.
pub(super) fn near_images<'a>(
    grid: &'a Grid,
    scale: f64,
    sources: &'a Cloud,
    top: u32,
) -> impl Iterator<Item = Image> + 'a {
    let side = 2 * grid.reach + 1;
    (0..side * side * side).filter_map(move |i| {
        let step = IVec3::new(i, i / side, i / (side * side)) % side - grid.reach;
        let place = grid.top_place(top) + step;
        let home = grid.top_index(place.rem_euclid(grid.counts));
        let found = sources
            .tops
            .binary_search_by_key(&home, |&(top, _)| top)
            .ok()?;
        let periods = place.div_euclid(grid.counts).as_dvec3();
        Some((
            sources.tops[found].1,
            periods * grid.period.unwrap_or_default() * scale,
        ))
    })
}

/// The potential (`K = 1`) or the field (`K = 3`) of the far images and the background.
pub(super) struct FarField<const K: usize> {
    basis: Basis<f64>,
    /// The unit of the top cells' expansions.
    unit: f64,
    /// The centre and the prepared local expansion of each top cell.
    tops: Vec<(DVec3, Vec<f64>)>,
    /// The background's potential is `constant + curvature × r²` about each centre.
    constant: f64,
    curvature: f64,
}

impl<const K: usize> FarField<K> {
    pub fn new(
        level: Level,
        (grid, scale): (&Grid, f64),
        (images, order): (&mut FarImages, usize),
        sources: &Cloud,
        charges: &[f64],
    ) -> Self {
        let (basis, unit) = (Basis::new(order), grid.unit(0) * scale);
        let centre = |top: u32| grid.top_centre(top).high * scale;
        let expand = |&(top, node): &(u32, usize)| {
            (
                top,
                multipoles(level, &basis, sources, charges, node, (centre(top), unit)),
            )
        };
        let expansions: Vec<(u32, Vec<f64>)> = sources.tops.par_iter().map(expand).collect();
        let net_charge = images.convolve(
            level,
            expansions.iter().map(|(top, values)| (*top, &values[..])),
        );
        let prepared = |top: u32| {
            let (mut local, mut prepared) =
                (vec![0.0; basis.stride], vec![0.0; basis.prepared_length()]);
            images.add_local(top, &mut local);
            basis.prepare::<K>(&local, Side::Inside, &mut prepared);
            (centre(top), prepared)
        };
        let spreads = sources.leaves.par_iter().map(|leaf| {
            let centre = centre(leaf.top);
            let term = |slot: usize| charges[slot] * sources.points[slot].distance_squared(centre);
            leaf.slots.clone().map(term).sum::<f64>() / (unit * unit)
        });
        let spread: f64 = spreads.collect::<Vec<f64>>().iter().sum();
        Self {
            tops: (0..grid.top_count() as u32).map(prepared).collect(),
            basis,
            unit,
            constant: background_curvature(grid) * spread,
            curvature: background_curvature(grid) * net_charge,
        }
    }

    pub fn add(&self, level: Level, top: u32, targets: &[DVec3], results: &mut [DVec3]) {
        level.run(Local {
            field: self,
            top,
            targets,
            results,
        });
    }
}

struct Local<'a, const K: usize> {
    field: &'a FarField<K>,
    top: u32,
    targets: &'a [DVec3],
    results: &'a mut [DVec3],
}

impl<const K: usize> Kernel<f64> for Local<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) {
        let FarField {
            basis,
            unit,
            constant,
            curvature,
            ..
        } = self.field;
        let (centre, local) = &self.field.tops[self.top as usize];
        let factor = V::of(if K == 1 {
            1.0 / unit
        } else {
            1.0 / (unit * unit)
        });
        for (targets, results) in self
            .targets
            .chunks(V::LANES)
            .zip(self.results.chunks_mut(V::LANES))
        {
            let at @ [x, y, z] = across_lanes::<V>(targets, *centre, 1.0 / unit);
            let values = basis.evaluate::<V, K>(local, at, factor, Side::Inside);
            let mut sums = [V::zeroed(); 3];
            for k in 0..K {
                let background = match K {
                    1 => (x * x + y * y + z * z).mul_add(V::of(*curvature), V::of(*constant)),
                    _ => at[k] * V::of(2.0 * curvature),
                };
                sums[k] = background.mul_add(factor, values[k]);
            }
            add_lanes(sums, results);
        }
    }
}
