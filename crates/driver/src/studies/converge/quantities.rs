//! The forces, motions, frequencies, probes and fluxes in a run's tables.

use super::sampling::{Sample, Signal, smoothed_end, value_at};
use crate::input::config::AXES;
use crate::output::folder::{FLUXES, FORCES, HISTORY, PROBES};
use crate::output::report::columns::Columns;
use crate::settings::Scalar;
use crate::text::rounded;
use crate::{Error, Result, SAME_TIME, Settings};
use std::collections::HashMap;
use std::path::Path;

/// A force that varies by less than this share of itself is steady, as in the report.
const STEADY: f64 = 1e-3;

/// A quantity in one run.
pub(super) struct Measured {
    pub name: String,
    /// `None` if the run does not have it.
    pub sample: Option<Sample>,
    /// The size of its kind, such as the whole force for one component, beside which it may be nothing.
    pub scale: f64,
    /// Whether a sound flow may lack it.
    pub is_optional: bool,
}

/// Refuses a config whose runs would give nothing to compare.
pub(super) fn check_any(settings: &Settings) -> Result<()> {
    let has_fluxes = !settings.scalars.is_empty() && settings.surfaces().next().is_some();
    let start = settings.output.average_from.unwrap_or(0.0);
    Err(Error::Input(
        if settings.bodies.is_empty() && settings.output.probes.is_empty() && !has_fluxes {
            "the flow has no body, probe or flux of a scalar to compare between spacings; name some \
         places in output.probes".into()
        } else if settings.end_time == 0.0 {
            "time.end is 0, so there is no flow to compare between spacings".into()
        } else if start >= settings.end_time * (1.0 - SAME_TIME) {
            format!(
                "output.average_from is {}, which leaves no time to average over before time.end",
                rounded(start)
            )
        } else {
            return Ok(());
        },
    ))
}

/// `settings` are the finest run's, so the list is the same for every run.
pub(super) fn read(settings: &Settings, folder: &Path) -> Result<Vec<Measured>> {
    let history = Columns::read(&folder.join(HISTORY))?;
    let (steps, energies) = (history.pairs("step", "dt"), history.select(["energy"]));
    let reader = Reader {
        settings,
        folder,
        speed: energies
            .last()
            .map_or(0.0, |[energy]| (2.0 * energy.abs()).sqrt()),
        lengths: steps.iter().map(|&[step, dt]| (step as u64, dt)).collect(),
    };
    let kinds = [
        reader.of_bodies()?,
        reader.of_probes()?,
        reader.of_scalars()?,
    ];
    Ok(kinds.into_iter().flatten().collect())
}

/// How a column's rows stand to their steps.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A velocity, a place or a scalar at the step's end.
    Carried,
    /// It answers the step's own Brownian noise.
    Pressure,
    /// A force or a flux does so too, and as the mean over its step belongs to the middle of that.
    Exchange,
}

struct Reader<'a> {
    settings: &'a Settings,
    folder: &'a Path,
    /// The rms, at the end.
    speed: f64,
    /// Of each step.
    lengths: HashMap<u64, f64>,
}

/// A column from the start of the averages, or else over the later half of the run.
struct Reading {
    name: String,
    signal: Option<Signal>,
    sample: Option<Sample>,
}

impl Reading {
    fn size(&self) -> f64 {
        let swing = self.signal.as_ref().map(Signal::swing);
        swing.map_or(0.0, |of| of.mean.hypot(of.rms))
    }

    fn on_scale(self, scale: f64) -> Measured {
        Measured {
            name: self.name,
            sample: self.sample,
            scale,
            is_optional: false,
        }
    }
}

fn largest<'a>(readings: impl IntoIterator<Item = &'a Reading>) -> f64 {
    readings.into_iter().map(Reading::size).fold(0.0, f64::max)
}

/// A scalar's largest value at the start or on a surface, at a few places along the box's diagonal.
fn given_size(scalar: &Scalar, settings: &Settings) -> f64 {
    let conditions = scalar
        .faces
        .as_flattened()
        .iter()
        .chain(&scalar.bodies)
        .flatten();
    let values = conditions
        .filter(|of| !of.is_flux)
        .map(|of| (&of.formula, settings.end_time));
    let lattice = &settings.lattice;
    let places = [0.1, 0.37, 0.8].map(|share| lattice.origin + share * lattice.sides());
    let formulas = values.chain([(&scalar.initial, 0.0)]);
    let sizes =
        formulas.flat_map(|(formula, time)| places.map(|place| formula.at(place, time).abs()));
    sizes.filter(|size| size.is_finite()).fold(0.0, f64::max)
}

impl Reader<'_> {
    fn tables(&self, name: &str, keys: &[&str]) -> Result<HashMap<String, Columns>> {
        Ok(HashMap::from_iter(Columns::read_by(
            &self.folder.join(name),
            keys,
        )?))
    }

    /// `rows` hold a step, its time and a value.
    fn reading(&self, name: String, mut rows: Vec<[f64; 3]>, kind: Kind) -> Reading {
        let lag = if kind == Kind::Exchange { 0.5 } else { 0.0 };
        let (end, averaged) = (self.settings.end_time, self.settings.output.average_from);
        let from = averaged.unwrap_or(0.5 * end);
        // Only rows without a gap count: a probe may leave a following box, and a table be cut.
        let gap = rows.array_windows().rposition(|[a, b]| b[0] != a[0] + 1.0);
        rows.drain(..gap.map_or(0, |before| before + 1));
        let length = |step: f64| self.lengths.get(&(step as u64)).copied().unwrap_or(0.0);
        let begins = rows
            .first()
            .is_some_and(|row| row[0] <= 1.0 || row[1] <= from);
        let ends = rows
            .last()
            .is_some_and(|row| row[1] >= end * (1.0 - SAME_TIME));
        let is_read = |row: &&[f64; 3]| lag == 0.0 || row[0] > 0.0;
        let point = |&[step, time, value]: &[f64; 3]| [time - lag * length(step), value];
        let curve = Vec::from_iter(rows.iter().filter(is_read).map(point));
        let signal = (begins && ends).then(|| Signal::between(&curve, from, end));
        let sample = match averaged {
            Some(_) => signal.as_ref().map(Signal::mean),
            None if kind == Kind::Carried => ends.then(|| Sample::exact(value_at(&curve, end))),
            None => ends.then(|| smoothed_end(&curve, end)),
        };
        Reading {
            name,
            signal,
            sample: sample.filter(|of| of.value.is_finite() && of.error.is_finite()),
        }
    }

    fn over_steps(
        &self,
        name: String,
        table: Option<&Columns>,
        column: &str,
        kind: Kind,
    ) -> Reading {
        let rows = table.map(|table| table.select(["step", "time", column]));
        self.reading(name, rows.unwrap_or_default(), kind)
    }

    fn of_bodies(&self) -> Result<Vec<Measured>> {
        let (tables, mut all) = (self.tables(FORCES, &["body"])?, Vec::new());
        for body in &self.settings.bodies {
            let vector = |quantity: &str, kind| {
                AXES.map(|axis| {
                    let column = format!("{quantity}_{axis}");
                    let name = format!("{}.{column}", body.name);
                    self.over_steps(name, tables.get(&body.name), &column, kind)
                })
            };
            let [forces, torques] = ["force", "torque"].map(|of| vector(of, Kind::Exchange));
            let (force, torque) = (largest(&forces), largest(&torques));
            let signals = forces.iter().flat_map(|of| &of.signal);
            let strongest = signals.max_by(|a, b| a.swing().rms.total_cmp(&b.swing().rms));
            // A rotor bears no force but round-off, so its torque gives the scale.
            let force = force.max(torque / body.width);
            let unsteady = strongest.filter(|of| of.swing().rms > STEADY * force);
            let frequency = unsteady.and_then(Signal::frequency);
            all.extend(forces.map(|of| of.on_scale(force)));
            all.extend(torques.map(|of| of.on_scale(torque.max(force * body.width))));
            // The force on a free body tends to its weight, whatever the lattice.
            if body.freedom.is_some() {
                let [places, velocities, spins] =
                    ["position", "velocity", "spin"].map(|of| vector(of, Kind::Carried));
                let speed = largest(&velocities)
                    .max(largest(&spins) * body.width)
                    .max(self.speed);
                all.extend(places.map(|of| of.on_scale(body.width)));
                all.extend(velocities.map(|of| of.on_scale(speed)));
                all.extend(spins.map(|of| of.on_scale(speed / body.width)));
            }
            all.push(Measured {
                name: format!("{}.frequency", body.name),
                sample: frequency,
                scale: frequency.map_or(0.0, |of| of.value),
                is_optional: true,
            });
        }
        Ok(all)
    }

    fn of_probes(&self) -> Result<Vec<Measured>> {
        let tables = self.tables(PROBES, &["probe"])?;
        let own = ["velocity_x", "velocity_y", "velocity_z", "pressure"];
        let columns = Vec::from_iter(own.into_iter().chain(self.settings.scalar_names()));
        let mut readings = Vec::new();
        for (number, place) in self.settings.output.probes.iter().enumerate() {
            for &column in &columns {
                let table = tables.get(&number.to_string());
                let rows = table.map(|of| of.select(["step", "time", column, "x", "y", "z"]));
                // A resumed run may have moved the probe.
                let here = rows
                    .into_iter()
                    .flatten()
                    .filter(|row| row[3..] == place.to_array());
                let rows = here
                    .map(|[step, time, value, ..]| [step, time, value])
                    .collect();
                let kind = if column == "pressure" {
                    Kind::Pressure
                } else {
                    Kind::Carried
                };
                readings.push(self.reading(format!("probe_{number}.{column}"), rows, kind));
            }
        }
        let of_column = |column| largest(readings.iter().skip(column).step_by(columns.len()));
        let mut scales = Vec::from_iter((0..columns.len()).map(of_column));
        let speed = scales[..3].iter().copied().fold(self.speed, f64::max);
        scales[..3].fill(speed);
        scales[3] = scales[3].max(speed * speed);
        for (scale, scalar) in std::iter::zip(&mut scales[own.len()..], &self.settings.scalars) {
            *scale = scale.max(given_size(scalar, self.settings));
        }
        let scaled = std::iter::zip(readings, scales.iter().cycle());
        Ok(scaled.map(|(of, scale)| of.on_scale(*scale)).collect())
    }

    fn of_scalars(&self) -> Result<Vec<Measured>> {
        let (tables, mut all) = (self.tables(FLUXES, &["scalar", "surface"])?, Vec::new());
        for scalar in self.settings.scalar_names() {
            let fluxes = Vec::from_iter(self.settings.surfaces().map(|(_, surface)| {
                let table = tables.get(&format!("{scalar}, {surface}"));
                self.over_steps(format!("{scalar}.{surface}"), table, "flux", Kind::Exchange)
            }));
            let scale = largest(&fluxes);
            all.extend(fluxes.into_iter().map(|of| of.on_scale(scale)));
        }
        Ok(all)
    }
}
