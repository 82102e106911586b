//! Estimates the error of a finished sum at any of its targets.
//!
//! The error follows the size of the terms, and the promise is relative to their sum. So a sum
//! whose terms cancel can miss it at an order that suits all others, and only the result shows that.

use glam::{DVec2, DVec3, IVec3};

use super::crowding::MOST_DOUBT;
use super::near_noise::NearNoise;
use super::noise::Noise;
use super::plan::octants_at;
use super::sampling::Target;
use super::subject::Subject;
use super::task::CellPair;
use crate::law::Carried;
use crate::octree::{Cell, growth};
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
    families: Vec<DVec2>,
    /// With a third part: the truncation error that crowding may magnify.
    taken: Vec<DVec3>,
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
            let children: DVec2 = self.made[cell.child_range()].iter().sum();
            self.families[index] = children;
            self.made[index].y = self.made[index]
                .y
                .max(children.y / subject.form.rescaling(4.0));
        }

        let (made, families) = (&self.made, &self.families);
        let images = self.of_images(subject, source_tops);
        make_room(&mut self.taken, scene.targets.own_cells());
        let taken = pieces(&mut self.taken, tasks.iter().map(|task| task.cells.len()));
        parallel::each(tasks.iter().zip(taken), |(task, taken)| {
            let noise = if task.level == 0 { images } else { DVec2::ZERO };
            taken.fill(noise.extend(noise.x));
            let children = |parent: u32| {
                let range = scene.targets.cells[parent as usize].child_range();
                range.start - task.cells.start..range.end - task.cells.start
            };
            for pair in &task.family_pairs {
                let family = families[pair.source as usize];
                taken[children(pair.target).start] += family.extend(0.0);
            }
            for children in task.parents.iter().copied().map(children) {
                let of_first = taken[children.start];
                taken[children].fill(of_first);
            }
            for pair in &task.family_pairs {
                // Children that touch count in the model's mean, but cause no error at any place.
                let (facing, faced) = (octants_at(-pair.side), octants_at(pair.side));
                let behind = cells[pair.source as usize].children();
                let behind = behind.filter(|(octant, _)| facing >> octant & 1 == 0);
                let behind = behind.map(|(_, child)| made[child].x).sum();
                let errors = [families[pair.source as usize].x, behind];
                for (octant, child) in scene.targets.cells[pair.target as usize].children() {
                    taken[child - task.cells.start].z += errors[usize::from(faced >> octant & 1)];
                }
            }
            for pair in &task.point_sources {
                let (source, noise) = (&cells[pair.source as usize], made[pair.source as usize]);
                // A large leaf may have all its points beside a small cell, as if it were as small.
                let powers = 2 * (subject.form.last_radial() as i32 + 1);
                let nearer = growth(task.level - source.level).powi(powers);
                let at_worst = noise.x * nearer.min(MOST_DOUBT);
                taken[pair.target as usize - task.cells.start] += noise.extend(at_worst);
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

    /// The squared truncation error that a target cell takes from the cells that act on it.
    pub(super) fn exposure(&self, cell: usize) -> f64 {
        self.taken[cell].z
    }

    /// The noise at a target, with the crowding of the targets around it on each level.
    pub(super) fn at<T: Real>(
        &self,
        subject: &Subject<T>,
        target: &Target,
        crowding: impl Fn(u8) -> f64,
    ) -> Noise {
        let (scene, form) = (subject.scene, subject.form);
        let &Target {
            leaf, runs, slot, ..
        } = target;
        let (point, pairs) = (scene.targets.point(slot), target.multipole_sources.iter());
        let of_multipoles = pairs.map(|pair| self.multipole_noise(subject, pair, point));
        let far = self.local_noise(subject, leaf, point, crowding)
            + of_multipoles.sum::<DVec2>().extend(0.0);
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
            doubt: far.z * felt_share,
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

    /// The truncation error, the far terms and the doubt of all cells that hold a point's leaf.
    fn local_noise<T: Real>(
        &self,
        subject: &Subject<T>,
        leaf: &Cell,
        point: DVec3,
        crowding: impl Fn(u8) -> f64,
    ) -> DVec3 {
        let scene = subject.scene;
        let of_cell = |(index, cell): (usize, &Cell)| {
            let place = cell.centre.to(point) / scene.grid.unit(cell.level);
            let here = subject.model.at_radius(place.length_squared());
            let (taken, crowding) = (self.taken[index], crowding(cell.level));
            let doubt = (taken.z * crowding - taken.x).max(0.0);
            DVec3::new(here * taken.x, taken.y, here * doubt)
        };
        scene.targets.path_to(leaf).map(of_cell).sum()
    }
}
