//! The part of the neutralising background's potential that no expansion holds.

use glam::DVec3;

use crate::law::{Carried, Form, Law, Outputs, with_law};
use crate::octree::{Cell, Grid, Octree};
use crate::parallel;
use crate::rounding::careful_sum;
use crate::simd::{Real, Vector};

/// For one set, `constant + curvature |t|²`, with `t` from the centre of the target's top cell.
#[derive(Clone, Copy)]
pub(crate) struct Background {
    constant: f64,
    /// For each of the set's potentials.
    curvatures: [f64; 3],
}

impl Background {
    /// `None` while an axis is open. `spread` is that of all ranks.
    pub(crate) fn new(grid: &Grid, net_charges: &[f64], spread: f64) -> Option<Self> {
        let curvature = super::background_curvature(grid)?;
        Some(Self {
            constant: curvature * spread,
            curvatures: [0, 1, 2].map(|k| curvature * net_charges.get(k).unwrap_or(&0.0)),
        })
    }

    /// `Σ q |s|² + 2 d · s` over a tree's own sources, each from the centre of its top cell.
    /// `per_dipole` brings the dipoles to the unit of those cells.
    pub(crate) fn spread<T: Real>(
        grid: &Grid,
        sources: &Octree,
        carried: Carried,
        strengths: &[Vec<T>],
        per_dipole: f64,
    ) -> f64 {
        let of_cell = |cell: &Cell| -> f64 {
            let centre = grid.top_centre(cell.top);
            let term = |slot: usize| {
                let place = centre.to(sources.point(slot)) / grid.unit(0);
                let dipole = match carried {
                    Carried::Dipoles => DVec3::from([1, 2, 3].map(|k| strengths[k][slot].wide())),
                    _ => DVec3::ZERO,
                };
                place.dot(place * strengths[0][slot].wide() + 2.0 * per_dipole * dipole)
            };
            careful_sum(cell.slots().map(term))
        };
        let chunks = sources.cells[..sources.own_cells()].chunks(256);
        careful_sum(parallel::map(chunks, |cells| {
            careful_sum(cells.iter().map(of_cell))
        }))
    }

    /// It acts like a source at the centre whose potential is `r²`.
    #[inline(always)]
    pub(crate) fn at<V: Vector>(&self, form: Form, point @ [x, y, z]: [V; 3]) -> Outputs<V> {
        let (zero, [a, b, c]) = (V::zeroed(), self.curvatures);
        let g = [x.mul_add(x, y.mul_add(y, z * z)), V::of(-2.0), zero, zero];
        let (source, mut sums) = ([V::of(a), V::of(b), V::of(c), zero], [zero; 9]);
        if form.derivatives == 0 {
            sums[0] = V::of(self.constant);
        }
        with_law!(form, L => L::add::<V, true>(point, &g, &source, &mut sums));
        sums
    }
}
