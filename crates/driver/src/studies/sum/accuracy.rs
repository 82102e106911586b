//! The error of a sum, measured at some of its targets.

use rand::SeedableRng;
use rand_philox::Philox;
use std::ops::Range;

/// The two errors that a tolerance bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The number of targets that were compared.
    pub targets: usize,
    /// The norm of all errors over the norm of all exact values.
    pub l2: f64,
    /// The median over the targets of the error over the exact value.
    pub median: f64,
}

impl Accuracy {
    /// Compares these rows of `found` with `exact`, which holds only them. `rows` is not empty.
    pub(crate) fn at(rows: &[usize], found: &[f64], exact: &[f64]) -> Self {
        Self::of_sets(rows, found, exact, exact.len() / rows.len())
    }

    /// The same for rows of several sets, each `width` wide: the largest errors of any.
    pub(super) fn of_sets(rows: &[usize], found: &[f64], exact: &[f64], width: usize) -> Self {
        let of_set = |first: usize| Self::of_columns(rows, found, exact, first..first + width);
        let sets = (width..exact.len() / rows.len()).step_by(width).map(of_set);
        sets.fold(of_set(0), |worst, set| Self {
            l2: worst.l2.max(set.l2),
            median: worst.median.max(set.median),
            ..worst
        })
    }

    fn of_columns(rows: &[usize], found: &[f64], exact: &[f64], columns: Range<usize>) -> Self {
        let width = exact.len() / rows.len();
        let lengths = rows.iter().zip(exact.chunks(width)).map(|(row, exact)| {
            let (found, exact) = (
                &found[row * width + columns.start..],
                &exact[columns.clone()],
            );
            let misses = exact.iter().zip(found).map(|(a, b)| a - b);
            (norm(misses), norm(exact.iter().copied()))
        });
        let (errors, sizes): (Vec<f64>, Vec<f64>) = lengths.unzip();
        let relative = |error: f64, size: f64| if error == 0.0 { 0.0 } else { error / size };
        let pairs = errors.iter().zip(&sizes);
        let mut each: Vec<f64> = pairs.map(|(&error, &size)| relative(error, size)).collect();
        each.sort_by(f64::total_cmp);
        Self {
            targets: rows.len(),
            l2: relative(norm(errors), norm(sizes)),
            median: each[each.len() / 2],
        }
    }
}

/// Through `hypot`, since the squares may be out of range.
fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::hypot)
}

/// Up to `wanted` of `count` rows, always the same. A fixed stride could follow a lattice's edge.
pub(crate) fn sample(count: usize, wanted: usize) -> Vec<usize> {
    let mut random = Philox::seed_from_u64(0);
    let mut rows = rand::seq::index::sample(&mut random, count, wanted.min(count)).into_vec();
    rows.sort_unstable();
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_are_those_of_the_chosen_rows_at_any_scale() {
        for scale in [1.0, 1e200, 1e-200] {
            let found = [3.0, 4.5, 9.0, 9.0, 0.0, 0.0, 1.2, 12.0].map(|v| v * scale);
            let exact = [3.0, 4.0, 0.0, 0.0, 0.0, 12.0].map(|v| v * scale);
            let accuracy = Accuracy::at(&[0, 2, 3], &found, &exact);
            assert!((accuracy.l2 - 1.3 / 13.0).abs() < 1e-15);
            assert!((accuracy.median - 0.1).abs() < 1e-15);
        }
    }
}
