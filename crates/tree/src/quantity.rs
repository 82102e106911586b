//! What a sum returns.

use std::mem::take;
use std::ops::BitOr;

use bytemuck::{cast_slice_mut, zeroed_vec};
use glam::DVec3;

use crate::law::{Carried, Form};

/// A 3×3 matrix, row by row.
pub type Matrix = [[f64; 3]; 3];

/// Which results a sum returns. Combine the constants with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    /// The potential.
    pub potentials: bool,
    /// Its gradient.
    pub field: bool,
    /// Its second derivatives.
    pub hessian: bool,
}

impl Wanted {
    /// The potential alone.
    pub const POTENTIALS: Self = Self::of([true, false, false]);
    /// The field alone.
    pub const FIELD: Self = Self::of([false, true, false]);
    /// The second derivatives alone.
    pub const HESSIAN: Self = Self::of([false, false, true]);

    const fn of([potentials, field, hessian]: [bool; 3]) -> Self {
        Self {
            potentials,
            field,
            hessian,
        }
    }

    fn each(self) -> [bool; 3] {
        [self.potentials, self.field, self.hessian]
    }

    pub(crate) fn quantities(self) -> impl Iterator<Item = Quantity> {
        let all = [Quantity::Potential, Quantity::Field, Quantity::Hessian];
        (all.into_iter()).filter(move |quantity| self.each()[quantity.derivatives()])
    }
}

impl BitOr for Wanted {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::of([0, 1, 2].map(|at| self.each()[at] | other.each()[at]))
    }
}

/// The results of a sum: set `s` at target `i` is at `i * sets + s`. What was not wanted is empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sums {
    /// The potential.
    pub potentials: Vec<f64>,
    /// Its gradient with respect to the target.
    pub field: Vec<DVec3>,
    /// Its second derivatives.
    pub hessian: Vec<Matrix>,
}

impl Sums {
    /// Zeroed by the system, so that the threads share the page faults.
    pub(crate) fn zeroed(wanted: Wanted, count: usize) -> Self {
        let [potentials, field, hessian] = wanted.each().map(|is| usize::from(is) * count);
        Self {
            potentials: zeroed_vec(potentials),
            field: zeroed_vec(field),
            hessian: zeroed_vec(hessian),
        }
    }

    pub(crate) fn outputs(&mut self, wanted: Wanted) -> Vec<Output<'_>> {
        let mut all = [
            &mut self.potentials[..],
            cast_slice_mut(&mut self.field),
            cast_slice_mut(&mut self.hessian),
        ];
        let output = |quantity: Quantity| (quantity, take(&mut all[quantity.derivatives()]));
        wanted.quantities().map(output).collect()
    }
}

/// One kind of result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Potential,
    Field,
    Hessian,
    /// The curl of three potentials.
    Velocity,
    VelocityGradient,
}

/// A quantity, and the places of its values: by target, then by set, then by component.
pub(crate) type Output<'a> = (Quantity, &'a mut [f64]);

impl Quantity {
    /// How often the potential is differentiated.
    pub(crate) const fn derivatives(self) -> usize {
        match self {
            Self::Potential => 0,
            Self::Field | Self::Velocity => 1,
            Self::Hessian | Self::VelocityGradient => 2,
        }
    }

    /// The kernel that gives it.
    pub(crate) const fn form(self, carried: Carried) -> Form {
        let derivatives = self.derivatives();
        Form {
            carried,
            derivatives,
        }
    }

    /// The numbers in one value.
    pub(crate) const fn width(self) -> usize {
        3_usize.pow(self.derivatives() as u32)
    }
}
