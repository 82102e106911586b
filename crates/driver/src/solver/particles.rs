//! This rank's particles.

use super::domain::{Domain, place_nodes, wrapped};
use super::exchange::Routes;
use bytemuck::Pod;
use glam::DVec3;
use rayon::prelude::*;

/// Particles in order of `id`, which is `copy × nodes + node` of the last seeding.
#[derive(Default)]
pub(super) struct Particles {
    /// Whether they sit on the nodes. The copies at a node are then alike, and are stored once.
    pub on_lattice: bool,
    pub id: Vec<u64>,
    pub position: Vec<DVec3>,
    /// The carried velocity `w`.
    pub carried: Vec<DVec3>,
    /// `g = F − ∇p`.
    pub acceleration: Vec<DVec3>,
    /// The Brownian increment that each has yet to make; empty without noise.
    pub jump: Vec<DVec3>,
}

impl Particles {
    pub fn len(&self) -> usize {
        self.id.len()
    }

    /// Puts one particle on each of this rank's nodes; what they carry is for the caller to set.
    pub fn seed(&mut self, domain: &Domain) {
        let nodes = domain.slab.nodes();
        if !self.on_lattice {
            self.id.resize(nodes.len(), 0);
            let numbered = self.id.par_iter_mut().zip(nodes.clone());
            numbered.for_each(|(id, node)| *id = node as u64);
        }
        for column in [
            &mut self.position,
            &mut self.carried,
            &mut self.acceleration,
        ] {
            column.resize(nodes.len(), DVec3::ZERO);
        }
        place_nodes(&domain.slab, &mut self.position);
        self.on_lattice = true;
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
        if !std::mem::take(&mut self.on_lattice) {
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
        let team = &domain.team;
        if team.count() == 1 && self.id.is_sorted() {
            return;
        }
        let owner = |particle: usize| domain.owner_of(self.position[particle]);
        let routes = Routes::new(domain, self.len(), |i| (self.position[i].z, 0.0));
        let mut ids = Vec::new();
        routes.join(team, &self.id, &mut ids);
        let stays = |&particle: &usize| particle >= self.len() || owner(particle) == team.rank();
        let mut order: Vec<usize> = (0..ids.len()).filter(stays).collect();
        order.par_sort_by_key(|&particle| ids[particle]);
        reorder(&ids, &order, &mut self.id);
        let mut joined = Vec::new();
        for column in [
            &mut self.position,
            &mut self.carried,
            &mut self.acceleration,
        ] {
            routes.join(team, column, &mut joined);
            reorder(&joined, &order, column);
        }
    }
}

fn reorder<T: Pod>(from: &[T], order: &[usize], to: &mut Vec<T>) {
    to.clear();
    to.extend(order.iter().map(|&place| from[place]));
}
