//! `rles converge`.

use crate::support::{Finished, Folder};

/// A shear wave, which decays as `exp(−νt)`, between slip walls that hold a scalar.
const WAVE: &str = "
viscosity: 0.1
domain: {min: [0, 0, 0], max: [0, pi, 0], spacing: pi/24, boundary: {x: flat, y: slip, z: flat}}
initial: {velocity: [cos(y), 0, 0]}
scalars: [{name: heat, diffusivity: 0.1, initial: sin(y), boundary: {y: [0, 0]}}]
time: {end: 1}
scheme: {diffusion: expected}
output: {probes: [[0, pi/3, 0]], slices: []}";

fn with_wave() -> Folder {
    let folder = Folder::new();
    folder.write("wave.yaml", WAVE);
    folder
}

/// The value, the error and the order, with NaN for an empty cell.
fn numbers(table: &str, quantity: &str) -> [f64; 3] {
    let mut rows = table.lines().filter_map(|row| row.strip_prefix(quantity));
    let mut cells = rows.next().unwrap().split(',').skip(1);
    [(); 3].map(|()| cells.next().unwrap().parse().unwrap_or(f64::NAN))
}

#[test]
fn bars_hold_exact_answers_and_sittings_give_the_same_table() {
    let folder = with_wave();
    let converge =
        |options: &str| folder.rles(&format!("converge wave.yaml --threads 1 {options}"));
    converge("--out whole").exits(0).prints("heat.y_low");
    let table = folder.text("whole/convergence.csv");
    assert!(table.starts_with("quantity,value,error,order,"));
    let decay = (-0.1_f64).exp();
    for (quantity, exact) in [
        ("probe_0.velocity_x", 0.5 * decay),
        ("heat.y_low", -0.1 * decay),
    ] {
        let [value, error, order] = numbers(&table, quantity);
        assert!(
            (value - exact).abs() < error && error < 0.02 * exact.abs(),
            "{table}"
        );
        assert!((1.5..3.0).contains(&order), "{table}");
    }
    assert_eq!(numbers(&table, "probe_0.velocity_z")[0], 0.0);
    assert!(folder.read("whole/convergence.png").starts_with(b"\x89PNG"));

    converge("--out whole")
        .exits(2)
        .says("already holds a study");
    converge("--out whole --resume --set viscosity=0.2")
        .exits(2)
        .says("`viscosity` was 0.1");
    converge("--out whole --overwrite --set initial.velocity.0=1/y").exits(2);
    assert_eq!(folder.text("whole/convergence.csv"), table);

    converge("--out parts --max-time 1ms")
        .exits(3)
        .says("--resume");
    assert!(!folder.path("parts/convergence.csv").exists());
    converge("--out parts --resume").exits(0);
    assert_eq!(folder.text("parts/convergence.csv"), table);
}

#[test]
fn the_flux_at_a_jump_does_not_converge_and_gets_no_value() {
    let folder = Folder::new();
    // Where a hot wall meets a cold one, the flux grows with the logarithm of the cells.
    let config = "
viscosity: 1
domain: {min: [0, 0, 0], max: [1, 1, 0], spacing: 1/16, boundary: {x: slip, y: slip, z: flat}}
scalars: [{name: heat, diffusivity: 1, boundary: {x: [1, 0], y: [0, 0]}}]
time: {end: 0.2}
output: {average_from: 0.15, slices: []}";
    folder.write("corner.yaml", config);
    let finished = folder.rles("converge corner.yaml --threads 1").exits(0);
    finished.prints("does not converge").says("no value for");
    let table = folder.text("runs/corner-convergence/convergence.csv");
    assert!(
        table.contains("heat.x_low,,,,,does not converge"),
        "{table}"
    );

    let history = || folder.read("runs/corner-convergence/coarse-1/history.csv");
    let before = history();
    folder
        .rles("converge corner.yaml --resume --set time.end=1 --set output.average_from=0.1")
        .exits(2)
        .says("which has passed");
    assert_eq!(history(), before);
}

#[test]
fn a_free_body_has_its_motion_among_the_quantities() {
    let folder = Folder::new();
    let config = "
viscosity: 0.05
domain: {min: [-1, -1, 0], max: [1, 1, 0], spacing: 1/16, boundary: {x: periodic, y: periodic, z: flat}}
initial: {velocity: [0.5, 0, 0]}
bodies: [{name: rod, cylinder: {radius: 0.5}, density: 2, velocity: [0.5, 0, 0]}]
time: {end: 0.1}
output: {slices: []}";
    folder.write("adrift.yaml", config);
    folder
        .rles("converge adrift.yaml --out out --threads 1")
        .exits(0);
    let table = folder.text("out/convergence.csv");
    for (quantity, exact) in [
        ("rod.velocity_x", 0.5),
        ("rod.position_x", 0.05),
        ("rod.spin_z", 0.0),
    ] {
        assert!(
            (numbers(&table, quantity)[0] - exact).abs() < 1e-3,
            "{table}"
        );
    }
}

#[test]
fn bad_input_names_its_cause_and_leaves_nothing() {
    let folder = with_wave();
    for (options, cause) in [
        ("--set output.probes=[] --set scalars=[]", "output.probes"),
        ("--set output.average_from=1", "no time to average"),
        ("--set domain.spacing=pi/4", "two spacings coarser"),
        ("--accuracy 5", "between 0 and 1"),
        ("--ratios 2,1.5", "ratios"),
    ] {
        folder
            .rles(&format!("converge wave.yaml -o study {options}"))
            .exits(2)
            .says(cause);
    }
    let mut launched = folder.command("converge wave.yaml -o study");
    launched.envs([("OMPI_COMM_WORLD_SIZE", "2"), ("OMPI_COMM_WORLD_RANK", "0")]);
    Finished::from(launched.output().unwrap())
        .exits(2)
        .says("`rles converge`");
    assert!(!folder.path("study").exists());

    folder.write("study/convergence.csv", "mine");
    folder
        .rles("converge wave.yaml -o study --resume")
        .exits(2)
        .says("would replace");
    assert_eq!(folder.text("study/convergence.csv"), "mine");
}
