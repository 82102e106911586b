//! Moves plane waves, a wave a lane.

use glam::{DVec2, DVec3};

use super::axes_across;
use crate::simd::{Real, Vector};

/// The real and the imaginary part of the waves at `α`, and of those at `−α`.
pub(crate) type Waves<V> = [V; 4];

/// The first rows of [`Factors`] are for three by three neighbours,
const NEIGHBOURS: usize = 9;
/// the next for the children in a layer of a column, and this one for the decay over a cell.
const DECAY: usize = NEIGHBOURS + 4;

/// What moves one vector of waves.
pub(crate) struct Factors<'a, V: Vector>(&'a [[V::Loose; 4]]);

/// The [`Factors`] of all vectors of waves along an axis. Each wave comes as `λ(cos α, sin α)`.
pub(super) fn table<T: Real>(waves: &[DVec2], axis: usize, shape: DVec3, lanes: usize) -> Vec<T> {
    let (others, mut steps) = (axes_across(axis), [DVec3::ZERO; DECAY]);
    for (neighbour, step) in steps[..NEIGHBOURS].iter_mut().enumerate() {
        for (other, digit) in others.into_iter().zip([neighbour % 3, neighbour / 3]) {
            step[other] = (digit as f64 - 1.0) * if other < axis { 2.0 } else { 1.0 };
        }
    }
    for (child, step) in steps[NEIGHBOURS..].iter_mut().enumerate() {
        (0..axis).for_each(|other| step[other] = (child >> other & 1) as f64 - 0.5);
    }
    let length = (DECAY + 1) * 4 * lanes;
    let mut table = vec![T::ZERO; waves.len().div_ceil(lanes) * length];
    for (index, wave) in waves.iter().enumerate() {
        let phases = steps.iter().map(|step| {
            let [x, y] = others.map(|other| step[other] * shape[other]);
            let [a, b] = [y, -y].map(|y| DVec2::from_angle(wave.x * x + wave.y * y));
            [a.x, a.y, b.x, b.y]
        });
        let values = phases.chain([[(-wave.length() * shape[axis]).exp(); 4]]);
        let places = table[index / lanes * length + index % lanes..].iter_mut();
        for (into, value) in places.step_by(lanes).zip(values.flatten()) {
            *into = T::of(value);
        }
    }
    table
}

impl<'a, V: Vector> Factors<'a, V> {
    #[inline(always)]
    pub(super) fn of(table: &'a [V::Real], block: usize) -> Self {
        Self(&V::loose(table).as_chunks().0[block * (DECAY + 1)..][..DECAY + 1])
    }

    #[inline(always)]
    fn row(&self, row: usize) -> Waves<V> {
        let ([a, b, c, d], load) = (&self.0[row], V::of_loose);
        [load(a), load(b), load(c), load(d)]
    }

    #[inline(always)]
    fn add_moved(&self, row: usize, [a, b, e, f]: Waves<V>, sum: Waves<V>) -> Waves<V> {
        let [c, s, d, t] = self.row(row);
        [
            s.neg_mul_add(b, c.mul_add(a, sum[0])),
            s.mul_add(a, c.mul_add(b, sum[1])),
            t.neg_mul_add(f, d.mul_add(e, sum[2])),
            t.mul_add(e, d.mul_add(f, sum[3])),
        ]
    }

    /// Adds the waves of one of the three by three columns around.
    #[inline(always)]
    pub(crate) fn add_neighbour(&self, neighbour: u8, waves: Waves<V>, sum: Waves<V>) -> Waves<V> {
        self.add_moved(neighbour.into(), waves, sum)
    }

    /// Adds the waves of a child to those of its column.
    #[inline(always)]
    pub(crate) fn add_child(&self, child: u8, waves: Waves<V>, sum: Waves<V>) -> Waves<V> {
        self.add_moved(NEIGHBOURS + usize::from(child % 4), waves, sum)
    }

    /// The waves of a column, at one of its children.
    #[inline(always)]
    pub(crate) fn at_child(&self, child: u8, [a, b, e, f]: Waves<V>) -> Waves<V> {
        let [c, s, d, t] = self.row(NEIGHBOURS + usize::from(child % 4));
        [
            s.mul_add(b, c * a),
            s.neg_mul_add(a, c * b),
            t.mul_add(f, d * e),
            t.neg_mul_add(e, d * f),
        ]
    }

    /// Adds waves from one cell further along the axis.
    #[inline(always)]
    pub(crate) fn add_further(&self, [a, b, c, d]: Waves<V>, sum: Waves<V>) -> Waves<V> {
        let [decay, ..] = self.row(DECAY);
        [
            decay.mul_add(a, sum[0]),
            decay.mul_add(b, sum[1]),
            decay.mul_add(c, sum[2]),
            decay.mul_add(d, sum[3]),
        ]
    }
}

/// From the classes of a conversion to the waves that go up the axis, and those that go down.
#[inline(always)]
pub(crate) fn of_classes<V: Vector>([a, b, c, d, e, f, g, h]: [V; 8]) -> [Waves<V>; 2] {
    let ([a, b, c, d], [e, f, g, h]) = ([a + e, b + f, c + g, d + h], [a - e, b - f, c - g, d - h]);
    [[a + b, c + d, a - b, c - d], [e + f, g + h, e - f, g - h]]
}

/// The transpose of [`of_classes`]. Waves fade where they go, so here the two ways change places.
#[inline(always)]
pub(crate) fn as_classes<V: Vector>([[e, g, f, h], [a, c, b, d]]: [Waves<V>; 2]) -> [V; 8] {
    let ([a, b, c, d], [e, f, g, h]) = ([a + b, a - b, c + d, c - d], [e + f, e - f, g + h, g - h]);
    [a + e, b + f, c + g, d + h, a - e, b - f, c - g, d - h]
}
