//! What an inflow brings through each finest cell of its face.
//!
//! Every level takes its means from these, so all let in the same flux, however narrow a nozzle.

use super::eddies::Waves;
use crate::body::rates_of;
use crate::boundary::{Inflow, Side};
use crate::grid::as_vector;
use crate::grid::gauge::Ambient;
use crate::rule::TIME;
use crate::{Body, DVec3, Setup};
use rles_lattice::{Region, parallel};

/// The points at which a cell's mean is taken, shared among the axes along which it varies.
const POINTS_A_CELL: f64 = 64.0;

/// The points along each axis at which a whole face's mean is taken, where a rough one will do.
const POINTS_A_SIDE: usize = 24;

/// One end of an axis, with its inflow.
#[derive(Clone, Copy)]
pub(crate) struct Opening<'a> {
    pub setup: &'a Setup,
    pub axis: usize,
    pub end: usize,
    pub inflow: &'a Inflow,
}

impl Setup {
    pub(crate) fn openings(&self) -> impl Iterator<Item = Opening<'_>> {
        let faces = self.sides().each().filter(|face| face.2 == Side::NoSlip);
        faces.filter_map(|(axis, end, _)| {
            let inflow = self.boundaries[axis][end].inflow()?;
            Some(Opening {
                setup: self,
                axis,
                end,
                inflow,
            })
        })
    }

    /// The stream along the axes on which an inflow sets it, and its acceleration.
    pub(crate) fn inflow_stream(&self, time: f64) -> [DVec3; 2] {
        let mut both = [DVec3::ZERO; 2];
        for opening in self.openings().filter(Opening::is_endless) {
            let (places, velocity) = (opening.places(true), &*opening.inflow.velocity);
            let mean = |of: &dyn Fn(DVec3) -> DVec3| {
                places
                    .iter()
                    .map(|&place| of(place)[opening.axis])
                    .sum::<f64>()
                    / places.len() as f64
            };
            both[0][opening.axis] = mean(&|place| velocity.at(place, time));
            if velocity.varies_in_time() {
                both[1][opening.axis] = mean(&|place| rates_of(velocity, place, time)[0]);
            }
        }
        both
    }

    /// The volumes that come in and go out through the inflow faces in a unit of time.
    pub fn inflow_fluxes(&self, time: f64) -> [f64; 2] {
        let mut fluxes = [0.0; 2];
        for opening in self.openings() {
            let (profile, nodes) = (opening.profile(time), opening.nodes());
            for (node, velocity) in nodes.iter().zip(&profile.velocity) {
                let flux = opening.inwards(*velocity) * opening.area(node);
                fluxes[usize::from(flux < 0.0)] += flux.abs();
            }
        }
        fluxes
    }
}

/// For each node of a face, means over its cell.
pub(super) struct Profile {
    pub velocity: Vec<DVec3>,
    /// The speed with which fluid enters, and then that times each scalar less its stratification.
    pub entering: Vec<Vec<f64>>,
}

impl Opening<'_> {
    /// The two axes along the face.
    pub fn lateral(&self) -> [usize; 2] {
        [[1, 2], [0, 2], [0, 1]][self.axis]
    }

    /// Those of the finest level, within the box.
    pub fn nodes(&self) -> Region {
        let whole = Region::of_counts(self.setup.lattice.counts);
        let at = [0, whole.high[self.axis] - 1][self.end];
        whole.with_ends(self.axis, at, at + 1)
    }

    pub fn inwards(&self, velocity: DVec3) -> f64 {
        [1.0, -1.0][self.end] * velocity[self.axis]
    }

    /// Whether it goes on beyond the box. Opposite a wall it does not: what came in would speed
    /// the fluid between them up without bound.
    pub fn is_endless(&self) -> bool {
        !self.setup.sides().0[self.axis][1 - self.end].is_wall()
    }

    pub fn varies_in_time(&self) -> bool {
        let mut brought = (self.setup.scalars.iter()).map(|of| of.brought(self.axis, self.end));
        self.inflow.velocity.varies_in_time() || brought.any(|rule| rule.reads(TIME))
    }

    /// The ends of a node's cell along an axis, in cells. The box's faces cut it.
    pub fn cell(&self, axis: usize, index: i64) -> [f64; 2] {
        let (lattice, ends) = (&self.setup.lattice, [-0.5, 0.5].map(|by| index as f64 + by));
        match lattice.periodic_axes()[axis] {
            true => ends,
            false => ends.map(|end| end.clamp(0.0, lattice.counts[axis] as f64 - 1.0)),
        }
    }

    fn area(&self, node: [i64; 3]) -> f64 {
        let lattice = &self.setup.lattice;
        let side = |axis: usize| match (lattice.flat_axes()[axis], self.cell(axis, node[axis])) {
            (true, _) => 1.0,
            (false, [low, high]) => (high - low) * lattice.spacing[axis],
        };
        self.lateral().map(side).iter().product()
    }

    /// Some that stand for the face, or with `far` for what goes on beyond the box.
    fn places(&self, far: bool) -> Vec<DVec3> {
        let (lattice, sides) = (&self.setup.lattice, self.setup.sides());
        let [along, up] = self.lateral().map(|axis| {
            let ends = (0..2).filter(|&end| far && sides.0[axis][end].leads_out());
            let mut shares = Vec::from_iter(ends.map(|end| end as f64));
            if shares.is_empty() {
                let varies = self.inflow.velocity.varies_along(axis) && !lattice.flat_axes()[axis];
                let count = if varies { POINTS_A_SIDE } else { 1 };
                shares.extend((0..count).map(|i| (i as f64 + 0.5) / count as f64));
            }
            let side = lattice.sides()[axis] * f64::from(!lattice.flat_axes()[axis]);
            Vec::from_iter(shares.iter().map(|share| share * side * DVec3::AXES[axis]))
        });
        let corner = lattice.position_at(self.nodes().low);
        (along
            .iter()
            .flat_map(|a| up.iter().map(move |b| corner + a + b)))
        .collect()
    }

    /// The fixed bodies that reach the face. Nothing enters through them.
    fn plugs(&self) -> Vec<&Body> {
        let lattice = &self.setup.lattice;
        let at = lattice.position_at(self.nodes().low)[self.axis];
        let reaches = |body: &&Body| {
            let [low, high] = body.bounds(0.0).map(|corner| corner[self.axis]);
            !body.moves() && (low - at).max(at - high) < 0.5 * lattice.spacing[self.axis]
        };
        self.setup.bodies.iter().filter(reaches).collect()
    }

    pub(super) fn profile(&self, time: f64) -> Profile {
        let (lattice, nodes, plugs) = (&self.setup.lattice, self.nodes(), self.plugs());
        let rules = Vec::from_iter(
            self.setup
                .scalars
                .iter()
                .map(|of| of.brought(self.axis, self.end)),
        );
        let ambient = Ambient::new(self.setup, time);
        let varies = [0, 1, 2].map(|axis| {
            let is_layered = (0..rules.len()).any(|n| ambient.layered(n).any(|of| of == axis));
            let varies = is_layered
                || self.inflow.velocity.varies_along(axis)
                || rules.iter().any(|of| of.reads(axis));
            (varies || !plugs.is_empty()) && nodes.counts()[axis] > 1
        });
        let count = POINTS_A_CELL.powf(1.0 / varies.map(f64::from).iter().sum::<f64>().max(1.0));
        let points =
            Region::of_counts(varies.map(|is| if is { count.round() as usize } else { 1 }));
        let within = 0.25 * lattice.spacing * self.inwards(DVec3::ONE) * DVec3::AXES[self.axis];
        let poses = Vec::from_iter(plugs.iter().map(|body| body.standing(0.0)));
        let mean = |node: [i64; 3]| {
            let (ends, mut sums) = (
                [0, 1, 2].map(|n| self.cell(n, node[n])),
                vec![0.0; 4 + rules.len()],
            );
            let [low, high] = [0, 1].map(|end| DVec3::from(ends.map(|of| of[end])));
            for point in points.iter() {
                let cells = low + (high - low) * (as_vector(point) + 0.5) / as_vector(points.high);
                let place = lattice.origin
                    + DVec3::select(varies.into(), cells, as_vector(node)) * lattice.spacing;
                let mut bodies = plugs.iter().zip(&poses);
                if bodies.all(|(body, pose)| body.distance(lattice, pose, place + within) > 0.0) {
                    let velocity = self.inflow.velocity.at(place, time);
                    let speed = self.inwards(velocity).max(0.0);
                    let brought = (rules.iter().enumerate()).map(|(n, rule)| {
                        speed * (rule.at_place(place, time) - ambient.layer(n, place))
                    });
                    let terms = velocity.extend(speed).to_array().into_iter().chain(brought);
                    std::iter::zip(&mut sums, terms)
                        .for_each(|(sum, of)| *sum += of / points.nodes() as f64);
                }
            }
            sums
        };
        let distinct = Region::new(
            nodes.low,
            [0, 1, 2].map(|n| {
                if varies[n] {
                    nodes.high[n]
                } else {
                    nodes.low[n] + 1
                }
            }),
        );
        let means = parallel::map(0..distinct.nodes(), |place| mean(distinct.node_at(place)));
        let at = |node: [i64; 3]| {
            &means[distinct.offset([0, 1, 2].map(|n| node[n].min(distinct.high[n] - 1)))]
        };
        Profile {
            velocity: nodes
                .iter()
                .map(|node| DVec3::from_slice(at(node)))
                .collect(),
            entering: (3..4 + rules.len())
                .map(|n| nodes.iter().map(|node| at(node)[n]).collect())
                .collect(),
        }
    }

    /// Its waves and the speed at which they drift in, if it has eddies. That is the mean speed of
    /// what enters, at its highest over a wide span of times.
    pub(super) fn waves(&self) -> Option<(Waves, f64)> {
        let (eddies, places) = (self.inflow.eddies?, self.places(false));
        let speed_at = |doublings: i32| {
            let time = self.setup.lattice.mean_spacing() * f64::from(doublings).exp2();
            let speeds = places
                .iter()
                .map(|&place| self.inwards(self.inflow.velocity.at(place, time)).max(0.0));
            speeds.clone().map(|speed| speed * speed).sum::<f64>() / speeds.sum::<f64>()
        };
        let seed = [self.setup.scheme.seed, (2 * self.axis + self.end) as u64];
        let speed = (-24..24)
            .map(speed_at)
            .filter(|of| of.is_finite())
            .fold(0.0, f64::max);
        Some((Waves::new(&self.setup.lattice, eddies.size, seed), speed))
    }

    /// What the eddies add to a profile. They scale with the speed at each place, and bring no net flux.
    pub(super) fn eddies(
        &self,
        (waves, speed): &(Waves, f64),
        profile: &Profile,
        time: f64,
    ) -> Vec<DVec3> {
        let (nodes, inwards) = (
            self.nodes(),
            self.inwards(DVec3::ONE) * DVec3::AXES[self.axis],
        );
        let values = waves.on(
            &self.setup.lattice,
            (&nodes, self.lateral()),
            speed * time * inwards,
        );
        let fluxes = Vec::from_iter(
            nodes
                .iter()
                .zip(&profile.entering[0])
                .map(|(node, speed)| speed * self.area(node)),
        );
        let net: f64 = std::iter::zip(&fluxes, &values)
            .map(|(flux, value)| flux * value.dot(inwards))
            .sum();
        let mean = net / fluxes.iter().sum::<f64>().max(f64::MIN_POSITIVE) * inwards;
        let intensity = self.inflow.eddies.map_or(0.0, |of| of.intensity);
        let each = values.iter().zip(&profile.entering[0]);
        each.map(|(value, speed)| intensity * speed * (value - mean))
            .collect()
    }
}
