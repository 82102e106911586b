//! The near field of a task's leaves.
//!
//! A leaf's neighbours are copied into one row, in the leaf's own frame, so that `f32` keeps its
//! digits and only the row's last vector is partly empty.

use glam::I8Vec3;

use super::Scene;
use super::pairs::{Limits, Row, TILE, exact_pair, gain, sum_tile};
use super::task::{Run, Task};
use crate::octree::{Cell, Exact, Frame, growth};
use crate::simd::{Kernel, MOST_LANES, Real, Scratch, Vector, take};

/// The bytes of one column of the row. Its seven columns stay in the first-level cache.
const COLUMN_BYTES: usize = 4096 - 192;
const MOST_PIECES: usize = 48;
/// A leaf with more points than this passes them over the row a few at a time, since the rounding
/// of a long sum of equal terms grows with its length.
const CROWD: usize = 256;
const TARGETS_OF_A_CROWD: usize = 16 * TILE;
/// Where the unused lanes and targets are put, with no charge.
const FAR_AWAY: f64 = 1e6;

/// Fills `sums`: for each component, the task's places and room for one more vector.
pub(super) struct NearField<'a, T, const K: usize> {
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) task: &'a Task,
    /// Whether `1/r` is refined to the last digit of the type.
    pub(super) fine: bool,
    pub(super) sums: &'a mut [T],
}

/// The length of one component of a task's sums.
pub(super) fn column_length(task: &Task) -> usize {
    task.places + MOST_LANES
}

/// The runs, or parts of runs, that are in the row. The mutual ones come first.
struct Pieces {
    runs: [Run; MOST_PIECES],
    count: usize,
    points: usize,
    mutual_points: usize,
}

impl<T: Real, const K: usize> Kernel<T> for NearField<'_, T, K> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(mut self) {
        self.sums.fill(T::ZERO);
        let (task, cells) = (self.task, &self.scene.targets.cells);
        let vectors = COLUMN_BYTES / size_of::<V>();
        let largest = task
            .leaves
            .iter()
            .map(|&(leaf, _)| cells[leaf as usize].count)
            .max();
        let target_vectors = largest.unwrap_or(0) as usize / V::LANES + 2;
        let mut scratch = Scratch::borrow();
        let mut room = scratch.room::<V>(9 * (vectors + 1) + 4 * target_vectors);
        let mut row = Row {
            sources: std::array::from_fn(|_| take(&mut room, vectors + 1)),
            sums: std::array::from_fn(|_| take(&mut room, vectors + 1)),
            left_out: bytemuck::cast_slice_mut::<V, u32>(take(&mut room, 2 * vectors))
                .as_chunks_mut()
                .0,
        };
        let mut targets: [&mut [V]; 4] = std::array::from_fn(|_| take(&mut room, target_vectors));
        let mut pieces = Pieces {
            runs: [Run::default(); MOST_PIECES],
            count: 0,
            points: 0,
            mutual_points: 0,
        };

        for (leaf, runs) in &task.leaves {
            let (leaf, runs) = (&cells[*leaf as usize], task.runs(runs));
            self.load_targets(leaf, runs.iter().any(|run| run.mutual), &mut targets);
            let total: usize = runs.iter().map(|run| run.length as usize).sum();
            let capacity = total
                .div_ceil(total.div_ceil(vectors * V::LANES).max(1))
                .next_multiple_of(V::LANES);
            let mutual_first = runs
                .iter()
                .filter(|run| run.mutual)
                .chain(runs.iter().filter(|run| !run.mutual));
            let mut waiting = total;
            for &(mut run) in mutual_first {
                while run.length > 0 {
                    let length = run.length.min((capacity - pieces.points) as u32);
                    self.load_piece(leaf, Run { length, ..run }, &mut row, &mut pieces);
                    run = Run {
                        start: run.start + length,
                        length: run.length - length,
                        place: run.place + length,
                        ..run
                    };
                    waiting -= length as usize;
                    if waiting == 0 || pieces.points == capacity || pieces.count == MOST_PIECES {
                        self.sum_row(leaf, &targets, &mut row, &pieces);
                        self.return_sums(&row, &pieces);
                        (pieces.count, pieces.points, pieces.mutual_points) = (0, 0, 0);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn reals<V: Vector>(vectors: &[V]) -> &[V::Real] {
    bytemuck::cast_slice(vectors)
}

#[inline(always)]
fn reals_mut<V: Vector>(vectors: &mut [V]) -> &mut [V::Real] {
    bytemuck::cast_slice_mut(vectors)
}

impl<T: Real, const K: usize> NearField<'_, T, K> {
    /// `f64` has the digits to keep the distances between points exact, as a direct sum does.
    #[inline(always)]
    fn frame(&self, leaf: &Cell, image: I8Vec3) -> Frame {
        match T::IS_DOUBLE {
            true => Frame::exact(self.scene.grid, leaf, image),
            false => Frame::new(self.scene.grid, leaf, image),
        }
    }

    /// A leaf's unit, in its frame.
    #[inline(always)]
    fn stretch(&self) -> f64 {
        match T::IS_DOUBLE {
            true => Frame::exact_stretch(self.scene.grid),
            false => 1.0,
        }
    }

    /// From sums in the frames of the task's cells to sums in the unit of the top cells.
    #[inline(always)]
    fn to_top_unit(&self) -> f64 {
        (growth(self.task.level) * self.stretch()).powi(K.div_ceil(2) as i32)
    }

    #[inline(always)]
    fn load_targets<V: Vector<Real = T>>(
        &self,
        leaf: &Cell,
        with_charges: bool,
        columns: &mut [&mut [V]; 4],
    ) {
        let (scene, slots) = (self.scene, leaf.slots());
        let frame = self.frame(leaf, I8Vec3::ZERO);
        for (at, slot) in slots.clone().step_by(V::LANES).enumerate() {
            [columns[0][at], columns[1][at], columns[2][at]] = frame.load(scene.targets, slot);
            columns[3][at] = if with_charges {
                V::load(&scene.charges[slot..])
            } else {
                V::zeroed()
            };
        }
        pad(columns, slots.len(), -FAR_AWAY);
    }

    #[inline(always)]
    fn load_piece<V: Vector<Real = T>>(
        &self,
        leaf: &Cell,
        run: Run,
        row: &mut Row<V, K>,
        pieces: &mut Pieces,
    ) {
        let scene = self.scene;
        let frame = self.frame(leaf, run.image);
        let [x, y, z, charges] = row
            .sources
            .each_mut()
            .map(|column| &mut reals_mut(column)[pieces.points..]);
        // What the last vector holds past the run is overwritten by the next run, or the padding.
        for at in (0..run.length as usize).step_by(V::LANES) {
            let slot = run.start as usize + at;
            let point = frame.load::<V>(scene.sources, slot);
            point[0].store(&mut x[at..]);
            point[1].store(&mut y[at..]);
            point[2].store(&mut z[at..]);
            V::load(&scene.charges[slot..]).store(&mut charges[at..]);
        }
        pieces.runs[pieces.count] = run;
        pieces.count += 1;
        pieces.points += run.length as usize;
        if run.mutual {
            pieces.mutual_points = pieces.points;
        }
    }

    #[inline(always)]
    fn sum_row<V: Vector<Real = T>>(
        &mut self,
        leaf: &Cell,
        targets: &[&mut [V]; 4],
        row: &mut Row<V, K>,
        pieces: &Pieces,
    ) {
        pad(&mut row.sources, pieces.points, FAR_AWAY);
        let lengths = [pieces.mutual_points, pieces.points].map(|points| points.div_ceil(V::LANES));
        row.clear_sums(lengths[0]);
        let (scene, count) = (self.scene, leaf.count as usize);
        let limits = Limits::new::<K>(
            scene.close * self.stretch(),
            scene.core / scene.grid.unit(leaf.level) * self.stretch(),
            gain::<V, K>(self.fine),
        );
        let scale = T::of(gain::<V, K>(self.fine) * self.to_top_unit());
        let column = column_length(self.task);
        let first_place = self.task.own_place + leaf.first as usize - self.task.slots.start;
        // A point meets itself in every leaf's own run, and adds nothing there.
        let own_start = self.own_start(leaf, pieces);
        for first in (0..count).step_by(TILE) {
            if count > CROWD && first % TARGETS_OF_A_CROWD == 0 {
                self.return_sums(row, pieces);
                row.clear_sums(lengths[0]);
            }
            let mut tile = [[V::zeroed(); 4]; TILE];
            for (i, target) in tile.iter_mut().enumerate() {
                for (value, column) in target.iter_mut().zip(targets) {
                    *value = V::splat(reals(column)[first + i]);
                }
            }
            let (sums, left_out) = sum_tile::<V, K>(&tile, row, lengths, &limits, self.fine);
            for (i, sums) in sums[..TILE.min(count - first)].iter().enumerate() {
                let (target, mut close) = (first + i, [0.0; K]);
                for entry in 0..left_out {
                    let entry = row.left_out[entry];
                    let mut lanes = entry[i];
                    while lanes != 0 {
                        let at = entry[TILE] as usize * V::LANES + lanes.trailing_zeros() as usize;
                        lanes &= lanes - 1;
                        if at as isize != own_start + target as isize {
                            let slot = leaf.first as usize + target;
                            let back = self.add_close_pair(slot, at, pieces, &mut close);
                            for (column, back) in row.sums.iter_mut().zip(back) {
                                reals_mut(column)[at] += T::of(back / scale.wide());
                            }
                        }
                    }
                }
                for k in 0..K {
                    self.sums[k * column + first_place + target] +=
                        sums[k] * scale + T::of(close[k]);
                }
            }
        }
    }

    /// Where in the row the leaf's own first point is, or would be had its run not been cut.
    #[inline(always)]
    fn own_start(&self, leaf: &Cell, pieces: &Pieces) -> isize {
        let mut at = 0;
        if self.scene.targets_are_sources() {
            for run in &pieces.runs[..pieces.count] {
                if (run.slots(), run.image) == (leaf.slots(), I8Vec3::ZERO) {
                    return at;
                }
                at += run.length as isize;
            }
        }
        isize::MIN
    }

    /// Adds one pair to the target's `sum` in `f64`, from the points as they were given.
    /// Returns what the source takes in return.
    #[inline(never)]
    fn add_close_pair(
        &self,
        target: usize,
        mut at: usize,
        pieces: &Pieces,
        sum: &mut [f64; K],
    ) -> [f64; K] {
        let mut runs = pieces.runs[..pieces.count].iter();
        let Some(run) = runs.find(|run| {
            at.checked_sub(run.length as usize)
                .map(|rest| at = rest)
                .is_none()
        }) else {
            return [0.0; K];
        };
        let (scene, source) = (self.scene, run.start as usize + at);
        let mut moved = Exact::new(scene.targets.point(target));
        if let Some(period) = scene.grid.period {
            moved = moved.plus_times(period, -run.image.as_dvec3());
        }
        let apart = moved.to(scene.sources.point(source));
        let scale = 1.0 / scene.grid.unit(0);
        let values = exact_pair::<K>(apart * scale, scene.core * scale);
        for (sum, value) in sum.iter_mut().zip(values) {
            *sum += value * scene.charges[source].wide();
        }
        if !run.mutual {
            return [0.0; K];
        }
        let charge = scene.charges[target].wide();
        values.map(|value| if K == 1 { value } else { -value } * charge)
    }

    /// Moves what the mutual pieces took from the row to the task's sums.
    #[inline(always)]
    fn return_sums<V: Vector<Real = T>>(&mut self, row: &Row<V, K>, pieces: &Pieces) {
        let scale = V::of(gain::<V, K>(self.fine) * self.to_top_unit());
        for (from, into) in row
            .sums
            .iter()
            .zip(self.sums.chunks_exact_mut(column_length(self.task)))
        {
            let mut from = reals(from);
            for run in pieces.runs[..pieces.count]
                .iter()
                .take_while(|run| run.mutual)
            {
                add_scaled(
                    from,
                    scale,
                    &mut into[run.place as usize..],
                    run.length as usize,
                );
                from = &from[run.length as usize..];
            }
        }
    }
}

/// `into += scale * from` for `length` values. Both have room for a vector past those.
#[inline(always)]
pub(super) fn add_scaled<V: Vector>(
    from: &[V::Real],
    scale: V,
    into: &mut [V::Real],
    length: usize,
) {
    for at in (0..length).step_by(V::LANES) {
        let values = V::load(&from[at..]).first(length - at, V::zeroed());
        values
            .mul_add(scale, V::load(&into[at..]))
            .store(&mut into[at..]);
    }
}

/// Puts a vector of points without charge after the first `length`.
#[inline(always)]
fn pad<V: Vector>(columns: &mut [&mut [V]; 4], length: usize, place: f64) {
    for (column, value) in columns.iter_mut().zip([place, place, place, 0.0]) {
        V::of(value).store(&mut reals_mut(column)[length..]);
    }
}
