//! What to sum, and how well.

use glam::DVec3;

/// The algorithm of a sum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fast multipole method: O(N).
    #[default]
    Fmm,
    /// Barnes-Hut: O(N log N).
    BarnesHut,
    /// Every pair, or the Ewald sum in a periodic box: O(N²).
    Direct,
}

/// The kernel, the boundary and the accuracy of a sum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) core: Option<f64>,
    pub(crate) period: Option<DVec3>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Fmm,
            tolerance: 1e-6,
            core: None,
            period: None,
        }
    }
}

impl Options {
    /// The FMM in free space at 10⁻⁶, with no core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the algorithm.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Bounds the relative L2 error and the median relative error over the targets.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Spreads each charge over a ball of this radius, beyond which the kernel is Laplace's.
    pub fn core(self, radius: f64) -> Self {
        let core = Some(radius);
        Self { core, ..self }
    }

    /// Sums over all images of a box with these sides, in a neutralising background.
    pub fn periodic(self, sides: DVec3) -> Self {
        let period = Some(sides);
        Self { period, ..self }
    }
}
