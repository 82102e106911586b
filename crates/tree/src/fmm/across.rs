//! M2L on every level at once: along each axis, source cells send plane waves and target cells take
//! them.

use bytemuck::{cast_slice, cast_slice_mut};

use super::layout::Layout;
use super::operators::Operators;
use super::routes::{Receiver, Route, Seat, Term, columns};
use crate::harmonics::{Basis, Batch, Factors, PlaneWaves, Tile, Waves, as_classes, of_classes};
use crate::octree::Cell;
use crate::parallel;
use crate::simd::{Kernel, Level, MOST_LANES, Real, Scratch, Vector, prefetch_all};
use crate::slices::{pieces, pieces_of_each};

const SENDERS_A_TASK: usize = 32;

/// One vector of the waves that go one way from a column: those of its lower and its upper layer.
type Layers<V> = [Waves<V>; 2];

/// The reals that a sender has in one vector of waves: [`Layers`] for each way and each column.
fn sent_length<T>(waves: &PlaneWaves<T>, simd: Level) -> usize {
    2 * columns(waves.axis) * size_of::<Layers<u8>>() * simd.bytes() / size_of::<T>()
}

/// The reals that [`across_pass`] needs.
pub(super) fn room_for_waves<T>(layout: &Layout, operators: &Operators<T>) -> usize {
    let length = |waves: &PlaneWaves<T>| waves.blocks * sent_length(waves, layout.simd);
    operators.across.iter().map(length).max().unwrap_or(0) * layout.routes.senders.len()
}

/// Sets the local expansions of a potential by M2L. The multipoles come with their stride, and
/// `room` starts on a whole vector.
pub(super) fn across_pass<T: Real>(
    layout: &Layout,
    operators: &Operators<T>,
    multipoles: (&[T], usize),
    locals: &mut [T],
    room: &mut [T],
) {
    let (routes, simd, basis) = (&layout.routes, layout.simd, &operators.basis);
    if routes.senders.is_empty() {
        return locals.fill(T::ZERO);
    }
    for waves in &operators.across {
        let length = sent_length(waves, simd);
        let block = length * routes.senders.len();
        let room = &mut room[..waves.blocks * block];
        let senders = routes.senders.chunks(SENDERS_A_TASK);
        let lengths = senders.clone().map(|senders| senders.len() * length);
        let sent = pieces_of_each(room.chunks_mut(block), lengths);
        parallel::each(senders.zip(sent), |(senders, sent)| {
            simd.run(Sending {
                basis,
                waves,
                cells: &layout.sources.cells,
                senders,
                multipoles,
                sent,
            });
        });
        let lengths = (layout.tasks.iter()).map(|task| task.cells.len() * basis.stride);
        let of_tasks = routes.of_tasks.iter().map(|routes| &routes[waves.axis]);
        parallel::each(of_tasks.zip(pieces(locals, lengths)), |(route, locals)| {
            if waves.axis == 0 {
                locals.fill(T::ZERO);
            }
            if !route.receivers.is_empty() {
                simd.run(Receiving {
                    basis,
                    waves,
                    route,
                    sent: room,
                    locals,
                });
            }
        });
    }
}

struct Sending<'a, T> {
    basis: &'a Basis<T>,
    waves: &'a PlaneWaves<T>,
    cells: &'a [Cell],
    senders: &'a [u32],
    multipoles: (&'a [T], usize),
    /// For each vector of waves.
    sent: Vec<&'a mut [T]>,
}

impl<T: Real> Kernel<T> for Sending<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(mut self) {
        let (basis, waves, multipoles, zero) =
            (self.basis, self.waves, self.multipoles, V::zeroed());
        let (conversion, mut scratch) = (&waves.conversion, Scratch::borrow());
        let mut room = conversion.room(scratch.room::<V>(conversion.room_length()));
        let (columns, mut children) = (columns(waves.axis), Vec::new());
        for (sender, &parent) in self.senders.iter().enumerate() {
            for (octant, child) in self.cells[parent as usize].children() {
                let seat = Seat::of(octant, waves.axis);
                children.push((child, 2 * sender * columns + usize::from(seat.column), seat));
            }
        }
        let batch_from = |first: usize| {
            Batch::from_iter(children.iter().skip(first).take(V::LANES).map(|of| of.0))
        };
        let (mut next, mut cleared) = (batch_from(0), 0);
        let mut tile: Tile<V> = [[zero; _]; MOST_LANES];
        for (index, lanes) in children.chunks(V::LANES).enumerate() {
            let batch = std::mem::replace(&mut next, batch_from((index + 1) * V::LANES));
            let end = (lanes[lanes.len() - 1].1 + 1).next_multiple_of(2 * columns);
            batch.load(basis, multipoles, room.expansions);
            conversion.to_waves(&mut room);
            for (block, sent) in self.sent.iter_mut().enumerate() {
                let sent = cast_slice_mut::<T, V>(sent).as_chunks_mut().0;
                let sent: &mut [Layers<V>] = sent.as_chunks_mut().0;
                sent[cleared..end].fill([[zero; 4]; 2]);
                room.read(block, &mut tile);
                next.prefetch(multipoles, basis.stride, (block, waves.blocks));
                let factors = waves.factors::<V>(block);
                for (&(_, column, seat), &classes) in lanes.iter().zip(&tile) {
                    let ways = of_classes(classes);
                    for way in 0..2 {
                        let into = &mut sent[column + way * columns][seat.layer()];
                        *into = factors.add_child(seat.child, ways[way], *into);
                    }
                }
            }
            cleared = end;
        }
    }
}

struct Receiving<'a, T> {
    basis: &'a Basis<T>,
    waves: &'a PlaneWaves<T>,
    route: &'a Route,
    sent: &'a [T],
    locals: &'a mut [T],
}

impl<T: Real> Kernel<T> for Receiving<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (basis, waves) = (self.basis, self.waves);
        let (conversion, mut scratch) = (&waves.conversion, Scratch::borrow());
        let mut room = conversion.room(scratch.room::<V>(conversion.room_length()));
        let mut tile: Tile<V> = [[V::zeroed(); _]; MOST_LANES];
        let sent: &[Layers<V>] = cast_slice::<T, V>(self.sent).as_chunks().0.as_chunks().0;
        let (all_terms, length) = (&self.route.terms, sent.len() / waves.blocks);
        for receivers in self.route.receivers.chunks(V::LANES) {
            let batch = Batch::from_iter(receivers.iter().map(|receiver| receiver.cell as usize));
            let count = (receivers[receivers.len() - 1].terms[2] - receivers[0].terms[0]) as usize;
            for (block, of_block) in sent.chunks_exact(length).enumerate() {
                let (factors, mut lane) = (waves.factors::<V>(block), 0);
                // After the last block, the next batch starts over with the terms that follow.
                let next = (block + 1) % waves.blocks;
                let (ahead, of_next) = (if next == 0 { count } else { 0 }, &sent[next * length..]);
                for column in receivers.chunk_by(|a, b| a.terms == b.terms) {
                    let mut ways = [[[V::zeroed(); 4]; 2]; 2];
                    for (way, bounds) in ways.iter_mut().zip(column[0].terms.windows(2)) {
                        let (first, end) = (bounds[0] as usize, bounds[1] as usize);
                        let terms = &all_terms[first..end];
                        let coming = all_terms.get(first + ahead..end + ahead).unwrap_or(terms);
                        *way = gather(&factors, (terms, of_block), (coming, of_next));
                    }
                    // Each layer takes its like, two cells away. The one behind also takes the farthest.
                    let [up, down] = &mut ways;
                    up[1] = factors.add_further(up[0], up[1]);
                    down[0] = factors.add_further(down[1], down[0]);
                    for Receiver { seat, .. } in column {
                        let up = factors.at_child(seat.child, up[seat.layer()]);
                        let down = factors.at_child(seat.child, down[seat.layer()]);
                        (tile[lane], lane) = (as_classes([up, down]), lane + 1);
                    }
                }
                let locals = (&*self.locals, basis.stride);
                batch.prefetch(locals, basis.stride, (block, waves.blocks));
                room.write(block, &tile);
            }
            conversion.to_locals(&mut room);
            batch.add(room.expansions, self.locals);
        }
    }
}

/// Adds up the waves of some terms, and meanwhile asks for those of as many others.
#[inline(always)]
fn gather<V: Vector>(
    factors: &Factors<V>,
    (terms, sent): (&[Term], &[Layers<V>]),
    (coming, later): (&[Term], &[Layers<V>]),
) -> Layers<V> {
    let mut sums = [[V::zeroed(); 4]; 2];
    for (term, coming) in terms.iter().zip(coming) {
        prefetch_all(later[coming.column as usize].as_flattened());
        let layers = &sent[term.column as usize];
        for layer in 0..2 {
            sums[layer] = factors.add_neighbour(term.neighbour, layers[layer], sums[layer]);
        }
    }
    sums
}
