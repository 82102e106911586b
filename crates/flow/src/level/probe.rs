//! A level's flow at single places.

use super::Level;
use super::views::Viewpoint;
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::{Grid, Vectors, as_vector};
use glam::DVec3;
use rles_filter::spread_weights;
use rles_lattice::{Face, Field, Halo, Ranks, Region};

impl Level {
    /// This rank's part of the velocity less the stream, and of the pressure.
    pub fn probe(&self, from: Viewpoint, places: &[DVec3]) -> Vec<[f64; 4]> {
        let (ranks, unit) = (from.ranks, self.unit);
        let ([x, y, z], p) = (&self.u, self.filtered_pressure(from));
        let kinds = [VELOCITY[0], VELOCITY[1], VELOCITY[2], Kind::Scalar];
        let mut found = interpolate(ranks, &self.grid, ([x, y, z, &p], kinds), places);
        // What is still to come of a step ahead is taken off unfiltered, which spares a pass over the level.
        if self.lead.is_some() {
            let [(back, before), (_, after)] = self.velocity_at(from.time, unit);
            let at = |w: &Vectors| interpolate(ranks, &self.grid, (w.each_ref(), VELOCITY), places);
            for (found, (before, after)) in
                found.iter_mut().zip(at(before).into_iter().zip(at(after)))
            {
                (0..3).for_each(|n| found[n] += back * (before[n] - after[n]));
            }
        }
        let in_own_units = |(values, &place): ([f64; 4], _)| {
            let level =
                (from.hydrostatic.at(place) - from.far_pressure) * f64::from(ranks.rank() == 0);
            let [x, y, z, p] = values.map(|value| unit * value);
            [x, y, z, unit * p + level]
        };
        found.into_iter().zip(places).map(in_own_units).collect()
    }
}

/// This rank's part of some fields at some places.
fn interpolate<const N: usize>(
    ranks: &dyn Ranks,
    grid: &Grid,
    (fields, kinds): ([&Field<f32>; N], [Kind; N]),
    places: &[DVec3],
) -> Vec<[f64; N]> {
    let own = Halo::new(&grid.layout, Face::Nearest.all(), |_| vec![]);
    let views = grid.gather(ranks, &own, fields, kinds);
    let fluid = grid.layout.extent();
    let at = |&place: &DVec3| {
        let [low, high] = [fluid.low, fluid.high.map(|end| end - 1)].map(as_vector);
        // Beyond the coarsest level nothing changes.
        let cells = grid.tier.lattice.cells(place);
        let cells = DVec3::select(grid.layout.periodic().into(), cells, cells.clamp(low, high));
        let [(x, wx), (y, wy), (z, wz)] = cells.to_array().map(spread_weights);
        let near = Region::of_counts([wx.len(); 3]);
        let weight = |[i, j, k]: [i64; 3]| wx[i as usize] * wy[j as usize] * wz[k as usize];
        // One more layer below holds the mirror images of all the nodes beyond a wall.
        let (first, wider) = ([x, y, z].map(|i| i as i64), Region::new([-1; 3], near.high));
        let (nodes, mut values) = (wider.shifted(first), vec![0.0; wider.nodes()]);
        views.each_ref().map(|of| {
            of.view.read(&nodes, &mut values);
            of.reflect(&nodes, &mut values);
            let terms = near
                .iter()
                .map(|node| weight(node) * f64::from(values[wider.offset(node)]));
            terms.sum()
        })
    };
    places.iter().map(at).collect()
}
