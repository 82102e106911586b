//! A measured value beside its reference, and the table of them.

use crate::output::plot::{Chart, Series, Style};
use crate::{Error, Result};

pub(super) const COLUMNS: [&str; 7] = [
    "case",
    "quantity",
    "measured",
    "reference",
    "error",
    "allowed",
    "result",
];

#[derive(Default)]
pub(super) struct Findings {
    pub rows: Vec<Finding>,
    pub charts: Vec<Chart>,
}

impl Findings {
    pub fn of(rows: Vec<Finding>) -> Self {
        let charts = Vec::new();
        Self { rows, charts }
    }

    /// The one finding of a case whose run did not reach its end.
    pub fn of_failure(why: &str) -> Self {
        Self {
            rows: vec![Finding::at_most(why, f64::NAN, 0.0)],
            charts: Vec::new(),
        }
    }
}

pub(super) struct Finding {
    quantity: String,
    measured: f64,
    test: Test,
}

enum Test {
    /// Within `share` of `scale` from `reference`.
    Near {
        reference: f64,
        scale: f64,
        share: f64,
    },
    AtMost(f64),
    AtLeast(f64),
}

impl Finding {
    /// `measured` must differ from `reference` by at most `share` of it.
    pub fn near(quantity: &str, measured: f64, reference: f64, share: f64) -> Self {
        Self::near_on_scale(quantity, measured, reference, reference.abs(), share)
    }

    pub fn near_on_scale(
        quantity: &str,
        measured: f64,
        reference: f64,
        scale: f64,
        share: f64,
    ) -> Self {
        Self::new(
            quantity,
            measured,
            Test::Near {
                reference,
                scale,
                share,
            },
        )
    }

    pub fn at_most(quantity: &str, measured: f64, bound: f64) -> Self {
        Self::new(quantity, measured, Test::AtMost(bound))
    }

    /// None of the values may exceed `bound`, or fail to be a number.
    pub fn largest(quantity: &str, values: impl IntoIterator<Item = f64>, bound: f64) -> Self {
        let larger = |a: f64, b: f64| if a.is_nan() || a > b { a } else { b };
        let largest = values.into_iter().reduce(larger);
        Self::at_most(quantity, largest.unwrap_or(f64::NAN), bound)
    }

    pub fn at_least(quantity: &str, measured: f64, bound: f64) -> Self {
        Self::new(quantity, measured, Test::AtLeast(bound))
    }

    fn new(quantity: &str, measured: f64, test: Test) -> Self {
        Self {
            quantity: quantity.to_owned(),
            measured,
            test,
        }
    }

    pub fn holds(&self) -> bool {
        match self.test {
            Test::Near {
                reference,
                scale,
                share,
            } => (self.measured - reference).abs() <= share * scale,
            Test::AtMost(bound) => self.measured <= bound,
            Test::AtLeast(bound) => self.measured >= bound,
        }
    }

    pub fn row(&self, case: &str) -> [String; 7] {
        let [reference, error, allowed] = match self.test {
            Test::Near {
                reference,
                scale,
                share,
            } => [
                shown(reference),
                format!("{:+.2}%", 100.0 * (self.measured - reference) / scale),
                format!("±{}%", shown(100.0 * share)),
            ],
            Test::AtMost(bound) => [String::new(), String::new(), format!("≤ {}", shown(bound))],
            Test::AtLeast(bound) => [String::new(), String::new(), format!("≥ {}", shown(bound))],
        };
        let result = if self.holds() { "ok" } else { "MISS" };
        [
            case.to_owned(),
            self.quantity.clone(),
            shown(self.measured),
            reference,
            error,
            allowed,
            result.to_owned(),
        ]
    }
}

/// Four significant digits.
fn shown(value: f64) -> String {
    if value != 0.0 && value.abs() < 1e-3 {
        return format!("{value:.1e}");
    }
    format!("{value:.3e}").parse().unwrap_or(value).to_string()
}

pub(super) fn aligned(
    [case, quantity, measured, reference, error, allowed, result]: &[String; 7],
) -> String {
    format!(
        "{case:25} {quantity:50} {measured:>9} {reference:>9} {error:>7} {allowed:>10}  {result}"
    )
}

pub(super) fn csv(table: &[[String; 7]]) -> Result<Vec<u8>> {
    let failed = |error: &dyn std::fmt::Display| {
        Error::Failed(format!("cannot form validation.csv: {error}"))
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in table {
        writer.write_record(row).map_err(|error| failed(&error))?;
    }
    writer.into_inner().map_err(|error| failed(&error))
}

pub(super) fn chart(title: &str, [x_label, y_label]: [&str; 2], series: Vec<Series>) -> Chart {
    Chart {
        title: title.to_owned(),
        x_label: x_label.to_owned(),
        y_label: y_label.to_owned(),
        series,
        ..Chart::default()
    }
}

pub(super) fn series(
    name: &str,
    style: Style,
    points: impl IntoIterator<Item = [f64; 2]>,
) -> Series {
    Series {
        name: name.to_owned(),
        points: points.into_iter().collect(),
        style,
    }
}
