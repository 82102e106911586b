//! The FMM at the ends of the number range.

use glam::{DVec3, dvec3};
use rles_tree::{Error, Method, Options, Tree};

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem, errors};

#[test]
fn the_closest_pairs_keep_their_digits() {
    for gap in [1e-5, 1e-12, 1e-25] {
        let mut problem = Problem::of(Cloud::Uniform, Charges::Signed, 3000, 4);
        (problem.sources[0].x, problem.sources[1]) = (0.0, problem.sources[0].with_x(gap));
        let exact = |method| problem.sum((method, 1e-6));
        let (found, exact) = (exact(Method::Fmm), exact(Method::Direct));
        assert!(errors(&found[..2], &exact[..2])[0] < 1e-6, "{gap:e} apart");
        assert!(errors(&found[2..], &exact[2..])[0] < 1e-6, "{gap:e} apart");
    }
}

/// Equal terms round alike, so the error of a long sum of them grows with its length.
#[test]
fn equal_charges_that_crowd_within_a_core_keep_their_digits() {
    for (count, width) in [(1500, 1e-4), (1500, 0.05), (6000, 0.05)] {
        for (kind, periodic) in [
            (Kind::Potential, false),
            (Kind::Potential, true),
            (Kind::Field, false),
        ] {
            let mut problem = Problem::of(Cloud::Uniform, Charges::Signed, 2 * count, 6).core(0.2);
            problem.charges.fill(0.7);
            problem.charges[0] = 1.0;
            for point in &mut problem.sources[..count] {
                *point = 0.5 + width * (*point - 0.5);
            }
            if periodic {
                problem = problem.periodic(DVec3::ONE);
            }
            problem.kind = kind;
            problem.holds_at(&[(Method::Fmm, 1e-6)]);
        }
    }
}

#[test]
fn the_unit_of_length_does_not_matter() {
    let free = Problem::of(Cloud::Plummer, Charges::Signed, 3000, 5);
    let sides = dvec3(1.0, 1.3, 2.0);
    for periodic in [false, true] {
        let in_unit = |unit: f64| -> Vec<DVec3> {
            let problem = free.clone().moved(|point| point * unit).core(0.001 * unit);
            let problem = if periodic {
                problem.periodic(sides * unit)
            } else {
                problem
            };
            let field = problem.sum((Method::Fmm, 1e-5));
            field.into_iter().map(|field| field * unit * unit).collect()
        };
        let usual = in_unit(1.0);
        for unit in [1e-140, 1e140] {
            assert!(
                errors(&in_unit(unit), &usual)
                    .iter()
                    .all(|&error| error < 1e-5),
                "{unit:e}"
            );
        }
    }
}

#[test]
fn what_is_past_a_limit_is_refused_with_the_limit() {
    let periodic = |sides: DVec3| Options::new().periodic(sides);
    let cases = [
        (Options::new(), DVec3::splat(-1e200), 1e150),
        (periodic(dvec3(1.0, 1.0, 2000.0)), DVec3::ZERO, 1024.0),
        (periodic(dvec3(1.0, 500.0, 500.0)), DVec3::ZERO, 16384.0),
        (periodic(DVec3::ONE).core(5.0), DVec3::ZERO, 4.0),
    ];
    for (options, point, expected) in cases {
        let refusal = Tree::new(&options, &[point]).unwrap_err();
        assert!(
            matches!(refusal, Error::Limit { limit, .. } if limit == expected),
            "{refusal}"
        );
    }
    for length in [-1.0, 1e200, f64::NAN] {
        assert!(matches!(
            Options::new().core(length).check(),
            Err(Error::Core(_))
        ));
        assert!(matches!(
            periodic(DVec3::splat(length)).check(),
            Err(Error::Period(_))
        ));
    }
    let mut tree = Tree::new(&Options::new(), &[DVec3::ZERO, DVec3::X]).unwrap();
    assert!(matches!(
        tree.field(&[1.0]),
        Err(Error::Length {
            expected: 2,
            given: 1,
            ..
        })
    ));
    assert!(matches!(
        tree.field_into(&[1.0; 2], &mut []),
        Err(Error::Length { given: 0, .. })
    ));
}
