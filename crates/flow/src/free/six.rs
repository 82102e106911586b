//! The motions of a rigid body and the loads on it, as vectors of six numbers.

use glam::{DMat3, DVec3};
use std::ops::{Add, Mul, Sub};

/// A velocity and a spin, their rates, or a force and a torque.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Six(pub DVec3, pub DVec3);

impl Six {
    /// Along the three axes, and then about them.
    pub fn unit(number: usize) -> Self {
        Self::from_slice(&std::array::from_fn::<_, 6, _>(|n| f64::from(n == number)))
    }

    pub fn from_slice(numbers: &[f64]) -> Self {
        Self(DVec3::from_slice(numbers), DVec3::from_slice(&numbers[3..]))
    }

    pub fn to_array(self) -> [f64; 6] {
        let Self(a, b) = self;
        [a.x, a.y, a.z, b.x, b.y, b.z]
    }

    /// Of a force that acts at a lever.
    pub fn at(lever: DVec3, force: DVec3) -> Self {
        Self(force, lever.cross(force))
    }

    pub fn dot(self, other: Self) -> f64 {
        self.0.dot(other.0) + self.1.dot(other.1)
    }

    pub fn turned(self, rotation: DMat3) -> Self {
        Self(rotation * self.0, rotation * self.1)
    }
}

impl Add for Six {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Six {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Mul<f64> for Six {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

/// The load that each unit of acceleration takes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Inertia(pub [Six; 6]);

impl Inertia {
    /// By the mean with its transpose, since a true one is symmetric.
    pub fn times(&self, rate: Six) -> Six {
        let parts = std::iter::zip(self.0, rate.to_array());
        let straight = parts.fold(Six::default(), |sum, (load, share)| sum + load * share);
        (straight + Six::from_slice(&self.0.map(|load| load.dot(rate)))) * 0.5
    }
}

/// The acceleration that a load gives a body which can move only in some ways.
pub(super) struct Mobility(Vec<Six>);

impl Mobility {
    /// The ways are made orthonormal under the inertia. One that has none is dropped.
    pub fn new(ways: &[Six], inertia: impl Fn(Six) -> Six) -> Self {
        let mut this = Self(Vec::new());
        for &way in ways {
            let rest = way - this.times(inertia(way));
            let square = rest.dot(inertia(rest));
            this.0
                .extend((square > 0.0).then(|| rest * square.sqrt().recip()));
        }
        this
    }

    pub fn times(&self, load: Six) -> Six {
        (self.0.iter()).fold(Six::default(), |sum, &way| sum + way * way.dot(load))
    }
}
