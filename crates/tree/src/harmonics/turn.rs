//! The one rotation that the far field needs: the axes change places, in a cycle.

use std::sync::Arc;

use super::stage::{Block, Stage};
use super::{alternating, folding, norm, pair, root_factorial};
use crate::simd::{Level, Real};

/// Takes an expansion to the frame whose x, y and z are the old z, x and y.
#[derive(Clone)]
pub(crate) struct Turn<T>(pub(super) Arc<Stage<T, 1>>);

impl<T: Real> Turn<T> {
    pub(crate) fn new(order: usize, simd: Level) -> Self {
        let tilts = &tilts(order);
        // A right angle about z takes y to x, one about y takes that to z, and a half turn about z
        // mends the signs. Right angles mix only the parts and the orders of one parity.
        let block = |(n, class): (usize, usize)| {
            let (part, parity) = (class % 2, class / 2);
            let orders = |parity: usize, part: usize| {
                let all = (parity % 2..=n).step_by(2).filter(move |&m| m >= part);
                all.map(move |m| (m, 2 * pair(n, m) + part))
            };
            let (inputs, outputs) = (
                orders(parity, part ^ parity),
                orders(n + parity + part, part),
            );
            Block::new(inputs, outputs, |from, to| {
                alternating(from / 2 + (from & part) + to) * tilts[n][to * (n + 1) + from]
            })
        };
        let classes = (0..order).flat_map(|n| (0..4).map(move |class| (n, class)));
        Self(Arc::new(Stage::new(classes.map(block), [0; 2], simd)))
    }
}

/// For each degree, the matrix that turns x onto z about the y axis, from Wigner's `d(π/2)`.
///
/// Entry `[n][row * (n + 1) + column]` is among the cosine parts if `n + row + column` is even, and
/// else among the sine parts.
fn tilts(order: usize) -> Vec<Vec<f64>> {
    let mut matrices: Vec<_> = (1..=order).map(|size| vec![0.0; size * size]).collect();
    // √(n² − m²), which the recurrence needs many times over.
    let root = |n: usize| (0..=n).map(|m| ((n * n - m * m) as f64).sqrt()).collect();
    let roots: Vec<Vec<f64>> = (0..=order).map(root).collect();
    for row in 0..order {
        for column in 0..=row {
            let sign = alternating(row - column);
            let choose = root_factorial(2 * row) / norm(row, column);
            let (mut before, mut now) = (0.0, sign * choose * 0.5_f64.powi(row as i32));
            for n in row..order {
                let weight = folding(row) * folding(column) * now;
                matrices[n][row * (n + 1) + column] = weight;
                matrices[n][column * (n + 1) + row] = sign * weight;
                let of_now = ((2 * n + 1) * row * column) as f64;
                let of_before = (n + 1) as f64 * roots[n][row] * roots[n][column];
                let below = n.max(1) as f64 * roots[n + 1][row] * roots[n + 1][column];
                (before, now) = (now, -(of_now * now + of_before * before) / below);
            }
        }
    }
    matrices
}
