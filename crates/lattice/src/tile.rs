//! Values on a box of nodes.

use crate::Region;

/// Values on a box of nodes, with x fastest.
#[derive(Clone, Copy, Debug)]
pub struct Tile<'a, T> {
    /// The nodes.
    pub region: Region,
    /// One for each node.
    pub values: &'a [T],
}

impl<'a, T: Copy> Tile<'a, T> {
    /// These values on these nodes.
    pub fn new(region: Region, values: &'a [T]) -> Self {
        Self { region, values }
    }

    /// Copies the nodes that it has of `to` into their places in `out`.
    pub fn copy_to(&self, to: &Region, out: &mut [T]) {
        let common = self.region.meet(to);
        let length = common.counts()[0];
        for first in common.rows() {
            let row = &self.values[self.region.offset(first)..][..length];
            out[to.offset(first)..][..length].copy_from_slice(row);
        }
    }
}
