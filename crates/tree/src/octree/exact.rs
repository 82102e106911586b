//! Positions with twice the digits of `f64`, so that cells far from the origin still tile exactly.

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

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
        let sum = two_sum(self.high, step);
        two_sum(sum.high, sum.low + self.low)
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

/// Knuth's sum and its rounding error.
#[inline]
fn two_sum(a: DVec3, b: DVec3) -> Exact {
    let high = a + b;
    let b_taken = high - a;
    let low = (a - (high - b_taken)) + (b - b_taken);
    Exact { high, low }
}
