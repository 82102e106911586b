//! Numbers that depend on the flow itself, as well as on place and time.

use crate::{Bounds, Force};
use glam::DVec3;

/// The numbers of a rule's variables: the place comes first, and the scalars last.
pub(crate) const TIME: usize = 3;
pub(crate) const FIRST_VELOCITY: usize = 4;
pub(crate) const FIRST_SCALAR: usize = 7;

/// A function of `x`, `y`, `z`, `t`, `u`, `v`, `w` and the scalars, which are numbered in that order.
///
/// The variables that it does not read may be missing or empty in a call.
pub trait Rule: Send + Sync {
    /// Whether it may depend on a variable.
    fn reads(&self, variable: usize) -> bool;

    /// Its value.
    fn at(&self, variables: &[f64]) -> f64;

    /// The same at many points, from a column for each variable.
    fn at_each(&self, variables: &[Vec<f64>], out: &mut [f64]);

    /// As [`Force::bounds`], for fixed values of the variables from `u` on.
    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2], state: &[f64]) -> Bounds;
}

impl dyn Rule + '_ {
    /// The value of one that reads place and time alone.
    pub(crate) fn at_place(&self, place: DVec3, time: f64) -> f64 {
        self.at(&place.extend(time).to_array())
    }

    pub(crate) fn varies_in_space(&self) -> bool {
        (0..TIME).any(|axis| self.reads(axis))
    }
}

/// A rule as a force along x, with the flow held fixed, so that a step can follow it in time.
pub(crate) struct Frozen<'a> {
    pub rule: &'a dyn Rule,
    pub state: &'a [f64],
}

impl Force for Frozen<'_> {
    fn at(&self, place: DVec3, time: f64) -> DVec3 {
        let variables = [&place.extend(time).to_array(), self.state].concat();
        self.rule.at(&variables) * DVec3::X
    }

    fn varies_along(&self, axis: usize) -> bool {
        self.rule.reads(axis)
    }

    fn varies_in_time(&self) -> bool {
        self.rule.reads(TIME)
    }

    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2]) -> [Bounds; 3] {
        [self.rule.bounds(low, high, times, self.state); 3]
    }
}
