//! The upward pass: P2M at the leaves, M2M above them.

use glam::I8Vec3;

use super::Scene;
use super::operators::Operators;
use crate::harmonics::{Basis, Batch, Expander, Side, Translation};
use crate::octree::{Cell, Frame, growth};
use crate::parallel;
use crate::simd::{Kernel, MOST_LANES, Real, Scratch, Vector, take};

const CELLS_A_TASK: usize = 64;

/// Fills the multipoles of this rank's own source cells, for a scene of one potential.
pub(super) fn upward_pass<T: Real>(
    scene: &Scene<T>,
    operators: &Operators<T>,
    multipoles: &mut [T],
) {
    let stride = operators.basis.stride;
    for level in scene.sources.levels.iter().rev() {
        let (above, children) = multipoles.split_at_mut(level.end * stride);
        let cells = scene.sources.cells[level.clone()].chunks(CELLS_A_TASK);
        let expansions = above[level.start * stride..].chunks_mut(CELLS_A_TASK * stride);
        parallel::each(cells.zip(expansions), |(cells, multipoles)| {
            scene.simd.run(Upward {
                scene,
                operators,
                cells,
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
    multipoles: &'a mut [T],
    /// The multipoles from cell `first_child` on.
    children: &'a [T],
    first_child: usize,
}

impl<T: Real> Kernel<T> for Upward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let basis = &self.operators.basis;
        let mut scratch = Scratch::borrow();
        let inputs = self.scene.strengths.len();
        let room = scratch.room::<V>(room_to_move(basis).max(inputs * basis.room_to_expand()));
        self.multipoles.fill(T::ZERO);
        for (cell, multipole) in self
            .cells
            .iter()
            .zip(self.multipoles.chunks_exact_mut(basis.stride))
        {
            if cell.is_leaf() {
                let (mut expander, side) = (
                    Expander::new(basis, Side::Inside, inputs, room),
                    Side::Inside,
                );
                add_leaf(self.scene, cell, (cell, I8Vec3::ZERO), side, &mut expander);
                expander.finish(multipole);
            }
        }
        let first_child = self.first_child;
        let moves = self.cells.iter().enumerate().flat_map(|(parent, cell)| {
            cell.children()
                .map(move |(octant, child)| (child - first_child, parent, octant))
        });
        move_expansions(
            basis,
            &self.operators.upward,
            moves,
            self.children,
            self.multipoles,
            room,
        );
    }
}

/// Adds a source leaf, moved by `image` periods, to the expansion about a cell.
#[inline(always)]
pub(super) fn add_leaf<T: Real, V: Vector<Real = T>>(
    scene: &Scene<T>,
    leaf: &Cell,
    (cell, image): (&Cell, I8Vec3),
    side: Side,
    expander: &mut Expander<T, V>,
) {
    let (slots, frame) = (leaf.slots(), Frame::new(scene.grid, cell, image));
    let top_unit = V::of(growth(cell.level));
    for slot in slots.clone().step_by(V::LANES) {
        let points = frame.load_until(scene.sources, slot, slots.end, side.harmless_coordinate());
        let mut inputs = [V::of(1.0), top_unit, top_unit, top_unit];
        for (input, column) in inputs.iter_mut().zip(scene.strengths) {
            *input = *input * V::load(&column[slot..]).first(slots.end - slot, V::zeroed());
        }
        expander.add(points, inputs);
    }
}

/// The vectors of room that [`move_expansions`] needs.
pub(super) fn room_to_move<T: Real>(basis: &Basis<T>) -> usize {
    3 * basis.stride + Translation::<T>::room(basis.order)
}

/// Moves expansions between parents and children: each from one index to another, mirrored in the
/// axes that take the child's octant to octant 0.
#[inline(always)]
pub(super) fn move_expansions<T: Real, V: Vector<Real = T>>(
    basis: &Basis<T>,
    translation: &Translation<T>,
    mut moves: impl Iterator<Item = (usize, usize, u8)>,
    from: &[T],
    to: &mut [T],
    mut room: &mut [V],
) {
    let (before, after) = (take(&mut room, basis.stride), take(&mut room, basis.stride));
    let (signs, mut axes) = (take(&mut room, basis.stride), [0; MOST_LANES]);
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
        sources.load(basis, from, signs, before);
        after.fill(V::zeroed());
        translation.apply(before, after, room);
        targets.add(basis, after, signs, to);
    }
}
