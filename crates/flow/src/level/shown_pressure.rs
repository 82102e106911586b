//! The pressure that a level shows, less the hydrostatic part and before it is given its zero.

use super::Level;
use super::views::Viewpoint;
use crate::Setup;
use crate::boundary::Side;
use crate::grid::gauge;
use crate::grid::surround::Kind;
use crate::grid::vectors::{add_scalars, sum_over_blocks};
use crate::stages::weights::Weights;
use glam::DVec3;
use rles_lattice::{Field, Ranks};
use std::borrow::Cow;

impl Level {
    /// A coarser level's is of the middle of its step, and is carried on from there to the time.
    fn shown_pressure(&self, time: f64) -> Cow<'_, Field<f32>> {
        let is_carried = self.bodies.is_some() || self.grid.sides.has(Side::NoSlip);
        let own = match is_carried {
            true => &self.kick_pressure,
            false => &self.pressure.potential,
        };
        let mut shown = Cow::Borrowed(self.mean_pressure.as_ref().unwrap_or(own));
        let since = self.share_of_step(time) - 0.5;
        for (share, more) in [(since, &self.pressure_gain), (1.0, &self.handed_pressure)] {
            (more.iter()).for_each(|of| add_scalars(shown.to_mut(), share, of));
        }
        shown
    }

    /// Among bodies the carried pressure has short waves, which keep thin parts tight and move no
    /// fluid. So it is shown filtered, like the velocity.
    pub(super) fn filtered_pressure(&self, from: Viewpoint) -> Cow<'_, Field<f32>> {
        let pressure = self.shown_pressure(from.time);
        if self.bodies.is_none() {
            return pressure;
        }
        let (rough, mut to) = (std::array::from_ref(&*pressure), [self.grid.scalars()]);
        (self.grid).convolve(
            from.ranks,
            &self.filter,
            (rough, [Kind::Potential]),
            &mut to,
        );
        let [filtered] = to;
        Cow::Owned(filtered)
    }

    /// At some places, as [`crate::grid::Grid::sample`] gives it.
    pub fn sample_pressure(
        &self,
        (ranks, time): (&dyn Ranks, f64),
        places: &[DVec3],
        is_last: bool,
    ) -> impl Iterator<Item = (usize, f64)> {
        let pressure = self.shown_pressure(time);
        let of = ([&*pressure], [Kind::Potential]);
        let found = self.grid.sample(ranks, of, places, is_last).into_iter();
        found.map(|(place, [of])| (place, self.unit.powi(2) * f64::from(of)))
    }

    pub fn far_pressure(&self, (ranks, time): (&dyn Ranks, f64), setup: &Setup) -> f64 {
        let (grid, pressure) = (&self.grid, &self.shown_pressure(time));
        self.unit.powi(2)
            * match &self.bodies {
                Some(bodies) => bodies.level_of(ranks, setup, grid, pressure),
                None => gauge::far_level(ranks, setup, grid, pressure),
            }
    }

    /// By how much it exceeds its parent's where the two meet, in the mean.
    pub fn pressure_over(&self, at: (&dyn Ranks, f64), parent: &Self) -> Option<f64> {
        let (inherited, own) = (&self.margin.as_ref()?.inherited, self.grid.own.as_ref()?);
        let covered = parent.weights.as_ref().and_then(Weights::covered)?;
        let excess = self.excess_at_edge(at, inherited, own)?;
        Some(excess - parent.excess_at_edge(at, parent.mean_pressure.as_ref()?, covered)?)
    }

    /// Its mean beyond another pressure, over the nodes where a share runs from zero to one.
    fn excess_at_edge(
        &self,
        (ranks, time): (&dyn Ranks, f64),
        other: &Field<f32>,
        share: &Field<f32>,
    ) -> Option<f64> {
        let shown = self.shown_pressure(time);
        let [sum, weight] = sum_over_blocks(ranks, &self.grid, |number| {
            let [shown, other, share] = [&*shown, other, share].map(|of| of.block(number));
            let edge = share
                .iter()
                .enumerate()
                .filter(|of| 0.0 < *of.1 && *of.1 < 1.0);
            edge.fold([0.0; 2], |[sum, all], (n, share)| {
                let weight = f64::from(share * (1.0 - share));
                [sum + weight * f64::from(shown[n] - other[n]), all + weight]
            })
        });
        (weight > 0.0).then(|| self.unit.powi(2) * sum / weight)
    }
}
