use super::*;
use std::f64::consts::{PI, TAU};

/// A periodic box of 12 × 8 × 16 nodes, 3π × 2π × 4π, at rest until overridden.
pub(super) fn settings(overrides: &[&str]) -> Settings {
    let text = "viscosity: 0
domain: {min: [-pi, 0, -2*pi], max: [2*pi, 2*pi, 2*pi], spacing: pi/4, boundary: periodic}
initial:
  velocity: [0, 0, 0]
time: {end: 1}";
    let overrides: Vec<_> = overrides.iter().map(ToString::to_string).collect();
    Settings::parse(text, "case.yaml", &overrides).unwrap().0
}

/// The whole field, which must also be what its slabs add up to.
pub(super) fn whole(settings: &Settings) -> Result<Sampled> {
    let planes = settings.lattice.counts[2];
    let whole = sample(settings, 0..planes)?;
    let slabs = [0..1, 1..1, 1..planes - 2, planes - 2..planes];
    let joined = slabs.map(|slab| sample(settings, slab).unwrap().field);
    assert!(joined.concat() == whole.field);
    Ok(whole)
}

pub(super) fn refusal(settings: &Settings) -> String {
    match whole(settings) {
        Err(Error::Input(message)) => message,
        _ => panic!("accepted {:?}", settings.initial),
    }
}

#[test]
fn formulas_are_sampled_at_the_nodes() {
    let sampled = whole(&settings(&["initial.vorticity=[x, y, z + t]"])).unwrap();
    assert!(sampled.is_vorticity);
    let expected = DVec3::new(-3.0, 2.0, -5.0) * PI / 4.0;
    assert!(sampled.field[1 + 12 * (2 + 8 * 3)].abs_diff_eq(expected, 1e-14));
}

#[test]
fn a_field_that_is_not_finite_is_refused_with_the_place() {
    for key in ["initial.velocity", "initial.vorticity", "force"] {
        for formula in [
            "1e200*(z > 1.5)",
            "1/(z - pi/2)",
            "sqrt(1.5 - z)",
            "'max(log(1.5 - z), 0)'",
        ] {
            let message = refusal(&settings(&[&format!("{key}=[0, {formula}, 0]")]));
            let place = "node [0, 0, 10], (x, y, z) = (-3.14159, 0, 1.5708)";
            assert!(
                message.contains(key) && message.contains(place),
                "{message}"
            );
        }
    }
}

#[test]
fn only_a_jump_across_a_periodic_face_is_warned_of() {
    let warnings = |overrides: &[&str]| whole(&settings(overrides)).unwrap().warnings;
    for (key, formula, faces) in [
        ("initial.velocity", "cos(x)", "faces of x"),
        ("initial.vorticity", "tanh(y - pi)", "faces of y"),
        ("force", "z*sin(y)", "faces of z"),
    ] {
        let assignment = format!("{key}=[0, 0, {formula}]");
        let found = warnings(&[&assignment]).concat();
        assert!(found.contains(key) && found.contains(faces), "{found}");
        assert!(warnings(&[&assignment, "domain.boundary=open"]).is_empty());
    }
    assert!(warnings(&["initial.velocity=[sin(2*x), sin(y), abs(z)]"]).is_empty());
}

#[test]
fn a_ring_has_the_impulse_of_its_circulation_along_its_axis() {
    let ring = "initial.rings={center: [1, 3, 0], axis: [1, -2, 2], radius: 1.5, core: 0.3, \
                circulation: 2}";
    let open = settings(&[ring, "domain={boundary: open, spacing: pi/16}"]);
    let nodes = whole(&open).unwrap().field.into_iter().enumerate();
    let moment: DVec3 = nodes.map(|(i, w)| open.lattice.position(i).cross(w)).sum();
    let size = 2.0 * PI * (1.5 * 1.5 + 0.3 * 0.3 / 2.0);
    let impulse = 0.5 * open.lattice.cell_volume() * moment;
    assert!(impulse.abs_diff_eq(size * DVec3::new(1.0, -2.0, 2.0) / 3.0, 1e-6));

    let strength = |center: &str| {
        let moved = settings(&[ring, &format!("initial.rings.center={center}")]);
        let field = whole(&moved).unwrap().field;
        field.iter().map(|w| w.length()).sum::<f64>()
    };
    assert!((strength("[8*pi, 0, 2*pi]") / strength("[0, pi, 0]") - 1.0).abs() < 1e-9);
}

/// Each mode's wavevector and the real and imaginary parts of its coefficient, by a plain sum.
fn fourier_modes(lattice: &Lattice, field: &[DVec3]) -> Vec<(DVec3, [DVec3; 2])> {
    let coefficient = |mode: usize| {
        let signed =
            [0, 1, 2].map(|a| lattice.indices(mode)[a] as f64 - (lattice.counts[a] / 2) as f64);
        let k = TAU * DVec3::from(signed) / lattice.sides();
        let part = |wave: fn(f64) -> f64| {
            let phase = |node| k.dot(lattice.position(node));
            let terms = field.iter().enumerate().map(|(i, u)| u * wave(phase(i)));
            terms.sum::<DVec3>() / field.len() as f64
        };
        (k, [part(f64::cos), part(f64::sin)])
    };
    (0..field.len()).map(coefficient).collect()
}

#[test]
fn a_spectrum_gives_a_solenoidal_field_with_each_shell_s_energy() {
    for (spectrum, spacing, last_shell) in [
        ("2/k^2", "pi/4", 7),
        ("[[0.1, 200], [1, 2], [10, 0.02]]", "pi/3", 5),
        ("[[0.5, 8], [2, 0.5]]", "pi/3", 4),
    ] {
        let spectrum = format!("initial.spectrum={spectrum}");
        let settings = settings(&[&spectrum, &format!("domain.spacing={spacing}")]);
        let field = whole(&settings).unwrap().field;
        let mut shells = [0.0; 16];
        for (k, parts) in fourier_modes(&settings.lattice, &field) {
            for part in parts {
                assert!(k.dot(part).abs() < 1e-12);
                shells[(k.length() / 0.5 + 1e-9).round() as usize] += 0.5 * part.length_squared();
            }
        }
        for (shell, energy) in shells.into_iter().enumerate() {
            let is_filled = (1..=last_shell).contains(&shell);
            let wanted = if is_filled {
                4.0 / (shell * shell) as f64
            } else {
                0.0
            };
            assert!(
                (energy - wanted).abs() < 1e-12,
                "{spectrum}, {shell}: {energy}"
            );
        }
    }
}

#[test]
fn the_seed_and_not_the_lattice_chooses_the_eddies() {
    let field = |change| {
        let settings = settings(&["initial.spectrum=k < 2.2", change]);
        whole(&settings).unwrap().field
    };
    let (coarse, fine) = (field("scheme.seed=0"), field("domain.spacing=pi/8"));
    let (at_coarse, at_fine) = (1 + 12 * (2 + 8 * 3), 2 + 24 * (4 + 16 * 6));
    assert!(coarse[at_coarse].abs_diff_eq(fine[at_fine], 1e-12));
    assert!(!coarse[0].abs_diff_eq(field("scheme.seed=4294967296")[0], 1e-3));
}

#[test]
fn an_impossible_spectrum_is_refused_with_the_wavenumber() {
    for spectrum in ["initial.spectrum=1.2 - k", "initial.spectrum=(k - 1.5)^-2"] {
        assert!(refusal(&settings(&[spectrum])).contains("at k = 1.5"));
    }
}
