//! Errors, sorted by whose fault they are.

use rles_lattice::{Ranks, share};

/// Why work could not finish. The text is a whole message for the user.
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

/// A result with an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Turns a failure on any rank into the same failure on all, so that none is left waiting.
pub fn agree<T>(ranks: &dyn Ranks, result: Result<T>) -> Result<T> {
    let report = match &result {
        Ok(_) => String::new(),
        Err(Error::Input(text)) => format!("I{text}"),
        Err(Error::Failed(text)) => format!("F{text}"),
    };
    let reports = share(ranks, report.as_bytes());
    let Some((kind, text)) = reports.iter().find_map(|report| report.split_first()) else {
        return result;
    };
    let text = String::from_utf8_lossy(text).into_owned();
    Err(match kind {
        b'I' => Error::Input(text),
        _ => Error::Failed(text),
    })
}

pub(crate) fn filter_failure(error: rles_filter::Error) -> Error {
    Error::Failed(format!("the filter sum failed: {error}"))
}

pub(crate) fn tree_failure(error: rles_tree::Error) -> Error {
    match error {
        rles_tree::Error::OneProcessOnly => Error::Input(format!("pressure.method: {error}")),
        _ => Error::Failed(format!("the pressure sum failed: {error}")),
    }
}
