//! What a rule of the mask does to a vector. A grown plate bars the way across it with all its
//! thickness, and the way along it with its true one alone.

use super::profile::Depth;
use glam::Vec3;

/// A number for the part of a vector along a normal, and one for the rest.
#[derive(Clone, Copy)]
pub(super) struct Factor {
    across: f32,
    along: f32,
    normal: Vec3,
}

impl Factor {
    /// What a rule gives at a depth, and at that which counts along a plate with this normal.
    pub fn new(depth: Depth, plate: Option<(Vec3, Depth)>, rule: impl Fn(Depth) -> f32) -> Self {
        let across = rule(depth);
        let (normal, along) = plate.map_or((Vec3::ZERO, across), |of| (of.0, rule(of.1)));
        Self {
            across,
            along,
            normal,
        }
    }

    pub fn map(self, rule: impl Fn(f32) -> f32) -> Self {
        Self {
            across: rule(self.across),
            along: rule(self.along),
            ..self
        }
    }

    pub fn across(self) -> f32 {
        self.across
    }

    pub fn is_zero(self) -> bool {
        self.across == 0.0 && self.along == 0.0
    }

    /// The square of a vector, each part times its number.
    pub fn weigh(self, v: Vec3) -> f32 {
        v.dot(self * v)
    }

    /// Goes this share of the way from one vector to another.
    pub fn lerp(self, from: Vec3, to: Vec3) -> Vec3 {
        self.map(|share| 1.0 - share) * from + self * to
    }
}

impl std::ops::Mul<Vec3> for Factor {
    type Output = Vec3;

    fn mul(self, v: Vec3) -> Vec3 {
        self.along * v + (self.across - self.along) * self.normal.dot(v) * self.normal
    }
}
