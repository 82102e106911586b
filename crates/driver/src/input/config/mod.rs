//! From the text of a config to `Settings`, and back. Nothing outside this module sees YAML.

mod bodies;
mod boundary;
mod document;
mod domain;
mod duration;
mod entry;
mod keys;
mod node;
mod output;
mod overrides;
mod remarks;
mod scheme;
mod start;
#[cfg(test)]
mod tests;
mod written;
mod yaml;
mod zones;

pub(crate) use domain::AXES;
pub use duration::parse_duration;
pub(crate) use written::boundary as boundary_text;

use crate::input::formula::Formula;
use crate::input::limits::{CONFIG_BYTES, STEPS};
use crate::settings::Given;
use crate::{Error, Result, Settings, text};
use document::Document;
use entry::Entry;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

const CHECKPOINT_EVERY: Duration = Duration::from_mins(10);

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
    let settings = read(&Entry::root(&document, &root).section()?)?;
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
    let viscosity = root.require("viscosity", "0.01")?.not_negative()?;
    let names_closure = scheme.get("closure").is_some();
    let scheme = scheme::read(&scheme)?;
    let force = root.or("force", [0.0; 3].map(Formula::constant), start::field)?;
    let needs_box = start::needs_box(&initial) || force.iter().any(Formula::varies_in_space);
    let section = domain.clone();
    let domain = domain::read(&domain, &scheme, needs_box)?;
    let (initial, initial_label) = start::read(&initial, &domain)?;
    let drive = root.or("drive", None, |e| {
        scheme::drive(e, &domain.lattice, &scheme)
    })?;
    let end_time = time.require("end", "10")?.not_negative()?;
    let time_step = time.or("step", None, |entry| time_step(entry, end_time))?;
    let pressure = scheme::pressure(&pressure)?;
    let (output, output_every) = output::read(&output, &domain, end_time)?;
    let checkpoint_every = checkpoint.or("every", CHECKPOINT_EVERY, |entry| {
        parse_duration(entry.text()?).map_err(|error| entry.error(error.to_string()))
    })?;
    let settings = Settings {
        viscosity,
        lattice: domain.lattice,
        bodies: root.or("bodies", Vec::new(), |entry| bodies::read(entry, &domain))?,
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
            closure: names_closure,
            spacing_label: domain.spacing_label,
            initial_label,
            force_label: root.or("force", String::new(), |entry| Ok(entry.label()))?,
        },
    };
    let conflict = settings.setup().conflict();
    conflict.map_or(Ok(settings), |fault| {
        let is_named = |key: &&str| fault.contains(&format!("domain.{key}"));
        let named = ["adapt", "zones"]
            .into_iter()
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
