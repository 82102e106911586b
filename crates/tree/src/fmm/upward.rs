//! The upward pass: P2M at the leaves, M2M above them.

use glam::I8Vec3;

use super::layout::Scene;
use super::operators::Operators;
use crate::harmonics::{Basis, Batch, Children, Expander, FamilyRoom, MOST_COLUMNS, Side};
use crate::octree::{Cell, Frame, growth};
use crate::parallel;
use crate::simd::{Kernel, Real, Scratch, Vector};
use crate::slices::pieces_of_each;

const CELLS_A_TASK: usize = 64;

/// Fills the multipoles of this rank's own source cells.
pub(super) fn upward_pass<T: Real>(
    scene: &Scene<T>,
    operators: &Operators<T>,
    multipoles: &mut [Vec<T>],
) {
    let stride = operators.basis.stride;
    for level in scene.sources.levels.iter().rev() {
        let (own, children): (Vec<_>, Vec<_>) = (multipoles.iter_mut())
            .map(|all| all[level.start * stride..].split_at_mut(level.len() * stride))
            .unzip();
        let cells = scene.sources.cells[level.clone()].chunks(CELLS_A_TASK);
        let lengths = cells.clone().map(|cells| cells.len() * stride);
        let own = pieces_of_each(own.into_iter(), lengths);
        parallel::each(cells.zip(own), |(cells, mut own)| {
            scene.simd.run(Upward {
                scene,
                operators,
                cells,
                multipoles: &mut own,
                children: &children,
                first_child: level.end,
            });
        });
    }
}

struct Upward<'a, 'b, T> {
    scene: &'a Scene<'a, T>,
    operators: &'a Operators<T>,
    cells: &'a [Cell],
    /// For each potential.
    multipoles: &'a mut [&'b mut [T]],
    /// The multipoles from cell `first_child` on.
    children: &'a [&'a mut [T]],
    first_child: usize,
}

impl<T: Real> Kernel<T> for Upward<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (basis, first_child) = (&self.operators.basis, self.first_child);
        let mut scratch = Scratch::borrow();
        let room = scratch.room::<V>(basis.room_to_expand());
        self.multipoles.iter_mut().for_each(|own| own.fill(T::ZERO));
        for (place, leaf) in (self.cells.iter().enumerate()).filter(|(_, cell)| cell.is_leaf()) {
            let (leaves, about) = (std::iter::once((leaf, I8Vec3::ZERO)), (leaf, Side::Inside));
            let into = (&mut *self.multipoles, place);
            add_leaves(self.scene, basis, leaves, about, into, room);
        }
        if self.cells.iter().all(Cell::is_leaf) {
            return;
        }
        let mut room = FamilyRoom::new(scratch.room::<V>(basis.room_for_families()));
        let parents = (self.cells.iter().enumerate()).filter(|(_, cell)| !cell.is_leaf());
        for (parents, children) in families_in_lanes(parents, first_child, V::LANES) {
            for (from, into) in self.children.iter().zip(&mut *self.multipoles) {
                (self.operators.families).upward(basis, (&children, from), &mut room);
                parents.add(room.parents(), into);
            }
        }
    }
}

/// Adds source leaves, each moved by some periods, to a cell's place in the buffer of each potential.
#[inline(always)]
pub(super) fn add_leaves<'a, T: Real, V: Vector<Real = T>>(
    scene: &Scene<T>,
    basis: &Basis<T>,
    leaves: impl Iterator<Item = (&'a Cell, I8Vec3)> + Clone,
    (cell, side): (&Cell, Side),
    (buffers, place): (&mut [&mut [T]], usize),
    room: &mut [V],
) {
    let has_dipoles = buffers.len() < scene.strengths.len();
    let unit = V::of(if has_dipoles { growth(cell.level) } else { 1.0 });
    let together = if has_dipoles { 1 } else { MOST_COLUMNS };
    let groups = buffers.chunks_mut(together);
    for (columns, buffers) in scene.strengths.chunks(MOST_COLUMNS).zip(groups) {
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
        expander.finish(
            buffers
                .iter_mut()
                .map(|all| &mut all[place * basis.stride..]),
        );
    }
}

/// Batches with a family a lane. Each parent comes with its place, and the children are
/// counted from `first_child`.
pub(super) fn families_in_lanes<'a>(
    parents: impl Iterator<Item = (usize, &'a Cell)>,
    first_child: usize,
    lanes: usize,
) -> impl Iterator<Item = (Batch, Children)> {
    let mut all = parents.peekable();
    std::iter::from_fn(move || {
        all.peek()?;
        let (mut parents, mut children) = (Batch::default(), Children::default());
        for (lane, (place, parent)) in all.by_ref().take(lanes).enumerate() {
            parents.set(lane, place);
            for (octant, child) in parent.children() {
                children[usize::from(octant)].set(lane, child - first_child);
            }
        }
        Some((parents, children))
    })
}
