//! Fast Laplace sums on an octree: FMM and Barnes-Hut, free space and periodic.

mod options;
mod ranks;

pub use options::{Method, Options};
pub use ranks::{OneRank, Ranks};
