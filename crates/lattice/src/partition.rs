//! How boxes are cut into blocks and shared among ranks.

use crate::{Cubes, Region, hull_of};
use std::array::from_fn;
use std::ops::Range;

/// Rows are long for the vector units, and a block with its halo fits a core's share of the cache.
const LONGEST_SIDES: [usize; 3] = [128, 32, 32];
/// A small box is cut further, so that threads have work, but not into blocks that are mostly halo.
const FEWEST_BLOCKS: usize = 8;
const SHORTEST_SIDE: usize = 12;
const FEWEST_NODES: usize = 2048;
/// Blocks of unequal size even out when each rank has this many.
const BLOCKS_TO_DEAL: usize = 6;
/// The layers that a rank fetches across a cut, for weighing one grid of ranks against another.
const HALO: usize = 4;

/// The planes of constant z that `rank` holds when `ranks` share `planes` as slabs.
pub fn planes_of(rank: usize, ranks: usize, planes: usize) -> Range<usize> {
    planes * rank / ranks..planes * (rank + 1) / ranks
}

/// The blocks of a box, with z slowest, and the owner of each. Ranks beyond the grid own none.
/// Cuts lie a multiple of `grain` from the first node.
pub(crate) fn cut(extent: Region, ranks: usize, grain: usize) -> Vec<(Region, usize)> {
    let counts = extent.counts();
    let grid = grid_of_ranks(counts.map(|count| count / grain), ranks);
    let sides = from_fn(|axis| counts[axis].div_ceil(grid[axis]));
    cut_evenly(extent, [grid, blocks_a_rank(sides, FEWEST_BLOCKS)], grain)
}

/// The blocks of some boxes, made of whole cubes and in the order of their owners.
pub(crate) fn cut_all(boxes: &[Region], ranks: usize) -> Vec<Block> {
    let block = |(region, owner)| Block { region, owner };
    let grain = Cubes::SIDE as usize;
    if let [only] = boxes {
        return cut(*only, ranks, grain).into_iter().map(block).collect();
    }
    let nodes: usize = boxes.iter().map(Region::nodes).sum();
    let of_box = |region: &Region| {
        let fewest = BLOCKS_TO_DEAL * ranks * region.nodes() / nodes;
        cut_evenly(
            *region,
            [[1; 3], blocks_a_rank(region.counts(), fewest)],
            grain,
        )
    };
    let mut blocks = Vec::from_iter(boxes.iter().flat_map(of_box).map(block));
    deal(&mut blocks, 0..ranks);
    blocks.sort_by_key(|block| (block.owner, [2, 1, 0].map(|axis| block.region.low[axis])));
    blocks
}

/// Halves the blocks across their longest side, and each half again, until each rank has a part.
fn deal(blocks: &mut [Block], ranks: Range<usize>) {
    let hull = hull_of(blocks.iter().map(|block| block.region));
    let Some(hull) = hull.filter(|_| ranks.len() > 1) else {
        return (blocks.iter_mut()).for_each(|block| block.owner = ranks.start);
    };
    let axis = (0..3).max_by_key(|&axis| hull.counts()[axis]).unwrap_or(0);
    blocks.sort_by_key(|block| block.region.low[axis] + block.region.high[axis]);
    let (middle, nodes) = (ranks.len() / 2, |block: &Block| block.region.nodes());
    let due = blocks.iter().map(nodes).sum::<usize>() * middle / ranks.len();
    let mut dealt = 0;
    let fits = |block: &&Block| {
        dealt += nodes(block);
        dealt - nodes(block) / 2 <= due
    };
    let (first, second) = blocks.split_at_mut(blocks.iter().take_while(fits).count());
    deal(first, ranks.start..ranks.start + middle);
    deal(second, ranks.start + middle..ranks.end);
}

/// So many parts along each axis for each rank of a grid.
fn cut_evenly(
    extent: Region,
    [grid, parts]: [[usize; 3]; 2],
    grain: usize,
) -> Vec<(Region, usize)> {
    let counts = extent.counts();
    let all: [usize; 3] = from_fn(|axis| grid[axis] * parts[axis]);
    let block = |place: [i64; 3]| {
        let place = place.map(|i| i as usize);
        let ends = |beyond: usize| {
            from_fn(|axis| match place[axis] + beyond {
                last if last == all[axis] => extent.high[axis],
                part => extent.low[axis] + (counts[axis] / grain * part / all[axis] * grain) as i64,
            })
        };
        let [x, y, z] = from_fn(|axis| place[axis] / parts[axis]);
        let owner = (z * grid[1] + y) * grid[0] + x;
        (Region::new(ends(0), ends(1)), owner)
    };
    let blocks = Region::of_counts(all).iter().map(block);
    blocks.filter(|(region, _)| !region.is_empty()).collect()
}

/// The ranks along each axis that leave the busiest one the fewest nodes, its halo included.
fn grid_of_ranks(counts: [usize; 3], ranks: usize) -> [usize; 3] {
    let load = |grid: &[usize; 3]| {
        let sides: [usize; 3] = from_fn(|axis| counts[axis].div_ceil(grid[axis]));
        let nodes: usize = sides.iter().product();
        let cut_axes = (0..3).filter(|&axis| grid[axis] > 1);
        let halo: usize = cut_axes.map(|axis| 2 * HALO * nodes / sides[axis]).sum();
        // Fetching a node costs far less than working on it.
        16 * nodes + halo
    };
    let [nx, ny, nz] = counts.map(|count| count.max(1));
    let grids = (1..=ranks.min(nx))
        .flat_map(|x| (1..=(ranks / x).min(ny)).map(move |y| [x, y, (ranks / (x * y)).min(nz)]));
    grids.min_by_key(load).unwrap_or([1; 3])
}

fn blocks_a_rank(sides: [usize; 3], fewest: usize) -> [usize; 3] {
    // A thin box has room in the cache for longer sides.
    let stretch = (LONGEST_SIDES[1] / sides.into_iter().fold(usize::MAX, usize::min).max(1)).max(1);
    let longest = |axis: usize| LONGEST_SIDES[axis] * stretch.isqrt().min(4);
    let mut parts: [usize; 3] = from_fn(|axis| sides[axis].div_ceil(longest(axis)).max(1));
    let most = sides.iter().product::<usize>() / FEWEST_NODES / 2;
    while parts.iter().product::<usize>() < fewest.min(most + 1) {
        let side = |axis: usize| sides[axis] / parts[axis];
        let axis = if side(1) > side(2) { 1 } else { 2 };
        if side(axis) < 2 * SHORTEST_SIDE {
            break;
        }
        parts[axis] *= 2;
    }
    parts
}

/// A box of nodes that one rank owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// Its nodes.
    pub region: Region,
    /// The rank that holds their values.
    pub owner: usize,
}
