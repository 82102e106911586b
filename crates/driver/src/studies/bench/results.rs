//! What the benchmark measured, as a table, a CSV file and plots.

use crate::Result;
use crate::output::plot::{self, Chart, Series, Style};
use crate::studies::sum::{Accuracy, METHODS, name_of};
use rles_tree::{Method, simd_level};
use std::fmt::{self, Display, Formatter};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Case {
    pub cloud: &'static str,
    pub size: usize,
    pub method: Method,
    /// Whether the sum knows that the points are the nodes of a lattice.
    pub knows_lattice: bool,
    pub tolerance: Option<f64>,
}

impl Case {
    fn method_name(&self) -> &'static str {
        match self.knows_lattice {
            true => "lattice-sum",
            false => name_of(&METHODS, self.method),
        }
    }

    fn tolerance_text(&self) -> String {
        self.tolerance
            .map_or_else(String::new, |t| format!("{t:e}"))
    }
}

impl Display for Case {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (method, tolerance) = (self.method_name(), self.tolerance_text());
        write!(
            f,
            "{:<8}{:>10}  {method:<11}{tolerance:>9}",
            self.cloud, self.size
        )
    }
}

#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub case: Case,
    pub seconds: f64,
    pub accuracy: Accuracy,
}

impl Measured {
    fn microseconds_a_point(&self) -> f64 {
        1e6 * self.seconds / self.case.size as f64
    }
}

impl Display for Measured {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Accuracy { l2, median, .. } = self.accuracy;
        let (case, seconds, each) = (self.case, self.seconds, self.microseconds_a_point());
        write!(
            f,
            "{case}{seconds:>10.4}{each:>12.3}{l2:>10.1e}{median:>10.1e}"
        )
    }
}

pub(super) struct Results {
    processor: String,
    threads: usize,
    rows: Vec<Measured>,
}

impl Results {
    pub fn new() -> Self {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find(|line| line.starts_with("model name"));
        let name = model.and_then(|line| line.split_once(':'));
        let name = name.map_or(std::env::consts::ARCH, |(_, name)| name.trim());
        Self {
            processor: name.replace([',', '"'], ""),
            threads: rayon::current_num_threads(),
            rows: Vec::new(),
        }
    }

    pub fn find(&self, case: &Case) -> Option<Measured> {
        self.rows.iter().copied().find(|row| row.case == *case)
    }

    /// Adds a row, or replaces that of its case.
    pub fn record(&mut self, row: Measured) -> Measured {
        match self.rows.iter_mut().find(|known| known.case == row.case) {
            Some(known) => *known = row,
            None => self.rows.push(row),
        }
        row
    }

    /// Extrapolated from the largest smaller size; 0 if there is none.
    pub fn expected_seconds(&self, case: &Case) -> f64 {
        let same = |row: &&Measured| {
            Case {
                size: case.size,
                ..row.case
            } == *case
        };
        self.rows.iter().rfind(same).map_or(0.0, |row| {
            let power = if case.method == Method::Direct { 2 } else { 1 };
            row.seconds * (case.size as f64 / row.case.size as f64).powi(power)
        })
    }

    fn machine(&self) -> String {
        let plural = if self.threads == 1 { "" } else { "s" };
        format!(
            "{}, {}, {} thread{plural}",
            self.processor,
            simd_level(),
            self.threads
        )
    }

    pub fn heading(&self) -> String {
        let names =
            "cloud       points  method     tolerance   seconds  µs a point  L2 error    median";
        format!("{}\n\n{names}", self.machine())
    }

    pub fn csv(&self) -> String {
        let names =
            "cloud,points,method,tolerance,seconds,l2_error,median_error,threads,simd,processor\n";
        let machine = format!("{},{},{}", self.threads, simd_level(), self.processor);
        let line = |row: &Measured| {
            let Case { cloud, size, .. } = row.case;
            let (method, tolerance) = (row.case.method_name(), row.case.tolerance_text());
            let (seconds, Accuracy { l2, median, .. }) = (row.seconds, row.accuracy);
            format!(
                "{cloud},{size},{method},{tolerance},{seconds:e},{l2:.3e},{median:.3e},{machine}\n"
            )
        };
        names.to_owned() + &self.rows.iter().map(line).collect::<String>()
    }

    /// A panel a cloud, at the largest size that ran at the most tolerances.
    pub fn error_against_time(&self) -> Result<Vec<u8>> {
        let chart = |(cloud, rows): (&str, Vec<&Measured>)| {
            let trees =
                |rows: &[&Measured]| rows.iter().filter(|r| r.case.tolerance.is_some()).count();
            let sizes = grouped(rows, |row| row.case.size).into_iter();
            let (size, rows) = sizes
                .max_by_key(|(_, rows)| trees(rows))
                .unwrap_or_default();
            let point = |row: &Measured| {
                [
                    row.seconds,
                    row.accuracy.l2.max(row.accuracy.median).max(f64::EPSILON),
                ]
            };
            let series = curves(rows, |case| case.method_name().into(), point);
            self.chart(
                format!("{cloud}, {size} points"),
                "seconds",
                "error: the larger of L2 and median",
                series,
            )
        };
        plot::png(&self.by_cloud().map(chart).collect::<Vec<_>>())
    }

    /// A panel for each cloud and tree method, with the direct sum in all of them.
    pub fn time_against_size(&self) -> Result<Vec<u8>> {
        let mut charts = Vec::new();
        for (cloud, rows) in self.by_cloud() {
            let mut methods = grouped(rows, |row| row.case.method_name());
            let has_trees = methods.len() > 1;
            let direct = methods.pop_if(|(_, rows)| has_trees && rows[0].case.tolerance.is_none());
            for (method, mut rows) in methods {
                rows.extend(direct.iter().flat_map(|(_, rows)| rows));
                let name = |case: &Case| match case.tolerance {
                    Some(_) => case.tolerance_text(),
                    None => case.method_name().into(),
                };
                let series = curves(rows, name, |row| [row.case.size as f64, row.seconds]);
                charts.push(self.chart(format!("{cloud}, {method}"), "points", "seconds", series));
            }
        }
        plot::png(&charts)
    }

    fn by_cloud(&self) -> impl Iterator<Item = (&str, Vec<&Measured>)> {
        grouped(&self.rows, |row| row.case.cloud).into_iter()
    }

    fn chart(&self, title: String, x_label: &str, y_label: &str, series: Vec<Series>) -> Chart {
        Chart {
            title,
            x_label: format!("{x_label} ({})", self.machine()),
            y_label: y_label.into(),
            log_x: true,
            log_y: true,
            series,
        }
    }
}

fn curves(
    rows: Vec<&Measured>,
    name: impl Fn(&Case) -> String,
    point: impl Fn(&Measured) -> [f64; 2],
) -> Vec<Series> {
    let curve = |(name, rows): (String, Vec<&Measured>)| Series {
        name,
        points: rows.into_iter().map(&point).collect(),
        style: Style::Both,
    };
    grouped(rows, |row| name(&row.case))
        .into_iter()
        .map(curve)
        .collect()
}

/// The rows with each key, in the order in which the keys first appear.
fn grouped<'a, K: PartialEq>(
    rows: impl IntoIterator<Item = &'a Measured>,
    key: impl Fn(&Measured) -> K,
) -> Vec<(K, Vec<&'a Measured>)> {
    let mut groups: Vec<(K, Vec<&Measured>)> = Vec::new();
    for row in rows {
        match groups.iter_mut().find(|(known, _)| *known == key(row)) {
            Some((_, group)) => group.push(row),
            None => groups.push((key(row), vec![row])),
        }
    }
    groups
}
