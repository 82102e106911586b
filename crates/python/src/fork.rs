//! What must not be used after a fork, which copies memory but no other thread.

use crate::errors::{guarded, internal_fault};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::process;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, TryLockError};

/// A value that depends on threads of the process that made it.
pub struct ProcessBound<T> {
    process: u32,
    value: Option<T>,
}

impl<T> ProcessBound<T> {
    pub fn new(value: T) -> Self {
        Self {
            process: process::id(),
            value: Some(value),
        }
    }

    /// `None` in a forked child.
    pub fn get(&self) -> Option<&T> {
        (self.value.as_ref()).filter(|_| self.process == process::id())
    }
}

impl<T> Drop for ProcessBound<T> {
    fn drop(&mut self) {
        // Its destructor might wait for a lock that one of the lost threads held.
        if self.get().is_none() {
            std::mem::forget(self.value.take());
        }
    }
}

/// A value that Python's threads use in turn, and that a forked child inherits if it was idle.
pub struct Shared<T> {
    value: Mutex<T>,
    /// The process whose threads may hold the lock.
    process: AtomicU32,
}

impl<T: Send> Shared<T> {
    pub fn new(value: T) -> Self {
        Self {
            value: Mutex::new(value),
            process: AtomicU32::new(process::id()),
        }
    }

    /// Waits for its turn and does the work, both without the GIL.
    pub fn with<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T) -> PyResult<R> + Send,
    ) -> PyResult<R> {
        if self.process.load(Relaxed) != process::id() {
            if matches!(self.value.try_lock(), Err(TryLockError::WouldBlock)) {
                return Err(PyRuntimeError::new_err(
                    "another thread was using this object when the process forked; \
                     make a new one in the worker",
                ));
            }
            self.process.store(process::id(), Relaxed);
        }
        py.detach(|| {
            guarded(|| match self.value.lock() {
                Ok(mut value) => work(&mut value),
                Err(_) => Err(internal_fault("an earlier fault has spoilt this object")),
            })
        })
    }
}
