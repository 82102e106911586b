//! What to sum, and how well.

use glam::DVec3;

use crate::Error;

/// Squared distances must stay finite.
pub(crate) const LARGEST_LENGTH: f64 = 1e150;
const LOOSEST_TOLERANCE: f64 = 1e-1;
/// The top of the tree is a grid of near-cubic cells, whose number grows with this ratio.
const MOST_SIDE_RATIO: f64 = 1024.0;
/// Likewise for a box that is thin along one axis.
const MOST_VOLUME_RATIO: f64 = 16384.0;
/// Every image within the core is summed pair by pair.
const MOST_CORE_IN_SIDES: f64 = 4.0;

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
    pub(crate) bounds_median: bool,
    pub(crate) core: Option<f64>,
    pub(crate) period: Option<DVec3>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Fmm,
            tolerance: 1e-6,
            bounds_median: true,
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

    /// Holds the tolerance in the L2 norm alone.
    ///
    /// This saves the FMM a second sum where the field all but vanishes at most targets, as it
    /// does around charges that screen each other.
    pub fn l2_only(self) -> Self {
        Self {
            bounds_median: false,
            ..self
        }
    }

    /// Spreads each charge over a ball of this radius, beyond which the kernel is Laplace's.
    pub fn core(self, radius: f64) -> Self {
        let core = (radius != 0.0).then_some(radius);
        Self { core, ..self }
    }

    /// Sums over all images of a box with these sides, in a neutralising background.
    pub fn periodic(self, sides: DVec3) -> Self {
        let period = Some(sides);
        Self { period, ..self }
    }

    /// Checks that the tolerance, the core and the box are in range.
    pub fn check(&self) -> Result<(), Error> {
        let tightest = match self.method {
            Method::BarnesHut => 1e-6,
            Method::Fmm | Method::Direct => 1e-12,
        };
        if !(tightest..=LOOSEST_TOLERANCE).contains(&self.tolerance) {
            let (given, loosest) = (self.tolerance, LOOSEST_TOLERANCE);
            return Err(Error::Tolerance {
                given,
                tightest,
                loosest,
            });
        }
        let core = self.core.unwrap_or(0.0);
        if !(0.0..=LARGEST_LENGTH).contains(&core) {
            return Err(Error::Core(core));
        }
        let Some(sides) = self.period else {
            return Ok(());
        };
        let shortest = sides.min_element();
        if !(sides.is_finite()
            && shortest >= 1.0 / LARGEST_LENGTH
            && sides.max_element() <= LARGEST_LENGTH)
        {
            return Err(Error::Period(sides.to_array()));
        }
        let ratios = sides / shortest;
        let ratios = [
            (
                "the periodic box's longest side over its shortest",
                ratios.max_element(),
                MOST_SIDE_RATIO,
            ),
            (
                "the periodic box's volume over the cube of its shortest side",
                ratios.element_product(),
                MOST_VOLUME_RATIO,
            ),
            (
                "the core radius over the periodic box's shortest side",
                core / shortest,
                MOST_CORE_IN_SIDES,
            ),
        ];
        for (what, given, limit) in ratios {
            if given > limit {
                return Err(Error::Limit { what, given, limit });
            }
        }
        Ok(())
    }
}
