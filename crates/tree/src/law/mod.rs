//! The kernels: what sources carry, which derivative targets read, and the term of one pair.
//!
//! A [`Form`] names a kernel at run time, and tells buffers their widths. A [`Law`] is the same
//! kernel as a type, for the loops over pairs; [`with_law`] leads from the one to the other.

mod form;
mod radial;
mod terms;

pub(crate) use form::{Carried, Form};
pub(crate) use radial::{ExactPair, SERIES, core_series, series};
pub(crate) use terms::{
    Charges, Dipoles, Inputs, Law, MOST_OUTPUTS, Outputs, Radial, Vortices, add_product, axes_of,
    of_unit_charge,
};

/// Evaluates an expression in which a name stands for the [`Law`] of a [`Form`].
macro_rules! with_law {
    ($form:expr, $law:ident => $body:expr) => {
        $crate::law::with_law!(@arms $form, $law, $body;
            Charges 0, Charges 1, Charges 2, Dipoles 0, Dipoles 1, Dipoles 2, Vortices 1, Vortices 2)
    };
    (@arms $form:expr, $law:ident, $body:expr; $($carried:ident $derivatives:literal),*) => {
        match ($form.carried, $form.derivatives) {
            $(($crate::law::Carried::$carried, $derivatives) => {
                type $law = $crate::law::$carried<$derivatives>;
                $body
            })*
            _ => unreachable!("no quantity has this form"),
        }
    };
}
pub(crate) use with_law;
