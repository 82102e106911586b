//! The features that do not go together, by their names in a config.

use crate::boundary::Side;
use crate::{Drive, Method, Setup};

impl Setup {
    /// Why two of its parts do not go together, if they do not.
    pub fn conflict(&self) -> Option<String> {
        let (sides, has_bodies) = (self.sides(), !self.bodies.is_empty());
        let is_plain = self.lattice.periodic || sides.each().all(|face| face.2 == Side::Open);
        let is_open = sides.0.contains(&[Side::Open; 2]);
        let rules = [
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
                !self.follow || is_open && !sides.is_sparse(),
                "only an open box can follow the flow (domain.follow)",
            ),
            (
                !(self.follow && self.holds_fluid()),
                "a box with bodies or no-slip walls cannot follow the flow; in place of \
                 domain.follow, set domain.boundary to unbounded",
            ),
            (
                !(matches!(self.drive, Some(Drive::MeanVelocity(_))) && sides.has_edge()),
                "drive.mean_velocity needs a box of periodic faces and walls; with an open or \
                 unbounded face, give the stream in initial.velocity",
            ),
        ];
        let broken = rules.iter().find(|(holds, _)| !holds);
        (broken.map(|(_, rule)| (*rule).to_owned())).or_else(|| self.misfit_of_bodies())
    }

    fn misfit_of_bodies(&self) -> Option<String> {
        let faces = || self.sides().each();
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
