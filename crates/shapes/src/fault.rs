//! Why a file or a formula gives no solid.

/// A cause with its likely fix, in lower case. The caller adds the name of the file or body.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(String);

impl Fault {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }
}
