//! When each level steps, and how far.
//!
//! The finest level chooses its steps as if it were alone. A coarser one steps a whole number of
//! those ahead. Where the two then miss each other, its step is cut short or drawn out to meet.

use crate::context::Context;
use crate::level::Lead;
use crate::pace::{FEWEST_IN_ONE, Pace};
use std::cell::OnceCell;

/// The share by which a step may be longer than planned.
const SLACK: f64 = 0.25;

/// A level steps past an output that is nearer than this share of its step.
const NEAREST_STOP: f64 = 1.0 / 8.0;

/// The step that the finest level is about to take.
#[derive(Clone, Copy)]
pub(crate) struct NextStep {
    pub dt: f64,
    /// As on the clock.
    pub free: f64,
    pub parts: f64,
    /// The time that it steps towards.
    pub stop: f64,
}

impl NextStep {
    /// Whether it would draw out its parent's step too far.
    pub fn overtakes(&self, now: f64, parent: Option<&Lead>) -> bool {
        parent.is_none_or(|of| now + self.dt >= of.to + 0.99 * SLACK * (of.to - of.from))
    }
}

pub(super) struct Cadence {
    now: f64,
    stop: f64,
    base: f64,
    levels: usize,
    /// The most steps in one that still follow the force, the walls and the bodies.
    most: OnceCell<f64>,
}

impl Cadence {
    /// Updates the base. A step that an output has cut short halves it at most: a far shorter one
    /// would magnify what the levels hand up into the pressure.
    pub fn new(now: f64, next: NextStep, base: &mut f64, levels: usize) -> Self {
        *base = next.dt.max(0.5 * next.free.min(*base));
        Self {
            now,
            stop: next.stop,
            base: *base,
            levels,
            most: OnceCell::new(),
        }
    }

    /// Before any step.
    pub fn at_rest() -> Self {
        Self {
            now: 0.0,
            stop: f64::INFINITY,
            base: 0.0,
            levels: 0,
            most: FEWEST_IN_ONE.into(),
        }
    }

    /// The finest level's steps in a usual one of this level.
    fn count(&self, cx: &Context, number: usize) -> f64 {
        let most = || {
            let longest = self.base * (self.levels as f64).exp2();
            let followed = Pace::new(cx.setup, cx.globals, cx.before).following_all(longest);
            (followed / self.base).floor().max(FEWEST_IN_ONE)
        };
        match (number as f64).exp2() {
            count if count <= FEWEST_IN_ONE => count,
            count => count.min(*self.most.get_or_init(most)),
        }
    }

    /// Whether too little is left of its parent's step for one of a level's.
    pub fn is_spent(&self, cx: &Context, number: usize, parent: Option<&Lead>) -> bool {
        parent.is_none_or(|of| of.to - self.now < 0.5 * self.count(cx, number) * self.base)
    }

    /// The longest that a level may have to stay on its blocks.
    pub fn horizon(&self, cx: &Context, number: usize) -> f64 {
        (1.0 + SLACK) * self.count(cx, number + 1) * self.base
    }

    /// The length of a level's next step, which goes evenly into what is left of its parent's.
    pub fn span(&self, cx: &Context, number: usize, parent: Option<&Lead>) -> f64 {
        let usual = self.count(cx, number);
        let to_stop =
            Some((self.stop - self.now) / self.base).filter(|&of| of >= NEAREST_STOP * usual);
        let to_parent = parent.map(|of| (of.to - self.now) / self.base);
        let left = to_stop
            .into_iter()
            .chain(to_parent)
            .fold(f64::INFINITY, f64::min);
        let (left, most) = (left.round().max(1.0), ((1.0 + SLACK) * usual).floor());
        let count = match left / most {
            ..=1.0 => left,
            ..=2.0 => (left / 2.0).ceil(),
            _ => usual,
        };
        count * self.base
    }
}
