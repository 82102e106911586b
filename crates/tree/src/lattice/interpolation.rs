//! Weights that interpolate the smooth part of a sum between the nodes of a level.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use super::split::Order;

/// The waves that are fitted, for each weight.
const WAVES_A_POINT: usize = 2;
/// A miss returns as a shorter wave, and counts by the ratio of wavenumbers to this power: 1 is
/// best for fields, and 2 for potentials.
const ALIAS_POWER: f64 = 1.5;

/// The least-squares fit to the waves that the smooth part holds.
///
/// The weights are linear interpolation's plus second differences, so straight lines are exact.
pub(super) struct Interpolation {
    /// Radians a cell, and the weight in the fit.
    waves: Vec<[f64; 2]>,
    /// The QR factors, by columns, of what each second difference does to the waves.
    orthogonal: Vec<Vec<f64>>,
    triangle: Vec<Vec<f64>>,
    /// The weights that have been asked for, by the bits of their place.
    known: HashMap<u64, Vec<f64>>,
}

impl Interpolation {
    pub fn new(order: Order) -> Self {
        let count = WAVES_A_POINT * order.points();
        let wave = |n: usize| {
            let k = PI * (n as f64 + 0.5) / count as f64;
            let alias = (TAU - k) / k;
            [k, order.share_of_wave(k).abs() * alias.powf(ALIAS_POWER)]
        };
        let mut fit = Self {
            waves: (0..count).map(wave).collect(),
            orthogonal: Vec::new(),
            triangle: Vec::new(),
            known: HashMap::from([(0.0_f64.to_bits(), vec![1.0])]),
        };
        let half = order.points() as i64 / 2;
        for node in 2 - half..half {
            let mut column = fit.weighted(|k| {
                let (sin, cos) = (k * node as f64).sin_cos();
                [cos, sin].map(|part| -4.0 * (0.5 * k).sin().powi(2) * part)
            });
            let mut shares = fit.project_out(&mut column);
            let length = dot(&column, &column).sqrt();
            column.iter_mut().for_each(|value| *value /= length);
            shares.push(length);
            fit.orthogonal.push(column);
            fit.triangle.push(shares);
        }
        fit
    }

    /// The weights of the nodes around a place that has these parts of a cell before and after it.
    pub fn weights(&mut self, [before, after]: [f64; 2]) -> &[f64] {
        if !self.known.contains_key(&before.to_bits()) {
            // The fit leaves the shortest waves to rounding, but a mirror needs exact symmetry.
            let (mut forth, mut back) = (self.fitted(before), self.fitted(after));
            for (a, b) in forth.iter_mut().zip(back.iter_mut().rev()) {
                *a = 0.5 * (*a + *b);
                *b = *a;
            }
            self.known
                .extend([(before.to_bits(), forth), (after.to_bits(), back)]);
        }
        &self.known[&before.to_bits()]
    }

    fn fitted(&self, place: f64) -> Vec<f64> {
        let mut miss = self.weighted(|k| {
            let versine = |angle: f64| 2.0 * (0.5 * angle).sin().powi(2);
            [
                place * versine(k) - versine(k * place),
                (k * place).sin() - place * k.sin(),
            ]
        });
        let mut shares = self.project_out(&mut miss);
        let mut weights = vec![0.0; shares.len() + 2];
        let middle = weights.len() / 2;
        (weights[middle - 1], weights[middle]) = (1.0 - place, place);
        for (node, column) in self.triangle.iter().enumerate().rev() {
            let amount = shares[node] / column[node];
            for (share, entry) in shares.iter_mut().zip(column) {
                *share -= amount * entry;
            }
            for (weight, tap) in weights[node..].iter_mut().zip([1.0, -2.0, 1.0]) {
                *weight += amount * tap;
            }
        }
        weights
    }

    fn weighted(&self, parts: impl Fn(f64) -> [f64; 2]) -> Vec<f64> {
        let rows = |&[k, weight]: &[f64; 2]| parts(k).map(|part| part * weight);
        self.waves.iter().flat_map(rows).collect()
    }

    /// Takes the columns so far out of a vector, and returns how much of each. The second round
    /// keeps Gram-Schmidt orthogonal to rounding.
    fn project_out(&self, vector: &mut [f64]) -> Vec<f64> {
        let mut shares = vec![0.0; self.orthogonal.len()];
        for _ in 0..2 {
            for (share, column) in shares.iter_mut().zip(&self.orthogonal) {
                let overlap = dot(column, vector);
                for (value, entry) in vector.iter_mut().zip(column) {
                    *value -= overlap * entry;
                }
                *share += overlap;
            }
        }
        shares
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
