//! How a dense box is cut into blocks and shared among ranks.

use crate::Region;
use std::array::from_fn;
use std::ops::Range;

/// Rows are long for the vector units, and a block with its halo fits a core's share of the cache.
const LONGEST_SIDES: [usize; 3] = [128, 32, 32];
/// A small box is cut further, so that threads have work, but not into blocks that are mostly halo.
const FEWEST_BLOCKS: usize = 8;
const SHORTEST_SIDE: usize = 12;
/// The layers that a rank fetches across a cut, for weighing one grid of ranks against another.
const HALO: usize = 4;

/// The planes of constant z that `rank` holds when `ranks` share `planes` as slabs.
pub fn planes_of(rank: usize, ranks: usize, planes: usize) -> Range<usize> {
    planes * rank / ranks..planes * (rank + 1) / ranks
}

/// The blocks of a box, with z slowest, and the owner of each. Ranks beyond the grid own none.
pub(crate) fn cut(extent: Region, ranks: usize) -> Vec<(Region, usize)> {
    let counts = extent.counts();
    let grid = grid_of_ranks(counts, ranks);
    let parts = blocks_a_rank(from_fn(|axis| counts[axis].div_ceil(grid[axis])));
    let all: [usize; 3] = from_fn(|axis| grid[axis] * parts[axis]);
    let block = |place: [i64; 3]| {
        let place = place.map(|i| i as usize);
        let ends = |beyond: usize| {
            from_fn(|axis| {
                extent.low[axis] + (counts[axis] * (place[axis] + beyond) / all[axis]) as i64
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

fn blocks_a_rank(sides: [usize; 3]) -> [usize; 3] {
    let mut parts: [usize; 3] = from_fn(|axis| sides[axis].div_ceil(LONGEST_SIDES[axis]).max(1));
    while parts.iter().product::<usize>() < FEWEST_BLOCKS {
        let side = |axis: usize| sides[axis] / parts[axis];
        let axis = if side(1) > side(2) { 1 } else { 2 };
        if side(axis) < 2 * SHORTEST_SIDE {
            break;
        }
        parts[axis] *= 2;
    }
    parts
}
