//! The local expansions, before and after M2L: P2L on every level at once, and L2L from the top down.

use super::Scene;
use super::expansions::Expansions;
use super::operators::Operators;
use super::task::{CellPair, Task};
use super::upward::{add_leaves, families_in_lanes};
use crate::harmonics::{Basis, FamilyRoom, Side};
use crate::octree::Cell;
use crate::parallel;
use crate::simd::{Kernel, Real, Scratch, Vector};
use crate::slices::pieces;

/// Sets each cell's local expansions to the field of the coarser leaves that its parent touches.
pub(super) fn start_locals<T: Real>(
    scene: &Scene<T>,
    basis: &Basis<T>,
    tasks: &[Task],
    locals: &mut Expansions<T>,
) {
    let width = locals.width();
    let lengths = tasks.iter().map(|task| task.cells.len() * width);
    let tasks = tasks.iter().zip(pieces(&mut locals.values, lengths));
    parallel::each(tasks, |(task, locals)| {
        scene.simd.run(Start {
            scene,
            basis,
            task,
            locals,
        });
    });
}

/// Adds each cell's local expansion to its children's.
pub(super) fn downward_pass<T: Real>(
    scene: &Scene<T>,
    operators: &Operators<T>,
    tasks: &[Task],
    locals: &mut Expansions<T>,
) {
    let (width, potentials) = (locals.width(), locals.potentials);
    for tasks in tasks.chunk_by(|a, b| a.level == b.level).skip(1) {
        let (parents, rest) = locals.values.split_at_mut(tasks[0].cells.start * width);
        let children = pieces(rest, tasks.iter().map(|task| task.cells.len() * width));
        parallel::each(tasks.iter().zip(children), |(task, locals)| {
            scene.simd.run(Downward {
                cells: &scene.targets.cells,
                operators,
                task,
                potentials,
                parents,
                locals,
            });
        });
    }
}

struct Start<'a, T> {
    scene: &'a Scene<'a, T>,
    basis: &'a Basis<T>,
    task: &'a Task,
    locals: &'a mut [T],
}

impl<T: Real> Kernel<T> for Start<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (scene, basis, task) = (self.scene, self.basis, self.task);
        let mut scratch = Scratch::borrow();
        let room = scratch.room::<V>(basis.room_to_expand());
        let width = self.locals.len() / task.cells.len();
        self.locals.fill(T::ZERO);
        for pairs in task.point_sources.chunk_by(|a, b| a.target == b.target) {
            let target = pairs[0].target as usize;
            let leaf = |pair: &CellPair| (&scene.sources.cells[pair.source as usize], pair.image);
            let about = (&scene.targets.cells[target], Side::Outside);
            let into = &mut self.locals[(target - task.cells.start) * width..][..width];
            add_leaves(scene, basis, pairs.iter().map(leaf), about, into, room);
        }
    }
}

struct Downward<'a, T> {
    cells: &'a [Cell],
    operators: &'a Operators<T>,
    task: &'a Task,
    potentials: usize,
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
        for (parents, children) in families_in_lanes(parents, first, self.potentials, V::LANES) {
            parents.load(basis, (self.parents, basis.stride), room.parents());
            (self.operators.families).downward(&mut room, &children, self.locals);
        }
    }
}
