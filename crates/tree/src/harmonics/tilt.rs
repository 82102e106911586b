//! Rotations of the harmonics about the y axis, from Wigner's d-matrices.

use super::{alternating, folding, root_factorial};

/// For each degree, the matrix that turns the direction at `polar` from z, towards x, onto z.
///
/// Entry `[n][row * (n + 1) + column]` holds the weights among cosine parts and among sine parts.
pub(super) fn tilt(order: usize, polar: f64) -> Vec<Vec<[f64; 2]>> {
    let mut matrices: Vec<_> = (1..=order)
        .map(|size| vec![[0.0; 2]; size * size])
        .collect();
    let (half_sin, half_cos) = (0.5 * polar).sin_cos();
    let cos = polar.cos();
    // √(n² − m²), which the recurrence needs many times over.
    let root = |n: usize| (0..=n).map(|m| ((n * n - m * m) as f64).sqrt()).collect();
    let roots: Vec<Vec<f64>> = (0..=order).map(root).collect();
    for row in 0..order {
        for column in 0..=row {
            // d(row, column) and d(row, −column), carried up in degree by their recurrence.
            let (sum, difference) = (row + column, row - column);
            let choose =
                root_factorial(2 * row) / (root_factorial(sum) * root_factorial(difference));
            let seed = |of_cos: usize, of_sin: usize| {
                choose * half_cos.powi(of_cos as i32) * (-half_sin).powi(of_sin as i32)
            };
            let (mut before, mut now) = ([0.0; 2], [seed(sum, difference), seed(difference, sum)]);
            for n in row..order {
                let mirrored = alternating(column) * now[1];
                let weights = match column {
                    0 => [folding(row) * now[0], 0.0],
                    _ => [now[0] + mirrored, now[0] - mirrored],
                };
                matrices[n][row * (n + 1) + column] = weights;
                matrices[n][column * (n + 1) + row] =
                    weights.map(|weight| alternating(difference) * weight);

                let (degree, next) = (n.max(1) as f64, (n + 1) as f64);
                let odd = (2 * n + 1) as f64;
                let scale = 1.0 / (degree * roots[n + 1][row] * roots[n + 1][column]);
                let (even_part, odd_part) = (cos * degree * next, (row * column) as f64);
                let back = next * roots[n][row] * roots[n][column];
                let step = |side: usize, middle: f64| {
                    scale * (odd * middle * now[side] - back * before[side])
                };
                (before, now) = (
                    now,
                    [step(0, even_part - odd_part), step(1, even_part + odd_part)],
                );
            }
        }
    }
    matrices
}
