use super::ewald::Ewald;
use super::screen::Screen;
use super::*;
use crate::simd::Level;
use glam::dvec3;
use rand::{RngExt, SeedableRng};
use rand_philox::Philox;
use std::f64::consts::{FRAC_2_SQRT_PI, TAU};

pub(super) fn cloud(count: usize, sides: DVec3) -> (Vec<DVec3>, Vec<f64>) {
    let mut random = Philox::seed_from_u64(7);
    let mut charge = || {
        (
            DVec3::from(random.random::<[f64; 3]>()) * sides,
            random.random::<f64>() - 0.3,
        )
    };
    (0..count).map(|_| charge()).unzip()
}

fn set<'a>(points: &'a [DVec3], charges: &'a [f64]) -> Set<'a> {
    Set {
        points,
        charges,
        dipoles: &[],
    }
}

fn lattice(n: usize) -> Vec<DVec3> {
    let node = |i: usize| DVec3::from([i % n, i / n % n, i / (n * n)].map(|i| i as f64));
    (0..n * n * n).map(node).collect()
}

pub(super) fn assert_same(found: &[DVec3], expected: &[DVec3], bound: f64) {
    let norm = expected
        .iter()
        .map(|e| e.length_squared())
        .sum::<f64>()
        .sqrt();
    let misses = found
        .iter()
        .zip(expected)
        .map(|(f, e)| f.distance_squared(*e));
    let error = misses.sum::<f64>().sqrt() / norm;
    assert!(error < bound, "{error:e} is not below {bound:e}");
}

#[test]
fn the_screen_is_the_error_function() {
    let screen = Screen::new(1.0, 7.0);
    for r in (5..800).map(|i| f64::from(i) / 100.0) {
        let [potential, k, ..] = screen.smooth_part(r * r);
        assert!((potential * r - libm::erf(r)).abs() < 1e-15, "at {r}");
        let enclosed = libm::erf(r) - FRAC_2_SQRT_PI * r * (-r * r).exp();
        assert!((k * r * r * r - enclosed).abs() < 2e-15, "at {r}");
    }
}

#[test]
fn a_charge_attracts_by_the_inverse_square_and_ignores_itself() {
    let (source, targets) = ([DVec3::ONE], [dvec3(1.0, 4.0, 5.0), DVec3::ONE]);
    for options in [Options::new(), Options::new().core(2.0)] {
        let found = field(&options, &source, &[4.0 * PI], &targets).unwrap();
        assert_same(
            &found,
            &[dvec3(0.0, -3.0, -4.0) / 125.0, DVec3::ZERO],
            1e-15,
        );
        let found = potential(&options, &source, &[4.0 * PI], &targets).unwrap();
        assert!((found[0] - 0.2).abs() < 1e-16 && found[1] == 0.0);
    }
}

#[test]
fn the_core_is_a_ball_whose_density_falls_as_a_cube() {
    // Gauss's law for a density ∝ (1 − r²/R²)³, by the midpoint rule.
    let enclosed = |radius: f64| {
        let shells = (0..20_000).map(|i| (f64::from(i) + 0.5) / 20_000.0 * radius);
        shells.map(|r| r * r * (1.0 - r * r).powi(3)).sum::<f64>() * radius
    };
    for r in [0.1, 0.5, 0.9, 0.999] {
        let options = Options::new().core(3.0);
        let found = field(&options, &[DVec3::X * 3.0 * r], &[4.0 * PI], &[DVec3::ZERO]).unwrap();
        let expected = enclosed(r) / enclosed(1.0) / (9.0 * r * r);
        assert_same(&found, &[DVec3::X * expected], 1e-8);
    }
}

#[test]
fn the_field_is_the_gradient_of_the_potential() {
    let sides = dvec3(1.0, 2.0, 5.0);
    let (sources, charges) = cloud(30, sides);
    let (free, periodic) = (Options::new(), Options::new().periodic(sides));
    for options in [free, free.core(1.5), periodic, periodic.core(1.5)] {
        let (target, step) = (dvec3(0.3, 0.7, 2.2), 1e-5);
        let slope = DVec3::AXES.map(|axis| {
            let ends = [target + axis * step, target - axis * step];
            let values = potential(&options, &sources, &charges, &ends).unwrap();
            (values[0] - values[1]) / (2.0 * step)
        });
        let found = field(&options, &sources, &charges, &[target]).unwrap();
        assert_same(&found, &[slope.into()], 1e-8);
    }
}

#[test]
fn lattices_have_their_madelung_constants() {
    let constant = |n: usize, charge: fn(&DVec3) -> f64| {
        let ions = lattice(n);
        let charges: Vec<f64> = ions.iter().map(charge).collect();
        let options = Options::new().periodic(DVec3::splat(n as f64));
        -4.0 * PI * potential(&options, &ions, &charges, &ions[..1]).unwrap()[0]
    };
    for n in [2, 6] {
        let rock_salt = constant(n, |ion| 1.0 - 2.0 * (ion.element_sum() % 2.0));
        assert!(
            (rock_salt - 1.747_564_594_633_182).abs() < 1e-14,
            "{rock_salt}"
        );
    }
    let in_a_background = constant(1, |_| 1.0);
    assert!((in_a_background - 2.837_297_479_480_62).abs() < 1e-14);
}

#[test]
fn a_wave_of_charge_gives_a_wave_of_field() {
    // A core of several spacings hides the lattice, and scales the wave by its Fourier transform.
    let (n, core) = (16, 6.0);
    let k = dvec3(1.0, 0.0, 1.0) * TAU / n as f64;
    let sources = lattice(n);
    let charges: Vec<f64> = sources.iter().map(|x| k.dot(*x).cos()).collect();
    let (targets, _) = cloud(5, DVec3::splat(n as f64));
    let x = k.length() * core;
    let bessel_4 = (105.0 / x.powi(5) - 45.0 / x.powi(3) + 1.0 / x) * x.sin()
        - (105.0 / x.powi(4) - 10.0 / (x * x)) * x.cos();
    let amplitude = 945.0 * bessel_4 / x.powi(4) / k.length_squared();
    let expected: Vec<DVec3> = targets
        .iter()
        .map(|t| -amplitude * k * k.dot(*t).sin())
        .collect();
    let options = Options::new().periodic(DVec3::splat(n as f64)).core(core);
    let found = field(&options, &sources, &charges, &targets).unwrap();
    assert_same(&found, &expected, 1e-5);
}

#[test]
fn the_splitting_does_not_matter() {
    for (sides, core) in [
        (DVec3::ONE, 0.0),
        (dvec3(1.0, 2.0, 5.0), 0.2),
        (DVec3::ONE, 1.2),
    ] {
        let (sources, charges) = cloud(300, sides);
        let sum = |cutoff: f64| -> Vec<DVec3> {
            let chosen =
                Ewald::cheapest(sides, &Extent::of(&sources), core, FULL_ACCURACY, [300, 20]);
            let values = Ewald { cutoff, ..chosen }.sum::<false>(
                set(&sources, &charges),
                &sources[..20],
                None,
            );
            values
                .iter()
                .flat_map(|v| [v.field, DVec3::X * v.potential])
                .collect()
        };
        // A core that covers the box leaves a small difference of large terms.
        let bound = if core > 1.0 { 1e-13 } else { 1e-14 };
        assert_same(&sum(0.5), &sum(1.3), bound);
        assert_same(&sum(0.8), &sum(2.1), bound);
    }
}

#[test]
fn whole_periods_change_nothing() {
    let sides = dvec3(1.0, 2.0, 5.0);
    let options = Options::new().periodic(sides);
    let home = [
        dvec3(0.0, 0.25, 1.0),
        dvec3(0.5, 0.0, 3.0),
        dvec3(0.75, 1.5, 0.0),
    ];
    let away = [
        dvec3(1.0, 0.25, -4.0),
        dvec3(0.5, -1e-17, 3.0),
        dvec3(-0.25, 1.5, 50.0),
    ];
    let sum = |points: &[DVec3]| field(&options, points, &[1.0, 2.0, -0.5], points).unwrap();
    assert_same(&sum(&away), &sum(&home), 1e-14);
}

#[test]
fn the_cheap_form_keeps_its_accuracy() {
    let sides = dvec3(1.0, 1.5, 2.0);
    let options = Options::new().periodic(sides).core(0.2);
    let (sources, charges) = cloud(4000, sides);
    let exact = field(&options, &sources, &charges, &sources[..32]).unwrap();
    for accuracy in [1e-3, 1e-5, 1e-8, 1e-11] {
        let cheap = field_within(&options, accuracy, &sources, &charges, &sources[..32]).unwrap();
        assert_same(&cheap, &exact, accuracy);
    }
}

#[test]
fn the_cheap_form_has_the_potential_too() {
    let (sources, charges) = cloud(2000, DVec3::ONE);
    let periodic = Options::new().periodic(DVec3::ONE);
    for options in [periodic, periodic.core(0.1)] {
        let within = |accuracy| {
            let (mut sums, strengths) = ([0.0; 16], Strengths::charges(&charges));
            let outputs = &mut [(Quantity::Potential, &mut sums[..])];
            add(
                &options,
                accuracy,
                &sources,
                strengths,
                &sources[..16],
                outputs,
            )
            .unwrap();
            sums.map(DVec3::splat)
        };
        for accuracy in [1e-4, 1e-9] {
            assert_same(&within(accuracy), &within(0.0), accuracy);
        }
    }
}

#[test]
fn every_level_gives_the_same_ewald_sum() {
    let (sources, charges) = cloud(333, DVec3::ONE);
    let sum = |accuracy, level| -> Vec<DVec3> {
        let chosen = Ewald::cheapest(DVec3::ONE, &Extent::of(&sources), 0.2, accuracy, [333, 21]);
        let values = Ewald { level, ..chosen }.sum::<false>(
            set(&sources, &charges),
            &sources[..21],
            Some(1),
        );
        values.iter().map(|value| value.field).collect()
    };
    let exact = sum(FULL_ACCURACY, Level::chosen());
    for level in Level::available() {
        assert_same(&sum(FULL_ACCURACY, level), &exact, 1e-14);
        assert_same(&sum(1e-10, level), &exact, 1e-10);
    }
}

#[test]
fn threads_change_no_bit() {
    let (sources, charges) = cloud(1500, DVec3::ONE);
    for options in [Options::new(), Options::new().periodic(DVec3::ONE)] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| field(&options, &sources, &charges, &sources[..40]).unwrap())
        };
        assert_eq!(on(1), on(5));
    }
}
