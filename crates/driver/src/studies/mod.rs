//! The commands that measure something: one sum, a benchmark of sums, and the reference flows.

pub mod bench;
pub mod sum;
pub mod validate;
