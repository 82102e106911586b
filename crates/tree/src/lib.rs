//! Fast Laplace sums on an octree: FMM and Barnes-Hut, free space and periodic.

mod all_pairs;
mod barnes_hut;
mod direct;
mod error;
mod fmm;
mod harmonics;
mod octree;
mod options;
pub mod oracle;
mod periodic;
mod ranks;
mod simd;
mod slices;
mod tree;

pub use error::Error;
pub use options::{Method, Options};
pub use ranks::{OneRank, Ranks};
pub use simd::simd_level;
pub use tree::Tree;
