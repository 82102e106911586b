//! The limits that sliding walls and moving bodies set on a step.

use super::Pace;
use super::motion::{MOST_CHANGE, Motion};
use super::pulses::{Pulses, longest_where};
use crate::boundary::Side;
use crate::free::six::Six;
use crate::pose::INSTANT;
use crate::{Body, Force, rounded};
use glam::DVec3;

/// A fixed step earns a warning when a body crosses this many cells in it.
const MOST_CELLS: f64 = 2.0;

/// A kink that is nearer than this share of a step is stepped across, so that no run of them stalls.
const NEAREST_KINK: f64 = 1.0 / 64.0;

/// The first step after a kink is this share of a whole one, and later ones this share of the time since.
const FIRST_AFTER_KINK: f64 = 1.0 / 32.0;
const GROWTH_AFTER_KINK: f64 = 0.25;

impl Pace<'_> {
    /// The longest step up to `longest` that follows the bodies up to their next kink, and the
    /// time to that if it is near.
    pub(super) fn for_bodies(&self, longest: f64) -> (f64, f64) {
        let now = self.globals.clock.time;
        let longest = self
            .setup
            .bodies
            .iter()
            .filter_map(|body| body.track)
            .fold(longest, |longest, track| longest.min(track.longest_step));
        // A layer that a quick motion has left is still thin when the motion ends.
        let longest = match self.globals.clock.step == 0 || self.motions().next().is_none() {
            true => longest,
            false => longest.min(super::GROWTH * self.globals.clock.free_step),
        };
        let longest = longest_where(longest, |step, slack| {
            self.travel(step) <= slack * self.cells_a_step()
        });
        let least = NEAREST_KINK * longest.min(NEAREST_KINK * now);
        let (mut step, mut kink) = (longest, f64::INFINITY);
        for motion in self.motions() {
            let mut from = now;
            let mut span = motion.smooth_span(now, 2.0 * longest);
            if span < least {
                from += least;
                span = motion.smooth_span(from, 2.0 * longest).max(least);
            }
            if span < 2.0 * longest {
                kink = kink.min(from - now + span);
            }
            let follows =
                |step: f64, slack: f64| motion.is_followed(from, step, slack * MOST_CHANGE);
            let followed = longest_where(step.min(span), follows);
            if followed < span {
                step = followed.max(least.min(longest) * f64::from(followed == 0.0));
            }
        }
        (step, kink.max(INSTANT * longest))
    }

    /// The share of a whole step that may be taken. A boundary layer that a start or a kink has
    /// just made changes fast, so the steps begin short.
    pub(super) fn after_kinks(&self, whole: f64) -> f64 {
        let (now, settled) = (self.globals.clock.time, whole / GROWTH_AFTER_KINK);
        let ages = self.motions().map(|of| of.smooth_since(now, settled));
        match self.setup.bodies.is_empty() || self.setup.viscosity == 0.0 {
            true => 1.0,
            false => (ages.fold(now, f64::min) / settled).clamp(FIRST_AFTER_KINK, 1.0),
        }
    }

    /// The longest step up to `longest` that follows the walls.
    pub(super) fn for_walls(&self, longest: f64, stop: f64) -> f64 {
        let resolved = |step: f64, of: Pulses| of.longest_resolved(step, longest);
        self.wall_pulses(stop).fold(longest, resolved)
    }

    /// The longest step up to `longest` that follows the walls and the motions, up to their next kink.
    pub(super) fn following_solids(&self, longest: f64) -> f64 {
        let now = self.globals.clock.time;
        let followed = |longest: f64, motion: Motion| {
            let follows = |step, slack: f64| motion.is_followed(now, step, slack * MOST_CHANGE);
            longest_where(motion.smooth_span(now, longest), follows)
        };
        (self.motions()).fold(self.for_walls(longest, f64::INFINITY), followed)
    }

    pub(super) fn fault_for_solids(&self, step: f64, stop: f64) -> Option<String> {
        let (now, cells) = (self.globals.clock.time, self.travel(step));
        if cells > MOST_CELLS {
            let cells = rounded((10.0 * cells).round() / 10.0);
            return Some(format!(
                "in one step the stream and a body or a wall pass each other by {cells} cells"
            ));
        }
        // A step takes a kink as it comes, if a little early.
        let is_missed = |motion: Motion| {
            motion.is_smooth(now, step)
                && !motion.is_followed(now, step, super::LENIENCY * MOST_CHANGE)
        };
        let misses = self.motions().any(is_missed)
            || self.wall_pulses(stop).any(|wall| wall.is_missed_by(step));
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
        let velocities =
            faces.filter_map(|(axis, end, _)| self.setup.boundaries[axis][end].velocity());
        velocities.filter(|velocity| velocity.varies_in_time())
    }

    fn wall_pulses(&self, stop: f64) -> impl Iterator<Item = Pulses<'_>> {
        let (now, lattice) = (self.globals.clock.time, &self.setup.lattice);
        let times = [now, (stop - now).min(self.setup.longest_step)];
        let size = self.globals.ledger.solid_speed;
        (self.walls()).map(move |wall| Pulses::new(wall, lattice, times, size))
    }

    /// The shift and the turns of a body, each turn with its arm.
    fn motions_of<'b>(
        &self,
        body: &'b Body,
    ) -> impl Iterator<Item = (Motion<'b>, Option<f64>)> + use<'b> {
        let spacing = self.spacing;
        body.motions().map(move |(of, arm)| {
            let cell = spacing / arm.unwrap_or(1.0);
            (Motion { of, cell }, arm)
        })
    }

    fn motions(&self) -> impl Iterator<Item = Motion<'_>> {
        let all = self
            .setup
            .bodies
            .iter()
            .flat_map(|body| self.motions_of(body));
        all.map(|(motion, _)| motion)
    }

    /// The most cells by which a body, or a wall whose speed changes, passes the stream in a step.
    fn travel(&self, step: f64) -> f64 {
        let (now, stream) = (self.globals.clock.time, self.globals.frame.stream);
        let fastest = |ranges: [[f64; 2]; 3], from: DVec3| {
            let [low, high] = [0, 1].map(|end| DVec3::from(ranges.map(|of| of[end])) - from);
            low.abs().max(high.abs()).length()
        };
        let bodies = self.setup.bodies.iter().map(|body| {
            let (mut travel, mut of_turns) = ([[0.0; 2]; 3], 0.0);
            for (motion, arm) in self.motions_of(body) {
                // A step ends at a kink, so what follows that does not count.
                let span = motion.smooth_span(now, step);
                let bounds = motion.bounds(now, if span > 0.0 { span } else { step });
                let rates =
                    bounds.map(|of| of.rate.map(|end| if end.is_finite() { end } else { 0.0 }));
                match arm {
                    Some(arm) => of_turns += arm * fastest(rates, DVec3::ZERO),
                    None => travel = rates,
                }
            }
            let own = body
                .track
                .map_or_else(Default::default, |track| track.speeds(now, step));
            let speeds = own.map(|Six(along, about)| {
                fastest(travel, stream - along) + body.arm() * about.length()
            });
            speeds[0].max(speeds[1]) + of_turns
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
