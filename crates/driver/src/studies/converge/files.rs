//! The tables and the picture of a study.

use super::{Quantity, Study};
use crate::Result;
use crate::output::plot::{self, Chart, Series, Style};
use crate::output::table::{cell, text_cell};
use crate::output::write_atomically;
use std::path::Path;

pub(super) const NAMES: [&str; 4] = [
    "runs.csv",
    "costs.csv",
    "convergence.png",
    "convergence.csv",
];

/// The quantities that get a panel.
const MOST_PANELS: usize = 12;

pub(super) fn write(study: &Study, folder: &Path) -> Result<()> {
    let contents = [
        runs(study).into_bytes(),
        costs(study).into_bytes(),
        plot::png(&charts(study))?,
        limits(study).into_bytes(),
    ];
    std::iter::zip(NAMES, contents)
        .try_for_each(|(name, bytes)| write_atomically(folder.join(name), bytes))
}

fn row<const N: usize>(quantity: &Quantity, numbers: [Option<f64>; N]) -> String {
    let cells = numbers.map(|number| number.map(|of| cell(of + 0.0)).unwrap_or_default());
    format!("{},{}", text_cell(&quantity.name), cells.join(","))
}

fn limits(study: &Study) -> String {
    let line = |quantity: &Quantity| {
        let numbers = quantity.verdict.limit().map_or([None; 4], |of| {
            [
                Some(of.value),
                Some(of.error),
                of.order,
                Some(of.sampling_error),
            ]
        });
        format!("{},{}\n", row(quantity, numbers), quantity.verdict)
    };
    let lines = String::from_iter(study.quantities.iter().map(line));
    format!("quantity,value,error,order,sampling_error,verdict\n{lines}")
}

fn runs(study: &Study) -> String {
    let mut table = String::from("quantity,spacing,value,sampling_error\n");
    for quantity in &study.quantities {
        for (run, sample) in std::iter::zip(&study.runs, &quantity.samples) {
            table += &row(
                quantity,
                [run.spacing, sample.value, sample.error].map(Some),
            );
            table.push('\n');
        }
    }
    table
}

fn costs(study: &Study) -> String {
    let line = |quantity: &Quantity| {
        let numbers = quantity.cost.map_or([None; 4], |of| {
            [
                Some(of.error),
                Some(of.spacing),
                of.end_time,
                Some(of.seconds),
            ]
        });
        row(quantity, numbers) + "\n"
    };
    let lines = String::from_iter(study.quantities.iter().map(line));
    format!("quantity,error,spacing,end_time,seconds\n{lines}")
}

/// What is not zero comes first, so that the components that a symmetry removes take no room.
fn charts(study: &Study) -> Vec<Chart> {
    let varies = |of: &&Quantity| of.samples.array_windows().any(|[a, b]| a.value != b.value);
    let mut shown = Vec::from_iter(study.quantities.iter().filter(varies));
    let is_zero = |of: &&Quantity| of.verdict.limit().is_some_and(|limit| limit.may_be_zero());
    if !shown.iter().all(is_zero) {
        shown.retain(|of| !is_zero(of));
    }
    shown
        .iter()
        .take(MOST_PANELS)
        .map(|of| chart(study, of))
        .collect()
}

fn chart(study: &Study, quantity: &Quantity) -> Chart {
    let series = |name: &str, style, points| Series {
        name: name.into(),
        points,
        style,
    };
    let against_time = |value: &dyn Fn(f64) -> f64| {
        let runs = std::iter::zip(&study.runs, &quantity.samples);
        Vec::from_iter(runs.map(|(run, sample)| [run.seconds, value(sample.value)]))
    };
    let chart = Chart {
        x_label: "wall time of a run, s".into(),
        log_x: true,
        ..Chart::default()
    };
    let name = format!("{:.36}", quantity.name);
    let Some((limit, cost)) = quantity.verdict.limit().zip(quantity.cost) else {
        return Chart {
            title: format!("{name}: {}", quantity.verdict),
            y_label: "value".into(),
            series: vec![series("", Style::Both, against_time(&|value| value))],
            ..chart
        };
    };
    Chart {
        title: match limit.order {
            Some(order) => format!("{name}: order {order:.1}"),
            None => format!("{name}: {}", quantity.verdict),
        },
        y_label: "error".into(),
        log_y: true,
        series: vec![
            series(
                "runs, from the value",
                Style::Both,
                against_time(&|value| (value - limit.value).abs()),
            ),
            series(
                "the value's bar",
                Style::Line,
                against_time(&|_| limit.error),
            ),
            series(
                "wanted accuracy",
                Style::Points,
                vec![[cost.seconds, cost.error]],
            ),
        ],
        ..chart
    }
}
