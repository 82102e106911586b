//! The exchange between ranks, over MPI.

use super::SENT;
use crate::{Error, Result};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use rles_tree::Ranks;

/// MPI counts in 32 bits, so a longer part goes as several messages, which arrive in order.
const LONGEST_MESSAGE: usize = 1 << 30;

pub(super) struct Mpi {
    world: SimpleCommunicator,
    /// Shuts MPI down when it is dropped.
    _universe: Universe,
}

impl Mpi {
    pub fn start() -> Result<Self> {
        // Rayon's threads compute; only the main thread talks.
        match mpi::initialize_with_threading(Threading::Funneled) {
            Some((universe, threading)) if threading >= Threading::Funneled => Ok(Self {
                world: universe.world(),
                _universe: universe,
            }),
            Some(_) => Err(Error::Failed(
                "this MPI library allows no threads; rles needs MPI_THREAD_FUNNELED".into(),
            )),
            None => Err(Error::Failed("MPI has been started already".into())),
        }
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // An orderly shutdown would wait for ranks that are themselves waiting for this one.
        if std::thread::panicking() {
            self.world.abort(1);
        }
    }
}

impl Ranks for Mpi {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn count(&self) -> usize {
        self.world.size() as usize
    }

    fn exchange(&self, mut outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let own = std::mem::take(&mut outgoing[self.rank()]);
        let lengths: Vec<u64> = outgoing.iter().map(|part| part.len() as u64).collect();
        let mut expected = vec![0u64; self.count()];
        self.world.all_to_all_into(&lengths[..], &mut expected[..]);
        let mut incoming: Vec<_> = expected.iter().map(|&n| vec![0u8; n as usize]).collect();
        let sent = Vec::from_iter(outgoing.iter().map(Vec::as_slice).enumerate());
        let mut room = Vec::from_iter(incoming.iter_mut().map(Vec::as_mut_slice).enumerate());
        self.exchange_known(&sent, &mut room);
        incoming[self.rank()] = own;
        incoming
    }

    fn exchange_known(&self, outgoing: &[(usize, &[u8])], incoming: &mut [(usize, &mut [u8])]) {
        let [mut bytes, mut messages, exchanges] = SENT.get();
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, part) in incoming {
                let peer = self.world.process_at_rank(*rank as i32);
                for message in part.chunks_mut(LONGEST_MESSAGE) {
                    requests.push(peer.immediate_receive_into(scope, message));
                }
            }
            for &(rank, part) in outgoing {
                let peer = self.world.process_at_rank(rank as i32);
                for message in part.chunks(LONGEST_MESSAGE) {
                    requests.push(peer.immediate_send(scope, message));
                    (bytes, messages) = (bytes + message.len() as u64, messages + 1);
                }
            }
            for request in requests {
                request.wait_without_status();
            }
        });
        SENT.set([bytes, messages, exchanges + 1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs mpirun and 5 GB"]
    fn a_part_over_two_gibibytes_arrives_whole_and_an_empty_one_is_not_sent() {
        if crate::world::Launch::of_this_process() == crate::world::Launch::Alone {
            let status = std::process::Command::new("mpirun")
                .args("-n 2 --oversubscribe --bind-to none --mca oob_tcp_if_include lo".split(' '))
                .args("--mca pml ob1 --mca btl self,vader".split(' '))
                .env("OMPI_ALLOW_RUN_AS_ROOT", "1")
                .env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
                .arg(std::env::current_exe().unwrap())
                .args(["--ignored", "--nocapture", "a_part_over_two_gibibytes"])
                .status();
            return assert!(status.unwrap().success());
        }
        // Its length divides no power of two, so messages out of order would show.
        let pattern: Vec<u8> = (0..251).collect();
        let (mpi, repeats) = (Mpi::start().unwrap(), 9_000_000);
        if mpi.rank() == 0 {
            mpi.exchange(vec![Vec::new(), pattern.repeat(repeats)]);
            assert_eq!(SENT.get(), [251 * repeats as u64, 3, 1]);
        } else {
            let incoming = mpi.exchange(vec![Vec::new(), vec![7]]);
            assert_eq!(
                (incoming[0].len(), &incoming[1][..]),
                (251 * repeats, &[7][..])
            );
            assert!(incoming[0].chunks(251).all(|piece| piece == pattern));
            assert_eq!(SENT.get(), [0, 0, 1]);
        }
    }
}
