//! Fast Laplace sums on an octree: FMM and Barnes-Hut, free space and periodic.

mod direct;
mod error;
mod options;
pub mod oracle;
mod ranks;
#[allow(dead_code, unused_imports)]
mod simd;
mod tree;

pub use error::Error;
pub use options::{Method, Options};
pub use ranks::{OneRank, Ranks};
pub use simd::simd_level;
pub use tree::Tree;
