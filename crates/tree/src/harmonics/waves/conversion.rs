//! From multipoles to the plane waves along one axis, an expansion a lane. The transpose takes
//! waves to a local expansion.
//!
//! The axis is turned onto z, the degrees of each order go to the rings, and the orders of each ring
//! go to its directions.

use super::quadrature::Ring;
use crate::harmonics::stage::{Block, Stage};
use crate::harmonics::{Basis, Turn, alternating, folding, norm, pair, taper};
use crate::simd::{Level, MOST_LANES, Real, Vector, each_lane, take, transpose};

/// A wave and its mirror images are kept as their parts that are even or odd in x, y and z. Bit 0
/// of a class is set for the sine parts, bit 1 for odd orders, and bit 2 if it is odd in z.
const CLASSES: usize = 8;
/// Smaller weights add nothing to any sum, and would make subnormal products, which are slow.
const NEGLIGIBLE: f64 = 1e-22;

/// For each expansion of a batch, one vector of waves in each class.
pub(crate) type Tile<V> = [[V; CLASSES]; MOST_LANES];

pub(crate) struct Conversion<T> {
    axis: usize,
    turn: Turn<T>,
    to_rings: Stage<T, 2>,
    to_waves: Stage<T, 2>,
    /// The vectors of an expansion, of the rings, and of the waves.
    lengths: [usize; 3],
}

/// What the stages of a [`Conversion`] pass on.
pub(crate) struct WaveRoom<'a, V> {
    pub(crate) expansions: &'a mut [V],
    turned: &'a mut [V],
    rings: &'a mut [V],
    /// Class by class.
    waves: &'a mut [V],
}

impl<V: Vector> WaveRoom<'_, V> {
    #[inline(always)]
    fn of_class(&mut self, class: usize, block: usize) -> &mut [V] {
        let start = class * (self.waves.len() / CLASSES) + block * V::LANES;
        &mut self.waves[start..][..V::LANES]
    }

    /// Gives each expansion its own vectors of one block of waves.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "counted loops unroll")]
    pub(crate) fn read(&mut self, block: usize, tile: &mut Tile<V>) {
        for class in 0..CLASSES {
            let (from, mut rows) = (self.of_class(class, block), [V::zeroed(); MOST_LANES]);
            each_lane!(row => rows[row] = from[row]);
            transpose(&mut rows);
            each_lane!(lane => tile[lane][class] = rows[lane]);
        }
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "counted loops unroll")]
    pub(crate) fn write(&mut self, block: usize, tile: &Tile<V>) {
        for class in 0..CLASSES {
            let (into, mut rows) = (self.of_class(class, block), [V::zeroed(); MOST_LANES]);
            each_lane!(lane => rows[lane] = tile[lane][class]);
            transpose(&mut rows);
            each_lane!(row => into[row] = rows[row]);
        }
    }
}

impl<T: Real> Conversion<T> {
    /// `side` is that of a cell along the axis. `waves` is the length of each class.
    pub(super) fn new(
        (basis, turn): (&Basis<T>, &Turn<T>),
        (axis, side): (usize, f64),
        (rings, waves): (&[Ring], usize),
        simd: Level,
    ) -> Self {
        // Each order of each ring has a cosine and a sine part, both even and odd in z.
        let (order, mut starts) = (basis.order, vec![0]);
        for ring in rings {
            starts.push(starts[starts.len() - 1] + 4 * ring.orders.min(order));
        }
        let to_rings = ring_blocks(order, side, rings, &starts).into_iter();
        let to_waves = wave_blocks(order, waves, rings, &starts).into_iter();
        Self {
            axis,
            turn: turn.clone(),
            to_rings: Stage::new(to_rings, [1, 1], simd),
            to_waves: Stage::new(to_waves, [2, CLASSES / 2 * waves], simd),
            lengths: [basis.stride, starts[rings.len()], CLASSES * waves],
        }
    }

    /// The vectors that [`Conversion::room`] takes.
    pub(crate) fn room_length(&self) -> usize {
        self.lengths[0] + self.lengths.iter().sum::<usize>()
    }

    /// Room for conversions one way. The places that no stage writes stay 0.
    #[inline(always)]
    pub(crate) fn room<'a, V: Vector>(&self, mut all: &'a mut [V]) -> WaveRoom<'a, V> {
        let [expansion, rings, waves] = self.lengths;
        all.fill(V::zeroed());
        WaveRoom {
            expansions: take(&mut all, expansion),
            turned: take(&mut all, expansion),
            rings: take(&mut all, rings),
            waves: take(&mut all, waves),
        }
    }

    #[inline(always)]
    pub(crate) fn to_waves<V: Vector<Real = T>>(&self, room: &mut WaveRoom<V>) {
        match self.axis {
            0 => self.turn.0.back(room.expansions, room.turned),
            1 => self.turn.0.forward(room.expansions, room.turned),
            _ => room.turned.copy_from_slice(room.expansions),
        }
        self.to_rings.forward(room.turned, room.rings);
        self.to_waves.forward(room.rings, room.waves);
    }

    #[inline(always)]
    pub(crate) fn to_locals<V: Vector<Real = T>>(&self, room: &mut WaveRoom<V>) {
        self.to_waves.back(room.waves, room.rings);
        self.to_rings.back(room.rings, room.turned);
        match self.axis {
            0 => self.turn.0.forward(room.turned, room.expansions),
            1 => self.turn.0.back(room.turned, room.expansions),
            _ => room.expansions.copy_from_slice(room.turned),
        }
    }
}

/// The coefficients of `exp(λz + iλ(x cos α + y sin α))`, without their factors in `α`. Sending and
/// receiving each take the root of a wave's weight, and of its decay over two cells.
fn ring_blocks(order: usize, side: f64, rings: &[Ring], starts: &[usize]) -> Vec<Block> {
    let tapers: Vec<_> = (0..order).map(|n| taper(order, n)).collect();
    let root = |ring: &Ring| {
        (0.5 * ring.weight / ring.directions as f64).sqrt() * (-ring.rate * side).exp()
    };
    let roots: Vec<_> = rings.iter().map(root).collect();
    let block = |(m, parity): (usize, usize)| {
        let degrees = (m + parity..order).step_by(2).map(|n| (n, 2 * pair(n, m)));
        let reached = (0..rings.len()).filter(|&ring| m < rings[ring].orders);
        let reached = reached.map(|ring| (ring, starts[ring] + 4 * m + 2 * parity));
        Block::new(degrees, reached, |n, ring| {
            let power = roots[ring] * rings[ring].rate.powi(n as i32) * tapers[n];
            match power * folding(m) / norm(n, m) {
                ..NEGLIGIBLE => 0.0,
                weight => weight * alternating(m / 2),
            }
        })
    };
    let classes = (0..order).flat_map(|m| [(m, 0), (m, 1)]);
    classes.map(block).collect()
}

/// The factors in `α`.
fn wave_blocks(order: usize, waves: usize, rings: &[Ring], starts: &[usize]) -> Vec<Block> {
    let (mut blocks, mut first) = (Vec::new(), 0);
    for (ring, start) in rings.iter().zip(starts) {
        for class in 0..CLASSES / 2 {
            let (part, parity) = (class % 2, class / 2);
            let orders = (parity..ring.orders.min(order)).step_by(2);
            let orders = (orders.filter(|&m| m >= part)).map(|m| (m, start + 4 * m + part));
            let directions = (0..ring.directions).map(|at| (at, class * waves + first + at));
            let weight = |m, at| [f64::cos, f64::sin][part](m as f64 * ring.angle(at));
            blocks.push(Block::new(orders, directions, weight));
        }
        first += ring.directions;
    }
    blocks
}
