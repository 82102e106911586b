//! The screened pairs of a spot check: the potential or the field, on vectors, with a fitted screen.

use super::pairs::{BLOCK, GROUP, over_blocks, shifts_within};
use super::screen::Screen;
use super::value::Value;
use crate::direct::{Core, across_lanes, add_lanes};
use crate::law::{Charges, Law};
use crate::simd::{Kernel, Level, Vector};
use glam::DVec3;
use std::f64::consts::PI;

/// Below this accuracy the rounding of the fit would show.
pub(super) const TIGHTEST: f64 = 1e-11;

/// [`super::pairs::near_images`] for a core within the screen's cutoff.
pub(super) struct QuickPairs {
    sides: DVec3,
    core: f64,
    cutoff: f64,
    shifts: Vec<DVec3>,
    /// 0 for the potential, and 1 for the field.
    order: usize,
    /// The smooth part in Chebyshev polynomials of `2r²/cutoff² − 1`, highest first.
    series: Vec<f64>,
}

impl QuickPairs {
    pub fn new(sides: DVec3, core: f64, screen: Screen, accuracy: f64, order: usize) -> Self {
        const NODES: usize = 48;
        let cutoff = screen.cutoff;
        let coefficient = |n: usize| {
            let angles = (0..NODES).map(|node| (node as f64 + 0.5) * PI / NODES as f64);
            let smooth =
                |angle: f64| screen.smooth_part(0.5 * (1.0 + angle.cos()) * cutoff * cutoff)[order];
            let total: f64 = angles
                .map(|angle| smooth(angle) * (n as f64 * angle).cos())
                .sum();
            total * if n == 0 { 1.0 } else { 2.0 } / NODES as f64
        };
        let negligible = |c: &f64| c.abs() * cutoff.powi(2 * order as i32 + 1) < 0.1 * accuracy;
        let series = (0..NODES).rev().map(coefficient).skip_while(negligible);
        Self {
            sides,
            core,
            cutoff,
            shifts: shifts_within(sides, cutoff),
            order,
            series: series.collect(),
        }
    }

    pub fn sum(
        &self,
        level: Level,
        sources: &[DVec3],
        charges: &[f64],
        targets: &[DVec3],
    ) -> Vec<Value> {
        over_blocks(sources.len(), targets, |block, targets| {
            let (sources, charges) = (&sources[block.clone()], &charges[block]);
            level.run(Block {
                pairs: self,
                sources,
                charges,
                targets,
            })
        })
    }

    /// Clenshaw's recurrence, on several vectors at once to hide its latency.
    #[inline(always)]
    fn smooth_part<V: Vector>(&self, r2: [V; ABREAST]) -> [V; ABREAST] {
        let mut twice = r2;
        for x in &mut twice {
            *x = x.mul_add(V::of(4.0 / (self.cutoff * self.cutoff)), V::of(-2.0));
        }
        let (mut last, mut before) = ([V::zeroed(); ABREAST], [V::zeroed(); ABREAST]);
        for &coefficient in &self.series {
            for i in 0..ABREAST {
                let next = twice[i].mul_add(last[i], V::of(coefficient) - before[i]);
                (before[i], last[i]) = (last[i], next);
            }
        }
        for i in 0..ABREAST {
            last[i] = (twice[i] * V::of(0.5)).neg_mul_add(before[i], last[i]);
        }
        last
    }
}

const ABREAST: usize = 4;

struct Block<'a> {
    pairs: &'a QuickPairs,
    sources: &'a [DVec3],
    charges: &'a [f64],
    targets: &'a [DVec3],
}

impl Kernel<f64> for Block<'_> {
    type Output = [Value; GROUP];

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) -> Self::Output {
        let pairs = self.pairs;
        let core = Core::new::<Charges<1>>(pairs.core);
        let mut rows = [[0.0; 4]; BLOCK];
        for (row, (source, &charge)) in rows.iter_mut().zip(self.sources.iter().zip(self.charges)) {
            *row = source.extend(charge).to_array();
        }
        let rows = rows[..self.sources.len().next_multiple_of(ABREAST)]
            .as_chunks::<ABREAST>()
            .0;
        let mut fields = [DVec3::ZERO; GROUP];
        for (targets, fields) in self
            .targets
            .chunks(V::LANES)
            .zip(fields.chunks_mut(V::LANES))
        {
            let targets = across_lanes::<V>(targets, DVec3::ZERO, 1.0);
            let mut sums = [V::zeroed(); 9];
            for (shift, sources) in pairs
                .shifts
                .iter()
                .flat_map(|s| rows.iter().map(move |r| (s, r)))
            {
                let (mut offsets, mut r2) = ([[V::zeroed(); 3]; ABREAST], [V::zeroed(); ABREAST]);
                for i in 0..ABREAST {
                    for axis in 0..3 {
                        let nearest =
                            nearest(V::of(sources[i][axis]) - targets[axis], pairs.sides[axis]);
                        offsets[i][axis] = nearest + V::of(shift[axis]);
                        r2[i] = offsets[i][axis].mul_add(offsets[i][axis], r2[i]);
                    }
                }
                let smooth = pairs.smooth_part(r2);
                for i in 0..ABREAST {
                    let [potential, k, ..] = core.radial::<Charges<1>>(r2[i]);
                    let whole = if pairs.order == 0 { potential } else { k };
                    let rest = (whole - smooth[i]) * V::of(sources[i][3]);
                    let rest = r2[i].select_below(V::of(pairs.cutoff.powi(2)), rest, V::zeroed());
                    if pairs.order == 0 {
                        sums[0] = sums[0] + rest;
                        continue;
                    }
                    for axis in 0..3 {
                        sums[axis] = rest.mul_add(offsets[i][axis], sums[axis]);
                    }
                }
            }
            add_lanes(&sums, Charges::<1>::FORM, bytemuck::cast_slice_mut(fields));
        }
        fields.map(|sums| Value {
            potential: if pairs.order == 0 { sums.x } else { 0.0 },
            field: if pairs.order == 0 { DVec3::ZERO } else { sums },
            ..Value::default()
        })
    }
}

#[inline(always)]
fn nearest<V: Vector>(offset: V, side: f64) -> V {
    let offset = offset.select_below(V::of(-0.5 * side), offset + V::of(side), offset);
    V::of(0.5 * side).select_below(offset, offset - V::of(side), offset)
}
