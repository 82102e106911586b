//! The near field of a task's leaves.
//!
//! A leaf's neighbours are copied into one row, in the leaf's own frame, so that `f32` keeps its
//! digits and only the row's last vector is partly empty.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::cast_slice_mut;
use glam::I8Vec3;

use super::layout::Scene;
use super::near_sums::column_length;
use super::pairs::rows::{Columns, Row, TILE, Visit};
use super::pairs::{gain, rows::SumRow};
use super::task::{Run, Task};
use crate::law::{ExactPair, Form, Law, MOST_OUTPUTS, with_law};
use crate::octree::{Cell, Exact, Frame, Octree, growth};
use crate::sets::MOST_SETS;
use crate::simd::{Kernel, MOST_LANES, Real, Scratch, Vector, take};

/// The bytes of all columns of the row. Those that one loop reads stay in the first-level cache.
const ROW_BYTES: usize = 40 << 10;
const MOST_PIECES: usize = 48;
/// A leaf with more points than this passes them over the row a few at a time, since the rounding
/// of a long sum of equal terms grows with its length.
const CROWD: usize = 256;
const TARGETS_OF_A_CROWD: usize = 3 * MOST_LANES;
/// Where the unused lanes and targets are put, with no charge.
const FAR_AWAY: f64 = 1e4;

/// Fills `sums`: for each output of each set, the task's places and room for one more vector.
pub(super) struct NearField<'a, T> {
    pub(super) scene: &'a Scene<'a, T>,
    pub(super) form: Form,
    pub(super) task: &'a Task,
    /// Which of the task's parts: each takes its share of every leaf's targets.
    pub(super) part: usize,
    /// Whether `1/r` is refined to the last digit of the type.
    pub(super) fine: bool,
    pub(super) sums: &'a mut [T],
}

/// The runs, or parts of runs, that are in the row. The mutual ones come first.
struct Pieces {
    runs: [Run; MOST_PIECES],
    count: usize,
    points: usize,
}

impl<T: Real> Kernel<T> for NearField<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(mut self) {
        self.sums.fill(T::ZERO);
        let (task, cells) = (self.task, &self.scene.targets.cells);
        let inputs = 3 + self.scene.strengths.len();
        let (outputs, radials) = (self.sets() * self.form.outputs(), self.form.radials());
        let columns = inputs + outputs + TILE * radials;
        // An odd stride spreads the columns over the cache's sets.
        let stride = (ROW_BYTES / size_of::<V>() / columns).max(16) | 1;
        let counts = (task.leaves.iter()).map(|&(leaf, _)| cells[leaf as usize].count as usize);
        let target_stride = counts.max().unwrap_or(0) / V::LANES + 2;
        let mut scratch = Scratch::borrow();
        let vectors = (columns + 2) * stride + inputs * target_stride + outputs * V::LANES;
        let mut room = scratch.room::<T>(vectors * V::LANES);
        let mut columns = |count: usize, vectors: usize| Columns {
            values: take(&mut room, count * vectors * V::LANES),
            stride: vectors * V::LANES,
        };
        let mut row = Row {
            sources: columns(inputs, stride),
            returns: columns(outputs, stride),
            radials: columns(radials, TILE * stride),
            targets: columns(inputs, target_stride),
            totals: columns(outputs, V::LANES).values,
            flagged: cast_slice_mut(columns(2, stride).values).as_chunks_mut().0,
            left_out: Vec::new(),
        };
        for (leaf, runs) in &task.leaves {
            let leaf = &cells[*leaf as usize];
            let blocks = (leaf.count as usize).div_ceil(MOST_LANES);
            let [first, end] = [self.part, self.part + 1]
                .map(|part| (blocks * part / task.parts * MOST_LANES).min(leaf.count as usize));
            if first < end {
                self.sum_leaf::<V>(leaf, first..end, task.runs(runs), &mut row);
            }
        }
    }
}

impl<T: Real> NearField<'_, T> {
    fn sets(&self) -> usize {
        self.scene.strengths.len() / self.form.carried.inputs()
    }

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

    /// The unit of the top cells, in the frames of the task's cells.
    #[inline(always)]
    fn top_unit(&self) -> f64 {
        growth(self.task.level) * self.stretch()
    }

    #[inline(always)]
    fn sum_leaf<V: Vector<Real = T>>(
        &mut self,
        leaf: &Cell,
        targets: Range<usize>,
        runs: &[Run],
        row: &mut Row<T>,
    ) {
        let (scene, first_slot) = (self.scene, leaf.first as usize);
        let own = scene.targets_are_sources().then(|| self.task.own_run(leaf));
        let slots = first_slot + targets.start..first_slot + targets.end;
        let frame = self.frame(leaf, I8Vec3::ZERO);
        self.load::<V>(scene.targets, frame, slots, &mut row.targets, targets.start);
        pad::<V>(&mut row.targets, targets.end, -FAR_AWAY);

        let runs = || own.iter().chain(runs);
        let total: usize = runs().map(|run| run.length as usize).sum();
        let capacity = total
            .div_ceil(total.div_ceil(row.sources.stride - V::LANES).max(1))
            .next_multiple_of(V::LANES);
        let mut pieces = Pieces {
            runs: [Run::default(); MOST_PIECES],
            count: 0,
            points: 0,
        };
        let mut loaded = 0;
        for &(mut run) in runs() {
            while run.length > 0 {
                let length = run.length.min((capacity - pieces.points) as u32);
                let (piece, frame) = (Run { length, ..run }, self.frame(leaf, run.image));
                let into = &mut row.sources;
                self.load::<V>(scene.sources, frame, piece.slots(), into, pieces.points);
                pieces.runs[pieces.count] = piece;
                pieces.count += 1;
                pieces.points += length as usize;
                run = Run {
                    start: run.start + length,
                    length: run.length - length,
                    place: run.place + length,
                    ..run
                };
                loaded += length as usize;
                if loaded == total || pieces.points == capacity || pieces.count == MOST_PIECES {
                    let own = own.map(|own| loaded - pieces.points..own.length as usize);
                    let own = own.filter(|own| !own.is_empty());
                    self.sum_row::<V>(leaf, targets.clone(), own, row, &pieces);
                    (pieces.count, pieces.points) = (0, 0);
                }
            }
        }
    }

    /// What the last vector holds past the slots is overwritten by the next ones, or the padding.
    #[inline(always)]
    fn load<V: Vector<Real = T>>(
        &self,
        tree: &Octree,
        frame: Frame,
        slots: Range<usize>,
        into: &mut Columns<T>,
        place: usize,
    ) {
        let has_strengths = std::ptr::eq(tree, self.scene.sources);
        let strengths = self.scene.strengths.iter().filter(|_| has_strengths);
        let [charge, dipole] = [V::of(1.0), V::of(self.top_unit())];
        for (slot, place) in slots.step_by(V::LANES).zip((place..).step_by(V::LANES)) {
            let point = frame.load::<V>(tree, slot);
            for (axis, values) in point.iter().enumerate() {
                values.store(into.from(axis, place));
            }
            for (k, values) in strengths.clone().enumerate() {
                let is_dipole = self.form.carried.is_dipole(k);
                let values = V::load(&values[slot..]) * if is_dipole { dipole } else { charge };
                values.store(into.from(3 + k, place));
            }
        }
    }

    #[inline(always)]
    fn sum_row<V: Vector<Real = T>>(
        &mut self,
        leaf: &Cell,
        targets: Range<usize>,
        own: Option<Range<usize>>,
        row: &mut Row<T>,
        pieces: &Pieces,
    ) {
        pad::<V>(&mut row.sources, pieces.points, FAR_AWAY);
        let (scene, form, runs) = (self.scene, self.form, &pieces.runs[..pieces.count]);
        let mut visit = Visit {
            targets: targets.clone(),
            vectors: pieces.points.div_ceil(V::LANES),
            sets: self.sets(),
            own,
            mutual: runs[0].mutual,
            fine: self.fine,
            close: scene.close(form) * self.stretch(),
            core: scene.core / scene.grid.unit(leaf.level) * self.stretch(),
            scale: gain::<V>(form, self.fine) * form.rescaling(self.top_unit()),
        };
        let at_once = match leaf.count as usize {
            ..=CROWD => CROWD,
            _ => TARGETS_OF_A_CROWD,
        };
        let (stride, place) = (column_length(self.task), self.task.own_run(leaf).place);
        for first in targets.clone().step_by(at_once) {
            visit.targets = first..targets.end.min(first + at_once);
            for column in row.returns.each().filter(|_| visit.mutual) {
                column[..visit.vectors * V::LANES].fill(T::ZERO);
            }
            let values = &mut self.sums[place as usize..];
            let (visit, sums) = (&visit, Columns { values, stride });
            with_law!(form, L => {
                V::call(SumRow::<T, L> { row, visit, sums, law: PhantomData });
                if !row.left_out.is_empty() {
                    self.add_close_pairs::<L>(leaf, runs, visit.scale, row);
                }
            });
            for (from, into) in row.returns.each().zip(self.sums.chunks_exact_mut(stride)) {
                let mut from = &*from;
                for run in runs.iter().take_while(|run| run.mutual) {
                    let (into, length) = (&mut into[run.place as usize..], run.length as usize);
                    add_scaled(from, V::of(visit.scale), into, length);
                    from = &from[length..];
                }
            }
        }
    }

    /// Sums the pairs that were left out in `f64`, from the points as they were given.
    #[inline(never)]
    fn add_close_pairs<L: Law>(&mut self, leaf: &Cell, runs: &[Run], scale: f64, row: &mut Row<T>) {
        let (scene, per_length) = (self.scene, 1.0 / self.scene.grid.unit(0));
        let (inputs, outputs) = const { (L::FORM.carried.inputs(), L::FORM.outputs()) };
        let (stride, place) = (column_length(self.task), self.task.own_run(leaf).place);
        let per_scale = 1.0 / scale;
        let sets = scene.strengths.chunks_exact(inputs).enumerate();
        for pairs in row.left_out.chunk_by(|a, b| a[0] == b[0]) {
            let target = (leaf.first + pairs[0][0]) as usize;
            let mut sums = [[0.0; MOST_OUTPUTS]; MOST_SETS];
            for &[_, at] in pairs {
                let Some((run, source)) = find(runs, at) else {
                    continue;
                };
                let mut moved = Exact::new(scene.targets.point(target));
                if let Some(period) = scene.grid.period.filter(|_| run.image != I8Vec3::ZERO) {
                    moved = moved.plus_times(period, -run.image.as_dvec3());
                }
                let apart = moved.to(scene.sources.point(source)) * per_length;
                let Some(pair) = ExactPair::new::<L>(apart, scene.core * per_length) else {
                    continue;
                };
                for (set, strengths) in sets.clone() {
                    let term = pair.term::<L, false>(|k| strengths[k][source].wide());
                    (0..outputs).for_each(|k| sums[set][k] += term[k]);
                    if run.mutual {
                        let term = pair.term::<L, true>(|k| strengths[k][target].wide());
                        for (k, term) in term[..outputs].iter().enumerate() {
                            let returned = row.returns.from(set * outputs + k, at as usize);
                            returned[0] += T::of(term * per_scale);
                        }
                    }
                }
            }
            let mut at = (place + pairs[0][0]) as usize;
            for sums in &sums[..sets.len()] {
                for &sum in &sums[..outputs] {
                    self.sums[at] += T::of(sum);
                    at += stride;
                }
            }
        }
        row.left_out.clear();
    }
}

/// The run and the slot of a place in the row, unless that is padding.
#[inline]
fn find(runs: &[Run], mut place: u32) -> Option<(&Run, usize)> {
    for run in runs {
        match place.checked_sub(run.length) {
            Some(rest) => place = rest,
            None => return Some((run, (run.start + place) as usize)),
        }
    }
    None
}

/// `into += scale * from` for `length` values. Both have room for a vector past those.
#[inline(always)]
pub(super) fn add_scaled<V: Vector>(
    from: &[V::Real],
    scale: V,
    into: &mut [V::Real],
    length: usize,
) {
    let whole = length / V::LANES * V::LANES;
    let pairs = (from[..whole].chunks_exact(V::LANES)).zip(into.chunks_exact_mut(V::LANES));
    for (from, into) in pairs {
        V::load(from).mul_add(scale, V::load(into)).store(into);
    }
    if whole < length {
        let last = V::load(&from[whole..]).first(length - whole, V::zeroed());
        let into = &mut into[whole..];
        last.mul_add(scale, V::load(into)).store(into);
    }
}

/// Puts a vector of points without charge after the first `length`.
#[inline(always)]
fn pad<V: Vector>(columns: &mut Columns<V::Real>, length: usize, place: f64) {
    for (k, column) in columns.each().enumerate() {
        V::of(if k < 3 { place } else { 0.0 }).store(&mut column[length..]);
    }
}
