//! The one thing that a sum spread over several processes needs from them.

use bytemuck::Pod;

use crate::Error;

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

/// Every rank's `own`, in rank order.
pub(crate) fn from_all<T: Pod>(ranks: &dyn Ranks, own: &[T]) -> Vec<T> {
    let parts = ranks.exchange(vec![bytemuck::cast_slice(own).to_vec(); ranks.count()]);
    bytemuck::pod_collect_to_vec(&parts.concat())
}

/// Every rank's value, or an error on all ranks if one has none, so that none is left waiting.
pub(crate) fn agree<T: Pod>(ranks: &dyn Ranks, own: Result<T, Error>) -> Result<Vec<T>, Error> {
    let message = own.as_ref().map_or(&[][..], bytemuck::bytes_of).to_vec();
    let parts = ranks.exchange(vec![message; ranks.count()]);
    own?;
    let read = |(rank, part): (usize, &Vec<u8>)| {
        bytemuck::try_pod_read_unaligned(part).map_err(|_| Error::OtherRank(rank))
    };
    parts.iter().enumerate().map(read).collect()
}
