//! What the estimate of the error knows of one target.

use bytemuck::{Pod, Zeroable};

use crate::law::Outputs;

/// The squares that errors follow, in the unit of the top cells.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Noise {
    /// The error of cutting the expansions short.
    pub(super) truncation: f64,
    /// What that may be larger by, where the model's means do not hold.
    pub(super) doubt: f64,
    /// The terms of the far field, each of which is rounded.
    pub(super) far_terms: f64,
    /// The terms of the near field, likewise.
    pub(super) near_terms: f64,
}

/// One target's noise, and its result.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sample {
    pub(super) noise: Noise,
    /// Filled up with zeros.
    pub(super) entries: Outputs<f64>,
}

impl Sample {
    /// Stands for a result too large for its type.
    pub(super) const OVERFLOW: Self = Self {
        noise: Noise {
            truncation: 0.0,
            doubt: 0.0,
            far_terms: 0.0,
            near_terms: 0.0,
        },
        entries: [f64::INFINITY; _],
    };

    pub(super) fn has_overflowed(&self) -> bool {
        !self.square().is_finite()
    }

    pub(super) fn square(&self) -> f64 {
        self.entries.iter().map(|entry| entry * entry).sum()
    }
}
