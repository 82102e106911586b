//! A free body's volume, its surface and its ways to move, as it stands at the start.

use super::freedom::Turning;
use super::six::Six;
use crate::body::Pose;
use crate::boundary::Side;
use crate::grid::as_vector;
use crate::space::{faces_of, nearest_image};
use crate::{Body, Freedom, Setup};
use glam::{BVec3, DMat3, DVec3};
use rles_lattice::Region;

/// The cells outside a body from which its surface is found. The nearest beyond a corner is among them.
const AROUND: f64 = 1.8;

/// A body that starts this many cells deep in another solid is mounted there.
const MOUNTED: f64 = 0.5;

/// Of a volume or an area, about the pivot.
#[derive(Clone, Copy)]
pub(super) struct Moments {
    pub size: f64,
    pub first: DVec3,
    second: DMat3,
}

impl Moments {
    const NONE: Self = Self {
        size: 0.0,
        first: DVec3::ZERO,
        second: DMat3::ZERO,
    };

    /// Of a box with these sides.
    fn add(&mut self, size: f64, lever: DVec3, sides: DVec3) {
        let outer = DMat3::from_cols(lever * lever.x, lever * lever.y, lever * lever.z);
        self.size += size;
        self.first += size * lever;
        self.second += size * (outer + DMat3::from_diagonal(sides * sides / 12.0));
    }

    /// The load that an acceleration takes, at a density of one.
    pub fn times(&self, Six(along, about): Six) -> Six {
        let trace = self.second.diagonal().element_sum();
        let torque = self.first.cross(along) + trace * about - self.second * about;
        Six(self.size * along + about.cross(self.first), torque)
    }

    /// That which a steady spin takes.
    pub fn of_spin(&self, spin: DVec3) -> Six {
        let Six(momentum, angular) = self.times(Six(DVec3::ZERO, spin));
        Six(spin.cross(momentum), spin.cross(angular))
    }
}

pub(super) struct Bulk {
    /// Of the pose in which all this holds.
    pub rotation: DMat3,
    pub volume: Moments,
    pub area: Moments,
    /// From the pivot to the points of its surface that may meet other solids.
    pub levers: Vec<DVec3>,
    pub ways: Vec<Six>,
}

/// Cells over the part of a body that the fluid meets.
struct Survey<'a> {
    setup: &'a Setup,
    body: &'a Body,
    pose: Pose,
    corner: DVec3,
    /// Zero along a flat axis.
    cell: DVec3,
}

impl Bulk {
    pub fn new(setup: &Setup, number: usize, freedom: &Freedom) -> Self {
        let (lattice, body) = (&setup.lattice, &setup.bodies[number]);
        let (h, pose, flat) = (
            lattice.mean_spacing(),
            body.standing(0.0),
            BVec3::from(lattice.flat_axes()),
        );
        let (own, walls) = (
            body.bounds(0.0),
            faces_of(lattice, setup.sides(), Side::is_wall),
        );
        let ends = [lattice.origin, lattice.origin + lattice.sides()];
        let [low, high] = [(0, -h), (1, h)].map(|(end, outwards)| {
            DVec3::select(
                own[end].is_finite_mask(),
                own[end] + AROUND * outwards,
                ends[end],
            )
            .clamp(walls[0], walls[1])
        });
        let counts = DVec3::select(flat, DVec3::ONE, ((high - low) / h).ceil().max(DVec3::ONE));
        let survey = Survey {
            setup,
            body,
            pose,
            corner: DVec3::select(flat, pose.pivot, low),
            cell: DVec3::select(flat, DVec3::ZERO, (high - low) / counts),
        };
        let is_held = flat
            | !(own[1] - own[0]).is_finite_mask()
            | own[0].cmplt(walls[0] - MOUNTED * h)
            | own[1].cmpgt(walls[1] + MOUNTED * h);
        let mut this = Self {
            rotation: pose.rotation,
            volume: Moments::NONE,
            area: Moments::NONE,
            levers: Vec::new(),
            ways: ways(freedom, is_held.into()),
        };
        survey.add(
            Region::new([0; 3], counts.as_i64vec3().to_array()),
            &mut this,
        );
        let is_hinged = matches!(freedom.turning, Turning::About(_));
        survey.drop_mounts((number, is_hinged), walls, &mut this.levers);
        this
    }
}

/// A body that has no end along an axis, or passes through a wall across it, stays in that plane.
fn ways(freedom: &Freedom, is_held: [bool; 3]) -> Vec<Six> {
    let along = (0..3).filter(|&axis| freedom.axes[axis] && !is_held[axis]);
    let mut ways = Vec::from_iter(along.map(Six::unit));
    let keeps_planes = |&axis: &usize| (0..3).all(|other| other == axis || !is_held[other]);
    match freedom.turning {
        Turning::None => (),
        Turning::About(axis) => ways.push(Six(DVec3::ZERO, axis)),
        Turning::Any => ways.extend((0..3).filter(keeps_planes).map(|axis| Six::unit(3 + axis))),
    }
    ways
}

impl Survey<'_> {
    /// Some cells are halved until they are one, or clear of the surface.
    fn add(&self, cells: Region, bulk: &mut Bulk) {
        let (lattice, body) = (&self.setup.lattice, self.body);
        let [low, high] = [cells.low, cells.high].map(as_vector);
        let (middle, sides) = (
            self.corner + low.midpoint(high) * self.cell,
            (high - low) * self.cell,
        );
        let size = DVec3::select(lattice.flat_axes().into(), DVec3::ONE, sides).element_product();
        let (h, lever, point) = (
            lattice.mean_spacing(),
            middle - self.pose.pivot,
            body.in_shape(lattice, &self.pose, middle),
        );
        match body
            .shape
            .holds_ball(point, 0.5 * sides.length() + AROUND * h)
        {
            Some(false) => (),
            Some(true) => bulk.volume.add(size, lever, sides),
            None if cells.nodes() > 1 => {
                let axis = (0..3).max_by_key(|&axis| cells.counts()[axis]).unwrap_or(0);
                let (first, last) = (cells.low[axis], cells.high[axis]);
                self.add(cells.with_ends(axis, first, first.midpoint(last)), bulk);
                self.add(cells.with_ends(axis, first.midpoint(last), last), bulk);
            }
            None => {
                let distance = body.shape.distance(point) / h;
                let solid = (0.5 - distance).clamp(0.0, 1.0) * body.shape.fill(point);
                bulk.volume.add(solid * size, lever, DVec3::ZERO);
                bulk.area.add(
                    (1.0 - distance.abs()).max(0.0) * size / h,
                    lever,
                    DVec3::ZERO,
                );
                if (0.0..AROUND).contains(&distance) {
                    bulk.levers
                        .push(lever - distance * h * body.normal(lattice, &self.pose, middle));
                }
            }
        }
    }

    /// Leaves out the points near each solid that the body is mounted in, lest they jam it. Only a
    /// hinge can turn it against such a wall.
    fn drop_mounts(
        &self,
        (number, is_hinged): (usize, bool),
        walls: [DVec3; 2],
        levers: &mut Vec<DVec3>,
    ) {
        let (lattice, own) = (&self.setup.lattice, self.body.bounds(0.0));
        let (h, pivot) = (lattice.mean_spacing(), self.pose.pivot);
        for (axis, end) in (0..6).map(|face| (face / 2, face % 2)) {
            let gap = |place: DVec3| [1.0, -1.0][end] * (place - walls[end])[axis] / h;
            if is_hinged && gap(own[end]) < -MOUNTED {
                levers.retain(|lever| gap(pivot + *lever) > AROUND);
            }
        }
        let others = self
            .setup
            .bodies
            .iter()
            .enumerate()
            .filter(|of| of.0 != number);
        for (_, other) in
            others.filter(|of| super::contacts::are_near(lattice, own, of.1.bounds(0.0), h))
        {
            let (pose, bounds) = (other.standing(0.0), other.bounds(0.0));
            let gap = |lever: &DVec3| {
                other.distance(
                    lattice,
                    &pose,
                    nearest_image(lattice, pivot + *lever, bounds, pose.pivot),
                ) / h
            };
            if levers.iter().any(|lever| gap(lever) < -MOUNTED) {
                levers.retain(|lever| gap(lever) > AROUND);
            }
        }
    }
}
