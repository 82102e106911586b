//! Sums over pairs: all of them in free space, the near images in a periodic box.

use super::add_pairwise;
use super::screen::Screen;
use super::value::{Radial, Set, Value};
use glam::{DVec3, DVec4};
use rayon::prelude::*;
use std::ops::Range;

/// Sources that are added in one run.
pub(super) const BLOCK: usize = 256;
/// Targets that share a block of sources while it is in cache.
pub(super) const GROUP: usize = 16;

/// The potential of a unit charge at distance √`r2`, with its derivatives.
#[inline]
pub(crate) fn kernel(r2: f64, core: f64) -> Radial {
    if r2 == 0.0 {
        [0.0; 4]
    } else if r2 < core * core {
        let s = r2 / (core * core);
        let potential = (315.0 + s * (-420.0 + s * (378.0 + s * (-180.0 + s * 35.0)))) / 128.0;
        let k = (105.0 + s * (-189.0 + s * (135.0 - s * 35.0))) / 16.0;
        [
            potential / core,
            k / (core * core * core),
            (189.0 + s * (-270.0 + s * 105.0)) / (8.0 * core.powi(5)),
            (135.0 - s * 105.0) / (2.0 * core.powi(7)),
        ]
    } else {
        let inverse = 1.0 / r2.sqrt();
        let square = inverse * inverse;
        let cube = square * inverse;
        [
            inverse,
            cube,
            3.0 * cube * square,
            15.0 * cube * square * square,
        ]
    }
}

pub(super) fn free_space<const FULL: bool>(core: f64, set: Set, targets: &[DVec3]) -> Vec<Value> {
    target_by_target(set.points.len(), targets, |block, target| {
        block.fold(Value::default(), |total, j| {
            let offset = set.points[j] - target;
            total + set.term::<FULL>(j, offset, kernel(offset.length_squared(), core))
        })
    })
}

/// The kernel less its smooth part, over the images within `reach`. All points lie within half a
/// side of the origin.
pub(super) fn near_images<const FULL: bool>(
    sides: DVec3,
    core: f64,
    screen: Screen,
    set: Set,
    targets: &[DVec3],
) -> Vec<Value> {
    let reach = screen.cutoff.max(core);
    let shifts = shifts_within(sides, reach);
    target_by_target(set.points.len(), targets, |block, target| {
        let mut nearest = [DVec3::ZERO; BLOCK];
        for (offset, &source) in nearest.iter_mut().zip(&set.points[block.clone()]) {
            *offset = nearest_offset(source, target, sides);
        }
        let mut total = Value::default();
        let mut inside = [0; BLOCK];
        for &shift in &shifts {
            // Listing first spares a branch that cannot be predicted.
            let mut count = 0;
            for (j, &offset) in nearest[..block.len()].iter().enumerate() {
                inside[count] = j;
                count += usize::from((offset + shift).length_squared() < reach * reach);
            }
            let mut image = Value::default();
            for &j in &inside[..count] {
                let offset = nearest[j] + shift;
                let r2 = offset.length_squared();
                let (whole, smooth) = (kernel(r2, core), screen.smooth_part(r2));
                let rest = (DVec4::from(whole) - DVec4::from(smooth)).to_array();
                image = image + set.term::<FULL>(block.start + j, offset, rest);
            }
            total = total + image;
        }
        total
    })
}

/// Each point moves by half a side, which is exact, so a close pair across a face keeps its digits.
#[inline]
fn nearest_offset(source: DVec3, target: DVec3, sides: DVec3) -> DVec3 {
    let (offset, half) = (source - target, 0.5 * sides);
    let turns = |d: f64, half: f64| f64::from(i32::from(d > half) - i32::from(d < -half));
    let shift = half
        * DVec3::new(
            turns(offset.x, half.x),
            turns(offset.y, half.y),
            turns(offset.z, half.z),
        );
    (source - shift) - (target + shift)
}

/// The whole periods that can leave a nearest offset within `reach`.
pub(super) fn shifts_within(sides: DVec3, reach: f64) -> Vec<DVec3> {
    let most = (reach / sides + 0.5).as_ivec3();
    let mut shifts = Vec::new();
    for z in -most.z..=most.z {
        for y in -most.y..=most.y {
            for x in -most.x..=most.x {
                let periods = glam::ivec3(x, y, z).as_dvec3();
                let gap = (periods.abs() - 0.5).max(DVec3::ZERO) * sides;
                if gap.length() < reach {
                    shifts.push(periods * sides);
                }
            }
        }
    }
    shifts
}

fn target_by_target(
    sources: usize,
    targets: &[DVec3],
    block_sum: impl Fn(Range<usize>, DVec3) -> Value + Sync,
) -> Vec<Value> {
    over_blocks(sources, targets, |block, targets| {
        let at = |&target| block_sum(block.clone(), target);
        std::array::from_fn(|i| targets.get(i).map(at).unwrap_or_default())
    })
}

/// Adds what each block of sources gives at each group of targets.
pub(super) fn over_blocks(
    sources: usize,
    targets: &[DVec3],
    block_sum: impl Fn(Range<usize>, &[DVec3]) -> [Value; GROUP] + Sync,
) -> Vec<Value> {
    let mut values = vec![Value::default(); targets.len()];
    let groups = values.par_chunks_mut(GROUP).zip(targets.par_chunks(GROUP));
    groups.for_each(|(values, targets)| {
        let leaf = |block| block_sum(block, targets);
        let add = |a: [Value; GROUP], b: [Value; GROUP]| std::array::from_fn(|i| a[i] + b[i]);
        values.copy_from_slice(&add_pairwise(0..sources, BLOCK, &leaf, &add)[..targets.len()]);
    });
    values
}
