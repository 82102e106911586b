//! Gaussian filter sums and lattice transfer for particles.
//!
//! [`Cloud`] filters values that scattered particles carry:
//!
//! ```
//! use glam::DVec3;
//! use rles_filter::{Cloud, Gaussian};
//!
//! let positions = [DVec3::ZERO, DVec3::X];
//! let values = [DVec3::Y, 3.0 * DVec3::Y];
//! let mut cloud = Cloud::new(Gaussian::normalised(2.5, 4.5)?, None)?;
//! cloud.rebuild(&positions)?;
//! let mut midway = [DVec3::ZERO];
//! cloud.values(&values, &[0.5 * DVec3::X], &mut midway)?;
//! assert!((midway[0].y - 2.0).abs() < 1e-12);
//! # Ok::<(), rles_filter::Error>(())
//! ```
//!
//! On a [`Lattice`] the same filter is a [`gaussian_stencil`] along each axis in turn, and
//! [`spread`] takes particles back to the nodes. Every pass runs in the caller's rayon pool and
//! gives the same bits on any number of threads.

mod cells;
mod cloud;
mod error;
mod gaussian;
mod moments;
mod nodal;
pub mod oracle;
mod patch;
mod stencil;
mod transfer;
mod weights;

pub use cloud::Cloud;
pub use error::Error;
pub use gaussian::{Gaussian, Sample};
pub use nodal::{Departures, NodalSums};
pub use rles_lattice::{Lattice, Slab};
pub use stencil::gaussian_stencil;
pub use transfer::{Batch, Jumps, spread};
pub use weights::{RADIUS as SPREAD_RADIUS, weights as spread_weights};
