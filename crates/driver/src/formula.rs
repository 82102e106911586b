//! Expressions in x, y, z and t.

use glam::DVec3;

/// A compiled expression.
#[derive(Clone, Debug)]
pub(crate) struct Formula(f64);

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self(value)
    }

    pub fn at(&self, _position: DVec3, _time: f64) -> f64 {
        self.0
    }

    pub fn varies_in_space(&self) -> bool {
        false
    }

    pub fn varies_in_time(&self) -> bool {
        false
    }
}
