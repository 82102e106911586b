//! Wrong configs, and what is said about them.

use super::*;

#[test]
fn a_wrong_value_is_named_with_its_place_and_the_fix() {
    for (key, value, explanation) in [
        ("viscosity", "0,15", "with a point"),
        ("viscosity", "-1", "0 or positive"),
        ("viscosity", ".nan", "not finite"),
        ("viscosity", "-.inf", "not finite"),
        ("viscosity", "1/0", "not finite"),
        ("viscosity", "1e999", "not finite"),
        ("viscosity", "1e-6 m2/s", "no unit"),
        ("viscosity", "x", "constant expression"),
        ("viscosity", "[1]", "not a list"),
        ("viscosity", "null", "missing"),
        ("force", "[0,15, 2, 3]", "with a point"),
        ("force", "[1, 2]", "list of 3"),
        ("force", "[0, .NaN, 0]", "not finite"),
        ("force", "[0, sinn(x), 0]", "`sin`"),
        ("force", "[max(x, 0), 0, 0]", "in quotes"),
        ("domain.max", "[pi, -4, pi]", "along y"),
        (
            "domain.spacing",
            "0.3",
            "0.314159 (20 × 20 × 20 nodes) and 0.299199",
        ),
        ("domain.spacing", "1e-6", "limit of 1e11"),
        ("domain.spacing", "0", "positive"),
        ("domain.spacing", "64", "not a count"),
        ("domain.spacing", "2*pi/3", "at least 4"),
        ("domain.boundary", "periodc", "did you mean `periodic`"),
        ("domain.follow", "true", "periodic box cannot"),
        ("time.end", "-1", "0 or positive"),
        ("time.step", "1e-300", "limit of 1e9"),
        ("time.step", "atuo", "`auto`"),
        ("scheme.copies", "1.5", "whole number from 1 to 4096"),
        ("scheme.copies", "0", "whole number"),
        ("scheme.seed", "-1", "whole number"),
        ("scheme.filter_width", "100", "from 0.5 to 8"),
        ("pressure.tolerance", "1e-20", "1e-12"),
        ("pressure.tolerance", "0", "1e-12"),
        ("output.times", "[0,3, 0,6]", "with a point"),
        ("output.times", "[0.1, -1]", "0 or positive"),
        ("output.particles", "maybe", "true or false"),
        ("output.slices", "[w=0]", "such as z=0"),
        ("output.slices", "[z=0,5]", "with a point"),
        ("output.slices", "[z=9]", "outside the box"),
        ("output.probes", "[[0, 0]]", "list of 3"),
        ("checkpoint.every", "soon", "10m"),
        ("checkpoint.every", "-1", "10m"),
    ] {
        let (text, line) = rewritten(key, value);
        let place = format!("case.yaml:{line}: {key}");
        assert_mentions(&refusal(&text, &[]), &[&place, explanation]);
        let assignment = format!("{key}={value}");
        let place = format!("--set {assignment}: {key}");
        assert_mentions(&refusal(SOUND, &[&assignment]), &[&place, explanation]);
    }
}

#[test]
fn a_wrong_key_or_layout_is_named_with_its_place_and_the_fix() {
    for (sound, wrong, place, fix) in [
        ("viscosity", "viscocity", ":1: viscocity", "`viscosity`"),
        ("viscosity", "nu", ":1: nu", "`viscosity`"),
        ("force:", "forse: &f", ":10: forse", "`force`"),
        ("  seed", "  sede", ":18: scheme.sede", "`scheme.seed`"),
        ("  seed", "  colour", ":18: scheme.colour", "preset, diff"),
        ("  follow", "follow", ":7: follow", "`domain.follow`"),
        ("  step:", "  end:", ":13: time.end", "first on line 12"),
        ("force", "Viscosity", ":10: viscosity", "duplicate"),
        ("force:", "time.end:", ":10: time.end", "time: {end: ...}"),
        ("  max", "\tmax", ":4: max", "tab"),
        ("  min", "\tmin", ":3: min", "tab"),
        ("  end", "  \tend", ":12: end", "tab"),
        ("viscosity: ", "viscosity:", ":1: viscosity", "space after"),
        ("viscosity: ", "viscosity = ", ":1: viscosity", "colon"),
        (
            "0, 0, 0]\ntime",
            "0, 0, 0\ntime",
            ":10: force",
            "never closed",
        ),
        ("  max", "   max", ":4: max", "indentation"),
        ("  end: 1\n", "", ":11: time.end", "missing"),
        (
            "  boundary: periodic\n",
            "",
            ":2: domain.boundary",
            "missing",
        ),
        (
            "\n  end: 1\n  step: auto",
            " {end: 0,5}",
            ":11: time.5",
            "point",
        ),
        ("\n  end: 1\n  step: auto", " 5", ":11: time", "end, step"),
        (
            "  velocity: [sin(y), 0, 0]\nforce: [0, 0, 0]\n",
            "",
            ":8: initial",
            "rings",
        ),
        (
            "force:",
            "  vorticity:",
            ":10: initial.vorticity",
            "keep one",
        ),
        (
            "particles: false",
            "every: 1",
            ":25: output.times",
            "keep one",
        ),
        ("checkpoint:", "---\ncheckpoint:", ":31", "second document"),
        ("0.15", "!number 0.15", ":1: viscosity", "tag"),
        ("0.15", "*nu", ":1: viscosity", "unknown anchor"),
    ] {
        let message = refusal(&SOUND.replacen(sound, wrong, 1), &[]);
        assert_mentions(&message, &[&format!("case.yaml{place}"), fix]);
    }
    assert_mentions(
        &refusal("", &["time.end=1"]),
        &["case.yaml:1: viscosity: missing"],
    );
    assert_mentions(&refusal("x,y\n1,2", &["a=1"]), &["case.yaml:1: expected"]);
}

#[test]
fn a_wrong_override_is_named() {
    for (assignment, explanation) in [
        ("viscosity", "KEY=VALUE"),
        ("viscosity=", "KEY=VALUE"),
        ("time..end=1", "KEY=VALUE"),
        ("tme.end=1", "`time`"),
        ("time.dt=1", "`time.step`"),
        ("end=1", "`time.end`"),
        ("viscosity.value=1", "set it whole"),
        ("force.3=1", "list of 3"),
        ("force=[1, 2", "not YAML"),
        ("time={end: 1, end: 2}", "duplicate"),
    ] {
        let message = refusal(SOUND, &[assignment]);
        assert_mentions(&message, &[&format!("--set {assignment}"), explanation]);
    }
}

#[test]
fn combinations_that_cannot_work_are_refused_by_name() {
    let (open, never) = ("domain.boundary=open", "scheme.reseed_every=0");
    let ring = "initial.rings={radius: 1, core: 0.2, circulation: 1}";
    for (overrides, key, other) in [
        (
            &[never, "scheme.diffusion=expected"][..],
            "scheme.diffusion",
            "reseed_every",
        ),
        (
            &[never, "scheme.increments=antithetic"],
            "scheme.increments",
            "reseed_every",
        ),
        (
            &[open, never, "domain.follow=true"],
            "domain.follow",
            "reseed_every",
        ),
        (
            &[open, "domain.spacing=2*pi/6"],
            "domain.spacing",
            "at least 8",
        ),
        (
            &[open, "initial.spectrum=1/k"],
            "initial.spectrum",
            "periodic",
        ),
        (&[open, "output.spectra=true"], "output.spectra", "periodic"),
        (
            &[open, "output.probes=[[0, 4, 0]]"],
            "output.probes[0]",
            "y = 4",
        ),
        (
            &[open, "domain.follow=true", "output.slices=z=4"],
            "output.slices",
            "outside",
        ),
        (&["output.every=1e-9"], "output.every", "limit of 100000"),
        (&["initial.array=u"], "initial.array", "initial.file"),
        (
            &["initial.spectrum=[[2, 1], [1, 1]]"],
            "initial.spectrum",
            "rise",
        ),
        (
            &[ring, "initial.rings.axis=[0, 0, 0]"],
            "rings.axis",
            "direction",
        ),
        (&["domain.max=[1e5, pi, pi]"], "domain.max", "side"),
    ] {
        assert_mentions(&refusal(SOUND, overrides), &[&format!("{key}: "), other]);
    }
}

#[test]
fn the_spacings_offered_for_a_box_that_is_no_cube_are_accepted() {
    for max in ["[1, 2, 5]", "[1, pi, sqrt(2)]", "[2, 3, 2.5]"] {
        let domain = format!("domain={{min: [0, 0, 0], max: {max}, spacing: 0.13}}");
        let message = refusal(SOUND, &[&domain]);
        let offers = message.split_once("that do are ").unwrap().1.split(" and ");
        let spacings: Vec<_> = offers.filter_map(|o| o.split(' ').next()).collect();
        assert_eq!(spacings.len(), 2);
        for spacing in spacings {
            with(&[&domain, &format!("domain.spacing={spacing}")]);
        }
    }
}
