//! Runs that were saved in each checkpoint format go on as they did then; see `tests/data/README.md`.
//!
//! A bound is a share of what the stored continuation changes by, so a flow that stood still would
//! miss it. The shares leave room for another draw of the noise, and for a better scheme on lattices
//! this coarse, above all at a body.

use crate::support::Folder;
use Bound::{OfChange, OfSize};

const STORED_STEPS: usize = 15;
const CONTINUED_STEPS: usize = 5;

/// How far a quantity may lie from the stored continuation, in the rms.
#[derive(Clone, Copy)]
enum Bound {
    /// This share of its change since the checkpoint.
    OfChange(f64),
    /// This share of its size, for one that is steady but must be kept up.
    OfSize(f64),
}

fn resumed(name: &str) -> Folder {
    let folder = Folder::new();
    let stored = format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"));
    folder.copy(&stored, ".");
    let before = folder.column("run/history.csv", "energy");
    let run = folder.rles("run run/config.yaml --resume --set time.end=2");
    run.exits(0).says("Resuming from t = 1.5, step 15");
    let after = folder.column("run/history.csv", "energy");
    assert_eq!(after[..=STORED_STEPS], before);
    assert_eq!(after.len(), before.len() + CONTINUED_STEPS);
    folder.assert_rows("history", "time", OfChange(1e-11));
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

#[track_caller]
fn assert_within(bound: Bound, name: &str, [found, expected, frozen]: [Vec<f64>; 3]) {
    let miss = |values: &[f64]| {
        assert_eq!(values.len(), expected.len(), "{name}");
        let squares = std::iter::zip(values, &expected).map(|(a, b)| (a - b).powi(2));
        (squares.sum::<f64>() / expected.len() as f64).sqrt()
    };
    let lost = vec![0.0; expected.len()];
    let (share, wrong) = match bound {
        OfChange(share) => (share, miss(&frozen)),
        OfSize(share) => (share, miss(&lost)),
    };
    let (allowed, off) = (share * wrong, miss(&found));
    // A change that is only rounding tells nothing.
    let can_fail = wrong > 1.4 * allowed && wrong > 1e-3 * miss(&lost);
    assert!(can_fail, "{name} would pass if it stood still, or was lost");
    assert!(off <= allowed, "{name} is off by {off}, above {allowed}");
}

impl Folder {
    /// The new rows of a column: as found, as stored, and as they would be had the flow stood still.
    fn rows(&self, table: &str, name: &str) -> [Vec<f64>; 3] {
        let expected = self.column(&format!("continued/{table}.csv"), name);
        let all = self.column(&format!("run/{table}.csv"), name);
        let (old, found) = all.split_at(all.len() - expected.len());
        let last_step = &old[old.len() - expected.len() / CONTINUED_STEPS..];
        [found.to_vec(), expected, last_step.repeat(CONTINUED_STEPS)]
    }

    #[track_caller]
    fn assert_rows(&self, table: &str, name: &str, bound: Bound) {
        assert_within(bound, name, self.rows(table, name));
    }

    #[track_caller]
    fn assert_vectors(&self, table: &str, name: &str, bound: Bound) {
        let axes = ["x", "y", "z"].map(|axis| self.rows(table, &format!("{name}_{axis}")));
        let joined = [0, 1, 2].map(|kind| axes.each_ref().map(|of| &of[kind][..]).concat());
        assert_within(bound, name, joined);
    }

    #[track_caller]
    fn assert_array(&self, series: &str, name: &str, bound: Bound) {
        let stored = |state: &str| self.column(&format!("{state}/{name}.csv"), name);
        let all = self.array(&format!("run/{series}/{series}_0004.vti"), name);
        let found = all.into_iter().step_by(23).collect();
        assert_within(bound, name, [found, stored("continued"), stored("frozen")]);
    }
}

#[test]
fn a_noisy_periodic_box_keeps_its_averages() {
    let folder = resumed_from_format_1("periodic");
    folder.assert_vectors("history", "momentum", OfChange(0.05));
    folder.assert_rows("history", "energy", OfChange(0.2));
    folder.assert_vectors("probes", "velocity", OfChange(0.3));
    folder.assert_array("field", "velocity", OfChange(0.3));
    folder.assert_array("average", "mean_velocity", OfChange(0.2));
    folder.assert_array("average", "reynolds_stress", OfChange(0.3));
}

#[test]
fn a_following_open_box_keeps_its_place_and_its_stream() {
    let folder = resumed_from_format_1("following");
    folder.assert_vectors("history", "momentum", OfChange(0.002));
    folder.assert_vectors("history", "centroid", OfChange(0.1));
    folder.assert_vectors("probes", "velocity", OfChange(0.03));
}

#[test]
fn scattered_copies_keep_their_positions() {
    let folder = resumed_from_format_1("scattered");
    folder.assert_vectors("history", "momentum", OfChange(0.05));
    folder.assert_rows("history", "energy", OfChange(0.5));
    folder.assert_vectors("probes", "velocity", OfChange(0.2));
    folder.assert_array("field", "velocity", OfChange(0.15));
}

#[test]
fn a_moving_body_between_walls_keeps_its_pressure_and_its_drive() {
    let folder = resumed("solids");
    folder.assert_rows("history", "momentum_x", OfSize(2e-3));
    folder.assert_vectors("forces", "force", OfSize(0.1));
    folder.assert_vectors("probes", "velocity", OfChange(0.6));
    folder.assert_array("average", "mean_velocity", OfChange(0.3));
}

#[test]
fn an_unbounded_shear_layer_keeps_its_enstrophy_and_its_circulation() {
    let folder = resumed("space");
    // A mean over the particles changes with their number, so the sum is compared.
    let [means, counts] = ["enstrophy", "particles"].map(|name| folder.rows("history", name));
    let sums = [0, 1, 2].map(|n| {
        std::iter::zip(&means[n], &counts[n])
            .map(|(a, b)| a * b)
            .collect()
    });
    assert_within(OfChange(0.1), "enstrophy", sums);
    folder.assert_vectors("probes", "velocity", OfChange(0.2));
}

#[test]
fn a_heaving_body_in_an_open_box_keeps_its_stream_and_its_averages() {
    let folder = resumed("heaving");
    folder.assert_vectors("forces", "force", OfChange(0.6));
    folder.assert_vectors("probes", "velocity", OfChange(0.5));
    folder.assert_array("field", "velocity", OfChange(0.3));
    folder.assert_array("average", "mean_velocity", OfChange(0.2));
    folder.assert_array("average", "reynolds_stress", OfChange(0.3));
}

#[test]
fn a_body_in_unbounded_space_keeps_its_stream_and_its_boundary_layer() {
    let folder = resumed("obstacle");
    folder.assert_vectors("history", "impulse", OfChange(0.3));
    folder.assert_vectors("forces", "force", OfChange(0.6));
    folder.assert_vectors("probes", "velocity", OfChange(0.2));
}

#[test]
fn nested_levels_keep_their_free_body_and_their_heat() {
    let folder = resumed("levels");
    folder.assert_rows("history", "energy", OfChange(0.1));
    folder.assert_vectors("forces", "force", OfChange(0.3));
    folder.assert_vectors("probes", "velocity", OfChange(0.1));
    folder.assert_rows("probes", "heat", OfChange(0.1));
}
