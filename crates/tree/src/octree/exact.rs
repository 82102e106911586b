//! Positions with twice the digits of `f64`, so that cells far from the origin still tile exactly.

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use crate::rounding::two_sum;

/// The position `high + low`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Exact {
    pub(crate) high: DVec3,
    pub(crate) low: DVec3,
}

impl Exact {
    pub(crate) fn new(high: DVec3) -> Self {
        Self {
            high,
            low: DVec3::ZERO,
        }
    }

    #[inline]
    pub(crate) fn plus(self, step: DVec3) -> Self {
        let (sum, lost) = two_sum(self.high, step);
        let (high, low) = two_sum(sum, lost + self.low);
        Self { high, low }
    }

    /// Adds `count` steps, `count` being whole or half numbers below 2²⁵.
    #[inline]
    pub(crate) fn plus_times(self, step: DVec3, count: DVec3) -> Self {
        // Each half of the step's digits multiplies without rounding.
        let head = step.map(|side| f64::from_bits(side.to_bits() & !((1 << 27) - 1)));
        self.plus(head * count).plus((step - head) * count)
    }

    /// `point - self`, whose sign is exact.
    #[inline]
    pub(crate) fn to(self, point: DVec3) -> DVec3 {
        (point - self.high) - self.low
    }
}
