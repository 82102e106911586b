//! Gaussian filter sums and lattice transfer for particles.

mod lattice;

pub use lattice::Lattice;
