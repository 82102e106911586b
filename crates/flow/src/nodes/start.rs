//! From the initial field to a velocity that is ready to step.

use super::grid::{Grid, Vectors, on_block, unit_for, vector_at};
use super::poisson::Poisson;
use super::survey::survey;
use super::vectors::{self, sum_of_squares, sum_over_blocks};
use super::{edge, projection, space, walls};
use crate::context::Context;
use crate::measures::{Tally, root_ratio};
use crate::watch::MOST_AT_RIM;
use crate::{Error, Result, Vortices, agree, rounded};
use glam::DVec3;
use rayon::prelude::*;
use rles_lattice::{add_up, largest, rows, share, with_scratch};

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
    /// From the vectors on this rank's listed nodes, less an offset.
    fn new(cx: &Context, grid: Grid, field: &[DVec3], offset: DVec3) -> Result<Self> {
        let sizes = field.par_iter().map(|v| (*v - offset).abs().max_element());
        let top = largest(cx.ranks, sizes.reduce(|| 0.0, f64::max));
        if !(offset.length_squared() + (top / grid.spacing()).powi(4)).is_finite() {
            return Err(too_large());
        }
        Ok(Self {
            values: vectors::from_listing(cx.ranks, &grid, field, offset, unit_for(top)),
            unit: unit_for(top),
            offset,
            poisson: Poisson::new(&grid, cx.setup.pressure.by_lattice()),
            grid,
        })
    }

    /// The solenoidal part of a velocity, with the stream as the offset.
    pub fn of_velocity(cx: &mut Context, velocity: Vec<DVec3>) -> Result<Self> {
        let grid = Grid::dense(cx.setup.lattice, cx.setup.sides(), cx.ranks);
        let stream = mean(cx, &velocity) * grid.sides.free_axes();
        let mut this = Self::new(cx, grid, &velocity, stream)?;
        drop(velocity);
        this.project(cx)?;
        if this.grid.sides.has_edge() {
            this.find_stream(cx)?;
        }
        Ok(this)
    }

    /// The Biot-Savart velocity of a vorticity.
    pub fn of_vorticity(cx: &mut Context, vorticity: Vec<DVec3>) -> Result<Self> {
        let grid = Grid::dense(cx.setup.lattice, cx.setup.sides(), cx.ranks);
        let mean = match cx.setup.lattice.periodic {
            true => mean(cx, &vorticity),
            false => DVec3::ZERO,
        };
        let mut this = Self::new(cx, grid, &vorticity, mean)?;
        drop(vorticity);
        this.offset = DVec3::ZERO;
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
        this.induce(cx)?;
        if cx.setup.sides().is_sparse() {
            this.survey(cx);
        }
        Ok(this)
    }

    /// The same with a stream, on blocks around the vortices alone if the flow is unbounded.
    pub fn of_vortices(cx: &mut Context, vortices: &Vortices) -> Result<Self> {
        let (setup, home) = (cx.setup, cx.setup.lattice);
        let grid = match setup.sides().is_sparse() {
            false => Grid::dense(home, setup.sides(), cx.ranks),
            true => space::grid_of(cx, space::around(setup, &vortices.boxes)?)?,
        };
        let at = |node| (vortices.vorticity)(home.position_at(node));
        let listing = grid.listing();
        let blocks = listing.own().par_iter();
        let vorticity = Vec::from_par_iter(blocks.flat_map_iter(|block| block.iter().map(at)));
        let is_finite = vortices.stream.is_finite() && vorticity.iter().all(|v| v.is_finite());
        let fault = || Error::Input("the initial field is not finite".to_owned());
        agree(cx.ranks, is_finite.then_some(()).ok_or_else(fault))?;
        let stream = vortices.stream * grid.sides.free_axes();
        let mut this = Self::new(cx, grid, &vorticity, DVec3::ZERO)?;
        drop(vorticity);
        this.induce(cx)?;
        this.offset = stream;
        if stream != vortices.stream {
            let text = "the initial stream runs into a wall, so that part of it was removed";
            cx.notes.add(false, text.to_owned());
        }
        Ok(this)
    }

    /// From a vorticity to its velocity.
    fn induce(&mut self, cx: &Context) -> Result<()> {
        let (grid, mut velocity) = (&self.grid, self.grid.vectors());
        (self.poisson).induce(cx.ranks, grid, &mut self.values, |_| true, &mut velocity)?;
        let unit = unit_for(self.unit * grid.spacing());
        vectors::rescale(&mut velocity, self.unit * grid.spacing() / unit);
        (self.values, self.unit) = (velocity, unit);
        Ok(())
    }

    /// Returns the largest gradient, and warns of vorticity that the sampled part of space cuts off.
    fn survey(&mut self, cx: &mut Context) -> f64 {
        let spare = &mut self.poisson.source;
        let (tallies, _) = survey(cx.ranks, &self.grid, [&self.values; 2], None, spare);
        let Tally { sums, tops } = Tally::of_all(cx.ranks, tallies);
        let is_cut = sums.rim_vorticity_squared > MOST_AT_RIM * sums.inner_vorticity_squared;
        let is_real = sums.inner_vorticity_squared > 1e-6 * sums.inner_gradient_squared;
        if is_cut && is_real && cx.setup.sides().is_sparse() {
            let text = "the initial vorticity reaches the faces of the box that it is sampled in, \
                        and what lies beyond is lost; move domain.min and domain.max apart";
            cx.notes.add(true, text.to_owned());
        }
        tops.gradient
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
            with_scratch([tile.values.len()], |[inner]| {
                inner.copy_from_slice(tile.values);
                grid.keep_inner(number, &tile.region, inner);
                [rows::dot(inner, inner)]
            })
        });
        squares
    }

    /// Stops the flow through the walls. Its mean goes everywhere, since a projection would leave
    /// ripples of it.
    fn turn_from_walls(&mut self, cx: &Context) {
        let grid = &self.grid;
        for axis in (0..3).filter(|&axis| grid.sides.free_axes()[axis] == 0.0) {
            let [flux, area] = sum_over_blocks(cx.ranks, grid, |number| {
                let (block, w) = (grid.block(number), on_block(&self.values, number));
                let ends = (0..2).filter(|&end| grid.meets_wall(&block, axis, end));
                let nodes = ends.flat_map(|end| grid.face(axis, end).meet(&block).iter());
                let speeds = nodes.map(|node| vector_at(w, block.offset(node))[axis]);
                speeds.fold([0.0; 2], |[flux, area], speed| [flux + speed, area + 1.0])
            });
            vectors::shift(&mut self.values, -flux / area * DVec3::AXES[axis]);
        }
        walls::shut(grid, &mut self.values);
    }

    fn project(&mut self, cx: &mut Context) -> Result<()> {
        let squares = sum_of_squares(cx.ranks, &self.grid, &self.values);
        let mut removed = self.values.clone();
        self.turn_from_walls(cx);
        let (floor, mut before) = (ROUNDING.powi(2) * squares, self.divergence(cx));
        for _ in 0..if before > floor { MOST_PASSES } else { 0 } {
            let (poisson, w) = (&mut self.poisson, &mut self.values);
            projection::project(cx.ranks, &self.grid, poisson, 0.0, w)?;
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
        let top = self.survey(cx);
        let (ranks, grid) = (cx.ranks, &self.grid);
        let (mut vorticity, mut reset) = (grid.vectors(), grid.vectors());
        edge::inner_vorticity(ranks, grid, top, &self.values, &mut vorticity);
        (self.poisson).induce(ranks, grid, &mut vorticity, |_| true, &mut reset)?;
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

pub(crate) fn too_large() -> Error {
    Error::Input("the initial field is too large to compute with".to_owned())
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
