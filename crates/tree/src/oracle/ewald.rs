//! Ewald's sum with a conducting boundary: screened pairs plus a Fourier series.

use super::cell::Cell;
use super::pairs;
use super::quick_pairs::{self, QuickPairs};
use super::screen::Screen;
use super::value::{Set, Value};
use super::waves::Waves;
use crate::octree::Extent;
use crate::simd::Level;
use glam::DVec3;
use rayon::prelude::*;
use std::f64::consts::PI;

/// Rough relative costs, which choose the splitting and so never change the result beyond rounding.
const COST_OF_A_DISTANCE: f64 = 16.0;
const COST_OF_A_PAIR: f64 = 120.0;
const COST_OF_A_QUICK_PAIR: f64 = 36.0;
const COST_OF_A_WAVE_AT_A_SOURCE: f64 = 1.0;
const COST_OF_A_WAVE_AT_A_TARGET: f64 = 12.0;
const COST_OF_A_WAVE: f64 = 400.0;
/// The side that pairs see along an open axis: no image is ever nearer than the point itself.
const ENDLESS: f64 = 1e200;

/// A splitting of the periodic kernel.
#[derive(Clone, Copy)]
pub(super) struct Ewald {
    /// 0 along an open axis.
    pub periods: DVec3,
    /// The middle and the width of the points along the open axes, and 0 along the others.
    pub middle: DVec3,
    pub span: DVec3,
    pub core: f64,
    /// About what the Gaussians of both parts have fallen to where they are cut off.
    pub accuracy: f64,
    pub level: Level,
    /// The reach of the screened pairs.
    pub cutoff: f64,
}

impl Ewald {
    /// The splitting that costs least for these numbers of sources and targets.
    pub fn cheapest(
        periods: DVec3,
        extent: &Extent,
        core: f64,
        accuracy: f64,
        counts: [usize; 2],
    ) -> Self {
        let if_open = |values| DVec3::select(periods.cmpeq(DVec3::ZERO), values, DVec3::ZERO);
        let with_cutoff = |cutoff| Self {
            periods,
            middle: if_open(0.5 * (extent.min + extent.max)),
            span: if_open(extent.span()),
            core,
            accuracy,
            level: Level::chosen(),
            cutoff,
        };
        let sides = with_cutoff(0.0).cell().sides;
        let mean_side = sides.to_array().map(f64::cbrt).iter().product::<f64>();
        // Half a side is the longest reach that needs only the nearest image.
        let nearest_only = with_cutoff(0.5 * sides.min_element());
        let others = (-10..=3).map(|step| with_cutoff(mean_side * 1.2_f64.powi(step)));
        others.fold(nearest_only, |best, other| {
            std::cmp::min_by(best, other, |a, b| {
                a.cost(counts).total_cmp(&b.cost(counts))
            })
        })
    }

    fn sides_for_pairs(&self) -> DVec3 {
        self.periods
            .map(|side| if side > 0.0 { side } else { ENDLESS })
    }

    fn cell(&self) -> Cell {
        Cell::new(
            self.periods,
            self.span,
            self.cutoff,
            self.sharpness().powi(2),
        )
    }

    fn sharpness(&self) -> f64 {
        (2.0 - self.accuracy.ln()).sqrt()
    }

    fn is_quick(&self) -> bool {
        self.accuracy >= quick_pairs::TIGHTEST && self.core <= self.cutoff
    }

    fn alpha(&self) -> f64 {
        self.sharpness() / self.cutoff
    }

    fn largest_wavenumber(&self) -> f64 {
        2.0 * self.alpha() * self.sharpness()
    }

    fn cost(&self, counts: [usize; 2]) -> f64 {
        let [sources, targets] = counts.map(|count| count as f64);
        let ball = |radii: DVec3| 4.0 / 3.0 * PI * radii.element_product();
        let reach = self.cutoff.max(self.core);
        let distances = pairs::shifts_within(self.sides_for_pairs(), reach).len() as f64;
        let inside = ball(reach / self.periods.max(self.span).max(DVec3::splat(1e-9 * reach)));
        let pair = match self.is_quick() {
            true => distances * COST_OF_A_QUICK_PAIR,
            false => distances * COST_OF_A_DISTANCE + inside.min(distances) * COST_OF_A_PAIR,
        };
        let wave = COST_OF_A_WAVE
            + sources * COST_OF_A_WAVE_AT_A_SOURCE
            + targets * COST_OF_A_WAVE_AT_A_TARGET;
        let waves = ball(self.largest_wavenumber() * self.cell().sides / (2.0 * PI) + 1.0);
        sources * targets * pair + waves * wave
    }

    /// Unless `FULL`, dipoles and the hessian are left out. A quick sum gives the derivative of
    /// this `order` alone.
    pub fn sum<const FULL: bool>(
        &self,
        set: Set,
        targets: &[DVec3],
        order: Option<usize>,
    ) -> Vec<Value> {
        let (mut sources, mut targets) = (self.wrapped(set.points), self.wrapped(targets));
        let (sides, screen) = (
            self.sides_for_pairs(),
            Screen::new(self.alpha(), self.cutoff),
        );
        let near = match order.filter(|_| self.is_quick() && !FULL) {
            Some(order) => QuickPairs::new(sides, self.core, screen, self.accuracy, order).sum(
                self.level,
                &sources,
                set.charges,
                &targets,
            ),
            None => pairs::near_images::<FULL>(
                sides,
                self.core,
                screen,
                Set {
                    points: &sources,
                    ..set
                },
                &targets,
            ),
        };
        for point in sources.iter_mut().chain(&mut targets) {
            *point -= self.middle;
        }
        let waves = Waves::new(&self.cell(), self.alpha(), self.largest_wavenumber());
        let smooth = waves.sum::<FULL>(
            self.level,
            Set {
                points: &sources,
                ..set
            },
            &targets,
        );
        near.into_iter().zip(smooth).map(|(a, b)| a + b).collect()
    }

    /// The images within half a side of the origin. Both steps are exact.
    fn wrapped(&self, points: &[DVec3]) -> Vec<DVec3> {
        let wrap = |x: f64, side: f64| match if x.abs() < side { x } else { x % side } {
            x if x.abs() > 0.5 * side => x - side.copysign(x),
            x => x,
        };
        let sides = self.sides_for_pairs();
        let image = |p: &DVec3| DVec3::from([0, 1, 2].map(|axis| wrap(p[axis], sides[axis])));
        points.par_iter().map(image).collect()
    }
}
