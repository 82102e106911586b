//! What work spread over several processes needs from them.

use bytemuck::Pod;

/// A group of processes that compute together.
///
/// Every rank makes the same calls in the same order, from one thread.
pub trait Ranks {
    /// This process's place in the group, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn count(&self) -> usize;

    /// Sends `outgoing[r]` to rank `r`, and returns what each rank sent here, in rank order.
    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>>;

    /// Sends each part of `outgoing` to its rank, and fills each part of `incoming` from its rank.
    ///
    /// Both ends know every length, so a transport can leave all other ranks out of it. No rank is
    /// named twice in a list.
    fn exchange_known(&self, outgoing: &[(usize, &[u8])], incoming: &mut [(usize, &mut [u8])]) {
        let mut parts = vec![Vec::new(); self.count()];
        for &(rank, part) in outgoing {
            parts[rank] = part.to_vec();
        }
        let parts = self.exchange(parts);
        for (rank, part) in incoming {
            part.copy_from_slice(&parts[*rank]);
        }
    }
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

/// Gives every rank the items of every rank, in rank order.
pub fn share<T: Pod>(ranks: &dyn Ranks, own: &[T]) -> Vec<Vec<T>> {
    let parts = ranks.exchange(vec![bytemuck::cast_slice(own).to_vec(); ranks.count()]);
    let as_items = |part: &Vec<u8>| bytemuck::pod_collect_to_vec(part);
    parts.iter().map(as_items).collect()
}
