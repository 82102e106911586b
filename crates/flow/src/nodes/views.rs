//! The fields on the nodes, in the flow's own units and on this rank's planes.

use super::force::NodalForce;
use super::grid::{Grid, Vectors};
use super::survey::{curl, trace, trace_of_square};
use super::vectors::{column, columns};
use crate::space::wrapped;
use crate::{Column, Lattice, ParticleView, Snapshot};
use glam::DVec3;
use rayon::prelude::*;
use rles_filter::spread_weights;
use rles_lattice::{Face, Field, Halo, Ranks, Region, each_block, planes_of};

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) grid: &'a Grid,
    pub(super) unit: f64,
    pub(super) w: &'a Vectors,
    pub(super) u: &'a Vectors,
    pub(super) g: &'a Vectors,
    pub(super) force: &'a NodalForce,
    pub(super) pressure: &'a Field<f32>,
}

impl View<'_> {
    pub fn unit(&self) -> f64 {
        self.unit
    }

    pub fn velocity(&self, ranks: &dyn Ranks, stream: DVec3) -> [Column; 3] {
        columns(ranks, self.grid, self.u, self.unit, stream)
    }

    pub fn carried(&self, ranks: &dyn Ranks, stream: DVec3) -> [Column; 3] {
        columns(ranks, self.grid, self.w, self.unit, stream)
    }

    pub fn pressure(&self, ranks: &dyn Ranks) -> Column {
        column(ranks, self.grid, self.pressure, self.unit.powi(2), 0.0)
    }

    /// `F − ∇p`
    pub fn acceleration(&self, ranks: &dyn Ranks) -> [Column; 3] {
        let unit = self.unit.powi(2) / self.grid.spacing();
        columns(ranks, self.grid, self.g, unit, self.force.push().mean)
    }

    /// The same less the stream's, in the grid's units.
    pub fn push(&self, ranks: &dyn Ranks) -> [Column; 3] {
        columns(ranks, self.grid, self.g, 1.0, DVec3::ZERO)
    }

    pub fn snapshot(&self, ranks: &dyn Ranks, lattice: Lattice, stream: DVec3) -> Snapshot {
        let (grid, halo) = (self.grid, self.grid.for_slopes(None));
        let views = halo.gather(ranks, self.u.each_ref());
        let mut fields = [(); 5].map(|()| grid.scalars());
        each_block(fields.each_mut(), |_, block, [x, y, z, q, divergence]| {
            grid.each_gradient(&views, block, |plane, a, _| {
                for (axis, out) in [&mut *x, &mut *y, &mut *z].into_iter().enumerate() {
                    curl(a, axis, plane.of_mut(out));
                }
                trace_of_square(a, plane.of_mut(q));
                trace(a, plane.of_mut(divergence));
            });
        });
        let rate = self.unit / grid.spacing();
        let [x, y, z, q, divergence] = fields;
        let of = |field: Field<f32>, unit| column(ranks, grid, &field, unit, 0.0);
        Snapshot {
            lattice,
            planes: planes_of(ranks.rank(), ranks.count(), lattice.counts[2]),
            vorticity: [x, y, z].map(|field| of(field, rate)),
            q_criterion: of(q, -0.5 * rate * rate),
            divergence: of(divergence, rate),
            velocity: self.velocity(ranks, stream),
            pressure: self.pressure(ranks),
        }
    }

    /// One particle for each node.
    pub fn particles(&self, ranks: &dyn Ranks, lattice: Lattice, stream: DVec3) -> ParticleView {
        let nodes = lattice.nodes_in(&planes_of(ranks.rank(), ranks.count(), lattice.counts[2]));
        let unit = self.unit.powi(2) / self.grid.spacing();
        let mut pushes = self.g.clone();
        self.force.add_to(&mut pushes, -unit.recip());
        let pressure_gradient = columns(ranks, self.grid, &pushes, -unit, DVec3::ZERO);
        ParticleView {
            id: nodes.clone().map(|node| node as u64).collect(),
            position: Vec::from_par_iter(nodes.into_par_iter().map(|node| lattice.position(node))),
            velocity: Column::vectors(&self.velocity(ranks, stream)),
            carried: Column::vectors(&self.carried(ranks, stream)),
            pressure_gradient: Column::vectors(&pressure_gradient),
        }
    }

    /// This rank's part of the velocity less the stream, and of the pressure, at some places.
    pub fn probe(&self, ranks: &dyn Ranks, lattice: &Lattice, places: &[DVec3]) -> Vec<[f64; 4]> {
        let [x, y, z] = self.u.each_ref();
        let fields = [x, y, z, self.pressure];
        let own = |field: &Field<f32>| Halo::new(field.layout(), Face::Nearest.all(), |_| vec![]);
        let halos = [x, self.pressure].map(own);
        let views = [0, 1, 2, 3].map(|i| halos[i / 3].gather(ranks, [fields[i]]));
        let units = [self.unit, self.unit, self.unit, self.unit.powi(2)];
        let at = |&place: &DVec3| {
            let cells = lattice.cells(wrapped(lattice, place));
            let [(x, wx), (y, wy), (z, wz)] = cells.to_array().map(spread_weights);
            let near = Region::of_counts([wx.len(); 3]);
            let weight = |[i, j, k]: [i64; 3]| wx[i as usize] * wy[j as usize] * wz[k as usize];
            [0, 1, 2, 3].map(|i| {
                views[i][0].with_tile(near.shifted([x, y, z].map(|i| i as i64)), |tile| {
                    let terms = near.iter().map(weight).zip(tile.values);
                    units[i] * terms.map(|(w, &v)| w * f64::from(v)).sum::<f64>()
                })
            })
        };
        places.iter().map(at).collect()
    }
}
