//! What a caller's options or data can get wrong.

/// Why a sum was refused. Rows count from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The tolerance is outside what the method can keep.
    #[error(
        "the tolerance must be from {tightest:e} to {loosest:e} for this method, not {given:e}"
    )]
    Tolerance {
        /// What was asked for.
        given: f64,
        /// The smallest tolerance of the method.
        tightest: f64,
        /// The largest tolerance of the method.
        loosest: f64,
    },
    /// The core radius is negative or not finite.
    #[error("the core radius must be finite and not negative (0 to 1e150), not {0}")]
    Core(f64),
    /// A side of the periodic box is not positive and finite.
    #[error(
        "the sides of the periodic box must be positive and finite (1e-150 to 1e150), not {0:?}"
    )]
    Period([f64; 3]),
    /// A point or a charge is NaN or infinite.
    #[error("the {what} in row {row} is not finite")]
    NotFinite {
        /// `source`, `target`, `charge`, `dipole` or `vortex`.
        what: &'static str,
        /// Its place in the input, from 1.
        row: usize,
    },
    /// A slice does not have one entry a point.
    #[error("expected {expected} {what}, but got {given}")]
    Length {
        /// `charges`, `dipoles`, `vortices` or `places for results`.
        what: &'static str,
        /// The number of points.
        expected: usize,
        /// The length of the slice.
        given: usize,
    },
    /// The input is past one of the stated limits.
    #[error("{what} is {given:.4e}, and the limit is {limit:e}")]
    Limit {
        /// The quantity that is too large.
        what: &'static str,
        /// Its value.
        given: f64,
        /// Its largest value.
        limit: f64,
    },
    /// Another rank's input was refused, so the shared sum cannot go on.
    #[error("rank {0} could not take part in the sum")]
    OtherRank(usize),
    /// Barnes-Hut was asked to sum across several ranks.
    #[error("the barnes-hut method runs in one process only; use fmm on several ranks")]
    OneProcessOnly,
    /// A lattice sum was given a lattice, a face or a field that it cannot take.
    #[error("the lattice sum needs {0}")]
    Lattice(&'static str),
    /// The ranks passed different kinds of strengths, or wanted different results.
    #[error("rank {0} asked for another sum than this rank did")]
    OtherSum(usize),
    /// The tree was built for another group of ranks, or its last rebuild failed.
    #[error("the tree is not built for these ranks: rebuild it first")]
    NotBuilt,
}

/// Refuses the first point that is NaN or infinite.
pub(crate) fn check_points(what: &'static str, points: &[glam::DVec3]) -> Result<(), Error> {
    check_finite(what, bytemuck::cast_slice(points), 3)
}

/// Refuses the first row of `width` values that has a NaN or an infinity.
pub(crate) fn check_finite(what: &'static str, values: &[f64], width: usize) -> Result<(), Error> {
    let is_finite = |part: &[f64]| part.iter().fold(true, |all, value| all & value.is_finite());
    if !crate::parallel::map(values.chunks(1 << 15), is_finite).contains(&false) {
        return Ok(());
    }
    let row = 1 + values.iter().take_while(|value| value.is_finite()).count() / width;
    Err(Error::NotFinite { what, row })
}

/// Refuses a slice that does not have one entry a point.
pub(crate) fn check_length(what: &'static str, given: usize, expected: usize) -> Result<(), Error> {
    if given == expected {
        Ok(())
    } else {
        Err(Error::Length {
            what,
            expected,
            given,
        })
    }
}
