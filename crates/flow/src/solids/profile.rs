//! How a body's hold on the fluid fades across its surface. Distances are in spacings.

use std::f64::consts::PI;

/// The surface is spread over this distance on either side.
pub(super) const SKIN: f64 = 1.0;

/// From this depth on the fluid moves with the body. A wall is tight where two layers do.
const CORE: f64 = SKIN / 2.0;

/// No node further out is touched.
pub(super) const REACH: f64 = 4.5;

const ENTRIES_A_CELL: f64 = 32.0;

/// The share of a node that is solid.
pub(super) fn solid(distance: f64) -> f64 {
    match distance / SKIN {
        ..=-1.0 => 1.0,
        1.0.. => 0.0,
        x => (0.5 * (1.0 - x - libm::sin(PI * x) / PI)).clamp(0.0, 1.0),
    }
}

/// The share of a node that follows the body and not the pressure. It reaches one at the core, so
/// that nothing jumps as a node enters that, and zero as far outside, so that the body keeps its size.
fn bound(share: f64) -> f64 {
    ((share - solid(CORE)) / (solid(-CORE) - solid(CORE))).clamp(0.0, 1.0)
}

/// How far a node lies in the solids.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    pub distance: f32,
    pub solid: f32,
    /// The share that follows the body and not the pressure.
    pub bound: f32,
}

impl Depth {
    pub fn at(distance: f64) -> Self {
        let solid = solid(distance);
        Self {
            distance: distance as f32,
            solid: solid as f32,
            bound: bound(solid) as f32,
        }
    }
}

/// The distance at which a node has this solid share.
pub(super) fn distance_for(share: f64) -> f64 {
    let closer = |x: f64, halving: i32| x + (solid(x) - share).signum() * SKIN / 2f64.powi(halving);
    (1..24).fold(0.0, closer)
}

/// A unit shear along the surface, with its kink rounded off within the skin. Its slope is the
/// fluid's share, so outside it extends to zero on the surface itself.
fn shear(distance: f64) -> f64 {
    match distance / SKIN {
        ..=-1.0 => 0.0,
        1.0.. => distance,
        x => SKIN * ((1.0 + x).powi(2) / 4.0 - (1.0 + libm::cos(PI * x)) / (2.0 * PI * PI)),
    }
}

/// The share of its slip past the body that a node keeps after a step.
///
/// It undoes just what the step's diffusion does to that shear. So the fluid sticks at the true
/// surface whatever the step's length, and with no viscosity it slips.
pub(super) struct Braking(Vec<f64>);

impl Braking {
    /// For Brownian jumps of this deviation.
    pub fn new(deviation: f64) -> Self {
        let jumps = (-40..=40).map(|i| f64::from(i) / 8.0);
        let jumps = Vec::from_iter(jumps.map(|x| (deviation * x, libm::exp(-0.5 * x * x))));
        let total: f64 = jumps.iter().map(|(_, weight)| weight).sum();
        let kept = |entry: usize| {
            let distance = entry as f64 / ENTRIES_A_CELL - CORE;
            let diffused = jumps.iter().map(|(jump, of)| of * shear(distance + jump));
            (shear(distance) * total / diffused.sum::<f64>()).min(1.0)
        };
        let entries = ((CORE + REACH) * ENTRIES_A_CELL) as usize + 2;
        Self((0..entries).map(kept).collect())
    }

    /// The share of a pressure that a node gives way to.
    pub fn mobility(&self, depth: Depth) -> f32 {
        self.kept(depth.distance) * (1.0 - depth.bound)
    }

    pub fn kept(&self, distance: f32) -> f32 {
        // Faces often lie just half a cell from nodes, and rounding must not decide for those.
        if f64::from(distance) < 1e-4 - CORE {
            return 0.0;
        }
        let place = (f64::from(distance).min(REACH) + CORE) * ENTRIES_A_CELL;
        let [below, above] = [0, 1].map(|next| self.0[place as usize + next]);
        (below + (place - (place as usize) as f64) * (above - below)) as f32
    }
}
