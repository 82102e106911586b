//! Sums over all pairs at a few targets, from the sources of all ranks.

use std::f64::consts::PI;
use std::ops::Range;

use glam::DVec3;

use super::layout::Layout;
use crate::all_pairs::add_exact;
use crate::law::Carried;
use crate::octree::Frame;
use crate::quantity::Quantity;
use crate::{Options, Ranks, Strengths, parallel};

/// The sources that are copied at once.
const BLOCK: usize = 1 << 13;
/// The parts of the sources that threads share, each with sums of its own.
const MOST_PARTS: usize = 256;

/// The sums of one set, in the units of the FMM's results.
pub(super) struct Reference<'a> {
    pub(super) layout: &'a Layout,
    pub(super) carried: Carried,
    /// Where Ewald's sum may stop.
    pub(super) accuracy: f64,
    /// The set's inputs, by slot.
    pub(super) columns: &'a [Vec<f64>],
}

impl Reference<'_> {
    /// The entries of a quantity at this rank's targets, one after another. They are not finite
    /// where the sum is out of the range of `f64`.
    pub(super) fn at(&self, ranks: &dyn Ranks, of_ranks: &[Vec<DVec3>], of: Quantity) -> Vec<f64> {
        let scaled = |point: &DVec3| point * self.scale();
        let targets: Vec<DVec3> = of_ranks.iter().flatten().map(scaled).collect();
        let sources = self.layout.sources.rows.len();
        let length = sources.div_ceil(MOST_PARTS).max(BLOCK);
        let parts = parallel::map((0..sources).step_by(length), |first| {
            let end = sources.min(first + length);
            let mut sums = vec![0.0; targets.len() * of.width()];
            for first in (first..end).step_by(BLOCK) {
                self.add(first..end.min(first + BLOCK), &targets, of, &mut sums);
            }
            sums
        });
        let mut sums = added(&parts, targets.len() * of.width()).into_iter();
        let of_rank = |own: &Vec<DVec3>| sums.by_ref().take(own.len() * of.width()).collect();
        let shares = rles_lattice::exchange(ranks, of_ranks.iter().map(of_rank).collect());
        let factor = 4.0 * PI * of.form(self.carried).rescaling(self.top_unit());
        let sums = added(&shares, of_ranks[ranks.rank()].len() * of.width());
        sums.into_iter().map(|sum| sum * factor).collect()
    }

    /// The unit of the top cells, among the scaled points.
    fn top_unit(&self) -> f64 {
        Frame::exact_stretch(&self.layout.grid)
    }

    /// A power of two, which brings lengths near 1 and rounds none.
    fn scale(&self) -> f64 {
        self.top_unit() / self.layout.grid.unit(0)
    }

    fn add(&self, slots: Range<usize>, targets: &[DVec3], of: Quantity, sums: &mut [f64]) {
        let (given, scale) = (self.layout.options, self.scale());
        let options = Options {
            core: given.core.map(|core| core * scale),
            period: given.period.map(|period| period * scale),
            ..given
        };
        let point = |slot: usize| self.layout.sources.point(slot) * scale;
        let points: Vec<_> = slots.clone().map(point).collect();
        let vectors = |factor: f64| -> Vec<DVec3> {
            let last = &self.columns[self.columns.len() - 3..];
            let vector = |slot: usize| factor * DVec3::from([0, 1, 2].map(|k| last[k][slot]));
            slots.clone().map(vector).collect()
        };
        let charges = Strengths::charges(&self.columns[0][slots.clone()]);
        let held;
        let strengths = match self.carried {
            Carried::Charges => charges,
            Carried::Dipoles => {
                held = vectors(self.top_unit());
                charges.with_dipoles(&held)
            }
            Carried::Vortices => {
                held = vectors(1.0);
                Strengths::vortices(&held)
            }
        };
        let outputs = &mut [(of, &mut *sums)];
        if add_exact(
            &options,
            self.accuracy,
            &points,
            strengths,
            targets,
            outputs,
        )
        .is_err()
        {
            sums.fill(f64::NAN);
        }
    }
}

/// The sum of the parts at each place, in their order.
fn added(parts: &[Vec<f64>], length: usize) -> Vec<f64> {
    let sum = |at: usize| parts.iter().map(|part| part[at]).sum();
    (0..length).map(sum).collect()
}
