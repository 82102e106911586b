//! The promise of a single pass: no wave has a larger error than the tolerance.

use std::f64::consts::TAU;

use rles_lattice::Region;
use rles_tree::{DVec3, LatticeSum, Options, Strengths, Wanted, oracle};

use crate::case::rms;

/// The central difference of eighth order.
const DIFFERENCE: [f64; 4] = [4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0];

/// For each wave of a periodic box, the errors of the field and of the potential's gradient over the
/// continuum's field, and the relative errors of the field and the potential.
fn errors(counts: [usize; 3], options: Options, is_single: bool) -> Vec<[f64; 4]> {
    let region = Region::of_counts(counts);
    let sides = DVec3::from(counts.map(|count| count as f64));
    let places = Vec::from_iter(
        region
            .iter()
            .map(|node| DVec3::from(node.map(|i| i as f64))),
    );
    let (one, wanted) = (
        Strengths::charges(&[1.0]),
        Wanted::POTENTIALS | Wanted::FIELD,
    );
    let green = oracle::sum(
        &options.periodic(sides),
        &[DVec3::ZERO],
        one,
        wanted,
        &places,
    )
    .unwrap();
    let sum = LatticeSum::dense(&options, counts, DVec3::ONE, [true; 3]).unwrap();
    let mut sum = if is_single { sum.single_pass() } else { sum };
    let of_wave = |turns: [i64; 3]| {
        let k = TAU * DVec3::from(turns.map(|turns| turns as f64)) / sides;
        let (mut gain, mut field_gain) = (0.0, DVec3::ZERO);
        for (node, place) in places.iter().enumerate() {
            gain += green.potentials[node] * k.dot(*place).cos();
            field_gain += green.field[node] * k.dot(*place).sin();
        }
        let angles = || places.iter().map(|place| k.dot(*place) + 0.7);
        let charges = Vec::from_iter(angles().map(f64::cos));
        let (potentials, [x, y, z]) = (
            sum.potentials(&charges).unwrap(),
            sum.field(&charges).unwrap(),
        );
        let exact = || angles().map(|angle| field_gain * angle.sin());
        let misses = exact()
            .enumerate()
            .map(|(n, exact)| DVec3::new(x[n], y[n], z[n]) - exact);
        let field = rms(misses.map(DVec3::length));
        let misses = Vec::from_iter(potentials.iter().zip(&charges).map(|(p, q)| p - gain * q));
        let slope = |node: [i64; 3], axis: usize| {
            let at = |step: i64| {
                let mut node = node;
                node[axis] = (node[axis] + step).rem_euclid(counts[axis] as i64);
                misses[region.offset(node)]
            };
            DIFFERENCE
                .iter()
                .zip(1..)
                .map(|(weight, n)| weight * (at(n) - at(-n)))
                .sum()
        };
        let slopes = region
            .iter()
            .map(|node| DVec3::from([0, 1, 2].map(|axis| slope(node, axis))));
        let gradient = rms(Vec::from_iter(slopes.map(DVec3::length)).into_iter());
        let charge = rms(charges.into_iter());
        [
            field * k.length() / charge,
            gradient * k.length() / charge,
            field / rms(exact().map(DVec3::length)).max(1e-4 * charge),
            rms(misses.into_iter()) / (gain.abs().max(1e-4) * charge),
        ]
    };
    let waves = Region::of_counts(counts.map(|count| count / 2 + 1));
    waves.iter().skip(1).map(of_wave).collect()
}

fn worst(errors: &[[f64; 4]], columns: std::ops::Range<usize>) -> f64 {
    let values = errors.iter().flat_map(|row| &row[columns.clone()]);
    values.copied().max_by(f64::total_cmp).unwrap()
}

/// The tolerances are just above the errors of the lowest orders, where least is to spare.
#[test]
fn a_single_pass_keeps_the_tolerance_in_the_gradient_of_every_wave() {
    for tolerance in [7.4e-2, 1.05e-2, 9.6e-4, 1.91e-4, 2.6e-5, 3.5e-6] {
        for counts in [[256, 1, 1], [1, 61, 2], [12, 7, 9]] {
            let worst = worst(
                &errors(counts, Options::new().tolerance(tolerance), true),
                0..2,
            );
            assert!(
                worst <= tolerance,
                "{worst:e} in {counts:?} at {tolerance:e}"
            );
        }
    }
}

#[test]
fn every_wave_keeps_the_tolerance_when_it_may_be_summed_again() {
    for (counts, core) in [
        ([64, 1, 1], 0.0),
        ([1, 61, 1], 1.5),
        ([1, 1, 64], 1.5),
        ([40, 2, 2], 3.5),
    ] {
        let options = Options::new().tolerance(1e-3).core(core).l2_only();
        let worst = worst(&errors(counts, options, false), 2..4);
        assert!(
            worst <= 1e-3,
            "{worst:e} in {counts:?} with a core of {core}"
        );
    }
}
