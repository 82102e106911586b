//! Bounds are held to samples: by the mean value theorem, divided differences lie within them.

use super::functions::FUNCTIONS;
use super::program::Operation;
use super::*;
use crate::seeded::cases;
use proptest::prelude::*;

const ALL: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
const NONE: [f64; 2] = [0.0, 0.0];
const OPERATORS: [&str; 9] = ["+", "-", "*", "/", "^", "<", "<=", ">", ">="];

fn formula(text: &str) -> Formula {
    Formula::parse(text, SPACE_AND_TIME).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// Each operator and function, applied to as many of these arguments as it takes.
fn every_operation(arguments: [&str; 3]) -> Vec<String> {
    let [a, b, _] = arguments;
    let calls = FUNCTIONS.iter().map(|&(name, function)| {
        let count = Operation::from(function).arguments();
        format!("{name}({})", arguments[..count].join(", "))
    });
    let operations = OPERATORS.map(|symbol| format!("(({a}) {symbol} ({b}))"));
    calls.chain(operations).chain([format!("-({a})")]).collect()
}

/// The value, and the first and second differences around `time`.
fn differences(formula: &Formula, x: f64, time: f64, step: f64) -> [f64; 3] {
    let [a, b, c] = [time - step, time, time + step].map(|t| formula.at(DVec3::splat(x), t));
    [b, (c - a) / (2.0 * step), (a - 2.0 * b + c) / (step * step)]
}

#[test]
fn switches_in_time_are_seen_and_those_in_space_are_not() {
    let over = |text, times| formula(text).bounds(DVec3::ZERO, DVec3::splat(2.0), times);
    for (text, times, value, rate, curvature) in [
        ("(t>1)*(t<2)", [0.0, 20.0], [0.0, 1.0], ALL, ALL),
        ("(t>1)*(t<2)", [0.0, 1.0], NONE, NONE, NONE),
        ("(t>1)*(t<2)", [1.1, 1.9], [1.0, 1.0], NONE, NONE),
        ("(t>5)*(t<2)", [1.0, 3.0], NONE, NONE, NONE),
        ("mod(t,1)<0.5", [3.0, 3.25], [1.0, 1.0], NONE, NONE),
        ("mod(t,1)<0.5", [3.75, 4.25], [0.0, 1.0], ALL, ALL),
        ("(x>1)*t", [0.0, 3.0], [0.0, 3.0], [0.0, 1.0], NONE),
        (
            "floor(x)*t^2",
            [0.0, 1.0],
            [0.0, 2.0],
            [0.0, 4.0],
            [0.0, 4.0],
        ),
        ("if(x>1, t, -t)", [0.0, 1.0], [-1.0, 1.0], [-1.0, 1.0], NONE),
        ("x>t", [0.0, 1.0], [0.0, 1.0], ALL, ALL),
        ("min(t, 1)", [0.0, 2.0], [0.0, 1.0], [0.0, 1.0], ALL),
        ("1/(x-1)", [0.0, 1.0], ALL, NONE, NONE),
        ("sqrt(t-1)>=0", [0.0, 2.0], [0.0, 1.0], ALL, ALL),
        ("(-1)^floor(t)", [1.25, 1.5], [-1.0, -1.0], NONE, NONE),
    ] {
        let expected = Bounds {
            value,
            rate,
            curvature,
        };
        assert_eq!(over(text, times), expected, "{text} over {times:?}");
    }
    let pulse = "exp(-((t-5)/0.05)^2)";
    assert_eq!(over(pulse, [0.0, 10.0]).value, [0.0, 1.0]);
    assert!(over(pulse, [0.0, 4.5]).curvature[1] < 1e-30);
}

#[test]
fn bounds_close_in_on_the_derivatives_of_every_operation() {
    for text in every_operation(["0.2 + x*t^2", "1.3 - t^3", "sin(t)"]) {
        let formula = formula(&text);
        let bounds = formula.bounds(DVec3::splat(0.9), DVec3::splat(0.9), [0.6, 0.6 + 1e-9]);
        let ranges = [bounds.value, bounds.rate, bounds.curvature];
        for (ends, sampled) in ranges
            .into_iter()
            .zip(differences(&formula, 0.9, 0.6, 1e-4))
        {
            let is_close = ends.iter().all(|end| (end - sampled).abs() < 1e-4);
            assert!(is_close, "{text}: {ends:?} for {sampled}");
        }
    }
}

fn expression() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        1 => (-6..=6).prop_map(|halves| (f64::from(halves) / 2.0).to_string()),
        1 => Just("x".to_string()),
        2 => Just("t".to_string()),
    ];
    leaf.prop_recursive(3, 12, 2, |inner| {
        let parts = (
            any::<prop::sample::Index>(),
            [inner.clone(), inner.clone(), inner],
        );
        parts.prop_map(|(pick, [a, b, c])| pick.get(&every_operation([&a, &b, &c])).clone())
    })
}

/// A start and a width, in binary fractions so that ends fall on switches and poles.
fn span() -> impl Strategy<Value = (f64, f64)> {
    (-24..24, -6..3).prop_map(|(start, width)| (f64::from(start) / 8.0, 2f64.powi(width)))
}

proptest! {
    #![proptest_config(cases(20_000))]

    #[test]
    fn samples_lie_within_the_bounds(
        text in expression(),
        (x, width) in span(),
        (start, length) in span(),
    ) {
        let formula = formula(&text);
        let times = [start, start + length];
        let bounds = formula.bounds(DVec3::splat(x), DVec3::splat(x + width), times);
        let step = length / 8.0;
        for (i, j) in (0..=4).flat_map(|i| (1..8).map(move |j| (f64::from(i), f64::from(j)))) {
            let (x, time) = (x + width * i / 4.0, start + j * step);
            let sampled = differences(&formula, x, time, step);
            let size = 1.0 + sampled[0].abs() + (sampled[2] * step * step).abs();
            let ranges = [bounds.value, bounds.rate, bounds.curvature];
            for (order, ([low, high], found)) in (0..).zip(ranges.into_iter().zip(sampled)) {
                let rounding = 1e-11 * size / step.powi(order);
                prop_assert!(low <= high);
                prop_assert!(
                    !rounding.is_finite() || (low - rounding..=high + rounding).contains(&found),
                    "derivative {order} is {found} at x = {x}, t = {time}, for {bounds:?}"
                );
            }
        }
    }
}
