//! The flow at many places, each from the finest level there.

use super::Levels;
use crate::grid::gauge;
use crate::level::Level;
use crate::{DVec3, Setup};
use rles_lattice::{Ranks, share};

impl Levels {
    /// What `of_level` finds at each place, on every rank.
    fn sample<const N: usize>(
        &self,
        ranks: &dyn Ranks,
        places: &[DVec3],
        of_level: impl Fn(&Level, &[DVec3], bool) -> Vec<(usize, [f64; N])>,
    ) -> Vec<[f64; N]> {
        let (mut values, mut left) = (
            vec![[f64::NAN; N]; places.len()],
            Vec::from_iter(0..places.len()),
        );
        for (number, level) in self.all.iter().enumerate() {
            if left.is_empty() {
                break;
            }
            let wanted = (number > 0).then(|| Vec::from_iter(left.iter().map(|&n| places[n])));
            let mut found = of_level(
                level,
                wanted.as_deref().unwrap_or(places),
                number + 1 == self.all.len(),
            );
            if ranks.count() > 1 {
                let rows = found
                    .iter()
                    .flat_map(|(n, of)| [*n as f64].into_iter().chain(*of));
                let rows = share(ranks, &Vec::from_iter(rows)).concat();
                found = rows
                    .chunks(N + 1)
                    .map(|row| (row[0] as usize, std::array::from_fn(|n| row[n + 1])))
                    .collect();
            }
            for (place, found) in found {
                values[std::mem::replace(&mut left[place], usize::MAX)] = found;
            }
            left.retain(|&place| place != usize::MAX);
        }
        values
    }

    /// Less the stream.
    pub fn velocity_at(&self, ranks: &dyn Ranks, time: f64, places: &[DVec3]) -> Vec<[f64; 3]> {
        self.sample(ranks, places, |level, places, is_last| {
            level.sample_velocity(ranks, time, places, is_last)
        })
    }

    pub fn scalar_at(
        &self,
        ranks: &dyn Ranks,
        (setup, time): (&Setup, f64),
        number: usize,
        places: &[DVec3],
    ) -> Vec<f64> {
        let found = self.sample(ranks, places, |level, places, is_last| {
            level.sample_scalar(ranks, (number, time), places, is_last)
        });
        let offset = setup.scalars[number].offset(&setup.lattice);
        found.into_iter().map(|[value]| offset + value).collect()
    }

    /// What each level's pressure has beyond the coarsest's. Where the flow has one way out or none,
    /// a level's own sum does not fade towards its margin, and leaves it a constant.
    fn pressure_offsets(&self, at: (&dyn Ranks, f64), setup: &Setup) -> Vec<f64> {
        let mut offsets = vec![0.0; self.all.len()];
        if setup.is_refined() && setup.sides().unbounded().ways_out() < 2 {
            for (number, [level, parent]) in self.all.array_windows().enumerate().rev() {
                let step = level.pressure_over(at, parent).unwrap_or(0.0);
                offsets[number] = offsets[number + 1] + step;
            }
        }
        offsets
    }

    /// For each level, what the pressure that a user sees is measured from.
    pub(super) fn far_pressures(&self, at: (&dyn Ranks, f64), setup: &Setup) -> Vec<f64> {
        let (places, offsets) = (gauge::outlets(setup), self.pressure_offsets(at, setup));
        let far = if places.is_empty() || !setup.is_refined() {
            let outermost =
                (self.all.len() - 1) * usize::from(setup.is_refined() && setup.sides().has_edge());
            self.all[outermost].far_pressure(at, setup)
        } else {
            let found = self.sample(at.0, &places, |level, places, is_last| {
                let offset = offsets[level.grid().tier.number];
                let found = level.sample_pressure(at, places, is_last);
                found.map(|(place, of)| (place, [of - offset])).collect()
            });
            found.as_flattened().iter().sum::<f64>() / places.len() as f64
        };
        offsets.into_iter().map(|offset| far + offset).collect()
    }

    /// For each scalar and each surface, the rate into the fluid.
    pub fn fluxes(&self) -> Vec<f64> {
        let each = |n: usize| self.all.iter().map(|level| level.scalars().fluxes[n]).sum();
        (0..self.all[0].scalars().fluxes.len()).map(each).collect()
    }
}
