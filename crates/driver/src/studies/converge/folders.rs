//! The folders of a study's runs, and whether it may use them.

use super::Options;
use super::files;
use super::ladder::MOST_RUNS;
use crate::output::folder::{self, CHECKPOINTS, Claim, HISTORY};
use crate::run::check_changes;
use crate::{Error, Existing, Result, Settings, Team};
use std::path::PathBuf;

/// That of a run, counted from the finest.
pub(super) fn of(options: &Options, number: usize) -> PathBuf {
    options.folder.join(match number {
        0 => "finest".into(),
        _ => format!("coarse-{number}"),
    })
}

/// Leaves the folder such that each run may resume in it.
pub(super) fn admit(options: &Options, rungs: &[Settings]) -> Result<()> {
    let all = (0..MOST_RUNS).map(|number| of(options, number));
    let runs = Vec::from_iter(all.filter(|run| run.join(HISTORY).exists()));
    let tables = files::NAMES.map(|name| options.folder.join(name));
    match (options.existing, tables.iter().find(|of| of.exists())) {
        (_, None) if runs.is_empty() => Ok(()),
        (Existing::Overwrite, _) => {
            // Nothing goes until the new config has given a valid flow.
            for rung in rungs {
                rung.simulation(&Team::solo())?;
            }
            let _claims = runs
                .iter()
                .map(|run| Claim::new(run))
                .collect::<Result<Vec<_>>>()?;
            tables.iter().try_for_each(|table| folder::remove(table))?;
            runs.iter().try_for_each(|run| {
                let checkpoints = run.join(CHECKPOINTS);
                if checkpoints.exists() {
                    std::fs::remove_dir_all(&checkpoints)
                        .map_err(|fault| folder::cannot_remove(&checkpoints, fault))?;
                }
                folder::clear(run)
            })
        }
        (_, Some(table)) if runs.is_empty() => Err(Error::Input(format!(
            "the study would replace {}, whose runs are not here; move it, or choose another \
             folder with --out",
            table.display()
        ))),
        (Existing::Refuse, _) => Err(Error::Input(format!(
            "{} already holds a study; go on with it with --resume, replace it with --overwrite, \
             or choose another folder with --out",
            options.folder.display()
        ))),
        // The finest run comes last, and only it knows when the means began.
        _ => check_changes(&rungs[0], &of(options, 0)),
    }
}
