//! The dense M2L of one Fourier mode of the top cells.

use glam::DVec2;

use crate::harmonics::{alternating, each_pair, pair};
use crate::simd::{Kernel, MOST_LANES, Scratch, Vector};

/// The vectors of results that are summed side by side.
const PANEL: usize = 2;

/// `local(k, l) = Σ moment(n, m) sum(k + n, l + m)`
pub(super) struct ModeProduct<'a> {
    pub(super) order: usize,
    /// The mode and its opposite.
    pub(super) modes: [usize; 2],
    pub(super) spectrum: &'a [DVec2],
    pub(super) moments: &'a [DVec2],
    pub(super) locals: &'a mut [DVec2],
}

impl ModeProduct<'_> {
    /// Only m ≥ 0 is stored: order −m is the conjugate of the opposite mode's, up to a sign.
    fn unfold(&self, table: &[DVec2], degrees: usize, into: &mut [DVec2]) {
        let [own, opposite] = self.modes.map(|mode| &table[mode * pair(degrees, 0)..]);
        for (n, m) in each_pair(degrees) {
            into[n * n + n - m] = opposite[pair(n, m)] * CONJUGATE * alternating(m);
            into[n * n + n + m] = own[pair(n, m)];
        }
        into[degrees * degrees..].fill(DVec2::ZERO);
    }
}

impl Kernel<f64> for ModeProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) {
        let (order, degrees) = (self.order, 2 * self.order - 1);
        let mut scratch = Scratch::borrow();
        let (moments, sums) = scratch
            .room(order * order + degrees * degrees + MOST_LANES)
            .split_at_mut(order * order);
        self.unfold(self.spectrum, degrees, sums);
        self.unfold(self.moments, order, moments);
        let (sums, width) = (bytemuck::cast_slice::<DVec2, f64>(sums), PANEL * V::LANES);
        for k in 0..order {
            let locals = &mut self.locals[pair(k, 0)..pair(k + 1, 0)];
            for (panel, locals) in locals.chunks_mut(width / 2).enumerate() {
                let (mut by_real, mut by_imaginary) = ([V::zeroed(); PANEL], [V::zeroed(); PANEL]);
                // The small terms come first, so that they are not rounded to the large ones.
                for n in (0..order).rev() {
                    let sums = &sums[2 * ((k + n) * (k + n) + k) + panel * width..];
                    for (m, moment) in moments[n * n..(n + 1) * (n + 1)].iter().enumerate() {
                        let sums = &sums[2 * m..][..width];
                        for at in 0..PANEL {
                            let sum = V::load(&sums[at * V::LANES..]);
                            by_real[at] = V::splat(moment.x).mul_add(sum, by_real[at]);
                            by_imaginary[at] = V::splat(moment.y).mul_add(sum, by_imaginary[at]);
                        }
                    }
                }
                let [by_real, by_imaginary] =
                    [&by_real, &by_imaginary].map(|parts| bytemuck::cast_slice::<V, DVec2>(parts));
                for (at, local) in locals.iter_mut().enumerate() {
                    *local = by_real[at] + by_imaginary[at].perp();
                }
            }
        }
    }
}

pub(super) const CONJUGATE: DVec2 = DVec2::new(1.0, -1.0);
