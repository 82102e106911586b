//! The multipole expansion of each node, laid out for evaluation at every order in use.

use super::nodes::{Cloud, Node};
use crate::direct::across_lanes;
use crate::harmonics::{Basis, Expander, Side};
use crate::law::Form;
use crate::simd::{Kernel, Level, Real, Scratch, Vector};
use glam::DVec3;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// The nodes whose charges one thread expands at a time.
const NODES_A_TASK: usize = 256;

/// The expansions of all nodes, cut off at one order.
pub(super) struct Truncated<T> {
    pub basis: Basis<T>,
    prepared: Vec<T>,
    /// That of one node.
    length: usize,
}

impl<T: Real> Truncated<T> {
    #[inline(always)]
    pub fn of(&self, node: usize) -> &[T] {
        &self.prepared[node * self.length..][..self.length]
    }
}

/// Ready for one kernel, the lowest order first.
pub(super) fn expand<T: Real>(
    level: Level,
    form: Form,
    cloud: &Cloud,
    strengths: &[Vec<f64>],
    orders: RangeInclusive<usize>,
) -> Vec<Truncated<T>> {
    let full = Basis::<T>::new(*orders.end());
    let of_node = |(index, node): (usize, &Node)| {
        let unit = if node.radius > 0.0 { node.radius } else { 1.0 };
        let of = |columns| multipoles(level, &full, cloud, columns, index, (node.centre, unit));
        potentials(form, strengths).flat_map(of).collect()
    };
    let expansions: Vec<Vec<T>> = cloud.nodes.par_iter().enumerate().map(of_node).collect();
    let truncated = |order| {
        let basis = Basis::<T>::new(order);
        let length = basis.prepared_length(form);
        let mut prepared = bytemuck::zeroed_vec(expansions.len() * length);
        let work = prepared.par_chunks_mut(length).zip(&expansions);
        work.for_each(|(into, expansions)| {
            let potentials: Vec<_> = expansions.chunks(full.stride).collect();
            basis.prepare(form, &potentials, Side::Outside, into);
        });
        Truncated {
            basis,
            prepared,
            length,
        }
    };
    orders.map(truncated).collect()
}

/// The columns of strengths that make each potential of a set.
pub(super) fn potentials(form: Form, strengths: &[Vec<f64>]) -> impl Iterator<Item = &[Vec<f64>]> {
    strengths.chunks(strengths.len() / form.carried.potentials())
}

/// The expansion of one potential of a node's sources about a centre, in a unit of length.
pub(super) fn multipoles<T: Real>(
    level: Level,
    basis: &Basis<T>,
    cloud: &Cloud,
    columns: &[Vec<f64>],
    node: usize,
    (centre, unit): (DVec3, f64),
) -> Vec<T> {
    let part = |nodes| {
        let points = &cloud.points[..];
        level.run(Multipoles {
            basis,
            nodes,
            points,
            columns,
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
    columns: &'a [Vec<f64>],
    centre: DVec3,
    unit: f64,
}

impl<T: Real> Kernel<T> for Multipoles<'_, T> {
    type Output = Vec<T>;

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) -> Vec<T> {
        let mut scratch = Scratch::borrow();
        let (inputs, scale) = (self.columns.len(), 1.0 / self.unit);
        let room = scratch.room::<V>(self.basis.room_to_expand());
        let mut expander = Expander::new(self.basis, Side::Inside, inputs, inputs > 1, room);
        for node in self.nodes {
            for slot in node.slots.clone().step_by(V::LANES) {
                let (count, mut inputs) = (node.slots.end - slot, [V::zeroed(); 4]);
                for (k, (input, column)) in inputs.iter_mut().zip(self.columns).enumerate() {
                    let factor = if k == 0 { 1.0 } else { scale };
                    *input = V::load_relative(&column[slot..], 0.0, factor, 0.0);
                    *input = input.first(count, V::zeroed());
                }
                let points = &self.points[slot..node.slots.end];
                expander.add(across_lanes(points, self.centre, scale), inputs);
            }
        }
        let mut expansion = vec![T::ZERO; self.basis.stride];
        expander.finish([&mut expansion[..]]);
        expansion
    }
}
