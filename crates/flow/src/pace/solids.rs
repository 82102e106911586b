//! The limits that sliding walls and moving bodies set on a step.

use super::Pace;
use super::pulses::{Pulses, longest_where};
use crate::boundary::Side;
use crate::{Boundary, Force, rounded};
use glam::DVec3;

/// A fixed step earns a warning when a body crosses this many cells in it.
const MOST_CELLS: f64 = 2.0;

impl Pace<'_> {
    /// The longest step up to `longest` that follows their motions.
    pub(super) fn for_solids(&self, longest: f64, stop: f64) -> f64 {
        let resolved = |step: f64, of: Pulses| of.longest_resolved(step, longest);
        let step = self.motions(stop).fold(longest, resolved);
        longest_where(step, |step, slack| {
            self.travel(step) <= slack * self.cells_a_step()
        })
    }

    pub(super) fn fault_for_solids(&self, step: f64, stop: f64) -> Option<String> {
        let cells = self.travel(step);
        if cells > MOST_CELLS {
            let cells = rounded((10.0 * cells).round() / 10.0);
            return Some(format!(
                "in one step the stream and a body or a wall pass each other by {cells} cells"
            ));
        }
        let misses = self.motions(stop).any(|motion| motion.is_missed_by(step));
        misses.then(|| {
            "a wall or a body moves within a step in a way that its two ends miss".to_owned()
        })
    }

    fn walls(&self) -> impl Iterator<Item = &dyn Force> {
        let faces = self
            .setup
            .sides()
            .each()
            .filter(|face| face.2 == Side::NoSlip);
        faces.filter_map(|(axis, end, _)| match &self.setup.boundaries[axis][end] {
            Boundary::Sliding(velocity) if velocity.varies_in_time() => Some(&**velocity),
            _ => None,
        })
    }

    fn motions(&self, stop: f64) -> impl Iterator<Item = Pulses<'_>> {
        let (now, lattice) = (self.books.clock.time, &self.setup.lattice);
        let times = [now, (stop - now).min(self.setup.longest_step)];
        let bodies = self.setup.bodies.iter().flat_map(|body| body.motions());
        let walls = self
            .walls()
            .map(|wall| (wall, self.books.ledger.solid_speed));
        let all = walls.chain(bodies.map(|motion| (motion, 0.0)));
        all.map(move |(motion, size)| Pulses::new(motion, lattice, times, size))
    }

    /// The most cells by which a body, or a wall whose speed changes, passes the stream in a step.
    fn travel(&self, step: f64) -> f64 {
        let (now, stream) = (self.books.clock.time, self.books.frame.stream);
        let fastest = |ranges: [[f64; 2]; 3], from: DVec3| {
            let [low, high] = [0, 1].map(|end| DVec3::from(ranges.map(|of| of[end])) - from);
            low.abs().max(high.abs()).length()
        };
        let bodies = self.setup.bodies.iter().map(|body| {
            let [travel, spin] = [&body.shift, &body.turn].map(|motion| {
                let moving = motion.as_ref().filter(|motion| motion.varies_in_time());
                let bounds = moving.map(|of| of.bounds(body.pivot, body.pivot, [now, now + step]));
                // A rate with no bound, as at a jump, is followed by the other limit alone.
                let known =
                    |rate: [f64; 2]| rate.map(|end| if end.is_finite() { end } else { 0.0 });
                bounds.map_or([[0.0; 2]; 3], |bounds| bounds.map(|of| known(of.rate)))
            });
            fastest(travel, stream) + body.arm() * fastest(spin, DVec3::ZERO)
        });
        let (low, high) = (self.setup.lattice.origin, self.setup.lattice.sides());
        let walls = self
            .walls()
            .map(|wall| wall.bounds(low, low + high, [now, now + step]));
        let walls = walls.map(|bounds| fastest(bounds.map(|of| of.value), stream));
        let speeds = bodies.chain(walls).filter(|speed| speed.is_finite());
        speeds.fold(0.0, f64::max) * step / self.spacing
    }
}
