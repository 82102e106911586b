//! Particles that other ranks need.

use crate::Team;
use bytemuck::Pod;

/// For each rank, the particles of this one that go to it.
pub(super) struct Routes(Vec<Vec<usize>>);

impl Routes {
    /// Routes each of `count` particles to the other ranks among its `destinations`.
    pub fn new<I: IntoIterator<Item = usize>>(
        team: &Team,
        count: usize,
        destinations: impl Fn(usize) -> I,
    ) -> Self {
        let (mut routes, here) = (vec![Vec::new(); team.count()], team.rank());
        if routes.len() > 1 {
            for particle in 0..count {
                for rank in destinations(particle) {
                    if rank != here && routes[rank].last() != Some(&particle) {
                        routes[rank].push(particle);
                    }
                }
            }
        }
        Self(routes)
    }

    /// Sends the routed particles' entries of `column`; returns what each rank sent here.
    pub fn send<T: Pod>(&self, team: &Team, column: &[T]) -> Vec<Vec<T>> {
        let picked = |route: &Vec<usize>| route.iter().map(|&particle| column[particle]).collect();
        team.exchange(self.0.iter().map(picked).collect())
    }

    /// Fills `joined` with `column`, followed by what the other ranks sent of theirs.
    pub fn join<T: Pod>(&self, team: &Team, column: &[T], joined: &mut Vec<T>) {
        joined.clear();
        joined.extend_from_slice(column);
        joined.extend(self.send(team, column).into_iter().flatten());
    }
}
