//! Pieces of blocks that fit the cache, and the way in and out of them.

use std::ops::Range;

use rles_lattice::lanes::prefetch_after;
use rles_lattice::{Field, Region, Value, View, parallel, with_scratch};

use super::grid::region_of;
use super::taps::padded;
use crate::simd::Real;

/// Fewer planes are not worth reading the layers around them.
const FEWEST_PLANES: usize = 4;
/// Tasks of unequal size even out when each thread has this many.
const TASKS_A_THREAD: usize = 2;

/// Part of one of this rank's blocks, with the places for its results.
pub(super) struct Tile<'a, 'b, T> {
    /// The block's place among this rank's.
    pub block: usize,
    pub region: Region,
    /// Its nodes, counted from the block's first.
    pub within: [Range<usize>; 3],
    /// The whole planes of the block that it lies in, and their values in each field.
    slab: Region,
    values: &'a mut [&'b mut [T]],
}

impl<T: Real> Tile<'_, '_, T> {
    /// Writes one of its planes, whose rows are padded, to one of the fields.
    pub fn store<W: Real>(&mut self, field: usize, plane: usize, values: &[W]) {
        let ([nx, ny, _], [x, y, z]) = (self.region.counts(), self.region.low);
        let area = self.slab.plane(0).nodes();
        let first = self.slab.offset([x, y, z + plane as i64]);
        let rows = self.values[field][first..].chunks_mut(self.slab.counts()[0]);
        for (places, row) in rows.zip(values.chunks(padded::<W>(nx))).take(ny) {
            let places = &mut places[..nx];
            prefetch_after(places, area);
            for (place, value) in places.iter_mut().zip(row) {
                *place = T::of(value.wide());
            }
        }
    }
}

/// Works on all threads on tiles with at most these sides, which cover some fields of one layout.
pub(super) fn each_tile<T: Real + Value>(
    fields: &mut [Field<T>],
    sides: [usize; 3],
    work: impl Fn(Tile<T>) + Sync,
) {
    let layout = fields[0].layout().clone();
    let threads = rayon::current_num_threads();
    let tasks = if threads > 1 {
        TASKS_A_THREAD * threads
    } else {
        1
    };
    let planes: usize = layout.own().iter().map(|block| block.counts()[2]).sum();
    let depth = planes.div_ceil(tasks).max(FEWEST_PLANES).min(sides[2]);

    let mut rests: Vec<&mut [T]> = fields.iter_mut().map(Field::values_mut).collect();
    let mut slabs = Vec::new();
    for (number, block) in layout.own().iter().enumerate() {
        let [nx, ny, nz] = block.counts();
        for planes in even_parts(nz, depth) {
            let values = rests.iter_mut();
            let values = values.filter_map(|rest| rest.split_off_mut(..nx * ny * planes.len()));
            let values: Vec<_> = values.collect();
            slabs.push((number, block, planes, values));
        }
    }
    let size = |(_, _, _, values): &(_, _, _, Vec<&mut [T]>)| values[0].len();
    parallel::map_by_size(
        slabs.into_iter(),
        size,
        |(number, block, planes, mut values)| {
            let [nx, ny, _] = block.counts();
            let region = |within: [Range<usize>; 3]| {
                region_of(within.map(|part| part.start as i64..part.end as i64)).shifted(block.low)
            };
            for rows in even_parts(ny, sides[1]) {
                for columns in even_parts(nx, sides[0]) {
                    let within = [columns, rows.clone(), planes.clone()];
                    work(Tile {
                        block: number,
                        region: region(within.clone()),
                        within,
                        slab: region([0..nx, 0..ny, planes.clone()]),
                        values: &mut values,
                    });
                }
            }
        },
    );
}

fn even_parts(count: usize, longest: usize) -> impl Iterator<Item = Range<usize>> {
    let parts = count.div_ceil(longest);
    (0..parts).map(move |part| count * part / parts..count * (part + 1) / parts)
}

/// Lends `work` the values of a region, in padded rows.
pub(super) fn with_values<W: Real + Value, R>(
    view: &View<W>,
    region: &Region,
    work: impl FnOnce(&[W]) -> R,
) -> R {
    let [nx, ny, nz] = region.counts();
    let row = padded::<W>(nx);
    with_scratch([row * ny * nz], |[values]| {
        // What an earlier task left in the padding could be subnormal, and slow.
        let line = padded::<W>(1);
        for row in values.chunks_exact_mut(row) {
            row.rchunks_exact_mut(line)
                .take(1)
                .for_each(|end| end.fill(W::ZERO));
        }
        view.read_strided(region, values, [row, row * ny]);
        work(values)
    })
}
