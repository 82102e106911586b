//! What the bodies take from the fluid, as the reaction to what they give it.

use super::scene::Scene;
use super::{Node, PerNode, add};
use crate::Load;
use crate::globals::Globals;
use crate::grid::REACH;
use crate::grid::surround::Kind;
use crate::grid::vectors::{of_blocks, total_of};
use crate::space::flat_length;
use glam::{DVec3, Vec3};
use rles_lattice::{Field, Ranks, largest};

/// What passed between the solids and one node.
#[derive(Clone, Copy)]
pub(super) struct Passed {
    /// The momentum that the node gained.
    pub gain: Vec3,
    /// What a solid node needed meanwhile to follow its body against the force.
    pub own: Vec3,
    /// The impulse of `∇p` there.
    pub slope: Vec3,
    /// Of the solids.
    pub velocity: Vec3,
    /// The energy that it lost by rubbing on them.
    pub friction: f32,
}

/// The sums of that over the nodes, in the flow's own units.
pub(crate) struct Exchange {
    /// On each body.
    pub impulses: Vec<Load>,
    /// The momentum that each node gained, in the grid's units.
    pub gains: PerNode<Vec3>,
    /// The energy that the fluid gained by the bodies' motion, and lost by rubbing on them.
    work: f64,
    friction: f64,
}

impl Exchange {
    /// Enters its energy in the ledger, and gives its part of the step's mean loads.
    pub fn book(&self, globals: &mut Globals) -> Vec<Load> {
        let dt = globals.clock.dt;
        globals.ledger.driving += self.work / dt;
        globals.ledger.subgrid_loss += self.friction / dt;
        self.impulses
            .iter()
            .map(|of| of.times(dt.recip()))
            .collect()
    }
}

impl Scene<'_> {
    /// The impulse of the pressure was this weighted sum of fields, and the fluid's weight was borne
    /// for the time `tau`.
    pub(super) fn exchange(
        &self,
        ranks: &dyn Ranks,
        pressure: &[(f64, &Field<f32>)],
        tau: f64,
        passed: impl Fn(Node) -> Passed + Sync,
    ) -> Exchange {
        let weight = |node| match self.hydrostatic.is_none() {
            true => Vec3::ZERO,
            false => (tau
                * self.force_unit()
                * self
                    .hydrostatic
                    .slope(self.grid.tier.lattice.position_at(node)))
            .as_vec3(),
        };
        let all = self.bodies.map(passed);
        let sums = (self.bodies).sum(
            ranks,
            5 + Load::NUMBERS * self.bodies.poses.len(),
            |node, sums| {
                let (at, passed) = (node.covered, node.of(&all));
                let (gain, work) = (passed.gain, passed.gain.dot(passed.velocity));
                let terms = [gain.x, gain.y, gain.z, work, passed.friction];
                add(sums, at.volume, terms);
                let solid = node.factor(|depth| depth.solid);
                let pressure = -(solid * passed.slope) - at.real * weight(at.node);
                let friction = solid * (passed.own + passed.slope) - gain;
                for claim in node.claims() {
                    let force = claim.part * pressure + claim.of_friction * friction;
                    let parts = [force, claim.part * pressure].map(|of| at.volume * of);
                    add_load(
                        &mut sums[5 + Load::NUMBERS * claim.body..],
                        parts,
                        claim.lever,
                    );
                }
            },
        );
        let (h, dry) = (self.grid.spacing(), self.on_dry_faces(ranks, pressure, tau));
        let momentum = self.unit * h.powi(3) / flat_length(&self.grid.tier.lattice);
        let in_own_units = |of: Load| Load {
            force: momentum * of.force,
            torque: momentum * h * of.torque,
            pressure: momentum * of.pressure,
        };
        let wetted = Load::sum([&Load::all_of(&sums[5..]), &dry]);
        let energy = self.unit.powi(2);
        Exchange {
            impulses: wetted.into_iter().map(in_own_units).collect(),
            gains: self.bodies.map(|node| node.of(&all).gain),
            work: energy
                * (sums[3] + DVec3::from_slice(&sums).dot(self.counted_stream) / self.unit),
            friction: energy * sums[4],
        }
    }

    /// The sum of `∇p` over a body counts the pressure on all its faces. This takes that on the dry
    /// ones back.
    fn on_dry_faces(&self, ranks: &dyn Ranks, terms: &[(f64, &Field<f32>)], tau: f64) -> Vec<Load> {
        let (grid, covers) = (self.grid, &self.bodies.covers);
        let has_some = covers.iter().any(|of| !of.contacts.faces.is_empty());
        if largest(ranks, has_some.into()) == 0.0 {
            return Vec::new();
        }
        let (setup, halo) = (self.hydrostatic.ambient.setup, grid.for_slopes(None));
        let terms = Vec::from_iter(terms.iter().map(|&(factor, of)| {
            let [view] = grid.gather(ranks, &halo, [of], [Kind::Potential]);
            (factor, view, self.bodies.level_of(ranks, setup, grid, of))
        }));
        let count = Load::NUMBERS * self.bodies.poses.len();
        let parts = of_blocks(grid, |number| {
            let (faces, mut sums) = (&covers[number].contacts.faces, vec![0.0; count]);
            let Some(hull) = covers[number].hull.filter(|_| !faces.is_empty()) else {
                return sums;
            };
            let mut pressures = Vec::from_iter(faces.iter().map(|face| {
                let place = grid.tier.lattice.position_at(face.node);
                f64::from(face.fill) * tau / self.unit.powi(2) * self.hydrostatic.at(place)
            }));
            for (factor, view, far) in &terms {
                view.with_tile(number, grid.padded(&hull, REACH), |tile| {
                    for (p, face) in pressures.iter_mut().zip(faces) {
                        *p += factor * (face.pressure(grid, tile) - far);
                    }
                });
            }
            for (p, face) in pressures.into_iter().zip(faces) {
                let load = [p as f32 * face.area; 2];
                add_load(&mut sums[Load::NUMBERS * face.body..], load, face.lever);
            }
            sums
        });
        Load::all_of(&total_of(ranks, count, parts))
    }
}

fn add_load(sums: &mut [f64], [force, pressure]: [Vec3; 2], lever: Vec3) {
    add(&mut sums[6..], 1.0, pressure.to_array());
    add(sums, 1.0, force.to_array());
    add(&mut sums[3..], 1.0, lever.cross(force).to_array());
}
