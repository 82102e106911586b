//! Whether a run may use a folder, and where it starts.

use super::{Event, Existing, Observer, RunOptions};
use crate::output::folder::{self, CONFIG, HISTORY};
use crate::run::checkpoint::{self, Checkpoint, Store};
use crate::{Error, Result, Settings, Team};
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;

/// The checkpoint to go on from, or none if the run starts afresh and may clear the folder.
///
/// The settings take from the checkpoint what they leave open.
pub(super) fn admit(
    settings: &mut Settings,
    team: &Team,
    options: &RunOptions,
    observer: &mut dyn Observer,
) -> Result<Option<Checkpoint>> {
    let configs = team.share(&[crc32fast::hash(settings.to_yaml().as_bytes())]);
    if let Some(rank) = configs.iter().position(|config| *config != configs[0]) {
        let fault = format!("ranks 0 and {rank} did not read the same config");
        return Err(Error::Input(fault));
    }
    let store = Store::in_folder(&options.folder);
    if options.existing == Existing::Resume {
        match checkpoint::latest(&store, team)? {
            (Some(checkpoint), damage) => {
                let inherited = checkpoint.manifest.inherit(settings);
                let changed = checkpoint.manifest.admit(settings, &checkpoint.path)?;
                for note in inherited.into_iter().chain(changed) {
                    observer.notice(Event::Note(&note));
                }
                for fault in damage {
                    let warning = format!("{fault}; falling back to the previous checkpoint");
                    observer.notice(Event::Warning(&warning));
                }
                return Ok(Some(checkpoint));
            }
            (None, damage) if damage.is_empty() => {}
            (None, damage) => {
                return Err(Error::Input(format!(
                    "no sound checkpoint is left to resume from: {}. Start again with --overwrite \
                     or another --out",
                    damage.join("; ")
                )));
            }
        }
    }
    team.on_leader(|| check_fresh_start(settings, options, &store))?;
    Ok(None)
}

/// Refuses settings that the run in a folder could not go on with. It changes nothing.
pub(crate) fn check_changes(settings: &Settings, folder: &Path) -> Result<()> {
    let (Some(checkpoint), _) = checkpoint::latest(&Store::in_folder(folder), &Team::solo())?
    else {
        return Ok(());
    };
    checkpoint
        .manifest
        .admit(settings, &checkpoint.path)
        .map(drop)
}

fn check_fresh_start(settings: &Settings, options: &RunOptions, store: &Store) -> Result<()> {
    let (root, shown) = (&options.folder, options.folder.display());
    let history = File::open(root.join(HISTORY)).map(BufReader::new);
    let lines = history.into_iter().flat_map(|file| file.split(b'\n'));
    let lines: Vec<_> = lines.take(3).flatten().collect();
    let holds_a_run = lines
        .first()
        .is_some_and(|l| l.starts_with(b"step,time,dt,"))
        || !store.steps()?.is_empty();
    if !holds_a_run {
        // The saved config of another run may be put here to repeat it.
        let is_ours = |name: &str| {
            name == CONFIG
                && fs::read(root.join(name)).is_ok_and(|b| b == settings.to_yaml().as_bytes())
        };
        let mut in_the_way = folder::top_files().filter(|name| root.join(name).exists());
        return match in_the_way.find(|name| !is_ours(name)) {
            Some(name) if name == CONFIG || options.existing != Existing::Overwrite => {
                Err(Error::Input(format!(
                    "the run would replace {}, which belongs to no run that is here; move it, or \
                     choose another folder with --out",
                    root.join(name).display()
                )))
            }
            _ => Ok(()),
        };
    }
    match options.existing {
        Existing::Overwrite => Ok(()),
        // It was killed before its first checkpoint, which is of step 0.
        Existing::Resume if lines.len() <= 2 => Ok(()),
        Existing::Resume => Err(Error::Input(format!(
            "{shown} holds a run but no checkpoint of it, so it cannot be resumed; start again \
             with --overwrite or another --out"
        ))),
        Existing::Refuse => Err(Error::Input(format!(
            "{shown} already holds a run; go on with it with --resume, replace it with \
             --overwrite, or choose another folder with --out"
        ))),
    }
}
