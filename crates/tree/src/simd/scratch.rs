//! Working memory for kernels, kept by each thread so that a sum allocates nothing.

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; 64]);

thread_local! {
    static SPARE: Cell<Vec<Line>> = const { Cell::new(Vec::new()) };
}

/// This thread's buffer, on loan until it is dropped. It holds whatever was left in it.
pub(crate) struct Scratch(Vec<Line>);

impl Scratch {
    pub(crate) fn borrow() -> Self {
        Self(SPARE.take())
    }

    /// Room for `count` values, aligned for any vector.
    pub(crate) fn room<V: Pod>(&mut self, count: usize) -> &mut [V] {
        let bytes = count * size_of::<V>();
        let lines = bytes.div_ceil(size_of::<Line>());
        if self.0.len() < lines {
            self.0.resize(lines, Line::zeroed());
        }
        bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<Line, u8>(&mut self.0)[..bytes])
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.0));
    }
}

/// Cuts the first `count` values off `rest`.
#[inline(always)]
pub(crate) fn take<'a, V>(rest: &mut &'a mut [V], count: usize) -> &'a mut [V] {
    let (first, others) = std::mem::take(rest).split_at_mut(count);
    *rest = others;
    first
}
