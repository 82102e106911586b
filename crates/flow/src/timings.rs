//! Where the solver's wall time goes.

use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) enum Part {
    Pressure,
    Filter,
    Reseeding,
    Motion,
    Edge,
    Check,
    Measures,
    Projection,
    Closure,
    Bodies,
    Blocks,
    Levels,
    Scalars,
    Tracers,
}

const NAMES: [&str; 14] = [
    "pressure sum",
    "filter sums",
    "re-seeding",
    "motion",
    "open edge",
    "pressure check",
    "diagnostics",
    "projection",
    "closure",
    "bodies",
    "new blocks",
    "between levels",
    "scalars",
    "tracers",
];

pub(crate) struct Timings {
    totals: [Duration; NAMES.len()],
    lap_began: Instant,
}

impl Default for Timings {
    fn default() -> Self {
        Self {
            totals: Default::default(),
            lap_began: Instant::now(),
        }
    }
}

impl Timings {
    /// Begins a lap, and drops the time since the last.
    pub fn resume(&mut self) {
        self.lap_began = Instant::now();
    }

    /// Globals the time since the last lap to `part`.
    pub fn lap(&mut self, part: Part) {
        self.totals[part as usize] += self.lap_began.elapsed();
        self.resume();
    }

    pub fn totals(&self) -> Vec<(&'static str, Duration)> {
        NAMES.into_iter().zip(self.totals).collect()
    }
}
