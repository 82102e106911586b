//! The edge of an open box, where the flow is the stream plus what the vorticity inside induces.

use super::domain::{Domain, EDGE_LAYERS, depths, is_at_edge, place_nodes};
use super::filter::Flow;
use super::measures::mean_where;
use super::particles::Particles;
use super::pressure::{tree_failure, tree_options};
use super::recipe::Recipe;
use super::scratch::Scratch;
use crate::snapshot::vorticity;
use crate::{Result, Settings};
use glam::DVec3;
use rayon::prelude::*;
use rles_tree::Tree;

/// Within this many cells of a face, the edge's own error shows as faint vorticity.
const FRINGE: f64 = 7.5;

/// What counts as faint there, as a share of the flow's largest gradient.
const FAINT: f64 = 1e-3;

/// Vorticity near a face, with what is faint faded out.
pub(super) fn unless_faint(omega: DVec3, top_gradient: f64) -> DVec3 {
    let spin = omega.length_squared();
    if spin == 0.0 {
        omega
    } else {
        omega * (spin / (spin + (FAINT * top_gradient).powi(2)))
    }
}

pub(super) struct Edge {
    /// From the inner nodes to the outer ones.
    tree: Tree,
    inner: Vec<usize>,
    /// Whether each inner node is in the fringe.
    in_fringe: Vec<bool>,
    outer: Vec<usize>,
    /// The velocity that the vorticity induces at the outer nodes.
    induced: Vec<DVec3>,
}

impl Edge {
    pub fn new(settings: &Settings, recipe: &Recipe, domain: &Domain) -> Result<Self> {
        let mut nodes = vec![DVec3::ZERO; domain.slab.nodes().len()];
        place_nodes(&domain.slab, &mut nodes);
        let those = |keep: &dyn Fn(DVec3) -> bool| {
            (0..nodes.len())
                .filter(|&i| keep(nodes[i]))
                .collect::<Vec<_>>()
        };
        let outer = those(&|x| is_at_edge(&domain.home, x));
        // The layer next to the edge is left out too: any mismatch with the edge shows there as
        // vorticity, and would go on to induce itself.
        let inner = those(&|x| depths(&domain.home, x).min_element() > EDGE_LAYERS + 0.5);
        let in_fringe = inner
            .iter()
            .map(|&i| depths(&domain.home, nodes[i]).min_element() < FRINGE)
            .collect();
        let [sources, targets] =
            [&inner, &outer].map(|some| some.iter().map(|&i| nodes[i]).collect::<Vec<_>>());
        let mut tree = Tree::new(&tree_options(settings, recipe), &[]).map_err(tree_failure)?;
        tree.rebuild_across(domain.team.ranks(), &sources, Some(&targets))
            .map_err(tree_failure)?;
        Ok(Self {
            tree,
            inner,
            in_fringe,
            outer,
            induced: targets,
        })
    }

    /// Sums `h³ (X − x) × ω k / 4π` over the inner nodes, one component of `ω` at a time.
    /// Faint vorticity in the fringe fades out of the sum, lest the edge feed on its own error.
    pub fn induce(
        &mut self,
        domain: &Domain,
        flow: &Flow,
        top_gradient: f64,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let (charges, field) = scratch.pair::<f64, DVec3>(flow.gradient.len());
        let (charges, field) = (
            &mut charges[..self.inner.len()],
            &mut field[..self.outer.len()],
        );
        let volume = domain.home.cell_volume();
        self.induced.fill(DVec3::ZERO);
        for (axis, unit) in DVec3::AXES.into_iter().enumerate() {
            let each = (&mut *charges, &self.inner, &self.in_fringe).into_par_iter();
            each.for_each(|(q, &node, &in_fringe)| {
                let omega = vorticity(&flow.gradient[node]);
                *q = volume
                    * if in_fringe {
                        unless_faint(omega, top_gradient)
                    } else {
                        omega
                    }[axis];
            });
            self.tree
                .field_across(domain.team.ranks(), charges, field)
                .map_err(tree_failure)?;
            self.induced
                .par_iter_mut()
                .zip(&*field)
                .for_each(|(u, field)| *u += field.cross(unit));
        }
        Ok(())
    }

    /// Sets what the outer nodes carry to the stream plus the induced velocity.
    pub fn reset(&self, particles: &mut Particles, stream: DVec3) {
        for (&node, &induced) in self.outer.iter().zip(&self.induced) {
            particles.carried[node] = stream + induced;
        }
    }

    /// The mean of what the outer nodes carry beyond the induced velocity.
    pub fn stream(&self, domain: &Domain, particles: &Particles) -> DVec3 {
        let beyond = |i: usize| particles.carried[self.outer[i]] - self.induced[i];
        // Measured from one node's value, so that a uniform stream comes out to the bit.
        let first = domain.team.share(&[beyond(0)])[0][0];
        first + mean_where(&domain.team, self.outer.len(), &|i| Some(beyond(i) - first))
    }
}
