//! Reads back the tables of a run.

use crate::{Error, Result};
use std::path::Path;

/// A table of numbers, with NaN where a cell holds none.
#[derive(Default)]
pub(super) struct Columns {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Columns {
    /// Reads a table that may still be growing; it is empty if there is no such file.
    pub fn read(path: &Path) -> Result<Self> {
        match std::fs::read(path) {
            Ok(bytes) => Ok(Self::parse(&bytes)),
            Err(_) if !path.exists() => Ok(Self::default()),
            Err(fault) => Err(Error::Input(format!(
                "cannot read {}: {fault}",
                path.display()
            ))),
        }
    }

    pub fn parse(bytes: &[u8]) -> Self {
        let whole_lines = bytes
            .iter()
            .rposition(|&b| b == b'\n')
            .map_or(0, |end| end + 1);
        let mut reader = csv::Reader::from_reader(&bytes[..whole_lines]);
        let names = reader
            .headers()
            .into_iter()
            .flatten()
            .map(String::from)
            .collect();
        let number = |cell: &str| cell.parse().unwrap_or(f64::NAN);
        let records = reader.records().flatten();
        let rows = records
            .map(|row| row.iter().map(number).collect())
            .collect();
        Self { names, rows }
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

#[cfg(test)]
mod tests {
    use super::*;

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
