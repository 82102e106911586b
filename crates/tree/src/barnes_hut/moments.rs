//! The multipole expansion of each node, laid out for evaluation at every order in use.

use super::nodes::{Cloud, Node};
use crate::direct::across_lanes;
use crate::harmonics::{Basis, Side};
use crate::simd::{Kernel, Level, MOST_LANES, Real, Scratch, Vector};
use glam::DVec3;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// The nodes whose charges one thread expands at a time.
const NODES_A_TASK: usize = 256;

/// The expansions of all nodes, cut off at one order.
pub(super) struct Truncated<T> {
    pub basis: Basis<T>,
    prepared: Vec<T>,
}

impl<T: Real> Truncated<T> {
    #[inline(always)]
    pub fn of(&self, node: usize) -> &[T] {
        let length = self.basis.prepared_length();
        &self.prepared[node * length..][..length]
    }
}

/// Ready for the potential (`K = 1`) or the field (`K = 3`), the lowest order first.
pub(super) fn expand<T: Real, const K: usize>(
    level: Level,
    cloud: &Cloud,
    charges: &[f64],
    orders: RangeInclusive<usize>,
) -> Vec<Truncated<T>> {
    let full = Basis::<T>::new(*orders.end());
    let of_node = |(index, node): (usize, &Node)| {
        let unit = if node.radius > 0.0 { node.radius } else { 1.0 };
        multipoles(level, &full, cloud, charges, index, (node.centre, unit))
    };
    let expansions: Vec<Vec<T>> = cloud.nodes.par_iter().enumerate().map(of_node).collect();
    let truncated = |order| {
        let basis = Basis::<T>::new(order);
        let mut prepared = bytemuck::zeroed_vec(expansions.len() * basis.prepared_length());
        let work = prepared
            .par_chunks_mut(basis.prepared_length())
            .zip(&expansions);
        work.for_each(|(into, expansion)| basis.prepare::<K>(expansion, Side::Outside, into));
        Truncated { basis, prepared }
    };
    orders.map(truncated).collect()
}

/// The expansion of a node's charges about a centre, in a unit of length.
pub(super) fn multipoles<T: Real>(
    level: Level,
    basis: &Basis<T>,
    cloud: &Cloud,
    charges: &[f64],
    node: usize,
    (centre, unit): (DVec3, f64),
) -> Vec<T> {
    let part = |nodes| {
        let points = &cloud.points[..];
        level.run(Multipoles {
            basis,
            nodes,
            points,
            charges,
            centre,
            unit,
        })
    };
    let parts: Vec<Vec<T>> = cloud
        .family(node)
        .par_chunks(NODES_A_TASK)
        .map(part)
        .collect();
    let total = |i: usize| T::of(parts.iter().map(|part| part[i].wide()).sum());
    (0..basis.stride).map(total).collect()
}

struct Multipoles<'a, T> {
    basis: &'a Basis<T>,
    nodes: &'a [Node],
    points: &'a [DVec3],
    charges: &'a [f64],
    centre: DVec3,
    unit: f64,
}

impl<T: Real> Kernel<T> for Multipoles<'_, T> {
    type Output = Vec<T>;

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) -> Vec<T> {
        let mut scratch = Scratch::borrow();
        let sums = scratch.room::<V>(self.basis.stride);
        sums.fill(V::zeroed());
        for node in self.nodes {
            let points = self.points[node.slots.clone()].chunks(V::LANES);
            for (points, charges) in points.zip(self.charges[node.slots.clone()].chunks(V::LANES)) {
                let mut padded = [T::ZERO; MOST_LANES];
                for (lane, &charge) in padded.iter_mut().zip(charges) {
                    *lane = T::of(charge);
                }
                let points = across_lanes(points, self.centre, 1.0 / self.unit);
                self.basis
                    .add_charges(sums, points, V::load(&padded), Side::Inside);
            }
        }
        let mut expansion = vec![T::ZERO; self.basis.stride];
        self.basis.add_lanes(sums, &mut expansion);
        expansion
    }
}
