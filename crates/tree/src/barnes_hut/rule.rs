//! From a number of digits to orders, opening angles and a precision, by fixed rules.

use std::ops::RangeInclusive;

/// How hard a sum works. Random charges get about `digits` digits of their field.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    pub digits: f64,
}

impl Rule {
    /// The orders of the expansions. A node too near for the highest is opened.
    pub fn orders(&self) -> RangeInclusive<usize> {
        let highest = (3.5 + 1.5 * self.digits).round() as usize;
        (highest - 4).max(3)..=highest
    }

    /// The distance, in a node's spreads, beyond which its expansion of this order will do.
    pub fn reach(&self, order: usize) -> f64 {
        // The error falls as (spread / distance)^order.
        let digits = self.digits - 0.5;
        10_f64.powf(digits / order as f64).max(1.6)
    }

    pub fn needs_double(&self) -> bool {
        self.digits > 4.5
    }

    /// The order between a periodic box and its far images.
    pub fn periodic_order(&self) -> usize {
        (3.5 * self.digits + 2.0) as usize
    }

    /// The points a leaf at which pairs and expansions cost about the same.
    pub fn occupancy(&self) -> f64 {
        28.0 * self.digits
    }

    pub fn capacity(&self) -> usize {
        (2.5 * self.occupancy()) as usize
    }
}
