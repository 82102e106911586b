//! What to sum, and how well.

use glam::{BVec3, DVec3};

use crate::Error;

/// Squared distances must stay finite.
pub(crate) const LARGEST_LENGTH: f64 = 1e150;
const LOOSEST_TOLERANCE: f64 = 1e-1;
/// The top of the tree is a grid of near-cubic cells, whose number grows with this ratio.
const MOST_SIDE_RATIO: f64 = 1024.0;
/// Likewise for a box that is thin along one axis.
const MOST_VOLUME_RATIO: f64 = 16384.0;
/// The images of a slab are summed out to a multiple of its longer period.
const MOST_PERIOD_RATIO: f64 = 16.0;
/// An open axis is convolved over twice its length.
const MOST_OPEN_VOLUME_RATIO: f64 = MOST_VOLUME_RATIO / 4.0;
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
    /// Where the direct method may stop Ewald's sum.
    pub(crate) ewald_accuracy: f64,
    pub(crate) core: Option<f64>,
    /// 0 along an open axis.
    pub(crate) period: Option<DVec3>,
    pub(crate) open: BVec3,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Fmm,
            tolerance: 1e-6,
            bounds_median: true,
            ewald_accuracy: 0.0,
            core: None,
            period: None,
            open: BVec3::TRUE,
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
        self.periodic_along(sides.to_array().map(Some))
    }

    /// Sums over all images along the axes that have a length.
    ///
    /// While an axis is open there is no background. The images of a charge `q` make a sheet, whose
    /// mean potential is `−q|z| / 2A` at a height `z` over periods of area `A`; or a line, whose mean
    /// potential is `−q ln(ρ/L) / 2πL` at a distance `ρ` for a period `L`.
    pub fn periodic_along(self, sides: [Option<f64>; 3]) -> Self {
        let open = BVec3::from(sides.map(|side| side.is_none()));
        let period = (!open.all()).then(|| sides.map(Option::unwrap_or_default).into());
        Self {
            period,
            open,
            ..self
        }
    }

    /// The length of the period along each axis that has one.
    pub fn periods(&self) -> [Option<f64>; 3] {
        let sides = self.period.unwrap_or_default();
        [0, 1, 2].map(|axis| (!self.open.test(axis)).then_some(sides[axis]))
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
        let shortest = self.shortest_period(sides);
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
                if self.open.any() {
                    MOST_PERIOD_RATIO
                } else {
                    MOST_SIDE_RATIO
                },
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
        check_limits(&ratios)
    }

    /// Checks the width of the points along the open axes of a box that has periodic ones.
    pub(crate) fn check_span(&self, span: DVec3) -> Result<(), Error> {
        let Some(sides) = self.period.filter(|_| self.open.any()) else {
            return Ok(());
        };
        let ratios = DVec3::select(self.open, span, sides) / self.shortest_period(sides);
        check_limits(&[
            (
                "the width of the points along an open axis over the shortest period",
                ratios.max_element(),
                MOST_SIDE_RATIO,
            ),
            (
                "the volume around the points over the cube of the shortest period",
                ratios.max(DVec3::ONE).element_product(),
                MOST_OPEN_VOLUME_RATIO,
            ),
        ])
    }

    pub(crate) fn shortest_period(&self, sides: DVec3) -> f64 {
        DVec3::select(self.open, DVec3::INFINITY, sides).min_element()
    }
}

fn check_limits(quantities: &[(&'static str, f64, f64)]) -> Result<(), Error> {
    match quantities.iter().find(|(_, given, limit)| given > limit) {
        Some(&(what, given, limit)) => Err(Error::Limit { what, given, limit }),
        None => Ok(()),
    }
}
