//! Bodies, as what they do to the particles in and near them. All is in the grid's units.

mod contact;
mod cover;
mod covered;
mod factor;
mod hold;
mod image;
mod impose;
pub(crate) mod kicks;
pub(crate) mod loads;
mod profile;
mod scalars;
pub(crate) mod scene;
mod skin;
mod trip;
mod union;
pub(crate) mod window;

use crate::body::Pose;
use crate::grid::surround::Kind;
use crate::grid::vectors::total_of;
use crate::grid::{Grid, REACH, Vectors, gauge};
use crate::{Body, Setup};
use cover::Cover;
use covered::{Claim, Covered};
use factor::Factor;
use glam::{DVec3, Vec3};
pub(crate) use image::is_cut_off;
use profile::Depth;
use rles_lattice::{Field, Ranks, Region, each_block, parallel, with_scratch};

/// The layers of nodes around a body that it acts on.
pub(crate) const LAYERS: usize = profile::REACH.ceil() as usize;

/// A value for each covered node of each block.
pub(crate) type PerNode<T> = Vec<Vec<T>>;

/// The bodies on the nodes, at one time.
pub(crate) struct Bodies {
    /// For each block by its number.
    covers: Vec<Cover>,
    /// In the flow's own units.
    pub(crate) poses: Vec<Pose>,
}

/// A covered node, as a rule sees it.
#[derive(Clone, Copy)]
struct Node<'a> {
    covered: &'a Covered,
    claims: &'a [Claim],
    /// Its block's number, and its place among the covered nodes there.
    index: (usize, usize),
}

impl Node<'_> {
    /// Its block's number, and its place there.
    pub fn at(&self) -> (usize, usize) {
        (self.index.0, self.covered.place)
    }

    pub fn of<T: Copy>(&self, values: &PerNode<T>) -> T {
        values[self.index.0][self.index.1]
    }

    /// What a rule makes of its depth, as a factor for vectors.
    pub fn factor(&self, rule: impl Fn(Depth) -> f32) -> Factor {
        Factor::new(self.covered.depth, self.covered.plate, rule)
    }

    pub fn bound(&self) -> Factor {
        self.factor(|depth| depth.bound)
    }

    pub fn in_field(&self, v: &Vectors) -> Vec3 {
        let (number, place) = self.at();
        Vec3::from(v.each_ref().map(|v| v.block(number)[place]))
    }

    /// Of the solids there, if they move so.
    pub fn velocity(&self, motions: &[Pose]) -> Vec3 {
        self.mean(|claim| motions[claim.body].velocity(claim.lever.into()))
    }

    pub fn acceleration(&self, motions: &[Pose]) -> Vec3 {
        self.mean(|claim| motions[claim.body].acceleration(claim.lever.into()))
    }

    fn mean(&self, of: impl Fn(&Claim) -> DVec3) -> Vec3 {
        let parts = self.claims.iter();
        (parts.map(|claim| claim.part * of(claim).as_vec3())).sum()
    }
}

impl Bodies {
    pub fn new(grid: &Grid, within: &Region, bodies: &[Body], poses: Vec<Pose>) -> Self {
        let covers = cover::covers(grid, within, bodies, &poses);
        Self { covers, poses }
    }

    fn nodes(&self, number: usize) -> impl Iterator<Item = Node<'_>> {
        let cover = &self.covers[number];
        (cover.nodes.iter().enumerate()).map(move |(index, covered)| Node {
            covered,
            claims: cover.claims(covered),
            index: (number, index),
        })
    }

    fn map<T: Send>(&self, rule: impl Fn(Node) -> T + Sync) -> PerNode<T> {
        let of_block = |number| self.nodes(number).map(&rule).collect();
        parallel::map(0..self.covers.len(), of_block)
    }

    /// So many sums over all ranks, to which a rule adds at each node.
    fn sum(
        &self,
        ranks: &dyn Ranks,
        count: usize,
        rule: impl Fn(Node, &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let covered = (0..self.covers.len()).filter(|&number| self.covers[number].hull.is_some());
        let parts = parallel::map(Vec::from_iter(covered).into_iter(), |number| {
            let mut sums = vec![0.0; count];
            self.nodes(number).for_each(|node| rule(node, &mut sums));
            sums
        });
        total_of(ranks, count, parts)
    }

    /// Replaces each covered vector of `v` by what a rule makes of it.
    fn update(&self, v: &mut Vectors, rule: impl Fn(Node, Vec3) -> Vec3 + Sync) {
        each_block(v.each_mut(), |number, _, v| {
            for node in self.nodes(number) {
                let place = node.covered.place;
                let new = rule(node, Vec3::from(v.each_ref().map(|v| v[place])));
                (0..3).for_each(|axis| v[axis][place] = new[axis]);
            }
        });
    }

    /// The gradient of a potential.
    fn slopes(&self, ranks: &dyn Ranks, grid: &Grid, of: &Field<f32>) -> PerNode<Vec3> {
        self.slopes_on(ranks, (grid, |number| number), of)
    }

    /// The same on a part of their grid, given the number that each block has there.
    fn slopes_on(
        &self,
        ranks: &dyn Ranks,
        (grid, renumbered): (&Grid, impl Fn(usize) -> usize + Sync),
        of: &Field<f32>,
    ) -> PerNode<Vec3> {
        let halo = grid.for_slopes(None);
        let [potential] = grid.gather(ranks, &halo, [of], [Kind::Potential]);
        parallel::map(0..self.covers.len(), |number| {
            let Cover { nodes, hull, .. } = &self.covers[number];
            let Some(hull) = hull else {
                return Vec::new();
            };
            with_scratch([hull.nodes(); 3], |mut slopes| {
                potential.with_tile(renumbered(number), grid.padded(hull, REACH), |tile| {
                    for (axis, out) in slopes.iter_mut().enumerate() {
                        grid.slopes[axis].along(axis, tile, hull, out);
                    }
                });
                let slope = |place: usize| Vec3::from(slopes.each_ref().map(|of| of[place]));
                nodes.iter().map(|of| slope(hull.offset(of.node))).collect()
            })
        })
    }

    /// Adds to `v` at the covered nodes.
    pub fn add_to(&self, v: &mut Vectors, gains: &PerNode<Vec3>) {
        self.update(v, |node, v| v + node.of(gains));
    }

    /// What a pressure is measured from. In a closed box the sum has a mean of zero over the solids
    /// too, in which it has no meaning, so this is its mean over the fluid.
    pub fn level_of(
        &self,
        ranks: &dyn Ranks,
        setup: &Setup,
        grid: &Grid,
        pressure: &Field<f32>,
    ) -> f64 {
        if grid.sides.has_edge() {
            return gauge::far_level(ranks, setup, grid, pressure);
        }
        let sums = self.sum(ranks, 2, |node, sums| {
            let ((number, place), at) = (node.at(), node.covered);
            add(
                sums,
                at.volume * at.depth.solid,
                [1.0, pressure.block(number)[place]],
            );
        });
        let cells = (0..3).flat_map(|axis| grid.tier.cells_between_ends(axis));
        -sums[1] / (cells.product::<i64>() as f64 - sums[0]).max(1.0)
    }

    /// The share of each node that is solid.
    pub fn solid(&self, grid: &Grid) -> Field<f32> {
        let mut field = grid.scalars();
        each_block([&mut field], |number, _, [out]| {
            let nodes = self.covers[number].nodes.iter();
            nodes.for_each(|of| out[of.place] = of.depth.solid);
        });
        field
    }
}

fn add<const N: usize>(sums: &mut [f64], share: f32, terms: [f32; N]) {
    std::iter::zip(sums, terms).for_each(|(sum, term)| *sum += f64::from(share) * f64::from(term));
}
