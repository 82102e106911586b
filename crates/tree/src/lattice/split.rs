//! The smooth part of `1/4πr`, which a lattice of twice the spacing can carry.
//!
//! It is the potential of a charge spread over a ball so that the spectrum is Kaiser's window's,
//! which leaves almost nothing beyond a wavenumber. Outside the ball it is `1/4πr` exactly.

use std::f64::consts::{PI, TAU};

/// A radial potential at some distance, and the factor by which an offset gives its field.
pub(super) type Radial = [f64; 2];

/// The largest error found in the field of any one wave, or in the gradient of its potential, over
/// the wave's field in the continuum and over `e^−order`. The last holds for all higher orders.
const WORST_WAVES: [f64; 4] = [4.0, 4.2, 2.85, 4.2];
const LOWEST: usize = 4;
const HIGHEST: usize = 32;

/// How finely a sum is split between one level and the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub(super) struct Order(usize);

impl Order {
    /// The lowest whose error is within this, or else the highest.
    pub fn within(error: f64) -> Self {
        let mut orders = (LOWEST..HIGHEST).step_by(2).map(Self);
        orders
            .find(|order| order.error() <= error)
            .unwrap_or(Self(HIGHEST))
    }

    pub fn error(self) -> f64 {
        let place = ((self.0 - LOWEST) / 2).min(WORST_WAVES.len() - 1);
        WORST_WAVES[place] * (-(self.0 as f64)).exp()
    }

    /// The nodes of an interpolation, and the radius of the ball in cells of the finer level.
    pub fn points(self) -> usize {
        self.0
    }

    /// Kaiser's β. A larger one leaves less beyond the band and more for the interpolation to miss;
    /// this line runs through the best of each order.
    fn sharpness(self) -> f64 {
        1.05 * self.0 as f64 - 0.4
    }

    /// The smooth part's share of a wave with this many radians to a cell of the coarser level.
    pub fn share_of_wave(self, radians: f64) -> f64 {
        let beta = self.sharpness();
        let square = beta.powi(2) - (0.5 * self.0 as f64 * radians).powi(2);
        let root = square.abs().sqrt().max(f64::MIN_POSITIVE);
        let lobe = if square > 0.0 {
            root.sinh()
        } else {
            root.sin()
        };
        lobe / root * beta / beta.sinh()
    }

    /// The smooth part for a level of this spacing.
    pub fn smooth(self, spacing: f64) -> Smooth {
        let quarter = 0.25 * self.sharpness().powi(2);
        let mut series = vec![1.0];
        while series[series.len() - 1] > f64::EPSILON {
            series.push(series[series.len() - 1] * quarter / (series.len() as f64).powi(2));
        }
        let radius = 0.5 * self.0 as f64 * spacing;
        let mut smooth = Smooth { radius, series };
        let scale = 1.0 / (4.0 * PI * radius * smooth.mean_of_window(1.0)[0]);
        smooth.series.iter_mut().for_each(|term| *term *= scale);
        smooth
    }
}

/// The potential of a unit charge spread over a ball.
#[derive(Clone, Debug)]
pub(super) struct Smooth {
    pub radius: f64,
    /// The window in powers of `1 − r²/R²`.
    series: Vec<f64>,
}

impl Smooth {
    /// The window's mean from the middle out to `√square` radii, and its derivative by `square`.
    fn mean_of_window(&self, square: f64) -> [f64; 2] {
        let (mut power, mut mean, mut slope) = (1.0, 1.0, 0.0);
        let mut sums = [self.series[0], 0.0];
        for (m, term) in self.series.iter().enumerate().skip(1) {
            let (m, inverse) = (m as f64, 1.0 / (2 * m + 1) as f64);
            slope = m * (2.0 * slope - power) * inverse;
            power *= 1.0 - square;
            mean = (power + 2.0 * m * mean) * inverse;
            sums = [sums[0] + term * mean, sums[1] + term * slope];
        }
        sums
    }

    /// The potential at the distance `√r2`.
    pub fn at(&self, r2: f64) -> Radial {
        let square = self.radius * self.radius;
        if r2 >= square {
            return point_charge(r2, 0.0);
        }
        let [value, slope] = self.mean_of_window(r2 / square);
        [value, -2.0 * slope / square]
    }

    /// The integral over space of what it leaves of `1/4πr`.
    pub fn volume_of_rest(&self) -> f64 {
        let shell = |r: f64| r - 4.0 * PI * r * r * self.at(r * r)[0];
        self.integral(0.0, self.radius, shell)
    }

    /// The potential of a sheet of such balls, a unit charge to a unit area, at the height `√z2`.
    pub fn sheet(&self, z2: f64) -> Radial {
        let z = z2.sqrt();
        let ring = |r: f64| 0.5 - TAU * r * self.at(r * r)[0];
        let rest = self.integral(z, self.radius, ring);
        [-0.5 * z - rest, TAU * self.at(z2)[0]]
    }

    /// The potential of a line of such balls, a unit charge to a unit length, at the distance `√rho2`.
    /// Far from the line it is `−ln(ρ/period) / 2π`.
    pub fn line(&self, rho2: f64, period: f64) -> Radial {
        let outer = self.radius.max(rho2.sqrt());
        let half_chord = (self.radius.powi(2) - rho2).max(0.0).sqrt();
        let inside = |n: usize| 2.0 * self.integral(0.0, half_chord, |z| self.at(rho2 + z * z)[n]);
        [
            inside(0) - ((half_chord + outer) / period).ln() / TAU,
            inside(1) + 1.0 / (TAU * outer * (half_chord + outer)),
        ]
    }

    /// Fejér's rule, with nodes enough for the window; nothing unless `low < high`.
    fn integral(&self, low: f64, high: f64, integrand: impl Fn(f64) -> f64) -> f64 {
        if low >= high {
            return 0.0;
        }
        let nodes = self.series.len() + 8;
        let term = |node: usize| {
            let angle = PI * (node as f64 + 0.5) / nodes as f64;
            let (cosine, mut weight) = ((2.0 * angle).cos(), 1.0);
            let (mut before, mut wave) = (1.0, cosine);
            for j in 1..=nodes / 2 {
                weight -= 2.0 * wave / (4 * j * j - 1) as f64;
                (before, wave) = (wave, 2.0 * cosine * wave - before);
            }
            weight * integrand(low + 0.5 * (high - low) * (1.0 + angle.cos()))
        };
        (0..nodes).map(term).sum::<f64>() * (high - low) / nodes as f64
    }
}

/// The kernel itself, which is 0 at no distance.
pub(super) fn point_charge(r2: f64, core: f64) -> Radial {
    let [potential, factor, ..] = crate::oracle::kernel(r2, core);
    [potential, factor].map(|value| value / (4.0 * PI))
}
