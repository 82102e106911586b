//! Which nodes a mesh encloses, found without the orientation of its triangles.

use crate::grid::{Grid, shell};
use crate::tree::Faces;
use glam::{DVec3, IVec3};
use rayon::prelude::*;

/// The flood keeps this many cells off the mesh, so it cannot pass a gap up to 1.1 cells wide.
const CLEARANCE: f64 = 0.75;
/// The gap between a node and the mesh is known up to this many cells.
pub(crate) const NEAR: f64 = 1.25;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Outside,
    Inside,
    Undecided,
}

pub(crate) struct Sides<'a> {
    pub faces: Faces<'a>,
    pub grid: Grid,
    /// The unsigned distance of each node, up to [`NEAR`] cells.
    pub gaps: Vec<f32>,
    sides: Vec<Side>,
    /// Whether the mesh has open edges, so that a ray may slip through it.
    leaky: bool,
}

impl<'a> Sides<'a> {
    pub fn new(faces: Faces<'a>, mut grid: Grid, leaky: bool) -> Self {
        // CAD faces often lie on nodes, and their edges on the lines between nodes.
        grid.origin += DVec3::new(0.538_174, 0.791_327, 0.316_859) * 1e-6 * grid.cell();
        let reach = NEAR * grid.cell();
        let gaps = grid.tabulate(&|index| {
            let place = grid.place(index);
            faces
                .foot(place, reach)
                .map_or(reach, |foot| foot.distance(place))
        });
        let clearance = (CLEARANCE * grid.cell()) as f32;
        let sides = gaps
            .iter()
            .map(|&gap| {
                if gap > clearance {
                    Side::Inside
                } else {
                    Side::Undecided
                }
            })
            .collect();
        let mut found = Self {
            faces,
            grid,
            gaps,
            sides,
            leaky,
        };
        found.flood();
        found.settle();
        found
    }

    pub fn is_outside(&self, index: usize) -> bool {
        self.sides[index] == Side::Outside
    }

    /// Whether a place near the mesh is in the open: whether it sees a node that is.
    pub fn is_open(&self, place: DVec3) -> bool {
        let nearest = ((place - self.grid.origin) / self.grid.spacing)
            .round()
            .as_ivec3();
        let mut around = shell(1)
            .chain(shell(2))
            .filter_map(|step| self.grid.index(nearest + step));
        around.any(|index| self.is_outside(index) && self.sees(place, 0.0, index))
    }

    fn sees(&self, place: DVec3, gap: f32, index: usize) -> bool {
        let target = self.grid.place(index);
        f64::from(gap + self.gaps[index]) > 1.001 * place.distance(target)
            || self.faces.hit(place, target).is_none()
    }

    /// Marks what can be reached from the grid's corner without coming near the mesh.
    fn flood(&mut self) {
        self.sides[0] = Side::Outside;
        let mut front = std::collections::VecDeque::from([IVec3::ZERO]);
        while let Some(node) = front.pop_front() {
            for next in IVec3::AXES
                .into_iter()
                .flat_map(|axis| [node + axis, node - axis])
            {
                if let Some(index) = self.grid.index(next)
                    && self.sides[index] == Side::Inside
                {
                    self.sides[index] = Side::Outside;
                    front.push_back(next);
                }
            }
        }
    }

    /// Decides the nodes near the mesh, round by round. Those left undecided are in thin parts.
    fn settle(&mut self) {
        let grid = self.grid;
        let mut asked: Vec<usize> = (0..grid.len())
            .filter(|&index| self.sides[index] == Side::Undecided)
            .collect();
        while !asked.is_empty() {
            let verdicts: Vec<Side> = (asked.par_iter())
                .map(|&index| {
                    self.vote(
                        grid.place(index),
                        self.gaps[index],
                        &mut grid.neighbours(index),
                    )
                })
                .collect();
            let mut next = Vec::new();
            asked
                .iter()
                .zip(&verdicts)
                .for_each(|(&index, &side)| self.sides[index] = side);
            for index in asked
                .into_iter()
                .filter(|&index| self.sides[index] != Side::Undecided)
            {
                next.extend(
                    grid.neighbours(index)
                        .filter(|&other| self.sides[other] == Side::Undecided),
                );
            }
            next.sort_unstable();
            next.dedup();
            asked = next;
        }
    }

    /// The side of most of the voters that can be seen from a place.
    fn vote(&self, place: DVec3, gap: f32, voters: &mut dyn Iterator<Item = usize>) -> Side {
        let (mut outside, mut inside, mut hidden) = (0, 0, 0);
        for voter in voters.filter(|&voter| self.sides[voter] != Side::Undecided) {
            match (self.is_outside(voter), self.sees(place, gap, voter)) {
                (true, true) => outside += 1,
                (true, false) => hidden += 1,
                (false, true) => inside += 1,
                (false, false) => {}
            }
        }
        // A thin part has no inside nodes to outvote what is seen through a crack.
        let glimpse = self.leaky && 3 * outside < hidden;
        if inside > outside {
            Side::Inside
        } else if outside > inside && !glimpse {
            Side::Outside
        } else {
            Side::Undecided
        }
    }
}
