//! Small flows to run, and readers of what a run writes.

use crate::support::{Finished, Folder};
use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// A noisy flow on 12 × 10 × 16 nodes that writes every kind of file but figures.
pub const BUSY: &str = "
viscosity: 0.02
domain: {min: [0, -2.5, 1], max: [6, 2.5, 9], spacing: 0.5, boundary: periodic}
initial:
  velocity: ['sin(pi*z/4) + cos(2*pi*y/5)', 'sin(pi*x/3) + cos(pi*z/4)', '3 + cos(pi*x/3)']
force: [0, '0.2*sin(pi*x/3)*cos(t)', 0.1]
time: {end: 0.9, step: 0.1}
output:
  every: 0.3
  particles: true
  slices: []
  probes: [[1, 0.3, 4.9], [5.9, -2.4, 8.8]]
  spectra: true
  average_from: 0.15
";

/// A ring that drags its open box along z.
pub const RING: &str = "
viscosity: 0.01
domain: {min: [-2.1, -2.1, -2.1], max: [2.1, 2.1, 2.1], spacing: 0.3, boundary: open, follow: true}
initial:
  rings: [{center: [0, 0, 0], axis: [0, 0, 1], radius: 0.6, core: 0.35, circulation: 4}]
time: {end: 0.9, step: 0.1}
output: {every: 0.3, particles: true, slices: [], probes: [[0.1, 0, 0.3]], average_from: 0}
";

/// Makes a run outlast its test.
/// A rod that its levels follow, with all kinds of output.
pub const TOWED: &str = "
viscosity: 0.02
domain: {spacing: 0.1, adapt: true, boundary: {x: unbounded, y: unbounded, z: flat}}
initial: {velocity: [0.3, 0, 0]}
bodies: [{cylinder: {radius: 0.5}, shift: [-t, 0, 0]}]
time: {end: 0.8, step: 0.05}
output: {every: 0.4, average_from: 0.1, probes: [[1, 0.5, 0], [9, 4, 0]]}
";

pub const ENDLESS: &str = "--set time.end=3000 --set output.every=300";
pub const TOO_LARGE_A_STEP: &str = "--set time.end=500 --set time.step=50 --set output.every=500";

/// A folder that holds this config as `case.yaml`.
pub fn case(config: &str) -> Folder {
    let folder = Folder::new();
    folder.write("case.yaml", config);
    folder
}

/// Every file below `root`, by its path from there.
pub fn files(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in std::fs::read_dir(root).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            let below = files(&entry.path()).into_iter();
            found.extend(below.map(|(path, bytes)| (format!("{name}/{path}"), bytes)));
        } else {
            found.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    found
}

/// A program that is running, and is killed if the test ends first.
pub struct Running(Option<Child>);

impl Running {
    pub fn start(mut command: Command) -> Self {
        Self(Some(command.stderr(Stdio::piped()).spawn().unwrap()))
    }

    pub fn id(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    pub fn has_ended(&mut self) -> bool {
        self.0.as_mut().unwrap().try_wait().unwrap().is_some()
    }

    pub fn kill(&mut self) {
        self.0.as_mut().unwrap().kill().unwrap();
    }

    pub fn finish(mut self) -> Finished {
        wait_until(|| self.has_ended());
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(300), "it hangs");
        std::thread::sleep(Duration::from_micros(500));
    }
}

pub fn send(signal: &str, process: impl std::fmt::Display) {
    let kill = format!("kill -s {signal} {process}");
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}

/// The values of an attribute, wherever it occurs in some XML.
pub fn attributes(xml: &str, name: &str) -> Vec<String> {
    let opening = format!(" {name}=\"");
    let values = xml.split(&opening).skip(1);
    values
        .map(|rest| rest.split('"').next().unwrap().into())
        .collect()
}

impl Folder {
    /// `rles run case.yaml`, with more arguments.
    pub fn run(&self, arguments: &str) -> Finished {
        self.rles(&format!("run case.yaml {arguments}"))
    }

    pub fn start(&self, arguments: &str) -> Running {
        Running::start(self.command(&format!("run case.yaml {arguments}")))
    }

    /// A shell command that has the program as `$RLES`.
    pub fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(self.path(""));
        command.env("RLES", env!("CARGO_BIN_EXE_rles"));
        command
    }

    /// The number of steps in the history of a run that may be under way.
    pub fn steps_in(&self, run: &str) -> usize {
        let history = std::fs::read_to_string(self.path(run).join("history.csv"));
        history.map_or(0, |text| text.lines().count().saturating_sub(2))
    }

    /// A column of a CSV file, with NaN for an empty cell.
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut table = csv::Reader::from_path(self.path(file)).unwrap();
        let place = table.headers().unwrap().iter().position(|h| h == name);
        let cells = table
            .records()
            .map(|row| row.unwrap()[place.unwrap()].to_owned());
        let number = |cell: String| {
            if cell.is_empty() {
                f64::NAN
            } else {
                cell.parse().unwrap()
            }
        };
        cells.map(number).collect()
    }

    /// An array of an uncompressed `.vti` file.
    pub fn array(&self, file: &str, name: &str) -> Vec<f64> {
        let bytes = self.read(file);
        let start = bytes.windows(2).position(|pair| pair == b"\n_").unwrap() + 2;
        let xml = std::str::from_utf8(&bytes[..start]).unwrap();
        let place = attributes(xml, "Name").iter().position(|n| n == name);
        let offset: usize = attributes(xml, "offset")[place.unwrap()].parse().unwrap();
        let (length, words) = bytes[start + offset..].as_chunks().0.split_first().unwrap();
        let words = &words[..u64::from_le_bytes(*length) as usize / 8];
        words.iter().copied().map(f64::from_le_bytes).collect()
    }

    /// The checkpoints of a run, oldest first.
    pub fn checkpoints(&self, run: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(run).join("checkpoint")).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut paths: Vec<_> = names
            .map(|name| format!("{run}/checkpoint/{name}"))
            .collect();
        paths.sort();
        paths
    }

    pub fn copy(&self, from: &str, to: &str) {
        for (path, bytes) in files(&self.path(from)) {
            self.write(&format!("{to}/{path}"), bytes);
        }
    }

    /// Checks that two runs wrote the same bytes, but for the timings and the older checkpoint.
    #[track_caller]
    pub fn assert_same_bytes(&self, run: &str, other: &str) {
        let [ours, theirs] = [run, other].map(|run| {
            let last = self.checkpoints(run).pop().unwrap();
            let mut files = files(&self.path(run));
            files.retain(|path, _| match path.starts_with("checkpoint") {
                true => format!("{run}/{path}").starts_with(&last),
                false => path != "timings.csv",
            });
            files
        });
        assert_eq!(Vec::from_iter(ours.keys()), Vec::from_iter(theirs.keys()));
        for (path, bytes) in &ours {
            assert!(
                *bytes == theirs[path],
                "{path} differs in {run} and {other}"
            );
        }
    }

    /// Checks that the `.pvd` files name only whole files, and that the history has whole rows.
    #[track_caller]
    pub fn assert_readable(&self, run: &str) {
        for (name, bytes) in files(&self.path(run)) {
            let text = String::from_utf8_lossy(&bytes);
            if name.ends_with(".pvd") {
                assert!(text.ends_with("</VTKFile>\n"), "{name}");
                for file in attributes(&text, "file") {
                    let member = self.read(&format!("{run}/{file}"));
                    assert!(member.ends_with(b"</VTKFile>\n"), "{file}");
                }
            } else if name == "history.csv" {
                assert!(text.ends_with('\n'), "{text}");
            }
        }
    }
}

/// The relative L2 distance between two lists.
#[track_caller]
pub fn distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let misses = std::iter::zip(found, expected).map(|(a, b)| (a - b).powi(2));
    (misses.sum::<f64>() / expected.iter().map(|b| b * b).sum::<f64>()).sqrt()
}
