//! This rank's particles.

use super::domain::Domain;
use super::routes::Routes;
use crate::noise::Noise;
use crate::space::wrapped;
use crate::{Increments, Lattice, Result, Saved};
use bytemuck::Pod;
use glam::DVec3;
use rayon::prelude::*;

/// Particles in order of `id`, which is `copy × nodes + node` of the last seeding.
#[derive(Default)]
pub(super) struct Swarm {
    /// How many there are for each node. On the nodes the copies are alike, and are stored once.
    pub copies: usize,
    pub id: Vec<u64>,
    pub position: Vec<DVec3>,
    /// The carried velocity `w`.
    pub carried: Vec<DVec3>,
    /// `g = F − ∇p`.
    pub acceleration: Vec<DVec3>,
    /// The Brownian increment that each has yet to make; empty without noise.
    pub jump: Vec<DVec3>,
}

impl Swarm {
    /// One particle on each of this rank's nodes.
    pub fn seeded(domain: &Domain, carried: Vec<DVec3>) -> Self {
        Self {
            copies: 1,
            id: domain.slab.nodes().map(|node| node as u64).collect(),
            position: domain.nodes(),
            acceleration: vec![DVec3::ZERO; carried.len()],
            carried,
            jump: Vec::new(),
        }
    }

    /// Any share of the particles. On the nodes they need no positions.
    pub fn restore(
        saved: &mut Saved,
        domain: &Domain,
        is_seeded: bool,
        copies: usize,
    ) -> Result<Self> {
        let on_node = |&id: &u64| domain.lattice().position(id as usize);
        Ok(Self {
            copies,
            position: match is_seeded {
                true => saved.id.iter().map(on_node).collect(),
                false => saved.take("position")?,
            },
            carried: saved.take("carried")?,
            acceleration: saved.take("acceleration")?,
            id: std::mem::take(&mut saved.id),
            jump: Vec::new(),
        })
    }

    pub fn len(&self) -> usize {
        self.id.len()
    }

    /// `w += dt g`
    pub fn kick(&mut self, dt: f64) {
        let pairs = self.carried.par_iter_mut().zip(&self.acceleration);
        pairs.for_each(|(w, &g)| *w += dt * g);
    }

    /// `X += dt (u + lead · g)`
    pub fn drift(&mut self, dt: f64, velocity: &[DVec3], lead: f64) {
        let each = (&mut self.position, velocity, &self.acceleration).into_par_iter();
        each.for_each(|(x, &u, &g)| *x += dt * (u + lead * g));
    }

    /// Lets the copies at each node go their own ways.
    pub fn release(&mut self, copies: usize, nodes: usize) {
        if std::mem::replace(&mut self.copies, copies) == copies {
            return;
        }
        let held = self.len();
        for copy in 1..copies {
            self.id.extend_from_within(..held);
            self.id[copy * held..]
                .iter_mut()
                .for_each(|id| *id += (copy * nodes) as u64);
            for column in [
                &mut self.position,
                &mut self.carried,
                &mut self.acceleration,
            ] {
                column.extend_from_within(..held);
            }
        }
    }

    /// Replaces each acceleration by a function of the particle's number and of itself.
    pub fn set_accelerations(&mut self, rule: impl Fn(usize, DVec3) -> DVec3 + Sync) {
        let each = self.acceleration.par_iter_mut().enumerate();
        each.for_each(|(i, g)| *g = rule(i, *g));
    }

    pub fn draw_jumps(&mut self, noise: Noise, increments: Increments, lattice: &Lattice) {
        let of_line = |id: u64, axis: usize| {
            let (copy, node) = (id as usize / lattice.nodes(), id as usize % lattice.nodes());
            noise.along(axis, copy, lattice.indices(node).map(|index| index as i64))
        };
        let jumps = self.id.par_iter().map(|&id| match increments {
            Increments::Independent => noise.of(id),
            Increments::Antithetic => [0, 1, 2].map(|axis| of_line(id, axis)).into(),
        });
        jumps.collect_into_vec(&mut self.jump);
    }

    /// `X += ξ`, and back into a periodic box.
    pub fn make_jumps(&mut self, domain: &Domain) {
        let lattice = domain.lattice();
        self.position
            .par_iter_mut()
            .zip(&self.jump)
            .for_each(|(x, &jump)| *x += jump);
        self.position
            .par_iter_mut()
            .for_each(|x| *x = wrapped(&lattice, *x));
    }

    /// Hands each particle to the rank whose slab it is in, and restores the order.
    pub fn migrate(&mut self, domain: &Domain) {
        let ranks = domain.ranks;
        if ranks.count() == 1 && self.id.is_sorted() {
            return;
        }
        let owner = |particle: usize| domain.owner_of(self.position[particle]);
        let routes = Routes::new(domain, self.len(), |i| (self.position[i].z, 0.0));
        let mut ids = Vec::new();
        routes.join(ranks, &self.id, &mut ids);
        let stays = |&particle: &usize| particle >= self.len() || owner(particle) == ranks.rank();
        let mut order: Vec<usize> = (0..ids.len()).filter(stays).collect();
        order.par_sort_by_key(|&particle| ids[particle]);
        reorder(&ids, &order, &mut self.id);
        let mut joined = Vec::new();
        for column in [
            &mut self.position,
            &mut self.carried,
            &mut self.acceleration,
        ] {
            routes.join(ranks, column, &mut joined);
            reorder(&joined, &order, column);
        }
    }
}

fn reorder<T: Pod>(from: &[T], order: &[usize], to: &mut Vec<T>) {
    to.clear();
    to.extend(order.iter().map(|&place| from[place]));
}
