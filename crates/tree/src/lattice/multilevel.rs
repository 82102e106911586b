//! The choice of order and precision for a sum through the levels.

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::Arc;

use glam::DVec3;
use rles_lattice::{Face, Faces, Field, Layout, Ranks, Value, each_block};

use super::axis::Axis;
use super::estimate::Measured;
use super::grid::Grid;
use super::levels::Level;
use super::moments::Moments;
use super::octant::Part;
use super::split::Order;
use crate::Options;
use crate::simd::{Level as Simd, Real};

/// A core of more cells than this damps short waves, but not their errors.
const CORE_THAT_DAMPS: f64 = 2.0;
/// An error of fewer roundings of `f32` than this needs `f64`.
const FEWEST_ROUNDINGS: f64 = 128.0;
/// Charges and spacings in these ranges keep all terms far from the ends of `f32`'s range.
const NARROW_CHARGES: RangeInclusive<f64> = 1e-15..=1e15;
const NARROW_SPACINGS: RangeInclusive<f64> = 1e-5..=1e5;
/// A mean above this share of the charges is summed apart, since its terms cancel.
const LARGE_MEAN: f64 = 0.1;
/// The error in a potential, which lacks each node's own part, over that in its gradient.
const POTENTIAL_OVER_GRADIENT: f64 = 2.0;
/// No more digits are sought in a result that has cancelled to this share of its terms.
const NOTHING: f64 = 1e-4;

pub(super) struct Multilevel {
    options: Options,
    grid: Grid,
    /// The finest spacing, and the core in it.
    unit: f64,
    core: f64,
    narrow: Vec<(Order, Level<f32>)>,
    wide: Vec<(Order, Level<f64>)>,
}

/// One pass through the levels.
struct Pass<'a, T> {
    ranks: &'a dyn Ranks,
    charges: &'a Field<T>,
    /// What is taken from every charge and summed apart.
    mean: f64,
    parts: &'a [Part],
    order: Order,
    is_measured: bool,
}

impl Multilevel {
    pub fn new(options: &Options, layout: &Arc<Layout>, spacing: DVec3, faces: Faces) -> Self {
        let unit = spacing.min_element();
        Self {
            options: *options,
            grid: Grid::finest(layout, spacing, faces),
            unit,
            core: options.core.unwrap_or(0.0) / unit,
            narrow: Vec::new(),
            wide: Vec::new(),
        }
    }

    /// The potential into one field, or its gradient into three. Returns the missed tolerance.
    pub fn sum<T: Value + Real>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        moments: Moments,
        sums_again: bool,
        sums: &mut [Field<T>],
    ) -> Option<f64> {
        let is_field = sums.len() > 1;
        let scale = self.unit.powi(if is_field { -2 } else { -1 });
        let part = |axis| Part {
            derivative: is_field.then_some(axis),
            scale,
        };
        let (mean, rms) = self.mean_and_rest(moments);
        let tolerance = self.options.tolerance;
        let damping = (self.core / CORE_THAT_DAMPS).max(1.0).powi(2);
        let margin = match sums_again && !is_field {
            true => POTENTIAL_OVER_GRADIENT * damping,
            false => damping,
        };
        let mut pass = Pass {
            ranks,
            charges,
            mean,
            parts: &Vec::from_iter((0..sums.len()).map(part)),
            order: Order::within(tolerance / margin),
            is_measured: sums_again,
        };
        // The squares of small `f64` charges vanish too.
        let is_in_range = NARROW_SPACINGS.contains(&self.unit)
            && (NARROW_CHARGES.contains(&rms) || rms == 0.0 && !T::IS_DOUBLE);
        loop {
            let (grid, core) = (&self.grid, self.core);
            let is_narrow = pass.order.error() > FEWEST_ROUNDINGS * f64::from(f32::EPSILON);
            let measured = match is_in_range && is_narrow {
                true => pass.run(grid, core, &mut self.narrow, sums),
                false => pass.run(grid, core, &mut self.wide, sums),
            }?;
            let growth = measured.growth_of_error(rms, scale, self.options.bounds_median);
            let error = pass.order.error() * growth;
            if error.is_nan() || error <= tolerance {
                return None;
            }
            let needed = Order::within(tolerance * growth.recip().max(NOTHING));
            if needed <= pass.order {
                return Some(error.min(1.0));
            }
            pass.order = needed;
        }
    }

    /// The mean charge if it is to be summed apart, and the root mean square of the rest.
    fn mean_and_rest(&self, moments: Moments) -> (f64, f64) {
        let layout = &self.grid.layout;
        let nodes = layout.nodes() as f64;
        let all: f64 = layout
            .extent()
            .counts()
            .map(|count| count as f64)
            .iter()
            .product();
        let (mean, square) = (moments.sum / nodes, moments.squares / nodes);
        let repeats_evenly =
            |axis: &Axis| axis.faces.is_none_or(|faces| faces == [Face::Mirror; 2]);
        let is_full = self.grid.axes.iter().all(repeats_evenly) && nodes == all;
        match is_full && mean.abs() > LARGE_MEAN * square.sqrt() {
            true => (
                mean,
                (square - mean * mean).max(f64::EPSILON * square).sqrt(),
            ),
            false => (0.0, square.sqrt()),
        }
    }
}

impl<T: Value + Real> Pass<'_, T> {
    fn run<W: Value + Real>(
        &self,
        grid: &Grid,
        core: f64,
        plans: &mut Vec<(Order, Level<W>)>,
        sums: &mut [Field<T>],
    ) -> Option<Measured> {
        let known = plans.iter().position(|(order, _)| *order == self.order);
        let place = known.unwrap_or_else(|| {
            plans.push((
                self.order,
                Level::new(grid.clone(), core, self.order, Simd::chosen()),
            ));
            plans.len() - 1
        });
        let levels = &mut plans[place].1;
        let faces = grid.faces(None);
        let is_ready = self.mean == 0.0 && !faces.as_flattened().contains(&Face::NegatedMirror);
        match (self.charges as &dyn Any)
            .downcast_ref()
            .filter(|_| is_ready)
        {
            Some(charges) => levels.sum(self.ranks, charges, self.parts, sums),
            None => levels.sum(self.ranks, &self.prepared(faces), self.parts, sums),
        }
        if let ([potentials], true) = (&mut *sums, self.mean != 0.0) {
            let of_mean = T::of(self.mean * levels.potential_of_ones() * self.parts[0].scale);
            each_block([potentials], |_, _, [values]| {
                values.iter_mut().for_each(|value| *value += of_mean);
            });
        }
        let measure = || Measured::new(self.ranks, sums, levels.coarse_charges());
        self.is_measured.then(measure)
    }

    /// The charges in the working precision, less the mean and those that are their own negative.
    fn prepared<W: Value + Real>(&self, faces: Faces) -> Field<W> {
        let (charges, mean) = (self.charges, self.mean);
        let mut prepared = Field::zeros(charges.layout());
        let mut kept = charges.layout().extent();
        for (axis, [low, high]) in faces.into_iter().enumerate() {
            kept.low[axis] += i64::from(low == Face::NegatedMirror);
            kept.high[axis] -= i64::from(high == Face::NegatedMirror);
        }
        each_block([&mut prepared], |number, block, [prepared]| {
            let (kept, given) = (kept.meet(block), charges.block(number));
            for first in kept.rows() {
                let row = block.offset(first)..block.offset(first) + kept.counts()[0];
                for (place, charge) in prepared[row.clone()].iter_mut().zip(&given[row]) {
                    *place = W::of(charge.wide() - mean);
                }
            }
        });
        prepared
    }
}
