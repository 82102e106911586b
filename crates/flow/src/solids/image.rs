//! A body where it stands, or one of its images along periodic axes. Lengths are in spacings.

use super::profile::{REACH, SKIN};
use crate::body::Pose;
use crate::grid::as_vector;
use crate::grid::tier::nodes_around;
use crate::{Body, Lattice, Plate, Setup};
use glam::{DVec3, Vec3};
use rles_lattice::Region;

/// A part of a block with no more nodes than this is measured node by node.
const FEW_NODES: usize = 64;

/// An endless body that is gone this many periods away along an axis lies aslant of it.
const FAR_PERIODS: f64 = 64.0;

/// The places along each side of the box at which its images are compared.
const SAMPLES: usize = 16;

/// A node within reach of an image.
#[derive(Clone, Copy)]
pub(super) struct Near {
    /// Among the nodes that were searched.
    pub place: u32,
    pub image: u32,
    pub distance: f32,
    /// From the body's pivot.
    pub lever: Vec3,
}

pub(super) struct Image<'a> {
    /// Of its body.
    pub number: usize,
    body: &'a Body,
    pose: Pose,
    lattice: &'a Lattice,
    /// Its mean, which takes a root.
    spacing: f64,
    /// Along the periodic axes that it has no end on, half a period in spacings. A node on such a
    /// face stands as much for the opposite one.
    to_middle: Vec3,
    /// From its pivot to the middle of its shape along the flat axes, where it is cut.
    to_section: DVec3,
    /// It reaches no others.
    pub nodes: Region,
}

impl<'a> Image<'a> {
    /// The images that reach the box or so many layers around it.
    ///
    /// Where an endless body lies aslant of periodic axes, they are those up to `aslant` periods
    /// away. One that runs along an axis is its own image there.
    pub fn all_of(
        lattice: &'a Lattice,
        (number, body, pose): (usize, &'a Body, Pose),
        (layers, aslant): (usize, f64),
    ) -> impl Iterator<Item = Self> {
        let (bounds, periods) = (body.bounds_in(&pose), lattice.sides());
        let reach = (REACH + layers as f64) * lattice.spacing;
        let flat = DVec3::from(lattice.flat_axes().map(f64::from));
        let periodic = DVec3::from(lattice.periodic_axes().map(f64::from)) - flat;
        let [low, high] = body.shape.bounds();
        let middle = DVec3::select(
            (high - low).is_finite_mask(),
            low.midpoint(high),
            DVec3::ZERO,
        );
        let spacing = lattice.mean_spacing();
        let halves = 0.5 * periodic * periods / spacing;
        let shifted = move |offset: DVec3| Self {
            to_middle: DVec3::select(
                (bounds[1] - bounds[0]).is_finite_mask(),
                DVec3::ZERO,
                halves,
            )
            .as_vec3(),
            to_section: flat * (middle - body.pivot),
            number,
            body,
            pose: Pose {
                pivot: pose.pivot + offset,
                ..pose
            },
            lattice,
            spacing,
            nodes: nodes_around(lattice, bounds.map(|of| of + offset), REACH.ceil() as usize),
        };
        let nearest = periodic * ((body.pivot - pose.pivot) / periods).round();
        let ends_along = |axis: usize| {
            let is_gone = |side: f64| {
                let image = shifted((nearest + side * FAR_PERIODS * DVec3::AXES[axis]) * periods);
                image.ball_is(&Region::of_counts(lattice.counts), 0.0) == Some(false)
            };
            is_gone(-1.0) && is_gone(1.0)
        };
        let mut turns = Region::of_counts([1; 3]);
        for n in (0..3).filter(|&axis| periodic[axis] > 0.0) {
            let [first, last] = if (bounds[1] - bounds[0])[n].is_finite() {
                [
                    ((lattice.origin - bounds[1] - reach)[n] / periods[n]).ceil(),
                    ((lattice.origin - bounds[0] + reach)[n] / periods[n]).floor() + 1.0,
                ]
            } else {
                [-aslant, aslant].map(|by| nearest[n] + by * f64::from(ends_along(n)))
            };
            turns = turns.with_ends(n, first as i64, (last as i64).saturating_add(1));
        }
        let is_single = Vec3::from(turns.counts().map(|count| f32::from(count == 1)));
        (turns.iter()).map(move |turns| {
            let mut image = shifted(as_vector(turns) * periods);
            image.to_middle *= is_single;
            image
        })
    }

    fn lever(&self, cells: DVec3) -> DVec3 {
        let lever = self.lattice.origin + cells * self.lattice.spacing - self.pose.pivot;
        DVec3::select(self.lattice.flat_axes().into(), DVec3::ZERO, lever)
    }

    fn in_shape(&self, cells: DVec3) -> DVec3 {
        self.body.pivot + self.pose.rotation.transpose() * self.lever(cells) + self.to_section
    }

    pub fn distance(&self, cells: DVec3) -> f64 {
        self.body.shape.distance(self.in_shape(cells)) / self.spacing
    }

    pub fn fill(&self, cells: DVec3) -> f64 {
        self.body.shape.fill(self.in_shape(cells))
    }

    pub fn plate(&self, cells: DVec3) -> Option<Plate> {
        let (place, h) = (
            self.lattice.origin + cells * self.lattice.spacing,
            self.spacing,
        );
        let plate = self.body.plate(self.lattice, &self.pose, place)?;
        Some(Plate {
            distance: plate.distance / h,
            growth: plate.growth / h,
            ..plate
        })
    }

    /// Of the distance, in a direction.
    pub fn slope(&self, cells: DVec3, way: DVec3) -> f64 {
        let step = SKIN / 8.0;
        (self.distance(cells + step * way) - self.distance(cells - step * way)) / (2.0 * step)
    }

    /// The outward normal of the nearest part of the surface.
    pub fn normal(&self, cells: DVec3) -> DVec3 {
        DVec3::from(DVec3::AXES.map(|axis| self.slope(cells, axis))).normalize_or_zero()
    }

    /// Whether a ball around some nodes, and this much more, is inside, if that is sure.
    fn ball_is(&self, nodes: &Region, margin: f64) -> Option<bool> {
        let [low, high] = [as_vector(nodes.low), as_vector(nodes.high) - 1.0];
        let radius = 0.5 * ((high - low) * self.lattice.spacing).length();
        let radius = radius + margin * self.spacing;
        (self.body.shape).holds_ball(self.in_shape(low.midpoint(high)), radius)
    }

    /// Lists the nodes that it reaches in a part of `all`. That is halved until it is small, or
    /// clear of the surface.
    pub fn search(&self, image: u32, (all, part): (&Region, Region), found: &mut Vec<Near>) {
        if part.is_empty() || self.ball_is(&part, REACH) == Some(false) {
            return;
        }
        let is_inside = self.ball_is(&part, SKIN) == Some(true);
        if !is_inside && part.nodes() > FEW_NODES {
            let axis = (0..3).max_by_key(|&axis| part.counts()[axis]).unwrap_or(0);
            let ends = [
                part.low[axis],
                part.low[axis].midpoint(part.high[axis]),
                part.high[axis],
            ];
            for [low, high] in ends.array_windows() {
                self.search(image, (all, part.with_ends(axis, *low, *high)), found);
            }
            return;
        }
        for node in part.iter() {
            let distance = match is_inside {
                true => -SKIN,
                false => self.distance(as_vector(node)).clamp(-SKIN, REACH),
            };
            if distance < REACH {
                found.push(Near {
                    place: all.offset(node) as u32,
                    image,
                    distance: distance as f32,
                    lever: (self.lever(as_vector(node)) / self.spacing).as_vec3()
                        + self.to_middle * Vec3::from(node.map(|index| f32::from(index == 0))),
                });
            }
        }
    }
}

/// Whether an endless body's further images would add to the nearest ones in the box.
pub(crate) fn is_cut_off(setup: &Setup, number: usize) -> bool {
    let (lattice, body) = (&setup.lattice, &setup.bodies[number]);
    let [near, far] = [1.0, 2.0].map(|aslant| {
        Vec::from_iter(Image::all_of(
            lattice,
            (number, body, body.standing(0.0)),
            (0, aslant),
        ))
    });
    let is_added = |sample: [i64; 3]| {
        let cells = (as_vector(sample) + 0.5) / SAMPLES as f64 * lattice.sides() / lattice.spacing;
        let distance =
            |images: &[Image]| (images.iter().map(|of| of.distance(cells))).fold(SKIN, f64::min);
        distance(&far) < 0.0 && distance(&near) - distance(&far) > SKIN / 2.0
    };
    far.len() > near.len() && Region::of_counts([SAMPLES; 3]).iter().any(is_added)
}
