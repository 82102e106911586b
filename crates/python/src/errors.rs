//! Errors and panics as Python's exceptions.

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rles_driver::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The command's flags, which messages give as advice, and the arguments that stand for them.
const FLAGS: [(&str, &str); 4] = [
    ("--resume", "resume=True"),
    ("--overwrite", "overwrite=True"),
    ("--out", "out="),
    ("--set", "overrides:"),
];

pub fn from_driver(error: Error) -> PyErr {
    let text = FLAGS.iter().fold(error.to_string(), |text, (flag, word)| {
        text.replace(flag, word)
    });
    match error {
        Error::Input(_) => PyValueError::new_err(text),
        _ => PyRuntimeError::new_err(text),
    }
}

pub fn from_tree(error: rles_tree::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Does the work, and makes a `RuntimeError` of a panic.
pub fn guarded<R>(work: impl FnOnce() -> PyResult<R>) -> PyResult<R> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str);
        let cause = cause.or(panic.downcast_ref::<&str>().copied());
        Err(internal_fault(cause.unwrap_or("no cause given")))
    })
}

pub fn internal_fault(cause: &str) -> PyErr {
    PyRuntimeError::new_err(format!(
        "rles {} met an internal fault: {cause}\n\
         This is a bug. Please report it with the call and its input.",
        env!("CARGO_PKG_VERSION")
    ))
}
