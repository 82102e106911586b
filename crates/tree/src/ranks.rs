//! The one thing that a sum spread over several processes needs from them.

/// A group of processes that compute one sum together.
///
/// Every rank makes the same calls in the same order, from the thread that called the tree.
pub trait Ranks {
    /// This process's place in the group, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn count(&self) -> usize;

    /// Sends `outgoing[r]` to rank `r`, and returns what each rank sent here, in rank order.
    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>>;
}

/// The group of one process.
#[derive(Clone, Copy, Debug, Default)]
pub struct OneRank;

impl Ranks for OneRank {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        outgoing
    }
}
