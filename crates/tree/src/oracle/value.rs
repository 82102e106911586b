//! A potential with its derivatives, and what one source adds to them.

use std::ops::{Add, Mul};

use glam::{DMat3, DVec3};

/// A radial potential `g₀`, and `gₙ₊₁ = −gₙ′/r`. The field's factor `k` is `g₁`.
pub(super) type Radial = [f64; 4];

/// The sources of one set.
#[derive(Clone, Copy)]
pub(super) struct Set<'a> {
    pub points: &'a [DVec3],
    pub charges: &'a [f64],
    /// Empty if there are none.
    pub dipoles: &'a [DVec3],
}

/// A potential and its derivatives, before the division by 4π.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub potential: f64,
    pub field: DVec3,
    pub hessian: DMat3,
}

impl Set<'_> {
    /// What source `j` adds from `offset`. Unless `FULL`, dipoles and the hessian are left out.
    #[inline(always)]
    pub fn term<const FULL: bool>(&self, j: usize, offset: DVec3, g: Radial) -> Value {
        let charge = self.charges[j];
        let mut value = Value {
            potential: charge * g[0],
            field: offset * (charge * g[1]),
            hessian: DMat3::ZERO,
        };
        if !FULL {
            return value;
        }
        let square = outer(offset, offset);
        value.hessian = (square * g[2] - DMat3::IDENTITY * g[1]) * charge;
        let Some(&dipole) = self.dipoles.get(j) else {
            return value;
        };
        let along = dipole.dot(offset);
        let mixed = outer(dipole, offset) + outer(offset, dipole) + DMat3::IDENTITY * along;
        value
            + Value {
                potential: -along * g[1],
                field: dipole * g[1] - offset * (along * g[2]),
                hessian: mixed * g[2] - square * (along * g[3]),
            }
    }
}

#[inline]
fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

impl Default for Value {
    fn default() -> Self {
        Self {
            potential: 0.0,
            field: DVec3::ZERO,
            hessian: DMat3::ZERO,
        }
    }
}

impl Add for Value {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            potential: self.potential + other.potential,
            field: self.field + other.field,
            hessian: self.hessian + other.hessian,
        }
    }
}

impl Mul<f64> for Value {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            potential: self.potential * factor,
            field: self.field * factor,
            hessian: self.hessian * factor,
        }
    }
}
