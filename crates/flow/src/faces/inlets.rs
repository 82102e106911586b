//! The inflow faces on the nodes of one level.

use super::eddies::Waves;
use super::profile::{Opening, Profile};
use crate::grid::gauge::Ambient;
use crate::grid::{Grid, Vectors};
use crate::{DVec3, Error, Result, Setup, rounded};
use rles_lattice::{Field, Region, each_block};
use std::ops::{Add, Mul};

/// In a closed box, what comes in and what goes out may differ by this share.
const IMBALANCE: f64 = 1e-3;

/// What lasts when a level moves to other blocks.
struct Source {
    waves: Option<(Waves, f64)>,
    profile: Profile,
}

pub(crate) struct Inlet {
    pub axis: usize,
    pub end: usize,
    nodes: Region,
    /// Its part across the face is less the stream.
    velocity: Vec<DVec3>,
    /// For each scalar, its value in the fluid that enters; NaN where none does.
    brought: Vec<Vec<f64>>,
}

impl Inlet {
    pub fn velocity(&self, node: [i64; 3]) -> DVec3 {
        self.velocity[self.nodes.offset(node)]
    }

    pub fn brought(&self, scalar: usize, node: [i64; 3]) -> Option<f64> {
        Some(self.brought[scalar][self.nodes.offset(node)]).filter(|of| !of.is_nan())
    }
}

#[derive(Default)]
pub(crate) struct Inlets {
    sources: Vec<Source>,
    faces: Vec<Inlet>,
    /// The time that those are for.
    time: f64,
    /// The highest speed in them.
    pub speed: f64,
}

impl Inlets {
    /// For the same level on other blocks.
    pub fn moved(self) -> Self {
        Self {
            faces: Vec::new(),
            ..self
        }
    }

    pub fn on(&self, axis: usize, end: usize) -> Option<&Inlet> {
        self.faces
            .iter()
            .find(|of| (of.axis, of.end) == (axis, end))
    }

    pub fn evaluate(&mut self, setup: &Setup, grid: &Grid, time: f64) -> Result<()> {
        let is_new = std::mem::replace(&mut self.time, time) != time;
        let changes = |of: Opening| is_new && (of.varies_in_time() || of.inflow.eddies.is_some());
        if self.faces.len() == setup.openings().count() && !setup.openings().any(changes) {
            return Ok(());
        }
        let ([stream, _], mut fluxes) = (setup.inflow_stream(time), None);
        (self.faces, self.speed) = (Vec::new(), 0.0);
        for (number, opening) in setup.openings().enumerate() {
            if number == self.sources.len() {
                let (waves, profile) = (opening.waves(), opening.profile(time));
                self.sources.push(Source { waves, profile });
            } else if is_new && opening.varies_in_time() {
                self.sources[number].profile = opening.profile(time);
                fluxes = (!setup.sides().has_edge()).then(|| setup.inflow_fluxes(time));
            }
            let Source { waves, profile } = &self.sources[number];
            if !profile.velocity.iter().all(|of| of.is_finite())
                || !profile.entering.iter().flatten().all(|of| of.is_finite())
            {
                let time = rounded(time);
                return Err(Error::Failed(format!(
                    "domain.boundary: an inflow is not finite at t = {time}"
                )));
            }
            self.speed = profile
                .velocity
                .iter()
                .fold(self.speed, |top, of| top.max(of.length()));
            let eddies = waves
                .as_ref()
                .map(|waves| opening.eddies(waves, profile, time));
            self.faces
                .push(inlet(opening, grid, (profile, eddies), stream));
        }
        let fault = fluxes.and_then(|fluxes| imbalance(fluxes, time));
        fault.map_or(Ok(()), |fault| Err(Error::Failed(fault)))
    }

    /// Sets the velocity across each face.
    pub fn open(&self, grid: &Grid, unit: f64, w: &mut Vectors) {
        for face in self
            .faces
            .iter()
            .filter(|of| !grid.tier.is_between_walls[of.axis])
        {
            each_block([&mut w[face.axis]], |_, block, [w]| {
                for node in face.nodes.meet(block).iter() {
                    w[block.offset(node)] = (face.velocity(node)[face.axis] / unit) as f32;
                }
            });
        }
    }

    /// Where a level holds just the mean between two walls, what comes through them is a
    /// divergence. This adds a multiple of it over a cell.
    pub fn add_divergence(&self, setup: &Setup, grid: &Grid, factor: f64, source: &mut Field<f32>) {
        for face in self
            .faces
            .iter()
            .filter(|of| grid.tier.is_between_walls[of.axis])
        {
            let factor =
                [factor, -factor][face.end] * grid.spacing() / setup.lattice.sides()[face.axis];
            each_block([&mut *source], |_, block, [source]| {
                for (source, node) in source.iter_mut().zip(block.iter()) {
                    *source += (factor * face.velocity(node)[face.axis]) as f32;
                }
            });
        }
    }
}

/// Why these fluxes into and out of a closed box cannot both be, if they cannot.
pub(crate) fn imbalance([inwards, outwards]: [f64; 2], time: f64) -> Option<String> {
    ((inwards - outwards).abs() > IMBALANCE * inwards.max(outwards)).then(|| {
        let [time, inwards, outwards] = [time, inwards, outwards].map(rounded);
        format!(
            "at t = {time} a flux of {inwards} comes in and one of {outwards} goes out, and no face \
             of domain.boundary is open for the rest; make one open, or make the two equal"
        )
    })
}

/// For each of a level's nodes along an axis, its share of each finest cell of a face.
type Shares = Vec<Vec<(usize, f64)>>;

/// With `goes_on`, the outermost cells reach on beyond the box.
fn shares(opening: Opening, grid: &Grid, axis: usize, goes_on: bool) -> Shares {
    let (given, own) = (&opening.setup.lattice, &grid.tier.lattice);
    let (count, sides) = (given.counts[axis] as i64, opening.setup.sides().0[axis]);
    let (first, width) = (
        given.cells(own.origin)[axis],
        own.spacing[axis] / given.spacing[axis],
    );
    let of_node = |index: i64| {
        let mut ends = [-0.5, 0.5].map(|by| first + (index as f64 + by) * width);
        if own.flat_axes()[axis] {
            ends = [opening.cell(axis, 0)[0], opening.cell(axis, count - 1)[1]];
        }
        for end in (0..2).filter(|&end| sides[end].is_wall()) {
            ends[end] = [ends[0].max(0.0), ends[1].min(count as f64 - 1.0)][end];
        }
        let mut near = ends.map(|end| end.round() as i64);
        if !given.periodic_axes()[axis] {
            near = near.map(|index| index.clamp(0, count - 1));
        }
        let share = |index: i64| {
            let mut cell = opening.cell(axis, index);
            for end in (0..2)
                .filter(|&end| goes_on && sides[end].leads_out() && index == [0, count - 1][end])
            {
                cell[end] = ends[end];
            }
            let overlap = (cell[1].min(ends[1]) - cell[0].max(ends[0])).max(0.0);
            (
                index.rem_euclid(count) as usize,
                overlap / (ends[1] - ends[0]),
            )
        };
        (near[0]..=near[1]).map(share).collect()
    };
    let extent = grid.layout.extent();
    (extent.low[axis]..extent.high[axis]).map(of_node).collect()
}

fn means<T>([along, up]: &[Shares; 2], row: usize, values: &[T]) -> Vec<T>
where
    T: Copy + Default + Add<Output = T> + Mul<f64, Output = T>,
{
    let mean = |along: &[(usize, f64)], up: &[(usize, f64)]| {
        let terms = up.iter().flat_map(|&(j, b)| {
            along
                .iter()
                .map(move |&(i, a)| values[j * row + i] * (a * b))
        });
        terms.fold(T::default(), T::add)
    };
    (up.iter()
        .flat_map(|up| along.iter().map(move |along| mean(along, up))))
    .collect()
}

fn inlet(
    opening: Opening,
    grid: &Grid,
    (profile, eddies): (&Profile, Option<Vec<DVec3>>),
    stream: DVec3,
) -> Inlet {
    let (Opening { axis, end, .. }, lateral) = (opening, opening.lateral());
    let shares = |goes_on| lateral.map(|along| shares(opening, grid, along, goes_on));
    let (whole, row) = (
        shares(opening.is_endless()),
        opening.nodes().counts()[lateral[0]],
    );
    let mut velocity = means(&whole, row, &profile.velocity);
    velocity.iter_mut().for_each(|of| of[axis] -= stream[axis]);
    let eddies = eddies.map_or_else(Vec::new, |of| means(&shares(false), row, &of));
    std::iter::zip(&mut velocity, eddies).for_each(|(mean, eddy)| *mean += eddy);
    let speeds = means(&whole, row, &profile.entering[0]);
    // A mean of its layers over a node's cell would stir a stratified fluid.
    let (nodes, ambient) = (grid.face(axis, end), Ambient::new(opening.setup, 0.0));
    let brought = |(number, fluxes): (usize, &Vec<f64>)| {
        let layers = nodes
            .iter()
            .map(|node| ambient.layer(number, grid.tier.lattice.position_at(node)));
        let each = means(&whole, row, fluxes)
            .into_iter()
            .zip(&speeds)
            .zip(layers);
        each.map(|((flux, speed), layer)| flux / speed + layer)
            .collect()
    };
    Inlet {
        axis,
        end,
        nodes,
        velocity,
        brought: profile.entering[1..]
            .iter()
            .enumerate()
            .map(brought)
            .collect(),
    }
}
