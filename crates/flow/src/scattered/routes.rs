//! Particles that other ranks need.

use super::domain::{Domain, nearest_plane};

use bytemuck::Pod;
use rayon::prelude::*;
use rles_lattice::{Ranks, exchange};

/// For each rank, the particles of this one that go to it.
pub(super) struct Routes(Vec<Vec<usize>>);

impl Routes {
    /// Routes each of `count` particles to the other ranks that hold some point within its `span`:
    /// a height, and a reach above and below it.
    pub fn new(domain: &Domain, count: usize, span: impl Fn(usize) -> (f64, f64) + Sync) -> Self {
        let (mut routes, here) = (vec![Vec::new(); domain.ranks.count()], domain.ranks.rank());
        if routes.len() == 1 {
            return Self(routes);
        }
        let slab = &domain.slab;
        let planes = |particle: usize| {
            let (z, reach) = span(particle);
            nearest_plane(&slab.lattice, z - reach)..=nearest_plane(&slab.lattice, z + reach)
        };
        let strays = |&particle: &usize| {
            let (first, last) = planes(particle).into_inner();
            first < slab.planes.start as i64 || last >= slab.planes.end as i64
        };
        for particle in (0..count)
            .into_par_iter()
            .filter(strays)
            .collect::<Vec<_>>()
        {
            for rank in planes(particle).map(|plane| domain.owner_of_plane(plane)) {
                if rank != here && routes[rank].last() != Some(&particle) {
                    routes[rank].push(particle);
                }
            }
        }
        Self(routes)
    }

    /// Sends the routed particles' entries of `column`; returns what each rank sent here.
    pub fn send<T: Pod>(&self, ranks: &dyn Ranks, column: &[T]) -> Vec<Vec<T>> {
        let picked = |route: &Vec<usize>| route.iter().map(|&particle| column[particle]).collect();
        exchange(ranks, self.0.iter().map(picked).collect())
    }

    /// Fills `joined` with `column`, followed by what the other ranks sent of theirs.
    pub fn join<T: Pod>(&self, ranks: &dyn Ranks, column: &[T], joined: &mut Vec<T>) {
        joined.clear();
        joined.extend_from_slice(column);
        joined.extend(self.send(ranks, column).into_iter().flatten());
    }
}
