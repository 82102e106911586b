//! Particles that have just left the nodes, spread block by block.

use super::reseed::{Carriers, Spread};
use crate::boundary::Side;
use crate::grid::surround::{MIRRORED, Surround, VELOCITY};
use crate::grid::{Grid, Vectors, on_block};
use crate::noise::{Noise, hashed_id, of_copy};
use crate::{Error, Increments, Result, agree};
use glam::DVec3;
use rles_filter::{Group, Patch};
use rles_lattice::{Face, Halo, Ranks, Region, fold, parallel, rows, with_scratch};
use std::array::from_fn;

/// How many times a block's own nodes its particles may be strewn over.
const MOST_SCATTER: f64 = 64.0;

/// Room is made at once for independent jumps of up to this many deviations.
const USUAL_JUMP: f64 = 4.5;

/// Particles are taken in strips this many nodes wide, whose footprints fit the nearest cache.
const STRIP: usize = 32;

/// The layers of particles whose images beyond a wall are spread too.
const IMAGES: usize = 4;

/// One particle from each node, or several copies of it.
pub(crate) struct Departed<'a> {
    pub ranks: &'a dyn Ranks,
    pub grid: &'a Grid,
    pub patches: &'a mut Vec<Patch>,
    pub departure: Departure<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Departure<'a> {
    pub carried: &'a Vectors,
    /// The cells that each has drifted, if any, and those that all have.
    pub drift: Option<&'a Vectors>,
    pub common_drift: DVec3,
    /// Of independent jumps, if they make any.
    pub noise: Option<Noise>,
    pub copies: usize,
    /// Of the kernel.
    pub sharpness: f32,
}

impl<'a> Carriers for Departed<'a> {
    fn spread(&mut self, jumps: Option<Increments>, sums: &mut Spread) -> Result<()> {
        let (grid, mut departure) = (self.grid, self.departure);
        departure.noise = jumps.and(departure.noise);
        let numbers = Vec::from_iter(grid.layout.own_numbers());
        let flat = grid.layout.flat_axes();
        (self.patches).resize_with(numbers.len(), || Patch::flat_along(flat));
        let tasks = numbers.into_iter().zip(self.patches.iter_mut());
        let wanted = |rank| {
            Vec::from_iter(
                grid.layout
                    .owned_by(rank)
                    .flat_map(|of| to_mirror(grid, of)),
            )
        };
        let halo = Halo::new(&grid.layout, Face::Nearest.all(), wanted);
        let gather = |v: &'a Vectors, kinds| grid.gather(self.ranks, &halo, v.each_ref(), kinds);
        let views = grid.sides.has_walls().then(|| {
            let drift = departure.drift.map(|drift| gather(drift, MIRRORED));
            (gather(departure.carried, VELOCITY), drift)
        });
        let spread = parallel::map(tasks, |(number, patch)| {
            let (block, mut spread) = (grid.block(number), |of: Cohort| {
                departure.spread(grid, of, patch)
            });
            match views.as_ref().zip(to_mirror(grid, block)) {
                Some((views, held)) => with_images(grid, (number, held), views, spread),
                None => spread(Cohort {
                    nodes: block,
                    held: block,
                    carried: on_block(departure.carried, number),
                    drift: departure.drift.map(|drift| on_block(drift, number)),
                }),
            }
        });
        agree(self.ranks, spread.into_iter().collect::<Result<()>>())?;
        let tiles = Vec::from_iter(self.patches.iter().map(Patch::tile));
        fold(self.ranks, &tiles, sums.each_mut());
        Ok(())
    }
}

/// The particles from some nodes, and their values on a region that holds those.
struct Cohort<'a> {
    nodes: Region,
    held: Region,
    carried: [&'a [f32]; 3],
    drift: Option<[&'a [f32]; 3]>,
}

/// The nodes to read for the images of a block's particles, if it touches a wall.
fn to_mirror(grid: &Grid, block: Region) -> Option<Region> {
    let layers =
        from_fn(|n| IMAGES * usize::from((0..2).any(|end| grid.meets_wall(&block, n, end))));
    (layers != [0; 3]).then(|| block.grown(layers))
}

/// Lends `work` a block's particles and their images, which move as in a mirror.
fn with_images<R>(
    grid: &Grid,
    (number, held): (usize, Region),
    (carried, drift): &([Surround; 3], Option<[Surround; 3]>),
    work: impl FnOnce(Cohort) -> R,
) -> R {
    let mut nodes = grid.block(number);
    for (axis, end, _) in grid.sides.each() {
        if grid.meets_wall(&grid.block(number), axis, end) {
            [&mut nodes.low, &mut nodes.high][end][axis] = [held.low, held.high][end][axis];
        }
    }
    with_scratch([held.nodes(); 6], |mut values| {
        for (view, values) in carried
            .iter()
            .chain(drift.iter().flatten())
            .zip(&mut values)
        {
            view.read(number, &held, values);
        }
        let [carried, moves] = [0, 3].map(|first| from_fn(|axis| &*values[first + axis]));
        work(Cohort {
            nodes,
            held,
            carried,
            drift: drift.as_ref().map(|_| moves),
        })
    })
}

/// A drift that all particles share, as whole cells and the rest.
struct Common {
    cells: [i64; 3],
    rest: [f32; 3],
    flat: [bool; 3],
}

impl Common {
    fn new(grid: &Grid, drift: DVec3) -> Self {
        let flat = grid.layout.flat_axes();
        let drift = DVec3::select(flat.into(), DVec3::ZERO, grid.wrapped(drift));
        Self {
            flat,
            cells: drift.round().as_i64vec3().to_array(),
            rest: (drift - drift.round()).as_vec3().to_array(),
        }
    }

    /// The nodes that a block's particles reach, with offsets in these ranges and such a jump.
    fn reach(&self, block: &Region, ranges: [[f32; 2]; 3], jump: f32) -> Region {
        let ends: [_; 3] = from_fn(|axis| match self.flat[axis] {
            true => [0, 1],
            false => Group::reach(ranges[axis].map(|end| end + self.rest[axis]), jump),
        });
        Region::new(
            from_fn(|axis| block.low[axis] + self.cells[axis] + ends[axis][0]),
            from_fn(|axis| block.high[axis] - 1 + self.cells[axis] + ends[axis][1]),
        )
    }
}

impl Departure<'_> {
    fn spread(&self, grid: &Grid, cohort: Cohort, patch: &mut Patch) -> Result<()> {
        let Cohort {
            nodes: block,
            held,
            carried,
            drift,
        } = cohort;
        let common = Common::new(grid, self.common_drift);
        let ranges = from_fn(|axis| {
            let moving = drift.filter(|_| !common.flat[axis]);
            moving.map_or([0.0; 2], |drift| rows::range(drift[axis]))
        });
        check_scatter(&block, ranges)?;
        let mut groups = Vec::new();
        patch.clear();
        for copy in 0..self.copies {
            let draws = self.noise.map(|noise| Draws {
                grid,
                fluid: grid.within(0, Side::is_wall),
                noise,
                copy,
            });
            let usual = self
                .noise
                .map_or(0.0, |of| USUAL_JUMP * of.deviation / grid.spacing());
            patch.make_room(common.reach(&block, ranges, usual as f32));
            for strip in strips(&block) {
                let length = strip.counts()[0];
                let a_row = length.div_ceil(Group::SIZE);
                groups.resize(a_row * strip.counts()[1], Group::default());
                for (first, groups) in strip.rows().zip(groups.chunks_mut(a_row)) {
                    let (mut row, start) = (Row(groups), held.offset(first));
                    let drift = drift.map(|drift| drift.map(|all| &all[start..][..length]));
                    row.fill(
                        first,
                        &common,
                        drift,
                        carried.map(|all| &all[start..][..length]),
                    );
                    if let Some(draws) = &draws {
                        let [x, y, z] = first;
                        let ranges = row.jump(|i| draws.of([x + i as i64, y, z]));
                        let (nodes, rest) = (strip.with_ends(1, y, y + 1), [0.0; 3]);
                        patch.make_room(Common { rest, ..common }.reach(&nodes, ranges, 0.0));
                    }
                }
                patch.add(&groups, self.sharpness);
            }
        }
        Ok(())
    }
}

/// The planes of each strip of a block in turn.
fn strips(block: &Region) -> impl Iterator<Item = Region> {
    (block.low[0]..block.high[0]).step_by(STRIP).flat_map(|x| {
        let strip = block.with_ends(0, x, block.high[0].min(x + STRIP as i64));
        (block.low[2]..block.high[2]).map(move |z| strip.plane(z))
    })
}

fn check_scatter(block: &Region, ranges: [[f32; 2]; 3]) -> Result<()> {
    let room = block.grown([8; 3]);
    let stretch = |axis: usize| {
        let [low, high] = ranges[axis];
        1.0 + f64::from(high.max(0.0) - low.min(0.0)) / room.counts()[axis] as f64
    };
    match (0..3).map(stretch).product::<f64>() <= MOST_SCATTER {
        true => Ok(()),
        false => Err(Error::Failed(
            "the step strews neighbouring particles far across the lattice; lower time.step, or \
             set it to auto"
                .to_owned(),
        )),
    }
}

/// What tells a node's particle from all others. On nested levels it is made of the node's
/// place alone, so that it stays as blocks come and go.
fn identity(grid: &Grid, node: [i64; 3]) -> u64 {
    match grid.is_nested() {
        true => hashed_id(node),
        false => grid.layout.extent().offset(node) as u64,
    }
}

/// The jumps of one copy of the particles, in cells.
struct Draws<'a> {
    grid: &'a Grid,
    /// The nodes that lie beyond no wall.
    fluid: Region,
    noise: Noise,
    copy: usize,
}

impl Draws<'_> {
    fn id(&self, node: [i64; 3]) -> u64 {
        of_copy(
            &self.grid.tier.lattice,
            self.copy,
            identity(self.grid, self.original(node).0),
        )
    }

    /// The node of which this one may be an image, and the signs that turn a vector there into its image.
    fn original(&self, mut node: [i64; 3]) -> ([i64; 3], DVec3) {
        let mut signs = DVec3::ONE;
        for axis in 0..3 {
            let nearest = node[axis].clamp(self.fluid.low[axis], self.fluid.high[axis] - 1);
            if nearest != node[axis] {
                (node[axis], signs[axis]) = (2 * nearest - node[axis], -1.0);
            }
        }
        (node, signs)
    }

    fn of(&self, node: [i64; 3]) -> [f32; 3] {
        let jump =
            self.original(node).1 * self.noise.of(self.id(node)) / self.grid.tier.lattice.spacing;
        jump.as_vec3().to_array()
    }
}

/// The particles from one row of a strip.
struct Row<'a>(&'a mut [Group]);

impl Row<'_> {
    fn fill(
        &mut self,
        first: [i64; 3],
        common: &Common,
        drift: Option<[&[f32]; 3]>,
        carried: [&[f32]; 3],
    ) {
        for (group, done) in self.0.iter_mut().zip((0..).step_by(Group::SIZE)) {
            group.count = Group::SIZE.min(carried[0].len() - done);
        }
        for axis in 0..3 {
            self.deal(carried[axis], |group| &mut group.values[axis]);
            match drift {
                Some(drift) => self.deal(drift[axis], |group| &mut group.offsets[axis]),
                None => (self.0.iter_mut()).for_each(|group| group.offsets[axis].fill(0.0)),
            }
            let (mut node, step) = (
                (first[axis] + common.cells[axis]) as i32,
                i32::from(axis == 0),
            );
            for group in &mut *self.0 {
                group.nodes[axis] = from_fn(|lane| node + step * lane as i32);
                group.offsets[axis] = group.offsets[axis].map(|offset| offset + common.rest[axis]);
                node += step * Group::SIZE as i32;
            }
        }
    }

    #[inline(always)]
    fn deal(&mut self, values: &[f32], place: impl Fn(&mut Group) -> &mut [f32; Group::SIZE]) {
        let (whole, rest) = values.as_chunks();
        for (group, values) in self.0.iter_mut().zip(whole) {
            *place(group) = *values;
        }
        if let Some(last) = self.0.get_mut(whole.len()) {
            *place(last) = from_fn(|lane| rest.get(lane).copied().unwrap_or(0.0));
        }
    }

    /// Moves each particle by its own jump, and gives the range of their offsets.
    fn jump(&mut self, jump_of: impl Fn(usize) -> [f32; 3]) -> [[f32; 2]; 3] {
        let mut ranges = [[f32::INFINITY, f32::NEG_INFINITY]; 3];
        for (number, group) in self.0.iter_mut().enumerate() {
            for lane in 0..group.count {
                let jump = jump_of(number * Group::SIZE + lane);
                for (axis, [low, high]) in ranges.iter_mut().enumerate() {
                    let offset = &mut group.offsets[axis][lane];
                    *offset += jump[axis];
                    (*low, *high) = (low.min(*offset), high.max(*offset));
                }
            }
        }
        ranges
    }
}
