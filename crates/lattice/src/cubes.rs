//! A few large boxes that hold some wanted nodes.

use crate::{Region, hull_of, joined};
use std::array::from_fn;

/// What a box's halo costs, as cubes added to each of its sides.
const HALO: f64 = 1.0;

/// A lattice in cubes of a few nodes, of which boxes are made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cubes {
    /// The first node of cube zero. It lies on a multiple of the side from the low bound, if that is near.
    pub anchor: [i64; 3],
    /// All the nodes that can exist. The last cube along an axis takes those that are left over.
    pub bounds: Region,
    /// The axes along which the bounds are the period.
    pub periodic: [bool; 3],
}

impl Cubes {
    /// The nodes along a cube's side.
    pub const SIDE: i64 = 4;

    /// The parts of a region that lie within the bounds, with periodic images brought back in.
    pub fn wrapped(&self, region: &Region) -> Vec<Region> {
        let mut parts = vec![*region];
        for axis in (0..3).filter(|&axis| self.periodic[axis]) {
            let (low, high) = (self.bounds.low[axis], self.bounds.high[axis]);
            let (period, length) = (high - low, region.counts()[axis] as i64);
            let start = low + (region.low[axis] - low).rem_euclid(period);
            let spans = match length >= period {
                true => [[low, high], [low, low]],
                false => [[start, start + length], [low, start + length - period]],
            };
            let images = |part: &Region| spans.map(|[from, to]| part.with_ends(axis, from, to));
            parts = parts.iter().flat_map(images).collect();
        }
        let within = parts.iter().map(|part| part.meet(&self.bounds));
        within.filter(|part| !part.is_empty()).collect()
    }

    /// Boxes of whole cubes that do not overlap, and hold all the wanted nodes. They hold more where
    /// that costs less than the halos of smaller boxes would.
    pub fn boxes_around(&self, wanted: &[Region]) -> Vec<Region> {
        let parts = wanted.iter().flat_map(|region| self.wrapped(region));
        let cubes = joined(parts.map(|part| self.cubes_of(&part)).collect());
        let boxes = joined(cheapest(cubes).0);
        boxes.iter().map(|cubes| self.nodes_of(cubes)).collect()
    }

    fn last_cube(&self, axis: usize) -> i64 {
        let [first, end] = [self.bounds.low, self.bounds.high]
            .map(|corner| (corner[axis] - self.anchor[axis]).div_euclid(Self::SIDE));
        (end - 1).max(first)
    }

    fn cubes_of(&self, nodes: &Region) -> Region {
        let cube = |axis: usize, node: i64| {
            ((node - self.anchor[axis]).div_euclid(Self::SIDE)).min(self.last_cube(axis))
        };
        Region::new(
            from_fn(|axis| cube(axis, nodes.low[axis])),
            from_fn(|axis| cube(axis, nodes.high[axis] - 1) + 1),
        )
    }

    fn nodes_of(&self, cubes: &Region) -> Region {
        let first = |axis: usize, cube: i64| match cube > self.last_cube(axis) {
            true => self.bounds.high[axis],
            false => self.anchor[axis] + cube * Self::SIDE,
        };
        let corner = |of: [i64; 3]| from_fn(|axis| first(axis, of[axis]));
        Region::new(corner(cubes.low), corner(cubes.high)).meet(&self.bounds)
    }
}

/// Boxes around some regions, which may overlap, and their cost: one box, or the best for each half.
fn cheapest(regions: Vec<Region>) -> (Vec<Region>, f64) {
    let Some(hull) = hull_of(regions.iter().copied()) else {
        return (Vec::new(), 0.0);
    };
    let counts = hull.counts();
    let whole = (counts.iter()).fold(1.0, |cost, &count| cost * (count as f64 + HALO));
    // Among equals the last axis is cut, which keeps the rows long.
    let axis = (0..3).max_by_key(|&axis| counts[axis]).unwrap_or(0);
    if counts[axis] < 4 || regions.contains(&hull) {
        return (vec![hull], whole);
    }
    let cut = widest_gap(&regions, axis).unwrap_or(hull.low[axis] + counts[axis] as i64 / 2);
    let halves = [[hull.low[axis], cut], [cut, hull.high[axis]]];
    let [(first, of_first), (second, of_second)] = halves.map(|[low, high]| {
        let half = hull.with_ends(axis, low, high);
        cheapest(joined(regions.iter().map(|of| of.meet(&half)).collect()))
    });
    match of_first + of_second < whole {
        true => ([first, second].concat(), of_first + of_second),
        false => (vec![hull], whole),
    }
}

/// The end of the longest stretch along an axis that no region reaches into.
fn widest_gap(regions: &[Region], axis: usize) -> Option<i64> {
    let span = |of: &Region| Region::of_counts([1; 3]).with_ends(0, of.low[axis], of.high[axis]);
    let spans = joined(regions.iter().map(span).collect());
    let widest = (spans.array_windows()).max_by_key(|[a, b]| b.low[0] - a.high[0]);
    widest.map(|[_, after]| after.low[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Layout, on_ranks};

    #[test]
    fn boxes_hold_each_wanted_node_once_and_ranks_share_them_evenly() {
        let bounds = Region::new([0, -9999, 0], [53, 9999, 37]);
        for periodic in [[true, false, true], [false; 3]] {
            let cubes = Cubes {
                anchor: [0, 7, 0],
                bounds,
                periodic,
            };
            let wanted = Vec::from_iter((0..40).map(|i: i64| {
                Region::of_counts([19, 30, 15]).shifted([i * 7 % 64 - 9, i * i - 600, i * 5 % 32])
            }));
            let boxes = cubes.boxes_around(&wanted);
            let shares = on_ranks(3, |ranks| {
                let layout = Layout::of_boxes(bounds, periodic, &boxes, &*ranks);
                let parts = wanted.iter().flat_map(|region| cubes.wrapped(region));
                for node in parts.flat_map(|part| part.iter()).step_by(7) {
                    assert_eq!(layout.meeting(&Region::of_node(node)).len(), 1, "{node:?}");
                }
                let has_gaps = |region: &Region| !layout.gaps(region).is_empty();
                assert_eq!(wanted.iter().any(has_gaps), !periodic[0]);
                assert!(layout.nodes() < 3 * wanted.iter().map(Region::nodes).sum::<usize>());
                layout.own_nodes() as f64 / layout.nodes() as f64
            });
            assert!(shares.iter().all(|share| (0.28..0.39).contains(share)));
        }
    }
}
