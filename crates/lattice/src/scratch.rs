//! Buffers that a thread keeps between tasks.

use bytemuck::{Pod, Zeroable};
use std::cell::RefCell;

const CACHE_LINE: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u64; CACHE_LINE / 8]);

thread_local! {
    static SPARE: RefCell<Vec<Vec<Line>>> = const { RefCell::new(Vec::new()) };
}

/// Lends `work` buffers of these lengths, with any content, each starting a cache line.
///
/// The size of `T` is a power of two, up to a cache line. Calls may nest.
#[inline(always)]
pub fn with_scratch<T: Pod, R, const N: usize>(
    lengths: [usize; N],
    work: impl FnOnce([&mut [T]; N]) -> R,
) -> R {
    const { assert!(CACHE_LINE.is_multiple_of(size_of::<T>())) };
    // An odd number of lines keeps buffers of one length out of each other's cache sets.
    let lines = |length: usize| (length * size_of::<T>()).div_ceil(CACHE_LINE) | 1;
    let mut store = borrow(lengths.into_iter().map(lines).sum());
    let mut rest = &mut store[..];
    let result = work(lengths.map(|length| {
        let (buffer, after) = std::mem::take(&mut rest).split_at_mut(lines(length));
        rest = after;
        &mut bytemuck::cast_slice_mut(buffer)[..length]
    }));
    SPARE.with_borrow_mut(|spare| spare.push(store));
    result
}

fn borrow(lines: usize) -> Vec<Line> {
    let store = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
    if store.len() >= lines {
        return store;
    }
    drop(store);
    vec![Line::zeroed(); lines]
}
