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

/// Sends `outgoing[r]` to rank `r`, and returns what each rank sent here.
pub fn exchange<T: Pod>(ranks: &dyn Ranks, outgoing: Vec<Vec<T>>) -> Vec<Vec<T>> {
    let as_bytes = |items: Vec<T>| bytemuck::cast_slice(&items).to_vec();
    let incoming = ranks.exchange(outgoing.into_iter().map(as_bytes).collect());
    let as_items = |bytes: Vec<u8>| bytemuck::pod_collect_to_vec(&bytes);
    incoming.into_iter().map(as_items).collect()
}

/// Gives every rank the items of every rank, in rank order.
pub fn share<T: Pod>(ranks: &dyn Ranks, own: &[T]) -> Vec<Vec<T>> {
    exchange(ranks, vec![own.to_vec(); ranks.count()])
}

/// Replaces each value by its sum over the ranks, added in rank order.
pub fn add_up(ranks: &dyn Ranks, values: &mut [f64]) {
    let shares = share(ranks, values);
    for (i, value) in values.iter_mut().enumerate() {
        *value = shares.iter().map(|share| share[i]).sum();
    }
}

/// The largest of the ranks' values.
pub fn largest(ranks: &dyn Ranks, value: f64) -> f64 {
    let all = share(ranks, &[value]).concat();
    all.into_iter().fold(value, f64::max)
}
