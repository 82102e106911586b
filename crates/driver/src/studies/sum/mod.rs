//! One sum over the points of a file.

mod accuracy;
mod request;
mod sources;

use crate::input::formula::Formula;
use crate::input::points::{self, Format};
use crate::{Error, Result};
pub use request::{Carried, Request};

use glam::DVec3;
use rles_tree::Tree;
use sources::Kind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use accuracy::Accuracy;
pub(crate) use accuracy::sample;
pub use rles_tree::{Method, Options};

/// A tree and its results, roughly.
const BYTES_A_POINT: f64 = 200.0;
/// What each number of a result adds to that, past the three of a field.
const BYTES_A_NUMBER: f64 = 30.0;

/// What a sum did.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The number of sources.
    pub sources: usize,
    /// The number of targets.
    pub targets: usize,
    /// The time of the sum with its tree and operators, without the files and the check.
    pub time: Duration,
    /// The error, if it was measured: the largest of any set.
    pub accuracy: Option<Accuracy>,
    /// The method's estimate of its relative error, if that is above the tolerance.
    pub missed_tolerance: Option<f64>,
}

/// Every method, with its name on the command line.
pub(crate) const METHODS: [(Method, &str); 3] = [
    (Method::Fmm, "fmm"),
    (Method::BarnesHut, "barnes-hut"),
    (Method::Direct, "direct"),
];

/// The method of this name, in any case and with any dashes.
pub fn method_named(name: &str) -> Result<Method> {
    choice(&METHODS, name)
}

pub(crate) fn name_of<T: PartialEq>(choices: &[(T, &'static str)], value: T) -> &'static str {
    let found = choices.iter().find(|(choice, _)| *choice == value);
    found.map_or("other", |(_, name)| name)
}

pub(crate) fn choice<T: Copy>(choices: &[(T, &str)], given: &str) -> Result<T> {
    let letters = |name: &str| name.replace(['-', '_', ' '], "").to_lowercase();
    let found = choices
        .iter()
        .find(|(_, name)| letters(name) == letters(given));
    found.map(|(value, _)| *value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|(_, name)| *name).collect();
        Error::Input(format!("choose from {}", names.join(", ")))
    })
}

/// Reads the points, sums, and writes the result.
pub fn run(request: &Request) -> Result<Summary> {
    let Request { options, out, .. } = request;
    options.check().map_err(refused)?;
    let (kind, format) = (Kind::of(request)?, Format::of(out)?);
    check_output(out, [Some(&request.points), request.targets.as_ref()])?;
    let (given, names) = (kind.read(&request.points)?, kind.results());
    let (sources, names): (_, Vec<_>) = (&given.points, names.iter().map(String::as_str).collect());
    let apart = request
        .targets
        .as_deref()
        .map(points::read_targets)
        .transpose()?;
    let targets = apart.as_deref().unwrap_or(sources);
    check_room_for(sources.len().max(targets.len()), names.len())?;

    let start = Instant::now();
    let tree = match &apart {
        Some(targets) => Tree::with_targets(options, sources, targets),
        None => Tree::new(options, sources),
    };
    let mut tree = tree.map_err(refused)?;
    let building = start.elapsed();

    let (counts, rows) = (
        [sources.len(), targets.len()],
        sample(targets.len(), request.check),
    );
    let at: Vec<DVec3> = rows.iter().map(|&row| targets[row]).collect();
    let exact = (!rows.is_empty()).then(|| given.exact(options, &at));

    let start = Instant::now();
    let values = given.sum(&mut tree, apart).map_err(refused)?;
    let time = building + start.elapsed();
    let missed_tolerance = tree.missed_tolerance();
    drop(tree);
    if let Some(place) = values.iter().position(|value| !value.is_finite()) {
        return Err(Error::Input(format!(
            "the sum at the target in row {} is beyond the range of f64; rescale the points or the \
             charges, or set a core",
            place / names.len() + 1
        )));
    }
    format.write(out, &names, &values)?;

    let exact = exact.transpose().map_err(refused)?;
    Ok(Summary {
        sources: counts[0],
        targets: counts[1],
        time,
        accuracy: exact.map(|exact| Accuracy::of_sets(&rows, &values, &exact, kind.width())),
        missed_tolerance,
    })
}

pub(crate) fn check_room_for(count: usize, width: usize) -> Result<()> {
    points::check_room(
        &format!("a sum over {count} points"),
        (BYTES_A_POINT + BYTES_A_NUMBER * width.saturating_sub(3) as f64) * count as f64,
    )
}

/// The value of a number or an expression such as `2*pi`, spelt as in a config.
pub fn number(text: &str) -> Result<f64> {
    let formula = Formula::parse(text, &[]).map_err(Error::Input)?;
    Ok(formula.at(DVec3::ZERO, 0.0))
}

/// Refuses, before the work, an output that would replace an input or is a folder.
fn check_output(out: &Path, inputs: [Option<&PathBuf>; 2]) -> Result<()> {
    let Ok(existing) = out.canonicalize() else {
        return Ok(());
    };
    let same = |input: &PathBuf| input.canonicalize().is_ok_and(|input| input == existing);
    let fault = if existing.is_dir() {
        "is a folder"
    } else if inputs.into_iter().flatten().any(same) {
        "is also an input, and would be lost"
    } else {
        return Ok(());
    };
    Err(Error::Input(format!(
        "the output {} {fault}; choose another name",
        out.display()
    )))
}

pub(crate) fn flat(vectors: Vec<DVec3>) -> Vec<f64> {
    bytemuck::cast_vec(vectors)
}

pub(crate) fn refused(error: rles_tree::Error) -> Error {
    Error::Input(error.to_string())
}
