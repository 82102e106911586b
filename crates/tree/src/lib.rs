//! Fast Laplace sums on an octree: FMM and Barnes-Hut, free space and periodic.
//!
//! ```
//! use rles_tree::{DVec3, Options, Tree};
//!
//! let points = [DVec3::ZERO, DVec3::X, DVec3::Y];
//! let mut tree = Tree::new(&Options::new().tolerance(1e-6), &points)?;
//! let field = tree.field(&[1.0, 2.0, -1.0])?;
//! let potentials = tree.potentials(&[1.0, 1.0, 1.0])?;
//! # let sphere = 4.0 * std::f64::consts::PI;
//! # assert!((field[0] * sphere - DVec3::new(2.0, -1.0, 0.0)).length() < 1e-6);
//! # assert!((potentials[0] * sphere - 2.0).abs() < 1e-6);
//! # Ok::<(), rles_tree::Error>(())
//! ```
//!
//! The potential at a target `t` is `Σ q / (4π |x − t|)` over the sources `x`, and the field is its
//! gradient, `Σ q (x − t) / (4π |x − t|³)`. A source on top of its target adds nothing.
//!
//! - [`Options`] choose the method, the tolerance, a compact core and the periodic axes.
//! - [`Tree::sum`] adds dipoles, second derivatives and several sets; [`Tree::velocity`], vortices.
//! - One [`Tree`] serves any number of sets of charges, at the sources or at other targets.
//! - Work runs in the caller's rayon pool. The bits do not depend on the number of threads.
//! - [`Ranks`] spreads one sum over several processes.
//! - [`oracle`] has the slow sums to check against.
//!
//! # The tolerance
//!
//! The relative L2 error over the targets and the median relative error are both within the
//! tolerance, from 10⁻² to 10⁻¹² (Barnes-Hut: to 10⁻⁶). The FMM estimates its error after each sum,
//! measures it against a direct sum where that estimate is in doubt, and sums again at a higher
//! order or precision where the terms have cancelled.
//!
//! No relative error can hold where the result is nothing. Where it is below 10⁻⁴ of the terms that
//! make it up, the error is within the tolerance of that 10⁻⁴, or at the rounding error of the terms
//! in `f64`. [`Tree::missed_tolerance`] tells when a sum has ended there.

mod all_pairs;
mod barnes_hut;
mod cloud;
mod direct;
mod error;
mod fmm;
mod harmonics;
mod lattice;
mod law;
mod octree;
mod options;
pub mod oracle;
mod periodic;
mod quantity;
mod ranks;
mod rounding;
mod sets;
mod simd;
mod slices;
mod strengths;
mod timings;
mod tree;

pub use error::Error;
pub use glam::DVec3;
pub use lattice::{Float, LatticeSum};
pub use options::{Method, Options};
pub use quantity::{Matrix, Sums, Wanted};
pub use ranks::{OneRank, Ranks};
pub use simd::simd_level;
pub use strengths::Strengths;
pub use tree::Tree;

use rles_lattice::parallel;
