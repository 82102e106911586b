//! Loops over the threads of the caller's rayon pool.
//!
//! Threads take the items in turn, which evens out tasks of unequal size. All loops share one
//! instance of rayon's machinery, which would otherwise be half of a kernel crate's code.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Does the work for each item. An item should be worth some microseconds.
pub fn each<I>(items: I, work: impl Fn(I::Item) + Sync)
where
    I: ExactSizeIterator + Send,
{
    let count = items.len();
    let items = Mutex::new(items);
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    on_threads(count, &|| {
        while let Some(item) = next() {
            work(item);
        }
    });
}

/// The result of the work for each item, in their order.
pub fn map<I, R: Send>(items: I, work: impl Fn(I::Item) -> R + Sync) -> Vec<R>
where
    I: ExactSizeIterator + Send,
{
    let mut results: Vec<Option<R>> = (0..items.len()).map(|_| None).collect();
    each(items.zip(&mut results), |(item, result)| {
        *result = Some(work(item))
    });
    results.into_iter().flatten().collect()
}

fn on_threads(items: usize, worker: &(dyn Fn() + Sync)) {
    match items.min(rayon::current_num_threads()) {
        0 | 1 => worker(),
        threads => (0..threads)
            .into_par_iter()
            .with_max_len(1)
            .for_each(|_| worker()),
    }
}
