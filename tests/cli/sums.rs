//! `rles sum` and `rles bench`.

use crate::support::Folder;
use std::f64::consts::PI;

fn numbers(table: &str) -> Vec<f64> {
    let cells = table.lines().skip(1).flat_map(|line| line.split(','));
    cells.map(|cell| cell.parse().unwrap()).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let close = |(a, b): (&f64, &f64)| (4.0 * PI * a - b).abs() < 1e-5;
    assert!(
        found.iter().zip(expected).all(close),
        "4π × {found:?} is not {expected:?}"
    );
}

/// A folder with `cloud.csv`: points of a low-discrepancy sequence in the unit cube.
fn with_cloud(count: u32) -> Folder {
    let row = |i: u32| {
        let [x, y, z, q] = [2.0, 3.0, 5.0, 7.0].map(|p: f64| (f64::from(i) * p.sqrt()).fract());
        format!("{x},{y},{z},{}\n", q - 0.5)
    };
    let folder = Folder::new();
    folder.write("cloud.csv", (0..count).map(row).collect::<String>());
    folder
}

#[test]
fn two_charges_give_coulombs_law_by_every_method() {
    let folder = Folder::new();
    folder.write("pair.csv", "q;x;y;z\n1;0;0;0\n3;0;2,0;0\n");
    folder.write("at.csv", "0 1 0\n");
    for method in ["FMM", "barnes_hut", "direct"] {
        let sum = |more: &str| {
            folder
                .rles(&format!("sum pair.csv -o out.csv --method {method} {more}"))
                .exits(0);
            numbers(&folder.text("out.csv"))
        };
        assert_close(&sum(""), &[0.0, 0.75, 0.0, 0.0, -0.25, 0.0]);
        assert_close(&sum("--potential"), &[1.5, 0.5]);
        assert_close(&sum("--targets at.csv"), &[0.0, 2.0, 0.0]);
        let k = (105.0 - 189.0 / 4.0 + 135.0 / 16.0 - 35.0 / 64.0) / (16.0 * 8.0);
        assert_close(&sum("--targets at.csv --core 2"), &[0.0, 2.0 * k, 0.0]);
    }
}

#[test]
fn dipoles_vortices_and_sets_give_their_formulas_by_every_method() {
    let folder = Folder::new();
    folder.write("dipole.csv", "dz,dy,dx,q,x,y,z\n0,4,0,2,0,0,0\n");
    folder.write("vortex.csv", "0,0,0,0,0,8\n");
    folder.write("sets.csv", "x,y,z,q2,q1\n0,0,0,4,8\n");
    folder.write("at.csv", "0 2 0\n");
    for method in ["fmm", "barnes-hut", "direct"] {
        let sum = |what: &str| {
            let arguments = format!("sum {what} -o out.csv --targets at.csv --method {method}");
            let done = folder.rles(&format!("{arguments} --check 1")).exits(0);
            assert!(!done.stderr.contains("warning"), "{}", done.stderr);
            numbers(&folder.text("out.csv"))
        };
        assert_close(&sum("dipole.csv --dipoles --potential"), &[2.0]);
        assert_close(&sum("dipole.csv --dipoles"), &[0.0, -1.5, 0.0]);
        let hessian = [-1.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, -1.0];
        assert_close(&sum("dipole.csv --dipoles --hessian"), &hessian);
        assert_close(&sum("vortex.csv --vortices"), &[-2.0, 0.0, 0.0]);
        let gradient = [0.0, 2.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        assert_close(&sum("vortex.csv --vortices --gradient"), &gradient);
        assert_close(&sum("sets.csv --sets 2"), &[0.0, -2.0, 0.0, 0.0, -1.0, 0.0]);
        assert!(folder.text("out.csv").starts_with("x1,y1,z1,x2,y2,z2\n"));
        let line = sum("vortex.csv --vortices --periodic open,Open,0.5");
        assert_close(&line, &[-16.0, 0.0, 0.0]);
    }
    let refused = |what: &str| folder.rles(&format!("sum {what} -o out.csv")).exits(2);
    refused("sets.csv --sets 3").says("q3");
    refused("vortex.csv --dipoles").says("dx, dy, dz");
    refused("vortex.csv --vortices --potential").says("--potential");
}

#[test]
fn a_periodic_charge_has_the_potential_of_its_lattice() {
    let folder = Folder::new();
    folder.write("one.csv", "20,2,-1e-17,2\n");
    folder
        .rles("sum one.csv -o out.csv --periodic 2,4/2,2 --potential")
        .exits(0);
    assert_close(&numbers(&folder.text("out.csv")), &[-2.837_297_48]);
}

#[test]
fn a_field_that_cancels_to_nothing_is_written_with_a_warning() {
    let folder = with_cloud(500);
    let corner = |i: u32| format!("{},{},{},1\n", i % 2, i / 2 % 2, i / 4);
    folder.write("even.csv", (0..8).map(corner).collect::<String>());
    for method in ["fmm", "barnes-hut"] {
        let sum = |file: &str| {
            let arguments = format!("sum {file} -o out.csv --periodic 2 --method {method}");
            folder.rles(&arguments).exits(0)
        };
        assert!(!sum("cloud.csv").stderr.contains("warning"));
        sum("even.csv").says("cancels to almost nothing");
        assert_close(&numbers(&folder.text("out.csv")), &[0.0; 24]);
    }
}

#[test]
fn no_points_give_an_empty_array() {
    let folder = with_cloud(0);
    folder.rles("sum cloud.csv -o out.npy --check 10").exits(0);
    assert!(String::from_utf8_lossy(&folder.read("out.npy")).contains("(0, 3"));
}

#[test]
fn the_check_prints_an_error_within_the_tolerance_and_threads_change_no_byte() {
    let folder = with_cloud(6000);
    let sum = "sum cloud.csv --tolerance 1e-3 --check 200";
    let printed = folder
        .rles(&format!("{sum} -o one.npy --threads 1"))
        .exits(0)
        .stdout;
    let errors: Vec<f64> = printed
        .split([' ', ','])
        .filter_map(|word| word.parse().ok())
        .collect();
    assert!(
        errors[..2]
            .iter()
            .all(|error| (1e-12..1e-3).contains(error)),
        "{printed}"
    );
    folder
        .rles(&format!("{sum} -o three.npy --threads 3"))
        .exits(0);
    assert_eq!(folder.read("one.npy"), folder.read("three.npy"));
}

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let folder = with_cloud(3);
    folder.write("bad.csv", "x,y,z,q\n1,2,3,4\n1,inf,3,4\n");
    folder.write("huge.csv", "0,0,0,1e300\n0,0,1e-20,1e300\n");
    for (arguments, cause) in [
        ("cloud.csv --tolerance 1e-20", "from 1e-12 to 1e-1"),
        ("cloud.csv --tolerance 0", "from 1e-12 to 1e-1"),
        ("cloud.csv --tolerance -1", "from 1e-12 to 1e-1"),
        (
            "cloud.csv --tolerance 1e-9 --method barnes-hut",
            "from 1e-6 to 1e-1",
        ),
        ("cloud.csv --method tree", "fmm, barnes-hut, direct"),
        ("cloud.csv --core -1", "core radius"),
        ("cloud.csv --periodic 1,2", "three sides"),
        ("cloud.csv --periodic 1,0,1", "must be positive"),
        ("cloud.csv --targets cloud.csv", "expected 3 columns"),
        ("bad.csv", "bad.csv: line 3 (row 2): y"),
        ("missing.csv", "missing.csv"),
        ("huge.csv", "range of f64"),
    ] {
        folder
            .rles(&format!("sum {arguments} -o out.csv"))
            .exits(2)
            .says(cause);
        assert!(!folder.path("out.csv").exists());
    }
    folder
        .rles("sum cloud.csv -o out.txt")
        .exits(2)
        .says(".npy or .csv");
    folder
        .rles("sum cloud.csv -o ./cloud.csv")
        .exits(2)
        .says("would be lost");
}

#[test]
fn the_benchmark_times_the_lattice_sum_beside_the_fmm() {
    let folder = with_cloud(1);
    let sweep = "bench --out b --clouds lattice --methods fmm --tolerances 1e-4 --sizes 900";
    folder.rles(&format!("{sweep} --periodic 1")).exits(0);
    let table = folder.text("b/bench.csv");
    let rows = table.lines().skip(1);
    let rows = Vec::from_iter(rows.map(|row| Vec::from_iter(row.split(','))));
    assert_eq!([rows[0][2], rows[1][2]], ["lattice-sum", "fmm"]);
    assert!(rows[0][5].parse::<f64>().unwrap() <= 1e-4, "{table}");
    let other_period = folder.rles(&format!("{sweep} --periodic 1.5"));
    other_period.exits(0).prints("the lattice's period is 1");
}

#[test]
fn the_benchmark_measures_each_case_and_plots_it() {
    let folder = with_cloud(500);
    let sweep = "bench --out b --check 50 --tolerances 1e-3,1e-9";
    folder
        .rles(&format!("{sweep} --points cloud.csv --rounds 2"))
        .exits(0)
        .prints("barnes-hut");
    let table = folder.text("b/bench.csv");
    let rows: Vec<Vec<&str>> = table
        .lines()
        .skip(1)
        .map(|row| row.split(',').collect())
        .collect();
    let cases: Vec<String> = rows.iter().map(|row| row[1..4].join(" ")).collect();
    assert_eq!(
        cases,
        [
            "500 fmm 1e-3",
            "500 fmm 1e-9",
            "500 barnes-hut 1e-3",
            "500 direct "
        ]
    );
    for row in rows {
        assert!(
            row[5].parse::<f64>().unwrap() <= row[3].parse().unwrap_or(1e-13),
            "{row:?}"
        );
    }
    for plot in ["b/error-against-time.png", "b/time-against-n.png"] {
        assert!(folder.read(plot).starts_with(b"\x89PNG"));
    }
    folder
        .rles(&format!("{sweep} --points cloud.csv --sizes 1e3"))
        .exits(2)
        .says("1 to 500");
    folder
        .rles("bench --methods barnes-hut --tolerances 1e-9")
        .exits(2)
        .says("1e-6");
}
