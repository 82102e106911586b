//! What a resumed run may change.

use super::manifest::Manifest;
use crate::settings::Closure;
use crate::text::rounded;
use crate::{Error, Result, Settings};
use std::path::Path;

/// These say how accurately a flow is followed, not which flow it is.
const MAY_CHANGE: [&str; 3] = ["time.step", "pressure.tolerance", "domain.threshold"];

impl Manifest {
    /// A run that was saved without the closure goes on without it, unless the config asks for it.
    pub fn inherit(&self, settings: &mut Settings) -> Option<String> {
        let had_none = (self.physics).contains(&("scheme.closure".into(), "none".into()));
        let inherits = had_none && !settings.given.closure;
        let asked = settings.scheme.closure;
        (inherits && asked != Closure::None).then(|| {
            settings.scheme.closure = Closure::None;
            "the run was saved without `scheme.closure`, so it goes on without it".to_owned()
        })
    }

    /// Refuses settings under which going on from the checkpoint at `path` would be another run.
    ///
    /// Gives a note for each change that is allowed but alters the results.
    pub fn admit(&self, settings: &Settings, path: &Path) -> Result<Vec<String>> {
        let (time, now) = (self.time, settings.physics());
        let (mut notes, mut refused) = (Vec::new(), Vec::new());
        // A key that the checkpoint lacks came with a later release, and is no change.
        for (key, before) in &self.physics {
            let after = now.iter().find(|(name, _)| name == key);
            let after = after.map_or("not set", |(_, value)| value);
            if before == after {
                continue;
            }
            let change = format!("`{key}` was {before} and is now {after}");
            // The levels can follow other bounds, but cannot come or go.
            let had_levels = ["domain.adapt", "domain.zones"].map(|key| {
                let is_set = |(name, value): &(String, String)| {
                    name == key && !["false", "[]"].contains(&&**value)
                };
                self.physics.iter().any(is_set)
            });
            let keeps_levels = had_levels.contains(&true) && settings.is_refined();
            match MAY_CHANGE.contains(&&**key)
                || keeps_levels && ["domain.adapt", "domain.zones"].contains(&&**key)
            {
                true => notes.push(format!("{change}, from t = {} on", rounded(time))),
                false => refused.push(change),
            }
        }
        let from = settings.output.average_from;
        if let Some(from) = from.filter(|t| *t < time && Some(*t) != self.average_from) {
            refused.push(format!(
                "`output.average_from` is now {from}, which has passed; it was {}",
                self.average_from
                    .map_or("not reached".into(), |before| before.to_string())
            ));
        }
        if settings.end_time < time * (1.0 - crate::run::SAME_TIME) {
            refused.push(format!(
                "`time.end` is {}, which has passed",
                settings.end_time
            ));
        }
        match refused.is_empty() {
            true => Ok(notes),
            false => Err(Error::Input(format!(
                "cannot resume from t = {} ({}): {}. Change that back, or start again with \
                 --overwrite or another --out",
                rounded(time),
                path.display(),
                refused.join("; ")
            ))),
        }
    }
}
