//! Ewald sums of the decaying harmonics over the images of the top cells.
//!
//! Here harmonics are complex and not normalised: `O(n, m) = (n − m)! Pₙᵐ(cos θ) e^{imφ} / rⁿ⁺¹`,
//! which `∂z` and `∂x ± i∂y` turn into their neighbours with no factor but a sign.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3, IVec3};

use super::open_axes::{line, sheet};
use crate::harmonics::pair;
use crate::octree::Grid;
use crate::rounding::two_sum;

/// Terms below `exp(−DECAY)` of the nearest image are left out.
const DECAY: f64 = 35.0;

pub(super) struct LatticeSums<'a> {
    /// Padded along its open axes.
    grid: &'a Grid,
    degrees: usize,
    /// Ewald's parameter, in the unit of the top cells.
    split: f64,
    volume: f64,
}

impl<'a> LatticeSums<'a> {
    pub(super) fn new(grid: &'a Grid, degrees: usize) -> Self {
        let volume = super::volume(grid);
        let split = if grid.open().any() {
            // The longest wave along a periodic axis is at the cutoff of `add_waves`.
            let number = TAU / periods(grid).max_element();
            0.5 * number / (DECAY + number).sqrt()
        } else {
            // This balances the two sums. Past 1, their high degrees would cancel each other.
            (PI.sqrt() / volume.powf(1.0 / 6.0)).min(1.0)
        };
        Self {
            grid,
            degrees,
            split,
            volume,
        }
    }

    /// Adds the short-range part of every step that equals `place` modulo the box.
    /// Neighbours, which the tree sums itself, only take their long-range part away.
    pub(super) fn add_images(&self, place: IVec3, sums: &mut [DVec2]) {
        let (shape, reach) = (self.grid.shape(), self.grid.reach);
        let cutoff = 1.0 + (1.0 + DECAY / self.split.powi(2)).sqrt();
        let farthest = (cutoff / shape).as_ivec3().max(IVec3::splat(reach));
        let (open, half) = (self.grid.open(), self.grid.counts / 2);
        let farthest = IVec3::select(open, farthest.min(half), farthest);
        let mut weights = vec![DVec2::ZERO; self.degrees];
        let mut totals = Totals::new(sums);
        for step in congruent(place, self.grid.counts, farthest) {
            let (apart, is_neighbour) =
                (step.as_dvec3() * shape, step.abs().max_element() <= reach);
            let distance = apart.length();
            if step == IVec3::ZERO {
                totals.add(0, DVec2::new(-2.0 * self.split / PI.sqrt(), 0.0));
            } else if is_neighbour || distance < cutoff {
                // The farther the image, the fewer of its degrees count.
                let degrees = 3.0 + (DECAY + 4.0) / (0.5 * distance).max(1.0).ln();
                let weights = &mut weights[..self.degrees.min(degrees as usize)];
                self.screening(distance, is_neighbour, weights);
                add_harmonics(apart / distance, weights, &mut totals);
            }
        }
        let step = (place + half) % self.grid.counts - half;
        self.add_sheet_or_line(step.as_dvec3() * shape, &mut totals);
    }

    /// The long-range part, if an axis is open.
    fn add_sheet_or_line(&self, apart: DVec3, totals: &mut Totals) {
        let open = self.grid.open();
        let period = DVec3::select(open, DVec3::ONE, periods(self.grid)).element_product();
        let axes: Vec<_> = (0..3).filter(|&axis| open.test(axis)).collect();
        let add = &mut |direction, weights: &[DVec2]| add_harmonics(direction, weights, totals);
        let (split, degrees) = (self.split, self.degrees);
        match axes[..] {
            [z] => sheet(DVec3::AXES[z], apart[z], period, split, degrees, add),
            [x, y] => {
                let (across, offset) = ([x, y].map(|k| DVec3::AXES[k]), [apart[x], apart[y]]);
                line(across, offset.into(), period, split, degrees, add);
            }
            _ => {}
        }
    }

    /// `Q(n + ½, α²r²) / rⁿ⁺¹`, the regularised upper gamma function, less 1 for a neighbour.
    fn screening(&self, distance: f64, is_neighbour: bool, weights: &mut [DVec2]) {
        let x = (self.split * distance).powi(2);
        let first = 2.0 * (x / PI).sqrt() * (-x).exp();
        let terms = (0..).scan(first, |term, n| {
            Some(std::mem::replace(term, *term * x / (f64::from(n) + 1.5)))
        });
        if distance < 2.0 {
            // Q is too close to 1 to subtract it, so its tail is added up from the far end.
            let terms: Vec<f64> = terms.take(self.degrees + 40).collect();
            let mut tail: f64 = terms[self.degrees..].iter().sum();
            for (weight, term) in weights.iter_mut().zip(terms).rev() {
                tail += term;
                *weight = DVec2::new(-tail, 0.0);
            }
            // A net charge multiplies this one, and the series has lost its last digit.
            weights[0].x = -libm::erf(self.split * distance);
        } else {
            let mut upper = libm::erfc(x.sqrt()) - f64::from(is_neighbour);
            for (weight, term) in weights.iter_mut().zip(terms) {
                *weight = DVec2::new(upper, 0.0);
                upper += term;
            }
        }
        let mut decay = 1.0;
        for weight in weights {
            decay /= distance;
            *weight *= decay;
        }
    }

    /// Adds the long-range part of every wave that the top cells see as the mode `place`.
    pub(super) fn add_waves(&self, place: IVec3, sums: &mut [DVec2]) {
        let split_squared = self.split.powi(2);
        let cutoff = 2.0 * (split_squared + self.split * (split_squared + DECAY).sqrt());
        let spacing = TAU / (self.grid.shape() * self.grid.counts.as_dvec3());
        let density = self.grid.top_count() as f64 / self.volume;
        let mut weights = vec![DVec2::ZERO; self.degrees];
        let mut totals = Totals::new(sums);
        for mode in congruent(place, self.grid.counts, (cutoff / spacing).as_ivec3()) {
            let wave = mode.as_dvec3() * spacing;
            let number = wave.length();
            if mode == IVec3::ZERO {
                // The constant that gives the potential a mean of zero.
                totals.add(0, DVec2::new(-PI * density / split_squared, 0.0));
            } else if number < cutoff {
                let amplitude =
                    4.0 * PI * density * (-0.25 * number * number / split_squared).exp()
                        / (number * number);
                // Hobson's theorem: each degree brings −ik / (2n − 1).
                let mut next = DVec2::new(amplitude, 0.0);
                for (n, weight) in weights.iter_mut().enumerate() {
                    *weight = next;
                    next = -next.perp() * (number / (2 * n + 1) as f64);
                }
                add_harmonics(wave / number, &weights, &mut totals);
            }
        }
    }
}

/// In the unit of the top cells.
fn periods(grid: &Grid) -> DVec3 {
    DVec3::select(
        grid.open(),
        DVec3::ZERO,
        grid.shape() * grid.counts.as_dvec3(),
    )
}

/// Sums that keep what each addition rounds away, and take it back when they are dropped.
///
/// Mirror images round alike, so their errors add up, and a net charge multiplies them.
struct Totals<'a> {
    sums: &'a mut [DVec2],
    lost: Vec<DVec2>,
}

impl<'a> Totals<'a> {
    fn new(sums: &'a mut [DVec2]) -> Self {
        let lost = vec![DVec2::ZERO; sums.len()];
        Self { sums, lost }
    }

    #[inline]
    fn add(&mut self, at: usize, term: DVec2) {
        let (sum, lost) = two_sum(self.sums[at], term);
        self.sums[at] = sum;
        self.lost[at] += lost;
    }
}

impl Drop for Totals<'_> {
    fn drop(&mut self) {
        for (sum, lost) in self.sums.iter_mut().zip(&self.lost) {
            *sum += *lost;
        }
    }
}

/// The steps that equal `place` modulo `counts`, up to `farthest` on each axis.
fn congruent(place: IVec3, counts: IVec3, farthest: IVec3) -> impl Iterator<Item = IVec3> {
    let first = (place + farthest) % counts - farthest;
    let along = move |axis: usize| (first[axis]..=farthest[axis]).step_by(counts[axis] as usize);
    along(2)
        .flat_map(move |z| along(1).flat_map(move |y| along(0).map(move |x| IVec3::new(x, y, z))))
}

/// Adds `weights[n] O(n, m)` at a point of the unit sphere, for `m ≥ 0`.
fn add_harmonics(direction: DVec3, weights: &[DVec2], totals: &mut Totals) {
    let mut diagonal = DVec2::X;
    for m in 0..weights.len() {
        let (mut before, mut now) = (0.0, 1.0);
        for (n, weight) in weights.iter().enumerate().skip(m) {
            totals.add(pair(n, m), diagonal.rotate(*weight) * now);
            let (up, back) = (
                f64::from(2 * n as u32 + 1),
                f64::from((n * n - m * m) as u32),
            );
            (before, now) = (now, up * direction.z * now - back * before);
        }
        diagonal = diagonal.rotate(direction.truncate()) * (2 * m + 1) as f64;
    }
}

/// The box's volume, in the unit of the top cells.
pub(super) fn volume(grid: &Grid) -> f64 {
    grid.shape().element_product() * grid.top_count() as f64
}
