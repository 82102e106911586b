//! Ranks that are threads of one process, to try shared work without a launcher.

use crate::Ranks;
use std::sync::mpsc::{Receiver, Sender, channel};

struct ThreadRank {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
}

impl Ranks for ThreadRank {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.to.len()
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        const GONE: &str = "another rank has left";
        for (to, part) in self.to.iter().zip(outgoing) {
            to.send(part).expect(GONE);
        }
        let receive = |from: &Receiver<_>| from.recv().expect(GONE);
        self.from.iter().map(receive).collect()
    }
}

/// Does the work on `count` ranks, each a thread, and returns their results in rank order.
pub fn on_ranks<R: Send>(count: usize, work: impl Fn(Box<dyn Ranks>) -> R + Sync) -> Vec<R> {
    let lonely = |rank| ThreadRank {
        rank,
        to: Vec::new(),
        from: Vec::new(),
    };
    let mut ranks: Vec<_> = (0..count).map(lonely).collect();
    for (sender, receiver) in (0..count * count).map(|pair| (pair / count, pair % count)) {
        let (to, from) = channel();
        ranks[sender].to.push(to);
        ranks[receiver].from.push(from);
    }
    let work = &work;
    std::thread::scope(|scope| {
        let start = |rank| scope.spawn(move || work(Box::new(rank)));
        let threads: Vec<_> = ranks.into_iter().map(start).collect();
        let results = threads.into_iter().map(|thread| thread.join());
        results
            .map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
