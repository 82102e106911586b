//! Whose plane waves each target cell takes.
//!
//! The children of a parent form columns along an axis, each with a lower and an upper layer. A
//! column takes the waves of three by three columns from the parents below it, and from those above.

use glam::I8Vec3;

use super::task::{FamilyPair, Task};
use crate::harmonics::axes_across;
use crate::octree::{Cell, sides_of};
use crate::parallel;

/// The columns of a parent: a cell wide along the later axes, and two along the earlier ones.
#[inline(always)]
pub(super) fn columns(axis: usize) -> usize {
    4 >> axis
}

/// Where a child is in its parent.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    pub(super) column: u8,
    is_upper: bool,
    /// Its place in the layer.
    pub(super) child: u8,
}

impl Seat {
    #[inline(always)]
    pub(super) fn of(octant: u8, axis: usize) -> Self {
        Self {
            column: octant >> (axis + 1),
            is_upper: octant >> axis & 1 == 1,
            child: octant % (1 << axis),
        }
    }

    #[inline(always)]
    pub(super) fn layer(self) -> usize {
        self.is_upper.into()
    }
}

/// A source column that a target column takes.
pub(super) struct Term {
    /// Among those of all senders. Each has its columns that go up, and then those that go down.
    pub(super) column: u32,
    /// Which of the three by three it is.
    pub(super) neighbour: u8,
}

/// A target cell.
pub(super) struct Receiver {
    /// Counted within its task.
    pub(super) cell: u32,
    pub(super) seat: Seat,
    /// Where its column's terms from below start, where those from above start, and their end.
    pub(super) terms: [u32; 3],
}

/// What the cells of one task take along one axis.
pub(super) struct Route {
    pub(super) receivers: Vec<Receiver>,
    pub(super) terms: Vec<Term>,
}

#[derive(Default)]
pub(super) struct Routes {
    /// The source parents whose children act on any target by M2L.
    pub(super) senders: Vec<u32>,
    /// For each task, one for each axis.
    pub(super) of_tasks: Vec<[Route; 3]>,
}

impl Routes {
    pub(super) fn new(sources: &[Cell], targets: &[Cell], tasks: &[Task]) -> Self {
        let mut places = vec![0; sources.len()];
        for pair in tasks.iter().flat_map(|task| &task.family_pairs) {
            places[pair.source as usize] = 1;
        }
        let senders = (0..sources.len() as u32).filter(|&cell| places[cell as usize] == 1);
        let senders: Vec<_> = senders.collect();
        for (place, &parent) in (0..).zip(&senders) {
            places[parent as usize] = place;
        }
        let router = |axis| Router {
            axis,
            reaches: reaches(axis),
            sources,
            targets,
            places: &places,
        };
        let routers = [0, 1, 2].map(router);
        let routes = |task| routers.each_ref().map(|router| router.route(task));
        Self {
            senders,
            of_tasks: parallel::map(tasks.iter(), routes),
        }
    }
}

/// A source column that touches a target column, as seen along the axis.
struct Reach {
    octants: u8,
    column: u8,
    neighbour: u8,
}

/// For a parent on each side, the columns that each column reaches.
fn reaches(axis: usize) -> Vec<[Vec<Reach>; 4]> {
    let ([a, b], count) = (axes_across(axis), columns(axis) as u8);
    let place = |column: u8| sides_of(column << (axis + 1));
    let reach = |side: I8Vec3, target: u8, source: u8| {
        // A parent is two columns wide along the later axes, and one along the others.
        let step = side * (1 + place(count - 1)) + place(source) - place(target) + 1;
        let is_in = |octant: &u8| Seat::of(*octant, axis).column == source;
        ((0..3).contains(&step[a]) && (0..3).contains(&step[b])).then(|| Reach {
            octants: (0..8).filter(is_in).map(|octant| 1 << octant).sum(),
            column: source + if side[axis] > 0 { count } else { 0 },
            neighbour: (step[a] + 3 * step[b]) as u8,
        })
    };
    let of_side = |index: i8| {
        let side = I8Vec3::splat(index) / SIDE_DIGITS % 3 - 1;
        [0, 1, 2, 3].map(|target| {
            (0..count)
                .filter_map(|at| reach(side, target, at))
                .collect()
        })
    };
    (0..27).map(of_side).collect()
}

const SIDE_DIGITS: I8Vec3 = I8Vec3::new(1, 3, 9);

struct Router<'a> {
    axis: usize,
    reaches: Vec<[Vec<Reach>; 4]>,
    sources: &'a [Cell],
    targets: &'a [Cell],
    /// For each source cell, its place among the senders.
    places: &'a [u32],
}

impl Router<'_> {
    fn route(&self, task: &Task) -> Route {
        let mut receivers = Vec::with_capacity(task.cells.len());
        let mut terms = Vec::with_capacity(task.parents.len() * 18 * columns(self.axis));
        for pairs in task.family_pairs.chunk_by(|a, b| a.target == b.target) {
            let (mut column, mut bounds) = (None, [0; 3]);
            for (octant, child) in self.targets[pairs[0].target as usize].children() {
                let seat = Seat::of(octant, self.axis);
                if column.replace(seat.column) != Some(seat.column) {
                    bounds[0] = terms.len() as u32;
                    for (end, side) in bounds[1..].iter_mut().zip([-1, 1]) {
                        for pair in pairs.iter().filter(|pair| pair.side[self.axis] == side) {
                            self.add_terms(pair, seat.column, &mut terms);
                        }
                        *end = terms.len() as u32;
                    }
                }
                receivers.extend((bounds[0] < bounds[2]).then_some(Receiver {
                    cell: (child - task.cells.start) as u32,
                    seat,
                    terms: bounds,
                }));
            }
        }
        Route { receivers, terms }
    }

    fn add_terms(&self, pair: &FamilyPair, column: u8, terms: &mut Vec<Term>) {
        let (source, side) = (pair.source as usize, (pair.side + 1).dot(SIDE_DIGITS));
        let first = self.places[source] * 2 * columns(self.axis) as u32;
        for reach in &self.reaches[side as usize][usize::from(column)] {
            if reach.octants & self.sources[source].octants != 0 {
                terms.push(Term {
                    column: first + u32::from(reach.column),
                    neighbour: reach.neighbour,
                });
            }
        }
    }
}
