//! What the pressure that a user sees has beyond the sum: its level, and its hydrostatic part.

use super::Grid;
use super::surround::Kind;
use super::vectors::sum_over_blocks;
use crate::Setup;
use crate::boundary::Side;
use crate::rule::{FIRST_SCALAR, FIRST_VELOCITY};
use glam::DVec3;
use rles_lattice::{Field, Ranks, Region, add_up};

/// The most points at which the still fluid's weight is taken along an axis.
const MOST_POINTS: f64 = 1024.0;

/// The places along each side of an open face at which its pressure is read.
const SAMPLES: usize = 8;

/// Where the flow can leave along one axis alone, the sum is known only up to a constant. Its mean
/// over these places on the open faces is to be zero.
pub(crate) fn outlets(setup: &Setup) -> Vec<DVec3> {
    let (lattice, sides) = (&setup.lattice, setup.sides());
    let open = sides
        .each()
        .filter(|face| face.2 == Side::Open && sides.unbounded().ways_out() == 1);
    let of_face = |(axis, end, _): (usize, usize, Side)| {
        let all = Region::of_counts([SAMPLES; 3]).with_ends(axis, 0, 1);
        all.iter().map(move |sample| {
            let mut share = (super::as_vector(sample) + 0.5) / SAMPLES as f64;
            share[axis] = end as f64;
            lattice.origin + share * lattice.sides()
        })
    };
    open.flat_map(of_face).collect()
}

/// That constant, from one level alone. One that may not reach the faces takes it from its edge.
pub(crate) fn far_level(
    ranks: &dyn Ranks,
    setup: &Setup,
    grid: &Grid,
    pressure: &Field<f32>,
) -> f64 {
    if grid.sides.ways_out() != 1 {
        return 0.0;
    }
    let places = outlets(setup);
    if !places.is_empty() && !setup.is_refined() {
        let found = grid.sample(ranks, ([pressure], [Kind::Potential]), &places, true);
        let mut values = vec![0.0; places.len()];
        found
            .into_iter()
            .for_each(|(place, [p])| values[place] = p.into());
        add_up(ranks, &mut values);
        return values.iter().sum::<f64>() / places.len() as f64;
    }
    let [sum, count] = sum_over_blocks(ranks, grid, |number| {
        if grid.depths(number).is_none() {
            return [0.0; 2];
        }
        let nodes = grid.block(number).iter().zip(pressure.block(number));
        let edge = nodes.filter(|(node, _)| !grid.is_inner(number, *node));
        edge.fold([0.0; 2], |[sum, count], (_, &p)| {
            [sum + f64::from(p), count + 1.0]
        })
    });
    sum / count.max(1.0)
}

/// The fluid at rest with its initial scalars, as they are along the box's edges from its lowest
/// corner. A pressure bears their buoyancy exactly, so no level's own error stirs that fluid.
#[derive(Clone, Copy)]
pub(crate) struct Ambient<'a> {
    pub setup: &'a Setup,
    time: f64,
    /// The axes along which it has any.
    is_buoyant: [bool; 3],
}

impl<'a> Ambient<'a> {
    pub fn new(setup: &'a Setup, time: f64) -> Self {
        let is_buoyant = [0, 1, 2].map(|axis| {
            let reads =
                |n| (setup.feedback.iter()).any(|force| force[axis].reads(FIRST_SCALAR + n));
            !setup.lattice.periodic_axes()[axis] && (0..setup.scalars.len()).any(reads)
        });
        Self {
            setup,
            time,
            is_buoyant,
        }
    }

    /// One component of the force, where that fluid has this velocity.
    fn force_at(&self, axis: usize, place: DVec3, velocity: DVec3) -> f64 {
        let [low, high] = self.setup.limits();
        let place = place.clamp(low, high);
        let mut variables = place.extend(self.time).to_array().to_vec();
        variables.extend(&velocity.to_array()[..FIRST_SCALAR - FIRST_VELOCITY]);
        variables.extend(
            self.setup
                .scalars
                .iter()
                .map(|of| of.initial.at_place(place, 0.0)),
        );
        (self.setup.feedback.as_ref()).map_or(0.0, |force| force[axis].at(&variables))
    }

    /// What the pressure bears along an axis, at a coordinate along it.
    pub fn force(&self, axis: usize, at: f64) -> f64 {
        let mut place = self.setup.lattice.origin;
        place[axis] = at;
        match self.is_buoyant[axis] {
            true => self.force_at(axis, place, DVec3::ZERO),
            false => 0.0,
        }
    }

    /// The axes along which a buoyant scalar of that fluid varies.
    pub fn layered(&self, number: usize) -> impl Iterator<Item = usize> {
        let setup = self.setup;
        (0..3).filter(move |&axis| {
            self.is_buoyant[axis]
                && setup
                    .feedback
                    .iter()
                    .any(|force| force[axis].reads(FIRST_SCALAR + number))
                && setup.scalars[number].initial.reads(axis)
        })
    }

    /// What such an axis adds to it, from the lowest corner to a place.
    fn rise(&self, number: usize, axis: usize, to: DVec3) -> f64 {
        let (scalar, [low, high]) = (&self.setup.scalars[number], self.setup.limits());
        let mut place = self.setup.lattice.origin;
        place[axis] = to.clamp(low, high)[axis];
        scalar.initial.at_place(place, 0.0) - scalar.offset(&self.setup.lattice)
    }

    /// What they all add.
    pub fn layer(&self, number: usize, place: DVec3) -> f64 {
        self.layered(number)
            .map(|axis| self.rise(number, axis, place))
            .sum()
    }

    /// The same on a grid's nodes, if there are any such axes.
    pub fn layers(&self, number: usize, grid: &Grid) -> Option<Field<f32>> {
        let extent = grid.layout.extent();
        let along = |axis: usize| {
            let at =
                |index| self.rise(number, axis, grid.tier.lattice.position_at([index; 3])) as f32;
            (
                axis,
                Vec::from_iter((extent.low[axis]..extent.high[axis]).map(at)),
            )
        };
        let lines = Vec::from_iter(self.layered(number).map(along));
        let at = |node: [i64; 3]| {
            let each = lines
                .iter()
                .map(|(axis, line)| line[(node[*axis] - extent.low[*axis]) as usize]);
            each.sum()
        };
        (!lines.is_empty()).then(|| Field::from_fn(&grid.layout, at))
    }

    /// What is left of the force on a stream: its mean over the box's corners.
    pub fn on_stream(&self, stream: DVec3) -> DVec3 {
        let lattice = &self.setup.lattice;
        let corners =
            Region::of_counts(lattice.flat_axes().map(|is_flat| 2 - usize::from(is_flat)));
        let at = |corner| {
            let place = lattice.origin + super::as_vector(corner) * lattice.sides();
            DVec3::from(
                [0, 1, 2].map(|n| self.force_at(n, place, stream) - self.force(n, place[n])),
            )
        };
        corners.iter().map(at).sum::<DVec3>() / corners.nodes() as f64
    }
}

/// The pressure that bears a uniform weight and the ambient's. It is zero midway between two
/// walls, or else on the wall.
#[derive(Clone, Copy)]
pub(crate) struct Hydrostatic<'a> {
    pub weight: DVec3,
    pub ambient: Ambient<'a>,
}

impl Hydrostatic<'_> {
    pub fn is_none(&self) -> bool {
        self.weight == DVec3::ZERO && self.ambient.is_buoyant == [false; 3]
    }

    pub fn slope(&self, place: DVec3) -> DVec3 {
        self.weight + DVec3::from([0, 1, 2].map(|axis| self.ambient.force(axis, place[axis])))
    }

    /// It is the sum of these parts.
    pub fn along(&self, axis: usize, at: f64) -> f64 {
        let (lattice, sides) = (&self.ambient.setup.lattice, self.ambient.setup.sides());
        let [low, high] = sides.0[axis].map(|side| f64::from(side.is_wall()));
        let level = lattice.origin[axis] + high * lattice.sides()[axis] / (low + high).max(1.0);
        let points = (4.0 * (at - level).abs() / lattice.spacing[axis])
            .ceil()
            .min(MOST_POINTS);
        let points = (points * f64::from(self.ambient.is_buoyant[axis])).max(1.0);
        let force = |point: u32| {
            self.ambient.force(
                axis,
                level + (at - level) * (f64::from(point) + 0.5) / points,
            )
        };
        (self.weight[axis] + (0..points as u32).map(force).sum::<f64>() / points) * (at - level)
    }

    pub fn at(&self, place: DVec3) -> f64 {
        (0..3).map(|axis| self.along(axis, place[axis])).sum()
    }
}
