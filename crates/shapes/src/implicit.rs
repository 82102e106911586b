//! The distance to the surface on which a level changes sign.

use crate::level::{Level, crossing, holds_box};
use glam::DVec3;
use std::sync::Arc;

/// Distances are cut off at this many cells.
const REACH: f64 = 5.0;
/// A point within this many cells of the surface is on it.
const TOLERANCE: f64 = 1e-3;

pub(crate) struct Implicit {
    pub level: Arc<dyn Level>,
    pub spacing: f64,
}

impl Implicit {
    pub fn contains(&self, place: DVec3) -> bool {
        self.level.at(place) < 0.0
    }

    /// Always the distance to some point of the surface, or the cut-off, so never too small.
    pub fn distance(&self, place: DVec3) -> f64 {
        self.distance_within(place, REACH)
    }

    /// The same with the cut-off at so many cells.
    pub fn distance_within(&self, place: DVec3, cells: f64) -> f64 {
        let inside = self.contains(place);
        let mut nearest = cells * self.spacing;
        if holds_box(&*self.level, [place - nearest, place + nearest]).is_none() {
            if let Some(foot) = self.project(place) {
                nearest = nearest.min(self.slide(place, foot));
            }
            // The gradient may vanish, or lead past a nearer face of a `min` or a `max`.
            let diagonals = (0..4).map(|n| {
                DVec3::new(f64::from(n % 2) - 0.5, f64::from(n / 2) - 0.5, 0.5).normalize()
            });
            for direction in DVec3::AXES
                .into_iter()
                .chain(diagonals)
                .flat_map(|line| [line, -line])
            {
                let probe = place + direction * (nearest - 0.01 * self.spacing).max(0.0);
                if self.contains(probe) != inside {
                    let foot = crossing(&|place| self.contains(place), place, probe, 13);
                    nearest = self.slide(place, foot);
                }
            }
        }
        if inside { -nearest } else { nearest }
    }

    /// One-sided differences, which do not cancel on a kink or a plane of symmetry.
    fn gradient(&self, place: DVec3, value: f64) -> DVec3 {
        let step = 1e-5 * self.spacing;
        DVec3::from_array(
            DVec3::AXES.map(|axis| (self.level.at(place + step * axis) - value) / step),
        )
    }

    /// The way in which the level rises.
    pub fn normal(&self, place: DVec3) -> Option<DVec3> {
        self.gradient(place, self.level.at(place)).try_normalize()
    }

    /// A point of the surface near `place`, by Newton's method.
    pub fn project(&self, mut place: DVec3) -> Option<DVec3> {
        let mut value = self.level.at(place);
        for _ in 0..24 {
            if value == 0.0 {
                return Some(place);
            }
            let gradient = self.gradient(place, value);
            let mut step = -value / gradient.length_squared() * gradient;
            if !step.is_finite() {
                return None;
            }
            if step.length() < TOLERANCE * self.spacing {
                return Some(place + step);
            }
            step = step.clamp_length_max(REACH * self.spacing);
            let mut next = self.level.at(place + step);
            let mut halvings = 0;
            while next.is_nan() || next.abs() > 0.9 * value.abs() {
                if (next < 0.0) != (value < 0.0) {
                    return Some(crossing(
                        &|place| self.contains(place),
                        place,
                        place + step,
                        13,
                    ));
                } else if next.abs() < value.abs() || (next == value && halvings == 0) {
                    break;
                } else if halvings == 5 {
                    return None;
                }
                halvings += 1;
                step /= 2.0;
                next = self.level.at(place + step);
            }
            (place, value) = (place + step, next);
        }
        None
    }

    /// Moves `foot` along the surface towards `place`, and gives the distance that is left.
    fn slide(&self, place: DVec3, mut foot: DVec3) -> f64 {
        let mut share = 1.0;
        for _ in 0..10 {
            let gap = place.distance(foot);
            let Some(normal) = self.normal(foot) else {
                break;
            };
            let along = share * (place - foot).reject_from_normalized(normal);
            // The gain is of second order in the step.
            if along.length_squared() <= TOLERANCE * self.spacing * gap {
                break;
            }
            let next = self.project(foot + along).unwrap_or(foot);
            let gain = gap - place.distance(next);
            if gain > 0.0 {
                foot = next;
            }
            // Over a convex surface a full step overshoots, and gains less than over a plane.
            if gain * gap * share < 0.3 * along.length_squared() {
                share /= 2.0;
            }
        }
        place.distance(foot)
    }
}
