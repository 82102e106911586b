//! The processes that share a run, and the collective operations between them.
//!
//! Every rank makes the same calls in the same order, from its main thread.

use crate::{Error, Result};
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
        Self::new(OneRank)
    }

    pub(crate) fn new(ranks: impl Ranks + 'static) -> Self {
        let ranks = Rc::new(ranks);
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
        let report = match &result {
            Ok(_) => String::new(),
            Err(Error::Input(text)) => format!("I{text}"),
            Err(Error::Failed(text)) => format!("F{text}"),
        };
        let reports = self.share(report.as_bytes());
        let Some((kind, text)) = reports.iter().find_map(|report| report.split_first()) else {
            return result;
        };
        let text = String::from_utf8_lossy(text).into_owned();
        Err(match kind {
            b'I' => Error::Input(text),
            _ => Error::Failed(text),
        })
    }

    pub(crate) fn ranks(&self) -> &dyn Ranks {
        &*self.ranks
    }

    /// The planes of constant z that `rank` owns, out of `planes` in all.
    pub(crate) fn planes_of(&self, rank: usize, planes: usize) -> Range<usize> {
        planes * rank / self.count()..planes * (rank + 1) / self.count()
    }

    /// Sends `outgoing[r]` to rank `r`; returns what each rank sent here.
    pub(crate) fn exchange<T: Pod>(&self, outgoing: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let as_bytes = |items: Vec<T>| bytemuck::cast_slice(&items).to_vec();
        let incoming = self
            .ranks
            .exchange(outgoing.into_iter().map(as_bytes).collect());
        let as_items = |bytes: Vec<u8>| bytemuck::pod_collect_to_vec(&bytes);
        incoming.into_iter().map(as_items).collect()
    }

    /// Gives every rank the items of every rank, in rank order.
    pub(crate) fn share<T: Pod>(&self, items: &[T]) -> Vec<Vec<T>> {
        self.exchange(vec![items.to_vec(); self.count()])
    }

    /// Gives the leader the items of all ranks, in rank order, and the others nothing.
    pub(crate) fn gather<T: Pod>(&self, items: Vec<T>) -> Vec<T> {
        let mut outgoing = vec![Vec::new(); self.count()];
        outgoing[0] = items;
        self.exchange(outgoing).concat()
    }

    /// Replaces each value by its sum over the ranks, added in rank order.
    pub(crate) fn add_up(&self, values: &mut [f64]) {
        let shares = self.share(values);
        for (i, value) in values.iter_mut().enumerate() {
            *value = shares.iter().map(|share| share[i]).sum();
        }
    }

    /// The largest of the ranks' values.
    pub(crate) fn max(&self, value: f64) -> f64 {
        self.share(&[value])
            .concat()
            .into_iter()
            .fold(value, f64::max)
    }
}
