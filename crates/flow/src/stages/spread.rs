//! Particles that have just left the nodes, spread block by block.

use super::reseed::{Carriers, Spread};
use crate::boundary::Side;
use crate::grid::surround::{MIRRORED, Surround, VELOCITY};
use crate::grid::{Grid, Vectors, on_block};
use crate::noise::{Noise, hashed_id, of_copy};
use crate::{Error, Increments, Result, agree};
use glam::DVec3;
use rles_filter::{Departures, NodalSums};
use rles_lattice::{Face, Halo, Ranks, Region, fold, parallel, rows, with_scratch};
use std::array::from_fn;

/// How many times a block's own nodes its particles may be strewn over.
const MOST_SCATTER: f64 = 64.0;

/// The layers of particles whose images beyond a wall are spread too.
const IMAGES: usize = 4;

/// One particle from each node, or several copies of it.
pub(crate) struct Departed<'a> {
    pub ranks: &'a dyn Ranks,
    pub grid: &'a Grid,
    pub patches: &'a mut Vec<NodalSums>,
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
        (self.patches).resize_with(numbers.len(), NodalSums::default);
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
        let spread = parallel::map_by_size(
            tasks,
            |task| grid.block(task.0).nodes(),
            |(number, patch)| {
                patch.clear();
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
            },
        );
        agree(self.ranks, spread.into_iter().collect::<Result<()>>())?;
        let tiles = Vec::from_iter(self.patches.iter().map(NodalSums::channels));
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

impl Departure<'_> {
    fn spread(&self, grid: &Grid, cohort: Cohort, sums: &mut NodalSums) -> Result<()> {
        let flat = grid.layout.flat_axes();
        let common = DVec3::select(flat.into(), DVec3::ZERO, grid.wrapped(self.common_drift));
        let (cells, rest) = (
            common.round().as_i64vec3(),
            (common - common.round()).as_vec3(),
        );
        let mut add = |offsets: [&[f32]; 3]| {
            let ranges = from_fn(|n| {
                if flat[n] {
                    [0.0; 2]
                } else {
                    rows::range(offsets[n])
                }
            });
            check_scatter(&cohort.nodes, ranges)?;
            let particles = Departures {
                nodes: cohort.nodes,
                held: cohort.held,
                values: cohort.carried,
                offsets,
                ranges,
                common: (cells.to_array(), rest.to_array()),
                flat,
            };
            sums.add(&particles, self.sharpness);
            Ok(())
        };
        if let (Some(drift), None) = (cohort.drift, self.noise) {
            return (0..self.copies).try_for_each(|_| add(drift));
        }
        with_scratch([cohort.held.nodes(); 3], |mut offsets| {
            (0..self.copies).try_for_each(|copy| {
                for (axis, offsets) in offsets.iter_mut().enumerate() {
                    match cohort.drift {
                        Some(drift) => offsets.copy_from_slice(drift[axis]),
                        None => offsets.fill(0.0),
                    }
                }
                if let Some(noise) = self.noise {
                    let fluid = grid.within(0, Side::is_wall);
                    let draws = Draws {
                        grid,
                        fluid,
                        noise,
                        copy,
                    };
                    for node in cohort.nodes.iter() {
                        let (place, jump) = (cohort.held.offset(node), draws.of(node));
                        (0..3).for_each(|axis| offsets[axis][place] += jump[axis]);
                    }
                }
                add(offsets.each_ref().map(|of| &**of))
            })
        })
    }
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
