//! Collective steps of a sum that is spread over several processes.

use bytemuck::Pod;
pub use rles_lattice::{OneRank, Ranks};

use crate::Error;

/// Every rank's `own`, in rank order.
pub(crate) fn from_all<T: Pod>(ranks: &dyn Ranks, own: &[T]) -> Vec<T> {
    rles_lattice::share(ranks, own).concat()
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
