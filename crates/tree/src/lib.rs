//! Fast Laplace sums on an octree: FMM and Barnes-Hut, free space and periodic.

mod error;
mod options;
pub mod oracle;
mod ranks;
mod tree;

pub use error::Error;
pub use options::{Method, Options};
pub use ranks::{OneRank, Ranks};
pub use tree::{Tree, simd_level};
