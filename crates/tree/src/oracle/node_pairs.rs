//! Sums over pairs of a lattice's nodes, a row at a time.

use std::array::from_fn;

use glam::DVec3;
use rles_lattice::{Field, Layout, Region, parallel};

use super::screen::Screen;
use crate::simd::{Kernel, Level, MOST_LANES, Real, Vector};

/// `Σ q / r` over this rank's nodes but the target.
pub(super) fn free_space(charges: &Field<f64>, spacing: DVec3, target: [i64; 3]) -> f64 {
    let layout = charges.layout();
    let block = |(number, region): (usize, &Region)| {
        Level::chosen().run(FreeBlock {
            offsets: region.shifted(target.map(|index| -index)),
            charges: charges.block(number),
            spacing,
        })
    };
    layout.own_numbers().zip(layout.own()).map(block).sum()
}

struct FreeBlock<'a> {
    offsets: Region,
    charges: &'a [f64],
    spacing: DVec3,
}

impl Kernel<f64> for FreeBlock<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) -> f64 {
        let (nx, mut total) = (self.offsets.counts()[0], 0.0);
        let (zero, tiny) = (V::zeroed(), V::of(f64::MIN_POSITIVE));
        for ([x, y, z], row) in self.offsets.rows().zip(self.charges.chunks(nx)) {
            let across = DVec3::new(0.0, y as f64, z as f64) * self.spacing;
            let across = V::of(across.length_squared());
            let (mut steps, mut sum) = (V::load(&f64::LANE_NUMBERS) + V::of(x as f64), zero);
            let (whole, rest) = row.split_at(nx - nx % V::LANES);
            let mut last = [0.0; MOST_LANES];
            last[..rest.len()].copy_from_slice(rest);
            for run in whole
                .chunks_exact(V::LANES)
                .chain(last.chunks(V::LANES).take(rest.len().min(1)))
            {
                let along = steps * V::of(self.spacing.x);
                let r2 = along.mul_add(along, across);
                sum = V::load(run).mul_add(r2.select_below(tiny, zero, r2.rsqrt()), sum);
                steps = steps + V::of(V::LANES as f64);
            }
            total += sum.sum();
        }
        total
    }
}

/// `erfc(αr)/r` at the offsets within a cutoff; at no offset, less the node's own `1/r`.
pub(super) struct Screened {
    screen: Screen,
    spacing: DVec3,
    layers: [usize; 3],
    /// The rows along x at each offset in y and z that is not negative. A rank that has few of the
    /// nodes does without.
    table: Vec<Vec<f64>>,
}

impl Screened {
    pub fn new(layout: &Layout, spacing: DVec3, screen: Screen) -> Self {
        let layers = from_fn(|axis| match (screen.cutoff / spacing[axis]) as usize {
            layers if layout.periodic()[axis] => layers,
            layers => layers.min(layout.extent().counts()[axis]),
        });
        let mut pairs = Self {
            screen,
            spacing,
            layers,
            table: Vec::new(),
        };
        let [nx, ny, nz] = layers.map(|layers| layers + 1);
        if nx as f64 * ny as f64 * nz as f64 <= layout.own_nodes() as f64 {
            pairs.table = parallel::map(0..ny * nz, |row| {
                let (y, z) = ((row % ny) as i64, (row / ny) as i64);
                let half = Vec::from_iter((0..=pairs.reach(y, z)).map(|x| pairs.at([x, y, z])));
                half.iter().skip(1).rev().chain(&half).copied().collect()
            });
        }
        pairs
    }

    fn square(&self, offset: [i64; 3]) -> f64 {
        (DVec3::from(offset.map(|steps| steps as f64)) * self.spacing).length_squared()
    }

    /// The last offset along x within the cutoff, or −1.
    fn reach(&self, y: i64, z: i64) -> i64 {
        match self.screen.cutoff.powi(2) - self.square([0, y, z]) {
            left if left < 0.0 => -1,
            left => ((left.sqrt() / self.spacing.x) as i64).min(self.layers[0] as i64),
        }
    }

    fn at(&self, offset: [i64; 3]) -> f64 {
        let r2 = self.square(offset);
        let whole = if r2 > 0.0 { 1.0 / r2.sqrt() } else { 0.0 };
        whole - self.screen.smooth_part(r2)[0]
    }

    /// The sum over this rank's nodes and their images.
    pub fn sum(&self, charges: &Field<f64>, target: [i64; 3]) -> f64 {
        let layout = charges.layout();
        let periods = layout.extent().counts().map(|count| count as i64);
        let turns = from_fn(|axis| match layout.periodic()[axis] {
            true => self.layers[axis].div_ceil(periods[axis] as usize),
            false => 0,
        });
        let one = Region::of_counts([1; 3]);
        let mut total = 0.0;
        for turn in one.grown(turns).iter() {
            let image: [i64; 3] = from_fn(|axis| target[axis] + turn[axis] * periods[axis]);
            let around = one.shifted(image).grown(self.layers);
            for (number, block) in layout.own_numbers().zip(layout.own()) {
                let (near, charges) = (around.meet(block), charges.block(number));
                for first in near.rows() {
                    let row = &charges[block.offset(first)..][..near.counts()[0]];
                    total += self.row(from_fn(|axis| first[axis] - image[axis]), row);
                }
            }
        }
        total
    }

    /// The sum over a row of charges that begins at this offset.
    fn row(&self, [x, y, z]: [i64; 3], charges: &[f64]) -> f64 {
        let place = z.unsigned_abs() as usize * (self.layers[1] + 1) + y.unsigned_abs() as usize;
        let weights = self.table.get(place);
        let reach = weights.map_or_else(|| self.reach(y, z), |row| (row.len() as i64 - 1) >> 1);
        let within = x.max(-reach)..(x + charges.len() as i64).min(reach + 1);
        if within.is_empty() {
            return 0.0;
        }
        let charges = &charges[(within.start - x) as usize..(within.end - x) as usize];
        match weights {
            Some(weights) => dot(charges, &weights[(within.start + reach) as usize..]),
            None => within
                .zip(charges)
                .map(|(x, q)| q * self.at([x, y, z]))
                .sum(),
        }
    }
}

/// As far as `a` goes.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, rest_of_a), (b, rest_of_b)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let sums = a
        .iter()
        .zip(b)
        .fold([0.0; 4], |sums, (a, b)| from_fn(|n| sums[n] + a[n] * b[n]));
    let rest = rest_of_a.iter().zip(rest_of_b).map(|(a, b)| a * b);
    sums.into_iter().chain(rest).sum()
}
