//! How long a step may be for a body's shift or its turn.
//!
//! The fluid feels the rate of a motion and its acceleration, so those are what a step must
//! follow. Where the body is, how fast it is towed, and when outputs are due do not count.

use super::pulses::longest_where;
use crate::body::rates_at;
use crate::pose::INSTANT;
use crate::{Bounds, Force};
use glam::DVec3;

/// The most that a rate or an acceleration may change in an automatic step, as a share of its swing.
/// A sine then has about 140 steps a period.
pub(super) const MOST_CHANGE: f64 = 0.04;

/// The swing is taken over this many radians of such a sine, before and after.
const WINDOW: f64 = 2.0;

/// The times in that at which the motion is sampled.
const SAMPLES: u32 = 16;

/// Bounds catch what samples miss, but are wider than the truth by a factor that no shorter step
/// lowers. So they may exceed the limit this many times.
const LOOSENESS: f64 = 16.0;

/// A step need not follow a change that moves the body by no more than this share of a cell.
const NEGLIGIBLE: f64 = 1e-7;

pub(super) struct Motion<'a> {
    pub of: &'a dyn Force,
    /// The change of it that moves the body by a cell.
    pub cell: f64,
}

fn width([low, high]: [f64; 2]) -> f64 {
    high - low
}

impl Motion<'_> {
    /// Over a step but for its two ends, where a kink is in no one's way.
    pub fn bounds(&self, now: f64, step: f64) -> [Bounds; 3] {
        let margin = (INSTANT * (now + step)).min(0.25 * step);
        (self.of).bounds(
            DVec3::ZERO,
            DVec3::ZERO,
            [now + margin, now + step - margin],
        )
    }

    pub fn is_smooth(&self, now: f64, step: f64) -> bool {
        (self.bounds(now, step).iter()).all(|of| width(of.curvature).is_finite())
    }

    /// The time to the next kink or jump, up to `longest`.
    pub fn smooth_span(&self, now: f64, longest: f64) -> f64 {
        let is_smooth = |span: f64| {
            let times = [now + (INSTANT * (now + span)).min(span), now + span];
            let bounds = self.of.bounds(DVec3::ZERO, DVec3::ZERO, times);
            bounds.iter().all(|of| width(of.curvature).is_finite())
        };
        longest_where(longest, |span, slack| slack == 1.0 && is_smooth(span))
    }

    /// The time since the last kink or jump, or the start, up to `longest`.
    pub fn smooth_since(&self, now: f64, longest: f64) -> f64 {
        longest_where(longest.min(now), |span, slack| {
            let times = [now - span, now + INSTANT * (now + span)];
            let bounds = self.of.bounds(DVec3::ZERO, DVec3::ZERO, times);
            slack > 1.0 || bounds.iter().all(|of| width(of.curvature).is_finite())
        })
    }

    /// Whether the rate and the acceleration change by at most a share of their swings in a step.
    pub fn is_followed(&self, now: f64, step: f64, share: f64) -> bool {
        let bounds = self.bounds(now, step);
        let rates = [0.25, 0.5, 0.75].map(|share| rates_at(self.of, now + share * step));
        let widths = [bounds.map(|of| of.rate), bounds.map(|of| of.curvature)];
        let changes = [0, 1].map(|n| {
            let quarters = (rates[1][n] - rates[0][n])
                .abs()
                .max((rates[2][n] - rates[1][n]).abs());
            (4.0 * quarters).max(DVec3::from(widths[n].map(width)) / LOOSENESS)
        });
        let mut allowed = [step, step * step].map(|of| DVec3::splat(NEGLIGIBLE * self.cell / of));
        // Samples can only miss some of a swing, where bounds over so long a time could make one up.
        (0..=SAMPLES).any(|sample| {
            let place = 2.0 * (0.5 + f64::from(sample) * std::f64::consts::FRAC_1_SQRT_2).fract();
            let time = now + 0.5 * step + (place - 1.0) * WINDOW / MOST_CHANGE * step;
            let [rate, acceleration] = rates_at(self.of, time.abs());
            let swings = [rate - rates[1][0], acceleration];
            allowed = [0, 1].map(|n| allowed[n].max(share * swings[n].abs()));
            (0..2).all(|n| changes[n].cmple(allowed[n]).all())
        })
    }
}
