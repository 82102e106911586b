//! The driver's errors, sorted by whose fault they are.

/// Why a command could not finish. The text is a whole message for the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The config, an argument or an input file is wrong.
    #[error("{0}")]
    Input(String),
    /// The input was sound but the work failed: the flow diverged, or the disk is full.
    #[error("{0}")]
    Failed(String),
}

/// A result with the driver's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
