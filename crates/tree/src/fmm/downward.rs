//! The local expansions, after M2L: P2L on every level at once, and L2L from the top down.

use super::layout::Scene;
use super::operators::Operators;
use super::task::{CellPair, Task};
use super::upward::{add_leaves, families_in_lanes};
use crate::harmonics::{Basis, FamilyRoom, Side};
use crate::octree::Cell;
use crate::parallel;
use crate::simd::{Kernel, Real, Scratch, Vector};
use crate::slices::{pieces, pieces_of_each};

/// Adds to each cell's local expansions the field of the coarser leaves that its parent touches.
pub(super) fn add_coarser_leaves<T: Real>(
    scene: &Scene<T>,
    basis: &Basis<T>,
    tasks: &[Task],
    locals: &mut [Vec<T>],
) {
    let lengths = tasks.iter().map(|task| task.cells.len() * basis.stride);
    let locals = pieces_of_each(locals.iter_mut().map(Vec::as_mut_slice), lengths);
    parallel::each(tasks.iter().zip(locals), |(task, mut locals)| {
        scene.simd.run(CoarserLeaves {
            scene,
            basis,
            task,
            locals: &mut locals,
        });
    });
}

/// Adds each cell's local expansion to its children's.
pub(super) fn downward_pass<T: Real>(
    scene: &Scene<T>,
    operators: &Operators<T>,
    tasks: &[Task],
    locals: &mut [T],
) {
    let width = operators.basis.stride;
    for tasks in tasks.chunk_by(|a, b| a.level == b.level).skip(1) {
        let (parents, rest) = locals.split_at_mut(tasks[0].cells.start * width);
        let children = pieces(rest, tasks.iter().map(|task| task.cells.len() * width));
        parallel::each(tasks.iter().zip(children), |(task, locals)| {
            scene.simd.run(Downward {
                cells: &scene.targets.cells,
                operators,
                task,
                parents,
                locals,
            });
        });
    }
}

struct CoarserLeaves<'a, 'b, T> {
    scene: &'a Scene<'a, T>,
    basis: &'a Basis<T>,
    task: &'a Task,
    /// For each potential.
    locals: &'a mut [&'b mut [T]],
}

impl<T: Real> Kernel<T> for CoarserLeaves<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (scene, basis, task) = (self.scene, self.basis, self.task);
        let mut scratch = Scratch::borrow();
        let room = scratch.room::<V>(basis.room_to_expand());
        for pairs in task.point_sources.chunk_by(|a, b| a.target == b.target) {
            let target = pairs[0].target as usize;
            let leaf = |pair: &CellPair| (&scene.sources.cells[pair.source as usize], pair.image);
            let about = (&scene.targets.cells[target], Side::Outside);
            let into = (&mut *self.locals, target - task.cells.start);
            add_leaves(scene, basis, pairs.iter().map(leaf), about, into, room);
        }
    }
}

struct Downward<'a, T> {
    cells: &'a [Cell],
    operators: &'a Operators<T>,
    task: &'a Task,
    parents: &'a [T],
    locals: &'a mut [T],
}

impl<T: Real> Kernel<T> for Downward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (basis, first) = (&self.operators.basis, self.task.cells.start);
        let mut scratch = Scratch::borrow();
        let mut room = FamilyRoom::new(scratch.room::<V>(basis.room_for_families()));
        let parents = self.task.parents.iter().map(|&parent| parent as usize);
        let parents = parents.map(|parent| (parent, &self.cells[parent]));
        for (parents, children) in families_in_lanes(parents, first, V::LANES) {
            parents.load(basis, (self.parents, basis.stride), room.parents());
            (self.operators.families).downward(&mut room, &children, self.locals);
        }
    }
}
