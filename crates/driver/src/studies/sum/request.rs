//! What a sum is asked for.

use rles_tree::Options;
use std::path::PathBuf;

/// What `rles sum` is asked to do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// A table of `x, y, z` and what each point carries.
    pub points: PathBuf,
    /// What that is.
    pub carried: Carried,
    /// The sets of strengths in the table, each summed by itself; one by default.
    pub sets: Option<usize>,
    /// A table of `x, y, z`; without it the targets are the points.
    pub targets: Option<PathBuf>,
    /// The `.npy` or `.csv` file to write.
    pub out: PathBuf,
    /// The kernel, the method and the tolerance.
    pub options: Options,
    /// Whether to write the potential in place of the field.
    pub potential: bool,
    /// Whether to write the field's gradient in place of the field.
    pub gradient: bool,
    /// The number of targets at which to measure the error.
    pub check: usize,
}

/// What each point of the file carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Carried {
    /// A charge `q`.
    #[default]
    Charges,
    /// A charge and a dipole: `q, dx, dy, dz`.
    Dipoles,
    /// A vortex `gx, gy, gz`, whose field is a velocity.
    Vortices,
}
