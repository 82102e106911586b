use super::*;
use crate::seeded::cases;
use proptest::prelude::*;
use std::f64::consts::{E, PI};

const X: f64 = 0.7;
const Y: f64 = -1.3;
const Z: f64 = 2.9;
const T: f64 = 0.4;

fn value(text: &str) -> f64 {
    let formula = Formula::parse(text, SPACE_AND_TIME).unwrap_or_else(|e| panic!("{text}: {e}"));
    formula.at(DVec3::new(X, Y, Z), T)
}

#[test]
fn expressions_mean_what_they_do_in_mathematics() {
    for (text, expected) in [
        ("-x^2", -(X * X)),
        ("-x**2", -(X * X)),
        ("2^3^2", 512.0),
        ("2**-x", 2f64.powf(-X)),
        ("y^3", Y * Y * Y),
        ("x - y - z", X - Y - Z),
        ("x/y/z*t", X / Y / Z * T),
        ("1 + 2*3^2", 19.0),
        ("exp(-(x^2 + y^2)/2)", (-(X * X + Y * Y) / 2.0).exp()),
        ("2π/40", PI / 20.0),
        ("2 pi x^2", 2.0 * PI * X * X),
        ("sin(2x)cos(y)", (2.0 * X).sin() * Y.cos()),
        ("2exp(1)", 2.0 * E),
        ("1.0d-3 + 1E-3 + .5 + 1_000.", 1000.502),
        ("−1.5×10⁻³·x²", -1.5e-3 * X * X),
        ("np.SIN(math.pi*X)", (PI * X).sin()),
        ("atan2(y, x) + mod(y, 1)", Y.atan2(X) + 0.7),
        ("min(x, y)*max(z, t)*sign(0*x + y)", -Y * Z),
        ("if(x > 1, log(y), z) + if(y <= 0, t, 1)", Z + T),
        ("(x < 1)*(z >= 3)", 0.0),
        ("x/(y/(z/(t/(x/(y/(z/(t/(x/(y/sin(z))))))))))", {
            (X * Z / (Y * T)).powi(2) * X / Y * Z.sin()
        }),
    ] {
        let found = value(text);
        assert!((found - expected).abs() <= 1e-14 * expected.abs(), "{text}");
    }
}

#[test]
fn a_wrong_expression_is_explained() {
    for (text, explanation) in [
        ("", "missing"),
        ("x +", "missing at the end"),
        ("0,15", "with a point"),
        ("sin(0,5*x)", "with a point"),
        ("1 600", "operator"),
        ("1e", "operator"),
        ("1.2.3", "not a number"),
        ("1/2pi", "two ways"),
        ("e^2x", "two ways"),
        ("(x", "never closed"),
        ("x)", "closes nothing"),
        ("sinn(x)", "did you mean `sin`"),
        ("sin x", "needs brackets"),
        ("U0*x", "x, y, z, t"),
        ("atan2(x)", "2 arguments"),
        ("0 < x < 1", "chain"),
        (".nan", "finite"),
        ("5%", "fraction"),
    ] {
        let message = Formula::parse(text, SPACE_AND_TIME).unwrap_err();
        assert!(message.contains(explanation), "{text}: {message}");
    }
}

#[test]
fn every_way_of_nesting_meets_the_limit() {
    for (open, close) in [("(", ")"), ("sin(", ")"), ("-", ""), ("1^", "")] {
        let nested = |depth: usize| format!("{}x{}", open.repeat(depth), close.repeat(depth));
        assert!(value(&nested(crate::input::limits::NESTING)).is_finite());
        let message = Formula::parse(&nested(100_000), SPACE_AND_TIME).unwrap_err();
        assert!(message.contains("limit of 100 levels"), "{message}");
    }
    assert_eq!(value(&format!("0{}", "+x/x".repeat(20_000))), 20_000.0);
}

#[test]
fn a_formula_knows_what_it_depends_on() {
    let formula = Formula::parse("sin(y) + 2", SPACE_AND_TIME).unwrap();
    let along = [0, 1, 2].map(|axis| formula.varies_along(axis));
    assert_eq!(along, [false, true, false]);
    assert!(formula.varies_in_space() && !formula.varies_in_time());
    let constant = Formula::parse("if(1 < 2, sqrt(9), 0)", &[]).unwrap();
    assert_eq!(constant.as_constant(), Some(3.0));
}

/// An expression with every bracket written, and its value worked out in Rust.
fn expression() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        (0.0..9.0).prop_map(|number: f64| (number.to_string(), number)),
        Just(("x".to_string(), X)),
        Just(("t".to_string(), T)),
    ];
    leaf.prop_recursive(10, 60, 3, |inner| {
        let parts = (0..6, inner.clone(), inner.clone(), inner);
        parts.prop_map(|(kind, (a, u), (b, v), (c, w))| match kind {
            0 => (format!("({a} + {b})"), u + v),
            1 => (format!("({a} - {b})"), u - v),
            2 => (format!("({a} * {b})"), u * v),
            3 => (format!("({a} / (1 + abs({b})))"), u / (1.0 + v.abs())),
            4 => (format!("(-cos({a}))"), -u.cos()),
            _ => (
                format!("if({a} < 1, {b}, {c})"),
                if u < 1.0 { v } else { w },
            ),
        })
    })
}

proptest! {
    #![proptest_config(cases(500))]

    #[test]
    fn folding_and_fusing_change_no_bit((text, expected) in expression()) {
        prop_assert_eq!(value(&text), expected);
    }

    #[test]
    fn no_text_panics(text in r"([-+*/^(),.<²⁻π 0-9edx]|sin\(|if\(|np\.|\PC){0,16}") {
        match Formula::parse(&text, SPACE_AND_TIME) {
            Ok(formula) => {
                let again = value(formula.text());
                prop_assert_eq!(value(&text).to_bits(), again.to_bits());
            }
            Err(message) => prop_assert!(!message.is_empty()),
        }
    }
}
