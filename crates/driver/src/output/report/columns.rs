//! Reads back the tables of a run.

use crate::{Error, Result};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom};
use std::path::Path;

/// A table of numbers, with NaN where a cell holds none.
#[derive(Default)]
pub(crate) struct Columns {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Columns {
    /// Reads a table that may still be growing; it is empty if there is no such file.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(&bytes_of(path)?))
    }

    /// The same as a table for each text in the columns `keys`, in the order in which they come.
    pub fn read_by(path: &Path, keys: &[&str]) -> Result<Vec<(String, Self)>> {
        Ok(Self::parse_by(&bytes_of(path)?, keys))
    }

    /// The same from a time on, for the first `most` rows of each step. The rest is not held, and
    /// what comes before is not read.
    pub fn read_later_by(
        path: &Path,
        keys: &[&str],
        (from, most): (f64, usize),
    ) -> Result<Vec<(String, Self)>> {
        let read = File::open(path).and_then(|file| later_rows(BufReader::new(file), from, most));
        Ok(Self::parse_by(&or_none(read, path)?, keys))
    }

    pub fn parse(bytes: &[u8]) -> Self {
        let mut tables = Self::parse_by(bytes, &[]).into_iter();
        tables.next().map(|(_, table)| table).unwrap_or_default()
    }

    fn parse_by(bytes: &[u8], keys: &[&str]) -> Vec<(String, Self)> {
        let whole_lines = bytes
            .iter()
            .rposition(|&b| b == b'\n')
            .map_or(0, |end| end + 1);
        let mut reader = csv::Reader::from_reader(&bytes[..whole_lines]);
        let names = Vec::from_iter(reader.headers().into_iter().flatten().map(String::from));
        let keys = Vec::from_iter(
            keys.iter()
                .filter_map(|key| names.iter().position(|name| name == key)),
        );
        let (mut tables, mut places) = (Vec::<(String, Self)>::new(), HashMap::new());
        for row in reader.records().flatten() {
            let text = Vec::from_iter(keys.iter().map(|&key| &row[key])).join(", ");
            let place = *places.entry(text).or_insert_with_key(|text| {
                tables.push((
                    text.clone(),
                    Self {
                        names: names.clone(),
                        rows: Vec::new(),
                    },
                ));
                tables.len() - 1
            });
            let numbers = row.iter().map(|cell| cell.parse().unwrap_or(f64::NAN));
            tables[place].1.rows.push(numbers.collect());
        }
        tables
    }

    /// A history without the energy of the mean motion, and the work that changes it.
    pub fn of_disturbance(mut self) -> Self {
        let names = [
            "time",
            "energy",
            "filtered_energy",
            "work",
            "momentum_x",
            "momentum_y",
            "momentum_z",
        ];
        let places = Vec::from_iter(names.iter().filter_map(|name| self.position(name)));
        let [time, energy, filtered, work, ref momentum @ ..] = places[..] else {
            return self;
        };
        let of_mean = |row: &Vec<f64>| {
            [
                row[time],
                momentum.iter().map(|&n| 0.5 * row[n] * row[n]).sum(),
            ]
        };
        let means = Vec::from_iter(self.rows.iter().map(of_mean));
        for (number, row) in self.rows.iter_mut().enumerate() {
            let [before, after] =
                [number.saturating_sub(1), (number + 1).min(means.len() - 1)].map(|n| means[n]);
            row[work] -= (after[1] - before[1]) / (after[0] - before[0]).max(f64::MIN_POSITIVE);
            row[energy] -= means[number][1];
            row[filtered] -= means[number][1];
        }
        self
    }

    /// A history whose means over the particles are totals over the first row's count of them, so
    /// that they do not jump as an unbounded flow's blocks come and go.
    pub fn for_first_particles(mut self) -> Self {
        let means = [
            "energy",
            "filtered_energy",
            "enstrophy",
            "work",
            "viscous_loss",
            "subgrid_loss",
        ];
        let (means, count) = (
            means.map(|name| self.position(name)),
            self.position("particles"),
        );
        if let Some((count, first)) =
            count.and_then(|count| Some((count, self.rows.first()?[count])))
        {
            for row in &mut self.rows {
                let ratio = row[count] / first;
                means
                    .iter()
                    .flatten()
                    .for_each(|&column| row[column] *= ratio);
            }
        }
        self
    }

    /// The names of the columns after this one.
    pub fn names_after(&self, name: &str) -> &[String] {
        self.position(name)
            .map_or(&[], |place| &self.names[place + 1..])
    }

    /// The rows' values in two columns, where both are numbers.
    pub fn pairs(&self, x: &str, y: &str) -> Vec<[f64; 2]> {
        self.select([x, y])
    }

    /// For each value in column `key`, rising, the [`pairs`](Self::pairs) of the rows that have it.
    pub fn pairs_by(&self, key: &str, x: &str, y: &str) -> Vec<(f64, Vec<[f64; 2]>)> {
        let Some(key) = self.position(key) else {
            return Vec::new();
        };
        let mut rows: Vec<_> = self.rows.iter().collect();
        rows.sort_by(|a, b| a[key].total_cmp(&b[key]));
        let groups = rows.chunk_by(|a, b| a[key] == b[key]);
        groups
            .map(|rows| (rows[0][key], self.select_in(rows, [x, y])))
            .collect()
    }

    /// The rows' values in these columns, where all are numbers.
    pub fn select<const N: usize>(&self, names: [&str; N]) -> Vec<[f64; N]> {
        self.select_in(&self.rows.iter().collect::<Vec<_>>(), names)
    }

    fn select_in<const N: usize>(&self, rows: &[&Vec<f64>], names: [&str; N]) -> Vec<[f64; N]> {
        let places = names.map(|name| self.position(name));
        let values = |row: &&Vec<f64>| places.map(|place| place.map_or(f64::NAN, |at| row[at]));
        let selected = rows.iter().map(values);
        selected
            .filter(|row| row.iter().all(|v| v.is_finite()))
            .collect()
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|other| other == name)
    }
}

fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    or_none(std::fs::read(path), path)
}

/// The header and some rows of a table whose second column is the time.
fn later_rows(mut table: impl BufRead + Seek, from: f64, most: usize) -> io::Result<Vec<u8>> {
    let time_of = |line: &[u8]| -> Option<f64> {
        str::from_utf8(line.split(|&b| b == b',').nth(1)?)
            .ok()?
            .parse()
            .ok()
    };
    let (mut kept, mut line) = (Vec::new(), Vec::new());
    let mut low = table.read_until(b'\n', &mut kept)? as u64;
    let mut high = table.seek(SeekFrom::End(0))?;
    // `low` stays at the start of a row, and all rows before it are too early.
    while low < high {
        let middle = table.seek(SeekFrom::Start(low.midpoint(high)))?;
        line.clear();
        let passed = table.skip_until(b'\n')? + table.read_until(b'\n', &mut line)?;
        match time_of(&line).is_some_and(|time| time < from) && line.ends_with(b"\n") {
            true => low = middle + passed as u64,
            false => high = middle,
        }
    }
    table.seek(SeekFrom::Start(low))?;
    let (mut now, mut count) = (None, 0);
    line.clear();
    while table.read_until(b'\n', &mut line)? > 0 {
        let time = time_of(&line);
        (now, count) = (time, if time == now { count + 1 } else { 1 });
        if time >= Some(from) && count <= most {
            kept.extend(&line);
        }
        line.clear();
    }
    Ok(kept)
}

fn or_none(read: io::Result<Vec<u8>>, path: &Path) -> Result<Vec<u8>> {
    match read {
        Err(_) if !path.exists() => Ok(Vec::new()),
        read => {
            read.map_err(|fault| Error::Input(format!("cannot read {}: {fault}", path.display())))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_later_rows_are_found_from_any_time() {
        let rows = |steps: std::ops::Range<usize>, bodies: usize| {
            let row =
                |step: usize, body: usize| format!("{step},{step},{}\n", "b".repeat(body * step));
            String::from_iter(steps.flat_map(|step| (0..bodies).map(move |body| row(step, body))))
        };
        let table = format!("step,time,body\n{}", rows(0..20, 3));
        for from in 0..=20 {
            let found = later_rows(io::Cursor::new(&table), from as f64 - 0.5, 2).unwrap();
            assert_eq!(
                found,
                format!("step,time,body\n{}", rows(from..20, 2)).as_bytes()
            );
        }
    }

    #[test]
    fn gaps_ragged_rows_and_an_unfinished_row_are_left_out() {
        let table = Columns::parse(b"k,t,e\n1,0,5\n0,0,\n2\n0,1,7\n1,1,\xff\n1,2,6\n1,3,6.2");
        assert_eq!(table.pairs("t", "e"), [[0., 5.], [1., 7.], [2., 6.]]);
        assert_eq!(
            table.pairs_by("k", "t", "e")[1],
            (1., vec![[0., 5.], [2., 6.]])
        );
        assert!(table.pairs("t", "absent").is_empty());
    }
}
