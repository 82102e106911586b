//! A study of grid convergence.

use crate::run::{followed, time_limit};
use crate::settings::Settings;
use pyo3::prelude::*;
use rles_driver::Existing;
use rles_driver::converge::{Options, Outcome, Quantity};
use std::path::PathBuf;

/// A row of `convergence.csv`, with NaN for an empty cell.
type Row = (String, [f64; 4], String);

/// `existing` is whether to resume, and whether to overwrite. Gives no rows if it was stopped.
#[pyfunction]
pub fn converge(
    settings: &Settings,
    folder: PathBuf,
    existing: (bool, bool),
    max_time: Option<&str>,
    accuracy: f64,
    ratios: Vec<f64>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Option<Vec<Row>>> {
    let mut options = Options::new(folder);
    options.existing = Existing::of_flags(existing.0, existing.1);
    (options.max_time, options.accuracy, options.ratios) =
        (time_limit(max_time)?, accuracy, ratios);
    let settings = settings.settings.clone();
    let outcome = followed(listener, move |observer| {
        rles_driver::converge::run(&settings, &options, observer)
    })?;
    Ok(match outcome {
        Outcome::Finished(study) => Some(study.quantities.into_iter().map(row).collect()),
        Outcome::Stopped => None,
    })
}

fn row(quantity: Quantity) -> Row {
    let numbers = quantity.verdict.limit().map_or([f64::NAN; 4], |of| {
        [
            of.value,
            of.error,
            of.order.unwrap_or(f64::NAN),
            of.sampling_error,
        ]
    });
    (quantity.name, numbers, quantity.verdict.to_string())
}
