//! The processes that share a run, and the collective operations between them.
//!
//! Every rank makes the same calls in the same order, from its main thread.

use crate::Result;
use bytemuck::Pod;
use rles_tree::{OneRank, Ranks};
use std::ops::Range;
use std::rc::Rc;

/// The processes that share a run. A single process is a team of one.
#[derive(Clone)]
pub struct Team {
    ranks: Rc<dyn Ranks>,
}

impl Team {
    /// The team of this process alone.
    pub fn solo() -> Self {
        Self::new(Box::new(OneRank))
    }

    pub(crate) fn new(ranks: Box<dyn Ranks>) -> Self {
        let ranks = ranks.into();
        Self { ranks }
    }

    /// This process's place in the team, from 0.
    pub fn rank(&self) -> usize {
        self.ranks.rank()
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        self.ranks.count()
    }

    /// Whether this process speaks for the team.
    pub fn is_leader(&self) -> bool {
        self.rank() == 0
    }

    /// Turns a failure on any rank into the same failure on all, so that none is left waiting.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        rles_flow::agree(self.ranks(), result)
    }

    pub(crate) fn ranks(&self) -> &dyn Ranks {
        &*self.ranks
    }

    pub(crate) fn shared(&self) -> Rc<dyn Ranks> {
        Rc::clone(&self.ranks)
    }

    /// The planes of constant z that `rank` owns, out of `planes` in all.
    pub(crate) fn planes_of(&self, rank: usize, planes: usize) -> Range<usize> {
        rles_lattice::planes_of(rank, self.count(), planes)
    }

    /// Sends `outgoing[r]` to rank `r`; returns what each rank sent here.
    pub(crate) fn exchange<T: Pod>(&self, outgoing: Vec<Vec<T>>) -> Vec<Vec<T>> {
        rles_lattice::exchange(self.ranks(), outgoing)
    }

    /// Gives every rank the items of every rank, in rank order.
    pub(crate) fn share<T: Pod>(&self, items: &[T]) -> Vec<Vec<T>> {
        rles_lattice::share(self.ranks(), items)
    }

    /// Gives the leader the items of all ranks, in rank order, and the others nothing.
    pub(crate) fn gather<T: Pod>(&self, items: Vec<T>) -> Vec<T> {
        let mut outgoing = vec![Vec::new(); self.count()];
        outgoing[0] = items;
        self.exchange(outgoing).concat()
    }

    /// Replaces each value by its sum over the ranks, added in rank order.
    pub(crate) fn add_up(&self, values: &mut [f64]) {
        rles_lattice::add_up(self.ranks(), values);
    }

    /// The largest of the ranks' values.
    pub(crate) fn max(&self, value: f64) -> f64 {
        rles_lattice::largest(self.ranks(), value)
    }
}
