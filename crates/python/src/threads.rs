//! The worker threads.
//!
//! Rayon's global pool is never used: it can be neither resized nor restarted after a fork.

use crate::errors::guarded;
use crate::fork::ProcessBound;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// That of a main thread, since a worker here does what the command's main thread does.
const STACK_BYTES: usize = 8 << 20;

/// 0 leaves the number to rayon.
static WANTED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The pool of this Python thread, so that calls from two of them do not queue, and the
    /// number that was wanted when it started.
    static POOL: Cell<Option<(ProcessBound<ThreadPool>, usize)>> = const { Cell::new(None) };
}

#[pyfunction]
pub fn set_threads(count: usize) {
    WANTED.store(count, Relaxed);
}

#[pyfunction]
pub fn get_threads(py: Python<'_>) -> PyResult<usize> {
    py.detach(|| on_workers(|| Ok(rayon::current_num_threads())))
}

fn new_pool(count: usize) -> PyResult<ThreadPool> {
    let builder = ThreadPoolBuilder::new()
        .num_threads(count)
        .stack_size(STACK_BYTES)
        .thread_name(|index| format!("rles-{index}"));
    builder.build().map_err(|fault| {
        PyRuntimeError::new_err(format!(
            "cannot start the threads: {fault}; ask for fewer with rles.set_threads"
        ))
    })
}

/// Does the work in the calling thread's pool. Call it without the GIL.
pub fn on_workers<R: Send>(work: impl FnOnce() -> PyResult<R> + Send) -> PyResult<R> {
    let wanted = WANTED.load(Relaxed);
    let kept = POOL.take().filter(|(_, count)| *count == wanted);
    if let Some(pool) = kept.as_ref().and_then(|(pool, _)| pool.get()) {
        let result = pool.install(work);
        POOL.set(kept);
        return result;
    }
    let pool = new_pool(wanted)?;
    let result = pool.install(work);
    POOL.set(Some((ProcessBound::new(pool), wanted)));
    result
}

/// Starts the work in a pool of its own, which ends with it.
pub fn in_background(work: impl FnOnce() + Send + 'static) -> PyResult<()> {
    new_pool(WANTED.load(Relaxed))?.spawn(|| {
        // Rayon would abort. Whoever waits for the work finds its channel closed.
        let _ = guarded(|| {
            work();
            Ok(())
        });
    });
    Ok(())
}
