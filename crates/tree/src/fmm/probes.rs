//! The targets at which the error of a sum is measured.
//!
//! Half are spread evenly. The others go where a few targets may carry the L2 error, and stand for
//! fewer targets in return: expansions err most at the corners of a cell, and waves at its faces.

use glam::{DVec2, DVec3};

use super::layout::Layout;
use super::sampling::{one_in_each, scattered};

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
    /// This rank's probes, for expansions of an order. `exposure` is the squared error that the
    /// model expects of a cell's own local expansion.
    pub(super) fn probes(&self, order: usize, exposure: &dyn Fn(usize) -> f64) -> Vec<Probe> {
        let own = self.targets().points();
        let stride = ((self.all_targets / CANDIDATES) as usize).min(own).max(1);
        let slots = one_in_each(self.targets(), stride);
        let risks = self.risks(&slots, order, exposure);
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

    /// Each cell shares out its error among its targets, by how near they are to its rim.
    fn risks(&self, slots: &[usize], order: usize, exposure: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let (targets, mut stakes) = (self.targets(), Vec::new());
        // The nearness of each cell's targets to its corners and to its faces, and their number.
        let mut totals = vec![DVec3::ZERO; targets.own_cells()];
        for (number, &slot) in slots.iter().enumerate() {
            let path = targets.path_to(self.target(slot).leaf);
            for (index, cell) in path.filter(|&(index, _)| exposure(index) > 0.0) {
                let place = cell.centre.to(targets.point(slot)) / self.grid.unit(cell.level);
                let squares = (2.0 * place / self.grid.shape()).map(|share| share * share);
                let nearness = [squares.element_sum() / 3.0, squares.max_element()];
                let nearness = DVec2::from(nearness.map(|square| square.powi(order as i32 - 1)));
                totals[index] += nearness.extend(1.0);
                stakes.push((number, index, nearness));
            }
        }
        let mut risks = vec![0.0; slots.len()];
        for (number, index, nearness) in stakes {
            let total = totals[index].max(DVec3::splat(f64::MIN_POSITIVE));
            // The root keeps one cell from taking all probes, since the model is in doubt.
            let error = (exposure(index) * total.z).sqrt();
            risks[number] += error * (nearness / total.truncate()).element_sum();
        }
        risks
    }
}
