//! The cells of nested levels as one mesh with no cracks.
//!
//! A cell that touches a finer level is cut into pyramids and tetrahedra around its middle, or in a
//! plane into triangles, so that each of its faces meets its neighbour's corner to corner.

use super::unstructured::{Cells, Shape};
use rles_flow::{LevelCells, Region};
use std::array::from_fn;
use std::collections::HashMap;
use std::num::NonZeroU32;

/// Where a point's values come from.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// One of this rank's nodes, counted through the levels.
    Own(u32),
    /// Another rank's, by its place among those asked of that.
    Lent { rank: u16, place: u32 },
    /// The mean of so many points, from a place on in the list of such.
    Mean { first: u32, count: u8 },
}

/// A place in a cell, in halves of its sides.
type Half = [i64; 3];

/// This rank's part.
#[derive(Default)]
pub(super) struct Mesh {
    pub cells: Cells,
    pub points: Vec<Origin>,
    pub means: Vec<u32>,
    /// Of each rank, some nodes as their level, their block and their place there.
    pub asked: Vec<Vec<[usize; 3]>>,
    /// One past the point of each of this rank's nodes that has one.
    own: Vec<Option<NonZeroU32>>,
    /// Those of the others by level and place, in halves of a cell.
    others: HashMap<(usize, [i64; 3]), u32>,
}

/// A level, with how the finer one lies in it.
struct Tier<'a> {
    all: &'a [LevelCells],
    number: usize,
    /// The finer level's node at this one's node zero, and its cells along one of this level's.
    offset: [i64; 3],
    ratios: [i64; 3],
    /// Those that are not flat.
    axes: Vec<usize>,
}

/// A cell, and which of those around it lie under the finer level.
struct Cell<'a> {
    tier: &'a Tier<'a>,
    /// The block that has its lowest corner.
    block: usize,
    low: [i64; 3],
    is_covered: &'a dyn Fn([i64; 3]) -> bool,
}

/// Where each level's nodes begin among a rank's.
pub(super) fn first_node(levels: &[LevelCells], number: usize) -> usize {
    levels[..number].iter().map(|of| of.nodes.own_nodes()).sum()
}

/// Whether each node of a region lies in one of some others.
fn marked(region: &Region, others: impl Iterator<Item = Region>) -> Vec<bool> {
    let mut marks = vec![false; region.nodes()];
    for node in others.flat_map(|of| of.meet(region).iter()) {
        marks[region.offset(node)] = true;
    }
    marks
}

impl<'a> Tier<'a> {
    fn new(all: &'a [LevelCells], number: usize) -> Self {
        let (own, finer) = (&all[number].lattice, &all[number.saturating_sub(1)].lattice);
        let flat = all[number].nodes.flat_axes();
        Self {
            all,
            number,
            offset: finer.cells(own.origin).round().as_i64vec3().to_array(),
            ratios: (own.spacing / finer.spacing)
                .round()
                .as_i64vec3()
                .to_array(),
            axes: (0..3).filter(|&axis| !flat[axis]).collect(),
        }
    }

    fn covered(&self) -> impl Iterator<Item = Region> {
        let own =
            |corner: [i64; 3]| from_fn(|n| (corner[n] - self.offset[n]).div_euclid(self.ratios[n]));
        let finer = self.all[..self.number]
            .last()
            .into_iter()
            .flat_map(|of| &of.cells);
        finer.map(move |of| Region::new(own(of.low), own(of.high)))
    }
}

impl Cell<'_> {
    /// Whether the finer level has a node there.
    fn is_fine(&self, at: Half) -> bool {
        let around = Region::new(at.map(|of| (of - 1).div_euclid(2)), at.map(|of| of / 2 + 1));
        let is_on_node = (0..3).all(|axis| at[axis] * self.tier.ratios[axis] % 2 == 0);
        is_on_node && around.shifted(self.low).iter().any(self.is_covered)
    }
}

/// The places round a face from its first corner on, with `a` and `b` along its two axes.
const ROUND_A_FACE: [[i64; 2]; 8] = [
    [0, 0],
    [1, 0],
    [2, 0],
    [2, 1],
    [2, 2],
    [1, 2],
    [0, 2],
    [0, 1],
];

impl Mesh {
    pub fn new(levels: &[LevelCells]) -> Self {
        let mut this = Self {
            own: vec![None; first_node(levels, levels.len())],
            asked: vec![Vec::new(); levels.first().map_or(0, |of| of.nodes.ranks())],
            ..Self::default()
        };
        let mut numbers = Vec::new();
        for (number, level) in levels.iter().enumerate() {
            let tier = Tier::new(levels, number);
            level
                .nodes
                .own_numbers()
                .for_each(|block| this.add_block(&tier, block));
            numbers.resize(this.cells.count(), number as u8);
        }
        this.cells.levels = Some(numbers);
        (this.own, this.others) = Default::default();
        this
    }

    fn add_block(&mut self, tier: &Tier, block: usize) {
        let level = &tier.all[tier.number];
        let nodes = level.nodes.blocks()[block].region;
        let (around, shown) = (
            nodes.grown([1; 3]),
            marked(&nodes, level.cells.iter().copied()),
        );
        let covered = marked(&around, tier.covered());
        let near = marked(&nodes, tier.covered().map(|of| of.grown([1; 3])));
        let is_covered = &|cell| covered[around.offset(cell)];
        for (place, low) in nodes
            .iter()
            .enumerate()
            .filter(|&(place, low)| shown[place] && !is_covered(low))
        {
            let cell = &Cell {
                tier,
                block,
                low,
                is_covered,
            };
            match near[place] {
                true => self.add_cut(cell),
                false => self.add_whole(cell, false),
            }
        }
    }

    fn add_whole(&mut self, cell: &Cell, may_be_fine: bool) {
        let axes = &cell.tier.axes;
        let corner = |number: usize| {
            // VTK goes round each face, and not along x first.
            let (mut at, bits) = ([0; 3], number ^ (number >> 1 & 1));
            (axes.iter().enumerate())
                .for_each(|(bit, &axis)| at[axis] = 2 * (bits >> bit & 1) as i64);
            at
        };
        let mut corners = [0; 8];
        for (number, point) in corners[..1 << axes.len()].iter_mut().enumerate() {
            *point = self.point(cell, corner(number), may_be_fine);
        }
        let shape = [Shape::Line, Shape::Quad, Shape::Hexahedron][axes.len().max(1) - 1];
        self.cells
            .add(shape, corners[..1 << axes.len()].iter().copied());
    }

    fn add_cut(&mut self, cell: &Cell) {
        match cell.tier.axes[..] {
            [a, b] => {
                for polygon in self.face(cell, [a, b], [0; 3]) {
                    let shape = if polygon.len() == 3 {
                        Shape::Triangle
                    } else {
                        Shape::Quad
                    };
                    self.cells.add(shape, polygon);
                }
            }
            [_, _, _] => {
                let middle = self.mean(cell, [1; 3]);
                for (axis, end) in (0..6).map(|face| (face / 2, face % 2)) {
                    // Seen from the middle, the corners of a base run anticlockwise.
                    let axes = [1 + end, 2 - end].map(|turn| (axis + turn) % 3);
                    let first = from_fn(|n| 2 * (end * usize::from(n == axis)) as i64);
                    for base in self.face(cell, axes, first) {
                        let shape = if base.len() == 3 {
                            Shape::Tetrahedron
                        } else {
                            Shape::Pyramid
                        };
                        self.cells.add(shape, base.into_iter().chain([middle]));
                    }
                }
            }
            _ => self.add_whole(cell, true),
        }
    }

    /// The polygons of the face that spans two axes from a corner.
    fn face(&mut self, cell: &Cell, axes: [usize; 2], first: Half) -> Vec<Vec<u32>> {
        let at = |along: [i64; 2]| {
            let mut at = first;
            (at[axes[0]], at[axes[1]]) = (along[0], along[1]);
            at
        };
        let across = from_fn(|n| cell.low[n] + (first[n] - 1) * i64::from(!axes.contains(&n)));
        if cell.tier.axes.len() == 3 && (cell.is_covered)(across) {
            let [a, b] = axes.map(|axis| 2 / cell.tier.ratios[axis]);
            let firsts = (0..2)
                .step_by(a as usize)
                .flat_map(|i| (0..2).step_by(b as usize).map(move |j| [i, j]));
            let quad = |[i, j]: [i64; 2]| {
                [[i, j], [i + a, j], [i + a, j + b], [i, j + b]]
                    .map(|of| self.point(cell, at(of), true))
            };
            return firsts.map(quad).map(Vec::from).collect();
        }
        let exists = |along: &[i64; 2]| !along.contains(&1) || cell.is_fine(at(*along));
        let ring = Vec::from_iter(
            ROUND_A_FACE
                .into_iter()
                .filter(exists)
                .map(|of| self.point(cell, at(of), true)),
        );
        if ring.len() == 4 {
            return vec![ring];
        }
        let middle = self.mean(cell, at([1, 1]));
        (0..ring.len())
            .map(|i| vec![ring[i], ring[(i + 1) % ring.len()], middle])
            .collect()
    }

    /// The point in the middle of a face or a cell.
    fn mean(&mut self, cell: &Cell, at: Half) -> u32 {
        let key = (cell.tier.number, from_fn(|n| 2 * cell.low[n] + at[n]));
        if let Some(&known) = self.others.get(&key) {
            return known;
        }
        let corners = Region::new(at.map(|of| of / 2), at.map(|of| (of + 1) / 2 + 1));
        let first = self.means.len() as u32;
        for corner in corners.iter() {
            let point = self.point(cell, corner.map(|of| 2 * of), true);
            self.means.push(point);
        }
        let count = corners.nodes() as u8;
        let point = self.add_point(Origin::Mean { first, count });
        // Only a face is shared with another cell.
        if count < 8 {
            self.others.insert(key, point);
        }
        point
    }

    fn add_point(&mut self, origin: Origin) -> u32 {
        self.points.push(origin);
        self.points.len() as u32 - 1
    }

    /// The point of the finest node at a place in a cell.
    fn point(&mut self, cell: &Cell, at: Half, may_be_fine: bool) -> u32 {
        let (tier, halves): (_, Half) = (cell.tier, from_fn(|n| 2 * cell.low[n] + at[n]));
        let (number, node) = match may_be_fine && cell.is_fine(at) {
            true => (
                tier.number - 1,
                from_fn(|n| tier.offset[n] + halves[n] * tier.ratios[n] / 2),
            ),
            false => (tier.number, halves.map(|of| of / 2)),
        };
        let nodes = &tier.all[number].nodes;
        let block = match number == tier.number && nodes.blocks()[cell.block].region.contains(node)
        {
            true => cell.block,
            false => nodes.meeting(&Region::of_node(node))[0],
        };
        let (rank, place) = (
            nodes.blocks()[block].owner,
            nodes.blocks()[block].region.offset(node),
        );
        if let Some(places) = nodes.place_of(block) {
            let own = first_node(tier.all, number) + places.start + place;
            let known = self.own[own].map(|of| of.get() - 1);
            let point = known.unwrap_or_else(|| self.add_point(Origin::Own(own as u32)));
            self.own[own] = NonZeroU32::new(point + 1);
            return point;
        }
        let key = (number, node.map(|of| 2 * of));
        self.others.get(&key).copied().unwrap_or_else(|| {
            self.asked[rank].push([number, block, place]);
            let place = self.asked[rank].len() as u32 - 1;
            let point = self.add_point(Origin::Lent {
                rank: rank as u16,
                place,
            });
            self.others.insert(key, point);
            point
        })
    }
}
