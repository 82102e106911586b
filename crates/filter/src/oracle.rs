//! Filter sums over all pairs, in plain scalar arithmetic, to hold the fast ones to.

use crate::error::{Error, check_finite, check_length};
use crate::gaussian::{Gaussian, Sample};
use crate::moments::Moments;
use glam::{DMat3, DVec3, IVec3};

/// The filter sum at each target, over every particle and every periodic image of it.
pub fn samples(
    filter: Gaussian,
    period: Option<DVec3>,
    positions: &[DVec3],
    values: &[DVec3],
    targets: &[DVec3],
) -> Result<Vec<Sample>, Error> {
    check_length("values", positions.len(), values.len())?;
    check_finite(positions)?;
    check_finite(targets)?;
    let shifts = period.map_or(vec![DVec3::ZERO], |sides| shifts(sides, filter.cutoff()));
    let sample = |&target: &DVec3| {
        let mut sums = Moments {
            weight: 0.0,
            value: DVec3::ZERO,
            offset: DVec3::ZERO,
            product: DMat3::ZERO,
        };
        for (&x, &v) in positions.iter().zip(values) {
            let apart = x - target;
            let nearest = period.map_or(apart, |sides| apart - (apart / sides).round() * sides);
            let images = shifts.iter().map(|&shift| nearest + shift);
            for d in images.filter(|d| d.length() <= filter.cutoff()) {
                let e = (-filter.sharpness() * d.length_squared()).exp();
                sums.weight += e;
                sums.value += e * v;
                sums.offset += e * d;
                sums.product += DMat3::from_cols(v * d.x, v * d.y, v * d.z) * e;
            }
        }
        filter.sample(&sums)
    };
    Ok(targets.iter().map(sample).collect())
}

fn shifts(sides: DVec3, cutoff: f64) -> Vec<DVec3> {
    let turns = (cutoff / sides).round().as_ivec3();
    let mut shifts = Vec::new();
    for i in -turns.x..=turns.x {
        for j in -turns.y..=turns.y {
            shifts.extend((-turns.z..=turns.z).map(|k| IVec3::new(i, j, k).as_dvec3() * sides));
        }
    }
    shifts
}
