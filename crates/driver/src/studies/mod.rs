//! The commands that measure something: one sum, a benchmark of sums, grid convergence, and the reference flows.

pub mod bench;
pub mod converge;
pub mod sum;
pub mod validate;
