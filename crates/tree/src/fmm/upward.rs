//! The upward pass: P2M at the leaves, M2M above them.

use glam::I8Vec3;

use super::Scene;
use super::expansions::Expansions;
use super::operators::Operators;
use crate::harmonics::{Basis, Batch, Children, Expander, FamilyRoom, MOST_COLUMNS, Side};
use crate::octree::{Cell, Frame, growth};
use crate::parallel;
use crate::simd::{Kernel, Real, Scratch, Vector};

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
        let room = scratch.room::<V>(basis.room_to_expand());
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
        if self.cells.iter().all(Cell::is_leaf) {
            return;
        }
        let mut room = FamilyRoom::new(scratch.room::<V>(basis.room_for_families()));
        let parents = (self.cells.iter().enumerate()).filter(|(_, cell)| !cell.is_leaf());
        for (parents, children) in
            families_in_lanes(parents, first_child, self.potentials, V::LANES)
        {
            (self.operators.families).upward(basis, (&children, self.children), &mut room);
            parents.add(room.parents(), self.multipoles);
        }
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

/// Batches with one potential of one family a lane. Each parent comes with its place, and the
/// children are counted from `first_child`.
pub(super) fn families_in_lanes<'a>(
    parents: impl Iterator<Item = (usize, &'a Cell)>,
    first_child: usize,
    potentials: usize,
    lanes: usize,
) -> impl Iterator<Item = (Batch, Children)> {
    let all = parents.flat_map(move |parent| (0..potentials).map(move |k| (parent, k)));
    let mut all = all.peekable();
    std::iter::from_fn(move || {
        all.peek()?;
        let (mut parents, mut children) = (Batch::default(), Children::default());
        for (lane, ((place, parent), k)) in all.by_ref().take(lanes).enumerate() {
            parents.set(lane, place * potentials + k);
            for (octant, child) in parent.children() {
                children[usize::from(octant)].set(lane, (child - first_child) * potentials + k);
            }
        }
        Some((parents, children))
    })
}
