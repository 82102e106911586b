//! From the text of a config to `Settings`, and back. Nothing outside this module sees YAML.

mod bodies;
mod boundary;
mod document;
mod domain;
mod duration;
mod entry;
mod keys;
mod motion;
mod node;
mod output;
mod overrides;
mod parameters;
mod remarks;
mod scalars;
mod scheme;
mod start;
#[cfg(test)]
mod tests;
mod tracers;
mod written;
mod yaml;
mod zones;

pub use duration::parse_duration;
pub(crate) use keys::AXES;
pub(crate) use written::boundary as boundary_text;

use crate::input::formula::{Formula, STATE};
use crate::input::limits::{CONFIG_BYTES, STEPS};
use crate::settings::{Given, Initial};
use crate::{Error, Result, Settings, text};
use document::Document;
use entry::Entry;
use glam::DVec3;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

const CHECKPOINT_EVERY: Duration = Duration::from_mins(10);

/// The times at which the inflows of a closed box are checked up front.
const BALANCE_SAMPLES: u32 = 8;

impl Settings {
    /// Reads a config file and applies overrides of the form `KEY=VALUE`.
    ///
    /// With the settings come lines for the user, each starting `note:` or `warning:`.
    pub fn load(path: impl AsRef<Path>, overrides: &[String]) -> Result<(Self, Vec<String>)> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(CONFIG_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                Error::Input(format!(
                    "{name}: cannot read the config: {error}; `rles init` lists configs to start from"
                ))
            })?;
        if bytes.len() > CONFIG_BYTES {
            return Err(document::too_long(&name));
        }
        let text = text::decode(&bytes).map_err(|e| Error::Input(format!("{name}: {e}")))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        interpret(&text, &name, folder, overrides)
    }

    /// As [`Settings::load`], for a config in memory that messages call `name`.
    pub fn parse(text: &str, name: &str, overrides: &[String]) -> Result<(Self, Vec<String>)> {
        interpret(text, name, Path::new(""), overrides)
    }
}

fn interpret(
    text: &str,
    name: &str,
    folder: &Path,
    overrides: &[String],
) -> Result<(Settings, Vec<String>)> {
    let mut document = Document::default();
    let mut root = document.add(name, text, folder, "")?;
    if let node::Value::Text(_) | node::Value::List(_) = root.value {
        Entry::root(&document, &root).section()?;
    }
    overrides::apply(&mut document, &mut root, overrides)?;
    let root = Entry::root(&document, &root).section()?;
    let mut settings = read(&root)?;
    let uses = document.uses.take();
    settings.parameters = document.parameters.take();
    let named = root
        .get("parameters")
        .map_or(Ok(Vec::new()), |of| of.named(usize::MAX, ""))?;
    for (_, (_, entry)) in named
        .iter()
        .enumerate()
        .filter(|(number, of)| of.1.is_override() && uses.iter().all(|of| of.0 != *number))
    {
        entry.warn("no expression names this parameter, so it changes nothing");
    }
    let is_fixed = |(_, key, plain): &(usize, String, bool)| {
        *plain || key.ends_with(".distance") || key.ends_with(".initial")
    };
    settings.given.fixed_uses = uses
        .into_iter()
        .filter(is_fixed)
        .map(|(number, key, _)| (number, key))
        .collect();
    Ok((settings, document.into_remarks()))
}

fn read(root: &Entry) -> Result<Settings> {
    // Every section's keys come first: one that is misplaced explains one that is missing.
    let [domain, initial, time, scheme, pressure, output, checkpoint] = [
        root.subsection("domain")?,
        root.subsection("initial")?,
        root.subsection("time")?,
        root.subsection("scheme")?,
        root.subsection("pressure")?,
        root.subsection("output")?,
        root.subsection("checkpoint")?,
    ];
    root.or("parameters", (), parameters::read)?;
    let viscosity = root.require("viscosity", "0.01")?.not_negative()?;
    let names_closure = scheme.get("closure").is_some();
    let scheme = scheme::read(&scheme)?;
    let named = root
        .get("scalars")
        .map_or(Ok(Vec::new()), |entry| scalars::names(&entry))?;
    root.reserve(named.iter().map(|of| of.1.clone()));
    let variables = Vec::from_iter(STATE.iter().copied().chain(named.iter().map(|of| &*of.1)));
    let at_rest = [0.0; 3].map(Formula::constant);
    let force = root.or("force", at_rest.clone(), |entry| {
        entry.tuple(|of| of.formula(&variables))
    })?;
    let faces = domain.or("boundary", None, |entry| boundary::read(entry).map(Some))?;
    let mut scalars = Vec::new();
    for (item, name) in &named {
        let mut scalar = scalars::read(item, name, &variables)?;
        scalar.faces = faces
            .as_ref()
            .map_or(Ok(Default::default()), |of| scalars::on_faces(item, of))?;
        scalars.push(scalar);
    }
    let varies = (force
        .iter()
        .chain(scalars.iter().flat_map(|of| of.formulas())))
    .any(Formula::varies_in_space);
    let needs_box = start::needs_box(&initial) || varies || faces.iter().any(boundary::needs_box);
    let section = domain.clone();
    let domain = domain::read(&domain, faces, &scheme, needs_box)?;
    let is_driven = domain
        .faces
        .as_flattened()
        .iter()
        .any(|face| face.velocity.is_some())
        || ["force", "bodies", "scalars", "tracers"]
            .iter()
            .any(|key| root.get(key).is_some());
    let (initial, initial_label) = match initial.is_empty() && is_driven {
        true => (Initial::Velocity(at_rest), initial.label()),
        false => start::read(&initial, &domain)?,
    };
    let bodies = root.or("bodies", Vec::new(), |entry| bodies::read(entry, &domain))?;
    for (scalar, (item, _)) in scalars.iter_mut().zip(&named) {
        scalar.bodies = scalars::on_bodies(item, &bodies)?;
    }
    let drive = root.or("drive", None, |e| {
        scheme::drive(e, &domain.lattice, &scheme)
    })?;
    let end_time = time.require("end", "10")?.not_negative()?;
    let time_step = time.or("step", None, |entry| time_step(entry, end_time))?;
    let pressure = scheme::pressure(&pressure)?;
    let rings = match &initial {
        Initial::Rings(rings) => &rings[..],
        _ => &[],
    };
    let rings = rings
        .iter()
        .map(|of| [of.center - of.radius, of.center + of.radius]);
    let things = bodies
        .iter()
        .map(|of| of.placed(&domain.lattice).bounds(0.0));
    let things = Vec::from_iter(things.chain(rings));
    let (output, output_every) = output::read(
        &output,
        (&domain, &things),
        &variables[STATE.len()..],
        end_time,
    )?;
    let checkpoint_every = checkpoint.or("every", CHECKPOINT_EVERY, |entry| {
        parse_duration(entry.text()?).map_err(|error| entry.error(error.to_string()))
    })?;
    let settings = Settings {
        viscosity,
        lattice: domain.lattice,
        parameters: Vec::new(),
        bodies,
        scalars,
        tracers: root.or("tracers", Vec::new(), |entry| {
            tracers::read(entry, &domain, end_time)
        })?,
        gravity: root.or("gravity", DVec3::ZERO, Entry::vector)?,
        faces: domain.faces,
        adapt: domain.adapt,
        zones: domain.zones,
        threshold: domain.threshold,
        follow: domain.follow,
        initial,
        force,
        drive,
        end_time,
        time_step,
        scheme,
        pressure,
        output,
        checkpoint_every,
        given: Given {
            corners: domain.given,
            spacing: domain.spacing,
            output_every,
            fixed_uses: Vec::new(),
            closure: names_closure,
            spacing_label: domain.spacing_label,
            initial_label,
            force_label: root.or("force", root.label(), |entry| Ok(entry.label()))?,
        },
    };
    if let Some(gravity) = root.get("gravity").filter(|_| !settings.feels_gravity()) {
        gravity.warn("acts on free bodies and inertial tracers alone, and there are none; for buoyancy, let `force` name a scalar");
    }
    let flat = DVec3::from(settings.lattice.flat_axes().map(f64::from));
    if let Some(gravity) = root
        .get("gravity")
        .filter(|_| settings.gravity * flat != DVec3::ZERO)
    {
        gravity.warn("has a part along a flat axis, which moves no body");
    }
    let setup = settings.setup();
    let mut times = (1..=BALANCE_SAMPLES)
        .map(|sample| end_time * (f64::from(sample) * std::f64::consts::FRAC_1_SQRT_2).fract());
    let conflict = setup
        .conflict()
        .or_else(|| times.find_map(|time| setup.imbalance(time)));
    conflict.map_or(Ok(settings), |fault| {
        let is_named = |key: &&str| fault.contains(&format!("domain.{key}"));
        let named = ["adapt", "zones", "boundary"]
            [..2 + usize::from(fault.contains("flux") || fault.contains("endless"))]
            .iter()
            .copied()
            .filter(is_named)
            .find_map(|key| section.get(key));
        let blamed = named.or(root.get("bodies")).or(section.get("boundary"));
        Err(blamed.unwrap_or(section).error(fault))
    })
}

fn time_step(entry: &Entry, end: f64) -> Result<Option<f64>> {
    if entry.is_any_of(&["auto", "automatic"]) {
        return Ok(None);
    }
    if entry.text()?.starts_with(['a', 'A']) && entry.number().is_err() {
        return Err(entry.error("expected a number or `auto`"));
    }
    let step = entry.positive()?;
    if end / step > STEPS {
        return Err(entry.error(format!(
            "takes {:.1e} steps to reach time.end, more than the limit of {STEPS:e}; use a longer \
             step, or `auto`",
            end / step
        )));
    }
    Ok(Some(step))
}
