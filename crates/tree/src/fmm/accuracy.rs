//! From a tolerance to an order, a precision and a leaf size, by fixed rules.

use glam::DVec3;

use super::noise::{Noise, Sample};
use crate::Options;
use crate::harmonics::MOST_ORDER;
use crate::law::Form;
use crate::octree::{Extent, Grid};

const ORDERS_A_DIGIT: f64 = 3.6;
const MOST_COARSE_LEVELS: usize = 20;
/// Leaves of sources hold this share of the usual points at least, which is one level finer.
const LEAST_SHARE_OF_A_LEAF: f64 = 0.125;
/// A sum is done again if its estimated error is more than this share of the tolerance,
const ALARM: f64 = 0.6;
/// at an order that should bring it down to this share.
const AIM: f64 = 0.2;
/// A forecast or a measurement lets a sum pass whose error is within this share,
const PASS: f64 = 0.5;
/// with the L2 error counted this many times: a few corners carry it, which samples may miss.
const L2_MARGIN: f64 = 2.0;
/// For the same reason a forecast lowers the order by so many at most.
const MOST_LOWERING: usize = 2;
/// The share of the tolerance that rounding may take.
const ROUNDING_SHARE: f64 = 0.45;
/// The share of it that the rounding of a net charge's images may take.
const NET_CHARGE_SHARE: f64 = 0.3;
/// The order is raised no further than results this much smaller than usual need.
const DEEPEST_CANCELLATION: f64 = 1e-4;

/// How hard a sum works.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Effort {
    pub(super) order: usize,
    /// Whether it works in `f64`.
    pub(super) double: bool,
    /// Whether `1/r` is refined to the last digit of the type.
    pub(super) fine: bool,
}

impl Effort {
    pub(super) fn first(options: &Options) -> Self {
        // A core that spans a periodic box smooths the field away, but not the far images' error.
        let spans = |(core, period): (f64, DVec3)| core > 0.5 * options.shortest_period(period);
        let margin = if options.core.zip(options.period).is_some_and(spans) {
            0.1
        } else {
            1.0
        };
        Self::reaching(margin * options.tolerance)
    }

    fn reaching(tolerance: f64) -> Self {
        let digits = -tolerance.log10();
        let double = tolerance < 1e-6;
        let fine = tolerance < if double { 1e-8 } else { 8e-4 };
        // Fitted to lattices, which err most. The first digits come faster than the later ones,
        // where the corners of the cells decide.
        let order = 1.5 + digits * (2.2 + 0.135 * digits) + 0.4 * (digits - 6.0).max(0.0);
        Self {
            order: order as usize,
            double,
            fine,
        }
    }

    /// Each further derivative costs the expansions a degree or more. The coarse `1/r` serves the
    /// simplest kernels alone, and its sixth powers of distances need a shallow tree.
    pub(super) fn for_kernel(self, form: Form, levels: usize) -> Self {
        let further = form.last_radial().saturating_sub(1);
        Self {
            order: self.order + further * (1 + self.order / 16),
            fine: self.fine
                || !form.has_coarse_kernel()
                || (!self.double && levels > MOST_COARSE_LEVELS),
            ..self
        }
    }

    /// In `f64` at least.
    pub(super) fn in_double(self) -> Self {
        let (double, fine) = (true, self.double && self.fine);
        Self {
            double,
            fine,
            ..self
        }
    }

    /// The most of both efforts.
    pub(super) fn max(self, other: Self) -> Self {
        let (double, fine) = (self.double, self.fine).max((other.double, other.fine));
        let order = self.order.max(other.order);
        Self {
            order,
            double,
            fine,
        }
    }

    /// The first order suits lattices. Among scattered points the near terms are larger, so fewer
    /// degrees will do; `forecasts` have those terms as their results.
    pub(super) fn lowered(self, options: &Options, forecasts: &[Vec<Sample>]) -> Self {
        let spare = |samples: &Vec<Sample>| {
            let l2 = self.truncation_error(&options.l2_only(), samples);
            let error = (self.truncation_error(options, samples)).max(L2_MARGIN * l2);
            let error = error.max(self.doubt(options, samples));
            let digits = (PASS * options.tolerance / error).log10();
            // As the estimate falls on even clouds: 2.6 at order 9, and 4.4 from order 20.
            let orders_a_digit = (1.2 + 0.16 * self.order as f64).min(4.4);
            (digits * orders_a_digit) as usize
        };
        let most = MOST_LOWERING.min(self.order / 4);
        let order = self.order - forecasts.iter().map(spare).fold(most, usize::min);
        Self { order, ..self }
    }

    /// The points of a usual leaf. More make the near field dearer, and fewer the far field.
    pub(super) fn occupancy(&self) -> f64 {
        30.0 + 0.8 * (self.order as f64).powf(1.5)
    }

    /// The most points in a leaf: halfway, by ratio, to the parent of the best ones.
    pub(super) fn capacity(&self) -> usize {
        (2.6 * self.occupancy()) as usize
    }

    /// The same for sources. If they are fewer than the targets, full leaves would be wider than
    /// those of the targets, and each target would sum all their points.
    pub(super) fn source_capacity(&self, [sources, targets]: [u64; 2]) -> usize {
        let share = (sources as f64 / targets.max(1) as f64).clamp(LEAST_SHARE_OF_A_LEAF, 1.0);
        (share * self.capacity() as f64) as usize
    }

    /// The points for which summing each costs as much as P2L and M2P together.
    pub(super) fn few_points(&self) -> u32 {
        (0.8 * (self.order * self.order) as f64) as u32
    }

    /// The effort at which a sum with these samples would keep the tolerance, unless this one did.
    pub(super) fn raised_by_estimate(self, options: &Options, samples: &[Sample]) -> Option<Self> {
        if samples.iter().any(Sample::has_overflowed) {
            return (!self.double).then_some(self.in_double());
        }
        let (truncation, mut raised) = (self.truncation_error(options, samples), self);
        if truncation > ALARM * options.tolerance {
            raised.order = self.order_to_mend(truncation, options.tolerance);
        }
        let raised = raised.rounding_within(ROUNDING_SHARE, options, samples);
        (raised != self).then_some(raised)
    }

    /// The same for a sum whose error was measured, which does not tell rounding from truncation.
    pub(super) fn raised_by_measurement(
        self,
        options: &Options,
        samples: &[Sample],
        measured: Measured,
        is_retry: bool,
    ) -> Option<Self> {
        let error = measured.median.max(L2_MARGIN * measured.l2);
        if error <= PASS * options.tolerance {
            return None;
        }
        let mut raised = self.rounding_within(AIM, options, samples);
        raised.order = self.order_to_mend(error, options.tolerance);
        // What more orders have not mended, or cannot, may be rounding that the model does not see.
        if is_retry || raised.order == self.order {
            (raised.double, raised.fine) = (true, true);
        }
        (raised != self).then_some(raised)
    }

    /// The order that should bring a truncation error well within the tolerance.
    fn order_to_mend(self, error: f64, tolerance: f64) -> usize {
        let digits = (error / (AIM * tolerance)).log10();
        // In steps of two, so that few sets of operators are ever kept.
        let steps = (0.5 * ORDERS_A_DIGIT * digits)
            .ceil()
            .min(MOST_ORDER as f64) as usize;
        let most = Self::reaching(AIM * tolerance * DEEPEST_CANCELLATION).order;
        ((self.order + 2 * steps).min(most.min(MOST_ORDER))).max(self.order)
    }

    /// With the least precision at which the estimated rounding is within a share of the tolerance.
    fn rounding_within(mut self, share: f64, options: &Options, samples: &[Sample]) -> Self {
        while !(self.double && self.fine)
            && self.rounding_error(options, samples) > share * options.tolerance
        {
            (self.double, self.fine) = (self.double || self.fine, !self.fine);
        }
        self
    }

    /// The estimated relative error of a sum at this effort.
    pub(super) fn error(self, options: &Options, samples: &[Sample]) -> f64 {
        (self.truncation_error(options, samples)).hypot(self.rounding_error(options, samples))
    }

    /// Whether the estimate may be so far too low that it cannot tell what effort the sum needs.
    pub(super) fn doubts(self, options: &Options, samples: &[Sample]) -> bool {
        let doubt = self.doubt(options, samples);
        doubt > ALARM * options.tolerance && doubt > self.truncation_error(options, samples)
    }

    fn doubt(self, options: &Options, samples: &[Sample]) -> f64 {
        self.correction() * relative_error(options, samples, |noise| noise.doubt)
    }

    fn truncation_error(self, options: &Options, samples: &[Sample]) -> f64 {
        self.correction() * relative_error(options, samples, |noise| noise.truncation)
    }

    /// The true truncation error over the model's, which treats all directions alike.
    fn correction(self) -> f64 {
        let order = self.order as f64;
        7.2 / order * (-0.02 * order).exp()
    }

    fn rounding_error(self, options: &Options, samples: &[Sample]) -> f64 {
        let (far, near) = self.rounding();
        relative_error(options, samples, |noise| {
            far * far * noise.far_terms + near * near * noise.near_terms
        })
    }

    /// The relative errors of the far terms and of the near terms.
    fn rounding(&self) -> (f64, f64) {
        match (self.double, self.fine) {
            (false, false) => (2e-7, 1e-4),
            (false, true) => (2e-7, 1.5e-7),
            (true, false) => (4e-16, 5e-13),
            (true, true) => (4e-16, 3e-16),
        }
    }

    /// The top cells: in a periodic box, the tiling that should take the least time.
    pub(super) fn grid(&self, extent: &Extent, options: &Options) -> Grid {
        let core = options.core.unwrap_or(0.0);
        let (best, points) = (self.occupancy(), extent.count as f64);
        let cycles = |grid: &Grid| {
            let (order, tops) = (
                order_for(self.order, grid.shape()) as f64,
                grid.top_count() as f64,
            );
            let mut occupancy = points / tops;
            for _ in 0..grid.deepest {
                occupancy /= if occupancy > self.capacity() as f64 {
                    8.0
                } else {
                    1.0
                };
            }
            let neighbours = f64::from(2 * grid.reach + 1).powi(3);
            let near = neighbours * (occupancy + 8.0).min(points);
            let far = 27.0 * best * best / occupancy.max(1.0) * (order / self.order as f64).powi(3);
            // The lattice sums of a line or a sheet take far more images than those of a box.
            let sums = [600.0, 6000.0, 2500.0][grid.open().bitmask().count_ones() as usize];
            let images = grid.padded().top_count() as f64 * order * order * (order * order + sums);
            0.5 * points * (near + far) + images
        };
        let fewest = fewest_cells_across(points, options.tolerance);
        let tilings = options
            .period
            .into_iter()
            .flat_map(|period| Grid::periodic(extent, period, core, fewest));
        tilings
            .min_by(|a, b| cycles(a).total_cmp(&cycles(b)))
            .unwrap_or_else(|| Grid::free(extent, best, core))
    }
}

/// The top cells along a periodic cube at which the potential of a net charge keeps the tolerance.
///
/// The images of `N` equal charges in `K³` cells add and take away `22 N/K²`, which is rounded, to
/// leave about `√N / 5`. This asks for more than one cell only below a tolerance of 10⁻⁹.
fn fewest_cells_across(points: f64, tolerance: f64) -> f64 {
    let with_one_cell = 110.0 * points.sqrt() * f64::EPSILON;
    (with_one_cell / (NET_CHARGE_SHARE * tolerance)).sqrt()
}

/// A few targets carry the L2 error, and a small sample may miss them.
fn l2_margin(samples: usize) -> f64 {
    let margin = 4.0 / 3.0 * (512.0 / samples as f64).powf(0.25);
    margin.clamp(1.0, 4.0 / 3.0)
}

/// The size of the far terms over that of their sum.
pub(super) fn cancellation(options: &Options, samples: &[Sample]) -> f64 {
    relative_error(options, samples, |noise| noise.far_terms)
}

/// The place two standard errors past the middle of some samples, where the errors of two clumps
/// may meet.
pub(super) fn past_the_middle(samples: usize) -> usize {
    (samples / 2 + samples.isqrt()).min(samples - 1)
}

/// The larger of the relative L2 error and the median relative error, from each sample's variance.
fn relative_error(options: &Options, samples: &[Sample], variance: impl Fn(&Noise) -> f64) -> f64 {
    let total: f64 = samples.iter().map(Sample::square).sum();
    let noise: f64 = samples.iter().map(|sample| variance(&sample.noise)).sum();
    if noise == 0.0 {
        return 0.0;
    }
    let l2 = l2_margin(samples.len()) * (noise / total).sqrt();
    if !options.bounds_median {
        return l2;
    }
    let ratio = |sample: &Sample| match variance(&sample.noise) {
        0.0 => 0.0,
        variance => variance / sample.square(),
    };
    let mut ratios: Vec<f64> = samples.iter().map(ratio).collect();
    let (_, median, _) =
        ratios.select_nth_unstable_by(past_the_middle(samples.len()), f64::total_cmp);
    median.sqrt().max(l2)
}

/// The order at which cells of a shape err as little as cubes do at `nominal`.
pub(super) fn order_for(nominal: usize, shape: DVec3) -> usize {
    // The error falls as (radius / distance)^order. The higher the order, the more it comes from
    // the corners of the cells, and so the larger the radius that fits the measurements.
    let radius = (0.72 + 0.02 * nominal as f64).min(1.25);
    let stretch = (shape.length_squared() / 3.0).sqrt();
    let rate = |distance: f64| (distance / radius).ln();
    let order = 1.0 + (nominal - 1) as f64 * rate(2.0) / rate(2.0 / stretch);
    ((order + 0.7) as usize).min(MOST_ORDER)
}

/// The plane waves of M2L may err by `exp(−decay)`, which is about what the expansions leave out.
pub(super) fn decay_of_waves(nominal: usize) -> f64 {
    (3.2 + 0.7 * nominal as f64).min(3.0 - f64::EPSILON.ln())
}

/// The relative errors of one result.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub(super) l2: f64,
    /// 0 unless it is promised.
    pub(super) median: f64,
}
