//! How long a step may be for a force that varies in time.
//!
//! A step sees the force at its two ends, so between them it must be nearly a straight line.
//! Samples cannot show that of a pulse; bounds over the whole span can.

use crate::{Bounds, Force, Lattice};
use glam::DVec3;
use rles_lattice::Region;

/// How far from a straight line the force may stray over an automatic step, as a share of its size.
const MOST_STRAY: f64 = 1e-3;

/// The same for a fixed step, before the user is warned.
const MOST_FIXED_STRAY: f64 = 0.1;

/// The step across a jump, as a share of the span ahead.
const INSTANT: f64 = 1e-7;

/// The boxes along each axis that the force varies along, by the number of those axes. Small ones
/// have tight bounds.
const BOXES_A_SIDE: [usize; 4] = [1, 64, 8, 4];

/// The times at which the span ahead is cut to find the force's mean size.
const CUTS: usize = 96;

/// Irrational fractions keep points off any pattern.
const STRIDE: DVec3 = DVec3::new(0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9);

pub(super) struct Pulses<'a> {
    force: &'a dyn Force,
    /// The corners of boxes that cover the lattice.
    boxes: Vec<[DVec3; 2]>,
    now: f64,
    instant: f64,
    /// What a force that is near zero is judged by: its mean size, so far or up to the next output.
    usual_size: f64,
}

/// The longest step up to `longest` that a test allows, which allows all shorter ones too.
///
/// The test is told by how much it may exceed its limit. Where a little more allows the step that
/// was last refused, there is no sudden change to be found, and the search ends early.
pub(super) fn longest_where(longest: f64, allows: impl Fn(f64, f64) -> bool) -> f64 {
    if allows(longest, 1.0) {
        return longest;
    }
    let (mut allowed, mut refused) = (0.0, longest);
    for _ in 0..64 {
        let middle = 0.5 * (allowed + refused);
        if allows(middle, 1.0) {
            allowed = middle;
            if allowed > 0.95 * refused && allows(refused, 1.25) {
                break;
            }
        } else {
            refused = middle;
        }
    }
    allowed
}

fn size([low, high]: [f64; 2]) -> f64 {
    low.abs().max(high.abs())
}

fn largest_finite(values: impl IntoIterator<Item = f64>) -> f64 {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold(0.0, f64::max)
}

/// The furthest that a number within these bounds lies from the line between a step's ends.
fn stray(bounds: &Bounds, step: f64) -> f64 {
    let width = |[low, high]: [f64; 2]| high - low;
    let limits = [
        width(bounds.value),
        width(bounds.rate) * step / 4.0,
        size(bounds.curvature) * step * step / 8.0,
    ];
    limits.into_iter().fold(f64::INFINITY, f64::min)
}

impl<'a> Pulses<'a> {
    pub fn new(
        force: &'a dyn Force,
        lattice: &Lattice,
        [now, span]: [f64; 2],
        size_so_far: f64,
    ) -> Self {
        let axes = (0..3).filter(|&axis| force.varies_along(axis)).count();
        let counts = [0, 1, 2].map(|axis| match force.varies_along(axis) {
            true => BOXES_A_SIDE[axes],
            false => 1,
        });
        let sides = lattice.sides() / DVec3::from(counts.map(|count| count as f64));
        let corners = |place: [i64; 3]| {
            let low = lattice.origin + DVec3::from(place.map(|i| i as f64)) * sides;
            [low, low + sides]
        };
        let whole = [lattice.origin, lattice.origin + lattice.sides()];
        let mut this = Self {
            force,
            boxes: Region::of_counts(counts).iter().map(corners).collect(),
            now,
            instant: (INSTANT * span).max(4.0 * f64::EPSILON * now),
            usual_size: size_so_far.max(mean_size(force, whole, [now, now + span])),
        };
        this.shrink_boxes_with_fronts();
        this
    }

    /// In a box that a front is crossing the force always jumps somewhere, so a point stands in.
    fn shrink_boxes_with_fronts(&mut self) {
        for number in 0..self.boxes.len() {
            let jumps_after = |instants: f64| {
                let start = self.now + instants * self.instant;
                !self.holds(self.boxes[number], start, self.instant, MOST_STRAY)
            };
            if jumps_after(2.0) && jumps_after(4.0) {
                let [low, high] = self.boxes[number];
                let share = (STRIDE * (number + 1) as f64).fract();
                self.boxes[number] = [low + share * (high - low); 2];
            }
        }
    }

    fn holds(&self, [low, high]: [DVec3; 2], start: f64, step: f64, share: f64) -> bool {
        let bounds = self.force.bounds(low, high, [start, start + step]);
        let size = largest_finite(bounds.map(|of| size(of.value))).max(self.usual_size);
        bounds.iter().all(|of| stray(of, step) <= share * size)
    }

    fn all_hold(&self, start: f64, step: f64, share: f64) -> bool {
        (self.boxes.iter()).all(|&corners| self.holds(corners, start, step, share))
    }

    /// The longest step up to `longest` that resolves the force, or else crosses its jump.
    pub fn longest_resolved(&self, longest: f64, for_flow: f64) -> f64 {
        let resolved = longest_where(longest, |step, slack| {
            self.all_hold(self.now, step, slack * MOST_STRAY)
        });
        if resolved >= self.instant {
            return resolved;
        }
        // Where no step resolves the force, ever shorter ones must not follow for ever.
        let shortest = match self.all_hold(self.now + 2.0 * self.instant, self.instant, MOST_STRAY)
        {
            true => 2.0 * self.instant,
            false => for_flow / 1024.0,
        };
        shortest.min(longest)
    }

    /// Whether a fixed step of this length misses a good part of the force.
    pub fn is_missed_by(&self, step: f64) -> bool {
        !self.all_hold(self.now, step, MOST_FIXED_STRAY)
    }

    /// Whether the force has a pole within a span of time, at one of a few points.
    pub fn has_pole_within(force: &dyn Force, lattice: &Lattice, times: [f64; 2]) -> bool {
        (1..=8).any(|point| {
            let place = lattice.origin + (STRIDE * f64::from(point)).fract() * lattice.sides();
            let bounds = force.bounds(place, place, times);
            bounds.iter().any(|of| size(of.value).is_infinite())
        })
    }

    /// The force's largest size over a step, and half the most that it can differ between places.
    pub fn extremes(&self, step: f64) -> (f64, f64) {
        let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; 3];
        for &[low, high] in &self.boxes {
            let bounds = self.force.bounds(low, high, [self.now, self.now + step]);
            for (range, of) in ranges.iter_mut().zip(bounds) {
                if size(of.value).is_finite() {
                    *range = [range[0].min(of.value[0]), range[1].max(of.value[1])];
                }
            }
        }
        let spread = largest_finite(ranges.map(|[low, high]| 0.5 * (high - low)));
        let is_uneven = self.boxes.len() > 1;
        (
            largest_finite(ranges.map(size)),
            f64::from(is_uneven) * spread,
        )
    }
}

/// A little more than the mean over a span of the force's largest size in a box.
fn mean_size(force: &dyn Force, [low, high]: [DVec3; 2], span: [f64; 2]) -> f64 {
    let part = |times: [f64; 2]| {
        let top = largest_finite(force.bounds(low, high, times).map(|of| size(of.value)));
        (times, top * (times[1] - times[0]))
    };
    let mut parts = vec![part(span)];
    for _ in 0..CUTS {
        let heaviest = (0..parts.len()).max_by(|&a, &b| parts[a].1.total_cmp(&parts[b].1));
        let ([start, end], _) = parts.swap_remove(heaviest.unwrap_or(0));
        let middle = 0.5 * (start + end);
        parts.extend([[start, middle], [middle, end]].map(part));
    }
    parts.iter().map(|(_, weight)| weight).sum::<f64>() / (span[1] - span[0])
}
