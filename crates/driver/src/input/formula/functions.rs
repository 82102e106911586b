//! The constants and functions that an expression may name.

use super::program::{Binary, Operation};
use std::f64::consts::{E, PI, TAU};

pub const CONSTANTS: [(&str, f64); 3] = [("pi", PI), ("tau", TAU), ("e", E)];

const fn one(function: fn(f64) -> f64) -> Operation {
    Operation::Apply(function)
}

const fn two(function: fn(f64, f64) -> f64) -> Operation {
    Operation::Combine(Binary::Call(function))
}

pub const FUNCTIONS: &[(&str, Operation)] = &[
    ("sin", one(f64::sin)),
    ("cos", one(f64::cos)),
    ("tan", one(f64::tan)),
    ("asin", one(f64::asin)),
    ("acos", one(f64::acos)),
    ("atan", one(f64::atan)),
    ("sinh", one(f64::sinh)),
    ("cosh", one(f64::cosh)),
    ("tanh", one(f64::tanh)),
    ("sech", one(|a| a.cosh().recip())),
    ("exp", one(f64::exp)),
    ("log", one(f64::ln)),
    ("ln", one(f64::ln)),
    ("log2", one(f64::log2)),
    ("log10", one(f64::log10)),
    ("sqrt", one(f64::sqrt)),
    ("cbrt", one(f64::cbrt)),
    ("erf", one(libm::erf)),
    ("abs", one(f64::abs)),
    ("sign", one(|a| if a == 0.0 { 0.0 } else { a.signum() })),
    ("floor", one(f64::floor)),
    ("ceil", one(f64::ceil)),
    ("round", one(f64::round)),
    ("atan2", two(f64::atan2)),
    ("hypot", two(f64::hypot)),
    ("pow", Operation::Combine(Binary::Power)),
    ("mod", two(|a, b| a - b * (a / b).floor())),
    // Unlike the standard library's, these do not hide a NaN.
    ("min", two(|a, b| if a < b || a.is_nan() { a } else { b })),
    ("max", two(|a, b| if a > b || a.is_nan() { a } else { b })),
    ("if", Operation::Choose),
];

pub fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    let found = table.iter().find(|(known, _)| *known == name);
    found.map(|&(_, value)| value)
}
