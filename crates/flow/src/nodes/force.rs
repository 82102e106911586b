//! The body force on the nodes.

use super::grid::{Grid, Vectors, on_block, share_of, vector_at};
use super::vectors::{self, dot, sum_over_blocks, total};
use crate::boundary::Side;
use crate::force::{Push, varies_in_space};
use crate::{Force, Lattice, Result};
use glam::DVec3;
use rles_lattice::{Field, Ranks, each_block, rows};

#[derive(Default)]
pub(super) struct NodalForce {
    /// The force less its mean, and its divergence over a cell; none if it is uniform.
    uneven: Option<(Vectors, Field<f32>)>,
    /// The origin of the lattice on whose nodes it was last evaluated, and the time if that counts.
    evaluated_for: Option<(DVec3, f64)>,
    /// Along the axes on which a stream is free, with none of `holding`.
    push: Push,
    weight: DVec3,
    /// The uniform force that holds the mean velocity.
    pub holding: DVec3,
}

impl NodalForce {
    pub fn push(&self) -> Push {
        let mean = self.push.mean + self.holding;
        Push { mean, ..self.push }
    }

    /// The mean force towards walls. A pressure that rises along it bears it, and nothing moves.
    pub fn weight(&self) -> DVec3 {
        self.weight
    }

    /// `F − mean F` at a place in a block.
    pub fn at(&self, (number, place): (usize, usize)) -> DVec3 {
        let uneven = self.uneven.as_ref();
        uneven.map_or(DVec3::ZERO, |(values, _)| {
            vector_at(on_block(values, number), place)
        })
    }

    pub fn evaluate(
        &mut self,
        ranks: &dyn Ranks,
        grid: &Grid,
        force: &dyn Force,
        lattice: &Lattice,
        time: f64,
    ) -> Result<()> {
        let occasion = Some((lattice.origin, time * f64::from(force.varies_in_time())));
        if std::mem::replace(&mut self.evaluated_for, occasion) == occasion {
            return Ok(());
        }
        // Values are kept from this one, so that a large uniform part takes none of their digits.
        self.push.mean = force.at(lattice.origin, time);
        if varies_in_space(force) {
            let new = || (grid.vectors(), grid.scalars());
            let (values, divergence) = self.uneven.get_or_insert_with(new);
            let first = self.push.mean;
            let at = |node| force.at(lattice.position_at(node), time);
            let varies = [0, 1, 2].map(|axis| force.varies_along(axis));
            let mean = sample(ranks, grid, varies, |node| at(node) - first, values);
            vectors::shift(values, -mean);
            super::walls::shut(grid, values);
            grid.divergence(ranks, 1.0, values, divergence);
            self.push.mean += mean;
            self.push.uneven = rms(ranks, grid, values);
        }
        self.push.checked(time)?;
        self.weight = self.push.mean * (1.0 - grid.sides.free_axes());
        self.push.mean -= self.weight;
        Ok(())
    }

    /// `v += factor · (F − mean F)`
    pub fn add_to(&self, v: &mut Vectors, factor: f64) {
        if let Some((values, _)) = &self.uneven {
            vectors::add(v, factor, values);
        }
    }

    /// `v = factor · (F − mean F)` on one block.
    pub fn write_to(&self, number: usize, v: &mut [&mut [f32]; 3], factor: f64) {
        for (axis, v) in v.iter_mut().enumerate() {
            v.fill(0.0);
            if let Some((values, _)) = &self.uneven {
                rows::add(v, factor as f32, values[axis].block(number));
            }
        }
    }

    /// `source −= factor · ∇·F`
    pub fn take_divergence(&self, source: &mut Field<f32>, factor: f64) {
        if let Some((_, divergence)) = &self.uneven {
            each_block([source], |number, _, [source]| {
                rows::add(source, -factor as f32, divergence.block(number));
            });
        }
    }

    /// `Σ (F − mean F) · w`, for `w = stream + unit · v`.
    pub fn work(
        &self,
        ranks: &dyn Ranks,
        grid: &Grid,
        v: &Vectors,
        unit: f64,
        stream: DVec3,
    ) -> f64 {
        let Some((values, _)) = &self.uneven else {
            return 0.0;
        };
        let [work] = sum_over_blocks(ranks, grid, |number| {
            let force = on_block(values, number);
            // In a box with no edge these sums are zero but for rounding.
            let sums = DVec3::from(force.map(rows::sum)) * f64::from(grid.sides.has_edge());
            let (block, v) = (grid.block(number), on_block(v, number));
            let beyond_walls = grid.on_walls(&block).map(|(node, share)| {
                let [force, v] = [force, v].map(|of| vector_at(of, block.offset(node)));
                (1.0 - share) * force.dot(v)
            });
            [unit * (dot(force, v) - beyond_walls.sum::<f64>()) + sums.dot(stream)]
        });
        work
    }
}

/// Fills `values`, and gives their mean over the edge, or over the box if it has none.
fn sample(
    ranks: &dyn Ranks,
    grid: &Grid,
    varies: [bool; 3],
    at: impl Fn([i64; 3]) -> DVec3 + Sync,
    values: &mut Vectors,
) -> DVec3 {
    let parts = each_block(values.each_mut(), |number, block, mut values| {
        let mut distinct = *block;
        for axis in (0..3).filter(|&axis| !varies[axis]) {
            distinct.high[axis] = distinct.low[axis] + 1;
        }
        let samples = Vec::from_iter(distinct.iter().map(&at));
        let (mut sum, fluid) = (glam::DVec4::ZERO, grid.within(1, Side::is_wall));
        for (i, node) in block.iter().enumerate() {
            let like = [0, 1, 2].map(|axis| node[axis].min(distinct.high[axis] - 1));
            let value = samples[distinct.offset(like)];
            for (axis, values) in values.iter_mut().enumerate() {
                values[i] = value[axis] as f32;
            }
            if !(grid.sides.has_edge() && grid.is_inner(number, node)) {
                sum += share_of(&fluid, node) * value.extend(1.0);
            }
        }
        sum.to_array()
    });
    let sum = total(ranks, parts);
    DVec3::from_slice(&sum) / sum[3]
}

/// In double precision, since the force is in the user's units.
fn rms(ranks: &dyn Ranks, grid: &Grid, values: &Vectors) -> f64 {
    let [squares] = sum_over_blocks(ranks, grid, |number| {
        let all = on_block(values, number).into_iter().flatten();
        [all.map(|&value| f64::from(value).powi(2)).sum()]
    });
    (squares / grid.layout.nodes() as f64).sqrt()
}
