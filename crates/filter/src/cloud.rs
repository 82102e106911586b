//! Filter sums over scattered particles.

use crate::cells::Cells;
use crate::error::{Error, check_finite, check_length, check_positive};
use crate::gaussian::{Gaussian, Sample};
use crate::moments::{Columns, Sources, moments};
use fearless_simd::{Level, dispatch};
use glam::{DMat3, DVec3};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rayon::prelude::*;

const TARGETS_A_TASK: usize = 512;

/// Particles indexed for filter sums: by a cell list, or by a k-d tree where a grid does not suit.
pub struct Cloud {
    filter: Gaussian,
    period: Option<DVec3>,
    level: Level,
    particles: usize,
    /// The particles, and their periodic images within the cutoff of the box.
    images: Vec<DVec3>,
    /// The particle behind each image.
    originals: Vec<u32>,
    /// The images in the order of `positions` and `values`.
    order: Vec<u32>,
    positions: Columns,
    values: Columns,
    cells: Cells,
    sparse: Option<ImmutableKdTree<f64, 3>>,
}

impl Cloud {
    /// An empty cloud, in open space or in a periodic box with these sides.
    pub fn new(filter: Gaussian, period: Option<DVec3>) -> Result<Self, Error> {
        for side in period.iter().flat_map(DVec3::to_array) {
            check_positive("period", side)?;
        }
        let mut cloud = Self {
            filter,
            period,
            level: Level::new(),
            particles: 0,
            images: Vec::new(),
            originals: Vec::new(),
            order: Vec::new(),
            positions: Columns::default(),
            values: Columns::default(),
            cells: Cells::default(),
            sparse: None,
        };
        cloud.rebuild(&[])?;
        Ok(cloud)
    }

    /// Indexes these particles in place of the last, reusing the buffers.
    pub fn rebuild(&mut self, positions: &[DVec3]) -> Result<(), Error> {
        check_finite(positions)?;
        let cutoff = self.filter.cutoff();
        let turns = self.period.map_or(DVec3::ZERO, |sides| cutoff / sides);
        if positions.len() as f64 * (2.0 * turns + 1.0).element_product()
            > f64::from(u32::MAX) / 2.0
        {
            return Err(Error::TooMany);
        }
        self.particles = positions.len();
        self.images.clear();
        self.originals.clear();
        for (particle, &x) in positions.iter().enumerate() {
            self.add_images(self.wrap(x));
            self.originals.resize(self.images.len(), particle as u32);
        }
        self.sparse = None;
        if !self.cells.sort(&self.images, cutoff, &mut self.order) {
            self.order.clear();
            self.order.extend(0..self.images.len() as u32);
            let tree = ImmutableKdTree::new_from_slice(bytemuck::cast_slice(&self.images));
            self.sparse = Some(tree.map_err(|_| Error::TooMany)?);
        }
        (self.positions).fill(self.order.iter().map(|&image| self.images[image as usize]));
        Ok(())
    }

    /// The filtered `values` of the particles, at each target.
    pub fn values(
        &mut self,
        values: &[DVec3],
        targets: &[DVec3],
        out: &mut [DVec3],
    ) -> Result<(), Error> {
        self.load(values, targets, &[out.len()])?;
        let tasks = targets.par_chunks(TARGETS_A_TASK);
        tasks
            .zip(out.par_chunks_mut(TARGETS_A_TASK))
            .for_each(|(targets, out)| {
                self.sample::<false>(targets, |i, sample| out[i] = sample.value);
            });
        Ok(())
    }

    /// The filtered `values`, their gradient and the number density at each target, in one pass.
    pub fn gradients(
        &mut self,
        values: &[DVec3],
        targets: &[DVec3],
        filtered: &mut [DVec3],
        gradient: &mut [DMat3],
        density: &mut [f64],
    ) -> Result<(), Error> {
        self.load(
            values,
            targets,
            &[filtered.len(), gradient.len(), density.len()],
        )?;
        let tasks = (
            targets.par_chunks(TARGETS_A_TASK),
            filtered.par_chunks_mut(TARGETS_A_TASK),
            gradient.par_chunks_mut(TARGETS_A_TASK),
            density.par_chunks_mut(TARGETS_A_TASK),
        );
        tasks
            .into_par_iter()
            .for_each(|(targets, filtered, gradient, density)| {
                self.sample::<true>(targets, |i, sample| {
                    (filtered[i], gradient[i], density[i]) =
                        (sample.value, sample.gradient, sample.density);
                });
            });
        Ok(())
    }

    fn wrap(&self, x: DVec3) -> DVec3 {
        self.period.map_or(x, |sides| x.rem_euclid(sides))
    }

    fn add_images(&mut self, x: DVec3) {
        let Some(sides) = self.period else {
            return self.images.push(x);
        };
        let first = ((-self.filter.cutoff() - x) / sides).ceil().as_ivec3();
        let last = ((sides + self.filter.cutoff() - x) / sides)
            .floor()
            .as_ivec3();
        for k in first.z..=last.z {
            for j in first.y..=last.y {
                for i in first.x..=last.x {
                    self.images
                        .push(x + glam::IVec3::new(i, j, k).as_dvec3() * sides);
                }
            }
        }
    }

    fn load(
        &mut self,
        values: &[DVec3],
        targets: &[DVec3],
        results: &[usize],
    ) -> Result<(), Error> {
        check_length("values", self.particles, values.len())?;
        for &length in results {
            check_length("results", targets.len(), length)?;
        }
        check_finite(targets)?;
        let value_of = |&image: &u32| values[self.originals[image as usize] as usize];
        self.values.fill(self.order.iter().map(value_of));
        Ok(())
    }

    fn sample<const SLOPE: bool>(&self, targets: &[DVec3], mut store: impl FnMut(usize, Sample)) {
        let (sharpness, cutoff) = (self.filter.sharpness(), self.filter.cutoff());
        let mut runs = Vec::new();
        let mut gathered = [Columns::default(), Columns::default()];
        for (i, &target) in targets.iter().enumerate() {
            let target = self.wrap(target);
            let (positions, values) = match &self.sparse {
                None => {
                    self.cells.runs_near(target, &mut runs);
                    (&self.positions, &self.values)
                }
                Some(tree) => {
                    let point = target.to_array();
                    let near = tree
                        .query(&point)
                        .within::<SquaredEuclidean<f64>>(cutoff * cutoff);
                    let near = near.unsorted().execute();
                    for (few, all) in gathered.iter_mut().zip([&self.positions, &self.values]) {
                        few.fill(near.iter().map(|found| all.get(found.item as usize)));
                    }
                    runs.clear();
                    runs.push(0..near.len());
                    (&gathered[0], &gathered[1])
                }
            };
            let sources = Sources {
                positions,
                values,
                sharpness,
                cutoff,
            };
            let sums =
                dispatch!(self.level, simd => moments::<_, SLOPE>(simd, &sources, &runs, target));
            store(i, self.filter.sample(&sums));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oracle;

    #[test]
    fn every_simd_level_and_both_indexes_agree_with_the_scalar_sum() {
        let filter = Gaussian::normalised(0.4, 4.5).unwrap();
        let point = |i: usize| (DVec3::new(0.819, 0.671, 0.550) * i as f64).fract();
        let mut levels = vec![Level::new(), Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Level::Avx2));
        for (level, far) in levels
            .iter()
            .flat_map(|&level| [(level, 1.0), (level, 1e9)])
        {
            let positions: Vec<_> = (0..300).map(point).chain([DVec3::splat(far)]).collect();
            let values: Vec<_> = (0..301).map(|i| point(i * i)).collect();
            let mut cloud = Cloud {
                level,
                ..Cloud::new(filter, None).unwrap()
            };
            cloud.rebuild(&positions).unwrap();
            assert_eq!(cloud.sparse.is_some(), far > 1.0);
            cloud.load(&values, &positions, &[]).unwrap();
            let exact = oracle::samples(filter, None, &positions, &values, &positions).unwrap();
            cloud.sample::<true>(&positions, |i, sample| {
                assert!(sample.value.abs_diff_eq(exact[i].value, 1e-11), "{level:?}");
                assert!(
                    sample.gradient.abs_diff_eq(exact[i].gradient, 1e-10),
                    "{level:?}"
                );
            });
        }
    }
}
