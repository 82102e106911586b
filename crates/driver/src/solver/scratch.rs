//! One buffer that the parts of a step borrow in turn, so that none allocates its own.

use bytemuck::{Pod, cast_slice_mut};

#[derive(Default)]
pub(super) struct Scratch(Vec<f64>);

impl Scratch {
    /// Two arrays of `count` items, with any content. The items are made of `f64`s.
    pub fn pair<A: Pod, B: Pod>(&mut self, count: usize) -> (&mut [A], &mut [B]) {
        let (first, second) = (count * size_of::<A>() / 8, count * size_of::<B>() / 8);
        if self.0.len() < first + second {
            // Zeroed pages cost nothing until they are used, so take the most that any part needs.
            self.0 = vec![0.0; (first + second).max(8 * count)];
        }
        let (a, b) = self.0[..first + second].split_at_mut(first);
        (cast_slice_mut(a), cast_slice_mut(b))
    }
}
