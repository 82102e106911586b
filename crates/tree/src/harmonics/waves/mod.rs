//! M2L by plane waves, after Greengard and Rokhlin.
//!
//! A wave moves by a mere factor. So a cell is turned into waves once for each axis, the waves of
//! neighbours are added up, and each cell turns their sum into a local expansion.
//!
//! Two cells are served by the last axis along which they do not touch. Along the axes before it
//! they may lie anywhere, so there a parent's children share their waves.

mod conversion;
mod factors;
mod quadrature;

use glam::{DVec2, DVec3};

use super::{Basis, Turn};
use crate::simd::{Level, Real, Vector};
use conversion::Conversion;
pub(crate) use conversion::Tile;
pub(crate) use factors::{Factors, Waves, as_classes, of_classes};
use quadrature::{Gap, Ring, rings};

/// The share of a cell, along the axis and across it, within which the waves keep their error. The
/// expansions too err more at its rim.
const INNER: [f64; 2] = [0.8, 0.6];

/// The waves along one axis.
pub(crate) struct PlaneWaves<T> {
    pub(crate) axis: usize,
    pub(crate) conversion: Conversion<T>,
    /// The vectors that they fill.
    pub(crate) blocks: usize,
    factors: Vec<T>,
}

/// The other two axes, as they lie once an axis is turned onto z.
pub(crate) fn axes_across(axis: usize) -> [usize; 2] {
    [(axis + 1) % 3, (axis + 2) % 3]
}

impl<T: Real> PlaneWaves<T> {
    /// They sum to `1/r` within about `exp(−decay)`.
    pub(crate) fn new(
        basis: &Basis<T>,
        turn: &Turn<T>,
        decay: f64,
        shape: DVec3,
        axis: usize,
        simd: Level,
    ) -> Self {
        let ([along, across], others) = (INNER, axes_across(axis));
        let reach = |other: usize| shape[other] * (across + if other < axis { 3.0 } else { 1.0 });
        let gap = Gap {
            along: [2.0 - along, 3.0 + along].map(|cells| cells * shape[axis]),
            across: DVec2::from(others.map(reach)).length(),
            off_axis: 0.5 * along * DVec2::from(others.map(|other| shape[other])).length(),
        };
        let (mut rings, lanes) = (rings(gap, decay), simd.bytes() / size_of::<T>());
        trim(&mut rings, lanes);
        let wave = |ring: &Ring, at: usize| ring.rate * DVec2::from_angle(ring.angle(at));
        let waves = (rings.iter()).flat_map(|ring| (0..ring.directions).map(|at| wave(ring, at)));
        let waves: Vec<_> = waves.collect();
        let blocks = waves.len().div_ceil(lanes);
        Self {
            axis,
            conversion: Conversion::new(
                (basis, turn),
                (axis, shape[axis]),
                (&rings, blocks * lanes),
                simd,
            ),
            blocks,
            factors: factors::table(&waves, axis, shape, lanes),
        }
    }

    #[inline(always)]
    pub(crate) fn factors<V: Vector<Real = T>>(&self, block: usize) -> Factors<'_, V> {
        Factors::of(&self.factors, block)
    }
}

/// A few waves are not worth a vector of their own, so the faintest rings each give up one.
fn trim(rings: &mut [Ring], lanes: usize) {
    let over = rings.iter().map(|ring| ring.directions).sum::<usize>() % lanes;
    if 4 * over <= lanes && 2 * over <= rings.len() {
        let faintest = rings.iter_mut().rev().take(over);
        faintest.for_each(|ring| ring.directions -= 1);
    }
}
