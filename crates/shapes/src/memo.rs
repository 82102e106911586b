//! A level's distances, kept at nodes as they are first needed. A body that moves asks for them at
//! new places in every step, and each takes dozens of evaluations.

use crate::grid::MOST_NODES;
use crate::implicit::Implicit;
use crate::table::catmull_rom;
use glam::{DVec3, DVec4};
use std::array::from_fn;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Nodes are exact this many cells out: the promised 4.5, and a diagonal of the interpolation.
const BAND: f64 = 8.0;

/// Where second differences are over this many cells, an edge or a ridge is near, and the level
/// itself is asked.
const SMOOTH: f64 = 0.2;

/// The bits of a node that is not known yet.
const UNKNOWN: u32 = u32::MAX;

pub(crate) struct Memo {
    origin: DVec3,
    /// Cells in a unit of length; 0 along an axis on which the level does not vary.
    scale: DVec3,
    counts: [usize; 3],
    cells: Vec<AtomicU32>,
}

impl Memo {
    /// None for a shape that has no end, or too many nodes.
    pub fn around(shape: &Implicit, [low, high]: [DVec3; 2]) -> Option<Self> {
        let varies = from_fn(|axis| shape.level.varies_along(axis)).into();
        let sides = DVec3::select(
            varies,
            (high - low) / shape.spacing + 2.0 * BAND,
            DVec3::ONE,
        )
        .ceil();
        (sides.element_product() <= MOST_NODES as f64).then(|| Self {
            origin: DVec3::select(varies, low - BAND * shape.spacing, DVec3::ZERO),
            scale: DVec3::from(varies) / shape.spacing,
            counts: sides.to_array().map(|side| side as usize),
            cells: (0..sides.element_product() as usize)
                .map(|_| UNKNOWN.into())
                .collect(),
        })
    }

    /// As [`Implicit::distance`], to about a hundredth of a cell.
    pub fn distance(&self, shape: &Implicit, place: DVec3) -> f64 {
        (self.interpolated(shape, place))
            .map_or_else(|| shape.distance(place), |of| of * shape.spacing)
    }

    fn interpolated(&self, shape: &Implicit, place: DVec3) -> Option<f64> {
        let wanted = (place - self.origin) * self.scale;
        let base = wanted.to_array().map(|of| of as usize);
        let is_held = |n: usize| self.counts[n] == 1 || (1..self.counts[n] - 2).contains(&base[n]);
        if !(0..3).all(is_held) {
            return None;
        }
        let [x, y, z]: [[usize; 4]; 3] =
            from_fn(|n| from_fn(|i| (base[n] + i).saturating_sub(1).min(self.counts[n] - 1)));
        let rows = z.map(|z| y.map(|y| DVec4::from(x.map(|x| self.at(shape, [x, y, z])))));
        let bend = |line: [f64; 4]| {
            let bends = line
                .array_windows()
                .map(|[a, b, c]| (a - 2.0 * b + c).abs());
            bends.fold(0.0, f64::max)
        };
        let is_smooth = [(1, 1), (1, 2), (2, 1), (2, 2)].into_iter().all(|(a, b)| {
            let lines = [
                rows[a][b].into(),
                rows[a].map(|row| row[b]),
                rows.map(|of| of[a][b]),
            ];
            lines.into_iter().all(|line| bend(line) < SMOOTH)
        });
        let [x, y, z] = from_fn(|n| catmull_rom(wanted[n] - base[n] as f64));
        let mean = |of: [DVec4; 4], by: DVec4| (0..4).map(|i| by[i] * of[i]).sum::<DVec4>();
        is_smooth.then(|| mean(rows.map(|plane| mean(plane, y)), z).dot(x))
    }

    /// In cells. Threads that meet at a node store the same bits.
    fn at(&self, shape: &Implicit, [x, y, z]: [usize; 3]) -> f64 {
        let cell = &self.cells[x + self.counts[0] * (y + self.counts[1] * z)];
        if cell.load(Relaxed) == UNKNOWN {
            let place = self.origin + DVec3::from([x, y, z].map(|of| of as f64)) * shape.spacing;
            let cells = shape.distance_within(place, BAND) / shape.spacing;
            cell.store((cells as f32).to_bits(), Relaxed);
        }
        f32::from_bits(cell.load(Relaxed)).into()
    }
}
