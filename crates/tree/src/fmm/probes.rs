//! The targets at which the error of a sum is measured.
//!
//! Half are spread evenly. The others go towards the corners of cells, where a few targets may
//! carry the L2 error, and stand for fewer targets in return.

use super::Layout;
use super::sampling::{one_in_each, scattered};
use crate::octree::{Cell, growth};

/// Over all ranks. Each costs a pass over the sources.
const PROBES: f64 = 128.0;
/// They are chosen among about so many targets.
const CANDIDATES: u64 = 4096;
/// The steps in which a place between two probes is drawn.
const STEPS: usize = 1 << 10;

pub(super) struct Probe {
    pub(super) slot: usize,
    /// The number of targets that it stands for.
    pub(super) weight: f64,
}

impl Layout {
    /// This rank's probes, for expansions of an order.
    pub(super) fn probes(&self, order: usize) -> Vec<Probe> {
        let own = self.targets().points();
        let stride = ((self.all_targets / CANDIDATES) as usize).min(own).max(1);
        let slots = one_in_each(self.targets(), stride);
        let risk = |&slot: &usize| self.nearness_to_a_corner(slot).powi(order as i32 - 1);
        let risks: Vec<f64> = slots.iter().map(risk).collect();
        let all_risks = risks.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let half = (0.5 * PROBES * own as f64 / self.all_targets as f64).ceil();
        let (even, stands_for) = (half / slots.len() as f64, own as f64 / slots.len() as f64);
        // The chances are laid end to end, and one place is drawn in each unit of their length.
        let place = |turn: usize| turn as f64 + scattered(turn, STEPS) as f64 / STEPS as f64;
        let (mut probes, mut length, mut turn) = (Vec::new(), 0.0, 0);
        for (slot, risk) in slots.into_iter().zip(risks) {
            let chance = even + half * (risk / all_risks);
            let mut weight = stands_for;
            if chance < 1.0 {
                length += chance;
                let drawn = (turn..).take_while(|&turn| place(turn) < length).count();
                (turn, weight) = (turn + drawn, weight * drawn as f64 / chance);
            }
            probes.extend((weight > 0.0).then_some(Probe { slot, weight }));
        }
        probes
    }

    /// The squared distance from a cell's centre over that of its corners, where that is largest.
    fn nearness_to_a_corner(&self, slot: usize) -> f64 {
        let (targets, per_diagonal) = (self.targets(), 2.0 / self.grid.shape().length());
        let (point, per_length) = (targets.point(slot), per_diagonal / self.grid.unit(0));
        let within = |(_, cell): (usize, &Cell)| {
            (cell.centre.to(point) * per_length * growth(cell.level)).length_squared()
        };
        let path = targets.path_to(self.target(slot).leaf);
        path.map(within).fold(0.0, f64::max)
    }
}
