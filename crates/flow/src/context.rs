//! What a step reads and writes beside its particles.

use crate::globals::Globals;
use crate::measures::Measures;
use crate::notes::Notes;
use crate::timings::Timings;
use crate::{DVec3, Setup};
use rles_lattice::Ranks;

pub(crate) struct Context<'a> {
    pub setup: &'a Setup,
    pub ranks: &'a dyn Ranks,
    /// The flow as the last step left it.
    pub before: &'a Measures,
    pub globals: &'a mut Globals,
    pub notes: &'a mut Notes,
    pub timings: &'a mut Timings,
}

impl Context<'_> {
    /// The stream, unless the energy that is counted is that of the disturbance.
    pub fn counted_stream(&self) -> DVec3 {
        self.globals.frame.stream * f64::from(!self.setup.counts_disturbance())
    }
}
