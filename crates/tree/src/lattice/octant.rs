//! A radial kernel as weights of a level's nodes, with all images folded in.

use std::array::from_fn;

use rles_lattice::Region;

use super::grid::Grid;
use super::split::{Radial, Smooth, point_charge};

/// The outermost part of a cell within a kernel's radius, where it is too small to be worth a layer.
const FAINT_RIM: f64 = 0.02;

/// One result of a sum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Part {
    /// None for the potential.
    pub derivative: Option<usize>,
    /// From lengths in the finest spacing to the caller's.
    pub scale: f64,
}

/// The weights of the charges at offsets that are not negative. The other octants are its mirror
/// images, with the sign changed along the axis of a derivative.
pub(super) struct Octant {
    pub counts: [usize; 3],
    pub derivative: Option<usize>,
    /// Halved for each offset that is 0, which the mirror images count twice. X is fastest.
    pub weights: Vec<f64>,
}

/// A distance along one axis at which a kernel is taken, and what it adds to.
#[derive(Clone, Copy)]
struct Sample {
    distance: f64,
    offset: usize,
    share: f64,
}

/// What lies between a level's own smooth part, or the kernel itself, and the next level's.
pub(super) struct Band {
    pub core: f64,
    pub own: Option<Smooth>,
    pub next: Smooth,
}

impl Band {
    fn radius(&self) -> f64 {
        self.next.radius.max(self.core)
    }

    /// The layers of nodes that it reaches along each axis.
    pub fn layers(&self, grid: &Grid) -> [usize; 3] {
        from_fn(|n| self.steps(grid.axes[n].spacing).min(grid.axes[n].reach()) as usize)
    }

    fn steps(&self, spacing: f64) -> i64 {
        let smooth = (self.next.radius / spacing - FAINT_RIM).max(0.0);
        smooth.max(self.core / spacing) as i64
    }

    fn at(&self, r2: f64) -> Radial {
        if r2 >= self.radius().powi(2) {
            return [0.0; 2];
        }
        let own = self.own.as_ref();
        let whole = own.map_or_else(|| point_charge(r2, self.core), |own| own.at(r2));
        let smooth = self.next.at(r2);
        [whole[0] - smooth[0], whole[1] - smooth[1]]
    }

    pub fn octant(&self, grid: &Grid, part: Part) -> Octant {
        let samples = from_fn(|axis| {
            let is_odd = part.derivative == Some(axis);
            let Some((length, step)) = grid.flat_period(axis).zip(grid.resolution) else {
                return images(grid, axis, self.steps(grid.axes[axis].spacing), is_odd);
            };
            // The images are so dense that their sum is an integral, which needs fewer samples.
            let sample = |n: i64| {
                let share = if n == 0 { 1.0 } else { 2.0 } * step / length;
                spread(grid, axis, n as f64 * step, share, is_odd)
            };
            (0..=self.steps(step)).flat_map(sample).collect()
        });
        Octant::of(self.layers(grid), &samples, part, |r2| self.at(r2))
    }

    /// The band's potential from a unit density on the nodes, less that from the same in between.
    pub fn excess(&self, grid: &Grid) -> f64 {
        let (derivative, scale) = (None, 8.0 * grid.cell_volume());
        let on_nodes: f64 = self
            .octant(grid, Part { derivative, scale })
            .weights
            .iter()
            .sum();
        on_nodes - self.next.volume_of_rest()
            + self.own.as_ref().map_or(0.0, Smooth::volume_of_rest)
    }
}

impl Octant {
    /// All that is left for the last level: the field of a point, a line, a sheet or the background.
    ///
    /// The background also cancels the `excess` of the finer levels, which an even charge would keep.
    pub fn of_top(grid: &Grid, band: &Band, excess: f64, part: Part) -> Self {
        let samples = from_fn(|axis| {
            let is_odd = part.derivative == Some(axis);
            match grid.flat_period(axis) {
                Some(length) => spread(grid, axis, 0.0, 1.0 / length, is_odd),
                None => images(grid, axis, grid.axes[axis].reach(), is_odd),
            }
        });
        let periods: Vec<f64> = (0..3).filter_map(|axis| grid.flat_period(axis)).collect();
        let layers = from_fn(|axis| grid.axes[axis].reach() as usize);
        Self::of(layers, &samples, part, |r2| {
            match (&band.own, &periods[..]) {
                (None, _) => point_charge(r2, band.core),
                (Some(smooth), []) => smooth.at(r2),
                (Some(smooth), &[period]) => smooth.line(r2, period),
                (Some(smooth), [_, _]) => smooth.sheet(r2),
                (Some(smooth), _) => [-smooth.volume_of_rest() - excess, 0.0],
            }
        })
    }

    fn of(
        layers: [usize; 3],
        samples: &[Vec<Sample>; 3],
        part: Part,
        kernel: impl Fn(f64) -> Radial,
    ) -> Self {
        let counts = layers.map(|layers| layers + 1);
        let mut weights = vec![0.0; counts.iter().product()];
        let which = usize::from(part.derivative.is_some());
        for z in &samples[2] {
            for y in &samples[1] {
                let row = &mut weights[(z.offset * counts[1] + y.offset) * counts[0]..];
                let rho2 = y.distance.powi(2) + z.distance.powi(2);
                let share = part.scale * (y.share * z.share);
                for x in &samples[0] {
                    row[x.offset] += share * x.share * kernel(rho2 + x.distance.powi(2))[which];
                }
            }
        }
        Self {
            counts,
            derivative: part.derivative,
            weights,
        }
    }

    /// The weights along x at these offsets in y and z.
    pub fn row(&self, y: usize, z: usize) -> &[f64] {
        let first = Region::of_counts(self.counts).offset([0, y as i64, z as i64]);
        &self.weights[first..][..self.counts[0]]
    }
}

/// The nodes up to this many steps away, each at the offset of its nearest image.
fn images(grid: &Grid, axis: usize, steps: i64, is_odd: bool) -> Vec<Sample> {
    let axis = &grid.axes[axis];
    let (steps, period) = match axis.period() {
        Some(period) => (steps, period),
        None => (steps.min(axis.reach()), i64::MAX),
    };
    let sample = |n: i64| {
        let (ahead, distance) = (n % period, n as f64 * axis.spacing);
        let behind = period - ahead;
        let share = match is_odd {
            true => distance * (ahead.signum() * (behind - ahead).signum()) as f64,
            false if n == 0 => 0.5,
            false => 1.0,
        };
        Sample {
            distance,
            offset: ahead.min(behind) as usize,
            share,
        }
    };
    (0..=steps).map(sample).collect()
}

/// One sample that gives every node of a period the same weight.
fn spread(grid: &Grid, axis: usize, distance: f64, share: f64, is_odd: bool) -> Vec<Sample> {
    let period = grid.axes[axis].period().unwrap_or(1) as usize;
    let sample = |offset: usize| {
        let is_own_image = (2 * offset).is_multiple_of(period);
        Sample {
            distance,
            offset,
            share: if is_own_image { 0.5 * share } else { share },
        }
    };
    (0..=period / 2).filter(|_| !is_odd).map(sample).collect()
}
