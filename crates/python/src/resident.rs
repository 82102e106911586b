//! A value that cannot move between threads, on a worker of its own.

use crate::errors::{guarded, internal_fault};
use crate::fork::ProcessBound;
use crate::threads::in_background;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::sync::mpsc::{Receiver, Sender, channel};

type Job<T> = Box<dyn FnOnce(&mut T) + Send>;

/// Dropping this ends the value and its pool.
pub struct Resident<T>(ProcessBound<Sender<Job<T>>>);

impl<T: 'static> Resident<T> {
    pub fn new(
        py: Python<'_>,
        make: impl FnOnce() -> PyResult<T> + Send + 'static,
    ) -> PyResult<Self> {
        let (jobs, queue) = channel::<Job<T>>();
        let (reply, answer) = channel();
        in_background(move || match guarded(make) {
            Ok(mut value) => {
                let _ = reply.send(Ok(()));
                queue.into_iter().for_each(|job| job(&mut value));
            }
            Err(error) => drop(reply.send(Err(error))),
        })?;
        awaited(py, answer).map(|()| Self(ProcessBound::new(jobs)))
    }

    /// Has the worker do this, and waits without the GIL.
    pub fn with<R: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T) -> PyResult<R> + Send + 'static,
    ) -> PyResult<R> {
        let jobs = self.0.get().ok_or_else(|| {
            PyRuntimeError::new_err(
                "this object stays in the process that made it; make a new one in the worker",
            )
        })?;
        let (reply, answer) = channel();
        let job = move |value: &mut T| drop(reply.send(guarded(|| work(value))));
        let _ = jobs.send(Box::new(job));
        awaited(py, answer)
    }
}

fn awaited<R: Send>(py: Python<'_>, answer: Receiver<PyResult<R>>) -> PyResult<R> {
    py.detach(move || answer.recv())
        .map_err(|_| internal_fault("the worker ended"))?
}
