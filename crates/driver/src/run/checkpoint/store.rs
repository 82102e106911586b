//! The folders of a run's checkpoints. One has its final name only while it is whole.

use crate::Result;
use crate::output::atomic::{UNFINISHED, cannot_write, sync_folder};
use crate::output::folder::{self, CHECKPOINTS, cannot_remove};
use std::fs;
use std::path::{Path, PathBuf};

/// The place where a run keeps its checkpoints.
pub(crate) struct Store(PathBuf);

fn step_of(name: &str) -> Option<u64> {
    name.strip_prefix("step-")?.parse().ok()
}

impl Store {
    pub fn in_folder(folder: &Path) -> Self {
        Self(folder.join(CHECKPOINTS))
    }

    pub(super) fn finished(&self, step: u64) -> PathBuf {
        self.0.join(format!("step-{step:08}"))
    }

    pub(super) fn draft(&self, step: u64) -> PathBuf {
        self.0.join(format!("step-{step:08}{UNFINISHED}"))
    }

    /// The steps that have a checkpoint, the latest first.
    pub fn steps(&self) -> Result<Vec<u64>> {
        let names = folder::names(&self.0)?;
        let mut steps: Vec<_> = names.iter().filter_map(|name| step_of(name)).collect();
        steps.retain(|&step| self.finished(step).is_dir());
        steps.sort_unstable_by(|a, b| b.cmp(a));
        Ok(steps)
    }

    /// Gives a whole draft its final name, and then lets go of all but the one before it.
    pub(super) fn publish(&self, step: u64) -> Result<()> {
        let path = self.finished(step);
        fs::rename(self.draft(step), &path).map_err(|fault| cannot_write(&path, fault))?;
        sync_folder(&self.0);
        let previous = self.steps()?.into_iter().find(|&other| other < step);
        self.keep(|other| other == step || Some(other) == previous)
    }

    /// Removes the drafts, and the checkpoints that are not `wanted`.
    pub fn keep(&self, wanted: impl Fn(u64) -> bool) -> Result<()> {
        let remove = |path: &Path| fs::remove_dir_all(path).map_err(|f| cannot_remove(path, f));
        for name in folder::names(&self.0)? {
            if name.strip_suffix(UNFINISHED).and_then(step_of).is_some() {
                remove(&self.0.join(name))?;
            }
        }
        for step in self.steps()?.into_iter().filter(|&step| !wanted(step)) {
            let (path, draft) = (self.finished(step), self.draft(step));
            fs::rename(&path, &draft).map_err(|fault| cannot_remove(&path, fault))?;
            remove(&draft)?;
        }
        Ok(())
    }
}
