//! Estimates the error of a finished sum at a sample of its targets.
//!
//! The error follows the size of the terms, and the promise is relative to their sum. So a sum
//! whose terms cancel can miss it at an order that suits all others, and only the result shows that.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3};

use super::Scene;
use super::error_model::ErrorModel;
use super::near_noise::NearNoise;
use super::task::{CellPair, Task};
use crate::octree::{Cell, growth};
use crate::parallel;
use crate::simd::Real;
use crate::slices::{make_room, pieces};

const CELLS_A_TASK: usize = 256;
const SAMPLES_A_TASK: usize = 64;
/// Targets count as bunched where one part in this many, in the tree's order, lies close together.
const BUNCHES: usize = 16;
/// The length of a step of M2L, in cells, for which the size of a cell's far terms is reckoned.
const USUAL_STEP: f64 = 3.0;

/// Three squares that errors follow, in the unit of the top cells.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Noise {
    /// The error of cutting the expansions short.
    pub(super) truncation: f64,
    /// The terms of the far field, each of which is rounded.
    pub(super) far_terms: f64,
    /// The terms of the near field, likewise.
    pub(super) near_terms: f64,
}

/// One target's noise, and the square of its result.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sample {
    pub(super) noise: Noise,
    pub(super) result: f64,
}

impl Sample {
    /// Stands for a result too large for its type.
    pub(super) const OVERFLOW: Self = Self {
        noise: Noise {
            truncation: 0.0,
            far_terms: 0.0,
            near_terms: 0.0,
        },
        result: f64::INFINITY,
    };
}

/// The truncation error and the far terms that each source cell makes, and each target cell takes.
#[derive(Default)]
pub(super) struct Estimate {
    made: Vec<DVec2>,
    taken: Vec<DVec2>,
}

impl Estimate {
    pub(super) fn measure<T: Real, const K: usize>(
        &mut self,
        scene: &Scene<T>,
        model: &ErrorModel,
        multipoles: &[T],
        tasks: &[Task],
        source_tops: &[u32],
    ) {
        let cells = &scene.sources.cells;
        make_room(&mut self.made, cells.len());
        let stride = multipoles.len() / cells.len().max(1);
        parallel::each(
            self.made.chunks_mut(CELLS_A_TASK).enumerate(),
            |(chunk, made)| {
                for (index, made) in (chunk * CELLS_A_TASK..).zip(made) {
                    let mut noise = DVec2::from(model.of_multipoles(&multipoles[index * stride..]));
                    if cells[index].is_leaf() {
                        let squares = scene.charges[cells[index].slots()]
                            .iter()
                            .map(|charge| charge.wide().powi(2));
                        noise.y = noise.y.max(model.of_charges(squares.sum()));
                    }
                    *made = noise * to_top_unit::<K>(&cells[index]);
                }
            },
        );
        // What was rounded in the children stays in the parent, even if their multipoles cancel.
        for (index, cell) in cells
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, cell)| !cell.is_leaf())
        {
            let children: DVec2 = self.made[cell.child_range()].iter().sum();
            self.made[index].y = self.made[index].y.max(children.y / f64::from(2 << K));
        }

        let made = &self.made;
        // The far images count as twice the 189 cells that a cell below the top takes by M2L,
        // since the errors of identical images add up with one sign.
        let tops: DVec2 = source_tops.iter().map(|&cell| made[cell as usize]).sum();
        let mut images =
            tops * f64::from(scene.grid.period.is_some()) * 378.0 / scene.grid.top_count() as f64;
        images.x *= model.share_beyond(scene.grid.reach);
        if K == 1 {
            // Their potentials do so too, where their fields would cancel.
            images.y *= 4.0;
        }
        make_room(&mut self.taken, scene.targets.own_cells());
        let taken = pieces(&mut self.taken, tasks.iter().map(|task| task.cells.len()));
        parallel::each(tasks.iter().zip(taken), |(task, taken)| {
            taken.fill(if task.level == 0 { images } else { DVec2::ZERO });
            for pair in &task.family_pairs {
                let noise: DVec2 = made[cells[pair.source as usize].child_range()].iter().sum();
                for child in scene.targets.cells[pair.target as usize].child_range() {
                    taken[child - task.cells.start] += noise;
                }
            }
            for pair in &task.point_sources {
                taken[pair.target as usize - task.cells.start] += made[pair.source as usize];
            }
        });
    }

    /// One target in every `stride`.
    pub(super) fn samples<T: Real, const K: usize>(
        &self,
        scene: &Scene<T>,
        model: &ErrorModel,
        multipoles: &[T],
        tasks: &[Task],
        results: &[[T; K]],
        stride: usize,
    ) -> Vec<Sample> {
        // The place within each stride varies, or a lattice would always give the same corner.
        let chosen = |run: usize| run * stride + (run.wrapping_mul(0x9E37_79B9) >> 16) % stride;

        let (cells, count) = (&scene.targets.cells, results.len() / stride);
        let sample = |run: usize| {
            let slot = chosen(run);
            let task = &tasks[tasks.partition_point(|task| task.slots.end <= slot)];
            let (leaf, runs) = &task.leaves[task
                .leaves
                .partition_point(|&(leaf, _)| cells[leaf as usize].slots().end <= slot)];
            let (pairs, point) = (&task.multipole_sources, scene.targets.point(slot));
            let pairs = pairs[pairs.partition_point(|pair| pair.target < *leaf)..]
                .iter()
                .take_while(|pair| pair.target == *leaf);
            let leaf = &cells[*leaf as usize];
            let fellow = chosen((run + count.div_ceil(BUNCHES)) % count);
            let spread = point.distance(scene.targets.point(fellow));
            let far = self.far_noise(scene, model, leaf, point, spread)
                + pairs
                    .map(|pair| self.multipole_noise::<T, K>(scene, model, multipoles, pair, point))
                    .sum::<DVec2>();
            let near = scene.simd.run(NearNoise::<T, K> {
                scene,
                leaf,
                runs: task.runs(runs),
                slot,
            });
            let scale = to_top_unit::<K>(leaf);
            let noise = Noise {
                truncation: far.x,
                far_terms: far.y + scale * near.far_terms,
                near_terms: scale * near.near_terms,
            };
            Sample {
                noise,
                result: results[slot]
                    .iter()
                    .map(|value| value.wide() * value.wide())
                    .sum(),
            }
        };
        let mut samples = vec![Sample::zeroed(); count];
        parallel::each(
            samples.chunks_mut(SAMPLES_A_TASK).enumerate(),
            |(chunk, samples)| {
                for (run, into) in (chunk * SAMPLES_A_TASK..).zip(samples) {
                    *into = sample(run);
                }
            },
        );
        samples
    }

    /// The noise of M2P, which falls steeply with the point's distance from the source.
    fn multipole_noise<T: Real, const K: usize>(
        &self,
        scene: &Scene<T>,
        model: &ErrorModel,
        multipoles: &[T],
        pair: &CellPair,
        point: DVec3,
    ) -> DVec2 {
        let (index, cells) = (pair.source as usize, &scene.sources.cells);
        let shift = scene.grid.period.unwrap_or_default() * pair.image.as_dvec3();
        let apart = (cells[index].centre.to(point) - shift) / scene.grid.unit(cells[index].level);
        let own = &multipoles[index * (multipoles.len() / cells.len())..];
        DVec2::new(
            model.beyond_multipoles::<T, K>(own, apart.length_squared())
                * to_top_unit::<K>(&cells[index]),
            self.made[index].y
                * (USUAL_STEP * USUAL_STEP / apart.length_squared()).powi(K.div_ceil(2) as i32),
        )
    }

    /// Adds up the noise of the cells from the top down to a point's leaf.
    fn far_noise<T: Real>(
        &self,
        scene: &Scene<T>,
        model: &ErrorModel,
        leaf: &Cell,
        point: DVec3,
        spread: f64,
    ) -> DVec2 {
        let cells = &scene.targets.cells;
        let mut index =
            cells[scene.targets.top_cells()].partition_point(|cell| cell.top < leaf.top);
        let mut total = DVec2::ZERO;
        loop {
            let cell = &cells[index];
            let unit = scene.grid.unit(cell.level);
            let here = model.at_radius((cell.centre.to(point) / unit).length_squared());
            let mut margin = model.margin_for_spread(spread / unit);
            if !scene.targets_are_sources() && cell.level > 0 {
                margin = margin.max(model.margin_for_few_corners(spread / unit));
            }
            total += self.taken[index] * DVec2::new(here * margin, 1.0);
            if cell.is_leaf() {
                return total;
            }
            let octant = cell.centre.to(leaf.centre.high) + leaf.centre.low;
            index = cell
                .child(octant.cmpge(DVec3::ZERO).bitmask() as u8)
                .min(cell.child_range().end - 1);
        }
    }
}

/// From a squared potential or field in a cell's unit to one in the unit of the top cells.
fn to_top_unit<const K: usize>(cell: &Cell) -> f64 {
    growth(cell.level).powi(K as i32 + 1)
}
