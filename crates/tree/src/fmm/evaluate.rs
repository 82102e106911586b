//! The last pass: near sums, L2P, M2P and the periodic background, added up for each target.

use glam::I8Vec3;

use super::Scene;
use super::near::{add_scaled, column_length};
use super::task::Task;
use crate::harmonics::{Basis, Side};
use crate::octree::{Cell, Frame, growth};
use crate::simd::{Kernel, Real, Scratch, Vector, take};

/// The part of the periodic background's potential that no expansion holds:
/// `constant + curvature |t|²`, with `t` from the centre of the target's top cell.
#[derive(Clone, Copy)]
pub(super) struct Background {
    pub(super) constant: f64,
    pub(super) curvature: f64,
}

/// What the other passes have left for this one.
pub(super) struct Parts<'a, T> {
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) basis: &'a Basis<T>,
    pub(super) tasks: &'a [Task],
    /// The near sums of each task.
    pub(super) near: &'a [&'a mut [T]],
    pub(super) multipoles: &'a [T],
    pub(super) locals: &'a [T],
    pub(super) background: Option<Background>,
}

/// Fills the results of a task's slots, in the unit of the top cells.
pub(super) struct Evaluate<'a, T, const K: usize> {
    pub(super) parts: &'a Parts<'a, T>,
    pub(super) task: &'a Task,
    pub(super) results: &'a mut [[T; K]],
}

impl<T: Real, const K: usize> Kernel<T> for Evaluate<'_, T, K> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (parts, task) = (self.parts, self.task);
        let (scene, stride) = (parts.scene, parts.basis.stride);
        let length = task.slots.len() + V::LANES;
        let mut scratch = Scratch::borrow();
        let mut room = scratch.room::<T>(K * length + parts.basis.prepared_length());
        room.fill(T::ZERO);
        let mut sums: [&mut [T]; K] = std::array::from_fn(|_| take(&mut room, length));

        for (keeper, share) in &task.incoming {
            let columns = parts.near[*keeper].chunks_exact(column_length(&parts.tasks[*keeper]));
            for (from, into) in columns.zip(&mut sums) {
                let into = &mut into[share.slots.start - task.slots.start..];
                add_scaled(&from[share.place..], V::of(1.0), into, share.slots.len());
            }
        }
        for &(index, _) in &task.leaves {
            let leaf = &scene.targets.cells[index as usize];
            parts
                .basis
                .prepare::<K>(&parts.locals[index as usize * stride..], Side::Inside, room);
            self.add_expansion::<V>(leaf, leaf, I8Vec3::ZERO, Side::Inside, room, &mut sums);
            if let Some(background) = parts.background {
                self.add_background::<V>(leaf, background, &mut sums);
            }
        }
        for pair in &task.multipole_sources {
            let (leaf, source) = (
                &scene.targets.cells[pair.target as usize],
                pair.source as usize,
            );
            parts
                .basis
                .prepare::<K>(&parts.multipoles[source * stride..], Side::Outside, room);
            self.add_expansion::<V>(
                leaf,
                &scene.sources.cells[source],
                -pair.image,
                Side::Outside,
                room,
                &mut sums,
            );
        }
        for (at, result) in self.results.iter_mut().enumerate() {
            *result = std::array::from_fn(|k| sums[k][at]);
        }
    }
}

impl<T: Real, const K: usize> Evaluate<'_, T, K> {
    /// Adds the prepared expansion of `cell` at the points of a leaf, moved by `image` periods.
    #[inline(always)]
    fn add_expansion<V: Vector<Real = T>>(
        &self,
        leaf: &Cell,
        cell: &Cell,
        image: I8Vec3,
        side: Side,
        prepared: &[T],
        sums: &mut [&mut [T]; K],
    ) {
        let (scene, slots) = (self.parts.scene, leaf.slots());
        let frame = Frame::new(scene.grid, cell, image);
        let to_top_unit = V::of(growth(cell.level).powi(K.div_ceil(2) as i32));
        for slot in slots.clone().step_by(V::LANES) {
            let points =
                frame.load_until(scene.targets, slot, slots.end, side.harmless_coordinate());
            let values = self
                .parts
                .basis
                .evaluate::<V, K>(prepared, points, to_top_unit, side);
            self.add_values(values, slot, slots.end, sums);
        }
    }

    #[inline(always)]
    fn add_background<V: Vector<Real = T>>(
        &self,
        leaf: &Cell,
        background: Background,
        sums: &mut [&mut [T]; K],
    ) {
        let (scene, slots) = (self.parts.scene, leaf.slots());
        let frame = Frame::of_top_cell(scene.grid, leaf.top);
        let curvature = V::of(background.curvature);
        for slot in slots.clone().step_by(V::LANES) {
            let point = frame.load::<V>(scene.targets, slot);
            let mut values = [V::of(background.constant); K];
            for (axis, coordinate) in point.into_iter().enumerate() {
                let slope = curvature * coordinate;
                if K == 1 {
                    values[0] = slope.mul_add(coordinate, values[0]);
                } else {
                    values[axis] = slope + slope;
                }
            }
            self.add_values(values, slot, slots.end, sums);
        }
    }

    #[inline(always)]
    fn add_values<V: Vector<Real = T>>(
        &self,
        values: [V; K],
        slot: usize,
        end: usize,
        sums: &mut [&mut [T]; K],
    ) {
        for (values, sums) in values.into_iter().zip(sums) {
            values
                .first(end - slot, V::zeroed())
                .add_to(&mut sums[slot - self.task.slots.start..]);
        }
    }
}
