//! Estimates the error of a finished sum at any of its targets.
//!
//! The error follows the size of the terms, and the promise is relative to their sum. So a sum
//! whose terms cancel can miss it at an order that suits all others, and only the result shows that.

use bytemuck::Zeroable;
use glam::{DVec2, DVec3, IVec3};

use super::Scene;
use super::error_model::{ErrorModel, margin_for_one_rounding};
use super::near_noise::NearNoise;
use super::noise::Noise;
use super::sampling::Target;
use super::subject::Subject;
use super::task::CellPair;
use crate::law::Carried;
use crate::octree::Cell;
use crate::parallel;
use crate::simd::Real;
use crate::slices::{make_room, pieces};

const CELLS_A_TASK: usize = 256;
/// The length of a step of M2L, in cells, for which the size of a cell's far terms is reckoned.
const USUAL_STEP: f64 = 3.0;

/// The truncation error and the far terms that each source cell makes, and each target cell takes.
#[derive(Default)]
pub(super) struct Estimate {
    made: Vec<DVec2>,
    /// What the children of each source cell make together.
    families: Vec<Together>,
    taken: Vec<Together>,
}

/// What several source cells make.
#[derive(Clone, Copy, Default, Zeroable)]
struct Together {
    noise: DVec2,
    /// The largest truncation error of any one.
    largest: f64,
}

impl Together {
    fn of(noise: DVec2) -> Self {
        let largest = noise.x;
        Self { noise, largest }
    }

    fn with(self, other: Self) -> Self {
        Self {
            noise: self.noise + other.noise,
            largest: self.largest.max(other.largest),
        }
    }
}

impl Estimate {
    pub(super) fn measure<T: Real>(&mut self, subject: &Subject<T>, source_tops: &[u32]) {
        let (scene, tasks) = (subject.scene, subject.tasks);
        let cells = &scene.sources.cells;
        make_room(&mut self.made, cells.len());
        parallel::each(
            self.made.chunks_mut(CELLS_A_TASK).enumerate(),
            |(chunk, made)| {
                for (index, made) in (chunk * CELLS_A_TASK..).zip(made) {
                    *made = subject.made_by(index);
                }
            },
        );
        make_room(&mut self.families, cells.len());
        // What was rounded in the children stays in the parent, even if their multipoles cancel.
        for (index, cell) in cells
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, cell)| !cell.is_leaf())
        {
            let children = self.made[cell.child_range()].iter();
            let children =
                children.fold(Together::default(), |all, &one| all.with(Together::of(one)));
            self.families[index] = children;
            self.made[index].y = self.made[index]
                .y
                .max(children.noise.y / subject.form.rescaling(4.0));
        }

        let (made, families) = (&self.made, &self.families);
        let images = self.of_images(subject, source_tops);
        make_room(&mut self.taken, scene.targets.own_cells());
        let taken = pieces(&mut self.taken, tasks.iter().map(|task| task.cells.len()));
        parallel::each(tasks.iter().zip(taken), |(task, taken)| {
            let noise = if task.level == 0 { images } else { DVec2::ZERO };
            taken.fill(Together {
                noise,
                largest: 0.0,
            });
            let children = |parent: u32| {
                let range = scene.targets.cells[parent as usize].child_range();
                range.start - task.cells.start..range.end - task.cells.start
            };
            for pair in &task.family_pairs {
                let first = &mut taken[children(pair.target).start];
                *first = first.with(families[pair.source as usize]);
            }
            for children in task.parents.iter().copied().map(children) {
                let of_first = taken[children.start];
                taken[children].fill(of_first);
            }
            for pair in &task.point_sources {
                let own = &mut taken[pair.target as usize - task.cells.start];
                let mut noise = made[pair.source as usize];
                if !scene.targets_are_sources() {
                    noise = noise.max(subject.made_at(pair));
                }
                *own = own.with(Together::of(noise));
            }
        });
    }

    /// What each top cell takes from the far images.
    fn of_images<T: Real>(&self, subject: &Subject<T>, source_tops: &[u32]) -> DVec2 {
        let (grid, open) = (subject.scene.grid, subject.scene.grid.open());
        if open.all() {
            return DVec2::ZERO;
        }
        // The mean along the periodic axes, where it is largest along the open ones.
        let mut layers = vec![DVec2::ZERO; grid.top_count()];
        for &cell in source_tops {
            let place = grid.top_place(subject.scene.sources.cells[cell as usize].top);
            let layer = grid.top_index(IVec3::select(open, place, IVec3::ZERO));
            layers[layer as usize] += self.made[cell as usize];
        }
        let in_a_layer = IVec3::select(open, IVec3::ONE, grid.counts).element_product();
        let mean = layers.into_iter().fold(DVec2::ZERO, DVec2::max) / f64::from(in_a_layer);
        // The far images count as twice the 189 cells that a cell below the top takes by M2L,
        // since the errors of identical images add up with one sign.
        let mut images = 378.0 * mean;
        images.x *= subject.model.share_beyond(grid.reach);
        if subject.form.derivatives == 0 {
            // Their potentials do so too, where their fields would cancel.
            images.y *= 4.0;
        }
        images
    }

    /// The noise at a target.
    pub(super) fn at<T: Real>(&self, subject: &Subject<T>, target: &Target) -> Noise {
        let (scene, form) = (subject.scene, subject.form);
        let &Target {
            leaf, runs, slot, ..
        } = target;
        let (point, pairs) = (scene.targets.point(slot), target.multipole_sources.iter());
        let far = self.far_noise(scene, subject.model, leaf, point, target.spread)
            + (pairs.map(|pair| self.multipole_noise(subject, pair, point))).sum::<DVec2>();
        let near = NearNoise {
            scene,
            form,
            leaf,
            runs,
            slot,
        };
        let near = subject.with_rounding.then(|| scene.simd.run(near));
        let (near, scale) = (near.unwrap_or_default(), subject.to_top_unit(leaf));
        // A curl takes two of the three components of each potential's gradient.
        let felt_share = match form.carried {
            Carried::Vortices => 2.0 / 3.0,
            _ => 1.0,
        };
        Noise {
            truncation: far.x * felt_share,
            far_terms: far.y + scale * near.far_terms,
            near_terms: scale * near.near_terms,
        }
    }

    /// The noise of M2P, which falls steeply with the point's distance from the source.
    fn multipole_noise<T: Real>(
        &self,
        subject: &Subject<T>,
        pair: &CellPair,
        point: DVec3,
    ) -> DVec2 {
        let (scene, model) = (subject.scene, subject.model);
        let (index, cells) = (pair.source as usize, &scene.sources.cells);
        let shift = scene.grid.period.unwrap_or_default() * pair.image.as_dvec3();
        let apart = (cells[index].centre.to(point) - shift) / scene.grid.unit(cells[index].level);
        let (squared, each) = (apart.length_squared(), subject.powers_of(index));
        let truncation: f64 = each.map(|own| model.beyond_multipoles(own, squared)).sum();
        DVec2::new(
            truncation * subject.to_top_unit(&cells[index]),
            self.made[index].y * subject.form.rescaling(USUAL_STEP * USUAL_STEP / squared),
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
            let Together { noise, largest } = self.taken[index];
            let (spread, mut margins) = (spread / unit, DVec2::ONE);
            margins.x = model.margin_for_spread(spread);
            if !scene.targets_are_sources() && cell.level > 0 && noise.x > 0.0 {
                margins.x = (margins.x.max(model.margin_for_few_corners(spread)))
                    .max(model.margin_for_lone_source(spread, largest / noise.x));
                margins.y = margin_for_one_rounding(spread);
            }
            total += noise * margins * DVec2::new(here, 1.0);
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
