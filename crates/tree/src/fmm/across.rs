//! M2L on every level at once: along each axis, source cells send plane waves and target cells take
//! them. The potentials take turns, in the same room.
#![expect(clippy::needless_range_loop, reason = "counted loops unroll")]

use bytemuck::{cast_slice, cast_slice_mut};

use super::Layout;
use super::expansions::Expansions;
use super::operators::Operators;
use super::routes::{Receiver, Route, Seat, Term, columns};
use crate::harmonics::{Basis, Batch, Factors, PlaneWaves, Tile, Waves, as_classes, of_classes};
use crate::octree::Cell;
use crate::parallel;
use crate::simd::{Kernel, MOST_LANES, Real, Scratch, Vector, prefetch_all};
use crate::slices::{aligned_room, pieces};

const SENDERS_A_TASK: usize = 32;

/// One vector of the waves that go one way from a column: those of its lower and its upper layer.
/// A sender has one for each vector, each way and each column.
type Layers<V> = [Waves<V>; 2];

/// Adds M2L to the local expansions. `room` holds the waves on their way.
pub(super) fn across_pass<T: Real>(
    layout: &Layout,
    operators: &Operators<T>,
    multipoles: &Expansions<T>,
    locals: &mut Expansions<T>,
    room: &mut Vec<T>,
) {
    let (routes, simd, width) = (&layout.routes, layout.simd, locals.width());
    let layers = size_of::<Layers<u8>>() * simd.bytes() / size_of::<T>();
    let length = |waves: &PlaneWaves<T>| waves.blocks * 2 * columns(waves.axis) * layers;
    let most = operators.across.iter().map(length).max().unwrap_or(0);
    let room = aligned_room(room, most * routes.senders.len());
    for potential in 0..multipoles.potentials {
        for waves in &operators.across {
            let round = Round {
                basis: &operators.basis,
                waves,
                potential,
                potentials: multipoles.potentials,
            };
            let senders = routes.senders.chunks(SENDERS_A_TASK);
            let sent = room.chunks_mut(SENDERS_A_TASK * length(waves));
            parallel::each(senders.zip(sent), |(senders, sent)| {
                simd.run(Sending {
                    round,
                    cells: &layout.sources.cells,
                    senders,
                    multipoles,
                    sent,
                });
            });
            let lengths = layout.tasks.iter().map(|task| task.cells.len() * width);
            let of_tasks = routes.of_tasks.iter().map(|routes| &routes[waves.axis]);
            let tasks = of_tasks.zip(pieces(&mut locals.values, lengths));
            parallel::each(tasks, |(route, locals)| {
                if !route.receivers.is_empty() {
                    simd.run(Receiving {
                        round,
                        route,
                        sent: room,
                        locals,
                    });
                }
            });
        }
    }
}

/// One potential along one axis.
#[derive(Clone, Copy)]
struct Round<'a, T> {
    basis: &'a Basis<T>,
    waves: &'a PlaneWaves<T>,
    potential: usize,
    potentials: usize,
}

impl<T> Round<'_, T> {
    #[inline(always)]
    fn batch(&self, cells: impl Iterator<Item = usize>) -> Batch {
        (cells.map(|cell| cell * self.potentials + self.potential)).collect()
    }

    /// The place of the [`Layers`] of a sender's column, which counts both ways.
    #[inline(always)]
    fn place(&self, sender: usize, block: usize, column: usize) -> usize {
        (sender * self.waves.blocks + block) * 2 * columns(self.waves.axis) + column
    }
}

struct Sending<'a, T> {
    round: Round<'a, T>,
    cells: &'a [Cell],
    senders: &'a [u32],
    multipoles: &'a Expansions<T>,
    sent: &'a mut [T],
}

impl<T: Real> Kernel<T> for Sending<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (round @ Round { basis, waves, .. }, zero) = (self.round, V::zeroed());
        let (conversion, mut scratch) = (&waves.conversion, Scratch::borrow());
        let mut room = conversion.room(scratch.room::<V>(conversion.room_length()));
        let sent = cast_slice_mut::<T, V>(self.sent).as_chunks_mut().0;
        let sent: &mut [Layers<V>] = sent.as_chunks_mut().0;
        let multipoles = (&self.multipoles.values[..], self.multipoles.stride);
        let mut children = Vec::with_capacity(8 * self.senders.len());
        for (sender, &parent) in self.senders.iter().enumerate() {
            let seated = |(octant, child)| (child, sender, Seat::of(octant, waves.axis));
            children.extend(self.cells[parent as usize].children().map(seated));
        }
        let batch_from =
            |first: usize| round.batch(children.iter().skip(first).take(V::LANES).map(|of| of.0));
        let (mut next, mut cleared) = (batch_from(0), 0);
        let mut tile: Tile<V> = [[zero; _]; MOST_LANES];
        for (index, lanes) in children.chunks(V::LANES).enumerate() {
            let batch = std::mem::replace(&mut next, batch_from((index + 1) * V::LANES));
            let end = round.place(lanes[lanes.len() - 1].1 + 1, 0, 0);
            sent[std::mem::replace(&mut cleared, end)..end].fill([[zero; 4]; 2]);
            batch.load(basis, multipoles, room.expansions);
            conversion.to_waves(&mut room);
            for block in 0..waves.blocks {
                room.read(block, &mut tile);
                next.prefetch(multipoles, basis.stride, (block, waves.blocks));
                let factors = waves.factors::<V>(block);
                for (&(_, sender, seat), &classes) in lanes.iter().zip(&tile) {
                    let ways = of_classes(classes);
                    for way in 0..2 {
                        let column = way * columns(waves.axis) + usize::from(seat.column);
                        let into = &mut sent[round.place(sender, block, column)][seat.layer()];
                        *into = factors.add_child(seat.child, ways[way], *into);
                    }
                }
            }
        }
    }
}

struct Receiving<'a, T> {
    round: Round<'a, T>,
    route: &'a Route,
    sent: &'a [T],
    locals: &'a mut [T],
}

impl<T: Real> Kernel<T> for Receiving<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let round @ Round { basis, waves, .. } = self.round;
        let (conversion, mut scratch) = (&waves.conversion, Scratch::borrow());
        let mut room = conversion.room(scratch.room::<V>(conversion.room_length()));
        let mut tile: Tile<V> = [[V::zeroed(); _]; MOST_LANES];
        for receivers in self.route.receivers.chunks(V::LANES) {
            let batch = round.batch(receivers.iter().map(|receiver| receiver.cell as usize));
            let terms = (receivers[receivers.len() - 1].terms[2] - receivers[0].terms[0]) as usize;
            for block in 0..waves.blocks {
                let (factors, mut lane) = (waves.factors::<V>(block), 0);
                // After the last block, the next batch starts over with the terms that follow.
                let next = (block + 1) % waves.blocks;
                let ahead = (if next == 0 { terms } else { 0 }, next);
                for column in receivers.chunk_by(|a, b| a.terms == b.terms) {
                    let up = self.gather(&column[0], 0, (block, &factors), ahead);
                    let down = self.gather(&column[0], 1, (block, &factors), ahead);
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

impl<T: Real> Receiving<'_, T> {
    /// One vector of the waves that go one way to a receiver's column. Meanwhile it asks for a
    /// vector of the terms that lie some way ahead.
    #[inline(always)]
    fn gather<V: Vector<Real = T>>(
        &self,
        receiver: &Receiver,
        way: usize,
        (block, factors): (usize, &Factors<V>),
        (terms_ahead, block_ahead): (usize, usize),
    ) -> Layers<V> {
        let sent: &[Layers<V>] = cast_slice::<T, V>(self.sent).as_chunks().0.as_chunks().0;
        let of = |term: &Term, block: usize| {
            &sent[(self.round).place(term.sender as usize, block, term.column.into())]
        };
        let (terms, mut sums) = (&self.route.terms, [[V::zeroed(); 4]; 2]);
        for at in receiver.terms[way] as usize..receiver.terms[way + 1] as usize {
            if let Some(coming) = terms.get(at + terms_ahead) {
                prefetch_all(of(coming, block_ahead).as_flattened());
            }
            let (layers, neighbour) = (of(&terms[at], block), terms[at].neighbour);
            for layer in 0..2 {
                sums[layer] = factors.add_neighbour(neighbour, layers[layer], sums[layer]);
            }
        }
        // Each layer takes its like, two cells away. The one behind also takes the farthest.
        sums[1 - way] = factors.add_further(sums[way], sums[1 - way]);
        sums
    }
}
