//! The features that do not go together, by their names in a config.

use crate::boundary::Side;
use crate::faces::inlets::imbalance;
use crate::force::varies_in_space;
use crate::rule::TIME;
use crate::{Condition, DVec3, Drive, Increments, Method, Scalar, Setup, Zone};

impl Setup {
    /// Why two of its parts do not go together, if they do not.
    pub fn conflict(&self) -> Option<String> {
        let (sides, has_bodies) = (self.sides(), !self.bodies.is_empty());
        let is_plain = self.lattice.is_periodic() || sides.each().all(|face| face.2 == Side::Open);
        let is_open = sides.0.contains(&[Side::Open; 2]);
        let is_flat = self.lattice.flat_axes().contains(&true);
        let carries =
            !self.scalars.is_empty() || !self.tracers.is_empty() || self.feedback.is_some();
        let rules = [
            (
                self.scheme.stays_on_nodes() || !carries,
                "`scalars`, `tracers` and a `force` that names the flow need scheme.preset to be \
                 stable and scheme.reseed_every to be 1",
            ),
            (
                !(self.follow && carries),
                "a box with `scalars`, `tracers` or a `force` that names the flow cannot follow it; \
                 in place of domain.follow, set domain.boundary to unbounded",
            ),
            (
                self.scheme.stays_on_nodes() || is_plain && !has_bodies,
                "bodies, walls, unbounded faces and a mix of boundaries need scheme.preset to be \
                 stable and scheme.reseed_every to be 1",
            ),
            (
                self.pressure.method == Method::Fmm || !(sides.has_walls() || has_bodies),
                "walls and bodies need pressure.method to be fmm",
            ),
            (
                self.scheme.stays_on_nodes() || !(self.is_refined() || is_flat),
                "domain.adapt, domain.zones and flat axes need scheme.preset to be stable and \
                 scheme.reseed_every to be 1",
            ),
            (
                !self.is_refined() || self.pressure.method == Method::Fmm,
                "domain.adapt and domain.zones need pressure.method to be fmm",
            ),
            (
                !self.is_refined() || self.drive.is_none(),
                "`drive` does not work with domain.adapt or domain.zones; use `force`",
            ),
            (
                !(self.is_refined() && self.follow),
                "with domain.adapt or domain.zones a box does not follow the flow; in place of \
                 domain.follow, set domain.boundary to unbounded",
            ),
            (
                self.tolerance_on(0).is_none()
                    || self.increments() != Some(Increments::Independent),
                "the noise of independent scheme.increments would make domain.adapt refine \
                 everywhere; use antithetic ones, or zones with `coarsest`",
            ),
            (
                !self.follow || is_open && !sides.is_sparse(),
                "only an open box can follow the flow (domain.follow)",
            ),
            (
                !(self.follow && self.has_solids()),
                "a box with bodies or no-slip walls cannot follow the flow; in place of \
                 domain.follow, set domain.boundary to unbounded",
            ),
            (
                !(matches!(self.drive, Some(Drive::MeanVelocity(_))) && sides.has_edge()),
                "drive.mean_velocity needs a box of periodic faces and walls; with an open or \
                 unbounded face, give the stream in initial.velocity",
            ),
            (
                !self.pushes_through_duct(),
                "between walls an open end keeps the flux that comes in, so a uniform `force` \
                 cannot set it; make that axis periodic, or give the mean speed in initial.velocity",
            ),
        ];
        let broken = rules.iter().find(|(holds, _)| !holds);
        let of_zone = |(number, zone): (usize, &Zone)| {
            Some(format!(
                "in domain.zones[{number}], {}",
                zone.fault(&self.lattice, self.sides())?
            ))
        };
        (broken.map(|(_, rule)| (*rule).to_owned()))
            .or_else(|| self.zones.iter().enumerate().find_map(of_zone))
            .or_else(|| self.misfit_of_bodies())
            .or_else(|| self.imbalance(0.0))
            .or_else(|| self.endless_exchange())
    }

    /// Why the inflows at a time cannot be, if the box has no other way in or out.
    pub fn imbalance(&self, time: f64) -> Option<String> {
        let fluxes = (!self.sides().has_edge()).then(|| self.inflow_fluxes(time))?;
        imbalance(fluxes, time)
    }

    /// A wall that changes a scalar all the way to an unbounded face, or an inflow that shears the
    /// fluid all that way, would need endless particles.
    fn endless_exchange(&self) -> Option<String> {
        let (sides, lattice) = (self.sides(), &self.lattice);
        let mut pairs = (sides.each().filter(|wall| wall.2.is_wall())).flat_map(|wall| {
            let beside =
                move |face: &(usize, usize, Side)| face.0 != wall.0 && face.2 == Side::Unbounded;
            sides.each().filter(beside).map(move |face| (wall, face))
        });
        pairs.find_map(|((axis, end, _), (along, far_end, _))| {
            let [low, high] = [0.0, 1.0].map(|across| {
                let mut shares = DVec3::splat(across * f64::from(!lattice.flat_axes()[3 - axis - along]));
                (shares[axis], shares[along]) = (end as f64, far_end as f64);
                lattice.origin + shares * lattice.sides()
            });
            let inflow = self.boundaries[axis][end].inflow().map(|of| &of.velocity);
            let speeds = inflow.map(|of| [low, low.midpoint(high), high].map(|place| of.at(place, 0.0)));
            let shears = speeds.is_some_and(|[a, b, c]| a.distance(b) + b.distance(c) > 1e-3 * (a + b + c).length());
            let differs = |of: &&Scalar| match &of.faces[axis][end] {
                Some(condition) if condition.rule().varies_in_space() => false,
                Some(Condition::Value(value)) => value.reads(TIME) || value.at_place(low, 0.0) != of.initial.at_place(low, 0.0),
                Some(Condition::Flux(flux)) => flux.reads(TIME) || flux.at_place(low, 0.0) != 0.0,
                None => false,
            };
            let what = match self.scalars.iter().find(differs) {
                Some(scalar) => format!("the condition for `{}`", scalar.name),
                None => Some("the inflow's shear".to_owned()).filter(|_| shears && inflow.is_some_and(|of| !of.varies_along(along)))?,
            };
            let along = ["x", "y", "z"][along];
            Some(format!("{what} has no end along {along}, where domain.boundary is unbounded, so it would need endless particles; make that axis open or periodic"))
        })
    }

    /// Whether a uniform force acts along the one way out from between walls without slip.
    fn pushes_through_duct(&self) -> bool {
        let (sides, place) = (self.sides(), self.lattice.origin);
        let acts = |axis: usize| match self.force.varies_in_time() {
            true => self.force.bounds(place, place, [0.0, f64::MAX])[axis].value != [0.0; 2],
            false => self.force.component(axis, place, 0.0) != 0.0,
        };
        let is_way = |&axis: &usize| {
            sides.0[axis]
                .iter()
                .all(|&of| of != Side::Periodic && !of.is_wall())
        };
        sides.ways_out() == 1
            && sides.has(Side::NoSlip)
            && !varies_in_space(&*self.force)
            && (0..3).filter(is_way).any(acts)
    }

    fn misfit_of_bodies(&self) -> Option<String> {
        let flat = self.lattice.flat_axes();
        let faces = || self.sides().each().filter(|face| !flat[face.0]);
        self.bodies.iter().enumerate().find_map(|(number, body)| {
            let bounds = body.bounds(0.0);
            let periods = (bounds[1] - bounds[0]) / self.lattice.sides();
            let fault = faces().find_map(|(axis, end, side)| match side {
                Side::Unbounded if bounds[end][axis].is_infinite() => Some((
                    axis,
                    "has no end, where the domain is unbounded; give it a length, or make the \
                     domain periodic",
                )),
                Side::Periodic if (64.0..f64::INFINITY).contains(&periods[axis]) => Some((
                    axis,
                    "is more than 64 periods long; check its units, or shorten it",
                )),
                _ => None,
            });
            fault.map(|(axis, fault)| {
                format!(
                    "bodies[{number}]: along {} it {fault}",
                    ["x", "y", "z"][axis]
                )
            })
        })
    }
}
