//! The local expansions: M2L and P2L on every level at once, then L2L from the top down.

use glam::I8Vec3;

use super::Scene;
use super::expansions::Expansions;
use super::operators::Operators;
use super::task::{CellPair, FamilyPair, Task};
use super::upward::{add_leaves, move_expansions, room_to_move};
use crate::harmonics::{Batch, Side, Translation, padded};
use crate::octree::Cell;
use crate::parallel;
use crate::simd::{Kernel, MOST_LANES, Real, Scratch, Vector, take};
use crate::slices::pieces;

/// Sets each cell's local expansions to the field of the sources that its parent could not take.
pub(super) fn across_pass<T: Real>(
    scene: &Scene<T>,
    operators: &Operators<T>,
    tasks: &[Task],
    multipoles: &Expansions<T>,
    locals: &mut Expansions<T>,
) {
    let width = locals.width();
    let locals = pieces(
        &mut locals.values,
        tasks.iter().map(|task| task.cells.len() * width),
    );
    parallel::each(tasks.iter().zip(locals), |(task, locals)| {
        scene.simd.run(Across {
            scene,
            operators,
            task,
            multipoles,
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

struct Across<'a, T> {
    scene: &'a Scene<'a, T>,
    operators: &'a Operators<T>,
    task: &'a Task,
    multipoles: &'a Expansions<T>,
    locals: &'a mut [T],
}

impl<T: Real> Kernel<T> for Across<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(mut self) {
        let (scene, basis, task) = (self.scene, &self.operators.basis, self.task);
        let mut scratch = Scratch::borrow();
        let for_families = 10 * basis.stride + Translation::<T>::room(basis.order);
        let room = scratch.room::<V>(for_families.max(basis.room_to_expand()));
        let potentials = self.multipoles.potentials;
        self.locals.fill(T::ZERO);
        // A potential at a time stays in the cache. What fills no vector of it waits for the others.
        let kinds = (task.family_pairs).chunk_by(|a, b| a.side.abs() == b.side.abs());
        for round in 0..=potentials {
            for alike in kinds.clone() {
                let (whole, rest) = alike.split_at(alike.len() / V::LANES * V::LANES);
                let (pairs, of) = match round < potentials {
                    true => (whole, round..round + 1),
                    false => (rest, 0..potentials),
                };
                let batches = (pairs.len() * of.len()).div_ceil(V::LANES);
                let mut lanes = of.flat_map(|k| pairs.iter().map(move |pair| (pair, k)));
                for _ in 0..batches {
                    self.add_families(alike[0].side.abs(), lanes.by_ref().take(V::LANES), room);
                }
            }
        }
        for pairs in task.point_sources.chunk_by(|a, b| a.target == b.target) {
            let target = pairs[0].target as usize;
            let leaf = |pair: &CellPair| (&scene.sources.cells[pair.source as usize], pair.image);
            let about = (&scene.targets.cells[target], Side::Outside);
            let width = potentials * basis.stride;
            let into = &mut self.locals[(target - task.cells.start) * width..][..width];
            add_leaves(scene, basis, pairs.iter().map(leaf), about, into, room);
        }
    }
}

impl<T: Real> Across<'_, T> {
    /// M2L between the children of one pair of parents a lane, for one of their potentials. Each
    /// child is moved to the lanes once, and then serves up to eight translations.
    #[inline(always)]
    fn add_families<'p, V: Vector<Real = T>>(
        &mut self,
        side: I8Vec3,
        lanes: impl Iterator<Item = (&'p FamilyPair, usize)>,
        mut room: &mut [V],
    ) {
        let (scene, basis, all) = (self.scene, &self.operators.basis, self.multipoles);
        let (mut sources, mut targets) = ([Batch::default(); 8], [Batch::default(); 8]);
        let (signs, mut axes) = (take(&mut room, basis.stride), [0; MOST_LANES]);
        for (lane, (pair, potential)) in lanes.enumerate() {
            let place = |cell: usize| cell * all.potentials + potential;
            axes[lane] = pair.side.is_negative_bitmask() as u8;
            let mirrored = |octant: u8| usize::from(octant ^ axes[lane]) % 8;
            for (octant, child) in scene.sources.cells[pair.source as usize].children() {
                sources[mirrored(octant)].set(lane, place(child));
            }
            for (octant, child) in scene.targets.cells[pair.target as usize].children() {
                targets[mirrored(octant)].set(lane, place(child - self.task.cells.start));
            }
        }
        basis.mirror(axes, signs);
        let (multipoles, locals) = (
            take(&mut room, 8 * basis.stride),
            take(&mut room, basis.stride),
        );
        // Children that are far apart need fewer degrees, and moving those is dear.
        let mut orders = [[0; 8]; 2];
        let mut translations = [[None; 8]; 8];
        for (target, source) in (0..64).map(|pair| (pair / 8, pair % 8)) {
            if sources[source].used & targets[target].used != 0
                && let Some(translation) = self.operators.across(side, target as u8, source as u8)
            {
                translations[target][source] = Some(translation);
                orders[0][source] = translation.order().max(orders[0][source]);
                orders[1][target] = translation.order().max(orders[1][target]);
            }
        }
        for (source, vectors) in multipoles.chunks_exact_mut(basis.stride).enumerate() {
            let vectors = &mut vectors[..padded(orders[0][source], V::LANES)];
            sources[source].load(basis, (&all.values, all.stride), signs, vectors);
        }
        for (target, translations) in translations.iter().enumerate() {
            let locals = &mut locals[..padded(orders[1][target], V::LANES)];
            locals.fill(V::zeroed());
            for (translation, vectors) in translations.iter().zip(multipoles.chunks(basis.stride)) {
                if let Some(translation) = translation {
                    translation.apply(vectors, locals, room);
                }
            }
            targets[target].add(basis, locals, signs, self.locals);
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
        let room = scratch.room::<V>(room_to_move(basis));
        let moves = self.task.parents.iter().flat_map(|&parent| {
            let children = self.cells[parent as usize].children();
            children.map(move |(octant, child)| (parent as usize, child - first, octant))
        });
        move_expansions(
            basis,
            &self.operators.downward,
            (moves, self.potentials),
            self.parents,
            self.locals,
            room,
        );
    }
}
