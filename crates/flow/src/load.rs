//! What the fluid does to the bodies.

use glam::DVec3;

/// What the fluid does to a body, at a density of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// The force.
    pub force: DVec3,
    /// The torque about its pivot.
    pub torque: DVec3,
    /// The pressure's part of the force. The rest is friction.
    pub pressure: DVec3,
}

impl Load {
    pub(crate) const NUMBERS: usize = 9;

    /// From so many numbers for each.
    pub(crate) fn all_of(numbers: &[f64]) -> Vec<Self> {
        let load = |numbers: &[f64]| Self {
            force: DVec3::from_slice(numbers),
            torque: DVec3::from_slice(&numbers[3..]),
            pressure: DVec3::from_slice(&numbers[6..]),
        };
        numbers.chunks(Self::NUMBERS).map(load).collect()
    }

    pub(crate) fn times(&self, factor: f64) -> Self {
        Self {
            force: factor * self.force,
            torque: factor * self.torque,
            pressure: factor * self.pressure,
        }
    }

    /// For each body, the sum of some parts of its load. The first lists all bodies.
    pub(crate) fn sum<const N: usize>(parts: [&[Self]; N]) -> Vec<Self> {
        let of_body = |body: usize| {
            let parts = parts.iter().filter_map(|part| part.get(body));
            Self {
                force: parts.clone().map(|of| of.force).sum(),
                torque: parts.clone().map(|of| of.torque).sum(),
                pressure: parts.map(|of| of.pressure).sum(),
            }
        };
        (0..parts[0].len()).map(of_body).collect()
    }
}

/// The means over the last step, on each body.
#[derive(Clone, Default)]
pub(crate) struct Loads {
    /// All but the next.
    pub smooth: Vec<Load>,
    /// Of jumps in the bodies' velocities; empty if there were none.
    pub sudden: Vec<Load>,
    /// The sum of the two.
    pub whole: Vec<Load>,
}

impl Loads {
    pub fn new(smooth: Vec<Load>, sudden: Vec<Load>) -> Self {
        Self {
            whole: Load::sum([&smooth, &sudden]),
            smooth,
            sudden,
        }
    }

    /// Goes a share of the way to these smooth loads.
    pub fn approach(&mut self, smooth: &[Load], share: f64) {
        let between = |(old, new): (&Load, &Load)| Load {
            force: old.force.lerp(new.force, share),
            torque: old.torque.lerp(new.torque, share),
            pressure: old.pressure.lerp(new.pressure, share),
        };
        let smooth = std::iter::zip(&self.smooth, smooth).map(between).collect();
        *self = Self::new(smooth, std::mem::take(&mut self.sudden));
    }
}
