//! Rough costs of a flow, for sizing a run before it starts.

use crate::force::varies_in_space;
use crate::globals::Globals;
use crate::levels::needs::nodes_of;
use crate::levels::start::first_boxes;
use crate::{DVec3, Result, Setup};

impl Setup {
    /// About how many nodes a flow starts on, if its vorticity lies in these boxes: on all levels,
    /// and as many as cost the same in a step of the finest.
    pub fn nodes_around(&self, boxes: &[[DVec3; 2]]) -> Result<[f64; 2]> {
        if !self.is_nested() {
            return Ok([self.lattice.nodes() as f64; 2]);
        }
        let levels = first_boxes((self, &Globals::default()), &[], boxes)?;
        let each = levels.iter().map(|boxes| nodes_of(boxes));
        Ok([
            each.clone().sum(),
            each.rev().fold(0.0, |coarser, own| own + 0.6 * coarser),
        ])
    }

    /// An estimate of the peak memory for each node, with a snapshot or a saved state.
    pub fn bytes_a_node(&self) -> f64 {
        let extra = |applies: bool, bytes: f64| if applies { bytes } else { 0.0 };
        let (sides, is_forced) = (self.sides(), varies_in_space(&*self.force));
        if !self.scheme.stays_on_nodes() {
            return 130.0 + self.scheme.copies as f64 * (570.0 + extra(is_forced, 32.0));
        }
        140.0
            + extra(self.is_nested(), 20.0)
            + extra(sides.is_sparse() || self.is_refined(), 30.0)
            + extra(sides.has_walls() || self.has_solids(), 50.0)
            + extra(!self.bodies.is_empty(), 30.0)
            + extra(is_forced || self.feedback.is_some(), 16.0)
            + extra(
                !self.scalars.is_empty(),
                12.0 + 12.0 * self.scalars.len() as f64,
            )
    }

    /// An estimate of the seconds that a step takes for each node, on one thread.
    pub fn seconds_a_node(&self) -> f64 {
        let copies = self.scheme.copies as f64;
        1e-9 * match (self.scheme.stays_on_nodes(), self.is_nested()) {
            (true, false) => 90.0 + 40.0 * copies,
            (true, true) => 120.0 + 40.0 * copies,
            (false, _) => 4000.0 * copies,
        }
    }
}
