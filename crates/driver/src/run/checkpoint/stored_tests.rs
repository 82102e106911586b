//! The checkpoints in `tests/data` load as the flows that their histories describe.

use super::{Store, latest};
use crate::{Settings, Team};
use std::collections::HashMap;
use std::path::Path;

#[test]
fn a_stored_run_loads_as_its_last_row_of_history() {
    for name in ["periodic", "following", "scattered"] {
        let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/data");
        let folder = data.join(name).join("run");
        let (settings, _) = Settings::load(folder.join("config.yaml"), &[]).unwrap();
        let team = Team::solo();
        let (checkpoint, _) = latest(&Store::in_folder(&folder), &team).unwrap();
        let simulation = checkpoint.unwrap().simulation(&settings, &team).unwrap();
        let now = simulation.diagnostics();

        let mut history = csv::Reader::from_path(folder.join("history.csv")).unwrap();
        let row: HashMap<String, Option<f64>> = history.deserialize().last().unwrap().unwrap();
        // What is summed from the saved values must agree to rounding; the rest goes through a
        // filter and differences that are no part of what is stored.
        for (column, found, allowed) in [
            ("time", now.time, 0.0),
            ("energy", now.energy, 1e-6),
            ("filtered_energy", now.filtered_energy, 1e-3),
            ("enstrophy", now.enstrophy, 2e-2),
        ] {
            let miss = (found / row[column].unwrap() - 1.0).abs();
            assert!(miss <= allowed, "{name}: {column} is off by {miss}");
        }
        let stored = ["x", "y", "z"].map(|axis| row[&format!("momentum_{axis}")].unwrap());
        let miss = now.momentum.distance(stored.into());
        assert!(miss <= 1e-6, "{name}: momentum is off by {miss}");
    }
}
