//! What a flow shows of itself. Looking changes nothing that a step depends on.

use crate::Lattice;
use glam::DVec3;
use rayon::prelude::*;
use rles_lattice::Layout;
use std::ops::Range;
use std::sync::Arc;

/// One number for each of a rank's [nodes](crate::Simulation::nodes).
#[derive(Clone, Debug)]
pub struct Column(Numbers);

#[derive(Clone, Debug)]
enum Numbers {
    Double(Vec<f64>),
    /// `offset + unit · value`, in half the memory.
    Single {
        values: Vec<f32>,
        unit: f64,
        offset: f64,
    },
}

impl From<Vec<f64>> for Column {
    fn from(values: Vec<f64>) -> Self {
        Self(Numbers::Double(values))
    }
}

impl Column {
    pub(crate) fn single(values: Vec<f32>, unit: f64, offset: f64) -> Self {
        Self(Numbers::Single {
            values,
            unit,
            offset,
        })
    }

    /// The three components of some vectors.
    pub fn components(vectors: &[DVec3]) -> [Self; 3] {
        [0, 1, 2].map(|axis| Vec::from_par_iter(vectors.par_iter().map(|v| v[axis])).into())
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        match &self.0 {
            Numbers::Double(values) => values.len(),
            Numbers::Single { values, .. } => values.len(),
        }
    }

    /// The number at a node, counted from this rank's first.
    #[inline]
    pub fn at(&self, node: usize) -> f64 {
        match &self.0 {
            Numbers::Double(values) => values[node],
            Numbers::Single {
                values,
                unit,
                offset,
            } => offset + unit * f64::from(values[node]),
        }
    }

    /// The vector that three columns have at a node.
    #[inline]
    pub fn vector([x, y, z]: &[Self; 3], node: usize) -> DVec3 {
        DVec3::new(x.at(node), y.at(node), z.at(node))
    }

    /// The vectors at all nodes.
    pub fn vectors(columns: &[Self; 3]) -> Vec<DVec3> {
        let nodes = (0..columns[0].nodes()).into_par_iter();
        nodes.map(|node| Self::vector(columns, node)).collect()
    }

    /// All its numbers.
    pub fn to_vec(&self) -> Vec<f64> {
        let nodes = (0..self.nodes()).into_par_iter();
        nodes.map(|node| self.at(node)).collect()
    }
}

/// The flow on this rank's nodes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The whole lattice, where it stands now: a following box moves.
    pub lattice: Lattice,
    /// The planes of constant z that the columns cover; none in an unbounded flow.
    pub planes: Range<usize>,
    /// The [nodes](crate::Simulation::nodes) that they cover in any flow.
    pub nodes: Arc<Layout>,
    /// With bodies, the share of each node that is solid.
    pub solid: Option<Column>,
    /// The filtered velocity `u`.
    pub velocity: [Column; 3],
    /// Its curl.
    pub vorticity: [Column; 3],
    /// `−½ tr (∇u)²`
    pub q_criterion: Column,
    /// `∇·u`
    pub divergence: Column,
    /// Over the density; of zero mean in a periodic or closed box, and otherwise zero far away.
    pub pressure: Column,
    /// In the setup's order.
    pub scalars: Vec<Column>,
}

/// The flow at one place; NaN beyond an open face or a wall.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    /// The filtered velocity.
    pub velocity: DVec3,
    /// Over the density.
    pub pressure: f64,
}

/// This rank's particles.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ParticleView {
    /// `copy × nodes + node` of the last seeding; in an unbounded flow, a hash of the two.
    pub id: Vec<u64>,
    /// Where each is.
    pub position: Vec<DVec3>,
    /// The filtered velocity there.
    pub velocity: Vec<DVec3>,
    /// The velocity that each carries.
    pub carried: Vec<DVec3>,
    /// `∇p` there.
    pub pressure_gradient: Vec<DVec3>,
}

impl ParticleView {
    /// Writes out the copies of particles that sit on the nodes.
    pub(crate) fn with_copies(mut self, copies: usize, id: impl Fn(usize, u64) -> u64) -> Self {
        let held = self.id.len();
        for copy in 1..copies {
            self.id.extend_from_within(..held);
            (self.id[copy * held..].iter_mut()).for_each(|first| *first = id(copy, *first));
            for column in [
                &mut self.position,
                &mut self.velocity,
                &mut self.carried,
                &mut self.pressure_gradient,
            ] {
                column.extend_from_within(..held);
            }
        }
        self
    }
}
