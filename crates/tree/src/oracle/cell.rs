//! The box of the Fourier series, and the weight of each of its waves.
//!
//! An open axis gets a period too, so long that the waves along the periodic axes die out before
//! they reach the next image. Only a sheet's or a line's potential would get there, so it is cut
//! off beyond the farthest pair.

use std::f64::consts::{PI, TAU};

use glam::{BVec3, DVec3};

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub sides: DVec3,
    open: BVec3,
    /// Where the potential of a sheet or a line is cut off.
    radius: f64,
}

impl Cell {
    /// `periods` is 0 along an open axis, and `span` along the others. The screen is `smear` wide,
    /// and `exp(−decay)` is negligible.
    pub fn new(periods: DVec3, span: DVec3, smear: f64, decay: f64) -> Self {
        let open = periods.cmpeq(DVec3::ZERO);
        let radius = span.length() + smear;
        let gap = (radius + smear).max(decay * periods.max_element() / TAU);
        Self {
            sides: DVec3::select(open, span + gap, periods),
            open,
            radius,
        }
    }

    /// The amplitude of the wave `k` in the potential of a unit charge, screened by `alpha`.
    pub fn weight(&self, k: DVec3, alpha: f64) -> f64 {
        let (volume, k2, radius) = (
            self.sides.element_product(),
            k.length_squared(),
            self.radius,
        );
        let period = DVec3::select(self.open, DVec3::ONE, self.sides).element_product();
        let open_axes = self.open.bitmask().count_ones();
        if k == DVec3::ZERO {
            return match open_axes {
                // Takes the mean out of the screened pairs.
                0 => -PI / (alpha * alpha * volume),
                // The mean of the potential that ends at the radius, and its true value there.
                1 => TAU * radius * (radius / volume - 1.0 / period),
                _ => PI * radius * radius / volume - 2.0 / period * (radius / period).ln(),
            };
        }
        let is_across = DVec3::select(self.open, k, DVec3::ZERO) == k;
        let cut_off = match open_axes {
            1 if is_across => (k.length() * radius).cos(),
            2 if is_across => libm::j0(k.length() * radius),
            _ => 0.0,
        };
        (1.0 - cut_off) * 4.0 * PI / (volume * k2) * (-k2 / (4.0 * alpha * alpha)).exp()
    }
}
