//! A level's distances, kept at nodes as they are first needed. A body that moves asks for them at
//! new places in every step, and each takes dozens of evaluations.

use crate::grid::{MOST_NODES, PROMISED};
use crate::implicit::Implicit;
use crate::table::catmull_rom;
use glam::{DVec3, DVec4, Vec4, Vec4Swizzles};
use std::array::from_fn;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Of a cell, rounded up.
const DIAGONAL: f64 = 1.75;

/// Nodes are exact this many cells out: the promised ones, and a diagonal of the interpolation.
const BAND: f64 = PROMISED[1] + 2.0 * DIAGONAL;

/// Where second differences are over this many cells, an edge or a ridge is near, and the level
/// itself is asked.
const SMOOTH: f32 = 0.2;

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
            return Some(BAND - 2.0);
        }
        let strides = [1, self.counts[0], self.counts[0] * self.counts[1]];
        let strides: [_; 3] = from_fn(|n| strides[n] * usize::from(self.counts[n] > 1));
        let first: usize = (0..3).map(|n| base[n].saturating_sub(1) * strides[n]).sum();
        let corner = f64::from(self.at(shape, first + strides.iter().sum::<usize>()));
        if !(-PROMISED[0] - DIAGONAL..PROMISED[1] + DIAGONAL).contains(&corner) {
            return Some(corner - DIAGONAL * corner.signum()).filter(|of| of.is_finite());
        }
        let mut rows = [[Vec4::ZERO; 4]; 4];
        for (number, row) in rows.as_flattened_mut().iter_mut().enumerate() {
            let start = first + number % 4 * strides[1] + number / 4 * strides[2];
            let at = |x: usize| self.at(shape, start + x * strides[0]);
            *row = Vec4::new(at(0), at(1), at(2), at(3));
        }
        // Of the middle two lanes: along x, y and z, about the middle two nodes of each.
        let mut bends = Vec4::ZERO;
        for (a, b) in [(1, 1), (1, 2), (2, 1), (2, 2)] {
            let here = rows[a][b];
            for sides in [
                here.xxyz() + here.yzww(),
                rows[a][b - 1] + rows[a][b + 1],
                rows[a - 1][b] + rows[a + 1][b],
            ] {
                bends = bends.max((sides - 2.0 * here).abs());
            }
        }
        let weights = |n: usize| catmull_rom(wanted[n] - base[n] as f64);
        let (y, z, mut sums) = (weights(1), weights(2), DVec4::ZERO);
        for (number, row) in rows.as_flattened().iter().enumerate() {
            sums += y[number % 4] * z[number / 4] * row.as_dvec4();
        }
        Some(sums.dot(weights(0))).filter(|of| of.is_finite() && bends.y.max(bends.z) < SMOOTH)
    }

    /// In cells.
    #[inline(always)]
    fn at(&self, shape: &Implicit, node: usize) -> f32 {
        match self.cells[node].load(Relaxed) {
            UNKNOWN => self.measure(shape, node),
            known => f32::from_bits(known),
        }
    }

    /// Threads that meet at a node store the same bits.
    #[cold]
    fn measure(&self, shape: &Implicit, node: usize) -> f32 {
        let [row, rows, _] = self.counts;
        let cells =
            DVec3::from([node % row, node / row % rows, node / row / rows].map(|of| of as f64));
        let cells = (shape.distance_within(self.origin + cells * shape.spacing, BAND)
            / shape.spacing) as f32;
        self.cells[node].store(cells.to_bits(), Relaxed);
        cells
    }
}
