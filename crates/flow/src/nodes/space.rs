//! Where an unbounded flow needs particles.

use super::cells::{Cells, FURTHEST};
use super::grid::{Grid, REACH, Vectors, nodes_around, on_block, vector_at};
use super::vectors::{largest_over_blocks, of_blocks};
use crate::books::Books;
use crate::boundary::Side;
use crate::context::Context;
use crate::force::varies_in_space;
use crate::{Boundary, Error, Result, Setup, agree, rounded};
use glam::{DVec3, Vec3};
use rles_lattice::{Region, rows, with_scratch};

/// Vorticity is judged by its mean over cubes of this many nodes a side. That of noise, which is
/// the curl of a rough velocity, nearly cancels there.
const CUBE: usize = 4;

/// A mean below this share of the cube's rms is taken for what is left of noise.
const COHERENCE: f32 = 0.5;

/// A cube whose rms is above this share of the peak counts, however little its mean.
const STRONG: f32 = 0.01;

/// Vortex lines that an open face cuts induce a velocity with a curl, so the edge no longer fits the
/// flow inside. The seam shows as vorticity, of up to about this share of the strongest that is cut.
const SEAM: f32 = 0.03;

/// New blocks cost about as much as a step, so they are made for this many layers more than it needs.
const AHEAD: usize = 2;

/// The sums leave ripples of vorticity far from the flow, of about a thirtieth of their tolerance
/// times the peak. So that is at most this many times the threshold, or the ripples would get particles.
pub(crate) const TOLERANCE_OVER_THRESHOLD: f64 = 10.0;

/// Cells are dropped once this share of them is not needed, so that none comes and goes each step.
const SURPLUS: f64 = 0.1;

/// The edge, the layer next to it, and a usual step's travel.
const LEAST_MARGIN: usize = REACH + 3;

/// The cells that the flow needs whatever its vorticity: around bodies, along walls that may drag
/// it, and where a force may stir it.
fn pinned(setup: &Setup, time: f64, margin: usize) -> Result<Cells> {
    let sides = setup.sides();
    let (mut cells, home) = (Cells::none(&setup.lattice, sides), &setup.lattice);
    let whole = Region::of_counts(home.counts);
    for body in &setup.bodies {
        let nodes = nodes_around(home, body.bounds(time), super::bodies::LAYERS);
        cover(setup, &mut cells, nodes.grown([margin; 3]))?;
    }
    for (axis, end, _) in sides.each().filter(|face| face.2 == Side::NoSlip) {
        if !is_endless(setup, axis) {
            let at = [0, whole.high[axis] - 1][end];
            cover(
                setup,
                &mut cells,
                whole.with_ends(axis, at, at + 1).grown([margin; 3]),
            )?;
        }
    }
    if varies_in_space(&*setup.force) {
        cover(setup, &mut cells, whole.grown([margin; 3]))?;
    }
    Ok(cells)
}

/// The cells for a flow that starts from vorticity in these boxes.
pub(crate) fn around(setup: &Setup, boxes: &[[DVec3; 2]]) -> Result<Cells> {
    let mut cells = pinned(setup, 0.0, LEAST_MARGIN + AHEAD)?;
    for &corners in boxes {
        cover(
            setup,
            &mut cells,
            nodes_around(&setup.lattice, corners, LEAST_MARGIN),
        )?;
    }
    Ok(cells)
}

/// Whether a wall across this axis has no end.
fn is_endless(setup: &Setup, axis: usize) -> bool {
    (setup.sides().each()).any(|(other, _, side)| other != axis && side == Side::Unbounded)
}

/// Adds the cells of some nodes, unless they are too many to list.
fn cover(setup: &Setup, cells: &mut Cells, nodes: Region) -> Result<()> {
    check_count(setup, cells.nodes_to_cover(&nodes))?;
    cells.cover(&nodes);
    Ok(())
}

pub(crate) fn check_count(setup: &Setup, nodes: f64) -> Result<()> {
    let particles = nodes * setup.scheme.copies as f64;
    match particles <= setup.most_particles {
        true => Ok(()),
        false => Err(Error::Failed(format!(
            "the flow needs {} particles, and there is memory for {}; raise domain.threshold or \
             domain.spacing, make an axis open, or use more machines with MPI",
            rounded(particles),
            rounded(setup.most_particles.floor())
        ))),
    }
}

/// The blocks on some cells, or on one if there are none.
pub(crate) fn grid_of(cx: &Context, mut cells: Cells) -> Result<Grid> {
    if cells.count() == 0 {
        cells.cover(&Region::of_counts([1; 3]));
    }
    check_count(cx.setup, cells.nodes() as f64)?;
    let grid = Grid::sparse(cx.setup.lattice, cx.setup.sides(), cells, cx.ranks);
    let Region { low, high } = grid.layout.extent();
    match low.iter().chain(&high).all(|index| index.abs() < FURTHEST) {
        true => Ok(grid),
        false => Err(Error::Failed(
            "the flow reaches more than a billion spacings from the origin; move it nearer".into(),
        )),
    }
}

/// The layers that are kept around the vorticity: the edge, the layer next to it, and the next
/// step's travel.
fn margin(cx: &Context) -> usize {
    let speed = cx.books.frame.stream.abs().max_element() + cx.before.tops.speed;
    let travel =
        speed * cx.books.clock.free_step.max(cx.books.clock.dt) / cx.setup.lattice.mean_spacing();
    (REACH + 1 + travel.ceil().min(10.0) as usize).max(LEAST_MARGIN)
}

/// Other blocks for a flow whose vorticity is in units of `rate`, if the present ones will not do.
/// Where memory has no room for them the step ends on these, and the next is refused.
pub(super) fn next_grid(
    cx: &mut Context,
    grid: &Grid,
    [w, vorticity]: [&Vectors; 2],
    rate: f64,
) -> Result<Option<Grid>> {
    let peak = largest_over_blocks(cx.ranks, grid, |number| peak(on_block(vorticity, number)));
    let at_faces = |number| peak_at_open_faces(grid, number, on_block(vorticity, number));
    let cut_now = match grid.sides.has(Side::Open) {
        true => largest_over_blocks(cx.ranks, grid, at_faces),
        false => 0.0,
    };
    check_endless_walls(cx, cx.setup.threshold * peak * rate)?;
    let cut = cut_so_far(cx, grid, cut_now * rate) / rate;
    let test = Test {
        // What has left still counts, or the errors that it leaves behind would become the flow.
        peak: peak.max(cut) as f32,
        cut: cut as f32,
        fading: (cut / cut_now) as f32,
        threshold: cx.setup.threshold as f32,
        tolerance: cx.setup.pressure.tolerance as f32,
    };
    let cubes = of_blocks(grid, |number| {
        vortical(
            &grid.block(number),
            [w, vorticity].map(|of| on_block(of, number)),
            test,
        )
    });
    let (setup, ranks, time) = (cx.setup, cx.ranks, cx.books.clock.time);
    let within = |margin: usize| {
        let mut cells = agree(ranks, pinned(setup, time, margin))?;
        (cubes.iter().flatten()).for_each(|cubes| cells.cover(&cubes.grown([margin; 3])));
        cells.pool(ranks);
        Result::Ok(cells)
    };
    let mut next = within(margin(cx) + AHEAD)?;
    if let Some(present) = &grid.cells {
        let mut both = present.clone();
        both.add(&next);
        if next.count().max(1) as f64 > (1.0 - SURPLUS) * both.count() as f64 {
            if present.includes(&within(margin(cx))?) {
                return Ok(None);
            }
            next = both;
        }
        cx.books.ledger.nodes_needed = next.nodes() as f64;
        if check_count(cx.setup, cx.books.ledger.nodes_needed).is_err() {
            return Ok(None);
        }
    }
    grid_of(cx, next).map(Some)
}

fn peak(vorticity: [&[f32]; 3]) -> f64 {
    with_scratch([vorticity[0].len()], |[squares]| {
        rows::squares(squares, vorticity);
        rows::largest(squares).sqrt()
    })
}

/// The seams that a cut has left stay until the stream has carried them off.
fn cut_so_far(cx: &mut Context, grid: &Grid, now: f64) -> f64 {
    let Books {
        clock,
        frame,
        ledger,
    } = cx.books;
    let cells = grid
        .layout
        .extent()
        .counts()
        .into_iter()
        .fold(1, usize::max);
    let passed = clock.dt * frame.stream.length() / (cells as f64 * grid.spacing());
    ledger.cut = now.max(ledger.cut / (1.0 + passed));
    ledger.cut
}

/// Of a block's vorticity in the last layer that counts before an open face.
fn peak_at_open_faces(grid: &Grid, number: usize, vorticity: [&[f32]; 3]) -> f64 {
    let block = grid.block(number);
    let layers = grid.behind_open_faces(grid.edge_layers() + 1, &block);
    let nodes = layers.flat_map(|(_, nodes)| nodes.iter());
    let sizes = nodes.map(|node| vector_at(vorticity, block.offset(node)).length());
    sizes.fold(0.0, f64::max)
}

/// What tells a cube with vorticity from one with errors alone. All is in the grid's units.
#[derive(Clone, Copy)]
struct Test {
    peak: f32,
    /// The strongest vorticity that an open face has lately cut.
    cut: f32,
    /// That over what it cuts now.
    fading: f32,
    threshold: f32,
    /// Of the sums, which leave ripples of about this share of the speed.
    tolerance: f32,
}

impl Test {
    fn passes(self, mean: f32, rms: f32, speed: f32) -> bool {
        let least = (self.threshold * self.peak).max(self.tolerance * speed);
        // No seam is a greater jump than the speed that made it, which has faded with the cut.
        let seam = (SEAM * self.cut).min(self.fading * speed / CUBE as f32);
        let is_strong = rms > (STRONG.max(self.threshold) * self.peak).max(seam / COHERENCE);
        mean > least.max(seam).max(COHERENCE * rms) || is_strong
    }
}

/// The runs of cubes in a block that pass the test.
fn vortical(block: &Region, [w, vorticity]: [[&[f32]; 3]; 2], test: Test) -> Vec<Region> {
    let (length, mut found) = (block.counts()[0], Vec::<Region>::new());
    let starts = |axis: usize| (block.low[axis]..block.high[axis]).step_by(CUBE);
    let cut =
        |of: Region, axis: usize, at: i64| of.with_ends(axis, at, at + CUBE as i64).meet(block);
    with_scratch([length; 4], |mut sums| {
        for beam in starts(2).flat_map(|z| starts(1).map(move |y| cut(cut(*block, 2, z), 1, y))) {
            sums.iter_mut().for_each(|sums| sums.fill(0.0));
            for row in beam
                .rows()
                .map(|first| vorticity.map(|of| &of[block.offset(first)..]))
            {
                (0..3).for_each(|axis| rows::add(sums[axis], 1.0, row[axis]));
                rows::update(sums[3], row, |sum, [x, y, z]| sum + x * x + y * y + z * z);
            }
            for cube in starts(0).map(|x| cut(beam, 0, x)) {
                let along =
                    (cube.low[0] - block.low[0]) as usize..(cube.high[0] - block.low[0]) as usize;
                let mean =
                    |of: &&mut [f32]| of[along.clone()].iter().sum::<f32>() / cube.nodes() as f32;
                let [mean @ .., square] = sums.each_ref().map(mean);
                let speed = Vec3::from(w.map(|w| w[block.offset(cube.low)])).length();
                if test.passes(Vec3::from(mean).length(), square.sqrt(), speed) {
                    let follows =
                        |run: &&mut Region| run.high == [cube.low[0], cube.high[1], cube.high[2]];
                    match found.last_mut().filter(follows) {
                        Some(run) => run.high = cube.high,
                        None => found.push(cube),
                    }
                }
            }
        }
    });
    found
}

/// Far fluid that moves along a wall with no end would need particles all along it.
fn check_endless_walls(cx: &Context, least_vorticity: f64) -> Result<()> {
    let (setup, time) = (cx.setup, cx.books.clock.time);
    for (axis, end, _) in setup.sides().each().filter(|face| face.2 == Side::NoSlip) {
        let far = setup.lattice.origin + 1e6 * setup.lattice.spacing * (1.0 - DVec3::AXES[axis]);
        let wall = match &setup.boundaries[axis][end] {
            Boundary::Sliding(velocity) => velocity.at(far, time),
            _ => DVec3::ZERO,
        };
        let slip = ((wall - cx.books.frame.stream) * (1.0 - DVec3::AXES[axis])).length();
        let least = least_vorticity * CUBE as f64 * setup.lattice.mean_spacing();
        if is_endless(setup, axis) && slip > least.max(1e-9 * wall.length()) {
            return Err(Error::Input(format!(
                "domain.boundary: at t = {} the far fluid moves at {} past a wall that has no end, \
                 so its boundary layer would need endless particles; make the axes along the wall \
                 open or periodic, or let the wall slip, or slide with the stream",
                rounded(time),
                rounded(slip)
            )));
        }
    }
    Ok(())
}
