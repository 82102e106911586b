//! The names in an output folder, its lock, and the removal of what a run put there.

use super::atomic::{cannot_write, drafted};
use super::lock::Lock;
use crate::{Error, Result};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) const CONFIG: &str = "config.yaml";
pub(crate) const HISTORY: &str = "history.csv";
pub(crate) const PROBES: &str = "probes.csv";
pub(crate) const FORCES: &str = "forces.csv";
pub(crate) const FLUXES: &str = "fluxes.csv";
pub(crate) const SPECTRA: &str = "spectra.csv";
pub(crate) const TIMINGS: &str = "timings.csv";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const CHECKPOINTS: &str = "checkpoint";
pub(crate) const SLICES: &str = "slices";
/// What the figures in that are drawn from.
pub(crate) const KEPT_SECTIONS: &str = ".sections";
pub(crate) const TRACERS: &str = "tracers";
pub(crate) const FIELD: &str = "field";
pub(crate) const PARTICLES: &str = "particles";
pub(crate) const AVERAGE: &str = "average";
pub(crate) const BODIES: &str = "bodies";
/// Each is a `.pvd` file and a folder of what it names.
pub(crate) const SERIES: [&str; 5] = [FIELD, PARTICLES, AVERAGE, BODIES, TRACERS];
/// In place of `bodies.pvd`, with `output.surfaces: xdmf`.
pub(crate) const SHARED_SURFACES: &str = "bodies.xdmf";
const LOCK: &str = ".lock";

/// The right to write in a folder.
pub(crate) struct Claim {
    folder: PathBuf,
    _lock: Lock,
    /// Why the file system could not lock.
    pub unguarded: Option<io::Error>,
}

impl Claim {
    pub fn new(folder: &Path) -> Result<Self> {
        let shown = folder.display();
        if folder.exists() && !folder.is_dir() {
            let fault = format!("{shown} is a file; --out takes a folder");
            return Err(Error::Input(fault));
        }
        let taken = fs::create_dir_all(folder).and_then(|()| Lock::take(folder, LOCK));
        let Some(mut lock) = taken.map_err(|fault| cannot_write(folder, fault))? else {
            return Err(Error::Input(format!(
                "{shown} is in use by another run; wait for it to end, or choose another folder \
                 with --out"
            )));
        };
        Ok(Self {
            folder: folder.to_owned(),
            unguarded: lock.unguarded.take(),
            _lock: lock,
        })
    }

    /// Leaves no trace of a run that never began.
    pub fn withdraw(self) {
        if names(&self.folder).is_ok_and(|names| names == [LOCK]) {
            let _ = fs::remove_file(self.folder.join(LOCK));
            let _ = fs::remove_dir(&self.folder);
        }
    }
}

/// The names in a folder, sorted; none if there is no such folder.
pub(crate) fn names(folder: &Path) -> Result<Vec<String>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    let names: io::Result<Vec<String>> =
        fs::read_dir(folder).and_then(|all| all.map(name).collect());
    let cannot_list = |fault| Error::Failed(format!("cannot list {}: {fault}", folder.display()));
    let mut names = names.map_err(cannot_list)?;
    names.sort();
    Ok(names)
}

/// Removes a file, if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(fault) if fault.kind() != io::ErrorKind::NotFound => Err(cannot_remove(path, fault)),
        _ => Ok(()),
    }
}

pub(crate) fn cannot_remove(path: &Path, fault: io::Error) -> Error {
    Error::Failed(format!("cannot remove {}: {fault}", path.display()))
}

/// The stem of the file that holds output `number` of a series or a slice.
pub(super) fn stem(name: &str, number: usize) -> String {
    format!("{name}_{number:04}")
}

/// The name of the shape that those surfaces share, by its checksum.
pub(super) fn shape(checksum: u32) -> String {
    format!("shape-{checksum:08x}.bin")
}

/// The inverse of [`stem`], for the files that a run writes in `subfolder` and no others.
pub(crate) fn numbered<'a>(subfolder: &str, file: &'a str) -> Option<(&'a str, usize)> {
    let file = drafted(file).unwrap_or(file);
    let (stem, extension) = file.rsplit_once('.')?;
    // A shape goes with the first output.
    if let Some(digits) = stem.strip_prefix("shape-").filter(|_| subfolder == BODIES) {
        return (shape(u32::from_str_radix(digits, 16).ok()?) == file).then_some((BODIES, 0));
    }
    let stem = match stem.rsplit_once("_part") {
        Some((stem, rank)) if rank.parse::<usize>().is_ok() => stem,
        _ => stem,
    };
    let (name, digits) = stem.rsplit_once('_')?;
    let ours = match (subfolder, name.split_once('=')) {
        (SLICES | KEPT_SECTIONS, Some(("x" | "y" | "z", at))) => {
            [(SLICES, "png"), (KEPT_SECTIONS, "bin")].contains(&(subfolder, extension))
                && at.parse::<f64>().is_ok()
        }
        (BODIES, _) => name == BODIES && ["vtp", "xml", "bin"].contains(&extension),
        _ => {
            name == subfolder && ["vti", "pvti", "vtp", "pvtp", "vtu", "pvtu"].contains(&extension)
        }
    };
    let number = digits.parse().ok()?;
    (ours && self::stem(name, number) == stem).then_some((name, number))
}

/// Removes the series from one output on, the figures from one frame on, and any drafts.
pub(super) fn remove_outputs(folder: &Path, [output, frame]: [usize; 2]) -> Result<()> {
    let firsts = SERIES.map(|series| (series, output)).into_iter();
    for (subfolder, first) in firsts.chain([(SLICES, frame), (KEPT_SECTIONS, frame)]) {
        let path = folder.join(subfolder);
        for file in names(&path)? {
            if numbered(subfolder, &file).is_some_and(|(_, number)| number >= first) {
                remove(&path.join(file))?;
            }
        }
        // Succeeds only if it is empty.
        let _ = fs::remove_dir(path);
    }
    let is_draft = |file: &String| top_files().any(|name| drafted(file) == Some(&name));
    let mut drafts = names(folder)?.into_iter().filter(is_draft);
    drafts.try_for_each(|file| remove(&folder.join(file)))
}

/// The files at the top of the folder. History comes last, since it marks the folder as a run's.
pub(crate) fn top_files() -> impl Iterator<Item = String> {
    let plain = [
        SHARED_SURFACES,
        REPORT,
        TIMINGS,
        PROBES,
        FORCES,
        FLUXES,
        SPECTRA,
        CONFIG,
        HISTORY,
    ]
    .map(String::from);
    let collections = SERIES.map(|series| format!("{series}.pvd"));
    collections.into_iter().chain(plain)
}

/// Removes all that a run writes but its checkpoints, and nothing else.
pub(crate) fn clear(folder: &Path) -> Result<()> {
    for name in top_files() {
        if name == HISTORY {
            remove_outputs(folder, [0; 2])?;
        }
        remove(&folder.join(&name))?;
    }
    Ok(())
}
