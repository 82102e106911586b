//! CSV files that grow as a run goes.

use super::atomic::{cannot_write, stream_atomically, sync};
use super::gaps::{Held, Rows};
use crate::{Error, Result};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

/// A table of numbers whose first column is the step.
pub(super) struct Table {
    path: PathBuf,
    file: File,
    length: u64,
}

/// A cell that reads back as the same f64, and is empty if there is no value.
pub(crate) fn cell(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => String::new(),
        0.0 | 1e-4..1e16 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A cell of text, in quotes if it needs them.
pub(crate) fn text_cell(text: &str) -> String {
    match text.contains([',', '"', ';']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.to_owned(),
    }
}

/// The cells of a line as they are written. One in quotes may hold commas.
fn cells_of(line: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let ends_cell = |character: char| {
        is_quoted ^= character == '"';
        character == ',' && !is_quoted
    };
    line.trim_end_matches(['\r', '\n'])
        .split(ends_cell)
        .collect()
}

/// For each of today's columns, its place in an earlier table.
type Places = Vec<Option<usize>>;

/// The rows of the table at `path`, if there is one. A table that another program has rewritten
/// is refused, since going on would lose its rows.
fn earlier_rows(path: &Path, columns: &str) -> Result<Option<(BufReader<File>, Places)>> {
    let unreadable = |fault| cannot_write(path, fault);
    let mut rows = match File::open(path) {
        Err(fault) if fault.kind() == io::ErrorKind::NotFound => return Ok(None),
        file => BufReader::new(file.map_err(unreadable)?),
    };
    let mut header = Vec::new();
    rows.read_until(b'\n', &mut header).map_err(unreadable)?;
    let header = String::from_utf8_lossy(&header);
    let header = header.trim_start_matches('\u{feff}');
    if columns.starts_with(header) {
        return Ok(None);
    }
    let (names, columns) = (cells_of(header), cells_of(columns));
    if names[0] != "step" || !names.iter().all(|name| columns.contains(name)) {
        return Err(Error::Input(format!(
            "{} does not start with the columns that rles wrote, as if a spreadsheet had saved it. \
             Restore it, or move it away to go on without its rows",
            path.display()
        )));
    }
    let place = |column| names.iter().position(|name| *name == column);
    Ok(Some((rows, columns.into_iter().map(place).collect())))
}

impl Table {
    /// Opens the table with its whole rows up to step `until`, and drops the rest. Tells what it kept.
    ///
    /// Rows of an earlier release get empty cells in the columns that came later.
    pub fn open(path: PathBuf, columns: &str, until: Option<u64>) -> Result<(Self, Held)> {
        let earlier = earlier_rows(&path, columns)?;
        let held = stream_atomically(&path, |sink| {
            writeln!(sink, "{columns}")?;
            let Some((mut old, places)) = earlier else {
                return Ok(Held::new());
            };
            let (mut line, mut held) = (Vec::new(), Held::new());
            while old.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
                let row = String::from_utf8_lossy(&line);
                let cells = cells_of(&row);
                if let Some(step) = cells[0].parse().ok().filter(|&step| Some(step) <= until) {
                    let cell = |place: &Option<usize>| cells.get((*place)?).copied();
                    let kept: Vec<_> = places.iter().map(|p| cell(p).unwrap_or("")).collect();
                    writeln!(sink, "{}", kept.join(","))?;
                    let time = cells.get(1).and_then(|time| time.parse().ok());
                    let time = time.unwrap_or(f64::NAN);
                    held.entry(step).or_insert(Rows { time, count: 0 }).count += 1;
                }
                line.clear();
            }
            Ok(held)
        })?;
        let opened = File::options().append(true).open(&path);
        let opened = opened.and_then(|file| Ok((file.metadata()?.len(), file)));
        let (length, file) = opened.map_err(|fault| cannot_write(&path, fault))?;
        Ok((Self { path, file, length }, held))
    }

    /// Adds all the rows of a step, or none.
    pub fn append(&mut self, step: u64, rows: impl IntoIterator<Item = Vec<f64>>) -> Result<()> {
        let cells = |row: Vec<f64>| row.into_iter().map(cell).collect();
        self.append_cells(step, rows.into_iter().map(cells))
    }

    /// The same from cells that are written out.
    pub fn append_cells(
        &mut self,
        step: u64,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Result<()> {
        let line = |cells: Vec<String>| format!("{step},{}\n", cells.join(","));
        let text: String = rows.into_iter().map(line).collect();
        if let Err(fault) = self.file.write_all(text.as_bytes()) {
            let _ = self.file.set_len(self.length);
            return Err(cannot_write(&self.path, fault));
        }
        self.length += text.len() as u64;
        Ok(())
    }

    /// Waits until the rows are on the disk.
    pub fn sync(&self) -> Result<()> {
        let synced = sync(&self.file);
        synced.map_err(|fault| cannot_write(&self.path, fault))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_cut_anywhere_reopens_with_its_whole_rows() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let whole = "step,a\n0,1e-9\n1,\n10,2.5\n11,3\n";
        for length in 0..=whole.len() {
            std::fs::write(&path, &whole[..length]).unwrap();
            let (mut table, held) = Table::open(path.clone(), "step,a", Some(10)).unwrap();
            for (step, value) in [(0, 1e-9), (1, f64::NAN), (10, 2.5), (11, 3.0)] {
                if !held.contains_key(&step) {
                    table.append(step, [vec![value]]).unwrap();
                }
            }
            assert_eq!(std::fs::read_to_string(&path).unwrap(), whole);
            assert!(!held.contains_key(&11));
        }
    }

    #[test]
    fn a_table_that_another_program_saved_is_kept_whole_or_refused_untouched() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let reopened = |text: &str| {
            std::fs::write(&path, text).unwrap();
            let error = Table::open(path.clone(), "step,a", Some(1)).err();
            (error, std::fs::read_to_string(&path).unwrap())
        };
        assert_eq!(
            reopened("\u{feff}step,a\r\n0,1.5\r\n"),
            (None, "step,a\n0,1.5\n".into())
        );
        for text in [
            "step;a\n0;1,5\n",
            "step, a\n0, 1.5\n",
            "\"step\",\"a\"\n\"0\",\"1.5\"\n",
            "a,step\n1.5,0\n",
            "step,a,mine\n0,1.5,3\n",
            "step,a\r0,1.5\r",
        ] {
            let (error, left) = reopened(text);
            assert!(
                matches!(error, Some(Error::Input(_))) && left == text,
                "{text}"
            );
        }
    }

    #[test]
    fn old_rows_are_kept_under_their_own_columns() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        std::fs::write(&path, "step,a,c\n0,1,\n1,2,3\n2,4,5\n").unwrap();
        let (mut table, _) = Table::open(path.clone(), "step,a,b,c,d", Some(1)).unwrap();
        table.append(2, [vec![6.0, 7.0, 8.0, 9.0]]).unwrap();
        let text = std::fs::read_to_string(path).unwrap();
        assert_eq!(text, "step,a,b,c,d\n0,1,,,\n1,2,,3,\n2,6,7,8,9\n");
    }
}
