//! Random large eddy simulation of 3D incompressible flow: the state and its step.
//!
//! ```
//! use rles_flow::{DVec3, Lattice, Setup, Simulation};
//!
//! let spacing = DVec3::splat(std::f64::consts::TAU / 16.0);
//! let setup = Setup::new(Lattice::new(DVec3::ZERO, spacing, [16; 3], true), 0.1);
//! let mut flow = Simulation::from_fn(&setup, |x| x.y.sin() * DVec3::X)?;
//! flow.advance(1.0)?;
//! let decay = flow.diagnostics().energy / 0.25;
//! assert!((decay - f64::exp(-0.2)).abs() < 0.01);
//! assert_eq!(flow.velocity()?.len(), 16 * 16 * 16);
//! # Ok::<(), rles_flow::Error>(())
//! ```
//!
//! The crate reads and writes no files. Work runs in the caller's rayon pool, and gives the same
//! bits on any number of threads. `docs/method.md` has the mathematics.

mod body;
mod boundary;
mod conflicts;
mod context;
mod cost;
mod error;
mod faces;
mod force;
mod free;
mod globals;
mod grid;
mod implied;
mod level;
mod levels;
mod load;
mod measures;
mod noise;
mod notes;
mod pace;
mod particles;
mod pose;
mod restore;
mod rule;
mod saved;
mod scalar;
mod scalars;
mod scattered;
mod setup;
mod simulation;
mod solids;
mod space;
mod stages;
mod start;
mod stress;
mod timings;
mod tracer;
mod tracers;
mod views;
mod watch;
mod zone;

pub use body::{Body, Plate, Shape};
pub use boundary::{Boundary, Eddies, Inflow};
pub use error::{Error, Result, agree};
pub use force::{Bounds, Force};
pub use free::{Freedom, Turning};
pub use glam::DVec3;
pub use levels::shown::LevelCells;
pub use levels::stored::LevelRows;
pub use load::Load;
pub use measures::Diagnostics;
pub use notes::{Note, rounded};
pub use rles_lattice::{Lattice, Layout, OneRank, Ranks, Region};
pub use rles_tree::Method;
pub use rule::Rule;
pub use saved::Saved;
pub use scalar::{Condition, Scalar};
pub use setup::{Closure, Diffusion, Drive, Increments, Preset, Pressure, Scheme, Setup};
pub use simulation::Simulation;
pub use start::{Initial, Vortices};
pub use stress::{Stress, SurfacePoint};
pub use tracer::{Tracer, TracerKind};
pub use tracers::ShownTracers;
pub use views::{Column, ParticleView, Probe, Snapshot};
pub use zone::{USUAL_TOLERANCE, Zone};
