//! Rough costs of a flow, for sizing a run before it starts.

use crate::force::varies_in_space;
use crate::{DVec3, Result, Setup};

impl Setup {
    /// About how many nodes an unbounded flow starts on, if its vorticity lies in these boxes.
    pub fn nodes_around(&self, boxes: &[[DVec3; 2]]) -> Result<usize> {
        crate::nodes::space::around(self, boxes).map(|cells| cells.nodes())
    }

    /// An estimate of the peak memory for each node, with a snapshot or a saved state.
    pub fn bytes_a_node(&self) -> f64 {
        let extra = |applies: bool, bytes: f64| if applies { bytes } else { 0.0 };
        let (sides, is_forced) = (self.sides(), varies_in_space(&*self.force));
        if !self.scheme.stays_on_nodes() {
            return 130.0 + self.scheme.copies as f64 * (570.0 + extra(is_forced, 32.0));
        }
        140.0
            + extra(sides.has_edge(), 20.0)
            + extra(sides.is_sparse(), 90.0)
            + extra(sides.has_walls() || self.holds_fluid(), 50.0)
            + extra(!self.bodies.is_empty(), 30.0)
            + extra(is_forced, 16.0)
    }

    /// An estimate of the seconds that a step takes for each node, on one thread.
    pub fn seconds_a_node(&self) -> f64 {
        let copies = self.scheme.copies as f64;
        1e-9 * match (self.scheme.stays_on_nodes(), self.sides().has_edge()) {
            (true, false) => 130.0 + 60.0 * copies,
            (true, true) => 250.0 + 60.0 * copies,
            (false, _) => 4000.0 * copies,
        }
    }
}
