//! What a field can hold.

use bytemuck::Pod;
use std::ops::Neg;

/// What a field can hold: a number, or a vector of them.
pub trait Value: Pod + Neg<Output = Self> + Send + Sync {}

impl<T: Pod + Neg<Output = T> + Send + Sync> Value for T {}
