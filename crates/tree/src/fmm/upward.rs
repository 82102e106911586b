//! The upward pass: P2M at the leaves, M2M above them.

use glam::I8Vec3;

use super::Scene;
use super::expansions::Expansions;
use super::operators::Operators;
use crate::harmonics::{Basis, Batch, Expander, MOST_COLUMNS, Side, Translation};
use crate::octree::{Cell, Frame, growth};
use crate::parallel;
use crate::simd::{Kernel, MOST_LANES, Real, Scratch, Vector, take};

const CELLS_A_TASK: usize = 64;

/// Fills the multipoles of this rank's own source cells.
pub(super) fn upward_pass<T: Real>(
    scene: &Scene<T>,
    operators: &Operators<T>,
    multipoles: &mut Expansions<T>,
) {
    let (width, potentials) = (multipoles.width(), multipoles.potentials);
    for level in scene.sources.levels.iter().rev() {
        let (above, children) = multipoles.values.split_at_mut(level.end * width);
        let cells = scene.sources.cells[level.clone()].chunks(CELLS_A_TASK);
        let expansions = above[level.start * width..].chunks_mut(CELLS_A_TASK * width);
        parallel::each(cells.zip(expansions), |(cells, multipoles)| {
            scene.simd.run(Upward {
                scene,
                operators,
                cells,
                potentials,
                multipoles,
                children,
                first_child: level.end,
            });
        });
    }
}

struct Upward<'a, T> {
    scene: &'a Scene<'a, T>,
    operators: &'a Operators<T>,
    cells: &'a [Cell],
    potentials: usize,
    multipoles: &'a mut [T],
    /// The multipoles from cell `first_child` on.
    children: &'a [T],
    first_child: usize,
}

impl<T: Real> Kernel<T> for Upward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (basis, first_child) = (&self.operators.basis, self.first_child);
        let mut scratch = Scratch::borrow();
        let room = scratch.room::<V>(room_to_move(basis).max(basis.room_to_expand()));
        self.multipoles.fill(T::ZERO);
        let own = self
            .multipoles
            .chunks_exact_mut(self.potentials * basis.stride);
        for (leaf, own) in self
            .cells
            .iter()
            .zip(own)
            .filter(|(cell, _)| cell.is_leaf())
        {
            let leaves = std::iter::once((leaf, I8Vec3::ZERO));
            add_leaves(self.scene, basis, leaves, (leaf, Side::Inside), own, room);
        }
        let moves = self.cells.iter().enumerate().flat_map(|(parent, cell)| {
            cell.children()
                .map(move |(octant, child)| (child - first_child, parent, octant))
        });
        let (upward, moves) = (&self.operators.upward, (moves, self.potentials));
        move_expansions(basis, upward, moves, self.children, self.multipoles, room);
    }
}

/// Adds source leaves, each moved by some periods, to the expansions of a cell.
#[inline(always)]
pub(super) fn add_leaves<'a, T: Real, V: Vector<Real = T>>(
    scene: &Scene<T>,
    basis: &Basis<T>,
    leaves: impl Iterator<Item = (&'a Cell, I8Vec3)> + Clone,
    (cell, side): (&Cell, Side),
    expansions: &mut [T],
    room: &mut [V],
) {
    let has_dipoles = expansions.len() < scene.strengths.len() * basis.stride;
    let unit = V::of(if has_dipoles { growth(cell.level) } else { 1.0 });
    let together = if has_dipoles { 1 } else { MOST_COLUMNS };
    let groups = expansions.chunks_mut(together * basis.stride);
    for (columns, expansions) in scene.strengths.chunks(MOST_COLUMNS).zip(groups) {
        let mut expander = Expander::new(basis, side, columns.len(), has_dipoles, room);
        for (leaf, image) in leaves.clone() {
            let (slots, frame) = (leaf.slots(), Frame::new(scene.grid, cell, image));
            for slot in slots.clone().step_by(V::LANES) {
                let filler = side.harmless_coordinate();
                let points = frame.load_until(scene.sources, slot, slots.end, filler);
                let mut inputs = [V::of(1.0), unit, unit, unit];
                for (input, column) in inputs.iter_mut().zip(columns) {
                    *input = *input * V::load(&column[slot..]).first(slots.end - slot, V::zeroed());
                }
                expander.add(points, inputs);
            }
        }
        expander.finish(expansions);
    }
}

/// The vectors of room that [`move_expansions`] needs.
pub(super) fn room_to_move<T: Real>(basis: &Basis<T>) -> usize {
    3 * basis.stride + Translation::<T>::room(basis.order)
}

/// Moves expansions between parents and children: from one cell to another, mirrored in the
/// axes that take the child's octant to octant 0.
#[inline(always)]
pub(super) fn move_expansions<T: Real, V: Vector<Real = T>>(
    basis: &Basis<T>,
    translation: &Translation<T>,
    (cells, potentials): (impl Iterator<Item = (usize, usize, u8)>, usize),
    from: &[T],
    to: &mut [T],
    mut room: &mut [V],
) {
    let (before, after) = (take(&mut room, basis.stride), take(&mut room, basis.stride));
    let (signs, mut axes) = (take(&mut room, basis.stride), [0; MOST_LANES]);
    let mut moves = cells.flat_map(|(from, to, mirror)| {
        (0..potentials).map(move |k| (from * potentials + k, to * potentials + k, mirror))
    });
    loop {
        let (mut sources, mut targets) = (Batch::default(), Batch::default());
        for (lane, (source, target, mirror)) in moves.by_ref().take(V::LANES).enumerate() {
            sources.set(lane, source);
            targets.set(lane, target);
            axes[lane] = mirror;
        }
        if sources.used == 0 {
            return;
        }
        basis.mirror(axes, signs);
        sources.load(basis, (from, basis.stride), signs, before);
        after.fill(V::zeroed());
        translation.apply(before, after, room);
        targets.add(basis, after, signs, to);
    }
}
