//! Runs that were saved in each checkpoint format go on as they did then; see `tests/data/README.md`.
//!
//! Fields may differ by what another draw of the noise makes, or a better scheme on lattices this
//! coarse. The five steps to t = 2 change them by several times as much.

use crate::support::Folder;

const STORED_STEPS: usize = 15;

fn resumed(name: &str) -> Folder {
    let folder = Folder::new();
    let stored = format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"));
    folder.copy(&stored, ".");
    let before = folder.column("run/history.csv", "energy");
    let run = folder.rles("run run/config.yaml --resume --set time.end=2");
    run.exits(0).says("Resuming from t = 1.5, step 15");
    let after = folder.column("run/history.csv", "energy");
    assert_eq!(after[..=STORED_STEPS], before);
    folder.assert_rows("history", "step", 0.0);
    folder.assert_rows("history", "particles", 0.0);
    folder.assert_rows("history", "time", 1e-12);
    folder.rles("report run").exits(0);
    folder
}

fn resumed_from_format_1(name: &str) -> Folder {
    let folder = resumed(name);
    assert!(folder.text("run/config.yaml").contains("closure: none"));
    let losses = folder.column("run/history.csv", "viscous_loss");
    assert!(losses[STORED_STEPS].is_nan() && losses[STORED_STEPS + 1] > 0.0);
    folder
}

impl Folder {
    #[track_caller]
    fn assert_rows(&self, table: &str, name: &str, allowed: f64) {
        let expected = self.column(&format!("continued/{table}.csv"), name);
        let all = self.column(&format!("run/{table}.csv"), name);
        let found = &all[all.len() - expected.len()..];
        // A probe that is outside the box has no value.
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= allowed || (a.is_nan() && b.is_nan());
        let all_agree = found.iter().zip(&expected).all(agree);
        assert!(all_agree, "{name}: {found:?} for {expected:?}");
    }

    #[track_caller]
    fn assert_vectors(&self, table: &str, name: &str, allowed: f64) {
        for axis in ["x", "y", "z"] {
            self.assert_rows(table, &format!("{name}_{axis}"), allowed);
        }
    }

    #[track_caller]
    fn assert_array(&self, series: &str, name: &str, allowed_rms: f64) {
        let expected = self.column(&format!("continued/{name}.csv"), name);
        let all = self.array(&format!("run/{series}/{series}_0004.vti"), name);
        assert_eq!(all.len().div_ceil(23), expected.len());
        let misses = all.iter().step_by(23).zip(&expected);
        let squares: f64 = misses.map(|(a, b)| (a - b).powi(2)).sum();
        let rms = (squares / expected.len() as f64).sqrt();
        assert!(rms <= allowed_rms, "{name} is off by {rms}");
    }
}

#[test]
fn a_noisy_periodic_box_keeps_its_averages() {
    let folder = resumed_from_format_1("periodic");
    folder.assert_vectors("history", "momentum", 1e-3);
    folder.assert_rows("history", "energy", 4e-3);
    folder.assert_vectors("probes", "velocity", 0.06);
    folder.assert_array("field", "velocity", 0.03);
    folder.assert_array("average", "mean_velocity", 0.01);
    folder.assert_array("average", "reynolds_stress", 1.2e-3);
}

#[test]
fn a_following_open_box_keeps_its_place_and_its_stream() {
    let folder = resumed_from_format_1("following");
    folder.assert_vectors("history", "momentum", 2e-3);
    folder.assert_rows("history", "enstrophy", 5e-4);
    // A cell is 0.4 wide.
    folder.assert_vectors("history", "centroid", 0.1);
    folder.assert_vectors("probes", "velocity", 0.04);
}

#[test]
fn scattered_copies_keep_their_positions() {
    let folder = resumed_from_format_1("scattered");
    folder.assert_vectors("history", "momentum", 1e-3);
    folder.assert_rows("history", "energy", 4e-3);
    folder.assert_vectors("probes", "velocity", 0.06);
    folder.assert_array("field", "velocity", 0.03);
}

#[test]
fn a_moving_body_between_walls_keeps_its_pressure_and_its_drive() {
    let folder = resumed("solids");
    folder.assert_rows("history", "energy", 2e-3);
    folder.assert_rows("history", "work", 0.02);
    folder.assert_vectors("forces", "force", 0.1);
    folder.assert_vectors("probes", "velocity", 0.02);
    folder.assert_array("average", "mean_velocity", 0.01);
}

#[test]
fn an_unbounded_shear_layer_keeps_its_blocks_and_its_circulation() {
    let folder = resumed("space");
    folder.assert_rows("history", "energy", 2e-4);
    folder.assert_rows("history", "enstrophy", 4e-4);
    folder.assert_vectors("probes", "velocity", 5e-3);
}

#[test]
fn a_heaving_body_in_an_open_box_keeps_its_stream_and_its_averages() {
    let folder = resumed("heaving");
    folder.assert_vectors("forces", "force", 0.3);
    folder.assert_vectors("probes", "velocity", 0.02);
    folder.assert_array("field", "velocity", 0.015);
    folder.assert_array("average", "mean_velocity", 0.01);
}

#[test]
fn a_body_in_unbounded_space_keeps_its_stream_and_its_boundary_layer() {
    let folder = resumed("obstacle");
    folder.assert_vectors("history", "impulse", 0.3);
    folder.assert_vectors("forces", "force", 0.5);
    folder.assert_vectors("probes", "velocity", 0.06);
}
