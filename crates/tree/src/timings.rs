//! Where a tree's time goes.

use std::time::{Duration, Instant};

/// The wall time of each pass so far, in the order in which they first ran.
#[derive(Default)]
pub(crate) struct Timings(Vec<(&'static str, Duration)>);

impl Timings {
    pub(crate) fn time<R>(&mut self, pass: &'static str, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        match self.0.iter_mut().find(|(name, _)| *name == pass) {
            Some((_, total)) => *total += start.elapsed(),
            None => self.0.push((pass, start.elapsed())),
        }
        result
    }

    pub(crate) fn passes(&self) -> &[(&'static str, Duration)] {
        &self.0
    }
}
