//! M2M and L2L between a parent and all its children, a family a lane.
//!
//! The children are joined in pairs along z, those along y, and those along x. Each join takes one
//! shift along the axis, and a turn that brings the next axis onto z. L2L is the transpose.

use glam::DVec3;

use super::stage::{Block, Stage};
use super::{Basis, Batch, Turn, norm, pair};
use crate::simd::{Level, Real, Vector, take};

/// The children of some families, by octant.
pub(crate) type Children = [Batch; 8];

pub(crate) struct FamilyShifts<T> {
    /// For each join.
    shifts: [Stage<T, 2>; 3],
    turn: Turn<T>,
}

/// The expansions that the joins pass on.
pub(crate) struct FamilyRoom<'a, V> {
    /// The high and the low expansion of each join, and then the parents.
    pairs: &'a mut [V],
    joined: &'a mut [V],
}

/// The expansions of a [`FamilyRoom`].
const EXPANSIONS: usize = 9;

impl<T> Basis<T> {
    /// The vectors that a [`FamilyRoom`] needs.
    pub(crate) fn room_for_families(&self) -> usize {
        EXPANSIONS * self.stride
    }
}

impl<'a, V: Vector> FamilyRoom<'a, V> {
    /// The places that no stage writes stay 0.
    #[inline(always)]
    pub(crate) fn new(mut all: &'a mut [V]) -> Self {
        all.fill(V::zeroed());
        let stride = all.len() / EXPANSIONS;
        Self {
            joined: take(&mut all, stride),
            pairs: all,
        }
    }

    /// The low or the high expansion of a join, and the joined one.
    #[inline(always)]
    fn member(&mut self, join: usize, side: usize) -> (&mut [V], &mut [V]) {
        let stride = self.joined.len();
        let member = &mut self.pairs[(2 * join + 1 - side % 2) * stride..][..stride];
        (member, self.joined)
    }

    #[inline(always)]
    fn pair(&mut self, join: usize) -> (&mut [V], &mut [V]) {
        let stride = self.joined.len();
        (
            &mut self.pairs[2 * join * stride..][..2 * stride],
            self.joined,
        )
    }

    #[inline(always)]
    pub(crate) fn parents(&mut self) -> &mut [V] {
        self.member(3, 0).0
    }
}

/// Replaces the two halves by their sum and their difference, times a factor.
#[inline(always)]
fn mix<V: Vector>(pair: &mut [V], factor: f64) {
    let (high, low) = pair.split_at_mut(pair.len() / 2);
    for (high, low) in high.iter_mut().zip(low) {
        (*high, *low) = (
            (*high + *low) * V::of(factor),
            (*high - *low) * V::of(factor),
        );
    }
}

/// The octant of the low or the high child in one of the four pairs along z.
#[inline(always)]
fn octant(pair: usize, side: usize) -> usize {
    pair / 2 + 2 * (pair % 2) + 4 * side
}

impl<T: Real> FamilyShifts<T> {
    pub(crate) fn new(basis: &Basis<T>, turn: &Turn<T>, shape: DVec3, simd: Level) -> Self {
        // Opposite shifts differ only in the sign of their odd powers. So even powers take the
        // sum of a pair, and odd ones its difference.
        let stage = |distance: f64, scale: f64| {
            let block = |(m, parity): (usize, usize)| {
                let place = move |k: usize| (k + m + parity) % 2 * basis.stride + 2 * pair(k, m);
                let outputs = (m + parity..basis.order).step_by(2);
                let outputs = outputs.map(|n| (n, 2 * pair(n, m)));
                Block::new((m..basis.order).map(|k| (k, place(k))), outputs, |k, n| {
                    n.checked_sub(k).map_or(0.0, |gap| {
                        let power = distance.powi(gap as i32) * scale.powi(n as i32);
                        norm(n, m) / (norm(k, m) * norm(gap, 0)) * power
                    })
                })
            };
            let classes = (0..basis.order).flat_map(|m| [(m, 0), (m, 1)]);
            Stage::new(classes.map(block), [1; 2], simd)
        };
        // The last join also goes from the children's unit to the parent's.
        let joins = [(shape.z, 1.0), (shape.y, 1.0), (shape.x, 0.5)];
        Self {
            shifts: joins.map(|(side, scale)| stage(0.5 * side, scale)),
            turn: turn.clone(),
        }
    }

    /// M2M: sets the room's parents from the multipoles of their children.
    #[inline(always)]
    pub(crate) fn upward<V: Vector<Real = T>>(
        &self,
        basis: &Basis<T>,
        (children, multipoles): (&Children, &[T]),
        room: &mut FamilyRoom<V>,
    ) {
        for pair in 0..4_usize {
            for side in 0..2 {
                let (from, into) = ((multipoles, basis.stride), room.member(0, side).0);
                children[octant(pair, side)].load(basis, from, into);
            }
            for join in 0..=pair.trailing_ones() as usize {
                let (both, joined) = room.pair(join);
                mix(both, 1.0);
                self.shifts[join].forward(both, joined);
                let (next, joined) = room.member(join + 1, pair >> join);
                self.turn.0.forward(joined, next);
            }
        }
    }

    /// L2L: adds the room's parents to the local expansions of their children.
    #[inline(always)]
    pub(crate) fn downward<V: Vector<Real = T>>(
        &self,
        room: &mut FamilyRoom<V>,
        children: &Children,
        locals: &mut [T],
    ) {
        for pair in 0..4_usize {
            for join in (0..=pair.trailing_zeros().min(2) as usize).rev() {
                let (next, joined) = room.member(join + 1, pair >> join);
                self.turn.0.back(next, joined);
                let (both, joined) = room.pair(join);
                self.shifts[join].back(joined, both);
                // A potential is half as large in the children's unit.
                mix(both, if join == 2 { 0.5 } else { 1.0 });
            }
            for side in 0..2 {
                children[octant(pair, side)].add(room.member(0, side).0, locals);
            }
        }
    }
}
