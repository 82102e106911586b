//! Bodies, as what they do to the particles in and near them.

mod cover;
mod profile;

use super::grid::{Grid, REACH, Vectors, as_vector, share_of};
use super::surround::Kind;
use super::vectors::total_of;
use crate::body::Pose;
use crate::boundary::Side;
use crate::context::Context;
use crate::{Error, Load, Result, rounded};
use cover::{Cover, Touch};
use glam::DVec3;
use profile::Grip;
use rles_lattice::{Field, Ranks, each_block, with_scratch};

/// The layers of nodes around a body that it acts on.
pub(super) const LAYERS: usize = profile::REACH.ceil() as usize;

/// The bodies on the nodes, at one time.
pub(crate) struct Bodies {
    /// For each block by its number.
    covers: Vec<Cover>,
    /// Relative to the stream, in the grid's units.
    poses: Vec<Pose>,
}

/// What passed between the bodies and the fluid in a step, as sums over the nodes in the grid's
/// units.
pub(super) struct Exchange {
    pub loads: Vec<Load>,
    /// The momentum that the fluid gained.
    pub momentum: DVec3,
    /// The energy that it gained by the bodies' own motion.
    pub work: f64,
    /// The energy that it lost by rubbing on them.
    pub friction: f64,
}

/// A touched node, as a rule sees it.
pub(super) struct Held<'a> {
    touch: &'a Touch,
    pose: &'a Pose,
    /// `∇p` where the node is partly solid.
    slope: DVec3,
    /// The share of a cell that the node stands for.
    share: f64,
    /// Its block's number, and its place there.
    pub at: (usize, usize),
}

impl Held<'_> {
    pub fn solid(&self) -> f64 {
        self.touch.solid.into()
    }

    pub fn velocity(&self) -> DVec3 {
        self.pose.velocity(self.touch.lever.into())
    }

    /// The acceleration by which the solid share of the node follows the body, and not `force − ∇p`.
    pub fn forcing(&self, force: DVec3) -> DVec3 {
        self.solid() * (self.pose.acceleration(self.touch.lever.into()) - force + self.slope)
    }

    /// The same for a velocity, of which `∇p` will be taken.
    pub fn blend(&self, w: DVec3) -> DVec3 {
        w + self.solid() * (self.velocity() - w + self.slope)
    }
}

impl Bodies {
    pub fn new(cx: &Context, grid: &Grid) -> Result<Self> {
        let poses = poses(cx)?;
        let covers = cover::cover(grid, &cx.setup.bodies, &poses, cx.books.clock.time);
        Ok(Self { covers, poses })
    }

    /// Moves them to the clock's time.
    pub fn advance(&mut self, cx: &Context, grid: &Grid) -> Result<()> {
        if (cx.setup.bodies.iter()).any(|body| body.motions().next().is_some()) {
            *self = Self::new(cx, grid)?;
        }
        Ok(())
    }

    /// Takes their motions relative to a stream that has this acceleration.
    pub fn measure_from(
        &mut self,
        cx: &Context,
        unit: f64,
        stream_acceleration: DVec3,
    ) -> Result<()> {
        let time = cx.setup.lattice.mean_spacing() / unit;
        self.poses = poses(cx)?;
        for Pose { travel, spin, .. } in &mut self.poses {
            travel[0] = (travel[0] - cx.books.frame.stream) / unit;
            travel[1] = (travel[1] - stream_acceleration) * time / unit;
            *spin = [spin[0] * time, spin[1] * time * time];
        }
        Ok(())
    }

    /// Replaces each touched vector of `v` by what a rule makes of it. The rule may add to `count`
    /// sums, which are returned.
    pub fn apply(
        &self,
        (ranks, grid): (&dyn Ranks, &Grid),
        pressure: Option<&Field<f32>>,
        (v, count): (&mut Vectors, usize),
        rule: impl Fn(&Held, DVec3, &mut [f64]) -> DVec3 + Sync,
    ) -> Vec<f64> {
        let (halo, fluid) = (grid.for_slopes(None), grid.within(1, Side::is_wall));
        let pressure = pressure.map(|of| grid.gather(ranks, &halo, [of], [Kind::Potential]));
        let parts = each_block(v.each_mut(), |number, block, v| {
            let (cover, mut sums) = (&self.covers[number], vec![0.0; count]);
            let part = cover.solid.zip(pressure.as_ref());
            with_scratch(
                [part.map_or(0, |(part, _)| part.nodes()); 3],
                |mut slopes| {
                    if let Some((part, [pressure])) = part {
                        pressure.with_tile(number, part.grown([REACH; 3]), |tile| {
                            for (axis, out) in slopes.iter_mut().enumerate() {
                                grid.slopes[axis].along(axis, tile, &part, out);
                            }
                        });
                    }
                    for touch in &cover.touches {
                        let place = touch.place as usize;
                        let node = block.node_at(place);
                        let slope = part
                            .filter(|_| touch.solid > 0.0)
                            .map(|(part, _)| part.offset(node));
                        let held = Held {
                            touch,
                            pose: &self.poses[touch.body as usize],
                            slope: slope.map_or(DVec3::ZERO, |at| vector(&slopes, at)),
                            share: share_of(&fluid, node),
                            at: (number, place),
                        };
                        let new = rule(&held, vector(&v, place), &mut sums).as_vec3();
                        (0..3).for_each(|axis| v[axis][place] = new[axis]);
                    }
                },
            );
            sums
        });
        total_of(ranks, count, parts)
    }

    /// The bodies' part of the second kick of a step that lasts `tau`, in which the particles have
    /// jumped by `deviation`. The projection is expected to take `∇p` from it as before.
    pub fn hold(
        &self,
        at: (&dyn Ranks, &Grid),
        [tau, deviation]: [f64; 2],
        (pressure, weight): (&Field<f32>, DVec3),
        force: impl Fn((usize, usize)) -> DVec3 + Sync,
        w: &mut Vectors,
    ) -> Exchange {
        let (grip, count) = (Grip::new(deviation), 5 + 6 * self.poses.len());
        let sums = self.apply(at, Some(pressure), (w, count), |held, w, sums| {
            let (forcing, body) = (held.forcing(force(held.at)), held.velocity());
            let slip = w + tau / 2.0 * (forcing - held.slope) - body;
            let kept = grip.kept(held.touch.distance.into());
            let (braking, gain) = ((kept - 1.0) * slip, tau * forcing + (kept - 1.0) * slip);
            let friction = 0.5 * (1.0 - kept * kept) * slip.length_squared();
            add(
                sums,
                held.share,
                [gain.x, gain.y, gain.z, gain.dot(body), friction],
            );
            held.book(weight, braking / tau, &mut sums[5..]);
            w + tau / 2.0 * forcing + braking
        });
        Exchange {
            momentum: DVec3::from_slice(&sums),
            work: sums[3],
            friction: sums[4],
            loads: Load::all_of(&sums[5..]),
        }
    }

    /// The loads of a pressure alone, whose gradient also bears this `weight`.
    pub fn loads_of(
        &self,
        at: (&dyn Ranks, &Grid),
        (pressure, weight): (&Field<f32>, DVec3),
        spare: &mut Vectors,
    ) -> Vec<Load> {
        let count = 6 * self.poses.len();
        Load::all_of(
            &self.apply(at, Some(pressure), (spare, count), |held, v, sums| {
                held.book(weight, DVec3::ZERO, sums);
                v
            }),
        )
    }

    /// The share of each node that is solid.
    pub fn solid(&self, grid: &Grid) -> Field<f32> {
        let mut field = grid.scalars();
        each_block([&mut field], |number, _, [out]| {
            let touches = self.covers[number].touches.iter();
            touches.for_each(|touch| out[touch.place as usize] = touch.solid);
        });
        field
    }
}

impl Held<'_> {
    /// Adds to its body's load the pressure on its solid share, and the reaction to a braking.
    fn book(&self, weight: DVec3, braking: DVec3, sums: &mut [f64]) {
        let force = -self.solid() * (self.slope + weight) - braking;
        let torque = DVec3::from(self.touch.lever).cross(force);
        let terms = [force.x, force.y, force.z, torque.x, torque.y, torque.z];
        add(&mut sums[6 * self.touch.body as usize..], self.share, terms);
    }
}

fn add<const N: usize>(sums: &mut [f64], share: f64, terms: [f64; N]) {
    std::iter::zip(sums, terms).for_each(|(sum, term)| *sum += share * term);
}

fn vector(v: &[&mut [f32]; 3], place: usize) -> DVec3 {
    DVec3::from(v.each_ref().map(|v| f64::from(v[place])))
}

/// At the clock's time, in the flow's own units.
pub(super) fn poses(cx: &Context) -> Result<Vec<Pose>> {
    let clock = cx.books.clock;
    let instant = match clock.step {
        0 => 1e-6 * cx.setup.longest_step,
        _ => 1e-3 * clock.free_step,
    };
    let pose = |(number, body): (usize, &crate::Body)| {
        let pose = body.smooth_pose(clock.time, instant);
        let is_near = as_vector([1 << 40; 3]).cmpgt(cx.setup.lattice.cells(pose.pivot).abs());
        (pose.is_finite() && is_near.all())
            .then_some(pose)
            .ok_or_else(|| {
                let time = rounded(clock.time);
                Error::Failed(format!(
                    "bodies[{number}]: its motion is not finite at t = {time}"
                ))
            })
    };
    cx.setup.bodies.iter().enumerate().map(pose).collect()
}
