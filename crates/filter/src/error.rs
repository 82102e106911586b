//! What a caller's data can get wrong.

use glam::DVec3;

/// Why a filter sum or a transfer was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A length or a width is zero, negative or not finite.
    #[error("the {0} must be positive and finite")]
    NotPositive(&'static str),
    /// A position holds NaN or infinity.
    #[error("position {0} is not finite")]
    NotFinite(usize),
    /// An array does not have one entry for each particle, target or node.
    #[error("expected {expected} {what}, found {found}")]
    Length {
        /// The array.
        what: &'static str,
        /// The length that it should have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// The particles and their periodic images cannot be indexed in 32 bits.
    #[error("the particles and their periodic images number more than 2³²")]
    TooMany,
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Length {
        what,
        expected,
        found,
    })
}

pub(crate) fn check_positive(what: &'static str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::NotPositive(what))
}

pub(crate) fn check_finite(positions: &[DVec3]) -> Result<(), Error> {
    match positions.iter().position(|x| !x.is_finite()) {
        Some(index) => Err(Error::NotFinite(index)),
        None => Ok(()),
    }
}
