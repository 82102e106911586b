//! Holds dipoles, second derivatives, vortices and open axes to the sums of plain charges.

use super::tests::{assert_same, cloud};
use super::*;
use glam::dvec3;

const SIDES: DVec3 = dvec3(1.0, 1.3, 0.8);
const STEP: f64 = 1e-5;

fn along(axes: [bool; 3], sides: DVec3) -> Options {
    Options::new().periodic_along([0, 1, 2].map(|axis| axes[axis].then_some(sides[axis])))
}

/// No periodic axis to three, each without a core and with one.
fn kernels() -> impl Iterator<Item = Options> {
    let axes = [
        [false; 3],
        [false, true, false],
        [true, false, true],
        [true; 3],
    ];
    let options = axes.into_iter().map(|axes| along(axes, SIDES));
    options.flat_map(|options| [options, options.core(0.6)])
}

fn vectors(count: usize) -> Vec<DVec3> {
    let (points, _) = cloud(2 * count, DVec3::ONE);
    points[count..].iter().map(|point| point - 0.4).collect()
}

fn slopes(at: DVec3, of: impl Fn(DVec3) -> DVec3) -> [DVec3; 3] {
    DVec3::AXES.map(|axis| (of(at + axis * STEP) - of(at - axis * STEP)) / (2.0 * STEP))
}

#[test]
fn a_dipole_is_two_charges_close_together() {
    let ((sources, charges), dipoles) = (cloud(12, SIDES), vectors(12));
    let (mut points, mut all) = (sources.clone(), charges.clone());
    for (&source, &dipole) in sources.iter().zip(&dipoles) {
        points.extend([source + dipole * STEP, source - dipole * STEP]);
        all.extend([0.5 / STEP, -0.5 / STEP]);
    }
    let (wanted, targets) = (Wanted::POTENTIALS | Wanted::FIELD, [dvec3(0.3, 0.7, 0.2)]);
    for options in kernels() {
        let strengths = Strengths::charges(&charges).with_dipoles(&dipoles);
        let [found, expected] = [(&sources, strengths), (&points, Strengths::charges(&all))]
            .map(|(points, strengths)| sum(&options, points, strengths, wanted, &targets).unwrap())
            .map(|sums| [sums.field[0], DVec3::X * sums.potentials[0]]);
        assert_same(&found, &expected, 1e-7);
    }
}

#[test]
fn each_result_is_the_gradient_of_the_one_before() {
    let ((sources, charges), dipoles) = (cloud(12, SIDES), vectors(12));
    let strengths = Strengths::charges(&charges).with_dipoles(&dipoles);
    let (all, target) = (
        Wanted::POTENTIALS | Wanted::FIELD | Wanted::HESSIAN,
        dvec3(0.3, 0.7, 0.2),
    );
    for options in kernels() {
        let at = |target| sum(&options, &sources, strengths, all, &[target]).unwrap();
        let field = slopes(target, |t| DVec3::X * at(t).potentials[0]).map(|slope| slope.x);
        assert_same(&at(target).field, &[field.into()], 1e-7);
        let hessian = at(target).hessian[0].map(DVec3::from);
        assert_same(&hessian, &slopes(target, |t| at(t).field[0]), 1e-7);

        let flow = |t| velocity(&options, &sources, &dipoles, &[t]).unwrap()[0];
        let rows = velocity_gradient(&options, &sources, &dipoles, &[target]).unwrap()[0];
        let columns = [0, 1, 2].map(|j| DVec3::from(rows.map(|row| row[j])));
        assert_same(&columns, &slopes(target, flow), 1e-7);
    }
}

#[test]
fn a_row_of_vortices_turns_the_fluid_as_a_line_vortex_does() {
    let options = along([false, false, true], DVec3::splat(0.5));
    let found = velocity(&options, &[DVec3::ZERO], &[DVec3::Z], &[DVec3::X * 4.0]).unwrap();
    assert_same(&found, &[DVec3::Y / (0.5 * 2.0 * PI * 4.0)], 1e-14);
}

#[test]
fn chains_and_planes_of_ions_have_their_madelung_constants() {
    let ions = [DVec3::ZERO, DVec3::X, DVec3::Y, dvec3(1.0, 1.0, 0.0)];
    let charges = [1.0, -1.0, -1.0, 1.0];
    for (count, expected) in [(2, 2.0 * 2_f64.ln()), (4, 1.615_542_626_712_824_7)] {
        let options = along([true, count == 4, false], DVec3::splat(2.0));
        let found = potential(&options, &ions[..count], &charges[..count], &ions[..1]).unwrap();
        assert!((4.0 * PI * found[0] + expected).abs() < 1e-14, "{found:?}");
    }
}

#[test]
fn from_afar_a_net_charge_is_a_sheet_or_a_line() {
    let at = |axes| {
        let targets = [dvec3(0.2, 0.1, 9.0)];
        potential(&along(axes, SIDES), &[DVec3::ZERO], &[1.0], &targets).unwrap()[0]
    };
    assert!((at([true, true, false]) + 9.0 / (2.0 * 1.3)).abs() < 1e-14);
    let distance = 9_f64.hypot(0.2);
    assert!((at([false, true, false]) + (distance / 1.3).ln() / (2.0 * PI * 1.3)).abs() < 1e-14);
}

#[test]
fn two_periods_taken_as_one_give_the_same_second_derivatives() {
    let ((sources, charges), dipoles) = (cloud(40, SIDES), vectors(40));
    let copies = sources.iter().map(|source| source + DVec3::X * SIDES.x);
    let twice: Vec<_> = sources.iter().copied().chain(copies).collect();
    for axes in [[true, false, false], [true, true, false], [true; 3]] {
        let hessian = |sides, points: &[DVec3], times| -> Vec<DVec3> {
            let (charges, dipoles) = (charges.repeat(times), dipoles.repeat(times));
            let strengths = Strengths::charges(&charges).with_dipoles(&dipoles);
            let sums = sum(
                &along(axes, sides),
                points,
                strengths,
                Wanted::HESSIAN,
                &sources,
            );
            bytemuck::cast_vec(sums.unwrap().hessian)
        };
        let doubled = hessian(SIDES * dvec3(2.0, 1.0, 1.0), &twice, 2);
        assert_same(&doubled, &hessian(SIDES, &sources, 1), 1e-13);
    }
}
