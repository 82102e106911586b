//! What the runs took, and what one of a wanted accuracy would take.

use super::fit::Limit;
use super::ladder::dimensions;
use super::{Run, Sample};
use crate::output::folder::HISTORY;
use crate::output::report::columns::Columns;
use crate::run::read_timings;
use crate::{Result, Settings};
use std::path::Path;

/// A single run whose result is off by no more than a wanted error.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cost {
    /// That error, in the quantity's units.
    pub error: f64,
    /// Its `domain.spacing`, which may still have to be fitted to the box.
    pub spacing: f64,
    /// Its `time.end`, if a mean needs a longer span than the study's.
    pub end_time: Option<f64>,
    /// Its wall time, on the machine and the threads of the study.
    pub seconds: f64,
}

pub(super) fn of_run(spacing: f64, folder: &Path) -> Result<Run> {
    let counts = Columns::read(&folder.join(HISTORY))?.select(["particles"]);
    let parts = read_timings(folder).into_iter();
    Ok(Run {
        spacing,
        seconds: parts.map(|(_, time)| time.as_secs_f64()).sum(),
        work: counts.as_flattened().iter().sum(),
    })
}

/// `finest` is what the first of the `runs` gave.
pub(super) fn of_accuracy(
    wanted: f64,
    limit: Limit,
    finest: Sample,
    runs: &[Run],
    settings: &Settings,
) -> Cost {
    // The sampling of a mean gets up to half of the error, and falls with the root of the span.
    let from = settings.output.average_from;
    let sampling = from.map_or(0.0, |_| finest.error.min(0.5 * wanted));
    let end_time = (from.filter(|_| finest.error > sampling && sampling > 0.0))
        .map(|from| from + (settings.end_time - from) * (finest.error / sampling).powi(2));
    let longer = end_time.map_or(1.0, |end| end / settings.end_time);
    let curable = from.map_or(0.0, |_| limit.sampling_error);
    let doubt = ((limit.error - curable) * (limit.error + curable)).sqrt();
    let bias = doubt.hypot(finest.value - limit.value);
    let room = match bias > 0.0 {
        true => (wanted - sampling) / bias,
        false => f64::INFINITY,
    };
    // With no order, a coarser run is not known to serve, and a finer one is taken to be of first order.
    let ratio = match limit.order {
        Some(order) => room.powf(order.recip()),
        None => room.min(1.0),
    };
    let spacing = (ratio * runs[0].spacing).min(runs[runs.len() - 1].spacing);
    Cost {
        error: wanted,
        spacing,
        end_time,
        seconds: seconds_at(spacing, runs, dimensions(settings)) * longer,
    }
}

/// From the nearest finer run, or the finest. Work gives the power of the spacing, since times are noisy.
fn seconds_at(spacing: f64, runs: &[Run], dimensions: usize) -> f64 {
    let measured = (runs[0].work / runs[1].work).ln() / (runs[1].spacing / runs[0].spacing).ln();
    // It is one for the steps at least, and at most one an axis and two for viscous steps.
    let power = measured.max(1.0).min(dimensions as f64 + 2.0);
    let near = runs
        .iter()
        .rfind(|run| run.spacing <= spacing)
        .unwrap_or(&runs[0]);
    near.seconds * (near.spacing / spacing).powf(power)
}
