//! The forces on bodies: their histories, their means and their frequency.

use super::charts::{Figure, against_time, curve, without_start};
use super::columns::Columns;
use super::escaped;
use crate::output::folder::FORCES;
use crate::text::rounded;
use crate::{Result, Settings};
use std::path::Path;

/// The bodies that get a chart.
const MOST_CHARTS: usize = 6;

const AXES: [&str; 3] = ["x", "y", "z"];

/// How a signal behaves over a span of time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Swing {
    /// Over its whole periods, if it has some.
    pub mean: f64,
    /// About that mean.
    pub rms: f64,
    /// If it has at least two whole periods, and they are alike.
    pub frequency: Option<f64>,
}

impl Swing {
    pub fn of(curve: &[[f64; 2]]) -> Self {
        let whole = Self::plain(curve);
        // Noise about the mean makes no crossing: the signal must have been well away from it.
        let (mut crossings, mut side) = (Vec::new(), 0.0);
        for (place, &[[before, a], [after, b]]) in curve.array_windows().enumerate() {
            if (a - whole.mean).abs() > 0.7 * whole.rms {
                side = (a - whole.mean).signum();
            }
            if side * (b - whole.mean) < 0.0 {
                crossings.push((
                    place,
                    before + (after - before) * (whole.mean - a) / (b - a),
                ));
                side = 0.0;
            }
        }
        // Those of one direction are whole periods apart, wherever the mean lies.
        let alike = Vec::from_iter(crossings.iter().step_by(2));
        let [first, .., last] = alike[..] else {
            return whole;
        };
        // A mean that drifts moves the two directions in opposite ways, so both count.
        let periods = crossings.array_windows().map(|[a, _, b]| b.1 - a.1);
        let period = periods.sum::<f64>() / (crossings.len() - 2) as f64;
        let is_alike = |[a, _, b]: &[(usize, f64); 3]| {
            b.0 - a.0 >= 8 && (b.1 - a.1 - period).abs() < 0.25 * period
        };
        let span = curve[curve.len() - 1][0] - curve[0][0];
        match (1.9..alike.len() as f64 + 1.5).contains(&(span / period)) || alike.len() > 2 {
            true if crossings.array_windows().all(is_alike) => Self {
                frequency: Some(period.recip()),
                ..Self::plain(&curve[first.0..=last.0])
            },
            _ => whole,
        }
    }

    fn plain(curve: &[[f64; 2]]) -> Self {
        let mean_of = |term: &dyn Fn(f64) -> f64| match curve {
            [] => f64::NAN,
            [only] => term(only[1]),
            [first, .., last] => {
                let parts = curve
                    .array_windows()
                    .map(|[a, b]| (b[0] - a[0]) * term(a[1]).midpoint(term(b[1])));
                parts.sum::<f64>() / (last[0] - first[0])
            }
        };
        let mean = mean_of(&|value| value);
        Self {
            mean,
            rms: mean_of(&|value| (value - mean).powi(2)).sqrt(),
            frequency: None,
        }
    }
}

fn histories(table: &Columns, quantity: &str) -> [Vec<[f64; 2]>; 3] {
    AXES.map(|axis| table.pairs("time", &format!("{quantity}_{axis}")))
}

/// A chart for each of the first few bodies.
pub(super) fn figures(bodies: &[(String, Columns)]) -> Vec<Figure> {
    let figure = |(name, table): &(String, Columns)| {
        let curves = AXES
            .into_iter()
            .zip(histories(table, "force"))
            .map(|(axis, points)| curve(axis, without_start(points)));
        Figure {
            chart: against_time(&format!("Force on {name:.30}"), "force", curves.collect()),
            caption: "The fluid's force on the body, at a density of one, without the start.",
        }
    };
    bodies.iter().take(MOST_CHARTS).map(figure).collect()
}

fn later_part(from: Option<f64>, end: f64) -> f64 {
    from.filter(|from| *from < end).unwrap_or(0.5 * end)
}

fn swings(table: &Columns, quantity: &str, from: f64) -> [Swing; 3] {
    histories(table, quantity).map(|all| Swing::of(&all[all.partition_point(|at| at[0] < from)..]))
}

/// The mean force over the mean of what it is divided by. A mean of the rows would be ruled by
/// those in which the body barely moves.
fn coefficients(table: &Columns, from: f64) -> [f64; 3] {
    let (forces, rows) = (histories(table, "force"), histories(table, "coefficient"));
    let size = |all: &[Vec<[f64; 2]>; 3], time: f64| {
        let at = |of: &Vec<[f64; 2]>| {
            of.get(of.partition_point(|at| at[0] < time))
                .filter(|at| at[0] == time)
                .map_or(f64::NAN, |at| at[1].abs())
        };
        all.iter().map(at).sum::<f64>()
    };
    let times = forces[0]
        .iter()
        .map(|at| at[0])
        .filter(|&time| time >= from);
    let bases = Vec::from_iter(
        times.map(|time| [time, (size(&forces, time) / size(&rows, time)).max(0.0)]),
    );
    swings(table, "force", from).map(|of| of.mean / Swing::plain(&bases).mean)
}

/// To four digits of the largest.
fn shown(values: [f64; 3]) -> String {
    let largest = values.iter().fold(0.0, |top: f64, of| top.max(of.abs()));
    let last = 10f64.powf(largest.max(1e-300).log10().floor() - 3.0);
    match values.iter().all(|of| of.is_finite()) {
        true => values
            .map(|of| rounded((of / last).round() * last + 0.0))
            .join(", "),
        false => "none".into(),
    }
}

/// The mean force and coefficient of the first few bodies of a run that has reached a time, a line each.
pub fn mean_forces(settings: &Settings, folder: &Path, end: f64) -> Result<Vec<String>> {
    let from = later_part(settings.output.average_from, end);
    let bodies = Columns::read_later_by(&folder.join(FORCES), &["body"], (from, MOST_CHARTS))?;
    let line = |(name, table): &(String, Columns)| {
        let [force, coefficient] = [
            swings(table, "force", from).map(|of| of.mean),
            coefficients(table, from),
        ]
        .map(shown);
        format!(
            "Body {name}, from t = {} on: mean force {force}; coefficients {coefficient}.",
            rounded(from)
        )
    };
    Ok(bodies.iter().map(line).collect())
}

/// A table over the later half of the run, or from `from` on if that has passed.
pub(super) fn summary(bodies: &[(String, Columns)], from: Option<f64>, end: f64) -> String {
    if bodies.is_empty() {
        return String::new();
    }
    let from = later_part(from, end);
    let row = |(name, table): &(String, Columns)| {
        let [force, torque] = ["force", "torque"].map(|quantity| swings(table, quantity, from));
        let pressure = swings(table, "pressure", from).map(|of| of.mean);
        let size = force
            .iter()
            .map(|of| of.mean.abs() + of.rms)
            .fold(0.0, f64::max);
        let strongest = force
            .iter()
            .max_by(|a, b| a.rms.total_cmp(&b.rms))
            .filter(|of| of.rms > 1e-3 * size);
        format!(
            "<tr><th>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}\n",
            escaped(name),
            shown(force.map(|of| of.mean)),
            shown(pressure),
            shown(coefficients(table, from)),
            shown(force.map(|of| of.rms)),
            strongest
                .and_then(|of| of.frequency)
                .map_or("none".into(), |of| format!("{of:.4}")),
            shown(torque.map(|of| of.mean)),
        )
    };
    format!(
        "<h2 id=\"forces\">Forces</h2>\n<p>From t = {} to {}. The frequency is that of the \
         component that varies most.</p>\n<table>\n<thead><tr><th>Body<th>Mean force<th>From pressure\
         <th>Coefficients<th>Rms variation<th>Frequency<th>Mean torque</thead>\n{}</table>\n",
        rounded(from),
        rounded(end),
        String::from_iter(bodies.iter().map(row))
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_noisy_wave_gives_its_mean_and_frequency_and_noise_or_a_drift_gives_none() {
        let noise = |i: u64| rand_philox::splitmix64(i) as f64 / u64::MAX as f64 - 0.5;
        let sampled = |signal: &dyn Fn(f64) -> f64| {
            let times = (0..2000).map(|i| (i, 0.01 * (i as f64).powf(1.05)));
            Swing::of(&Vec::from_iter(
                times.map(|(i, t)| [t, signal(t) + 0.05 * noise(i)]),
            ))
        };
        let wave = sampled(&|t| 2.0 + 0.3 * (std::f64::consts::TAU * 0.165 * t).sin());
        assert!(
            (wave.frequency.unwrap() / 0.165 - 1.0).abs() < 0.01,
            "{wave:?}"
        );
        assert!(
            (wave.mean - 2.0).abs() < 2e-3 && (wave.rms - 0.2121).abs() < 3e-3,
            "{wave:?}"
        );
        for phase in [0.0, 1.0, 1.57, 4.0] {
            let two = Vec::from_iter(
                (0..=200)
                    .map(|i| f64::from(i) / 100.0)
                    .map(|t| [t, (std::f64::consts::TAU * t + phase).sin()]),
            );
            assert!((Swing::of(&two).frequency.unwrap() - 1.0).abs() < 1e-3);
            let drifting = two.iter().map(|&[t, _]| {
                [
                    2.0 * t,
                    (2.0 * std::f64::consts::TAU * t + phase).sin() + 0.3 * t,
                ]
            });
            let found = Swing::of(&Vec::from_iter(drifting)).frequency.unwrap();
            assert!((found - 1.0).abs() < 2e-3, "{found}");
        }
        assert_eq!(sampled(&|_| 1.0).frequency, None);
        assert_eq!(sampled(&|t| 1.0 / (1.0 + t)).frequency, None);
    }
}
