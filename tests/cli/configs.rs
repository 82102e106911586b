//! `rles init` and `rles check`.

use crate::support::Folder;

fn with_abc() -> (Folder, String) {
    let folder = Folder::new();
    let config = folder.rles("init abc").exits(0).stdout;
    folder.write("case.yaml", &config);
    (folder, config)
}

#[test]
fn every_config_in_the_repository_is_bundled_and_sound() {
    let folder = Folder::new();
    let listed = folder.rles("init").exits(0).stdout;
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap();
    let paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    assert_eq!(listed.lines().count(), paths.len());
    for path in paths {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let printed = folder.rles(&format!("init {name}")).exits(0).stdout;
        assert_eq!(printed, std::fs::read_to_string(&path).unwrap());
        folder.write("case.yaml", printed);
        let remarks = folder.rles("check --trial 0 case.yaml").exits(0).stderr;
        assert_eq!(remarks.is_empty(), name != "paper-literal", "{remarks}");
    }
    folder.rles("init taylor").exits(2).says("taylor-green");
}

#[test]
fn check_counts_the_particles_and_the_steps_to_each_output() {
    let (folder, _) = with_abc();
    folder
        .rles("check --trial 0 case.yaml --set scheme.copies=2 --set time.step=0.3")
        .exits(0)
        .prints("particles       65536\n")
        .prints("steps           8\n")
        .prints("memory")
        .prints("estimated time");
    let long_step = folder.rles("check --trial 0 case.yaml --set time.step=1");
    long_step.exits(0).says("warning: time.step");
}

#[test]
fn a_wrong_config_is_bad_input_with_file_line_key_and_cause() {
    let (folder, config) = with_abc();
    for (sound, wrong, message) in [
        ("0.01", "0,01", "case.yaml:2: viscosity: a comma"),
        ("sin(z)", "1/z", "case.yaml:9: initial.velocity: not finite"),
        ("velocity:", "file: u.npy #", "case.yaml:9: initial.file"),
    ] {
        folder.write("case.yaml", config.replacen(sound, wrong, 1));
        folder
            .rles("check --trial 0 case.yaml")
            .exits(2)
            .says(message);
    }
    folder
        .rles("check --trial 0 none.yaml")
        .exits(2)
        .says("none.yaml");
}

#[test]
fn a_config_from_windows_is_the_same_config() {
    let (folder, config) = with_abc();
    let windows = format!("\u{feff}{}", config.replace('\n', "\r\n"));
    let bytes: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("windows.yaml", bytes);
    let [clean, other] =
        ["case", "windows"].map(|n| folder.rles(&format!("check --trial 0 {n}.yaml")));
    assert_eq!(other.exits(0).stdout, clean.stdout);
}

#[test]
fn a_path_starts_from_the_config_s_folder_or_for_an_override_from_ours() {
    let (folder, config) = with_abc();
    folder.write("in/e.csv", "k;E(k)\n1;0,5\n8;0,01\n");
    folder.write(
        "in/case.yaml",
        config.replace("velocity:", "spectrum: e.csv #"),
    );
    folder.rles("check --trial 0 in/case.yaml").exits(0);
    folder
        .rles("check --trial 0 in/case.yaml --set initial.spectrum=in/e.csv")
        .exits(0);
    folder
        .rles("check --trial 0 in/case.yaml --set initial.spectrum=e.csv")
        .exits(2);
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_too_large_for_this_machine_is_still_sized() {
    let (folder, _) = with_abc();
    folder
        .rles("check --trial 0 case.yaml --set domain.spacing=2*pi/4500")
        .exits(0)
        .prints("particles       91125000000\n")
        .says("of memory");
}

#[test]
fn the_written_config_repeats_a_run_from_a_file_in_any_folder() {
    let (folder, config) = with_abc();
    let small = "--set domain.spacing=pi/4 --set time.end=0.2 --set output.slices=[]";
    folder
        .rles(&format!("run case.yaml --out first {small}"))
        .exits(0);
    let file = "file: ../first/field/field_0001.vti #";
    folder.write("in/case.yaml", config.replace("velocity:", file));
    let finer = format!("{small} --set domain.spacing=0.628");
    folder
        .rles(&format!("run in/case.yaml --out second {finer}"))
        .exits(0)
        .says("resampled");

    std::fs::remove_dir_all(folder.path("in")).unwrap();
    let elsewhere = Folder::new();
    elsewhere.write("copy.yaml", folder.read("second/config.yaml"));
    elsewhere.rles("run copy.yaml --out second").exits(0);
    for name in ["config.yaml", "history.csv", "field/field_0001.vti"] {
        let name = format!("second/{name}");
        assert!(elsewhere.read(&name) == folder.read(&name), "{name}");
    }
}

#[test]
fn the_manual_lists_every_key_with_the_default_that_a_run_takes() {
    let manual = include_str!("../../docs/configuration.md");
    let shortest = manual
        .split("```")
        .nth(1)
        .unwrap()
        .trim_start_matches("yaml");
    let folder = Folder::new();
    folder.write("case.yaml", shortest);
    folder
        .rles("run case.yaml --out out --set time.end=0 --set domain.spacing=pi/2")
        .exits(0);
    let mut section = "";
    for line in folder.text("out/config.yaml").lines() {
        let (name, value) = line.split_once(':').unwrap();
        let key = match name.strip_prefix("  ") {
            Some(inner) => format!("{section}.{inner}"),
            None if value.is_empty() => {
                section = name;
                continue;
            }
            None => name.into(),
        };
        let mut rows = manual.lines().filter(|row| row.starts_with("| `"));
        let row = rows
            .find(|row| row.contains(&format!("`{key}`")))
            .expect(&key);
        let stated = row.split('|').nth(2).unwrap().split(';').next().unwrap();
        let (stated, value) = (stated.trim().trim_matches('`'), value.trim());
        if ["scheme", "pressure", "checkpoint"].contains(&section) {
            let same_number = stated.parse::<f64>().is_ok_and(|n| value.parse() == Ok(n));
            assert!(
                stated == value || same_number,
                "{key}: {value}, not {stated}"
            );
        }
    }
}
