//! Saving a run, and finding it again on any number of ranks. Every function is collective.

mod changes;
mod manifest;
mod means;
mod parts;
mod store;
#[cfg(test)]
mod stored_tests;

pub(crate) use means::means;
pub(crate) use store::Store;

use crate::output::{Recorder, write_atomically};
use crate::{Error, Result, Settings, Team};
use manifest::{Flaw, Manifest, Part};
use parts::Array;
use rles_flow::{LevelRows, Saved, Simulation};
use std::io;
use std::path::{Path, PathBuf};

const MANIFEST: &str = "manifest.csv";
const ID: &str = "id";
/// The arrays whose names start so have a row a node or a block. The others have a row a particle.
const AVERAGES: &str = "averages";
/// The leader writes all its rows.
const TRACERS: &str = "tracers";

/// Writes a checkpoint of the present step. If that fails, the earlier ones are untouched.
pub(crate) fn save(
    store: &Store,
    settings: &Settings,
    team: &Team,
    simulation: &mut Simulation,
    recorder: &Recorder,
) -> Result<()> {
    let (step, time) = (simulation.steps(), simulation.time());
    let (saved, rows) = simulation.saving()?;
    let average_from = recorder.means.begun_at();
    fn array<'a>(name: &'a str, width: usize, words: &'a [u64]) -> Array<'a> {
        Array::new(name, width, words.iter().copied())
    }
    let of_means = average_from.map_or_else(Vec::new, |_| means::arrays(team, &recorder.means));
    let mut arrays = match &rows {
        None => vec![array(ID, 1, &saved.id)],
        Some(rows) => {
            let values = rows.values().flat_map(|of| of.to_array().map(f64::to_bits));
            vec![
                Array::new(ID, 1, rows.ids()),
                Array::new(LevelRows::NAME, 3, values),
            ]
        }
    };
    for (name, values) in &saved.columns {
        arrays.push(array(name, 3, bytemuck::cast_slice(values)));
    }
    if !settings.tracers.is_empty() {
        let rows = if team.is_leader() {
            &saved.tracers[..]
        } else {
            &[]
        };
        arrays.push(array(TRACERS, 15, bytemuck::cast_slice(rows)));
    }
    arrays.extend(
        of_means
            .iter()
            .map(|(name, width, words)| array(name, *width, words)),
    );
    let manifest = Manifest {
        step,
        time,
        physics: settings.physics(),
        scalars: saved.scalars.clone(),
        average_from,
        ledger: recorder.ledger.clone(),
        arrays: arrays.iter().map(|a| (a.name.into(), a.width)).collect(),
        parts: Vec::new(),
    };
    let written = write(store, team, manifest, arrays);
    if written.is_err() && team.is_leader() {
        // On a full disk the draft is in the way.
        let _ = store.keep(|_| true);
    }
    written
}

fn write(store: &Store, team: &Team, mut manifest: Manifest, arrays: Vec<Array>) -> Result<()> {
    let draft = store.draft(manifest.step);
    let part = team.agree(parts::write(&parts::path(&draft, team.rank()), arrays))?;
    let checksums = team.gather(vec![part.checksum]);
    let rows = team.gather(part.rows);
    let published = team.on_leader(|| {
        let parts = std::iter::zip(checksums, rows.chunks(manifest.arrays.len()).map(Vec::from));
        manifest.parts = parts
            .map(|(checksum, rows)| Part { checksum, rows })
            .collect();
        if let Some(rank) = (0..team.count()).find(|&rank| !parts::path(&draft, rank).exists()) {
            return Err(Error::Failed(format!(
                "rank 0 cannot see what rank {rank} wrote in {}; --out must be on a file system \
                 that all ranks share",
                draft.display()
            )));
        }
        write_atomically(draft.join(MANIFEST), manifest.to_text())?;
        store.publish(manifest.step)
    });
    published.map(drop)
}

/// A checkpoint whose files are all sound.
pub(crate) struct Checkpoint {
    pub path: PathBuf,
    pub manifest: Manifest,
}

/// The latest sound checkpoint, if there is any at all, and what was wrong with each later one.
pub(crate) fn latest(store: &Store, team: &Team) -> Result<(Option<Checkpoint>, Vec<String>)> {
    let mut damage = Vec::new();
    for step in team.told_by_leader(|| store.steps())? {
        match Checkpoint::open(store.finished(step), team) {
            Ok(checkpoint) => return Ok((Some(checkpoint), damage)),
            Err(Error::Failed(fault)) => damage.push(fault),
            Err(refusal) => return Err(refusal),
        }
    }
    Ok((None, damage))
}

fn damaged(file: &Path, fault: impl std::fmt::Display) -> Error {
    Error::Failed(format!("{} is damaged: {fault}", file.display()))
}

impl Checkpoint {
    /// Fails with [`Error::Failed`] on damage, which an earlier checkpoint can make good.
    fn open(path: PathBuf, team: &Team) -> Result<Self> {
        let file = path.join(MANIFEST);
        let bytes = team.told_by_leader(|| std::fs::read(&file).map_err(|f| damaged(&file, f)))?;
        let manifest = Manifest::parse(&bytes).map_err(|flaw| match flaw {
            Flaw::Damaged => damaged(&file, "its checksum or its layout is wrong"),
            Flaw::NewerFormat(format) => Error::Input(format!(
                "{} is of format {format}, which needs a later release of rles",
                path.display()
            )),
        })?;
        let mut share = (team.rank()..manifest.parts.len()).step_by(team.count());
        team.agree(share.try_for_each(|part| {
            let verified = parts::verify(&path, &manifest, part);
            verified.map_err(|fault| damaged(&parts::path(&path, part), fault))
        }))?;
        Ok(Self { path, manifest })
    }

    pub fn simulation(&self, settings: &Settings, team: &Team) -> Result<Simulation> {
        let restored = self.agreed(team, self.particles(team))?;
        Simulation::restore(&settings.setup_on(team), team.shared(), restored)
    }

    /// All ranks' rows of an array.
    fn whole<T: bytemuck::Pod>(&self, name: &str) -> io::Result<Vec<T>> {
        let array = self.find(name, size_of::<T>() / 8)?;
        let count = self
            .manifest
            .parts
            .iter()
            .map(|part| part.rows[array])
            .sum();
        parts::read(&self.path, &self.manifest, array, 0..count)
    }

    fn find(&self, name: &str, width: usize) -> io::Result<usize> {
        let mut arrays = self.manifest.arrays.iter();
        let found = arrays.position(|array| array.0 == name && array.1 == width);
        found.ok_or_else(|| io::Error::other(format!("it has no array `{name}`")))
    }

    /// A rank takes its own part if the team is as large as before, and otherwise an even share.
    fn particles(&self, team: &Team) -> io::Result<Saved> {
        let (manifest, id) = (&self.manifest, self.find(ID, 1)?);
        let start_of = |part: usize| manifest.parts[..part].iter().map(|p| p.rows[id]).sum();
        let rows = match manifest.parts.len() {
            parts if parts == team.count() => start_of(team.rank())..start_of(team.rank() + 1),
            parts => team.planes_of(team.rank(), start_of(parts)),
        };
        let mut columns = Vec::new();
        for (array, (name, width)) in manifest.arrays.iter().enumerate() {
            if array == id || name == TRACERS || name.starts_with(AVERAGES) {
                continue;
            }
            if *width != 3 || manifest.parts.iter().any(|p| p.rows[array] != p.rows[id]) {
                return Err(io::Error::other(format!("`{name}` has the wrong length")));
            }
            let values = parts::read(&self.path, manifest, array, rows.clone())?;
            columns.push((name.clone(), values));
        }
        Ok(Saved {
            scalars: manifest.scalars.clone(),
            id: parts::read(&self.path, manifest, id, rows)?,
            columns,
            tracers: self
                .find(TRACERS, 15)
                .map_or(Ok(Vec::new()), |_| self.whole(TRACERS))?
                .into(),
        })
    }
}
