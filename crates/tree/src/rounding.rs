//! Sums that keep what rounding takes away.

use std::ops::{Add, Sub};

/// Knuth's sum and its rounding error.
#[inline(always)]
pub(crate) fn two_sum<T: Copy + Add<Output = T> + Sub<Output = T>>(a: T, b: T) -> (T, T) {
    let sum = a + b;
    let b_taken = sum - a;
    (sum, (a - (sum - b_taken)) + (b - b_taken))
}

/// A sum whose error does not grow with the number of its terms.
pub(crate) fn careful_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.into_iter().fold((0.0, 0.0), |(sum, lost), term| {
        let (sum, more) = two_sum(sum, term);
        (sum, lost + more)
    });
    sum + lost
}
