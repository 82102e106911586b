//! Rough costs of a flow, for sizing a run before it starts.

use crate::Setup;
use crate::force::varies_in_space;

impl Setup {
    /// An estimate of the peak memory over all ranks, with a snapshot or a saved state.
    pub fn peak_bytes(&self) -> f64 {
        let extra = |applies: bool, bytes: f64| if applies { bytes } else { 0.0 };
        let (is_open, is_forced) = (!self.lattice.periodic, varies_in_space(&*self.force));
        let a_node = match self.scheme.stays_on_nodes() {
            true => 140.0 + extra(is_open, 20.0) + extra(is_forced, 16.0),
            false => 130.0 + self.scheme.copies as f64 * (570.0 + extra(is_forced, 32.0)),
        };
        a_node * self.lattice.nodes() as f64
    }

    /// An estimate of the seconds that a step takes on one thread.
    pub fn step_seconds(&self) -> f64 {
        let copies = self.scheme.copies as f64;
        let nanoseconds = match (self.scheme.stays_on_nodes(), self.lattice.periodic) {
            (true, true) => 130.0 + 60.0 * copies,
            (true, false) => 250.0 + 60.0 * copies,
            (false, _) => 4000.0 * copies,
        };
        1e-9 * nanoseconds * self.lattice.nodes() as f64
    }
}
