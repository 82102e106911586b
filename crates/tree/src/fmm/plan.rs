//! Which cells act on which, and how: the work of a sum, cut into tasks.
//!
//! The target tree is walked a level at a time. Each cell carries the source cells that touch it:
//! those of its level, and coarser leaves. The source cells may belong to several trees, one a rank.

use std::ops::Range;

use glam::I8Vec3;

use super::task::{CellPair, FamilyPair, Task};
use crate::octree::{Cell, Grid, Octree, each_octant, sides_of};
use crate::parallel;

/// A source cell that touches a target cell.
#[derive(Clone, Copy)]
struct Link {
    cell: u32,
    /// On which side of the target it lies, on each axis.
    side: I8Vec3,
    /// The periods by which it is moved.
    image: I8Vec3,
}

/// A target cell that has children, with what touches it.
struct Parent {
    cell: usize,
    links: Vec<Link>,
}

pub(super) struct Planner<'a> {
    pub(super) grid: &'a Grid,
    pub(super) sources: &'a Octree,
    pub(super) targets: &'a Octree,
    /// The top cells of all source trees.
    pub(super) source_tops: &'a [u32],
    /// Source cells below this index are the target cells, so a pair of them is summed only once.
    pub(super) mutual_cells: usize,
    /// A leaf with this many points, or fewer, is cheaper to sum than its expansion.
    pub(super) few_points: u32,
    /// The most points in a leaf, unless the core keeps it from being split.
    pub(super) capacity: usize,
}

/// The octants that lie against the given sides of their parent.
pub(super) fn octants_at(side: I8Vec3) -> u8 {
    let along = |side: i8, high: u8| [!high, 0xFF, high][(side + 1) as usize];
    along(side.x, 0b1010_1010) & along(side.y, 0b1100_1100) & along(side.z, 0b1111_0000)
}

impl Planner<'_> {
    /// The tasks, in the order of their cells.
    pub(super) fn tasks(&self) -> Vec<Task> {
        let mut tasks = Vec::new();
        let mut planned = self.top_tasks();
        // Larger tasks fill the lanes better, and more tasks feed more threads.
        let families = (self.targets.own_cells() / 512).clamp(8, 64) / 8 * 8;
        while !planned.is_empty() {
            let mut parents = Vec::new();
            for (mut task, more) in planned {
                task.cut_into_parts(&self.targets.cells, self.capacity);
                tasks.push(task);
                parents.extend(more);
            }
            planned = parallel::map(parents.chunks(families), |parents| {
                self.family_task(parents)
            });
        }
        super::task::assign_slots(&mut tasks);
        tasks
    }

    fn top_tasks(&self) -> Vec<(Task, Vec<Parent>)> {
        const CELLS_A_TASK: usize = 16;
        let mut at_place = vec![Vec::new(); self.grid.top_count()];
        for &cell in self.source_tops {
            at_place[self.sources.cells[cell as usize].top as usize].push(cell);
        }
        let (grid, tops) = (self.grid, self.targets.top_cells());
        let plan = |start: usize| {
            let cells = start..tops.end.min(start + CELLS_A_TASK);
            let (mut task, mut parents) = (self.empty_task(cells.clone()), Vec::new());
            for cell in cells {
                let mut links = Vec::new();
                for (step, top, image) in grid.neighbours(self.targets.cells[cell].top) {
                    let (side, image) = (step.signum().as_i8vec3(), image.as_i8vec3());
                    let there = &at_place[top as usize];
                    links.extend(there.iter().map(|&cell| Link { cell, side, image }));
                }
                self.settle(cell, &links, &mut task, &mut parents);
            }
            task.finish();
            (task, parents)
        };
        parallel::map(tops.clone().step_by(CELLS_A_TASK), plan)
    }

    fn empty_task(&self, cells: Range<usize>) -> Task {
        let mut leaves = self.targets.cells[cells.clone()]
            .iter()
            .filter(|cell| cell.is_leaf())
            .map(Cell::slots);
        let first = leaves.next().unwrap_or_default();
        let slots = first.start..leaves.next_back().map_or(first.end, |last| last.end);
        Task::new(cells.clone(), self.targets.cells[cells.start].level, slots)
    }

    /// The work for the children of some consecutive parents.
    fn family_task(&self, parents: &[Parent]) -> (Task, Vec<Parent>) {
        let [first, last] = [&parents[0], &parents[parents.len() - 1]]
            .map(|parent| &self.targets.cells[parent.cell]);
        let mut task = self.empty_task(first.child_range().start..last.child_range().end);
        let (mut next_parents, mut links) = (Vec::new(), Vec::new());
        for parent in parents {
            let target = parent.cell as u32;
            task.parents.push(target);
            for link in &parent.links {
                if link.side != I8Vec3::ZERO && !self.sources.cells[link.cell as usize].is_leaf() {
                    task.family_pairs.push(FamilyPair {
                        target,
                        source: link.cell,
                        side: link.side,
                    });
                }
            }
            for (octant, child) in self.targets.cells[parent.cell].children() {
                links.clear();
                for link in &parent.links {
                    self.hand_down(link, octant, child, &mut links, &mut task);
                }
                self.settle(child, &links, &mut task, &mut next_parents);
            }
        }
        task.finish();
        (task, next_parents)
    }

    /// Passes what touches a parent to one child. Source children that do not touch it are M2L's.
    #[inline]
    fn hand_down(
        &self,
        link: &Link,
        octant: u8,
        child: usize,
        links: &mut Vec<Link>,
        task: &mut Task,
    ) {
        let (source, target) = (
            &self.sources.cells[link.cell as usize],
            &self.targets.cells[child],
        );
        let touches = octants_at(link.side) >> octant & 1 == 1;
        if source.is_leaf() {
            if touches || self.is_small_leaf(target) {
                links.push(*link);
            } else {
                task.point_sources.push(CellPair {
                    target: child as u32,
                    source: link.cell,
                    image: link.image,
                });
            }
        } else if touches {
            let base = link.side * 2 - sides_of(octant);
            for other in each_octant(source.octants & octants_at(-link.side)) {
                links.push(Link {
                    cell: source.child(other) as u32,
                    side: base + sides_of(other),
                    image: link.image,
                });
            }
        }
    }

    fn is_small_leaf(&self, cell: &Cell) -> bool {
        (1..=self.few_points).contains(&cell.count)
    }

    /// Lists the near field of a leaf, or keeps a parent's links for the next level.
    fn settle(&self, cell: usize, links: &[Link], task: &mut Task, parents: &mut Vec<Parent>) {
        if !self.targets.cells[cell].is_leaf() {
            return parents.push(Parent {
                cell,
                links: links.to_vec(),
            });
        }
        for link in links {
            self.meet(cell, link, true, task);
        }
        task.end_leaf(cell);
    }

    /// Follows a source cell down beside a leaf, until its parts are leaves or apart from it.
    fn meet(&self, leaf: usize, link: &Link, touches: bool, task: &mut Task) {
        let index = link.cell as usize;
        let source = &self.sources.cells[index];
        if touches && !source.is_leaf() {
            let touching = octants_at(-link.side);
            for (octant, child) in source.children() {
                self.meet(
                    leaf,
                    &Link {
                        cell: child as u32,
                        ..*link
                    },
                    touching >> octant & 1 == 1,
                    task,
                );
            }
        } else if source.count == 0 || !(touches || self.is_small_leaf(source)) {
            task.multipole_sources.push(CellPair {
                target: leaf as u32,
                source: link.cell,
                image: link.image,
            });
        } else if index >= self.mutual_cells {
            task.add_near(source.slots(), link.image, false);
        } else {
            // The finer leaf takes the pair, since its frame keeps more digits; then the earlier.
            let turn = |cell: usize, image: I8Vec3| {
                (
                    u8::MAX - self.targets.cells[cell].level,
                    cell,
                    image.to_array(),
                )
            };
            if turn(leaf, I8Vec3::ZERO) < turn(index, link.image) {
                task.add_near(source.slots(), link.image, true);
            }
        }
    }
}
