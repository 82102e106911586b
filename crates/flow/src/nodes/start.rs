//! From the initial field to a velocity that is ready to step.

use super::grid::{Grid, Vectors, unit_for};
use super::poisson::Poisson;
use super::survey::survey;
use super::vectors::{self, sum_of_squares, sum_over_blocks};
use super::{edge, projection};
use crate::context::Context;
use crate::measures::{Tally, root_ratio};
use crate::{Error, Method, Pressure, Result, rounded};
use glam::DVec3;
use rayon::prelude::*;
use rles_lattice::{Region, add_up, largest, rows, share};

/// A projection pass that leaves more than this share of the divergence is the last.
const LEAST_GAIN: f64 = 0.9;

const MOST_PASSES: usize = 50;

/// Divergence over a cell below this share of the speed is rounding.
const ROUNDING: f64 = 2e-7;

/// A smaller share of the initial field is lost without a word.
const UNREMARKABLE: f64 = 5e-4;

/// The share of the rms speed by which an open edge may differ from what it will be reset to.
const MOST_AT_EDGE: f64 = 0.1;

/// The field that a flow starts from, on the blocks: `offset + unit · values`.
pub(crate) struct Start {
    grid: Grid,
    values: Vectors,
    unit: f64,
    offset: DVec3,
    poisson: Poisson,
}

impl Start {
    /// From the vectors on this rank's planes, less their mean if `is_centred`.
    fn new(cx: &Context, field: &[DVec3], is_centred: bool) -> Result<Self> {
        let grid = Grid::new(cx.setup.lattice, cx.ranks);
        let offset = if is_centred {
            mean(cx, field)
        } else {
            DVec3::ZERO
        };
        let sizes = field.par_iter().map(|v| (*v - offset).abs().max_element());
        let top = largest(cx.ranks, sizes.reduce(|| 0.0, f64::max));
        if !(offset.length_squared() + (top / grid.spacing()).powi(4)).is_finite() {
            let fault = "the initial field is too large to compute with";
            return Err(Error::Input(fault.to_owned()));
        }
        let settings = Pressure {
            method: Method::Fmm,
            ..cx.setup.pressure
        };
        Ok(Self {
            values: vectors::from_planes(cx.ranks, &grid, field, offset, unit_for(top)),
            unit: unit_for(top),
            offset,
            poisson: Poisson::new(&grid, settings)?,
            grid,
        })
    }

    /// The solenoidal part of a velocity, with the stream as the offset.
    pub fn of_velocity(cx: &mut Context, velocity: Vec<DVec3>) -> Result<Self> {
        let mut this = Self::new(cx, &velocity, true)?;
        drop(velocity);
        this.project(cx)?;
        if this.grid.is_open() {
            this.find_stream(cx)?;
        }
        Ok(this)
    }

    /// The Biot-Savart velocity of a vorticity.
    pub fn of_vorticity(cx: &mut Context, vorticity: Vec<DVec3>) -> Result<Self> {
        let mut this = Self::new(cx, &vorticity, cx.setup.lattice.periodic)?;
        drop(vorticity);
        let mean = std::mem::take(&mut this.offset);
        if mean.length() > UNREMARKABLE * this.rms(cx) {
            let [x, y, z] = mean
                .to_array()
                .map(|part| rounded(part * f64::from(part.abs() > 1e-9 * mean.length())));
            let text = format!(
                "the initial vorticity has the mean [{x}, {y}, {z}], which was dropped: the curl \
                 of a periodic velocity has none. Add an opposite vortex, or use an open box"
            );
            cx.notes.add(true, text);
        }
        let (grid, nothing) = (&this.grid, Region::of_counts([0; 3]));
        let mut velocity = grid.vectors();
        (this.poisson).induce(cx.ranks, grid, &mut this.values, &nothing, &mut velocity)?;
        let unit = unit_for(this.unit * grid.spacing());
        vectors::rescale(&mut velocity, this.unit * grid.spacing() / unit);
        (this.values, this.unit) = (velocity, unit);
        Ok(this)
    }

    /// The blocks, the velocity less the stream, its unit, and the stream.
    pub fn into_parts(self) -> (Grid, Vectors, f64, DVec3) {
        (self.grid, self.values, self.unit, self.offset)
    }

    fn rms(&self, cx: &Context) -> f64 {
        let squares = sum_of_squares(cx.ranks, &self.grid, &self.values);
        self.unit * (squares / self.grid.layout.nodes() as f64).sqrt()
    }

    /// `Σ (∇·w)²` over the inner nodes.
    fn divergence(&mut self, cx: &Context) -> f64 {
        let (grid, source) = (&self.grid, &mut self.poisson.source);
        grid.divergence(cx.ranks, 1.0, &self.values, source);
        let [squares] = sum_over_blocks(cx.ranks, grid, |number| {
            let tile = source.tile(number);
            let inner = tile.region.meet(&grid.inner());
            let row = |first| &tile.values[tile.region.offset(first)..][..inner.counts()[0]];
            [inner.rows().map(row).map(|row| rows::dot(row, row)).sum()]
        });
        squares
    }

    fn project(&mut self, cx: &mut Context) -> Result<()> {
        let squares = sum_of_squares(cx.ranks, &self.grid, &self.values);
        let (floor, mut before) = (ROUNDING.powi(2) * squares, self.divergence(cx));
        if before <= floor {
            return Ok(());
        }
        let mut removed = self.values.clone();
        for _ in 0..MOST_PASSES {
            projection::project(cx, &self.grid, &mut self.poisson, 0.0, &mut self.values)?;
            let after = self.divergence(cx);
            if after <= floor || after > LEAST_GAIN.powi(2) * before {
                break;
            }
            before = after;
        }
        vectors::add(&mut removed, -1.0, &self.values);
        let uniform = (self.offset / self.unit).length_squared() * self.grid.layout.nodes() as f64;
        let share = root_ratio(
            sum_of_squares(cx.ranks, &self.grid, &removed),
            squares + uniform,
        );
        if share >= UNREMARKABLE {
            let text = format!(
                "the initial field is not divergence-free: projection removed {:.1}% of it (in rms)",
                100.0 * share
            );
            cx.notes.add(false, text);
        }
        Ok(())
    }

    /// An open box's stream is the mean over the edge of what the vorticity does not induce.
    fn find_stream(&mut self, cx: &mut Context) -> Result<()> {
        let (ranks, grid) = (cx.ranks, &self.grid);
        let mut spare = grid.scalars();
        let (tallies, _) = survey(ranks, grid, [&self.values; 2], None, &mut spare);
        let top = Tally::of_all(ranks, tallies).tops.gradient;
        let (mut reset, mut spare) = (self.values.clone(), grid.vectors());
        edge::reset(ranks, grid, &mut self.poisson, top, &mut reset, &mut spare)?;
        let (beyond, left) = edge::mismatch(ranks, grid, &self.values, &reset);
        vectors::shift(&mut self.values, -beyond);
        self.offset += self.unit * beyond;
        let share = left * self.unit / self.rms(cx);
        if share > MOST_AT_EDGE {
            let text = format!(
                "near the faces the initial field is not a uniform stream plus what its vorticity \
                 induces (it is off by {:.0}% of its rms speed), and an open box holds no other \
                 flow: a strain, shear or rotation that fills the box will decay from the faces in",
                100.0 * share
            );
            cx.notes.add(true, text);
        }
        Ok(())
    }
}

/// Measured from one node's value, so that a uniform field's comes out to the bit.
pub(crate) fn mean(cx: &Context, field: &[DVec3]) -> DVec3 {
    let firsts = share(cx.ranks, &field[..field.len().min(1)]).concat();
    let first = firsts.first().copied().unwrap_or_default();
    let parts = field.par_chunks(4096);
    let parts = parts.map(|part| part.iter().map(|v| *v - first).sum::<DVec3>());
    let mut sum = Vec::from_par_iter(parts).iter().sum::<DVec3>().to_array();
    add_up(cx.ranks, &mut sum);
    first + DVec3::from(sum) / cx.setup.lattice.nodes() as f64
}
