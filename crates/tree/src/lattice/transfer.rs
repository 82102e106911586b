//! Results down from a level by interpolation, and charges up to it by the transpose.

use std::array::from_fn;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rles_lattice::Region;

use super::axis::Step;
use super::grid::{Grid, region_of, span};
use super::interpolation::Interpolation;
use super::taps::{Separable, Taps};
use crate::simd::Real;

/// The way between two levels, up or down.
#[derive(Clone, Copy)]
pub(super) struct Way<'a> {
    pub from: &'a Grid,
    pub to: &'a Grid,
    pub steps: [Step; 3],
    pub is_up: bool,
}

impl Way<'_> {
    /// The nodes that are read for a rank's blocks.
    pub fn read_by(&self, rank: usize) -> Vec<Region> {
        let blocks = self.to.layout.owned_by(rank);
        blocks.map(|block| self.read_for(&block)).collect()
    }

    fn read_for(&self, block: &Region) -> Region {
        region_of(from_fn(|axis| {
            let (step, nodes) = (self.steps[axis], span(block, axis));
            self.from.axes[axis].to_read(match self.is_up {
                true => step.fine_around(&nodes),
                false => step.coarse_around(&nodes),
            })
        }))
    }

    /// The maps onto this rank's blocks.
    pub fn transfers<W: Real>(&self, interpolation: &mut Interpolation) -> Vec<Transfer<W>> {
        let mut known = HashMap::new();
        let transfer = |block: &Region| {
            let read = self.read_for(block);
            let taps = from_fn(|axis| {
                let (nodes, read) = (span(block, axis), span(&read, axis));
                let entry = known.entry((axis, nodes.clone()));
                Arc::clone(
                    entry.or_insert_with(|| Arc::new(self.taps(axis, nodes, read, interpolation))),
                )
            });
            let first = read.low;
            Transfer { first, taps }
        };
        self.to.layout.own().iter().map(transfer).collect()
    }

    fn taps<W: Real>(
        &self,
        axis: usize,
        nodes: Range<i64>,
        read: Range<i64>,
        interpolation: &mut Interpolation,
    ) -> Taps<W> {
        let (step, period) = (self.steps[axis], self.from.axes[axis].period());
        // In the order of the images, so that the bits do not depend on where the blocks end.
        let mut outputs = vec![Vec::<(usize, f64)>::new(); nodes.clone().count()];
        let fine = match self.is_up {
            true => step.fine_around(&nodes),
            false => nodes.clone(),
        };
        for fine in fine {
            for (coarse, weight) in step
                .window(fine)
                .zip(interpolation.weights(step.place(fine)))
            {
                let [from, to] = if self.is_up {
                    [fine, coarse]
                } else {
                    [coarse, fine]
                };
                let input = period.map_or(from - read.start, |n| (from - read.start).rem_euclid(n));
                if nodes.contains(&to) && read.contains(&(read.start + input)) {
                    let terms = &mut outputs[(to - nodes.start) as usize];
                    match terms.iter_mut().find(|term| term.0 == input as usize) {
                        Some(term) => term.1 += weight,
                        None => terms.push((input as usize, *weight)),
                    }
                }
            }
        }
        Taps::new(outputs.into_iter())
    }
}

/// The map onto one block.
#[derive(Debug)]
pub(super) struct Transfer<W> {
    /// The node that is input 0.
    pub first: [i64; 3],
    pub taps: [Arc<Taps<W>>; 3],
}

impl<W: Real> Transfer<W> {
    /// The map onto part of the block, and the nodes that it reads.
    pub fn onto(&self, within: &[Range<usize>; 3]) -> (Separable<'_, W>, Region) {
        let sections: [_; 3] = from_fn(|axis| self.taps[axis].section(within[axis].clone()));
        let read = sections.map(|taps| taps.first as i64..(taps.first + taps.inputs) as i64);
        (Separable(sections), region_of(read).shifted(self.first))
    }
}
