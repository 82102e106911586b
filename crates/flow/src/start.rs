//! From the initial field to a velocity that is ready to step.

use crate::boundary::Side;
use crate::context::Context;
use crate::faces::{induced, walls};
use crate::grid::depth::{EDGE_LAYERS, PARENTS_LAYERS};
use crate::grid::poisson::Poisson;
use crate::grid::tier::Tier;
use crate::grid::vectors::{self, sum_of_squares, sum_over_blocks};
use crate::grid::{Grid, Vectors, on_block, unit_for, vector_at};
use crate::levels::start::{Origin, first_boxes};
use crate::measures::{Tally, root_ratio};
use crate::stages::gradients::measure_gradients;
use crate::stages::projection;
use crate::watch::MOST_AT_RIM;
use crate::{Error, Result, agree, rounded};
use glam::DVec3;
use rayon::prelude::*;
use rles_lattice::{Region, add_up, largest, rows, share, with_scratch};
use std::sync::Arc;

/// A projection pass that leaves more than this share of the divergence is the last.
const LEAST_GAIN: f64 = 0.9;

const MOST_PASSES: usize = 50;

/// Divergence over a cell below this share of the speed is rounding.
const ROUNDING: f64 = 2e-7;

/// A smaller share of the initial field is lost without a word.
const UNREMARKABLE: f64 = 5e-4;

/// The share of the rms speed by which an open edge may differ from what it will be reset to.
const MOST_AT_EDGE: f64 = 0.1;

/// The field that a flow starts from, on a rank's [planes](Simulation::planes_of), with x fastest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Initial {
    /// Its part that is a gradient is removed.
    Velocity(Vec<DVec3>),
    /// The flow is what it induces.
    Vorticity(Vec<DVec3>),
    /// The same from a function, which every rank gives. It needs no box.
    Vortices(Vortices),
}

/// A vorticity that fills little of space, in a uniform stream.
#[derive(Clone)]
pub struct Vortices {
    /// The corners of boxes outside which there is none to speak of.
    pub boxes: Vec<[DVec3; 2]>,
    /// Its value at a place.
    pub vorticity: Arc<dyn Fn(DVec3) -> DVec3 + Send + Sync>,
    /// The velocity far away.
    pub stream: DVec3,
}

impl std::fmt::Debug for Vortices {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = out.debug_struct("Vortices");
        out.field("stream", &self.stream).finish_non_exhaustive()
    }
}

/// The field that a flow starts from, on the blocks: `offset + unit · values`.
pub(crate) struct Start {
    grid: Grid,
    values: Vectors,
    unit: f64,
    offset: DVec3,
    is_vorticity: bool,
    poisson: Poisson,
}

impl Start {
    /// From the vectors on this rank's planes of a box, or its blocks of a level, less an offset.
    fn new(cx: &Context, grid: Grid, field: &[DVec3], offset: DVec3) -> Result<Self> {
        let sizes = field.par_iter().map(|v| (*v - offset).abs().max_element());
        let top = largest(cx.ranks, sizes.reduce(|| 0.0, f64::max));
        if !(offset.length_squared() + (top / grid.spacing()).powi(4)).is_finite() {
            return Err(too_large());
        }
        let nodes = (&listing(&grid), &grid);
        Ok(Self {
            values: vectors::from_listing(cx.ranks, nodes, field, offset, unit_for(top)),
            is_vorticity: false,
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

    /// A vorticity, less its mean in a periodic box.
    pub fn of_vorticity(cx: &mut Context, vorticity: Vec<DVec3>) -> Result<Self> {
        let grid = Grid::dense(cx.setup.lattice, cx.setup.sides(), cx.ranks);
        let mean = match cx.setup.lattice.is_periodic() {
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
        warn_if_cut(cx, &this.grid, &this.values);
        this.take_as_vorticity();
        Ok(this)
    }

    /// The same with a stream, on blocks around the vortices alone if the finest level need not fill the box.
    pub fn of_vortices(cx: &mut Context, vortices: &Vortices) -> Result<Self> {
        let (setup, given) = (cx.setup, cx.setup.lattice);
        let grid = if setup.is_unbounded() || setup.is_refined() && setup.sides().has(Side::Open) {
            let boxes = first_boxes((setup, cx.globals), &[], &vortices.boxes)?.swap_remove(0);
            Grid::nested(Tier::new(setup, 0), boxes, cx.ranks)
        } else {
            Grid::dense(given, setup.sides(), cx.ranks)
        };
        let at = |node| (vortices.vorticity)(given.position_at(node));
        let listing = listing(&grid);
        let blocks = listing.own().par_iter();
        let vorticity = Vec::from_par_iter(blocks.flat_map_iter(|block| block.iter().map(at)));
        let is_finite = vortices.stream.is_finite() && vorticity.iter().all(|v| v.is_finite());
        let fault = || Error::Input("the initial field is not finite".to_owned());
        agree(cx.ranks, is_finite.then_some(()).ok_or_else(fault))?;
        let stream = vortices.stream * grid.sides.free_axes();
        let mut this = Self::new(cx, grid, &vorticity, DVec3::ZERO)?;
        drop(vorticity);
        this.take_as_vorticity();
        this.offset = stream;
        if stream != vortices.stream && setup.openings().next().is_none() {
            let text = "the initial stream runs into a wall, so that part of it was removed";
            cx.notes.add(false, text.to_owned());
        }
        Ok(this)
    }

    /// Scales the values so that their unit is one of speed, over the spacing.
    fn take_as_vorticity(&mut self) {
        let unit = unit_for(self.unit * self.grid.spacing());
        vectors::rescale(&mut self.values, self.unit * self.grid.spacing() / unit);
        (self.unit, self.is_vorticity) = (unit, true);
    }

    pub fn stream(&self) -> DVec3 {
        self.offset
    }

    /// The blocks, the velocity less the stream, and its unit.
    pub fn into_velocity(mut self, cx: &Context) -> Result<(Grid, Vectors, f64)> {
        if self.is_vorticity {
            let mut vorticity = std::mem::replace(&mut self.values, self.grid.vectors());
            (self.poisson).induce(cx.ranks, &self.grid, &mut vorticity, &mut self.values)?;
        }
        Ok((self.grid, self.values, self.unit))
    }

    /// The same for nested levels, which go on beyond the blocks.
    pub fn into_origin(self, cx: &Context) -> Result<Origin> {
        if self.is_vorticity && self.grid.sides.has_edge() {
            return Ok(Origin {
                nodes: with_margin(&self.grid),
                velocity: None,
                vorticity: Some(self.values),
                unit: self.unit,
            });
        }
        let (grid, w, unit) = self.into_velocity(cx)?;
        Ok(origin_of(cx, &grid, w, unit))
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
        walls::zero_normal_velocity(grid, &mut self.values);
    }

    fn project(&mut self, cx: &mut Context) -> Result<()> {
        let squares = sum_of_squares(cx.ranks, &self.grid, &self.values);
        let mut removed = self.values.clone();
        self.turn_from_walls(cx);
        let (floor, mut before) = (ROUNDING.powi(2) * squares, self.divergence(cx));
        for _ in 0..if before > floor { MOST_PASSES } else { 0 } {
            let (poisson, w) = (&mut self.poisson, &mut self.values);
            projection::project(cx.ranks, &self.grid, poisson, w)?;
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
        if share >= UNREMARKABLE && cx.setup.openings().next().is_none() {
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
        let (mut vorticity, mut reset) = (vorticity_of(cx, grid, &self.values), grid.vectors());
        warn_if_cut(cx, grid, &vorticity);
        (self.poisson).induce(ranks, grid, &mut vorticity, &mut reset)?;
        let (beyond, left) = induced::mismatch(ranks, grid, &self.values, &reset);
        vectors::shift(&mut self.values, -beyond);
        self.offset += self.unit * beyond;
        let share = left * self.unit / self.rms(cx);
        if share > MOST_AT_EDGE && cx.setup.openings().next().is_none() {
            let text = format!(
                "near the faces the initial field is not a uniform stream plus what its vorticity \
                 induces (it is off by {:.0}% of its rms speed), and only a uniform stream \
                 comes in: a profile, strain or rotation that fills the box will decay from the faces in",
                100.0 * share
            );
            cx.notes.add(true, text);
        }
        Ok(())
    }
}

fn listing(grid: &Grid) -> Arc<rles_lattice::Layout> {
    match grid.is_nested() {
        true => Arc::clone(&grid.layout),
        false => grid.layout.slabs(),
    }
}

/// A grid's nodes, with the layers around a box that the finest level needs beyond them.
fn with_margin(grid: &Grid) -> Vec<Region> {
    let layers = PARENTS_LAYERS * usize::from(!grid.is_nested());
    grid.boxes.iter().map(|of| of.grown([layers; 3])).collect()
}

/// The part of a velocity's curl that is sound, for all that it ends at an edge.
fn vorticity_of(cx: &Context, grid: &Grid, w: &Vectors) -> Vectors {
    let (tallies, _) = measure_gradients(
        cx.ranks,
        grid,
        [w; 2],
        (None, 0.0),
        None,
        &mut grid.scalars(),
    );
    let (top, mut vorticity) = (
        Tally::of_all(cx.ranks, tallies).maxima.gradient,
        grid.vectors(),
    );
    induced::inner_vorticity(cx.ranks, grid, top, w, &mut vorticity);
    vorticity
}

/// A velocity on some blocks, to be continued by what its vorticity induces.
pub(crate) fn origin_of(cx: &Context, grid: &Grid, w: Vectors, unit: f64) -> Origin {
    Origin {
        nodes: with_margin(grid),
        vorticity: grid.sides.has_edge().then(|| vorticity_of(cx, grid, &w)),
        velocity: Some(w),
        unit,
    }
}

/// Warns of vorticity that the sampled part of unbounded space cuts off.
fn warn_if_cut(cx: &mut Context, grid: &Grid, vorticity: &Vectors) {
    let [within_rim, deeper] = sum_over_blocks(cx.ranks, grid, |number| {
        with_scratch([grid.block(number).nodes()], |[squares]| {
            rows::squares(squares, on_block(vorticity, number));
            [1, 2].map(|beyond| {
                let layers = EDGE_LAYERS as i8 + beyond;
                (grid.depths(number))
                    .inspect(|of| of.keep_deeper(layers, &grid.block(number), squares));
                rows::sum(squares)
            })
        })
    });
    // The unit is near the largest value, so a smaller sum is rounding.
    let is_cut = within_rim - deeper > MOST_AT_RIM * within_rim && within_rim > 1e-6;
    if is_cut && cx.setup.is_unbounded() {
        let text = "the initial vorticity reaches the faces of the box that it is sampled in, \
                    and what lies beyond is lost; move domain.min and domain.max apart";
        cx.notes.add(true, text.to_owned());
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
