//! One value for each node of a rank's blocks.

use crate::memory::ask_for_huge_pages;
use crate::value::Value;
use crate::{Layout, Region, Tile, parallel};
use std::sync::Arc;

/// The values on this rank's blocks, block after block, each with x fastest.
#[derive(Clone, Debug)]
pub struct Field<T> {
    layout: Arc<Layout>,
    values: Vec<T>,
}

impl<T: Value> Field<T> {
    /// Zero on every node.
    pub fn zeros(layout: &Arc<Layout>) -> Self {
        let mut values = bytemuck::zeroed_vec(layout.own_nodes());
        ask_for_huge_pages(&mut values);
        Self {
            layout: Arc::clone(layout),
            values,
        }
    }

    /// The value of a function on every node.
    pub fn from_fn(layout: &Arc<Layout>, value_at: impl Fn([i64; 3]) -> T + Sync) -> Self {
        let mut field = Self::zeros(layout);
        each_block([&mut field], |_, region, [values]| {
            for (value, node) in values.iter_mut().zip(region.iter()) {
                *value = value_at(node);
            }
        });
        field
    }

    /// These values, if there is one for each of the rank's nodes.
    pub fn from_values(layout: &Arc<Layout>, values: Vec<T>) -> Option<Self> {
        let layout = Arc::clone(layout);
        (values.len() == layout.own_nodes()).then_some(Self { layout, values })
    }

    /// Its blocks.
    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// All values of this rank.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// All values of this rank.
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// All values of this rank.
    pub fn into_values(self) -> Vec<T> {
        self.values
    }

    /// The values of the block with this number; none if another rank owns it.
    #[inline]
    pub fn block(&self, number: usize) -> &[T] {
        &self.values[self.layout.place_of(number).unwrap_or_default()]
    }

    /// The same with their nodes.
    pub fn tile(&self, number: usize) -> Tile<'_, T> {
        Tile::new(self.layout.blocks()[number].region, self.block(number))
    }

    /// The values of each of this rank's blocks, in the order of [`Layout::own`].
    pub fn blocks_mut(&mut self) -> Vec<&mut [T]> {
        let mut rest = &mut self.values[..];
        let next = |region: &Region| {
            let (block, after) = std::mem::take(&mut rest).split_at_mut(region.nodes());
            rest = after;
            block
        };
        self.layout.own().iter().map(next).collect()
    }
}

/// Works on each of this rank's blocks of some fields, on all threads, and returns the results in
/// the blocks' order. The work gets the block's number, its nodes, and its values in each field.
///
/// The fields have one layout.
pub fn each_block<T: Value, R: Send, const N: usize>(
    fields: [&mut Field<T>; N],
    work: impl Fn(usize, &Region, [&mut [T]; N]) -> R + Sync,
) -> Vec<R> {
    let layout = Arc::clone(fields[0].layout());
    each_block_by_cost(
        fields,
        |number| layout.blocks()[number].region.nodes(),
        work,
    )
}

/// The same for work whose cost on a block is not in proportion to its nodes.
pub fn each_block_by_cost<T: Value, R: Send, const N: usize>(
    fields: [&mut Field<T>; N],
    cost: impl Fn(usize) -> usize,
    work: impl Fn(usize, &Region, [&mut [T]; N]) -> R + Sync,
) -> Vec<R> {
    let layout = Arc::clone(fields[0].layout());
    let mut blocks = fields.map(|field| field.blocks_mut().into_iter());
    let task = |number| {
        (
            number,
            blocks.each_mut().map(|of| of.next().unwrap_or_default()),
        )
    };
    let size = |(number, _): &(usize, _)| cost(*number);
    parallel::map_by_size(layout.own_numbers().map(task), size, |(number, values)| {
        work(number, &layout.blocks()[number].region, values)
    })
}
